"""The one way in and the one way to ask: in a database, in memory, or behind a URL."""
