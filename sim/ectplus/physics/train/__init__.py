"""One train's motion: its forces, its track, and the profile that a plan gives."""
