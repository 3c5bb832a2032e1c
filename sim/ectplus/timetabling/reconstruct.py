"""From published times to times that trains can keep: seconds, dwells, waits at lights, and headways."""

import math
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import compress, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ectplus.railway.line import Line
from ectplus.railway.timetable import MAIN_TRAIN, Trip, formation_of
from ectplus.railway.train import Train
from ectplus.timetabling.estimate import fastest_run_s
from ectplus.timetabling.portions import Working, workings_of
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

if TYPE_CHECKING:
    from ectplus.timetabling.running import RunningTimes, TimedRun

_SUPPLEMENT = 1.01
"""Assumed: no run is planned with less than 1 % over what its train needs."""
_TELLING_STEP_S = 15
_TELLING_RUNS = 10
_TOO_FAST_SHARE = 0.02

Fastest = list[list[float]]
"""For each trip, the shortest time that may be planned for each of its runs."""


class Rules(NamedTuple):
    """How times are reconstructed. The fields are the keys of `[timetable]` with these names."""

    seed: int
    dwell_s: float
    leeway_s: float | None = None
    street_kmh: float | None = None


class Runnable(NamedTuple):
    """Trips with plausible seconds and dwells, in their published order, and notes that count the repairs."""

    trips: list[Trip]
    repairs: list[str]


def reconstruct(trips: Sequence[Trip], line: Line, trains: Mapping[str, Train], rules: Rules) -> Runnable:
    """The trips with seconds, dwells and runs that take time. Each is timed with the formation that works it.

    Each trip is drawn by itself. With `leeway_s` all are then fitted together, unless it is 0, which means exact times.
    """
    if _stand_as_published(trips, line, trains, rules):
        return Runnable(list(trips), [])
    from ectplus.timetabling.occupation import Occupation
    from ectplus.timetabling.running import RunningTimes
    from ectplus.timetabling.spacing import spaced

    running = RunningTimes(line, trains)
    workings = workings_of(trips, trains)
    timed = _timed_runs(trips, workings, running)
    fastest = [[_planned_s(run.fastest_s) for run in runs] for runs in timed]
    priors = _priors_to_fit(trips, fastest, rules) if rules.leeway_s else _priors(trips, line, trains, rules)
    result = _drawn(trips, priors, fastest, rules.seed)
    notes = list(_rounding_notes(trips, priors, rules.dwell_s))
    if rules.street_kmh and rules.leeway_s != 0:
        result = _with_lights(result, timed, fastest, rules.street_kmh, notes)
    if rules.leeway_s:
        steps_s = [prior.rounding.step_s for prior in priors]
        result = spaced(trips, result, steps_s, Occupation(workings, running), fastest, rules.leeway_s, notes)
    tight = sum(
        run_s < least_s
        for old, new, own in zip(trips, result, fastest, strict=True)
        if new is not old
        for run_s, least_s in zip(runs_s(new), own, strict=True)
    )
    if tight:
        notes.append(f"Reconstructed runs that still look too fast for the train and the speed limits: {tight:,}.")
    if any(map(_lacks_seconds, trips, priors)):
        notes.append(
            "Reconstructed times are one plausible guess, and seconds decide which trains exchange energy. "
            "Sweep over timetable.seed to see how much the answer depends on them."
        )
    return Runnable(result, notes)


