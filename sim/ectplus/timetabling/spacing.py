"""Moving a day's times a little, so that every run can be made and no train meets a red signal.

Each demand says that one time is at least so much after another. Meeting them all by only delaying times gives one
timetable, and by only advancing them another; the mean of the two meets them too, and has the smallest largest move
(isotonic regression in the maximum norm). Headways are added as conflicts show, until none is left.

Times are one array for the day, in which run `r` leaves at `2 r` and arrives at `2 r + 1`.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from ectplus.railway.timetable import Trip
from ectplus.timetabling.headways import Demands, Headways
from ectplus.timetabling.occupation import Occupation, times_of
from ectplus.timetabling.portions import Call, towed_runs
from ectplus.timetabling.seconds import SHORTEST_DWELL_S

_BOOKINGS = 3
_ROUNDS = 12
_RESERVE = 1.05
_USUAL_DWELL_S = 20
"""Assumed: a train that is pushed makes it up out of what its runs and dwells have beyond these."""
_WORTH_PARTING = 2.5
"""Fitted: two trains are moved apart if they overlap by no more than this many leeways. Each may move by one, so at
most a fifth of the overlap remains. A longer overlap is left to the signals."""
_APART_S = 1e6
"""Longer than any day, so that one trip's last time never pushes the next trip's first."""


def spaced(
    published: Sequence[Trip],
    drawn: list[Trip],
    steps_s: list[int],
    occupation: Occupation,
    fastest_s: Sequence[list[float]],
    leeway_s: float,
    notes: list[str],
) -> list[Trip]:
    """The `drawn` trips, within their rounding where that is enough and always within `leeway_s`. Adds to `notes`.

    `occupation` is that of the published trips, and `fastest_s` has the shortest time of each run of each trip.
    """
    given_s = times_of(published)
    drawn_s = times_of(drawn)
    firsts = list(accumulate((2 * len(trip.stops) - 2 for trip in drawn), initial=0))
    half_s = np.repeat(steps_s, np.diff(firsts)) / 2
    # An arrival that was put before a supplied dwell or wait may move as far from where it was put.
    supplied_s = np.zeros(len(given_s))
    supplied_s[1:-1:2] = np.maximum(np.diff(drawn_s - given_s)[1::2], 0)
    supplied_s[np.subtract(firsts[1:], 1)] = 0
    least_s, easy_s = _chain_gaps_s(drawn_s, firsts, [each for own in fastest_s for each in own])

    def within(reach_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.clip(np.ceil(given_s - supplied_s - reach_s), 0, drawn_s), np.maximum(given_s + reach_s // 1, drawn_s)

    ties = _ties(towed_runs(published), firsts)
    rounded_s = within(half_s)
    furthest_s = within(np.maximum(half_s, leeway_s))
    settled = partial(_settled, chains_s=(least_s, easy_s), rounded_s=rounded_s, most_s=4 * leeway_s)
    times_s = _parted(settled(drawn_s, ties), ties, settled, occupation, firsts, leeway_s)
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
    ties: Demands,
    settled: Callable[[np.ndarray, Demands], np.ndarray],
    occupation: Occupation,
    firsts: list[int],
    leeway_s: float,
) -> np.ndarray:
    """Times without conflicts. Which of several tracks a run takes depends on the times, so that is done over."""
    events = _leading_events(occupation, firsts)
    booked = None
    for _ in range(_BOOKINGS):
        lanes = occupation.lanes(times_s[events])
        if lanes == booked:
            break
        booked = lanes
        headways = Headways(occupation, occupation.holds(lanes), times_s[events], _WORTH_PARTING * leeway_s)
        for _ in range(_ROUNDS):
            found = headways.demands(times_s[events])
            if not found:
                break
            demands = Demands(
                earlier=np.r_[ties.earlier, events[found.earlier]],
                later=np.r_[ties.later, events[found.later]],
                gaps_s=np.r_[ties.gaps_s, found.gaps_s],
            )
            times_s = settled(times_s, demands)
    return times_s


def _leading_events(occupation: Occupation, firsts: list[int]) -> np.ndarray:
    """For each time of the workings, its place among the times of the trips. A working has those of its leader."""
    events = []
    for working in occupation.workings:
        trip, call = working.origins[0]
        events.append(firsts[trip] + 2 * call + np.arange(2 * len(working.trip.stops) - 2))
    return np.concatenate(events)


def _with_times(trip: Trip, times_s: list[float]) -> Trip:
    return trip.moved_to((times_s[0], *times_s[1::2]), (*times_s[::2], times_s[-1]))


def _chain_gaps_s(drawn_s: np.ndarray, firsts: list[int], fastest_s: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """From each time to the next of its trip: the least that is possible, and the least that is comfortable.

    Runs and dwells alternate. A run needs its shortest time, and in comfort keeps its reserve and nine tenths of what
    it has. A dwell needs the shortest dwell, and in comfort keeps what it has up to the usual one.
    """
    has_s = np.diff(drawn_s)
    runs_s = has_s[::2]
    dwells_s = has_s[1::2]
    least_s = np.empty(len(has_s))
    least_s[::2] = fastest_s
    least_s[1::2] = np.where(dwells_s > 0, SHORTEST_DWELL_S, 0)
    ample_s = np.maximum(np.ceil(_RESERVE * np.array(fastest_s)), np.floor(0.9 * runs_s))
    easy_s = np.empty(len(has_s))
    easy_s[::2] = np.minimum(runs_s, ample_s)
    easy_s[1::2] = np.minimum(dwells_s, _USUAL_DWELL_S)
    easy_s = np.maximum(easy_s, least_s)
    between_trips = np.array(firsts[1:-1], int) - 1
    least_s[between_trips] = -_APART_S
    easy_s[between_trips] = -_APART_S
    return least_s, easy_s


def _ties(towed: Mapping[Call, Call], firsts: list[int]) -> Demands:
    """Demands that give a portion the times of its leader: neither is later than the other."""
    pairs = [
        (firsts[trip] + 2 * call + end, firsts[leader] + 2 * leaders_call + end)
        for (trip, call), (leader, leaders_call) in towed.items()
        for end in (0, 1)
    ]
    own, leading = np.array(pairs, int).reshape(-1, 2).T
    return Demands(np.r_[own, leading], np.r_[leading, own], np.zeros(2 * len(own)))


def _settled(
    times_s: np.ndarray,
    demands: Demands,
    chains_s: tuple[np.ndarray, np.ndarray],
    rounded_s: tuple[np.ndarray, np.ndarray],
    most_s: float,
) -> np.ndarray:
    """Times that meet the demands in comfort, drawn back into their rounding as far as the train's best allows.

    The median of three timetables that meet a demand meets it too.
    """
    least_s, easy_s = chains_s
    middle_s = (_delayed(times_s, easy_s, demands, most_s) + _advanced(times_s, easy_s, demands, most_s)) // 2
    low_s = _delayed(rounded_s[0], least_s, demands, most_s)
    high_s = _advanced(rounded_s[1], least_s, demands, most_s)
    return np.clip(middle_s, np.minimum(low_s, high_s), np.maximum(low_s, high_s))


def _along(times_s: np.ndarray, gaps_s: np.ndarray) -> np.ndarray:
    """The earliest times, no earlier than these, of which each is its gap after the one before."""
    gone_s = np.r_[0, gaps_s.cumsum()]
    return np.maximum.accumulate(times_s - gone_s) + gone_s


def _delayed(times_s: np.ndarray, gaps_s: np.ndarray, demands: Demands, most_s: float) -> np.ndarray:
    """The same under further demands. Those that contradict each other would never end, but for `most_s`."""
    latest_s = times_s + most_s
    for _ in range(100):
        times_s = np.minimum(_along(times_s, gaps_s), latest_s)
        needs_s = np.minimum(times_s[demands.earlier] + demands.gaps_s, latest_s[demands.later])
        short = needs_s > times_s[demands.later]
        if not short.any():
            break
        np.maximum.at(times_s, demands.later[short], needs_s[short])
    return times_s


def _advanced(times_s: np.ndarray, gaps_s: np.ndarray, demands: Demands, most_s: float) -> np.ndarray:
    last = len(times_s) - 1
    mirrored = Demands(last - demands.later, last - demands.earlier, demands.gaps_s)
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
