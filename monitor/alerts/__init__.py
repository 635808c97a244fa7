"""Outbox to destinations: at least once, and in order for each component and destination."""