def reconstruct_as_pattern(
    trips: Sequence[Trip], line: Line, trains: Mapping[str, Train], rules: Rules, sharing: Collection[str]
) -> Runnable:
    """The same, for trips that are only the pattern of a service at one headway.

    The new trips keep no units, and any of the `sharing` trains may work those that name none. So those are timed
    for the slowest of them, as a planner would time a regular service.
    """

    def worked_by(train: str) -> list[Trip]:
        return [replace(trip, train=train if trip.train == MAIN_TRAIN else trip.train, units=()) for trip in trips]

    choices = [worked_by(train) for train in sharing]
    if all(_stand_as_published(choice, line, trains, rules) for choice in choices):
        return Runnable(list(trips), [])
    from ectplus.timetabling.running import RunningTimes

    running = RunningTimes(line, trains)

    def flat_out_s(choice: list[Trip]) -> float:
        return sum(run.fastest_s for working in workings_of(choice, trains) for run in running.of(working))

    timed = reconstruct(max(choices, key=flat_out_s), line, trains, rules)
    unassigned = [replace(new, train=old.train) for old, new in zip(trips, timed.trips, strict=True)]
    return Runnable(unassigned, timed.repairs)


def _stand_as_published(trips: Sequence[Trip], line: Line, trains: Mapping[str, Train], rules: Rules) -> bool:
    """Whether there is nothing to reconstruct. This times no train, and so compiles nothing."""
    if rules.leeway_s or (rules.street_kmh and rules.leeway_s is None):
        return False
    priors = _priors(trips, line, trains, rules)
    return not any(map(_lacks_seconds, trips, priors)) and all(min(runs_s(trip)) > 0 for trip in trips)


def _lacks_seconds(trip: Trip, prior: Prior) -> bool:
    return bool(prior.rounding.step_s or (prior.dwell_s and 0 in dwells_s(trip)))


def _planned_s(needed_s: float) -> float:
    return math.ceil(_SUPPLEMENT * needed_s)


def _timed_runs(trips: Sequence[Trip], workings: list[Working], running: "RunningTimes") -> list[list["TimedRun"]]:
    """The runs of each trip. Where it is coupled to others, those are the whole train's."""
    parts = sorted((trip, call, number) for number, working in enumerate(workings) for trip, call in working.origins)
    timed: list[list[TimedRun]] = [[] for _ in trips]
    for trip, _, number in parts:
        timed[trip] += running.of(workings[number])
    return timed


def _priors(trips: Sequence[Trip], line: Line, trains: Mapping[str, Train], rules: Rules) -> list[Prior]:
    """Without a leeway, times in steps finer than a minute are exact unless they are implausible."""
    rough_s = cache(lambda kind, start, end: math.ceil(fastest_run_s(trains[kind], line, start, end)))

    def roughly_fastest_s(trip: Trip) -> list[float]:
        kinds = set(formation_of(trip, trains))
        return [max(rough_s(kind, *run) for kind in kinds) for run in pairwise(trip.stops)]

    def is_rounded(group: list[int], step_s: int) -> bool:
        return _are_implausible([trips[number] for number in group], roughly_fastest_s, step_s)

    found = [EXACT] * len(trips) if rules.leeway_s == 0 else usual_roundings(trips)
    return _by_group(trips, found, is_rounded, rules)


def _priors_to_fit(trips: Sequence[Trip], fastest: Fastest, rules: Rules) -> list[Prior]:
    """With a leeway, times in any step are rounded if they show it."""

    def is_rounded(group: list[int], step_s: int) -> bool:
        return any(_is_uneven(trips[number], fastest[number], step_s) for number in group)

    return _by_group(trips, roundings(trips), is_rounded, rules)


def _by_group(
    trips: Sequence[Trip], found: list[Rounding], is_rounded: Callable[[list[int], int], bool], rules: Rules
) -> list[Prior]:
    """One prior for all trips in the same steps.

    Whole minutes are always taken as rounded. Planners also work in other steps, so those need evidence.
    """
    keys = list(zip(found, in_whole_minutes(trips), strict=True))
    groups: dict[tuple[Rounding, bool], list[int]] = defaultdict(list)
    for number, key in enumerate(keys):
        groups[key].append(number)
    priors = {}
    for (rounding, minutes), group in groups.items():
        taken = rounding if rounding.step_s and (minutes or is_rounded(group, rounding.step_s)) else EXACT
        presumed = bool(rules.leeway_s) or not minutes
        likely_s = _rounded_dwells_s([trips[number] for number in group], taken, rules.dwell_s, presumed)
        priors[rounding, minutes] = Prior(taken, rules.dwell_s, likely_s, presumed or bool(likely_s))
    return [priors[key] for key in keys]


