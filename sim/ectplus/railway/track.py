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


def curve_drag(radius_m: float) -> float:
    """Curve resistance as a share of the weight, by von Röckl's formulas for standard gauge. A radius of 0 is straight.

    They run to infinity at 30 m, so for tram curves below 75 m we assume that resistance grows as 1 / radius.
    """
    radius_m = abs(radius_m)
    if radius_m >= 300:
        return 0.65 / (radius_m - 55)
    if radius_m >= 75:
        return 0.5 / (radius_m - 30)
    return curve_drag(75) * 75 / radius_m if radius_m else 0.0


@dataclass(frozen=True)
class Track:
    """Pieces end to end, and the places where trains may stop."""

    pieces: tuple[Piece, ...]
    stops_m: tuple[float, ...]
    behind: tuple[Piece, ...] = ()
    """What comes just before the first piece, for its limits: a train that starts there has its tail under them."""

    @classmethod
    def through(cls, links: Iterable[tuple[Piece, ...]], behind: tuple[Piece, ...] = ()) -> "Track":
        """The track over consecutive links, with a stop at each end of each."""
        links = list(links)
        lengths = (sum(piece.length_m for piece in link) for link in links)
        return cls(tuple(piece for link in links for piece in link), tuple(accumulate(lengths, initial=0.0)), behind)
