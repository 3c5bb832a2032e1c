"""The step to which a timetable's times were rounded."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ectplus.railway.timetable import Trip

MINUTE_S = 60
_STEPS_S = (MINUTE_S, 36, 30, 20, 15, 12, 10)
"""The usual ones; 36 s are a hundredth of an hour. Finer steps change too little to matter, and count as exact."""
_COARSEST_S, _UNLIKELY = 300, 0.02
_LEFT_OUT_S = 8
_DWELLS_DIFFER_S = 6
"""Assumed: the spread of the mean dwell between railways."""
_BY_CHANCE = 5
"""A trip with no more calls than this may fit a step by chance."""


class Rounding(NamedTuple):
    step_s: int = 0
    """0 if the times are exact."""
    exact_dwells: bool = False
    """One of a stop's two times is in steps, and the other follows from it by a dwell."""


EXACT, WHOLE_MINUTES = Rounding(), Rounding(MINUTE_S)
_FORMS = [Rounding(step_s, exact_dwells) for step_s in _STEPS_S for exact_dwells in (False, True)[: 1 + (step_s >= 30)]]


def in_whole_minutes(trips: Sequence[Trip]) -> list[bool]:
    """Among trips with seconds, a short one may hit whole minutes by chance."""
    whole = [all(time_s % MINUTE_S == 0 for time_s in (*trip.arrivals_s, *trip.departures_s)) for trip in trips]
    usual = 2 * sum(whole) > len(whole)
    return [each and (usual or len(trip.stops) > _BY_CHANCE) for each, trip in zip(whole, trips, strict=True)]


def roundings(trips: Sequence[Trip]) -> list[Rounding]:
    """For each trip a usual step, or any coarser one that all such trips fit and chance does not explain."""
    usual = usual_roundings(trips)
    groups: dict[Rounding, list[Trip]] = defaultdict(list)
    for trip, rounding in zip(trips, usual, strict=True):
        groups[rounding].append(trip)
    coarsest = {rounding: _coarsest(group, rounding) for rounding, group in groups.items()}
    return [coarsest[rounding] for rounding in usual]


def _coarsest(trips: list[Trip], usual: Rounding) -> Rounding:
    """A timetable whose runs all take the same time fits that as a step, but is not rounded to it."""
    step_s, *either_s = (math.gcd(*each) for each in zip(*map(_steps_s, trips), strict=True))
    if usual.exact_dwells and step_s > usual.step_s:  # Both times fit a coarser step, so the usual one fits by chance.
        usual = Rounding(math.gcd(step_s, usual.step_s))
    step_s = max(either_s) if usual.exact_dwells else step_s
    if not max(usual.step_s + 1, _STEPS_S[-1]) <= step_s <= _COARSEST_S:
        return usual
    runs = {frozenset(run) for stops in {trip.stops for trip in trips} for run in pairwise(stops)}
    telling = (max(usual.step_s, 1) / step_s) ** len(runs) < _UNLIKELY
    return usual._replace(step_s=step_s) if telling and any(len(set(runs_s(trip))) > 1 for trip in trips) else usual


def usual_roundings(trips: Sequence[Trip]) -> list[Rounding]:
    """For each trip, the coarsest usual step that it shares with most others. Only differences count, not offsets.

    A long trip that does not fit that step may share another with many, as where a feed joins several timetables.
    """
    fitting = [_forms(trip) for trip in trips]
    telling = [forms for forms, trip in zip(fitting, trips, strict=True) if len(trip.stops) > 2]
    votes = Counter(form for forms in telling for form in forms)
    usual = next((form for form in _FORMS if 2 * votes[form] > len(telling)), EXACT)
    common = {form for form in _FORMS if 10 * votes[form] > len(telling)}

    def own(trip: Trip, forms: list[Rounding]) -> Rounding:
        return next((form for form in forms if form in common and len(trip.stops) > _BY_CHANCE), EXACT)

    return [
        WHOLE_MINUTES if whole else usual if usual in forms else own(trip, forms)
        for trip, forms, whole in zip(trips, fitting, in_whole_minutes(trips), strict=True)
    ]


def _forms(trip: Trip) -> list[Rounding]:
    """All that fit the trip, the coarsest first."""
    both_s, *either_s = _steps_s(trip)
    return [
        form
        for form in _FORMS
        if any(step_s % form.step_s == 0 for step_s in (either_s if form.exact_dwells else [both_s]))
    ]


def _steps_s(trip: Trip) -> tuple[int, int, int]:
    """The largest step that fits all its times, its departures, and its arrivals."""
    arrivals_s, departures_s = trip.arrivals_s[1:], trip.departures_s[:-1]
    leaving_s, arriving_s = _step_s(departures_s), _step_s(arrivals_s)
    return math.gcd(leaving_s, arriving_s, _step_s((departures_s[0], arrivals_s[0]))), leaving_s, arriving_s


def _step_s(times_s: Sequence[float]) -> int:
    gaps_s = [time_s - times_s[0] for time_s in times_s]
    return 1 if any(gap_s % 1 for gap_s in gaps_s) else math.gcd(*map(int, gaps_s))


def likely_dwells_s(trips: Sequence[Trip], step_s: int, usual_s: float) -> dict[float, float]:
    """For each dwell in trips whose arrivals and departures were rounded apart, the dwell that it likely stands for.

    A dwell of 24 s shows as a minute at two calls in five and as none at the rest, so the mean is right though each is
    wrong. A published dwell therefore stands for the mean of those within one step of it. Where few trips differ that
    mean is rough, and is drawn towards `usual_s` by the weights of their variances. The result is empty if most calls
    have no dwell at all, since the timetable then leaves dwells out.
    """
    counts = Counter(dwell_s for trip in trips for dwell_s in dwells_s(trip))
    samples = sum(len(stands_s) for _, stands_s in {(tuple(runs_s(trip)), tuple(dwells_s(trip))) for trip in trips})
    likely_s = {}
    for own in counts:
        near = [other for other in counts if abs(other - own) <= step_s]
        mean_s = sum(other * counts[other] for other in near) / sum(map(counts.__getitem__, near))
        if own == 0 and mean_s < _LEFT_OUT_S:
            return {}
        doubt = step_s**2 / 4 / samples if abs(own - usual_s) < (step_s if len(near) > 1 else step_s / 2) else 0.0
        likely_s[own] = mean_s + (usual_s - mean_s) * doubt / (doubt + _DWELLS_DIFFER_S**2)
    return likely_s


def dwells_s(trip: Trip) -> list[float]:
    return [leaves - arrives for arrives, leaves in zip(trip.arrivals_s[1:-1], trip.departures_s[1:], strict=False)]


def runs_s(trip: Trip) -> list[float]:
    return [arrival - departure for departure, arrival in zip(trip.departures_s, trip.arrivals_s[1:], strict=False)]
