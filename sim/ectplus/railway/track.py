"""The track that one train passes over, as distances from where it begins."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple


class Piece(NamedTuple):
    """A length of track over which nothing changes, in the direction of travel."""

    length_m: float
    slope: float
    """Rise per metre."""
    limit_ms: float
    curve_drag: float = 0.0
    """Curve resistance, as a share of the train's weight."""
    section: str = ""
    air_factor: float = 1.0
    """What a tunnel multiplies the resistance of the air by."""


@dataclass(frozen=True)
class Track:
    """Pieces end to end, and the places where trains may stop."""

    pieces: tuple[Piece, ...]
    stops_m: tuple[float, ...]

    @classmethod
    def through(cls, links: Iterable[tuple[Piece, ...]]) -> "Track":
        """The track over consecutive links, with a stop at each end of each."""
        links = list(links)
        lengths = (sum(piece.length_m for piece in link) for link in links)
        return cls(tuple(piece for link in links for piece in link), tuple(accumulate(lengths, initial=0.0)))
