"""All runs of a day, planned together against the supply."""
