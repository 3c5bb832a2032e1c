"""Users' tables, in CSV or xlsx."""
