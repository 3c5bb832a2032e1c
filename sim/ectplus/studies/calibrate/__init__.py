"""Fitting a scenario to a meter's readings."""
