"""Moving a day's times a little, so that every run can be made and no train meets a red signal.

Each demand says that one time is at least so much after another. Meeting them all by only delaying times gives one
timetable, and by only advancing them another; the mean of the two meets them too, and has the smallest largest move
(isotonic regression in the maximum norm). Headways are added as conflicts show, until none is left.

Times are one array for the day, in which run `r` leaves at `2 r` and arrives at `2 r + 1`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ectplus.railway.line import Line
from ectplus.railway.timetable import Trip
from ectplus.railway.train import Train
from ectplus.timetabling.headways import Conflicts
from ectplus.timetabling.occupation import Blocking
from ectplus.timetabling.seconds import SHORTEST_DWELL_S

_BOOKINGS, _ROUNDS = 3, 12
_RESERVE, _USUAL_DWELL_S = 1.05, 20
"""Assumed: a train that is pushed makes it up out of what its runs and dwells have beyond these."""
_APART_S = 1e6
"""Longer than any day, so that one trip's last time never pushes the next trip's first."""
_COUPLED_S = 120


class _Demands(NamedTuple):
    """Each of the `later` times is at least its gap after the `earlier` one."""

    earlier: np.ndarray
    later: np.ndarray
    gaps_s: np.ndarray


def spaced(
    published: Sequence[Trip],
    drawn: list[Trip],
    steps_s: list[int],
    line: Line,
    train: Train,
    fastest: Mapping[tuple[str, ...], list[float]],
    leeway_s: float,
    notes: list[str],
) -> list[Trip]:
    """The `drawn` trips, within their rounding where that is enough and always within `leeway_s`. Adds to `notes`."""
    given_s, drawn_s = _times_s(published), _times_s(drawn)
    firsts = list(accumulate((2 * len(trip.stops) - 2 for trip in drawn), initial=0))
    half_s = np.repeat(steps_s, np.diff(firsts)) / 2
    # An arrival that was put before a supplied dwell or wait may move as far from where it was put.
    supplied_s = np.zeros(len(given_s))
    supplied_s[1:-1:2] = np.maximum(np.diff(drawn_s - given_s)[1::2], 0)
    supplied_s[np.subtract(firsts[1:], 1)] = 0
    least_s, easy_s = _chain_gaps_s(drawn_s, firsts, [each for trip in drawn for each in fastest[trip.stops]])

    def within(reach_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.clip(np.ceil(given_s - supplied_s - reach_s), 0, drawn_s), np.maximum(given_s + reach_s // 1, drawn_s)

    ties, towed = _couplings(drawn, firsts)
    rounded_s, furthest_s = within(half_s), within(np.maximum(half_s, leeway_s))
    settled = partial(_settled, chains_s=(least_s, easy_s), rounded_s=rounded_s, most_s=4 * leeway_s)
    times_s = _parted(settled(drawn_s, ties), ties, settled, Blocking(drawn, line, train, towed), drawn, leeway_s)
    orderly_s = np.where(least_s < 0, least_s, np.arange(1, len(least_s) + 1) % 2)
    times_s = _along(np.clip(times_s, *furthest_s), orderly_s)
    beyond = (times_s < rounded_s[0]) | (times_s > rounded_s[1])
    notes += _notes(times_s != drawn_s, beyond[::2], np.abs(times_s - given_s)[::2], leeway_s)
    return [
        trip
        if np.array_equal(times_s[start:end], drawn_s[start:end])
        else _with_times(trip, times_s[start:end].tolist())
        for trip, (start, end) in zip(drawn, pairwise(firsts), strict=True)
    ]


def _parted(
    times_s: np.ndarray,
    ties: _Demands,
    settled: Callable[[np.ndarray, _Demands], np.ndarray],
    blocking: Blocking,
    trips: list[Trip],
    leeway_s: float,
) -> np.ndarray:
    """Times without conflicts. Which of several tracks a run takes depends on the times, so that is done over."""
    lanes = None
    for _ in range(_BOOKINGS):
        if lanes == (lanes := blocking.lanes(times_s)):
            break
        conflicts = Conflicts(blocking, blocking.holds(lanes), trips, times_s, 2 * leeway_s)
        for _ in range(_ROUNDS):
            if not (found := conflicts.demands(times_s)):
                break
            times_s = settled(times_s, _Demands(*map(np.concatenate, zip(ties, found, strict=True))))
    return times_s


def _times_s(trips: Sequence[Trip]) -> np.ndarray:
    runs = (run for trip in trips for run in zip(trip.departures_s, trip.arrivals_s[1:], strict=False))
    return np.array(list(runs), float).ravel()


def _with_times(trip: Trip, times_s: list[float]) -> Trip:
    return replace(trip, arrivals_s=(times_s[0], *times_s[1::2]), departures_s=(*times_s[::2], times_s[-1]))


def _chain_gaps_s(drawn_s: np.ndarray, firsts: list[int], fastest_s: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """From each time to the next of its trip: the least that is possible, and the least that is comfortable."""
    has_s = np.diff(drawn_s)
    least_s, easy_s = np.minimum(has_s, SHORTEST_DWELL_S), np.minimum(has_s, _USUAL_DWELL_S)
    least_s[1::2] = np.where(has_s[1::2] > 0, np.maximum(least_s[1::2], SHORTEST_DWELL_S), 0)
    least_s[::2], ample_s = fastest_s, np.ceil(_RESERVE * np.array(fastest_s))
    easy_s[::2] = np.clip(has_s[::2], least_s[::2], np.maximum(ample_s, np.floor(0.9 * has_s[::2])))
    easy_s = np.maximum(easy_s, least_s)
    ends = np.array(firsts[1:-1], int) - 1
    least_s[ends] = easy_s[ends] = -_APART_S
    return least_s, easy_s


def _couplings(trips: list[Trip], firsts: list[int]) -> tuple[_Demands, np.ndarray]:
    """Demands that give a portion the times of its leader, and the runs on which it has one."""
    numbers = {trip.name: number for number, trip in enumerate(trips)}
    pairs = []
    for number, trip in enumerate(trips):
        if (lead := numbers.get(trip.coupled_to, number)) != number:
            ahead = list(enumerate(zip(pairwise(trips[lead].stops), trips[lead].departures_s, strict=False)))
            pairs += [
                (firsts[number] + 2 * run + end, firsts[lead] + 2 * other + end)
                for run, stops in enumerate(pairwise(trip.stops))
                for other, (same, leaves_s) in ahead
                if same == stops and abs(leaves_s - trip.departures_s[run]) <= _COUPLED_S
                for end in (0, 1)
            ]
    own, led = np.array(pairs, int).reshape(-1, 2).T
    towed = np.zeros(firsts[-1] // 2, bool)
    towed[np.maximum(own, led)[np.isin(led, own)] // 2] = towed[own[~np.isin(led, own)] // 2] = True
    return _Demands(np.r_[own, led], np.r_[led, own], np.zeros(2 * len(own))), towed


def _settled(
    times_s: np.ndarray,
    demands: _Demands,
    chains_s: tuple[np.ndarray, np.ndarray],
    rounded_s: tuple[np.ndarray, np.ndarray],
    most_s: float,
) -> np.ndarray:
    """Times that meet the demands in comfort, drawn back into their rounding as far as the train's best allows.

    The median of three timetables that meet a demand meets it too.
    """
    least_s, easy_s = chains_s
    middle_s = (_delayed(times_s, easy_s, demands, most_s) + _advanced(times_s, easy_s, demands, most_s)) // 2
    low_s, high_s = _delayed(rounded_s[0], least_s, demands, most_s), _advanced(rounded_s[1], least_s, demands, most_s)
    return np.clip(middle_s, np.minimum(low_s, high_s), np.maximum(low_s, high_s))


def _along(times_s: np.ndarray, gaps_s: np.ndarray) -> np.ndarray:
    """The earliest times, no earlier than these, of which each is its gap after the one before."""
    gone_s = np.r_[0, gaps_s.cumsum()]
    return np.maximum.accumulate(times_s - gone_s) + gone_s


def _delayed(times_s: np.ndarray, gaps_s: np.ndarray, demands: _Demands, most_s: float) -> np.ndarray:
    """The same under further demands. Those that contradict each other would never end, but for `most_s`."""
    latest_s = times_s + most_s
    for _ in range(100):
        times_s = np.minimum(_along(times_s, gaps_s), latest_s)
        needs_s = np.minimum(times_s[demands.earlier] + demands.gaps_s, latest_s[demands.later])
        if not (short := needs_s > times_s[demands.later]).any():
            break
        np.maximum.at(times_s, demands.later[short], needs_s[short])
    return times_s


def _advanced(times_s: np.ndarray, gaps_s: np.ndarray, demands: _Demands, most_s: float) -> np.ndarray:
    last = len(times_s) - 1
    mirrored = _Demands(last - demands.later, last - demands.earlier, demands.gaps_s)
    return -_delayed(-times_s[::-1], gaps_s[::-1], mirrored, most_s)[::-1]


def _notes(moved: np.ndarray, beyond: np.ndarray, off_s: np.ndarray, leeway_s: float) -> list[str]:
    if not moved.any():
        return []
    note = f"Times that were moved so that every run can be made and trains keep a headway: {moved.sum():,}."
    if beyond.any():
        note += (
            f" That takes {beyond.sum():,} of {len(beyond):,} departures further from the published time than rounding "
            f"explains, {off_s[beyond].mean():.0f} s on average and at most {off_s.max():.0f} s; "
            f"timetable.leeway_s allows {leeway_s:g}."
        )
    return [note]
