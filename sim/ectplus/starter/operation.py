"""Speed limits, blocks and platforms with which a feed's timetable can be run. A feed states none of them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import accumulate, groupby, pairwise

import numpy as np

from ectplus.railway.layout import SpeedLimit
from ectplus.railway.timetable import Trip
from ectplus.railway.train import Train
from ectplus.starter.feed_line import FeedLine
from ectplus.starter.traffic import Edge, Traffic
from ectplus.timetabling.estimate import shortest_run_s
from ectplus.timetabling.rounding import Rounding, dwells_s, roundings, runs_s
from ectplus.timetabling.seconds import SHORTEST_DWELL_S, longest_runs_s
from ectplus.units import KMH

_STEP_KMH = 10
_RESERVE = 1.03
"""Timetables leave at least about this much over the shortest running time."""
_WORTH = 1.02
"""A higher limit that gains less is one that the train hardly reaches."""
_ENTERING_S, _CLEARING_S = 30, 15
_OVERTAKEN_S = 120
"""A train that dwells this long, where others pass, may be waiting to be overtaken."""


def speed_limits(network: FeedLine, train: Train, least_kmh: int, most_kmh: int) -> tuple[int, list[SpeedLimit]]:
    """The line's usual limit, and the stretches that the timetable shows to be faster."""
    train = train.model_copy(update={"max_speed_kmh": most_kmh})
    limits = {Edge(edge): least_kmh for edge in network.graph.edges}
    estimate_s = cache(lambda length_m, limit_kmh: shortest_run_s(train, length_m, limit_kmh * KMH))

    def fastest_s(edges: list[Edge], more_kmh: int = 0) -> float:
        lengths_m = [network.graph.edges[tuple(edge)]["length_m"] for edge in edges]
        hours = sum(each / min(most_kmh, limits[edge] + more_kmh) for each, edge in zip(lengths_m, edges, strict=True))
        return estimate_s(sum(lengths_m), sum(lengths_m) / hours)

    timings = zip(network.trips, roundings(network.trips), strict=True)
    for stops, allowed_s, step_s in dict.fromkeys(
        (trip.stops, _allowed_s(trip, how), how.step_s) for trip, how in timings
    ):
        runs = [list(map(Edge, pairwise(network.route(*pair)))) for pair in pairwise(stops)]
        for _ in range(least_kmh, most_kmh, _STEP_KMH):
            lacking_s = [_RESERVE * fastest_s(run) - time_s for run, time_s in zip(runs, allowed_s, strict=True)]
            tight = [runs[index] for index in _too_tight(lacking_s, step_s)]
            helped = {edge for run in tight if fastest_s(run) > _WORTH * fastest_s(run, _STEP_KMH) for edge in run}
            if not helped:
                break
            limits |= {edge: min(most_kmh, limits[edge] + _STEP_KMH) for edge in helped}
    usual_kmh = sorted(limits.values())[(len(limits) - 1) * 3 // 4]
    return usual_kmh, [row for row in _stretches(network, limits) if row.limit_kmh > usual_kmh]


def _allowed_s(trip: Trip, rounding: Rounding) -> tuple[float, ...]:
    """The time for each run. A dwell that is missing, or may be rounded up, is taken as short."""
    doubt_s = 0 if rounding.exact_dwells else rounding.step_s / 2
    spare_s = [
        min(each - SHORTEST_DWELL_S, doubt_s if each else 0) if doubt_s or not each else 0 for each in dwells_s(trip)
    ]
    return tuple(np.add(runs_s(trip), [*spare_s, 0]).tolist())


def _too_tight(lacking_s: list[float], step_s: int) -> set[int]:
    """The runs that lack time. Rounding can make up for some, but only once along a stretch of runs."""
    if not step_s:
        return {index for index, each in enumerate(lacking_s) if each > 0}
    tight: set[int] = set()
    start, total_s = 0, 0.0
    for index, each in enumerate(lacking_s):
        if total_s <= 0:
            start, total_s = index, 0.0
        total_s += each
        if total_s > step_s:
            tight.update(range(start, index + 1))
    return tight


def _stretches(network: FeedLine, limits: dict[Edge, int]) -> Iterator[SpeedLimit]:
    for branch, kms in network.branches.items():
        for limit_kmh, group in groupby(pairwise(kms), key=lambda pair: limits[Edge(pair)]):
            pairs = list(group)
            yield SpeedLimit(from_km=kms[pairs[0][0]], to_km=kms[pairs[-1][1]], branch=branch, limit_kmh=limit_kmh)


def with_waits(network: FeedLine, train: Train, limit_kmh: int) -> FeedLine:
    """With earlier arrivals where a stop's only time hides a long wait, so that the waiting train gets a platform."""

    @cache
    def fastest_s(start: str, end: str) -> float:
        return shortest_run_s(train, network.length_m(start, end), limit_kmh * KMH)

    def waiting(trip: Trip) -> Trip:
        longest_s = longest_runs_s(trip, [fastest_s(*run) for run in pairwise(trip.stops)])
        arrivals_s = list(trip.arrivals_s)
        for call, run_s in enumerate(longest_s[:-1], 1):
            if arrivals_s[call] == trip.departures_s[call]:
                spare_s = arrivals_s[call] - trip.departures_s[call - 1] - run_s
                arrivals_s[call] -= 60 * max(0, spare_s // 60)  # whole minutes stay whole
        return replace(trip, arrivals_s=tuple(arrivals_s))

    return replace(network, trips=list(map(waiting, network.trips)))


def block_m(traffic: Traffic, limit_kmh: float, closest_s: float) -> int:
    """Short enough that trains at the closest usual headway are several blocks apart.

    A headway under `closest_s` is a matter of rounding or of further tracks, and no sign of shorter blocks.
    """
    gaps_s = np.concatenate([np.diff(trains.enters_s) for trains in traffic.values()])
    headway_s = max(np.quantile(gaps_s, 0.02), closest_s) if gaps_s.size else np.inf
    return 50 * round(float(np.clip(limit_kmh * KMH * headway_s / 5, 100, 2000)) / 50)


def platforms(network: FeedLine) -> dict[str, int]:
    """Tracks in each direction: as many as the timetable fills at once, and two where trains turn or lines join."""
    changes: dict[tuple[str, str], list[tuple[float, int]]] = defaultdict(list)
    second = {stop for stop, degree in network.graph.degree if degree > 2}
    long_waits, passed = set(), set()
    for trip in network.trips:
        second |= {trip.stops[0], trip.stops[-1]}
        routes = [network.route(*pair) for pair in pairwise(trip.stops)]
        second |= {onward[0] for route, onward in pairwise(routes) if route[-2] == onward[1]}
        for call, route in enumerate(routes, 1):
            *_, before, stop = route
            arrival_s, departure_s = trip.arrivals_s[call], trip.departures_s[call]
            changes[stop, before] += [(arrival_s - _ENTERING_S, 1), (departure_s + _CLEARING_S, -1)]
            passed.update(route[1:-1])
            if departure_s - arrival_s >= _OVERTAKEN_S:
                long_waits.add(stop)
    counts = Counter(list(network.graph)) + Counter(second | (long_waits & passed))
    for (stop, _), steps in changes.items():
        counts[stop] = min(6, max(counts[stop], *accumulate(step for _, step in sorted(steps))))
    return counts
