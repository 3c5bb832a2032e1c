"""Frozen descriptions of a railway. Units are those in the names, as users write them."""
