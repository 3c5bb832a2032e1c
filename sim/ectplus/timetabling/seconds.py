"""Plausible seconds and dwells for one trip whose timetable publishes neither.

A rounded time stands for any second within half a step of it. Of all the ways to choose those seconds, the likely ones
give each run a like share of the trip's reserve, and none asks more than the train can do. That makes a trip a Markov
chain, from which one path is drawn by filtering forwards and sampling backwards.
"""

from collections.abc import Mapping
from statistics import median_low
from typing import NamedTuple

import numpy as np

from ectplus.railway.timetable import Trip
from ectplus.timetabling.rounding import Rounding, dwells_s, runs_s

SHORTEST_DWELL_S = 10
"""Assumed: a supplied dwell shrinks to this before a run becomes too fast for the train."""
_DWELL_SPREAD = 0.25
_SLOWEST = 1.5
"""Assumed: a run that would take longer than this, relative to the trip's usual pace, ends in a wait at the stop."""
_LONG_WAIT_S = 120
_FIRMNESS = 1.5
"""Fitted: with it, exact timetables that are rounded and then reconstructed take about the energy that they did.

That is also the check by which the reconstruction is validated, so the check is not independent of this number.
"""
_ROUND_START = 10
"""Assumed: the odds that a trip is planned to start at the round time that is published."""


class Prior(NamedTuple):
    """What is taken to be true of a trip before its times are looked at."""

    rounding: Rounding
    dwell_s: float
    """Where none is published."""
    likely_dwells_s: Mapping[float, float]
    """What each published dwell stands for, if the timetable rounds dwells rather than leaves them out."""
    firm: bool
    """Whether it keeps to one pace more firmly, and is likely to start at its published time."""


class _Step(NamedTuple):
    """From one published time to the next: a run, a dwell, or a run and a dwell that has no rounding of its own."""

    published_s: float
    fastest_s: float
    """Of its run; 0 if it has none."""
    dwell_s: float
    """What it should leave for a dwell."""
    least_dwell_s: float
    hidden: bool = False
    """Whether the timetable leaves its dwell out."""

    @property
    def least_s(self) -> float:
        return self.fastest_s + self.least_dwell_s


def longest_runs_s(trip: Trip, fastest_s: list[float]) -> list[float]:
    """For each run, the time beyond which it would end in a wait, were no dwell published."""
    pace = pace_of(runs_s(trip), fastest_s)
    return [_SLOWEST * pace * each for each in fastest_s]


def pace_of(times_s: list[float], fastest_s: list[float]) -> float:
    """A trip's running time over the shortest possible. Runs that seem to hide a long wait do not count."""
    runs = list(zip(times_s, fastest_s, strict=True))
    usual = max(1.0, median_low(run_s / least_s for run_s, least_s in runs))
    plain = [(run_s, least_s) for run_s, least_s in runs if run_s <= _SLOWEST * usual * least_s + _LONG_WAIT_S]
    return max(1.0, sum(run_s for run_s, _ in plain) / sum(least_s for _, least_s in plain))


def _steps(trip: Trip, fastest_s: list[float], prior: Prior, random: "np.random.Generator") -> list[_Step]:
    """Where a stop has one time, it is the departure."""
    usual_s = (prior.dwell_s * random.uniform(1 - _DWELL_SPREAD, 1 + _DWELL_SPREAD, len(trip.stops))).round().tolist()
    steps = []
    for run_s, least_s, stands_s, dwell_s in zip(runs_s(trip), fastest_s, dwells_s(trip), usual_s[1:], strict=False):
        if stands_s == 0 and not prior.likely_dwells_s:
            steps.append(_Step(run_s, least_s, dwell_s, min(dwell_s, SHORTEST_DWELL_S), hidden=True))
        elif prior.rounding.exact_dwells:
            steps.append(_Step(run_s + stands_s, least_s, stands_s, stands_s))
        else:
            likely_s = prior.likely_dwells_s.get(stands_s, stands_s)
            steps += [_Step(run_s, least_s, 0.0, 0.0), _Step(stands_s, 0.0, likely_s, SHORTEST_DWELL_S)]
    return [*steps, _Step(runs_s(trip)[-1], fastest_s[-1], 0.0, 0.0)]


