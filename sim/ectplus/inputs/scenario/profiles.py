"""Names the rows of a line's profile that overlap, contradict each other, or have no effect."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

from ectplus.inputs.scenario.given import Given
from ectplus.inputs.wording import listed
from ectplus.railway.layout import Directed, Gradient, Layout, Stop
from ectplus.railway.line import Line

MOST_NAMED = 4
TAIL_KM = 0.2
"""A limit this near beyond an end stop may lie under the tail of a train that starts there."""
HEIGHT_TOLERANCE_M = 0.05
CLIMB_TOLERANCE = 2.0, 0.2
"""Gradients and heights may disagree between two stops by this many metres, plus this share of the climb."""

_RULES: dict[str, tuple[Callable[[Any], float], str]] = {
    "gradients": (lambda row: row.slope, "The later row holds"),
    "speed_limits": (lambda row: row.limit_kmh, "The lower limit holds"),
    "curves": (lambda row: abs(row.radius_m), "The tighter curve holds"),
    "tunnels": (lambda row: row.air_factor, "The higher factor holds"),
}
"""What each kind of row says, and what happens where two differ."""


def profile_doubts(layout: Layout, tree: Given) -> Iterator[str]:
    """`tree` is the line as it was given, which knows the file and the number of each row."""

    def place(key: str, at: int) -> str:
        return tree.nearest((key, at)).row or f"{tree.nearest((key, at)).where}, row {at + 1} of {key}"

    branches = layout.branches()
    for key, rows in layout.profiles().items():
        for branch, stops in branches.items():
            own = [(at, row) for at, row in enumerate(rows) if row.branch == branch]
            low, high = stops[0].km, stops[-1].km
            if empty := [place(key, at) for at, row in own if low <= row.from_km == row.to_km <= high]:
                yield f"line.{key}: rows of no length have no effect: {_named(empty)}. Check their places."
            tail_km = TAIL_KM * (key == "speed_limits")
            if off := [place(key, at) for at, row in own if _is_off(row, low - tail_km, high + tail_km)]:
                which = "every row lies" if len(off) == len(own) else "rows lie"
                name = "the line" if branch == "main" else f"branch {branch}"
                yield f"line.{key}: {which} off {name}, which runs from km {low:g} to {high:g}: {_named(off)}."
            yield from _overlaps(key, own, place)
    yield from _heights(layout, place)
    for stops in branches.values():
        yield from _climbs(layout, stops)


def _is_off(row: Directed, low_km: float, high_km: float) -> bool:
    start_km, end_km = row.span_km
    return (end_km <= low_km or start_km >= high_km) and not low_km <= start_km == end_km <= high_km


def round_trip_doubts(line: Line) -> Iterator[str]:
    """Gradients for each direction should bring a train back to the height that it left."""
    for stops in line.layout.branches().values() if any(row.direction for row in line.layout.gradients) else ():
        names = [stop.name for stop in stops]
        up_m, down_m = (
            sum(each.slope * each.length_m for each in line.track(way).pieces) for way in (names, names[::-1])
        )
        if abs(up_m + down_m) > CLIMB_TOLERANCE[0]:
            yield (
                f"line.gradients: from {names[0]} to {names[-1]} trains rise {up_m:.1f} m, and on the way back "
                f"{down_m:.1f} m, so a round trip {'costs' if up_m + down_m > 0 else 'gains'} energy from nowhere. "
                "Check them: in both directions a gradient is the rise from a row's first km to its second."
            )


def _named(places: Sequence[str]) -> str:
    places = list(dict.fromkeys(places))
    return "; ".join(places[:MOST_NAMED]) + f"; and {len(places) - MOST_NAMED:,} more" * (len(places) > MOST_NAMED)


def _overlaps(key: str, rows: list[tuple[int, Directed]], place: Callable[[str, int], str]) -> Iterator[str]:
    """A gradient for one direction is meant to take the place of one for both."""
    value, rule = _RULES[key]
    pairs: dict[tuple[int, int], str] = {}
    is_opposed, by_number = False, dict(rows)
    for ways in (("up",), ("down",), (None,)) if key == "gradients" else (("up", None), ("down", None)):
        along = sorted((each for each in rows if each[1].direction in ways), key=lambda each: each[1].span_km)
        furthest = along[:1]
        for at, row in along[1:]:
            earlier, other = furthest[0]
            start_km, end_km = row.span_km[0], min(row.span_km[1], other.span_km[1])
            if end_km - start_km > 1e-6 and value(row) != value(other):
                both = sorted((earlier, at))
                pairs[earlier, at] = (
                    f"{place(key, both[0])} and {place(key, both[1])}, from km {start_km:g} to {end_km:g}"
                )
                is_opposed |= (row.from_km < row.to_km) != (other.from_km < other.to_km)
            if row.span_km[1] > other.span_km[1]:
                furthest = [(at, row)]
    if pairs:
        is_opposed |= key in ("speed_limits", "gradients") and any(
            by_number[one].span_km == by_number[other].span_km for one, other in pairs
        )
        cure = " If each is for one direction, add the column direction, with up for trains towards higher km, or down."
        yield f"line.{key}: rows overlap and differ: {_named(list(pairs.values()))}. {rule}.{cure * is_opposed}"


def _heights(layout: Layout, place: Callable[[str, int], str]) -> Iterator[str]:
    known = {
        (stop.branch, stop.km): (stop.height_m, f"{stop.name} in {place('stops', at)}")
        for at, stop in enumerate(layout.stops)
        if stop.height_m is not None
    }
    clashes = []
    for at, row in enumerate(layout.heights):
        height_m, where = known.get((row.branch, row.km), (row.height_m, ""))
        if abs(height_m - row.height_m) > HEIGHT_TOLERANCE_M:
            clashes.append(
                f"km {row.km:g} is at {height_m:g} m for {where}, and at {row.height_m:g} m in {place('heights', at)}"
            )
        known[row.branch, row.km] = row.height_m, place("heights", at)
    if clashes:
        yield f"line.heights: rows contradict each other: {_named(clashes)}. The later holds."
    for branch, stops in layout.branches().items():
        own = [(at, row.km) for at, row in enumerate(layout.heights) if row.branch == branch]
        low, high = stops[0].km, stops[-1].km
        if off := [place("heights", at) for at, km in own if not low - 1 <= km <= high + 1]:
            yield f"line.heights: rows lie off the line, which runs from km {low:g} to {high:g}: {_named(off)}."


def _climbs(layout: Layout, stops: list[Stop]) -> Iterator[str]:
    """Where gradients cover all the way between two stops of known height, they should join those heights."""
    own = (row for row in layout.gradients if row.branch == stops[0].branch and row.direction != "down")
    waiting, reaching, clashes = sorted(own, key=lambda row: row.span_km, reverse=True), list[Gradient](), []
    for low, high in pairwise(stop for stop in stops if stop.height_m is not None):
        reaching = [row for row in reaching if row.span_km[1] > low.km]
        while waiting and waiting[-1].span_km[0] < high.km:
            reaching.append(waiting.pop())
        parts = [(max(0.0, min(row.span_km[1], high.km) - max(row.span_km[0], low.km)), row.slope) for row in reaching]
        climb_m, given_m = 1000 * sum(km * slope for km, slope in parts), (high.height_m or 0.0) - (low.height_m or 0.0)
        is_covered = abs(sum(km for km, _ in parts) - (high.km - low.km)) < 1e-3
        if is_covered and abs(climb_m - given_m) > CLIMB_TOLERANCE[0] + CLIMB_TOLERANCE[1] * abs(given_m):
            clashes.append(f"{climb_m:.1f} m from {low.name} to {high.name} (not {given_m:.1f})")
    if clashes:
        yield (
            f"line.gradients: they contradict the stops' heights, and rise {listed(clashes, MOST_NAMED)}. "
            "The gradients hold; check their signs and their unit."
        )
