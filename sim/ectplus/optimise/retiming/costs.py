"""What a run would cost for each second of leaving and of arriving, given what all the others do.

The substations supply the trains' net demand, plus the surplus that finds no taker. An option's own energy is known,
so only the change in that surplus must be found. It is tabulated by power and second, as a mean over the sample days.
One row of the table then serves all the seconds at which the run might leave, in a few vector additions.
"""

from math import exp, inf
from typing import NamedTuple

import numpy as np

from ectplus.optimise.network.options import LANES
from ectplus.optimise.network.zones import WHOLE
from ectplus.optimise.retiming.problem import BAND, Day
from ectplus.physics.compiled import inner, threaded_kernel

LEVEL_BITS, IDLE = 7, 32
"""Powers are rounded to steps of 2**7 units, and level 32 is no power."""
LEVELS = 2 * IDLE + 1
CHUNK = 8
"""Seconds that are summed at once, in 16 bits. The table holds halves, so that they fit."""
DEMAND_BITS = 9
"""Demand is share times power over 2**9, so that 16 trains at full power fit in 16 bits."""


class Space(NamedTuple):
    """Room to work in. `least`, `chosen` and `sums` have a column for each second of leaving that is tried."""

    surplus: np.ndarray
    table: np.ndarray
    floors: np.ndarray
    least: np.ndarray
    chosen: np.ndarray
    sums: np.ndarray


def space_for(runs: np.ndarray, starts: int) -> Space:
    durations = int(runs["longest"].max()) + 2
    seconds = durations + LANES + starts
    return Space(
        np.zeros((LEVELS, seconds), np.float32),
        np.zeros((2, LEVELS * seconds), np.int16),
        np.zeros(seconds, np.float32),
        np.zeros((durations, starts), np.float32),
        np.zeros((durations, starts), np.int32),
        np.zeros(starts, np.int32),
    )


@threaded_kernel
def enter(day: Day, first: int, end: int, sign: int) -> None:
    """Add the runs from `first` to `end` to the sample days as placed, or with a `sign` of -1 take them out."""
    for index in range(first, end):
        kind = day.kinds[day.runs[index]["kind"]]
        for sample in range(len(day.demand) if day.placed[index, 0, 1] >= 0 else 0):
            start, option = day.placed[index, sample, 0], day.options[day.placed[index, sample, 1]]
            seconds = option["seconds"]
            for half in range(2):
                begin, until = half * kind["turn"], seconds if half else min(kind["turn"], seconds)
                powers = day.powers[option["first"] + begin : option["first"] + until]
                for k in range(kind["count"]):
                    demand, share = day.demand[sample, kind["zone"][k], start + begin :], kind["share"][half, k]
                    for t in range(len(powers)):
                        demand[t] += sign * (np.int32(share * powers[t]) >> DEMAND_BITS)


@threaded_kernel
def quote(
    day: Day, first: int, bases: np.ndarray, reach: np.ndarray, space: Space, costs: np.ndarray, options: np.ndarray
) -> None:
    """Add to `costs[k, i, j]` what run `first` + k costs if it leaves `bases[k]` + i late and aims to arrive
    `bases[k + 1]` + j late, and note its best option. `reach[k]` has the least and most gain in time worth trying."""
    for k in range(len(reach)):
        run = day.runs[first + k]
        kind = day.kinds[run["kind"]]
        shortest, longest = _within(run, run["takes"] + reach[k, 0]), _within(run, run["takes"] + reach[k, 1])
        seconds = day.options[day.blocks[run["blocks"] + longest, 0]]["seconds"]
        for half in range(2):
            begin, until = half * kind["turn"], (seconds if half else kind["turn"]) + len(space.sums)
            _tabulate(day, kind, half, run["start"] + bases[k], begin, until, space)
        for duration in range(shortest, longest + 1):
            _try_block(day, kind, day.blocks[run["blocks"] + duration], duration, space)
        _spread(day, run, run["takes"] + bases[k + 1] - bases[k], shortest, longest, space, costs[k], options[k])


@inner
def _within(run: np.void, duration: int) -> int:
    return min(max(duration, run["shortest"]), run["longest"])


