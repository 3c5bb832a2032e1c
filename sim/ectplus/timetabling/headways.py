"""Which of two trains in conflict goes first, and how far apart their times must then be."""

from typing import NamedTuple

import numpy as np

from ectplus.timetabling.conflicts import conflicts_in
from ectplus.timetabling.occupation import BlockingTimes, Holds, Occupation

_CLEAR_S = 2
"""Assumed: holds closer than this conflict, since a block is given up only at the end of a step of the simulation."""
_MARGIN_S = 5
"""Assumed: holds that conflict are parted by this much."""
_DECISIVE_S = 60
"""Assumed: a train that leads another by this much is meant to go first there, whatever their order elsewhere."""
_NEAR_S = 20
"""Holds that are this close may come into conflict as times move, so their order is kept too."""


class Demands(NamedTuple):
    """Each of the `later` times is at least its gap after the `earlier` one. Times are named by their places."""

    earlier: np.ndarray
    later: np.ndarray
    gaps_s: np.ndarray


class _CommonWay(NamedTuple):
    """The blocks that two trains use one after the other, as offsets from their holds on one of them."""

    whole: np.ndarray
    one_track: np.ndarray
    """The part around that block on which neither can pass the other."""


class Headways:
    """Gathers pairs of holds, the leader's and the follower's, that must stay apart."""

    def __init__(self, occupation: Occupation, holds: Holds, times_s: np.ndarray, most_s: float) -> None:
        """Trains keep the order that they have at `times_s`. An overlap over `most_s` is left to the signals."""
        self._occupation = occupation
        self._holds = holds
        self._most_s = most_s
        self._meant_s = occupation.timed(holds, times_s).begins.times_s
        self._firsts = holds.workings.searchsorted(np.arange(len(occupation.workings) + 1))
        self._pairs = np.zeros((0, 2), int)
        self._hopeless: set[tuple[int, int]] = set()

    def demands(self, times_s: np.ndarray) -> Demands | None:
        """What parts all pairs that have been found so far, or None if these times have no conflict left to part."""
        table = self._occupation.timed(self._holds, times_s)
        conflicts = conflicts_in(table, self._occupation.workings, _CLEAR_S)
        done: set[tuple[int, int]] = set()
        found = [
            self._ordered(*pair, table, done)
            for pair in zip(conflicts.leaders.tolist(), conflicts.followers.tolist(), strict=True)
            if pair not in done and pair not in self._hopeless
        ]
        if not sum(map(len, found)):
            return None
        self._pairs = np.unique(np.concatenate([self._pairs, *found]), axis=0)
        leaders, followers = self._pairs.T
        earlier = table.ends.events[leaders]
        later = table.begins.events[followers]
        free_s = table.begins.times_s[followers] - table.ends.times_s[leaders]
        wanted_s = np.where(free_s < _CLEAR_S, _MARGIN_S, np.minimum(free_s, _MARGIN_S))
        return Demands(earlier, later, np.ceil(times_s[later] - times_s[earlier] + wanted_s - free_s))

    def _ordered(self, one: int, other: int, table: BlockingTimes, done: set[tuple[int, int]]) -> np.ndarray:
        """Pairs for the blocks on which the two cannot pass each other, and are close. Adds those to `done`."""
        way = self._common_way(one, other)
        leader, follower = (one, other) if self._goes_first(one, other, way) else (other, one)
        overlaps_s = table.ends.times_s[leader + way.one_track] - table.begins.times_s[follower + way.one_track]
        if overlaps_s.max() > self._most_s:
            self._hopeless.add((one, other))
            return np.zeros((0, 2), int)
        near = way.one_track[overlaps_s > -_NEAR_S]
        done.update((one + offset, other + offset) for offset in near.tolist())
        return np.c_[leader + near, follower + near]

    def _goes_first(self, one: int, other: int, way: _CommonWay) -> bool:
        """Whether the train of `one` is meant to lead. At a stop with several platforms it does, as it is there."""
        if self._holds.tracks[one] > 1:
            return True
        lead_s = (self._meant_s[other + way.one_track] - self._meant_s[one + way.one_track]).mean()
        if abs(lead_s) < _DECISIVE_S:
            lead_s = (self._meant_s[other + way.whole] - self._meant_s[one + way.whole]).mean()
        return bool(lead_s > 0) if lead_s else one < other

    def _common_way(self, one: int, other: int) -> _CommonWay:
        holds = self._holds
        first = holds.workings[one]
        second = holds.workings[other]
        back = min(one - self._firsts[first], other - self._firsts[second])
        onward = min(self._firsts[first + 1] - one, self._firsts[second + 1] - other)
        offsets = np.arange(-back, onward)
        same = (holds.blocks[one + offsets] == holds.blocks[other + offsets]) & (holds.sides[one + offsets] == 0)

        def around(kept: np.ndarray) -> np.ndarray:
            """The unbroken row of `kept` offsets that holds 0, or else 0 alone."""
            rows = (~kept).cumsum()
            return offsets[kept & (rows == rows[back])] if kept[back] else offsets[back : back + 1]

        return _CommonWay(around(same), around(same & (holds.tracks[one + offsets] == 1)))
