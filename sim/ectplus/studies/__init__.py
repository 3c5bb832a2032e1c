"""Questions that take one simulation or many."""
