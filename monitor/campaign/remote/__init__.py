"""A campaign that another process serves."""
