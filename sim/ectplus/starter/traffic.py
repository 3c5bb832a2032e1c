"""When the timetable has trains on each track, and how many tracks that shows there to be. A feed states none."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import numpy as np

from ectplus.inputs.timetable.rounding import roundings
from ectplus.railway.layout import TrackCount
from ectplus.railway.timetable import Trip
from ectplus.starter.feed_line import FeedLine

_HEADWAY_S = 90
"""Assumed: trains that stop follow each other no closer than this for long."""
_SINGLE_KM = 2.0
_CHANCE_MEETINGS = 4
"""A stretch is suggested as single only if chance would have made at least so many trains meet on it."""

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


def track_counts(network: FeedLine, traffic: Traffic, leeway_s: float, signalled: bool) -> list[TrackCount]:
    """One track where it is used one way only, and four where the trains of a direction do not fit on one."""
    step_s = max(rounding.step_s for rounding in roundings(network.trips))
    crowded = {Edge(track) for track in _overtaken(traffic, step_s, leeway_s)}
    crowded |= {Edge(track) for track, trains in traffic.items() if signalled and _overfull(trains, leeway_s)}

    def form(low: str, high: str) -> tuple[int, str | None]:
        up, down = network.tracks.has_edge(low, high), network.tracks.has_edge(high, low)
        lanes = 2 if Edge((low, high)) in crowded else 1
        return (2 * lanes, None) if up and down else (lanes, "up" if up else "down")

    return [row for row in _rows(network, form) if (row.count, row.direction) != (2, None)]


def single_tracks(
    network: FeedLine, traffic: Traffic, known: Sequence[TrackCount]
) -> list[tuple[str, str, TrackCount]]:
    """The ends of each stretch that may be single, as trains only ever cross at the stops that end it.

    A regular timetable leaves parts of a double line without meetings too, so the stretch must run to a terminus or
    have several crossing stops.
    """
    found = []
    for branch, kms in network.branches.items():
        chances = {
            ends: None if any(row.covers(branch, kms[ends[0]]) for row in known) else _chance_meetings(traffic, ends)
            for ends in pairwise(kms)
        }
        unmet = {ends for ends, chance in chances.items() if chance is not None}
        for edges in (list(group) for free, group in groupby(chances, unmet.__contains__) if free):
            stops = [edges[0][0], *(high for _, high in edges)]
            loops = [stop for stop in stops if network.graph.degree[stop] != 2 or _cross_at(network, traffic, stop)]
            telling = len(loops) > 3 or (len(loops) > 1 and any(network.graph.degree[stop] == 1 for stop in loops))
            likely = sum(chances[ends] or 0 for ends in edges) >= _CHANCE_MEETINGS
            if telling and likely and kms[loops[-1]] - kms[loops[0]] >= _SINGLE_KM:
                found += [
                    (low, high, TrackCount(from_km=kms[low], to_km=kms[high], branch=branch, count=1))
                    for low, high in pairwise(loops)
                ]
    return found


def _chance_meetings(traffic: Traffic, ends: Track) -> float | None:
    """How many trains would meet between two stops if their times were random; None if any do, or all run one way."""
    if ends not in traffic or ends[::-1] not in traffic:
        return None
    up, down = traffic[ends], traffic[ends[::-1]]
    before = down.enters_s.searchsorted(up.leaves_s - 1)
    if (np.r_[-np.inf, np.maximum.accumulate(down.leaves_s)][before] > up.enters_s + 1).any():
        return None
    span_s = max(up.leaves_s[-1], down.leaves_s[-1]) - min(up.enters_s[0], down.enters_s[0])
    exposed_s = np.mean(up.leaves_s - up.enters_s) + np.mean(down.leaves_s - down.enters_s)
    return float(len(up.trips) * len(down.trips) * exposed_s / max(span_s, 1))


def _cross_at(network: FeedLine, traffic: Traffic, stop: str) -> bool:
    """Whether a train leaves the stop for a track that another has just come off."""
    for side in network.graph[stop]:
        if (side, stop) in traffic and (stop, side) in traffic:
            waits_s = traffic[stop, side].enters_s[:, None] - traffic[side, stop].leaves_s
            if ((waits_s >= 0) & (waits_s <= _HEADWAY_S)).any():
                return True
    return False


def _rows(network: FeedLine, form: Callable[[str, str], tuple[int, str | None]]) -> Iterator[TrackCount]:
    for branch, kms in network.branches.items():
        for (count, direction), group in groupby(pairwise(kms), key=lambda pair: form(*pair)):
            pairs = list(group)
            ends = {"from_km": kms[pairs[0][0]], "to_km": kms[pairs[-1][1]]}
            yield TrackCount.model_validate(ends | {"branch": branch, "count": count, "direction": direction})


def _overtaken(traffic: Traffic, step_s: float, leeway_s: float) -> set[Track]:
    """The tracks on which one train gains on another, passes it and draws away, unless it passes at a long stop.

    Trains with the same calls that change places by less than the leeway are only badly timed.
    """
    close: dict[tuple[int, int], dict[Track, tuple[float, float]]] = defaultdict(dict)
    unlike = set()
    for track, (enters_s, leaves_s, trips, calls) in traffic.items():
        for apart in range(1, 5):
            before_s, after_s = enters_s[apart:] - enters_s[:-apart], leaves_s[apart:] - leaves_s[:-apart]
            for at in np.flatnonzero(np.minimum(before_s, after_s) < 2 * _HEADWAY_S + step_s).tolist():
                first, second = int(trips[at]), int(trips[at + apart])
                pair, sign = ((first, second), 1) if first < second else ((second, first), -1)
                close[pair][track] = sign * before_s[at], sign * after_s[at]
                if calls[at] != calls[at + apart]:
                    unlike.add(pair)
    found = set()
    for pair, gaps_s in close.items():
        every_s = [each for ends in gaps_s.values() for each in ends]
        apart_s = {track: max(min(ends), -max(ends)) for track, ends in gaps_s.items()}
        changed_s = min(max(every_s), -min(every_s))
        if (
            changed_s > (step_s / 2 if pair in unlike else max(step_s, leeway_s))
            and min(apart_s.values()) < _HEADWAY_S / 2
        ):
            found |= {track for track, each in apart_s.items() if each < 1.5 * _HEADWAY_S}
    return found


def _overfull(trains: Passages, leeway_s: float) -> bool:
    """Whether some train would have to move by more than the leeway, for all to follow each other a headway apart."""
    slots_s = trains.enters_s - _HEADWAY_S * np.arange(len(trains.enters_s))
    return bool((np.maximum.accumulate(slots_s) - slots_s).max() > 2 * leeway_s)
