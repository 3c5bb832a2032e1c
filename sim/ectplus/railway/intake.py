"""The grid connection: what lies between the operator's meter and the DC busbars."""

from ectplus.railway.settings import Settings


class Intake(Settings):
    """Conversion losses, and other loads behind the same meter."""
