"""Least-energy driving of one run."""
