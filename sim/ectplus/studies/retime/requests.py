"""The stops and trips that `[retime]` names. This imports no kernel, so that a wrong name is refused at once."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from math import inf

from ectplus.errors import InputError, suggest
from ectplus.inputs.timetable.stops import stop_finder
from ectplus.railway.retime import Connection
from ectplus.railway.scenario import Scenario

Change = tuple[int, int, int, int]
"""A trip and the call at which passengers leave it, and another trip and the call at which they join that."""


def check_requests(scenario: Scenario) -> None:
    if scenario.control.strategy == "advice":
        raise InputError(
            f"{scenario.source}: control.strategy: a table of advice holds for one timetable only. "
            "Retime under the strategy that made the advice."
        )
    pinned_stops(scenario)
    connections_of(scenario)


def pinned_stops(scenario: Scenario) -> set[str]:
    return {_stop(scenario, "retime.pinned", name) for name in scenario.retime.pinned}


def connections_of(scenario: Scenario) -> list[Change]:
    changes = []
    for row, connection in enumerate(scenario.retime.connections, 1):
        key = f"retime.connections, row {row}"
        stop, names = _stop(scenario, key, connection.stop), [trip.name for trip in scenario.trips]
        for name in (connection.from_trip, connection.to_trip):
            if name is not None and name not in names:
                raise InputError(f"{scenario.source}: {key}: the day has no trip {name!r}. {suggest(name, names)}")
        if not (found := list(_changes(scenario, connection, stop))):
            wait = "" if connection.from_trip and connection.to_trip else f" within {connection.within_s:g} s"
            raise InputError(
                f"{scenario.source}: {key}: {connection.to_trip or 'a trip'} never leaves {stop}{wait} after "
                f"{connection.from_trip or 'another'} has arrived there. Check the stop and the trips."
            )
        changes += found
    return list(dict.fromkeys(changes))


def _stop(scenario: Scenario, key: str, name: str) -> str:
    try:
        return stop_finder(scenario.line)(name)
    except InputError as error:
        raise InputError(f"{scenario.source}: {key}: {error}") from None


def _changes(scenario: Scenario, connection: Connection, stop: str) -> Iterator[Change]:
    trips = scenario.trips
    calls = [(i, call) for i, trip in enumerate(trips) for call, each in enumerate(trip.stops) if each == stop]
    leaving = sorted(
        (trips[i].departures_s[call], i, call)
        for i, call in calls
        if call < len(trips[i].stops) - 1 and connection.to_trip in (None, trips[i].name)
    )
    within_s = inf if connection.from_trip and connection.to_trip else connection.within_s
    for i, call in calls:
        if call and connection.from_trip in (None, trips[i].name):
            from_s = trips[i].arrivals_s[call]
            soon = leaving[bisect_left(leaving, (from_s,)) : bisect_right(leaving, (from_s + within_s, inf))]
            yield from ((i, call, other, joined) for _, other, joined in soon if other != i)
