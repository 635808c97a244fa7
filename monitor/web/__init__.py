"""HTTP: parse, call the campaign, present."""
