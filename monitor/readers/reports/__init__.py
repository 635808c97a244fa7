"""Test reports. Each parser gives a `Report`, and `conversion.py` turns those into events."""
