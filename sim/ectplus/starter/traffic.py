"""When the timetable has trains on each track."""

from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ectplus.railway.timetable import Trip
from ectplus.starter.feed_line import FeedLine

Edge = frozenset[str]
Track = tuple[str, str]


class Passages(NamedTuple):
    """The trains on one track, in the order in which they enter it."""

    enters_s: np.ndarray
    leaves_s: np.ndarray
    trips: np.ndarray
    calls: np.ndarray
    """At which of its ends each train calls: 1 for the first, 2 for the second, 3 for both."""


Traffic = dict[Track, Passages]
CALLS_AT_BOTH = 3


def with_portions(network: FeedLine) -> FeedLine:
    """Two trips are coupled if they have the same times over several runs, from where one starts or until one ends."""
    sharing: dict[object, list[int]] = defaultdict(list)
    for number, trip in enumerate(network.trips):
        for run in _timed_runs(trip):
            sharing[run].append(number)
    counts = Counter((numbers[0], other) for numbers in sharing.values() for other in numbers[1:])
    trips = list(network.trips)
    for (lead, portion), count in counts.items():
        ours, theirs = _timed_runs(trips[lead]), _timed_runs(trips[portion])
        ends = {ours[0], ours[-1], theirs[0], theirs[-1]}
        common = {run[:2] for run in ours} & {run[:2] for run in theirs}
        free = lead != portion and not (trips[lead].coupled_to or trips[portion].coupled_to)
        if free and count == len(common) >= 2 and ends & set(ours) & set(theirs):
            trips[portion] = replace(trips[portion], coupled_to=trips[lead].name)
    return replace(network, trips=trips)


def _timed_runs(trip: Trip) -> list[tuple[str, str, float, float]]:
    return list(zip(trip.stops, trip.stops[1:], trip.departures_s, trip.arrivals_s[1:], strict=False))


def passages(network: FeedLine) -> Traffic:
    """A train that skips stops is taken to pass them at an even speed. Coupled portions are one train."""

    @cache
    def shares(start: str, end: str) -> list[tuple[Track, float, float, int]]:
        tracks = list(pairwise(network.route(start, end)))
        gone_m = list(accumulate((network.graph.edges[track]["length_m"] for track in tracks), initial=0.0))
        return [
            (track, near_m / gone_m[-1], far_m / gone_m[-1], (track[0] == start) + 2 * (track[1] == end))
            for track, (near_m, far_m) in zip(tracks, pairwise(gone_m), strict=True)
        ]

    named = {trip.name: trip for trip in network.trips}
    rows = defaultdict(list)
    for number, trip in enumerate(network.trips):
        towed = _timed_runs(named[trip.coupled_to]) if trip.coupled_to in named else []
        for start, end, start_s, end_s in (run for run in _timed_runs(trip) if run not in towed):
            for track, near, far, calls in shares(start, end):
                rows[track].append(
                    (start_s + near * (end_s - start_s), start_s + far * (end_s - start_s), number, calls)
                )
    return {track: Passages(*map(np.array, zip(*sorted(each), strict=True))) for track, each in rows.items()}