def draw(
    trip: Trip, fastest_s: list[float], prior: Prior, random: "np.random.Generator"
) -> tuple[list[float], list[float]]:
    """Arrivals and departures, from the trip's published start."""
    steps = _steps(trip, fastest_s, prior, random)
    # What a dwell is shorter than published, the run before it is longer.
    net_s = [
        step.published_s - step.dwell_s + (0 if after.fastest_s else after.published_s - after.dwell_s)
        for step, after in zip(steps, [*steps[1:], steps[-1]], strict=True)
        if step.fastest_s
    ]
    pace = pace_of(net_s, fastest_s)
    offsets_s = [0.0] * (len(steps) + 1)
    if prior.rounding.step_s:
        offsets_s = _offsets_s([_weights(step, pace, prior) for step in steps], trip.departures_s[0], prior, random)
    arrivals_s, departures_s, published_s = [offsets_s[0]], [offsets_s[0]], 0.0
    for step, offset_s in zip(steps, offsets_s[1:], strict=True):
        published_s += step.published_s
        end_s = published_s + offset_s
        if not step.fastest_s:
            departures_s[-1] = max(end_s, arrivals_s[-1])
            continue
        gap_s = max(end_s - departures_s[-1], 1.0)
        stands_s = min(step.dwell_s, gap_s - 1)
        if step.hidden and step.dwell_s:
            stands_s = max(min(step.dwell_s, gap_s - step.fastest_s), min(step.least_dwell_s, gap_s // 2))
            stands_s = max(stands_s, gap_s - round(_SLOWEST * pace * step.fastest_s))
        departures_s.append(departures_s[-1] + gap_s)
        arrivals_s.append(departures_s[-1] - stands_s)
    return arrivals_s, departures_s


def _weights(step: _Step, pace: float, prior: Prior) -> np.ndarray:
    """How likely the step is to differ from its published length by each number of seconds that rounding allows.

    The tails are heavy, since a timetable may hide a long wait anywhere.
    """
    takes_s = step.published_s + np.arange(1 - prior.rounding.step_s, prior.rounding.step_s)
    usual_s = pace * step.fastest_s + step.dwell_s
    spread_s = 4 + 0.06 * usual_s if step.fastest_s else 5 if prior.likely_dwells_s else 15
    log = -2.5 * (_FIRMNESS if prior.firm else 1) * np.log1p(((takes_s - usual_s) / spread_s) ** 2 / 4)
    short_s = np.maximum(step.least_s - takes_s, 0)
    log -= 25 * (short_s > 0) + 250 * (short_s / step.least_s) ** 2
    # No weight is zero, so that some path always remains.
    return np.exp(np.where(takes_s < 2, -690, np.maximum(log - log.max(), -300)))


def _offsets_s(weights: list[np.ndarray], start_s: float, prior: Prior, random: "np.random.Generator") -> list[float]:
    """The seconds to add to each published time."""
    step_s = prior.rounding.step_s
    offsets_s = np.arange(step_s) - step_s // 2
    beliefs = [(start_s + offsets_s >= 0) + prior.firm * _ROUND_START * step_s * (offsets_s == 0.0).astype(float)]
    for weight in weights:
        belief = np.convolve(beliefs[-1], weight, "valid")
        beliefs.append(belief / belief.max())
    chances = random.random(len(beliefs))

    def pick(odds: np.ndarray, chance: float) -> int:
        total = odds.cumsum()
        return int(total.searchsorted((1 - chance) * total[-1]))

    picks = [pick(beliefs[-1], chances[-1])]
    for index in reversed(range(len(weights))):
        reaching = weights[index][picks[-1] : picks[-1] + step_s][::-1]
        picks.append(pick(beliefs[index] * reaching, chances[index]))
    return offsets_s[picks[::-1]].astype(float).tolist()
