"""The units that work the day's trips, and what they do between them."""

from ectplus.railway.settings import Settings


class Units(Settings):
    """How units work trip after trip, and where they stand."""
