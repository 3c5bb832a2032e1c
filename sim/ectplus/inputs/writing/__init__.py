"""A scenario written out again, in forms that need no other file, and that the readers take."""
