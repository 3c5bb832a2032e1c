"""Trips that run coupled for a part of their way, cut into the trains that are really on the line."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

import networkx as nx

from ectplus.errors import InputError
from ectplus.railway.scenario import Scenario
from ectplus.railway.timetable import Trip, formation_of

SAME_RUN_S = 120.0
"""Coupled trips share a run if they leave the same stop for the same stop within this time."""

Origins = tuple[tuple[int, int], ...]


class Working(NamedTuple):
    """One train, for as long as its formation stays the same. Most are a whole trip."""

    trip: Trip
    formation: tuple[str, ...]
    """The type of each unit."""
    origins: Origins
    """For each portion, the number of its trip in the scenario and the call at which this working starts."""


def workings_of(scenario: Scenario) -> list[Working]:
    """Where trips run together they are one working, named as `A+B`, with the times of the one that the others name."""
    trips = scenario.trips
    workings = [Working(trip, formation_of(trip, scenario.trains), ((i, 0),)) for i, trip in enumerate(trips)]
    numbers = {trip.name: i for i, trip in enumerate(trips)}
    pairs = [(i, numbers[trip.coupled_to]) for i, trip in enumerate(trips) if trip.coupled_to in numbers]
    if not pairs:
        return workings
    for one, other in ((trips[i], trips[j]) for i, j in pairs if i != j):
        if both := sorted({*one.units} & {*other.units}):
            raise InputError(
                f"{scenario.source}: timetable: coupled trips {one.name} and {other.name} both have unit {both[0]}. "
                "Give each trip only the units of its own portion."
            )
    graph: nx.Graph = nx.Graph(pairs)
    cut = [each for i, each in enumerate(workings) if i not in graph]
    for group in nx.connected_components(graph):
        members = sorted(group, key=lambda i: (trips[i].coupled_to in numbers, i))
        cut += [_joined(workings, origins, runs) for origins, runs in _stretches(trips, members).items()]
    cut.sort(key=lambda each: (each.trip.departures_s[0], each.origins))
    seen: Counter[str] = Counter()
    for i, each in enumerate(cut):
        seen[each.trip.name] += 1
        if seen[each.trip.name] > 1:
            cut[i] = each._replace(trip=replace(each.trip, name=f"{each.trip.name} ({seen[each.trip.name]})"))
    return cut


def _stretches(trips: tuple[Trip, ...], members: list[int]) -> dict[Origins, int]:
    """Each stretch over which the same trips run together, with its number of runs."""
    trains: dict[tuple[str, str], list[tuple[float, dict[int, int]]]] = defaultdict(list)
    aboard: dict[int, list[dict[int, int]]] = defaultdict(list)
    for i in members:
        for call, stops in enumerate(pairwise(trips[i].stops)):
            leaves_s = trips[i].departures_s[call]
            near = (calls for at_s, calls in trains[stops] if abs(at_s - leaves_s) <= SAME_RUN_S and i not in calls)
            if not (calls := next(near, {})):
                trains[stops].append((leaves_s, calls))
            calls[i] = call
            aboard[i].append(calls)
    stretches = {}
    for i in members:
        for _, same in groupby(aboard[i], lambda calls, i=i: [(j, call - calls[i]) for j, call in calls.items()]):  # type: ignore[misc]
            first, *rest = same
            stretches[tuple(first.items())] = 1 + len(rest)
    return stretches


def _joined(whole: list[Working], origins: Origins, runs: int) -> Working:
    portions = [(whole[i].trip, slice(call, call + runs + 1)) for i, call in origins]
    leader, calls = portions[0]
    arrivals_s, departures_s = leader.arrivals_s[calls], leader.departures_s[calls]
    counts = [trip.passengers[part] for trip, part in portions]
    trip = Trip(
        "+".join(trip.name for trip, _ in portions),
        leader.stops[calls],
        (departures_s[0], *arrivals_s[1:]),
        (*departures_s[:-1], arrivals_s[-1]),
        leader.train,
        tuple(unit for trip, _ in portions for unit in trip.units),
        passengers=tuple(map(sum, zip(*counts, strict=True))) if all(counts) else (),
    )
    return Working(trip, tuple(kind for i, _ in origins for kind in whole[i].formation), origins)
