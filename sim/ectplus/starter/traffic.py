"""When the timetable has trains on each track."""

from collections import defaultdict
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ectplus.starter.feed_line import FeedLine
from ectplus.timetabling.portions import towed_runs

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

    towed = towed_runs(network.trips)
    rows = defaultdict(list)
    for number, trip in enumerate(network.trips):
        for call, (start, end) in enumerate(pairwise(trip.stops)):
            if (number, call) in towed:
                continue
            start_s = trip.departures_s[call]
            end_s = trip.arrivals_s[call + 1]
            for track, near, far, calls in shares(start, end):
                rows[track].append(
                    (start_s + near * (end_s - start_s), start_s + far * (end_s - start_s), number, calls)
                )
    return {track: Passages(*map(np.array, zip(*sorted(each), strict=True))) for track, each in rows.items()}
