"""Reading a stored campaign."""
