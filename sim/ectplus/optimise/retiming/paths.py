"""The cheapest shifts of one trip, by dynamic programming over its calls (Bellman, 1957)."""

from math import ceil, inf
from typing import NamedTuple

import numpy as np

from ectplus.optimise.retiming.problem import ARRIVAL, BAND, DEPARTURE, Day
from ectplus.physics.compiled import inner, threaded_kernel


class Chain(NamedTuple):
    """A trip's choices. At each call, shifts count from its `bases`."""

    bases: np.ndarray
    extras: np.ndarray
    """By call, event and shift: a further cost, which is infinite where the shift is not allowed."""
    gains: np.ndarray
    """The least and the most time that each run may gain."""
    spares: np.ndarray
    chances: np.ndarray
    """By run: how likely the train is to be ready each number of seconds after its shortest dwell should have ended."""
    costs: np.ndarray
    """By run, second of leaving and shift of arrival."""


@threaded_kernel
def cheapest(chain: Chain, totals: np.ndarray, before: np.ndarray, shifts: np.ndarray) -> None:
    """Write the `shifts` with the least expected cost. No dwell shrinks, and at the ends there is none.

    `totals[call, j]` becomes the least cost of arriving with shift j, and `before[call, j]` the two shifts that the
    call before then has. The last row of `totals` is room to work in.
    """
    runs = len(chain.gains)
    for j in range(BAND):
        totals[0, j] = chain.extras[0, ARRIVAL, j]
    for k in range(runs):
        for j in range(BAND):
            totals[k + 1, j] = inf
        for arrival in range(BAND):
            if totals[k, arrival] < inf:
                _leave(chain, k, arrival, totals, before[k + 1])
        for j in range(BAND):
            totals[k + 1, j] += chain.extras[k + 1, ARRIVAL, j]
    arrival = 0
    for j in range(BAND):
        arrival = j if totals[runs, j] < totals[runs, arrival] else arrival
    departure = arrival
    for call in range(runs, -1, -1):
        shifts[call, ARRIVAL], shifts[call, DEPARTURE] = chain.bases[call] + arrival, chain.bases[call] + departure
        if call:
            arrival, departure = divmod(before[call, arrival], BAND)


@inner
def _leave(chain: Chain, k: int, arrival: int, totals: np.ndarray, before: np.ndarray) -> None:
    """Try each departure after one arrival. Going from late to early sums up the cost of being ready only later."""
    chances, late_costs, reached = chain.chances[k], totals[len(totals) - 1], totals[k + 1]
    ready, in_time = arrival - chain.spares[k], 1.0
    for j in range(BAND):
        late_costs[j] = 0.0
    for start in range(max(ready + len(chances), BAND) - 1, arrival - 1, -1):
        costs = chain.costs[k, start]
        if start < BAND and (k or start == arrival) and chain.extras[k, DEPARTURE, start] < inf:
            so_far, level = totals[k, arrival] + chain.extras[k, DEPARTURE, start], chain.bases[k] - chain.bases[k + 1]
            for j in range(max(start + level + chain.gains[k, 0], 0), min(start + level + chain.gains[k, 1] + 1, BAND)):
                total = so_far + in_time * costs[j] + late_costs[j]
                if total < reached[j]:
                    reached[j], before[j] = total, arrival * BAND + start
        chance = chances[start - ready] if start - ready < len(chances) else 0.0
        if chance > 0:
            in_time -= chance
            for j in range(BAND):
                late_costs[j] += chance * costs[j]


@threaded_kernel
def place(day: Day, first: int, bases: np.ndarray, shifts: np.ndarray, options: np.ndarray, delays: np.ndarray) -> None:
    """Run a trip on each sample day, with its `delays` by run and day. A late train hurries."""
    for sample in range(len(day.demand)):
        carried = 0
        for k in range(len(delays)):
            run, arrival = day.runs[first + k], shifts[k + 1, ARRIVAL]
            start = max(shifts[k, DEPARTURE], shifts[k, ARRIVAL] - run["spare"] + carried + delays[k, sample])
            day.carried[first + k, sample] = carried
            row = min(start - bases[k], options.shape[1] - 1)
            day.placed[first + k, sample, 0] = run["start"] + bases[k] + row
            day.placed[first + k, sample, 1] = options[k, row, arrival - bases[k + 1]]
            carried = max(ceil(run["fastest_s"]) - (run["takes"] + arrival - start), 0)
