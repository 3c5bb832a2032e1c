"""Readers that turn users' files into the descriptions in `railway`."""
