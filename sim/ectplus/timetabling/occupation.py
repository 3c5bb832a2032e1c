"""The table of when each train holds each signal block, for a whole timetable at once.

These are the blocking times of Pachl's Railway Operation and Control: from the last moment to brake for a block's
signal until the tail has left it. Each train keeps its timetable at a steady speed, as under `cruise`, and is timed
by the motion model with its own formation. No train waits for another here: `conflicts` finds where one would have to.

Times are one array for the day, in which run `r` leaves at `2 r` and arrives at `2 r + 1`. The runs are those of the
workings, in their order, so that coupled trips are one train.
"""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import numpy as np

from ectplus.railway.blocks import Block, Blocks
from ectplus.railway.lanes import book_lanes
from ectplus.railway.timetable import Trip
from ectplus.railway.track_counts import Counted
from ectplus.timetabling.portions import Working
from ectplus.timetabling.running import SPEED_SHARES, RunningTimes, TimedRun

Lanes = tuple[int, ...]
_SHORTEST_TRAIN_M = 1.0


class Holds(NamedTuple):
    """The holds of a day as columns, working by working and in the order of travel.

    A hold is one train's use of one block. A whole stretch of single track counts as a block too.
    """

    blocks: np.ndarray
    """The number of the block."""
    tracks: np.ndarray
    """How many trains may hold it at once, which is more than one only at a stop's platforms."""
    sides: np.ndarray
    """On a single stretch the direction, 1 or -1, and elsewhere 0. Trains of one side share the stretch."""
    from_run: np.ndarray
    to_run: np.ndarray
    """The runs on which the hold begins and ends."""
    from_mark: np.ndarray
    to_mark: np.ndarray
    """For those two moments, the rows of the occupation's table of passing times."""
    workings: np.ndarray


_HOLD = np.dtype([(name, "i4") for name in Holds._fields[:-1]])


class Moments(NamedTuple):
    """For each hold a time, the run on which it lies, and the share of that run's time that has then gone."""

    times_s: np.ndarray
    runs: np.ndarray
    shares: np.ndarray

    @property
    def events(self) -> np.ndarray:
        """The departure or arrival that each is nearest to, by its place in the day's times."""
        return 2 * self.runs + (self.shares > 0.5)


class BlockingTimes(NamedTuple):
    """The holds of a day, and when each begins and ends."""

    holds: Holds
    begins: Moments
    ends: Moments


