"""When each train holds each signal block, estimated for a whole timetable at once.

These are the blocking times of Pachl's Railway Operation and Control: from the last moment to brake for a block's
signal until the tail has left it. Trains are taken to hold one steady speed on level track.

Times are one array for the day, in which run `r` leaves at `2 r` and arrives at `2 r + 1`.
"""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import numpy as np

from ectplus.railway.blocks import Block, Blocks
from ectplus.railway.lanes import book_lanes
from ectplus.railway.line import Line
from ectplus.railway.timetable import Trip
from ectplus.railway.train import Train
from ectplus.timetabling.estimate import run_up

_HOLD = np.dtype(
    [(name, "i4") for name in ("block", "tracks", "side", "from_run", "to_run")] + [("from_m", "f8"), ("to_m", "f8")]
)
"""One train's hold on one block: where its signal stands, and where the head is when the tail leaves it.

A whole stretch of single track counts as a block too, with a `side` of 1 or -1. Trains of one side share it.
"""

Lanes = tuple[int, ...]


class Holds(NamedTuple):
    """The holds of a day, trip by trip and in the order of travel, as the columns of `_HOLD`."""

    blocks: np.ndarray
    tracks: np.ndarray
    sides: np.ndarray
    from_run: np.ndarray
    to_run: np.ndarray
    from_m: np.ndarray
    to_m: np.ndarray
    trips: np.ndarray


class Moments(NamedTuple):
    """A time for each hold, and the departure or arrival that it is nearest to, with which it moves."""

    times_s: np.ndarray
    events: np.ndarray


class Blocking:
    """A day's trips on a line. A run that is `towed` is part of another train, and holds nothing."""

    def __init__(self, trips: Sequence[Trip], line: Line, train: Train, towed: np.ndarray) -> None:
        self._line, self._train, self._run_up, self._towed = line, train, run_up(train), towed
        route = cache(lambda start, end: tuple(line.route(start, end)))
        length_m = cache(lambda way: sum(link.length_m for link in line.links(way)))
        self._routes = [route(*run) for trip in trips for run in pairwise(trip.stops)]
        self._lengths_m = np.array(list(map(length_m, self._routes)))
        self._firsts = list(accumulate((len(trip.stops) - 1 for trip in trips), initial=0))
        ways = (self._routes[start:end] for start, end in pairwise(self._firsts))
        self._blocks = Blocks(line, ((way[0][0], *(stop for each in way for stop in each[1:])) for way in ways))
        self._along = cache(self._blocks.along)
        self._numbers: dict[object, int] = {}
        self._laid: dict[object, np.ndarray] = {}

    def lanes(self, times_s: np.ndarray) -> list[Lanes]:
        """The tracks on which the simulation would book each run at these times."""
        return book_lanes(
            self._line, list(zip(self._routes, times_s[::2].tolist(), times_s[1::2].tolist(), strict=True))
        )

    def holds(self, lanes: list[Lanes]) -> Holds:
        laid = []
        for start, end in pairwise(self._firsts):
            if (key := (*self._routes[start:end], *lanes[start:end])) not in self._laid:
                self._laid[key] = self._lay(self._routes[start:end], lanes[start:end], self._lengths_m[start:end])
            laid.append(self._laid[key])
        holds, trips = np.concatenate(laid), np.repeat(np.arange(len(laid)), list(map(len, laid)))
        for name in ("from_run", "to_run"):
            holds[name] += np.array(self._firsts, "i4")[trips]
        kept = ~self._towed[holds["from_run"]]
        return Holds._make([*(holds[name][kept] for name in _HOLD.names or ()), trips[kept]])

    def _lay(self, routes: list[tuple[str, ...]], lanes: list[Lanes], lengths_m: np.ndarray) -> np.ndarray:
        """The holds of one trip."""
        starts_m = list(accumulate(lengths_m.tolist(), initial=0.0))
        train_m = max(1.0, self._train.units * self._train.length_m)
        blocks = [(0, self._blocks.origin(routes[0]))]
        blocks += [(run, block) for run, route in enumerate(routes) for block in self._along(route, lanes[run])]

        def hold(key: object, side: int, run: int, block: Block, clear_m: float) -> tuple[float, ...]:
            last = min(bisect_left(starts_m, clear_m - 1e-6, 1), len(routes)) - 1
            number = self._numbers.setdefault(key, len(self._numbers))
            return number, block.tracks, side, run, last, block.start_m, min(clear_m, starts_m[-1]) - starts_m[last]

        rows = [hold(block.key, 0, run, block, starts_m[run] + block.end_m + train_m) for run, block in blocks]
        inside = (pair for pair in blocks if pair[1].stretch or not pair[1].single)
        for stretch, group in groupby(inside, key=lambda pair: pair[1].stretch):
            if stretch:
                (run, first), (last_run, last) = (pairs := list(group))[0], pairs[-1]
                clear_m = min(starts_m[last_run] + last.end_m + train_m, starts_m[last_run + 1])
                rows.append(hold(stretch[0], 1 if stretch[1] else -1, run, first, clear_m))
        return np.array(rows, _HOLD)

    def moments(self, holds: Holds, times_s: np.ndarray) -> tuple[Moments, Moments]:
        """When each hold begins and ends."""
        speeds_ms, reached_s, reached_m = self._run_up
        braking = self._train.braking_ms2
        takes_s = times_s[1::2] - times_s[::2]
        steady_ms = self._steady_ms(takes_s)
        up_s, up_m = np.interp(steady_ms, speeds_ms, reached_s), np.interp(steady_ms, speeds_ms, reached_m)

        def moments(run: np.ndarray, after_s: np.ndarray) -> Moments:
            return Moments(times_s[2 * run] + np.minimum(after_s, takes_s[run]), 2 * run + (2 * after_s > takes_s[run]))

        run, place_m = holds.from_run, holds.from_m
        onward_s = (place_m - (up_m + steady_ms**2 / (2 * braking))[run]) / steady_ms[run]
        early_s = np.interp(place_m, reached_m + speeds_ms**2 / (2 * braking), reached_s)
        begins = moments(run, np.where(onward_s > 0, up_s[run] + onward_s, early_s))

        run, place_m = holds.to_run, holds.to_m
        onward_s, left_m = (place_m - up_m[run]) / steady_ms[run], np.maximum(self._lengths_m[run] - place_m, 0)
        passes_s = np.where(onward_s > 0, up_s[run] + onward_s, np.interp(place_m, reached_m, reached_s))
        slowing = 2 * braking * left_m < steady_ms[run] ** 2
        return begins, moments(run, np.where(slowing, takes_s[run] - np.sqrt(2 * left_m / braking), passes_s))

    def _steady_ms(self, takes_s: np.ndarray) -> np.ndarray:
        """The speed at which each run takes its time, by bisection."""
        speeds_ms, reached_s, reached_m = self._run_up
        braking = self._train.braking_ms2
        steady_ms, step_ms = np.full(len(takes_s), speeds_ms[-1] / 2), speeds_ms[-1] / 4
        for _ in range(12):
            held_m = self._lengths_m - np.interp(steady_ms, speeds_ms, reached_m) - steady_ms**2 / (2 * braking)
            needs_s = np.interp(steady_ms, speeds_ms, reached_s) + held_m / steady_ms + steady_ms / braking
            steady_ms += np.where((needs_s > takes_s) & (held_m > 0), step_ms, -step_ms)
            step_ms /= 2
        return steady_ms
