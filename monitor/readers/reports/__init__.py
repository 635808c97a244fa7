"""Test reports. Each parser gives a `Report`, and `events.py` turns those into events."""