def _are_implausible(trips: list[Trip], fastest_s: Callable[[Trip], list[float]], step_s: int) -> bool:
    """Whether too many runs are faster than the train, on trips that have time enough as a whole."""
    if step_s < _TELLING_STEP_S or sum(len(stops) - 1 for stops in {trip.stops for trip in trips}) < _TELLING_RUNS:
        return False
    too_fast = runs = 0
    for trip in trips:
        hidden_s = [SHORTEST_DWELL_S * (each == 0) for each in dwells_s(trip)]
        lacking_s = 0.98 * np.array(fastest_s(trip)) - runs_s(trip) + [*hidden_s, 0]
        too_fast += int(np.count_nonzero(lacking_s > 0)) if lacking_s.sum() < 0 else 0
        runs += len(lacking_s)
    return too_fast > _TOO_FAST_SHARE * runs


def _is_uneven(trip: Trip, fastest_s: list[float], step_s: int) -> bool:
    """Whether a run is off its trip's pace by what rounding would cause. If none is, there is nothing to undo."""
    hidden_s = [2 * SHORTEST_DWELL_S * (each == 0) for each in dwells_s(trip)]
    net_s = np.subtract(runs_s(trip), [*hidden_s, 0])
    return bool(np.abs(net_s - pace_of(net_s.tolist(), fastest_s) * np.array(fastest_s)).max() > step_s / 4)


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
    """Trips with the same stops, published running times and train get the same seconds, as in a real timetable.

    A draw for each trip would average out over the day, and hide how much the answer depends on it.
    """
    drawn: dict[object, tuple[list[float], list[float]]] = {}
    result = list(trips)
    for index, (trip, prior) in enumerate(zip(trips, priors, strict=True)):
        rounded = bool(prior.rounding.step_s)
        instant = min(runs_s(trip)) <= 0
        if not (instant or _lacks_seconds(trip, prior)):
            continue
        start_s = trip.departures_s[0]
        times = [float(time_s - start_s) for time_s in (*trip.arrivals_s, *trip.departures_s)]
        shape = repr((trip.stops, times, rounded, start_s < MINUTE_S / 2))
        key = (shape, prior.rounding, *fastest[index])
        if key not in drawn:
            random = np.random.default_rng([seed % 2**64, zlib.crc32(shape.encode(errors="replace"))])
            loose = prior._replace(rounding=WHOLE_MINUTES, firm=False) if instant and not rounded else prior
            drawn[key] = draw(trip, fastest[index], loose, random)
        arrivals_s, departures_s = drawn[key]
        result[index] = trip.moved_to(
            [start_s + each for each in arrivals_s], [start_s + each for each in departures_s]
        )
    return result


def _with_lights(
    trips: list[Trip], timed: list[list["TimedRun"]], fastest: Fastest, street_kmh: float, notes: list[str]
) -> list[Trip]:
    """A run that would crawl is driven at the street's speed, and the rest is stood at the stop where it ends."""
    usual_s = cache(lambda run: _planned_s(run.duration_s(street_kmh * KMH)))
    result = list(trips)
    waits_s = []
    for index, trip in enumerate(trips):
        longest_s = np.maximum([usual_s(run) for run in timed[index]], np.add(fastest[index], 2))
        spare_s = np.maximum(runs_s(trip) - longest_s, 0)
        if spare_s.any():
            waits_s += spare_s[spare_s > 0].tolist()
            arrivals_s = (trip.arrivals_s[0], *(trip.arrivals_s[1:] - spare_s).tolist())
            result[index] = trip.moved_to(arrivals_s, (*trip.departures_s[:-1], arrivals_s[-1]))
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