class Occupation:
    """A day's workings on a line. Their blocks are laid once, and can then be timed for any times of the day."""

    def __init__(self, workings: Sequence[Working], running: RunningTimes) -> None:
        self.workings = workings
        self._line = running.line
        self._timed = [running.of(working) for working in workings]
        self.firsts = list(accumulate(map(len, self._timed), initial=0))
        """The number of each working's first run, and then the number of runs."""
        self.routes = [run.route for runs in self._timed for run in runs]
        self._blocks = Blocks(self._line, map(cache(_journey), self._timed))
        self._along = cache(self._blocks.along)
        self._durations_s = np.concatenate(list(map(cache(_durations_s), self._timed)))
        self._numbers: dict[object, int] = {}
        self._marks_s: list[list[float]] = []
        self._marks: dict[tuple[object, ...], int] = {}
        self._marks_table_s = np.zeros((0, len(SPEED_SHARES)))
        self._laid: dict[object, np.ndarray] = {}

    def as_timetabled(self) -> BlockingTimes:
        """The table at the workings' own times."""
        times_s = times_of([working.trip for working in self.workings])
        return self.timed(self.holds(self.lanes(times_s)), times_s)

    def number_of(self, stretch: Counted) -> int:
        """What the holds that have been laid call a single stretch."""
        return self._numbers[stretch]

    def lanes(self, times_s: np.ndarray) -> list[Lanes]:
        """The tracks on which the simulation would book each run at these times."""
        bookings = zip(self.routes, times_s[::2].tolist(), times_s[1::2].tolist(), strict=True)
        return book_lanes(self._line, list(bookings))

    def holds(self, lanes: list[Lanes]) -> Holds:
        laid = []
        for runs, (start, end) in zip(self._timed, pairwise(self.firsts), strict=True):
            key = (runs, *lanes[start:end])
            if key not in self._laid:
                self._laid[key] = self._lay(runs, lanes[start:end])
            laid.append(self._laid[key])
        self._marks_table_s = np.array(self._marks_s)
        rows = np.concatenate(laid)
        workings = np.repeat(np.arange(len(laid)), list(map(len, laid)))
        columns = {name: rows[name].copy() for name in _HOLD.names or ()}
        for name in ("from_run", "to_run"):
            columns[name] += np.array(self.firsts, "i4")[workings]
        return Holds(**columns, workings=workings)

    def timed(self, holds: Holds, times_s: np.ndarray) -> BlockingTimes:
        """When each hold begins and ends. A run that has less time than its train needs is squeezed evenly into it."""
        takes_s = times_s[1::2] - times_s[::2]
        slower = (self._durations_s < takes_s[:, None]).sum(axis=1).clip(1, len(SPEED_SHARES) - 1)
        faster_s = self._durations_s[np.arange(len(slower)), slower - 1]
        slower_s = self._durations_s[np.arange(len(slower)), slower]
        weights = ((takes_s - faster_s) / np.maximum(slower_s - faster_s, 1e-9)).clip(0, 1)
        spans_s = np.maximum(takes_s, faster_s)

        def moments(runs: np.ndarray, marks: np.ndarray) -> Moments:
            early_s = self._marks_table_s[marks, slower[runs] - 1]
            late_s = self._marks_table_s[marks, slower[runs]]
            shares = (early_s + weights[runs] * (late_s - early_s)) / spans_s[runs]
            return Moments(times_s[2 * runs] + shares * takes_s[runs], runs, shares)

        return BlockingTimes(holds, moments(holds.from_run, holds.from_mark), moments(holds.to_run, holds.to_mark))

    def _lay(self, runs: tuple[TimedRun, ...], lanes: list[Lanes]) -> np.ndarray:
        """The holds of one working, with its runs numbered from 0."""
        starts_m = list(accumulate((run.length_m for run in runs), initial=0.0))
        train_m = max(runs[0].train_m, _SHORTEST_TRAIN_M)
        blocks = [(0, self._blocks.origin(runs[0].route))]
        for number, run in enumerate(runs):
            blocks += [(number, block) for block in self._along(run.route, lanes[number])]

        def hold(key: object, side: int, first: int, block: Block, clear_m: float) -> tuple[int, ...]:
            """`clear_m` is where the head is when the block is given up, measured from the working's start."""
            last = min(bisect_left(starts_m, clear_m - 1e-6, 1), len(runs)) - 1
            begins = self._mark(runs[first], block.start_m, runs[first].braking_ms2)
            ends = self._mark(runs[last], round(clear_m - starts_m[last], 6), np.inf)
            return self._numbers.setdefault(key, len(self._numbers)), block.tracks, side, first, last, begins, ends

        rows = [hold(block.key, 0, run, block, starts_m[run] + block.end_m + train_m) for run, block in blocks]
        way = [block._replace(end_m=starts_m[run] + block.end_m) for run, block in blocks]
        # A halt on single track does not end the stretch.
        but_halts = (place for place, block in enumerate(way) if block.stretch or not block.single)
        for stretch, places in groupby(but_halts, key=lambda place: way[place].stretch):
            if stretch:
                on_it = list(places)
                single, is_rising = stretch
                clear_m = _clear_of_single_track_m(way[on_it[-1] :], train_m)
                rows.append(hold(single, 1 if is_rising else -1, *blocks[on_it[0]], clear_m))
        return np.array(rows, _HOLD)

    def _mark(self, run: TimedRun, place_m: float, braking_ms2: float) -> int:
        """The row that says, for each steady speed, when the run passes a place or must brake for it."""
        key = (run, place_m, braking_ms2)
        if key not in self._marks:
            self._marks[key] = len(self._marks_s)
            self._marks_s.append(run.passing_s(place_m, braking_ms2))
        return self._marks[key]


def times_of(trips: Sequence[Trip]) -> np.ndarray:
    """The departure and the arrival of each run, trip by trip."""
    runs = (run for trip in trips for run in zip(trip.departures_s, trip.arrivals_s[1:], strict=False))
    return np.array(list(runs), float).ravel()


def _clear_of_single_track_m(way: list[Block], train_m: float) -> float:
    """Where the head is when a train has left a single stretch, from its last block there and all those after it.

    That is when the tail is out, or sooner if the head reaches a stop outside. A stretch that ends at a platform
    may reach in beside it, so there the head must be at the stop. So may one whose block adjoins that stretch's.
    """
    while way[1].stretch:
        way = way[1:]
    if way[1].single and way[1].stop:
        way = way[1:]
    tail_out_m = way[0].end_m + train_m
    stop = next((block for block in way if block.stop and not block.single), None)
    if stop is None:
        return tail_out_m
    return stop.end_m if stop is way[1] else min(stop.end_m, tail_out_m)


def _journey(runs: tuple[TimedRun, ...]) -> tuple[str, ...]:
    """Every stop that the runs pass."""
    return runs[0].route[0], *(stop for run in runs for stop in run.route[1:])


def _durations_s(runs: tuple[TimedRun, ...]) -> np.ndarray:
    return np.array([run.durations_s for run in runs])
