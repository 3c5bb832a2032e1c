"""Annealing: one trip at a time takes its cheapest shifts and ways of driving, given all the others."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ectplus.optimise.network.menu import FULL_SCALE
from ectplus.optimise.retiming.costs import enter, quote, space_for
from ectplus.optimise.retiming.paths import Chain, cheapest, place
from ectplus.optimise.retiming.problem import ARRIVAL, BAND, DEPARTURE, LATENESS, Day, Lateness, Limits

FIRST_HEAT_S = 0.3
"""The first temperature, in seconds of a train's full power."""
COLD_SHARE = 0.2
"""Of the passes, those at the end that add no noise."""
STRIDE_S = 8
"""How much a run's time may change in one pass."""
HURRY_S = 24
"""A run that has lost more than this is costed without regard to other trains."""
SHIFT_COST_S = 0.001
"""What a second of shift costs, in seconds of full power: just enough that no call moves for nothing."""
DWELL_COST_S = 0.004


class _Group(NamedTuple):
    """Trips that move together."""

    firsts: list[int]
    """The first run of each."""
    calls: np.ndarray
    """A row for each."""
    gaps: np.ndarray
    places: np.ndarray
    """Where the two events of each of its gaps are within a trip, or -1 if they are another group's."""


class Search:
    """`trips` are ranges of the day's runs, and each of `groups` lists trips that keep the same shifts."""

    def __init__(
        self,
        day: Day,
        limits: Limits,
        trips: Sequence[range],
        groups: Sequence[Sequence[int]],
        lateness: Lateness,
        random: np.random.Generator,
    ) -> None:
        self._day, self._limits, self._lateness, self._random = day, limits, lateness, random
        self.shifts = np.zeros((len(day.runs) + len(trips), 2), np.int64)
        """By call and event."""
        self._groups = _grouped(trips, groups, limits.gaps)
        self._hurry_s = HURRY_S * any(lateness)
        self._space = space_for(day, BAND * (1 + any(lateness)))
        self._ready = [_after_carrying(mean_s, LATENESS if any(lateness) else 1) for mean_s in lateness]

    def anneal(self, passes: int, on_pass: Callable[[float], None]) -> None:
        hot = round(passes * (1 - COLD_SHARE))
        for done in range(passes):
            for group in self._groups:
                self._move(group, FIRST_HEAT_S * FULL_SCALE * max(1 - done / hot, 0) * len(group.firsts) ** 0.5)
            on_pass((done + 1) / passes)

    def _move(self, group: _Group, heat: float) -> None:
        now, runs = self.shifts[group.calls[0]], group.calls.shape[1] - 1
        lowest, highest = self._bounds(group)
        bases = np.clip((now.sum(axis=1) + 2 - BAND) // 2, None, highest.max(axis=1) + 1 - BAND)
        bases = np.maximum(bases, lowest.min(axis=1))
        indices = np.add.outer(group.firsts, np.arange(runs))
        members, gained = self._day.runs[indices], now[1:, ARRIVAL] - now[:-1, DEPARTURE]
        least = np.maximum(gained - STRIDE_S, -members["may_lose"].min(axis=0))
        gains = np.column_stack((least, np.minimum(gained + STRIDE_S, members["may_gain"].min(axis=0))))
        costs, options = self._tables(runs)
        for first in group.firsts:
            enter(self._day, first, first + runs, -1)
            quote(self._day, first, bases, gains - (self._hurry_s, 0), self._space, costs, options)
            if len(group.firsts) > 1:
                enter(self._day, first, first + runs, 1)
        extras = self._extras(bases, lowest, highest, heat, len(group.firsts))
        chain = Chain(bases, extras, gains, members["spare"].min(axis=0), self._chances(indices), costs)
        cheapest(chain, np.empty((runs + 2, BAND)), np.zeros((runs + 1, BAND), np.int64), now)
        self.shifts[group.calls] = now
        gained = now[1:, ARRIVAL] - now[:-1, DEPARTURE]
        for first in group.firsts:
            if len(group.firsts) > 1:
                enter(self._day, first, first + runs, -1)
                quote(self._day, first, bases, gained[:, None] - (self._hurry_s, 0), self._space, costs, options)
            place(self._day, first, bases, now, options, self._delays(runs))
            enter(self._day, first, first + runs, 1)

    def _tables(self, runs: int) -> tuple[np.ndarray, np.ndarray]:
        shape = (runs, BAND + len(self._ready[0]), BAND)
        return np.zeros(shape), np.empty(shape, np.int32)

    def _bounds(self, group: _Group) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest shift of each event. Two events that both move share the room between them."""
        lowest = self._limits.lowest[group.calls].max(axis=0)
        highest = self._limits.highest[group.calls].min(axis=0)
        earlier, later = self.shifts.ravel()[group.gaps[:, :2]].T
        room, ours = later - earlier + group.gaps[:, 2], group.places >= 0
        room = np.where(ours.all(axis=1), room // 2, room)
        np.minimum.at(highest.ravel(), group.places[ours[:, 0], 0], (earlier + room)[ours[:, 0]])
        np.maximum.at(lowest.ravel(), group.places[ours[:, 1], 1], (later - room)[ours[:, 1]])
        return lowest, highest

    def _extras(self, bases: np.ndarray, lowest: np.ndarray, highest: np.ndarray, heat: float, trips: int) -> np.ndarray:
        """Gumbel noise makes the cheapest path a step of annealing (Papandreou and Yuille, 2011)."""
        shifts = bases[:, None, None] + np.arange(BAND)
        extras = SHIFT_COST_S * np.abs(shifts) / 2 + DWELL_COST_S * shifts * np.array([[-1], [1]])
        extras[-1, ARRIVAL] += DWELL_COST_S * shifts[-1, 0]
        extras = trips * FULL_SCALE * extras
        extras[:, DEPARTURE] -= heat * self._random.gumbel(size=(len(bases), BAND)).round(4)
        return np.where((lowest[..., None] <= shifts) & (shifts <= highest[..., None]), extras, np.inf)

    def _chances(self, indices: np.ndarray) -> np.ndarray:
        """When each run is ready: after what the sample days carried over to it, and a delay of its own."""
        first, further = self._ready
        carried = np.minimum(self._day.carried[indices], len(further) - 1)
        return np.vstack((first[0], further[carried[:, 1:]].mean(axis=(0, 2))))

    def _delays(self, runs: int) -> np.ndarray:
        """By run and sample day, with one from each equal slice of the distribution (a Latin hypercube)."""
        samples = len(self._day.demand)
        slices = self._random.permuted(np.tile(np.arange(samples), (runs, 1)), axis=1)
        means_s = np.array([self._lateness.departure_s] + [self._lateness.dwell_s] * (runs - 1))
        return (-np.log1p(-(slices + 0.5) / samples) * means_s[:, None]).round().astype(np.int64)


def _after_carrying(mean_s: float, size: int) -> np.ndarray:
    """Row c has the chances of c seconds plus an exponential delay, rounded. The last column takes all beyond it."""
    excess = np.arange(size) - np.arange(size)[:, None] - 0.5
    beyond = np.exp(-np.maximum(excess, 0) / max(mean_s, 1e-3)).round(9)
    return -np.diff(beyond, axis=1, append=0.0)


def _grouped(trips: Sequence[range], groups: Sequence[Sequence[int]], gaps: np.ndarray) -> list[_Group]:
    calls = [np.array([np.arange(trips[i].start, trips[i].stop + 1) + i for i in group]) for group in groups]
    owners, places = np.zeros((2, sum(each.size for each in calls), 2), np.int64)
    for owner, each in enumerate(calls):
        owners[each], places[each] = owner, np.arange(2 * each.shape[1]).reshape(-1, 2)
    owners, places = owners.ravel()[gaps[:, :2]], places.ravel()[gaps[:, :2]]
    # The same event of two trips in one group moves as one, so that their gap stays as it is.
    binding = (owners[:, 0] != owners[:, 1]) | (places[:, 0] != places[:, 1])
    found = []
    for owner, group in enumerate(groups):
        rows = np.flatnonzero(binding & (owners == owner).any(axis=1))
        ours = np.where(owners[rows] == owner, places[rows], -1)
        found.append(_Group([trips[i].start for i in group], calls[owner], gaps[rows], ours))
    return found
