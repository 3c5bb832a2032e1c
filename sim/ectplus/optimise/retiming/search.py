"""Annealing: one trip at a time takes its cheapest shifts and ways of driving, given all the others."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from ectplus.cores import usable_cores
from ectplus.optimise.network.options import FULL_SCALE
from ectplus.optimise.retiming.costs import enter, quote, space_for
from ectplus.optimise.retiming.groups import Group, groups_of, waves_of
from ectplus.optimise.retiming.paths import Chain, cheapest, place
from ectplus.optimise.retiming.problem import ARRIVAL, BAND, DEPARTURE, LATENESS, Day, Lateness, Limits
from ectplus.optimise.threads import MOST_THREADS
from ectplus.stages import tell_stage

FIRST_HEAT_S = 0.3
"""The first temperature, in seconds of a train's full power."""
FIRST_LOST_SHARE, FEWEST_OPTIONS = 0.05, 12
COLD_SHARE = 0.15
"""Of the passes, those at the end that add no noise."""
STRIDE_S = 8
"""How much a run's time may change in one pass."""
HURRY_S = 24
"""A run that has lost more than this is costed without regard to other trains."""
SHIFT_COST_S = 0.001
"""What a second of shift costs, in seconds of full power: just enough that no call moves for nothing."""
DWELL_COST_S = 0.004


class Pass(NamedTuple):
    """One pass over the day: its temperature, and the share of a surplus's cost that counts."""

    heat_s: float = 0.0
    lost_share: float = 1.0


