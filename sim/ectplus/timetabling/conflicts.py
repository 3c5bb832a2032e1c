"""Trains that want a block at the same time."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ectplus.railway.line import Line
from ectplus.railway.timetable import Trip
from ectplus.railway.train import Train
from ectplus.timetabling.occupation import BlockingTimes, Occupation
from ectplus.timetabling.portions import Working, workings_of
from ectplus.timetabling.running import RunningTimes

_APART_S = 1e6
"""Longer than any day, so that one sorted array can hold the times of all blocks, one block after another."""
_MOST_BEHIND = 64
"""A hold is compared with no more than this many that follow it, so that a jammed timetable cannot fill the memory."""


class Conflicts(NamedTuple):
    """Pairs of holds on one block, by their rows in the table. The follower's begins too soon after the leader's."""

    leaders: np.ndarray
    followers: np.ndarray


class Clash(NamedTuple):
    """A train that the timetable sends up to a red signal, and the train in its way."""

    trip: str
    in_the_way: str
    time_s: float
    """When it first has to brake or to wait for that train."""
    from_stop: str
    to_stop: str
    """The run on which that is."""
    overlap_s: float
    """The most by which it asks for a block before the other has left it."""


def conflicts_in(table: BlockingTimes, workings: Sequence[Working], clear_s: float = 0.0) -> Conflicts:
    """Each hold that begins while its block is full, with each hold that must end to make room for it.

    A block counts as held for `clear_s` after it has been left. Of the trains at a stop with n platforms, the n - 1
    that leave last may stay. Trains of one direction share a single stretch, and a train is not in its own way, also
    where it goes on as another working.
    """
    holds = table.holds
    leaders, followers = _overlapping(table, clear_s)
    hinders = holds.sides[leaders] * holds.sides[followers] <= 0
    hinders &= ~_are_one_train(holds.workings[leaders], holds.workings[followers], workings)
    leaders = leaders[hinders]
    followers = followers[hinders]

    last_to_leave_first = np.lexsort((-table.ends.times_s[leaders], followers))
    leaders = leaders[last_to_leave_first]
    followers = followers[last_to_leave_first]
    leaving_later = np.arange(len(followers)) - followers.searchsorted(followers)
    must_leave = leaving_later >= holds.tracks[followers] - 1
    return Conflicts(leaders[must_leave], followers[must_leave])


def _overlapping(table: BlockingTimes, clear_s: float) -> tuple[np.ndarray, np.ndarray]:
    """All pairs of holds on one block of which the second begins during the first."""
    offsets_s = table.holds.blocks * _APART_S
    by_begin = np.argsort(offsets_s + table.begins.times_s, kind="stable")
    begins_s = (offsets_s + table.begins.times_s)[by_begin]
    free_s = (offsets_s + table.ends.times_s)[by_begin] + clear_s
    places = np.arange(len(by_begin))
    counts = (begins_s.searchsorted(free_s) - places - 1).clip(0, _MOST_BEHIND)
    earlier = np.repeat(places, counts)
    behind = 1 + np.arange(len(earlier)) - np.repeat(counts.cumsum() - counts, counts)
    return by_begin[earlier], by_begin[earlier + behind]


def _are_one_train(ones: np.ndarray, others: np.ndarray, workings: Sequence[Working]) -> np.ndarray:
    """For pairs of workings, whether the two have a trip in common."""
    same: np.ndarray = ones == others
    counts = Counter(trip for working in workings for trip, _ in working.origins)
    is_cut = np.array([any(counts[trip] > 1 for trip, _ in working.origins) for working in workings])
    for pair in np.flatnonzero(is_cut[ones] & is_cut[others]).tolist():
        trips = {trip for trip, _ in workings[ones[pair]].origins}
        same[pair] = any(trip in trips for trip, _ in workings[others[pair]].origins)
    return same


def clashes_of(trips: Sequence[Trip], line: Line, trains: Mapping[str, Train]) -> list[Clash]:
    """One for each pair of trains that cannot both keep their times, in the order of the day."""
    workings = workings_of(trips, trains)
    occupation = Occupation(workings, RunningTimes(line, trains))
    table = occupation.as_timetabled()
    conflicts = conflicts_in(table, workings)
    clashes: dict[frozenset[int], Clash] = {}
    for pair in np.argsort(table.begins.times_s[conflicts.followers], kind="stable"):
        leader = conflicts.leaders[pair]
        follower = conflicts.followers[pair]
        ahead = int(table.holds.workings[leader])
        behind = int(table.holds.workings[follower])
        time_s = float(table.begins.times_s[follower])
        overlap_s = float(table.ends.times_s[leader]) - time_s
        route = occupation.routes[table.holds.from_run[follower]]
        clash = Clash(workings[behind].trip.name, workings[ahead].trip.name, time_s, route[0], route[-1], overlap_s)
        both = frozenset((ahead, behind))
        first = clashes.get(both, clash)
        clashes[both] = first._replace(overlap_s=max(first.overlap_s, overlap_s))
    return list(clashes.values())
