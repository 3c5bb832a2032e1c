"""Plausible seconds and dwells for timetables that publish neither.

A whole-minute time stands for any second within half a minute of it. Of all the ways to choose those seconds, the
likely ones give each run a like share of the trip's reserve, and none asks more than the train can do. That makes a
trip a Markov chain, from which one path is drawn by filtering forwards and sampling backwards.
"""

import math
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from operator import eq
from statistics import median_low
from typing import NamedTuple

import numpy as np

from ectplus.inputs.timetable.running import fastest_run_s
from ectplus.railway.line import Line
from ectplus.railway.timetable import Trip
from ectplus.railway.train import Train

ROUNDING_S = 30
SHORTEST_DWELL_S = 10
"""Assumed: a supplied dwell shrinks to this before a run becomes too fast for the train."""
_DWELL_SPREAD = 0.25
_SLOWEST = 1.5
"""Assumed: a run that would take longer than this, relative to the trip's usual pace, ends in a wait at the stop."""
_LONG_WAIT_S = 120
_OFFSETS_S = np.arange(-ROUNDING_S, ROUNDING_S)
_SHIFTS_S = np.arange(1 - 2 * ROUNDING_S, 2 * ROUNDING_S)


class _Step(NamedTuple):
    """From one published time to the next: a run, a dwell, or a run and the dwell that the timetable leaves out."""

    published_s: float
    fastest_s: float
    """Of its run; 0 if it has none."""
    dwell_s: float
    """What it should leave for a dwell."""

    @property
    def least_s(self) -> float:
        return self.fastest_s + min(self.dwell_s, SHORTEST_DWELL_S)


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

    Trips with the same stops and published running times get the same seconds, as in a real timetable. A draw for each
    trip would average out over the day, and hide how much the answer depends on it.
    """

    @cache
    def fastest_s(start: str, end: str) -> float:
        return math.ceil(fastest_run_s(train, line, start, end))

    drawn: dict[str, tuple[list[float], list[float]]] = {}
    counts: Counter[str] = Counter()
    result = []
    for trip, rounded in zip(trips, in_whole_minutes(trips), strict=True):
        missing = sum(map(eq, trip.arrivals_s[1:-1], trip.departures_s[1:-1]))
        instant = sum(run_s <= 0 for run_s in _runs_s(trip))
        if not (rounded or instant or (missing and dwell_s)):
            result.append(trip)
            continue
        start_s, fastest = trip.departures_s[0], [fastest_s(*pair) for pair in pairwise(trip.stops)]
        times = [float(time_s - start_s) for time_s in (*trip.arrivals_s, *trip.departures_s)]
        key = repr((trip.stops, times, rounded, start_s < ROUNDING_S))
        if key not in drawn:
            random = np.random.default_rng([seed % 2**64, zlib.crc32(key.encode(errors="replace"))])
            drawn[key] = _draw(trip, fastest, dwell_s, rounded or instant > 0, random)
        arrivals_s, departures_s = (tuple(start_s + time_s for time_s in times) for times in drawn[key])
        result.append(replace(trip, arrivals_s=arrivals_s, departures_s=departures_s))
        tight = sum(run_s < least_s for run_s, least_s in zip(_runs_s(result[-1]), fastest, strict=True))
        counts.update(rounded=rounded, missing=missing if dwell_s else 0, instant=instant, tight=tight)
    return result, _notes(counts, dwell_s)


def in_whole_minutes(trips: Sequence[Trip]) -> list[bool]:
    """Which trips have rounded times. Among trips with seconds, a short one may hit whole minutes by chance."""
    whole = [all(time_s % 60 == 0 for time_s in (*trip.arrivals_s, *trip.departures_s)) for trip in trips]
    usual = 2 * sum(whole) > len(whole)
    return [each and (usual or len(trip.stops) > 5) for each, trip in zip(whole, trips, strict=True)]


def longest_runs_s(trip: Trip, fastest_s: list[float]) -> list[float]:
    """For each run, the time beyond which it would end in a wait, were no dwell published."""
    pace = _pace(_runs_s(trip), fastest_s)
    return [_SLOWEST * pace * each for each in fastest_s]


def _pace(runs_s: list[float], fastest_s: list[float]) -> float:
    """A trip's running time over the shortest possible. Runs that seem to hide a long wait do not count."""
    runs = list(zip(runs_s, fastest_s, strict=True))
    usual = max(1.0, median_low(run_s / least_s for run_s, least_s in runs))
    plain = [(run_s, least_s) for run_s, least_s in runs if run_s <= _SLOWEST * usual * least_s + _LONG_WAIT_S]
    return max(1.0, sum(run_s for run_s, _ in plain) / sum(least_s for _, least_s in plain))


def _runs_s(trip: Trip) -> list[float]:
    return [arrival - departure for departure, arrival in zip(trip.departures_s, trip.arrivals_s[1:], strict=False)]


