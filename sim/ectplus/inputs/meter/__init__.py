"""Meter files, as they come."""
