"""Tests that are a table of times by failure count: their exact risks, their design, and the standard ones."""