def _steps(trip: Trip, fastest_s: list[float], dwell_s: float, random: "np.random.Generator") -> list[_Step]:
    """Where a stop has one time, it is the departure."""
    dwells_s = (dwell_s * random.uniform(1 - _DWELL_SPREAD, 1 + _DWELL_SPREAD, len(trip.stops))).round().tolist()
    steps = []
    for call, run_s in enumerate(_runs_s(trip), 1):
        stands_s = trip.departures_s[call] - trip.arrivals_s[call]
        hidden = stands_s == 0 and call < len(trip.stops) - 1
        steps.append(_Step(run_s, fastest_s[call - 1], dwells_s[call] if hidden else 0.0))
        if stands_s > 0:
            steps.append(_Step(stands_s, 0.0, SHORTEST_DWELL_S))
    return steps


def _draw(
    trip: Trip, fastest_s: list[float], dwell_s: float, rounded: bool, random: "np.random.Generator"
) -> tuple[list[float], list[float]]:
    """Arrivals and departures, from the trip's published start."""
    steps = _steps(trip, fastest_s, dwell_s, random)
    pace = _pace([step.published_s - step.dwell_s for step in steps if step.fastest_s], fastest_s)
    offsets_s = _offsets_s(steps, pace, -trip.departures_s[0], random) if rounded else [0.0] * (len(steps) + 1)
    arrivals_s, departures_s, published_s = [offsets_s[0]], [offsets_s[0]], 0.0
    for step, offset_s in zip(steps, offsets_s[1:], strict=True):
        published_s += step.published_s
        end_s = published_s + offset_s
        if not step.fastest_s:
            departures_s[-1] = max(end_s, arrivals_s[-1])
            continue
        gap_s = max(end_s - departures_s[-1], 1.0)
        stands_s = 0.0
        if step.dwell_s:
            stands_s = max(min(step.dwell_s, gap_s - step.fastest_s), min(step.dwell_s, SHORTEST_DWELL_S, gap_s // 2))
            stands_s = max(stands_s, gap_s - round(_SLOWEST * pace * step.fastest_s))
        departures_s.append(departures_s[-1] + gap_s)
        arrivals_s.append(departures_s[-1] - stands_s)
    return arrivals_s, departures_s


def _weights(step: _Step, pace: float) -> np.ndarray:
    """How likely the step is to differ from its published length by each of `_SHIFTS_S`.

    The tails are heavy, since a timetable may hide a long wait anywhere.
    """
    takes_s = step.published_s + _SHIFTS_S
    usual_s = pace * step.fastest_s + step.dwell_s if step.fastest_s else step.published_s
    spread_s = 4 + 0.06 * usual_s if step.fastest_s else 15
    log = -2.5 * np.log1p(((takes_s - usual_s) / spread_s) ** 2 / 4)
    short_s = np.maximum(step.least_s - takes_s, 0)
    log -= 25 * (short_s > 0) + 250 * (short_s / step.least_s) ** 2
    # No weight is zero, so that some path always remains.
    return np.exp(np.where(takes_s < 2, -690, np.maximum(log - log.max(), -300)))


def _offsets_s(steps: list[_Step], pace: float, earliest_s: float, random: "np.random.Generator") -> list[float]:
    """The seconds to add to each published time."""
    weights = [_weights(step, pace) for step in steps]
    beliefs = [(earliest_s <= _OFFSETS_S).astype(float)]
    for weight in weights:
        belief = np.convolve(beliefs[-1], weight, "valid")
        beliefs.append(belief / belief.max())
    chances = random.random(len(beliefs))

    def pick(odds: np.ndarray, chance: float) -> int:
        total = odds.cumsum()
        return int(total.searchsorted((1 - chance) * total[-1]))

    picks = [pick(beliefs[-1], chances[-1])]
    for index in reversed(range(len(steps))):
        reaching = weights[index][picks[-1] : picks[-1] + len(_OFFSETS_S)][::-1]
        picks.append(pick(beliefs[index] * reaching, chances[index]))
    return _OFFSETS_S[picks[::-1]].astype(float).tolist()


def _notes(counts: Counter[str], dwell_s: float) -> list[str]:
    texts = {
        "rounded": f"Trips in whole minutes, whose seconds were reconstructed within {ROUNDING_S} s of each time",
        "missing": f"Calls without a dwell, which were given about {dwell_s:g} s before their departure",
        "instant": "Runs published as taking no time, which were given some by moving the times around them",
        "tight": "Reconstructed runs that still look too fast for the train and the speed limits",
    }
    notes = [f"{text}: {counts[key]:,}." for key, text in texts.items() if counts[key]]
    if counts["rounded"] or counts["missing"]:
        notes.append(
            "Reconstructed times are one plausible guess, and seconds decide which trains exchange energy. "
            "Sweep over seed to see how much the answer depends on them."
        )
    return notes
