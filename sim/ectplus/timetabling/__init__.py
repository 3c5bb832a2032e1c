"""From a published timetable to one that can be run."""
