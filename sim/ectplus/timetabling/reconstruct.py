"""From published times to times that trains can keep: seconds, dwells, waits at lights, and headways."""

import math
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import compress, pairwise

import numpy as np

from ectplus.railway.line import Line
from ectplus.railway.timetable import Trip
from ectplus.railway.train import Train
from ectplus.timetabling.estimate import fastest_run_s, shortest_run_s
from ectplus.timetabling.rounding import (
    EXACT,
    MINUTE_S,
    WHOLE_MINUTES,
    Rounding,
    dwells_s,
    in_whole_minutes,
    likely_dwells_s,
    roundings,
    runs_s,
    usual_roundings,
)
from ectplus.timetabling.seconds import SHORTEST_DWELL_S, Prior, draw, pace_of
from ectplus.units import KMH

_TELLING_STEP_S, _TELLING_RUNS, _TOO_FAST_SHARE = 15, 10, 0.02

Fastest = dict[tuple[str, ...], list[float]]
"""The shortest time of each run, by a trip's stops."""


def reconstruct(
    trips: Sequence[Trip],
    line: Line,
    train: Train,
    seed: int,
    dwell_s: float,
    leeway_s: float | None = None,
    street_kmh: float | None = None,
) -> tuple[list[Trip], list[str]]:
    """The trips with seconds, dwells and runs that take time, and notes that count the repairs.

    Each trip is drawn by itself. With `leeway_s` all are then fitted together, unless it is 0, which means exact times.
    """
    fastest_s = cache(lambda start, end: math.ceil(fastest_run_s(train, line, start, end)))
    fastest: Fastest = {trip.stops: [] for trip in trips}
    for stops, each in fastest.items():
        each += [fastest_s(*run) for run in pairwise(stops)]
    priors = _priors(trips, fastest, dwell_s, leeway_s)
    result, notes = _drawn(trips, priors, fastest, seed), list(_rounding_notes(trips, priors, dwell_s))
    if street_kmh and leeway_s != 0:
        result = _with_lights(result, line, train, fastest, street_kmh, notes)
    if leeway_s:
        from ectplus.timetabling.spacing import spaced

        steps_s = [prior.rounding.step_s for prior in priors]
        result = spaced(trips, result, steps_s, line, train, fastest, leeway_s, notes)
    changed = [new for old, new in zip(trips, result, strict=True) if new is not old]
    if tight := sum(run_s < least_s for run_s, least_s in _runs(changed, fastest)):
        notes.append(f"Reconstructed runs that still look too fast for the train and the speed limits: {tight:,}.")
    if any(
        prior.rounding.step_s or (dwell_s and 0 in dwells_s(trip)) for trip, prior in zip(trips, priors, strict=True)
    ):
        notes.append(
            "Reconstructed times are one plausible guess, and seconds decide which trains exchange energy. "
            "Sweep over timetable.seed to see how much the answer depends on them."
        )
    return result, notes


def _runs(trips: Sequence[Trip], fastest: Fastest) -> Iterator[tuple[float, float]]:
    """The time that each run has, and the least that it needs."""
    return (run for trip in trips for run in zip(runs_s(trip), fastest[trip.stops], strict=True))


def _priors(trips: Sequence[Trip], fastest: Fastest, dwell_s: float, leeway_s: float | None) -> list[Prior]:
    """Whole minutes are always taken as rounded. Planners also work in other steps, so those need evidence."""
    found = [EXACT] * len(trips) if leeway_s == 0 else roundings(trips) if leeway_s else usual_roundings(trips)
    whole = in_whole_minutes(trips)
    groups: dict[tuple[Rounding, bool], list[Trip]] = defaultdict(list)
    for trip, rounding, minutes in zip(trips, found, whole, strict=True):
        groups[rounding, minutes].append(trip)
    priors = {}
    for (rounding, minutes), group in groups.items():
        evident = _uneven if leeway_s else _inexact
        taken = rounding if rounding.step_s and (minutes or evident(group, fastest, rounding.step_s)) else EXACT
        likely_s = _rounded_dwells_s(group, taken, dwell_s, bool(leeway_s) or not minutes)
        priors[rounding, minutes] = Prior(taken, dwell_s, likely_s, bool(leeway_s or likely_s or not minutes))
    return [priors[key] for key in zip(found, whole, strict=True)]


def _inexact(trips: list[Trip], fastest: Fastest, step_s: int) -> bool:
    """Whether too many runs are faster than the train, on trips that have time enough as a whole."""
    if step_s < _TELLING_STEP_S or sum(len(stops) - 1 for stops in {trip.stops for trip in trips}) < _TELLING_RUNS:
        return False
    too_fast = runs = 0
    for trip in trips:
        hidden_s = [SHORTEST_DWELL_S * (each == 0) for each in dwells_s(trip)]
        lacking_s = 0.98 * np.array(fastest[trip.stops]) - runs_s(trip) + [*hidden_s, 0]
        too_fast += int(np.count_nonzero(lacking_s > 0)) if lacking_s.sum() < 0 else 0
        runs += len(lacking_s)
    return too_fast > _TOO_FAST_SHARE * runs


