"""How many tracks a line has, and which way they may be used."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from ectplus.railway.layout import Layout, Stop

AT_STOP_KM = 0.001
"""A row that ends this near a stop ends at it."""


class Counted(NamedTuple):
    """A stretch of one branch with the same tracks throughout."""

    branch: str
    from_km: float
    to_km: float
    running: int = 2
    direction: str | None = None

    @property
    def single(self) -> bool:
        return self.running == 1 and not self.direction


@dataclass(frozen=True, slots=True)
class Tracks:
    """The tracks of a part of a link, with distances in the direction of travel."""

    from_m: float
    to_m: float
    stretch: Counted

    @property
    def count(self) -> int:
        return self.stretch.running

    @property
    def one_way(self) -> bool:
        return self.stretch.direction is not None

    @property
    def single(self) -> bool:
        """Whether one track serves both directions."""
        return self.stretch.single

    @property
    def lanes(self) -> int:
        """How many tracks a train may choose from. Lane 0 is the slow one, and lane 1 of three is the middle."""
        return self.count if self.one_way else (self.count + 1) // 2


def track_number(stretch: Counted, rising: bool, lane: int) -> int:
    """Which of a stretch's tracks a lane is. Where there is no such lane, trains keep to the nearest."""
    if stretch.direction:
        return min(lane, stretch.running - 1)
    return min(2 * bool(lane and stretch.running > 2) + (not rising), stretch.running - 1)


def counted_stretches(layout: Layout) -> dict[str, list[Counted]]:
    """For each branch, stretches that cover it by rising kilometre. Those at its ends may run beyond them.

    Like rows that touch are one stretch, unless they touch at a stop, which then is a passing loop.
    """
    stretches: dict[str, list[Counted]] = {}
    for branch, stops in layout.branches().items():
        covered = stretches[branch] = []
        first_km, last_km, at_stops = stops[0].km, stops[-1].km, {stop.km for stop in stops}
        for row in _rows(layout, stops):
            if row.to_km <= first_km or row.from_km >= last_km:
                continue
            reached_km = covered[-1].to_km if covered else first_km
            if row.from_km > reached_km:
                covered.append(Counted(branch, reached_km, row.from_km))
            elif covered and covered[-1][3:] == row[3:] and reached_km not in at_stops:
                row = row._replace(from_km=covered.pop().from_km)
            covered.append(row)
        if (reached_km := covered[-1].to_km if covered else first_km) < last_km:
            covered.append(Counted(branch, reached_km, last_km))
    return stretches


def _rows(layout: Layout, stops: list[Stop]) -> list[Counted]:
    def snapped(km: float) -> float:
        return next((stop.km for stop in stops if abs(stop.km - km) < AT_STOP_KM), round(km, 6))

    rows = []
    for row in layout.tracks:
        if row.branch == stops[0].branch:
            low_km, high_km = sorted((snapped(row.from_km), snapped(row.to_km)))
            rows.append(Counted(row.branch, low_km, high_km, row.count, row.direction))
    return sorted(rows, key=lambda row: row[:3])


def tracks_between(stretches: list[Counted], from_km: float, to_km: float) -> tuple[Tracks, ...]:
    low_km, high_km = sorted((from_km, to_km))
    parts = []
    for each in stretches:
        if each.from_km < high_km and each.to_km > low_km:
            ends_m = sorted(abs(km - from_km) * 1000 for km in (max(each.from_km, low_km), min(each.to_km, high_km)))
            parts.append(Tracks(ends_m[0], ends_m[1], each))
    return tuple(parts if to_km > from_km else reversed(parts))


def track_problems(layout: Layout) -> Iterator[str]:
    for branch, stops in layout.branches().items():
        rows = _rows(layout, stops)
        for row in rows:
            place = f"line.tracks: the row from km {row.from_km:g} to {row.to_km:g} of {branch}"
            if row.from_km == row.to_km:
                yield f"{place} has no length. Correct it."
            elif row.to_km <= stops[0].km or row.from_km >= stops[-1].km:
                yield f"{place} is off the line, which runs from km {stops[0].km:g} to {stops[-1].km:g}. Correct it."
        for one, other in pairwise(rows):
            if other.from_km < one.to_km:
                yield (
                    f"line.tracks: two rows both cover km {other.from_km:g} to {min(one.to_km, other.to_km):g} of "
                    f"{branch}. Let one end where the other begins."
                )
        for low, high in pairwise(stops if rows else ()):
            if {"up", "down"} <= {part.stretch.direction for part in tracks_between(rows, low.km, high.km)}:
                yield (
                    f"line.tracks: between {low.name} and {high.name} one row is one-way up and another down, so no "
                    "train can pass. Put each street on a branch of its own."
                )
