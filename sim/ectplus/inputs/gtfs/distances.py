"""How far trains run between calls: from shape_dist_traveled, else along shapes, else in straight lines."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from ectplus.errors import InputError
from ectplus.inputs.gtfs.calls import Journey
from ectplus.inputs.gtfs.feed import Feed
from ectplus.inputs.gtfs.routes import Route
from ectplus.inputs.gtfs.stations import Place, Platform, apart_m, flattened
from ectplus.inputs.wording import counted, listed

MOST_SHAPE_POINTS = 3_000_000
SHAPES = "shapes.txt"
STRAIGHT = "straight lines between stops, which are shorter than the track"
_UNITS_M = {"metres": 1.0, "kilometres": 1000.0, "feet": 0.3048, "miles": 1609.344}
_UNMISTAKABLE = ("metres", "feet", "miles")
"""Miles on a winding line look like kilometres on a straight one, until a shape shows the bends."""
_OFF_SHAPE_M = 300.0

Hop = tuple[Platform, Platform]


class Distance(NamedTuple):
    rank: int
    """Of its source; the best is lowest."""
    length_m: float
    source: str


def measure(feed: Feed, journeys: Iterable[Journey]) -> dict[Hop, Distance]:
    """The distance of each pair of consecutive calls, from the best source that gives a credible one."""
    samples = {
        (each.route, each.shape, tuple((call.platform, call.along) for call in each.calls)): each for each in journeys
    }.values()
    found: dict[Hop, list[Distance]] = {hop: [] for journey in samples for hop in _hops(journey)}

    def offer(hop: Hop, distance: Distance) -> None:
        straight_m = _straight_m(hop)
        if straight_m is None or 0.9 * straight_m - 100 <= distance.length_m <= 4 * straight_m + 500:
            found[hop].append(distance)

    by_route: dict[Route, list[tuple[Hop, float]]] = defaultdict(list)
    for journey in samples:
        by_route[journey.route] += _travelled(journey)
    given = {hop for travelled in by_route.values() if _unit(travelled, {}) in _UNMISTAKABLE for hop, _ in travelled}
    shaped = _along_shapes(feed, [each for each in samples if each.shape and not given >= set(_hops(each))])
    for hop, length_m in shaped:
        offer(hop, Distance(1, length_m, SHAPES))
    for travelled in by_route.values():
        if unit := _unit(travelled, dict(shaped)):
            for hop, length in travelled:
                offer(hop, Distance(0, length * _UNITS_M[unit], f"shape_dist_traveled, taken to be in {unit}"))
    for hop in found:
        if (straight_m := _straight_m(hop)) is not None:
            offer(hop, Distance(2, straight_m, STRAIGHT))
    if unplaced := [each.name for hop, offers in found.items() if not offers for each in hop if not each.place]:
        raise InputError(
            f"{feed.place('stops.txt')}: distances are unknown, because {listed(unplaced)} lack coordinates. "
            "Fill in their stop_lat and stop_lon."
        )
    return {hop: best(offers) for hop, offers in found.items()}


def best(offers: list[Distance]) -> Distance:
    """The median of those from the best source."""
    first = min(offers)
    return first._replace(length_m=median(each.length_m for each in offers if each.rank == first.rank))


def _hops(journey: Journey) -> list[Hop]:
    return list(pairwise(journey.pattern))


def _straight_m(hop: Hop) -> float | None:
    return apart_m(hop[0].place, hop[1].place) if hop[0].place and hop[1].place else None


def _travelled(journey: Journey) -> list[tuple[Hop, float]]:
    """The steps of shape_dist_traveled, unless it falls somewhere along the trip."""
    given = [call.along for call in journey.calls if call.along is not None]
    if given != sorted(given):
        return []
    return [
        ((one.platform, other.platform), other.along - one.along)
        for one, other in pairwise(journey.calls)
        if one.along is not None and other.along is not None and other.along > one.along
    ]


def _unit(travelled: list[tuple[Hop, float]], shaped_m: dict[Hop, float]) -> str | None:
    """The unit in which the track is as long as its shape or the straight line, or a little longer. Only one can be."""
    ratios = [length / known_m for hop, length in travelled if (known_m := shaped_m.get(hop) or _straight_m(hop))]
    return next((unit for unit, size_m in _UNITS_M.items() if ratios and 0.93 <= median(ratios) * size_m < 1.49), None)


def _along_shapes(feed: Feed, journeys: list[Journey]) -> list[tuple[Hop, float]]:
    shapes = _read_shapes(feed, {journey.shape for journey in journeys})
    samples = {(each.shape, each.pattern): each for each in journeys if each.shape in shapes}.values()
    fits = [(each.shape, _along_shape(each, shapes[each.shape])) for each in samples]
    if astray := sorted(set(shapes) - {shape for shape, lengths in fits if lengths}):
        feed.notes.append(f"Dropped {counted(len(astray), 'shape')} far from the stops of its trips: {listed(astray)}.")
    return [each for _, lengths in fits for each in lengths]


def _read_shapes(feed: Feed, ids: set[str]) -> dict[str, list[Place]]:
    """Shapes are optional, so those that cannot be read are dropped, with a note."""
    points = defaultdict(list)
    faults: dict[str, InputError] = {}
    try:
        table = feed.table("shapes.txt", ("shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon"))
        for count, (shape, sequence, north, east) in enumerate(table.where(ids) if ids else ()):
            if count == MOST_SHAPE_POINTS:
                raise InputError(f"{table.place}: the routes have over {MOST_SHAPE_POINTS:,} points.")
            try:
                place = (table.number("shape_pt_lat", north, -90, 90), table.number("shape_pt_lon", east, -180, 180))
                points[shape].append((table.number("shape_pt_sequence", sequence, 0, 1e12), place))
            except InputError as error:
                faults.setdefault(shape, error)
    except InputError as error:
        faults = dict.fromkeys(ids, error)
    if faults:
        first = str(next(iter(faults.values()))).replace(feed.place(SHAPES), SHAPES)
        feed.notes.append(f"Dropped {counted(len(faults), 'shape')} that could not be read, as in {first}")
    return {shape: [place for _, place in sorted(rows)] for shape, rows in points.items() if shape not in faults}


def _along_shape(journey: Journey, shape: list[Place]) -> list[tuple[Hop, float]]:
    """Some feeds draw one shape for both directions, so it is tried both ways."""
    places = [call.platform.place for call in journey.calls if call.platform.place]
    if len(shape) < 2 or len(places) < len(journey.calls):
        return []
    along_m, off_m = min((_project(places, way) for way in (shape, shape[::-1])), key=lambda fit: sum(fit[1]))
    return [
        (hop, along_m[index + 1] - along_m[index])
        for index, hop in enumerate(_hops(journey))
        if max(off_m[index : index + 2]) <= _OFF_SHAPE_M and along_m[index + 1] > along_m[index]
    ]


def _project(places: list[Place], shape: list[Place]) -> tuple[list[float], list[float]]:
    """How far along the shape each place is, and how far off it.

    The nearest point would be wrong where a shape passes a stop twice, so this takes the nearest that keep their order.
    """
    points, stops = flattened(shape, shape[0]), flattened(places, shape[0])
    starts, steps = points[:-1], np.diff(points, axis=0)
    squares = np.maximum((steps**2).sum(axis=1), 1e-9)
    shares, gaps, costs = [], [], [np.zeros(len(steps))]
    for stop in stops:
        shares.append(np.clip(((stop - starts) * steps).sum(axis=1) / squares, 0, 1))
        gaps.append(np.hypot(*(starts + shares[-1][:, None] * steps - stop).T))
        costs.append(gaps[-1] + np.minimum.accumulate(costs[-1]))
    lengths_m = np.array([apart_m(*pair) for pair in pairwise(shape)])
    ends_m = lengths_m.cumsum()
    along_m, off_m, step = [], [], len(steps)
    for share, gap, cost in zip(shares[::-1], gaps[::-1], costs[::-1], strict=False):
        step = int(cost[: step + 1].argmin())
        along_m.append(float(ends_m[step] - (1 - share[step]) * lengths_m[step]))
        off_m.append(float(gap[step]))
    return along_m[::-1], off_m[::-1]
