"""How people drive without advice."""

from ectplus.railway.settings import Settings


class Driver(Settings):
    """The habits of the `driver` strategy."""
