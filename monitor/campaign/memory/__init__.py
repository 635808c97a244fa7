"""A campaign with no database, for replays."""