class Search:
    """`trips` are ranges of the day's runs, and each of `groups` lists trips that keep the same shifts."""

    def __init__(
        self, day: Day, limits: Limits, trips: Sequence[range], groups: Sequence[Sequence[int]], lateness: Lateness
    ) -> None:
        self._day, self._limits, self._lateness = day, limits, lateness
        self.shifts = np.zeros((len(day.runs) + len(trips), 2), np.int64)
        """By call and event."""
        self._waves = waves_of(groups_of(trips, groups, limits.gaps), day.runs, limits)
        self._hurry_s, self._starts = (HURRY_S, 2 * BAND) if any(lateness) else (0, BAND)
        self._ready = [_after_carrying(mean_s, LATENESS if any(lateness) else 1) for mean_s in lateness]

    def run(self, passes: Sequence[Pass], seed: int, stage: str) -> None:
        """The draws are not those of any simulated day."""
        whole = self._day
        with ThreadPoolExecutor(min(usable_cores(), MOST_THREADS)) as pool:
            for done, (heat_s, lost_share) in enumerate(passes):
                # The less a surplus costs, the fewer ways to drive are worth their own energy.
                tried = max(ceil(lost_share**2 * whole.blocks.shape[1]), FEWEST_OPTIONS)
                day = whole._replace(lost=lost_share * whole.lost, blocks=whole.blocks[:, :tried].copy())
                move = partial(self._move, day, heat_s * FULL_SCALE, [seed, done])
                for at, wave in enumerate(self._waves):
                    tell_stage(stage, (done + at / len(self._waves)) / len(passes))
                    # At first in this thread, which may have to compile the kernels.
                    list((pool.map if done or at else map)(move, wave))

    def _move(self, day: Day, heat: float, seeds: list[int], group: Group) -> None:
        random = np.random.default_rng([*seeds, group.firsts[0]])
        now, count, many = self.shifts[group.calls[0]], group.calls.shape[1] - 1, len(group.firsts) > 1
        chain = self._chain(group, now, heat * random.gumbel(size=(len(now), BAND)).round(4))
        options, space = np.empty(chain.costs.shape, np.int32), space_for(day.runs[group.runs], self._starts)

        def lift(first: int, gains: np.ndarray) -> None:
            enter(day, first, first + count, -1)
            quote(day, first, chain.bases, gains - (self._hurry_s, 0), space, chain.costs, options)

        for first in group.firsts:
            lift(first, chain.gains)
            if many:
                enter(day, first, first + count, 1)
        cheapest(chain, np.empty((count + 2, BAND)), np.zeros((count + 1, BAND), np.int64), now)
        self.shifts[group.calls] = now
        for first in group.firsts:
            if many:
                lift(first, _gained(now)[:, None])
            place(day, first, chain.bases, now, options, self._delays(count, random))
            enter(day, first, first + count, 1)

    def _chain(self, group: Group, now: np.ndarray, noise: np.ndarray) -> Chain:
        """Gumbel noise makes the cheapest path a step of annealing (Papandreou and Yuille, 2011)."""
        (lowest, highest), runs, trips = self._bounds(group), self._day.runs[group.runs], len(group.firsts)
        bases = np.minimum((now.sum(axis=1) + 2 - BAND) // 2, highest.max(axis=1) + 1 - BAND)
        bases = np.maximum(bases, lowest.min(axis=1))
        shifts = bases[:, None, None] + np.arange(BAND)
        extras = SHIFT_COST_S * np.abs(shifts) / 2 + DWELL_COST_S * shifts * np.array([[-1], [1]])
        extras[-1, ARRIVAL] += DWELL_COST_S * shifts[-1, 0]
        extras *= trips * FULL_SCALE
        extras[:, DEPARTURE] -= noise * trips**0.5
        extras[(shifts < lowest[..., None]) | (shifts > highest[..., None])] = np.inf
        least = np.maximum(_gained(now) - STRIDE_S, -runs["may_lose"].min(axis=0))
        gains = np.column_stack((least, np.minimum(_gained(now) + STRIDE_S, runs["may_gain"].min(axis=0))))
        chances = self._chances(group.runs)
        costs = np.zeros((len(gains), BAND + chances.shape[1], BAND))
        return Chain(bases, extras, gains, runs["spare"].min(axis=0), chances, costs)

    def _bounds(self, group: Group) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest shift of each event. Two events that both move share the room between them."""
        lowest = self._limits.lowest[group.calls].max(axis=0)
        highest = self._limits.highest[group.calls].min(axis=0)
        earlier, later = self.shifts.ravel()[group.gaps[:, :2]].T
        room, ours = later - earlier + group.gaps[:, 2], group.places >= 0
        room = np.where(ours.all(axis=1), room // 2, room)
        np.minimum.at(highest.ravel(), group.places[ours[:, 0], 0], (earlier + room)[ours[:, 0]])
        np.maximum.at(lowest.ravel(), group.places[ours[:, 1], 1], (later - room)[ours[:, 1]])
        return lowest, highest

    def _chances(self, indices: np.ndarray) -> np.ndarray:
        """When each run is ready: after what the sample days carried over to it, and a delay of its own."""
        first, further = self._ready
        carried = np.minimum(self._day.carried[indices], len(further) - 1)
        return np.vstack((first[0], further[carried[:, 1:]].mean(axis=(0, 2))))

    def _delays(self, runs: int, random: np.random.Generator) -> np.ndarray:
        """By run and sample day, with one from each equal slice of the distribution (a Latin hypercube)."""
        samples = len(self._day.demand)
        slices = random.permuted(np.tile(np.arange(samples), (runs, 1)), axis=1)
        means_s = np.array([self._lateness.departure_s] + [self._lateness.dwell_s] * (runs - 1))
        return (-np.log1p(-(slices + 0.5) / samples) * means_s[:, None]).round().astype(np.int64)


def cooling(passes: int) -> list[Pass]:
    """The temperature falls, and a surplus comes to cost all that it should.

    So trips first find the times at which they take least, and then give up as little of that as they must.
    """
    hot = max(round(passes * (1 - COLD_SHARE)), 1)
    left = [max(1 - done / hot, 0) for done in range(1, passes + 1)]
    return [Pass(FIRST_HEAT_S * each, 1 - (1 - FIRST_LOST_SHARE) * each) for each in left]


def _after_carrying(mean_s: float, size: int) -> np.ndarray:
    """Row c has the chances of c seconds plus an exponential delay, rounded. The last column takes all beyond it."""
    excess = np.arange(size) - np.arange(size)[:, None] - 0.5
    beyond = np.exp(-np.maximum(excess, 0) / max(mean_s, 1e-3)).round(9)
    return -np.diff(beyond, axis=1, append=0.0)


def _gained(shifts: np.ndarray) -> np.ndarray:
    """The time that each run of a trip has gained."""
    return shifts[1:, ARRIVAL] - shifts[:-1, DEPARTURE]
