"""One service day of a feed.

A day has the trips whose service runs on its date, with their times as published, also past 24:00. Trips of the day
before that run past midnight belong to that day. GTFS counts from noon less twelve hours, so a day on which the clocks
change needs no correction.
"""

import datetime
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ectplus.errors import InputError
from ectplus.inputs.gtfs.calendars import Calendar, read_calendar
from ectplus.inputs.gtfs.calls import MOST_CALLS, TOO_MANY, Journey, Unusable, make_calls
from ectplus.inputs.gtfs.feed import Feed
from ectplus.inputs.gtfs.frequencies import expand
from ectplus.inputs.gtfs.routes import Route, choose, read_routes
from ectplus.inputs.gtfs.stations import Pattern
from ectplus.inputs.gtfs.stop_times import Faults, platforms_of, read_stop_times
from ectplus.inputs.tables.cells import tidy
from ectplus.inputs.wording import counted, listed

_REPAIRS = {
    "interpolated": "Blank times that were interpolated by distance",
    "passed": "Stop times without boarding, alighting or a dwell, where the train is taken to pass",
    "midnight": "Trips whose times restart at midnight, and were carried on past 24:00",
    "frequencies": "Trips made from frequencies.txt, at even headways and in place of their templates",
    "interleaved": "Of those, trips that start later within their headway, so that trains on one track interleave",
    "twins": "Trips left out because they repeat another's stops and times, and are taken to be the same train",
}


class _Listing(NamedTuple):
    """A row of trips.txt."""

    route: Route
    shape: str
    block: str


@dataclass(frozen=True)
class ServiceDay:
    source: str
    date: datetime.date
    journeys: list[Journey]
    """By first departure."""
    notes: list[str]
    faults: dict[Pattern, InputError]
    """For trips with a cell that cannot be read, by where they call. It matters only if they are wanted."""


def read_day(feed: Feed, date: datetime.date, asked: Sequence[str]) -> ServiceDay:
    """The trips of the `asked` routes. Only their rows are kept, so memory does not grow with the feed."""
    running, notes = _running(feed, date, asked)
    faults: Faults = {}
    rows = read_stop_times(feed, running, faults)
    platforms = platforms_of(feed, rows, faults)
    faulty = {
        tuple(platforms[row.stop] for row in rows[trip] if row.stop in platforms): error
        for trip, error in faults.items()
    }
    journeys, unusable = [], []
    repairs: Counter[str] = Counter()
    for trip in (trip for trip in running if trip not in faults):
        try:
            journeys.append(Journey(trip, *running[trip], make_calls(rows.pop(trip, []), platforms, repairs)))
        except Unusable as error:
            unusable.append(f"{trip} ({error})")
    if faults and not journeys:
        raise next(iter(faults.values()))
    if not journeys:
        where = feed.place("stop_times.txt")
        raise InputError(f"{where}: no trip of {date} can be used: {listed(unusable, 3)}. Correct their rows.")
    if unusable:
        notes.append(f"Left out {counted(len(unusable), 'trip')} with faults in stop_times.txt: {listed(unusable, 3)}.")
    journeys = expand(feed, journeys, repairs)
    journeys.sort(key=lambda journey: (journey.calls[0].departure_s, journey.name))
    distinct: dict[object, Journey] = {}
    for journey in journeys:
        distinct.setdefault(tuple((call.platform.id, call.departure_s) for call in journey.calls), journey)
    repairs["twins"] = len(journeys) - len(distinct)
    notes += [f"{text}: {repairs[key]:,}." for key, text in _REPAIRS.items() if repairs[key]]
    return ServiceDay(str(feed), date, list(_told_apart(list(distinct.values()))), [*notes, *feed.notes], faulty)


def _told_apart(journeys: list[Journey]) -> Iterator[Journey]:
    """Ids that differ only in spaces or in how accents are stored would be one trip in a table, so they get numbers."""
    taken, given = {journey.name for journey in journeys}, set()
    for journey in journeys:
        name = wanted = tidy(journey.name) or "trip"
        number = 1
        while name != journey.name and (name in taken or name in given):
            name = f"{wanted} #{(number := number + 1)}"
        given.add(name)
        yield journey._replace(name=name)


def _running(feed: Feed, date: datetime.date, asked: Sequence[str]) -> tuple[dict[str, _Listing], list[str]]:
    """The trips to take, and notes on what was left out."""
    routes = read_routes(feed)
    chosen = choose(feed, routes, asked)
    table = feed.table("trips.txt", ("route_id", "service_id", "trip_id"), ("shape_id", "block_id"))
    services: Counter[str] = Counter()
    strays: Counter[str] = Counter()
    for route, service, *_ in table:
        if route in chosen:
            services[service] += 1
        elif route not in routes:
            strays[route] += 1
    calendar = read_calendar(feed, set(services))
    today = {service for service in services if calendar.runs(service, date)}
    if strays and not services:
        raise InputError(f"{table.place}: no trip is on a chosen route. {feed.mismatch('route_id', min(chosen))}")
    if services and not any(map(calendar.knows, services)):
        raise InputError(f"{table.place}: no trip has a calendar. {feed.mismatch('service_id', min(services))}")
    if not today:
        raise InputError(f"{feed}: {_no_service(calendar, date, asked)}")
    running: dict[str, _Listing] = {}
    for route, service, trip, shape, block in table.where(chosen):
        if service in today:
            listing = _Listing(routes[route], shape, block)
            if not trip or running.get(trip, listing) != listing:
                cause = f"{trip!r} is listed twice" if trip else "it is empty"
                raise table.problem("trip_id", f"{cause}. Give each trip an id of its own.")
            running[trip] = listing
            if len(running) > MOST_CALLS / 2:
                raise InputError(f"{feed}: {TOO_MANY}")
    others = [] if asked else [str(route) for route in routes.values() if not route.mode]
    undated = Counter({service: count for service, count in services.items() if not calendar.knows(service)})
    return running, list(_left_out(others, strays, undated))


def _left_out(others: list[str], strays: Counter[str], undated: Counter[str]) -> Iterator[str]:
    if others:
        yield f"Left out {counted(len(others), 'route')} not worked by trains or trams: {listed(others)}."
    for ids, cause in ((strays, "route_id is not in routes.txt"), (undated, "service_id is in no calendar")):
        if ids:
            yield f"Left out {counted(ids.total(), 'trip')} whose {cause}: {listed(map(repr, ids), 3)}."


def _no_service(calendar: Calendar, date: datetime.date, asked: Sequence[str]) -> str:
    which = f"route {listed(asked)}" if asked else "a tram, metro or railway route"
    if nearest := sorted(calendar.dates_near(date)[:5]):
        dates = ", ".join(f"{each} ({each:%a})" for each in nearest)
        return f"there is no service on {date}: no trip of {which} runs. The nearest dates with service are {dates}."
    return f"no trip of {which} runs on {date} or any other date. Check the service_id in trips.txt and the calendars."
