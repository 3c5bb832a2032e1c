"""What a new timetable must keep, as limits on each shift and on the time between two events."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product
from math import floor, inf
from typing import NamedTuple

import numpy as np

from ectplus.engine.diagram import FLAT_OUT, Diagram, Run
from ectplus.optimise.retiming.problem import ARRIVAL, DEPARTURE, Limits
from ectplus.railway.timetable import Trip
from ectplus.studies.retime.requests import connections_of, pinned_stops
from ectplus.timetabling.conflicts import conflicts_in
from ectplus.timetabling.occupation import Moments, Occupation
from ectplus.timetabling.running import RunningTimes

AT_STOP_M = 1.0
AT_STOP_SHARE = 1e-3
"""A moment that lies within this share of a run's time from one of its ends moves with that end alone."""


class Moment(NamedTuple):
    """A published time, and the events that move it. Between two calls it moves by something between their shifts."""

    time_s: float
    events: tuple[int, ...]


Gap = tuple[Moment, Moment, float]
"""The time from the first to the second shrinks to no less than the third, and if it is less already, not at all."""


def events_of(diagram: Diagram) -> list[np.ndarray]:
    """For each of the scenario's trips, the number of each call's two events. Coupled portions share theirs."""
    events = [np.zeros((len(trip.stops), 2), np.int64) for trip in diagram.scenario.trips]
    for working, runs in zip(diagram.workings, diagram.trips, strict=True):
        leaving = _leaving(runs[0]) + 2 * np.arange(len(runs))
        for trip, call in working.origins:
            events[trip][call : call + len(runs), DEPARTURE] = leaving
            events[trip][call + 1 : call + len(runs) + 1, ARRIVAL] = leaving + 1
    for own in events:
        own[0, ARRIVAL], own[-1, DEPARTURE] = own[0, DEPARTURE], own[-1, ARRIVAL]
    return events


def moved_trips(diagram: Diagram, shifts: np.ndarray) -> tuple[Trip, ...]:
    """The scenario's trips with their `shifts`, in their published order."""
    trips = []
    for trip, events in zip(diagram.scenario.trips, events_of(diagram), strict=True):
        arrivals_s, departures_s = (np.array([trip.arrivals_s, trip.departures_s]) + shifts.ravel()[events].T).tolist()
        trips.append(trip.moved_to(arrivals_s, departures_s))
    return tuple(trips)