def _uneven(trips: list[Trip], fastest: Fastest, step_s: int) -> bool:
    """Whether any run is off its trip's pace by what rounding would cause. If none is, there is nothing to undo."""
    for trip in trips:
        hidden_s = [2 * SHORTEST_DWELL_S * (each == 0) for each in dwells_s(trip)]
        net_s, least_s = np.subtract(runs_s(trip), [*hidden_s, 0]), fastest[trip.stops]
        if np.abs(net_s - pace_of(net_s.tolist(), least_s) * np.array(least_s)).max() > step_s / 4:
            return True
    return False


def _rounded_dwells_s(trips: list[Trip], rounding: Rounding, dwell_s: float, presumed: bool) -> dict[float, float]:
    """What published dwells stand for, if they are rounded. It shows as a stop that has one only on some trips."""
    if not rounding.step_s or rounding.exact_dwells:
        return {}
    seen: dict[str, set[float]] = defaultdict(set)
    for trip in trips:
        for stop, stands_s in zip(trip.stops[1:], dwells_s(trip), strict=False):
            seen[stop].add(stands_s)
    if not presumed and 3 * sum(each >= {0, rounding.step_s} for each in seen.values()) < len(seen):
        return {}
    return likely_dwells_s(trips, rounding.step_s, dwell_s)


def _drawn(trips: Sequence[Trip], priors: list[Prior], fastest: Fastest, seed: int) -> list[Trip]:
    """Trips with the same stops and published running times get the same seconds, as in a real timetable.

    A draw for each trip would average out over the day, and hide how much the answer depends on it.
    """
    drawn: dict[object, tuple[list[float], list[float]]] = {}
    result = list(trips)
    for index, (trip, prior) in enumerate(zip(trips, priors, strict=True)):
        rounded, instant = bool(prior.rounding.step_s), min(runs_s(trip)) <= 0
        if not (rounded or instant or (prior.dwell_s and 0 in dwells_s(trip))):
            continue
        start_s = trip.departures_s[0]
        times = [float(time_s - start_s) for time_s in (*trip.arrivals_s, *trip.departures_s)]
        key = repr((trip.stops, times, rounded, start_s < MINUTE_S / 2))
        if (key, prior.rounding) not in drawn:
            random = np.random.default_rng([seed % 2**64, zlib.crc32(key.encode(errors="replace"))])
            loose = prior._replace(rounding=WHOLE_MINUTES, firm=False) if instant and not rounded else prior
            drawn[key, prior.rounding] = draw(trip, fastest[trip.stops], loose, random)
        arrivals_s, departures_s = (tuple(start_s + each for each in times) for times in drawn[key, prior.rounding])
        result[index] = replace(trip, arrivals_s=arrivals_s, departures_s=departures_s)
    return result


def _with_lights(
    trips: list[Trip], line: Line, train: Train, fastest: Fastest, street_kmh: float, notes: list[str]
) -> list[Trip]:
    """A run that would crawl is driven at the street's speed, and the rest is stood at the stop where it ends."""

    @cache
    def usual_s(start: str, end: str) -> int:
        length_m = sum(link.length_m for link in line.links(line.route(start, end)))
        return math.ceil(shortest_run_s(train, length_m, street_kmh * KMH))

    result, waits_s = list(trips), []
    for index, trip in enumerate(trips):
        longest_s = np.maximum([usual_s(*run) for run in pairwise(trip.stops)], np.add(fastest[trip.stops], 2))
        if (spare_s := np.maximum(runs_s(trip) - longest_s, 0)).any():
            waits_s += spare_s[spare_s > 0].tolist()
            arrivals_s = (trip.arrivals_s[0], *(trip.arrivals_s[1:] - spare_s).tolist())
            result[index] = replace(trip, arrivals_s=arrivals_s, departures_s=(*trip.departures_s[:-1], arrivals_s[-1]))
    if waits_s:
        notes.append(
            f"Runs that would crawl, and are assumed to be driven at {street_kmh:g} km/h with a wait at traffic lights "
            f"for the rest, {np.mean(waits_s):.0f} s on average: {len(waits_s):,}. The lights are taken to stand at "
            "the stops, so further starts between stops are not counted."
        )
    return result


def _rounding_notes(trips: Sequence[Trip], priors: list[Prior], dwell_s: float) -> Iterator[str]:
    for step_s, count in Counter(prior.rounding.step_s for prior in priors if prior.rounding.step_s).items():
        steps = "whole minutes" if step_s == MINUTE_S else f"steps of {step_s} s"
        yield f"Trips in {steps}, whose seconds were reconstructed within {step_s / 2:g} s of each time: {count:,}."
    hiding = compress(trips, (dwell_s and not prior.likely_dwells_s for prior in priors))
    if missing := sum(dwells_s(trip).count(0) for trip in hiding):
        yield f"Calls without a dwell, which were given about {dwell_s:g} s before their departure: {missing:,}."
    if instant := sum(run_s <= 0 for trip in trips for run_s in runs_s(trip)):
        yield f"Runs published as taking no time, which were given some by moving the times around them: {instant:,}."
