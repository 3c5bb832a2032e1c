"""Bundled lines, trains, supplies and timetables."""
