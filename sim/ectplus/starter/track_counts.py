"""How many tracks a timetable shows there to be. A feed states none."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ectplus.railway.layout import TrackCount
from ectplus.starter.feed_line import FeedLine
from ectplus.starter.traffic import CALLS_AT_BOTH, Track, Traffic
from ectplus.timetabling.rounding import roundings

_HEADWAY_S = 90
"""Assumed: trains that stop follow each other no closer than this for long."""
_ABREAST_PAIRS = 3
"""Fewer pairs of stopping trains side by side are taken for slips in the timetable."""
_TIDE_S = 3600
"""Directions that never need a further track within this time of each other share a middle one."""
_SINGLE_KM = 2.0
_CHANCE_MEETINGS = 4
"""A stretch is suggested as single only if chance would have made at least so many trains meet on it."""

Needs = dict[Track, list[float]]
"""The times at which the trains of a direction do not fit on one track."""


class _Encounter(NamedTuple):
    """Two trains that are close on one track. The gaps are negative while the second of them leads."""

    at_s: float
    entering_s: float
    leaving_s: float
    skipping: bool
    """Whether either passes an end of the track without calling."""

    @property
    def apart_s(self) -> float:
        return max(min(self.entering_s, self.leaving_s), -max(self.entering_s, self.leaving_s))


def track_counts(network: FeedLine, traffic: Traffic, leeway_s: float, signalled: bool) -> list[TrackCount]:
    """One track where it is used one way only, and more where the trains of a direction do not fit on one."""
    needs = _overtakings(traffic, max(rounding.step_s for rounding in roundings(network.trips)), leeway_s)
    for track, trains in traffic.items() if signalled else ():
        needs[track] += _overfull_s(trains.enters_s, leeway_s)

    def form(ends: Track) -> tuple[int, str | None]:
        lanes = 2 if needs[ends] or needs[ends[::-1]] else 1
        return (2 * lanes, None) if network.is_two_way(ends) else (lanes, "down" if ends in network.closed else "up")

    rows = []
    for branch, kms in network.branches.items():
        for (count, direction), group in groupby(pairwise(kms), form):
            pairs = list(group)
            if (count, direction) != (2, None):
                row = {
                    "from_km": kms[pairs[0][0]],
                    "to_km": kms[pairs[-1][1]],
                    "branch": branch,
                    "direction": direction,
                }
                rows.append(TrackCount.model_validate(row | {"count": count - (count == 4 and _tidal(pairs, needs))}))
    return rows


def _overtakings(traffic: Traffic, step_s: float, leeway_s: float) -> Needs:
    """Where one train gains on another, passes it and draws away, unless it passes at a long stop.

    Trains that call everywhere and change places by less than the leeway are only badly timed.
    """
    needs: Needs = defaultdict(list)
    abreast: Needs = defaultdict(list)
    for encounters in _encounters(traffic, 2 * _HEADWAY_S + step_s):
        gaps_s = [gap_s for each in encounters.values() for gap_s in (each.entering_s, each.leaving_s)]
        express = any(each.skipping for each in encounters.values())
        passes = min(max(gaps_s), -min(gaps_s)) > (step_s / 2 if express else max(step_s, leeway_s))
        if passes and min(each.apart_s for each in encounters.values()) < _HEADWAY_S / 2:
            for track, each in encounters.items():
                if each.apart_s < (1.5 if each.skipping else 0.5) * _HEADWAY_S:
                    (abreast if express and not each.skipping else needs)[track].append(each.at_s)
    for track, times_s in abreast.items():
        needs[track] += times_s if len(times_s) >= _ABREAST_PAIRS else []
    return needs


def _encounters(traffic: Traffic, within_s: float) -> Iterator[dict[Track, _Encounter]]:
    """For each pair of trains that come close, the tracks on which they do."""
    close: dict[tuple[int, int], dict[Track, _Encounter]] = defaultdict(dict)
    for track, (enters_s, leaves_s, trips, calls) in traffic.items():
        for behind in range(1, 5):
            gaps_s = np.c_[enters_s[behind:] - enters_s[:-behind], leaves_s[behind:] - leaves_s[:-behind]]
            first = np.flatnonzero(gaps_s.min(axis=1) < within_s)
            pairs = np.c_[trips[first], trips[first + behind]]
            gaps_s = gaps_s[first] * np.where(pairs[:, :1] < pairs[:, 1:], 1, -1)
            skipping = np.minimum(calls[first], calls[first + behind]) < CALLS_AT_BOTH
            columns = (*np.sort(pairs).T, enters_s[first], *gaps_s.T, skipping)
            for one, other, *encounter in zip(*(column.tolist() for column in columns), strict=True):
                close[one, other][track] = _Encounter._make(encounter)
    return iter(close.values())


def _overfull_s(enters_s: np.ndarray, leeway_s: float) -> list[float]:
    """The trains that would have to move by more than the leeway, for all to follow each other a headway apart."""
    slots_s = enters_s - _HEADWAY_S * np.arange(len(enters_s))
    return enters_s[np.maximum.accumulate(slots_s) - slots_s > 2 * leeway_s].tolist()


def _tidal(pairs: list[Track], needs: Needs) -> bool:
    """Whether both directions need a further track on this stretch, but at different times of day."""
    tracks = [(track, way) for one, other in pairs for way, track in ((1, (one, other)), (-1, (other, one)))]
    needed = sorted((time_s, way) for track, way in tracks for time_s in needs[track])
    turns_s = [later_s - time_s for (time_s, way), (later_s, other) in pairwise(needed) if way != other]
    return min(turns_s, default=0) > _TIDE_S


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
            loops = [stop for stop in stops if _has_loop(network, traffic, stop)]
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


def _has_loop(network: FeedLine, traffic: Traffic, stop: str) -> bool:
    """Whether lines end or join there, many trains turn, or one leaves for a track that another has just come off."""
    sides = [side for side in network.graph[stop] if (side, stop) in traffic and (stop, side) in traffic]
    counts = [len(traffic[stop, side].trips) for side in sides]
    if network.graph.degree[stop] != 2 or min(counts) < 0.75 * max(counts):
        return True
    waits_s = (traffic[stop, side].enters_s[:, None] - traffic[side, stop].leaves_s for side in sides)
    return any(((each_s >= 0) & (each_s <= _HEADWAY_S)).any() for each_s in waits_s)
