"""Writing to a stored campaign, one transaction at a time."""