@inner
def _tabulate(day: Day, kind: np.void, half: int, start: int, begin: int, until: int, space: Space) -> None:
    """A floor is the power that would just cancel the others' demand in a zone. Any power below it is surplus."""
    count, width = until - begin, space.surplus.shape[1]
    for level in range(LEVELS):
        for t in range(count):
            space.surplus[level, t] = 0
    for k in range(kind["count"]):
        share, zone = kind["share"][half, k], kind["zone"][k]
        weight = np.float32(day.lost[zone] * share / (2 * WHOLE * len(day.demand)))
        for sample in range(len(day.demand) if share else 0):
            demand, scale = day.demand[sample, zone, start + begin :], np.float32(-(2**DEMAND_BITS) / share)
            for t in range(count):
                space.floors[t] = scale * demand[t]
            for level in range(LEVELS):
                power, row = np.float32((level - IDLE) << LEVEL_BITS), space.surplus[level]
                for t in range(count):
                    row[t] += weight * max(space.floors[t] - power, np.float32(0))
    for level in range(LEVELS):
        row = space.table[half, level * width + begin :]
        for t in range(count):
            row[t] = np.int32(np.rint(space.surplus[level, t] - space.surplus[IDLE, t]))


@inner
def _try_block(day: Day, kind: np.void, block: np.ndarray, duration: int, space: Space) -> None:
    """The cheapest option of one duration, for each second of leaving."""
    least, chosen, sums = space.least[duration], space.chosen[duration], space.sums
    for i in range(len(sums)):
        least[i] = inf
    for index in block:
        if index < 0:
            break
        option = day.options[index]
        for i in range(len(sums)):
            sums[i] = 0
        for t in range(0, option["seconds"], CHUNK):
            powers = day.powers[option["first"] + t :]
            _add_chunk(space.table[int(t >= kind["turn"]), t:], space.surplus.shape[1], powers, sums)
        own = np.float32(_own_cost(kind, option))
        for i in range(len(sums)):
            cost = own + np.float32(2 * sums[i])
            chosen[i] = index if cost < least[i] else chosen[i]
            least[i] = min(cost, least[i])


@inner
def _add_chunk(table: np.ndarray, width: int, powers: np.ndarray, sums: np.ndarray) -> None:
    drawn = 0
    for t in range(CHUNK):
        drawn |= powers[t]
    if drawn:
        a, b, c, d = _row(powers, 0, width), _row(powers, 1, width), _row(powers, 2, width), _row(powers, 3, width)
        e, f, g, h = _row(powers, 4, width), _row(powers, 5, width), _row(powers, 6, width), _row(powers, 7, width)
        for band in range(len(sums) // BAND):
            for lane in range(BAND):
                i = np.uint64(band * BAND + lane)  # unsigned, so that no check for a negative index is compiled
                part = table[a + i] + table[b + i] + table[c + i] + table[d + i]
                sums[i] += np.int16(part + table[e + i] + table[f + i] + table[g + i] + table[h + i])


@inner
def _row(powers: np.ndarray, t: int, width: int) -> np.uint64:
    return np.uint64((((powers[t] + (1 << LEVEL_BITS - 1)) >> LEVEL_BITS) + IDLE) * width + t)


@inner
def _own_cost(kind: np.void, option: np.void) -> float:
    return option["energy"] + kind["per_square"] * option["squares"]


@inner
def _spread(
    day: Day, run: np.void, takes: int, shortest: int, longest: int, space: Space, costs: np.ndarray, best: np.ndarray
) -> None:
    """Fill a run's tables. Beyond what was tried, only the run's own energy and its lateness change."""
    kind = day.kinds[run["kind"]]
    for duration in range(takes - len(costs) + 1, takes + BAND):
        tried, late_s = min(max(duration, shortest), longest), run["fastest_s"] - duration
        more = _own_cost(kind, day.options[day.blocks[run["blocks"] + _within(run, duration), 0]])
        more -= _own_cost(kind, day.options[day.blocks[run["blocks"] + tried, 0]])
        more += kind["per_late_s"] * max(late_s, 0.0)
        more += kind["per_miss"] / (1 + exp(min((run["grace_s"] - late_s) / kind["spread_s"], 50.0)))
        for j in range(max(duration - takes, 0), min(len(costs) + duration - takes, BAND)):
            i = takes + j - duration
            column = min(i, len(space.sums) - 1)
            costs[i, j] += space.least[tried, column] + more
            best[i, j] = space.chosen[tried, column]
