"""What makes a train's load differ from run to run and from day to day."""

from ectplus.railway.settings import Settings


class Loads(Settings):
    """Passengers, and the weather that auxiliaries answer to."""
