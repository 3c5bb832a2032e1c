"""Scenario and model files."""
