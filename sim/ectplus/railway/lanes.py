"""Which track each run is booked on, where its direction has more than one."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate, compress, pairwise
from typing import NamedTuple

import numpy as np

from ectplus.railway.line import Line

HEADWAY_S = 90.0
"""Trains this far apart are taken not to hinder each other."""
STRAYING_S = 15.0
"""A train leaves its usual track only to avoid being closer to another than `HEADWAY_S` by more than this."""
NEIGHBOURS = 4
SWEEPS = 3

Booking = tuple[tuple[str, ...], float, float]
"""A run's route, departure and arrival."""


class _Passage(NamedTuple):
    enters_s: float
    leaves_s: float
    run: int
    place: int
    """The link's place in the run's route."""


def book_lanes(line: Line, runs: Sequence[Booking]) -> list[tuple[int, ...]]:
    """For each run, its lane on each link of its route.

    At first, runs that skip stops are on the fast track, unless that is the middle one of three. Then each passage
    that is too close to others moves to the track where it is least so, those of the longest runs first.
    """
    lanes = [[0] * (len(route) - 1) for route, _, _ in runs]
    shares = cache(lambda route: _shares(line, route))
    booked: dict[tuple[tuple[str, str], int], list[_Passage]] = defaultdict(list)
    choices = []
    for run, (route, start_s, end_s) in sorted(enumerate(runs), key=lambda each: -len(each[1][0])):
        for place, edge, count, has_middle, enters, leaves in shares(route):
            passage = _Passage(start_s + enters * (end_s - start_s), start_s + leaves * (end_s - start_s), run, place)
            usual = lanes[run][place] = int(len(route) > 2 and not has_middle)
            booked[edge, usual].append(passage)
            choices.append((passage, edge, count, has_middle, usual))
    for passages in booked.values():
        passages.sort()
    # Most are far from all others, and one pass over each track finds the rest.
    close = {passage for passages in booked.values() for passage in _close(passages)}
    choices = [choice for choice in choices if choice[0] in close]
    for _ in range(SWEEPS):
        crowded = []
        for choice in choices:
            passage, edge, count, has_middle, usual = choice
            present = booked[edge, lanes[passage.run][passage.place]]
            if _crowding(present, passage):
                costs = [
                    _crowding(booked[edge, lane], passage) + STRAYING_S**2 * (lane != usual)
                    for lane in range(1 if has_middle and _opposed(booked[edge[::-1], 1], passage) else count)
                ]
                lane = lanes[passage.run][passage.place] = costs.index(min(costs))
                del present[bisect_left(present, passage)]
                insort(booked[edge, lane], passage)
                crowded.append(choice)
        choices = crowded
    return list(map(tuple, lanes))


def _shares(line: Line, route: tuple[str, ...]) -> list[tuple[int, tuple[str, str], int, bool, float, float]]:
    """For each link with a choice of tracks: its place, stops and lanes, whether one is a middle track, and the shares
    of the route at which it begins and ends."""
    links = line.links(route)
    gone_m = list(accumulate((link.length_m for link in links), initial=0.0))
    return [
        (place, edge, link.lanes, link.has_middle, gone_m[place] / gone_m[-1], gone_m[place + 1] / gone_m[-1])
        for place, (edge, link) in enumerate(zip(pairwise(route), links, strict=True))
        if link.lanes > 1
    ]


def _close(passages: list[_Passage]) -> Iterator[_Passage]:
    """Those on one track that lack a headway to any other."""
    enters_s, leaves_s = np.array([passage[:2] for passage in passages]).T
    before_s, after_s = np.maximum.accumulate(leaves_s)[:-1], np.minimum.accumulate(leaves_s[::-1])[-2::-1]
    close = np.zeros(len(passages), bool)
    close[1:] = np.minimum(np.diff(enters_s), leaves_s[1:] - before_s) < HEADWAY_S
    close[:-1] |= np.minimum(np.diff(enters_s), after_s - leaves_s[:-1]) < HEADWAY_S
    return compress(passages, close.tolist())


def _near(passages: list[_Passage], passage: _Passage) -> list[_Passage]:
    i = bisect_left(passages, passage)
    return passages[max(i - NEIGHBOURS, 0) : i + NEIGHBOURS]


def _crowding(passages: list[_Passage], passage: _Passage) -> float:
    """The sum of the squares of what its headways lack. Where it overtakes or is overtaken, a headway is negative."""
    total = 0.0
    for other in _near(passages, passage):
        if other is not passage:
            first, second = (other, passage) if other < passage else (passage, other)
            headway_s = min(second.enters_s - first.enters_s, second.leaves_s - first.leaves_s)
            if headway_s < HEADWAY_S:
                total += (HEADWAY_S - headway_s) ** 2
    return total


def _opposed(passages: list[_Passage], passage: _Passage) -> bool:
    return any(
        other.enters_s < passage.leaves_s + HEADWAY_S and passage.enters_s < other.leaves_s + HEADWAY_S
        for other in _near(passages, passage)
    )
