"""Trips that move together, and the groups of them that can be moved at the same time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ectplus.optimise.network.options import LANES
from ectplus.optimise.retiming.problem import BAND, LATENESS, Limits

BEYOND_S = 3 * BAND + LATENESS + LANES
"""The search looks at no second further than this beyond a run's longest time."""


class Group(NamedTuple):
    """`runs` and `calls` have a row for each trip."""

    runs: np.ndarray
    calls: np.ndarray
    gaps: np.ndarray
    places: np.ndarray
    """Where the two events of each of its gaps are within a trip, or -1 if they are another group's."""
    neighbours: set[int]
    """The groups at the other ends of those gaps."""

    @property
    def firsts(self) -> list[int]:
        return self.runs[:, 0].tolist()


def groups_of(trips: Sequence[range], groups: Sequence[Sequence[int]], gaps: np.ndarray) -> list[Group]:
    calls = [np.array([np.arange(trips[i].start, trips[i].stop + 1) + i for i in group]) for group in groups]
    owners, places = np.zeros((2, sum(each.size for each in calls), 2), np.int64)
    for owner, each in enumerate(calls):
        owners[each], places[each] = owner, np.arange(2 * each.shape[1]).reshape(-1, 2)
    owners, places = owners.ravel()[gaps[:, :2]], places.ravel()[gaps[:, :2]]
    # The same event of two trips in one group moves as one, so that their gap stays as it is.
    binding = (owners[:, 0] != owners[:, 1]) | (places[:, 0] != places[:, 1])
    found = []
    for owner, group in enumerate(groups):
        rows = np.flatnonzero(binding & ((owners[:, 0] == owner) | (owners[:, 1] == owner)))
        ours, runs = np.where(owners[rows] == owner, places[rows], -1), np.array([trips[i] for i in group])
        found.append(Group(runs, calls[owner], gaps[rows], ours, set(owners[rows].ravel().tolist())))
    return found


def waves_of(groups: list[Group], runs: np.ndarray, limits: Limits) -> list[list[Group]]:
    """The groups of a wave share no second and no gap, so their order does not matter. Each takes the first it fits."""
    starts = [runs["start"][group.runs].min() + limits.lowest.min() for group in groups]
    ends = runs["start"] + runs["longest"] + limits.highest.max() + BEYOND_S
    waves: list[list[int]] = []
    for index in np.argsort(starts, kind="stable").tolist():
        for wave in waves:
            if ends[groups[wave[-1]].runs].max() < starts[index] and groups[index].neighbours.isdisjoint(wave):
                wave.append(index)
                break
        else:
            waves.append([index])
    return [[groups[index] for index in wave] for wave in waves]
