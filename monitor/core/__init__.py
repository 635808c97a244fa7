"""What everything speaks: events, results, units, limits, errors and text."""
