"""From Prometheus' counters to events."""
