"""Which unit works which trips."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cache
from math import inf
from typing import Any, NamedTuple

import networkx as nx

from ectplus.railway.scenario import Scenario
from ectplus.railway.timetable import Trip, formation_of, working_trains
from ectplus.railway.train import Train
from ectplus.railway.units import Units
from ectplus.units import KMH

START_AND_STOP_S = 60.0
"""What an empty run is allowed beyond its time at steady speed."""

SAY_HOW_IT_IS_USED = {"name", "numbers", "units", "share", "load"}
"""The keys of a train that say how its units are called and used, and not how they are built."""

Chain = list[int]
"""Numbers of the scenario's trips, in the order in which one unit works them."""


class Unit(NamedTuple):
    name: str
    kind: str
    """Its type, as the key of the first of the working trains that is made of such units."""
    trips: Chain


def unit_kinds(trains: Mapping[str, Train]) -> dict[str, str]:
    """For each train's key, the key of the first train whose units are built the same.

    A long train and a short one of the same units draw on one pool, since those units can work alone or coupled.
    """
    builds = {key: train.model_dump(exclude=SAY_HOW_IT_IS_USED) for key, train in trains.items()}
    return {key: next(first for first in builds if builds[first] == build) for key, build in builds.items()}


def roster_of(scenario: Scenario, named: bool = True) -> list[Unit]:
    """Units that the timetable names keep their trips, unless `named` is false, and a block's trips stay together.

    All else is chained, type by type. A trip takes the unit that came last to its first stop and has had its
    turnaround, which needs the fewest units that any roster without empty runs can.
    Then, where a unit's day could follow another's after an empty run, the nearest such two are joined.
    """
    trips, rules = scenario.trips, scenario.units or Units()
    kinds = unit_kinds(working_trains(trips, scenario.trains))
    units: dict[str, Unit] = {}
    chains: dict[str, list[Chain]] = {kind: [] for kind in scenario.trains}
    blocks: dict[tuple[str, str, int], Chain] = {}
    for i in sorted(range(len(trips)), key=lambda i: trips[i].departures_s[0]):
        trip = trips[i]
        formation = [kinds[key] for key in formation_of(trip, scenario.trains)]
        for place, kind in enumerate(formation):
            key = (trip.block, kind, formation[:place].count(kind))
            if named and trip.units:
                worked = units.setdefault(trip.units[place], Unit(trip.units[place], kind, [])).trips
                worked += [i] * (i not in worked[-1:])
            elif trip.block and key in blocks and trips[blocks[key][-1]].arrivals_s[-1] <= trip.departures_s[0]:
                blocks[key].append(i)
            else:
                blocks[key] = [i]
                chains[kind].append(blocks[key])
    roster, empty_s = list(units.values()), _empty_times(scenario, rules)
    for kind, loose in chains.items():
        joined = _join(trips, loose, rules.turnaround_s, lambda stop: {stop: 0.0})
        if rules.empty_runs:
            joined = _join(trips, joined, rules.turnaround_s, empty_s)
        roster += [Unit(f"{kind} {number}", kind, chain) for number, chain in enumerate(joined, 1)]
    return roster


def _join(
    trips: tuple[Trip, ...], chains: list[Chain], turnaround_s: float, reach_s: Callable[[str], dict[str, float]]
) -> list[Chain]:
    """Put chains, which come by their first departure, end to end. `reach_s` says how long it takes to each stop."""
    ends: dict[str, list[tuple[float, int]]] = defaultdict(list)
    for number, chain in enumerate(chains):
        ends[trips[chain[-1]].stops[-1]].append((trips[chain[-1]].arrivals_s[-1], number))
    for waiting in ends.values():
        waiting.sort()

    @cache
    def sources(stop: str) -> list[tuple[float, str]]:
        return sorted((reach_s(end)[stop], end) for end in ends if stop in reach_s(end))

    days: list[Chain] = []
    day_of: list[Chain] = []
    for chain in chains:
        first, day = trips[chain[0]], None
        for travel_s, stop in sources(first.stops[0]):
            if ready := bisect_right(ends[stop], (first.departures_s[0] - turnaround_s - travel_s + 1e-6, inf)):
                day = day_of[ends[stop].pop(ready - 1)[1]]
                break
        if day is None:
            days.append(day := [])
        day += chain
        day_of.append(day)
    return days


def _empty_times(scenario: Scenario, rules: Units) -> Callable[[str], dict[str, float]]:
    trains = working_trains(scenario.trips, scenario.trains)
    speed_ms = KMH * min(rules.empty_speed_kmh, *(train.max_speed_kmh for train in trains.values()))
    times_s = {
        (start, end): sum(piece.length_m / min(piece.limit_ms, speed_ms) for piece in link.pieces)
        for start, end, link in scenario.line.graph.edges(data="link")
    }

    def weight(start: str, end: str, _: Any) -> float:
        return times_s[start, end]

    @cache
    def reach_s(stop: str) -> dict[str, float]:
        found = nx.single_source_dijkstra_path_length(scenario.line.graph, stop, weight=weight)
        return {end: time_s + START_AND_STOP_S for end, time_s in found.items()}

    return reach_s
