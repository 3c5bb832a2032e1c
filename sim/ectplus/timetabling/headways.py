"""Trains that want a block at the same time, and which of them goes first."""

from collections.abc import Sequence

import numpy as np

from ectplus.railway.timetable import Trip
from ectplus.timetabling.occupation import Blocking, Holds, Moments

_CLEAR_S, _MARGIN_S = 2, 5
"""Assumed: holds closer than the first conflict, as their times are only estimates, and are parted by the second."""
_DECISIVE_S = 60
_NEAR_S = 20
_DAY_S = 1e6


class Conflicts:
    """Gathers pairs of holds, the leader's and the follower's, that must stay apart."""

    def __init__(
        self, blocking: Blocking, holds: Holds, trips: Sequence[Trip], times_s: np.ndarray, most_s: float
    ) -> None:
        """Trains keep the order that they have at `times_s`. An overlap over `most_s` is left to the signals."""
        self._blocking, self._holds, self._most_s = blocking, holds, most_s
        self._meant_s = blocking.moments(holds, times_s)[0].times_s
        self._firsts = holds.trips.searchsorted(np.arange(len(trips) + 1))
        numbers = {trip.name: number for number, trip in enumerate(trips)}
        self._trains = np.array([numbers.get(trip.coupled_to, number) for number, trip in enumerate(trips)])
        self._pairs = np.zeros((0, 2), int)
        self._hopeless: set[tuple[int, int]] = set()

    def demands(self, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """The earlier times, the later times and their gaps that part all pairs so far; None if no more can be."""
        begins, ends = self._blocking.moments(self._holds, times_s)
        done = np.zeros(len(begins.times_s), bool)
        found = [
            self._ordered(one, other, begins.times_s, ends.times_s, done)
            for one, other in self._overlapping(begins, ends).tolist()
            if not done[other] and (one, other) not in self._hopeless
        ]
        if not sum(map(len, found)):
            return None
        self._pairs = np.unique(np.concatenate([self._pairs, *found]), axis=0)
        leader, follower = self._pairs.T
        earlier, later = ends.events[leader], begins.events[follower]
        free_s = begins.times_s[follower] - ends.times_s[leader]
        wanted_s = np.where(free_s < _CLEAR_S, _MARGIN_S, np.minimum(free_s, _MARGIN_S))
        return earlier, later, np.ceil(times_s[later] - times_s[earlier] + wanted_s - free_s)

    def _overlapping(self, begins: Moments, ends: Moments) -> np.ndarray:
        """Each hold that begins while its block is full, after the hold that will first make room."""
        blocks, tracks, sides, *_, trips = self._holds
        by_begin = np.argsort(blocks * _DAY_S + begins.times_s, kind="stable")
        by_end = np.argsort(blocks * _DAY_S + ends.times_s, kind="stable")
        room = tracks[by_begin]
        place = np.arange(len(room)) - room
        leaders = np.where(room == 1, by_begin[place], by_end[place % len(room)])
        leaders = np.where(leaders == by_begin, by_end[(place + 1) % len(room)], leaders)
        full = (place >= 0) & (blocks[leaders] == blocks[by_begin])
        full &= ends.times_s[leaders] + _CLEAR_S > begins.times_s[by_begin]
        full &= self._trains[trips[leaders]] != self._trains[trips[by_begin]]
        full &= sides[leaders] * sides[by_begin] <= 0
        return np.c_[leaders[full], by_begin[full]]

    def _ordered(self, one: int, other: int, begins_s: np.ndarray, ends_s: np.ndarray, done: np.ndarray) -> np.ndarray:
        """Pairs for the blocks on which the two cannot pass each other, and are close. Marks those as `done`."""
        shared, alone = self._shared(one, other)
        lead_s = (self._meant_s[other + alone] - self._meant_s[one + alone]).mean()
        if self._holds.tracks[one] > 1:
            lead_s = 1.0
        elif abs(lead_s) < _DECISIVE_S:  # too little to mean that they change places before or after
            lead_s = (self._meant_s[other + shared] - self._meant_s[one + shared]).mean()
        leader, follower = (one, other) if (lead_s, other) > (0, one) else (other, one)
        overlaps_s = ends_s[leader + alone] - begins_s[follower + alone]
        if overlaps_s.max() > self._most_s:
            self._hopeless.add((one, other))
            return np.zeros((0, 2), int)
        near = alone[overlaps_s > -_NEAR_S]
        done[other + near] = True
        return np.c_[leader + near, follower + near]

    def _shared(self, one: int, other: int) -> tuple[np.ndarray, np.ndarray]:
        """Offsets from two holds of a block: over all that the trips share in a row, and its part with one track."""
        (blocks, tracks, sides, *_, trips), firsts = self._holds, self._firsts
        first, second = trips[one], trips[other]
        back = min(one - firsts[first], other - firsts[second])
        offsets = np.arange(-back, min(firsts[first + 1] - one, firsts[second + 1] - other))
        same = (blocks[one + offsets] == blocks[other + offsets]) & (sides[one + offsets] == 0)

        def around(kept: np.ndarray) -> np.ndarray:
            stretches = (~kept).cumsum()
            return offsets[kept & (stretches == stretches[back])] if kept[back] else offsets[back : back + 1]

        return around(same), around(same & (tracks[one + offsets] == 1))