def limits_of(diagram: Diagram) -> Limits:
    scenario, events, pinned = diagram.scenario, events_of(diagram), pinned_stops(diagram.scenario)
    later_s, earlier_s = floor(scenario.retime.later_s), floor(scenario.retime.earlier_s)
    lowest, highest = (np.full(2 * (len(diagram.runs) + len(diagram.trips)), each) for each in (-earlier_s, later_s))
    for trip, own in zip(scenario.trips, events, strict=True):
        lowest[own] = np.maximum(lowest[own], -floor(trip.departures_s[0]))  # the day starts at 00:00
        fixed = own[[stop in pinned for stop in trip.stops]]
        lowest[fixed] = highest[fixed] = highest[own[-1]] = 0
    slacks_s: dict[tuple[int, int], int] = {}
    for first, second, kept_s in (*_headways(diagram), *_blocks(diagram), *_turns(diagram), *_waits(diagram, events)):
        if (slack_s := floor(max(second.time_s - first.time_s - kept_s, 0) + 1e-6)) < later_s + earlier_s:
            for pair in product(first.events, second.events):
                slacks_s[pair] = min(slack_s, slacks_s.get(pair, slack_s))
    # The search itself keeps a call's dwell.
    gaps = [(one, other, slack_s) for (one, other), slack_s in slacks_s.items() if one // 2 != other // 2]
    return Limits(lowest.reshape(-1, 2), highest.reshape(-1, 2), np.array(gaps, np.int64).reshape(-1, 3))


def alike_trips(diagram: Diagram) -> list[list[int]]:
    """The diagram's trips, grouped by their stops."""
    groups = defaultdict(list)
    for number, runs in enumerate(diagram.trips):
        groups[runs[0].trip.stops].append(number)
    return list(groups.values())


def _leaving(run: Run) -> int:
    """The event with which a run starts. The next is its arrival."""
    return 2 * (run.index + run.trip_index) + DEPARTURE


def _passing(run: Run, place_m: float) -> Moment:
    """When a run passes a place, with its reserve spread evenly."""
    interstation, leaving = run.interstation, _leaving(run)
    if place_m < AT_STOP_M:
        return Moment(run.departure_s, (leaving,))
    if place_m > interstation.length_m - AT_STOP_M:
        return Moment(run.arrival_s, (leaving + 1,))
    share = interstation.driving(FLAT_OUT).passing_s(place_m) / interstation.fastest_s
    return Moment(run.departure_s + share * (run.arrival_s - run.departure_s), (leaving, leaving + 1))


def _headways(diagram: Diagram) -> Iterator[Gap]:
    """Trains keep their order and their headway at each place where they meet. So none overtakes or crosses another
    anywhere new."""
    places: dict[object, set[Moment]] = defaultdict(set)
    for runs in diagram.trips:
        places[runs[0].trip.stops[0]].add(_passing(runs[0], 0.0))
        places[runs[0].trip.stops[-1]].add(_passing(runs[-1], inf))
        for before, run, after in zip([None, *runs[:-1]], runs, [*runs[1:], None], strict=True):
            for place, place_m in _meeting_places(run):
                places[place].add(_passing(run, place_m))
            route = run.interstation.route
            if before:
                places[route[0], route[1], "start"].add(_passing(before, inf))
            if after:
                places[route[-2], route[-1], "end"].add(_passing(after, 0.0))
    for moments in places.values():
        yield from ((*pair, diagram.scenario.retime.headway_s) for pair in pairwise(sorted(moments)))


def _meeting_places(run: Run) -> Iterator[tuple[object, float]]:
    """The ends of each track between two stops, and for both directions those of its single-track parts."""
    start_m = 0.0
    for (start, end), link in zip(pairwise(run.interstation.route), run.interstation.links, strict=True):
        yield from (((start, end, "start"), start_m), ((start, end, "end"), start_m + link.length_m))
        for part in link.tracks:
            for at_m in (part.from_m, part.to_m) if part.single else ():
                yield (part.stretch, round(link.from_km + (at_m if link.rising else -at_m) / 1000, 3)), start_m + at_m
        start_m += link.length_m


def _blocks(diagram: Diagram) -> Iterator[Gap]:
    """No train comes up to a signal before the train ahead has cleared its block, even at the end of its window."""
    scenario = diagram.scenario
    kept_s = scenario.reserve.early_s + scenario.reserve.late_s
    table = Occupation(diagram.workings, RunningTimes(scenario.line, scenario.trains)).as_timetabled()
    within_reach = conflicts_in(table, diagram.workings, kept_s + scenario.retime.later_s + scenario.retime.earlier_s)
    for leader, follower in zip(within_reach.leaders.tolist(), within_reach.followers.tolist(), strict=True):
        yield _of_a_hold(diagram, table.ends, leader), _of_a_hold(diagram, table.begins, follower), kept_s


def _of_a_hold(diagram: Diagram, moments: Moments, hold: int) -> Moment:
    leaving = _leaving(diagram.runs[moments.runs[hold]])
    time_s = float(moments.times_s[hold])
    if moments.shares[hold] < AT_STOP_SHARE:
        return Moment(time_s, (leaving,))
    if moments.shares[hold] > 1 - AT_STOP_SHARE:
        return Moment(time_s, (leaving + 1,))
    return Moment(time_s, (leaving, leaving + 1))


def _turns(diagram: Diagram) -> Iterator[Gap]:
    """From the end of a trip to each start at that stop, and to the next trip of its units or its block."""
    turning_s, limits = diagram.scenario.retime.turning_s, diagram.scenario.retime
    ends: dict[str, list[Moment]] = defaultdict(list)
    for runs in diagram.trips:
        ends[runs[0].trip.stops[-1]].append(_passing(runs[-1], inf))
    for runs in diagram.trips if limits.earlier_s else ():
        start = _passing(runs[0], 0.0)
        yield from ((end, start, turning_s) for end in ends[runs[0].trip.stops[0]] if end.time_s <= start.time_s)
    for before, after, least_s in diagram.connections:
        yield _passing(diagram.trips[before][-1], inf), _passing(diagram.trips[after][0], 0.0), max(least_s, turning_s)


def _waits(diagram: Diagram, events: list[np.ndarray]) -> Iterator[Gap]:
    """The scenario's own trips: their dwells where they join or divide, their next trips, and their connections."""
    trips, last_of = diagram.scenario.trips, dict[tuple[str, str], int]()

    def between(one: int, arrival: int, other: int, departure: int, kept_s: float) -> Gap:
        first = Moment(trips[one].arrivals_s[arrival], (events[one].item(arrival, ARRIVAL),))
        return first, Moment(trips[other].departures_s[departure], (events[other].item(departure, DEPARTURE),)), kept_s

    for number, trip in enumerate(trips):
        for call in np.flatnonzero(np.diff(events[number][1:-1]) != 1).tolist():
            yield between(number, call + 1, number, call + 1, inf)
        for key in [("block", trip.block)] * bool(trip.block) + [("unit", unit) for unit in trip.units]:
            if key in last_of:
                yield between(last_of[key], -1, number, 0, diagram.scenario.retime.turning_s)
            last_of[key] = number
    yield from (between(*each, inf) for each in connections_of(diagram.scenario))
