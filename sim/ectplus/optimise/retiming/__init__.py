"""The seconds by which to move each call, so that the substations supply the least."""
