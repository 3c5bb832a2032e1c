"""The day's trips, from a pattern or a table."""
