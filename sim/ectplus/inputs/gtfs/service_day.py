"""One service day of a feed.

A day has the trips whose service runs on its date, with their times as published, also past 24:00. Trips of the day
before that run past midnight belong to that day. GTFS counts from noon less twelve hours, so a day on which the clocks
change needs no correction.
"""

import datetime
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from sys import intern
from typing import NamedTuple

from ectplus.errors import InputError
from ectplus.inputs.gtfs.calendars import Calendar, read_calendar
from ectplus.inputs.gtfs.calls import FeedCall, StopTime, Unusable, make_calls
from ectplus.inputs.gtfs.feed import Feed
from ectplus.inputs.gtfs.routes import Route, choose, read_routes
from ectplus.inputs.gtfs.stations import Pattern, Platform, read_platforms
from ectplus.inputs.tables.cells import DAY_S
from ectplus.inputs.wording import counted, listed
from ectplus.units import clock

MOST_CALLS = 1_000_000
SHORTEST_HEADWAY_S = 10
_TOO_MANY = (
    f"the day has more than {MOST_CALLS:,} calls on the chosen routes. "
    "Choose fewer, with --route or with timetable.routes."
)
_REPAIRS = {
    "interpolated": "Blank times that were interpolated by distance",
    "passed": "Stop times without boarding, alighting or a dwell, where the train is taken to pass",
    "midnight": "Trips whose times restart at midnight, and were carried on past 24:00",
    "frequencies": "Trips made from frequencies.txt, at even headways and in place of their templates",
    "twins": "Trips left out because they repeat another's stops and times, and are taken to be the same train",
}


class _Listing(NamedTuple):
    """A row of trips.txt."""

    route: Route
    shape: str
    block: str


class Journey(NamedTuple):
    """A trip as the feed has it."""

    name: str
    route: Route
    shape: str
    block: str
    calls: tuple[FeedCall, ...]

    @property
    def pattern(self) -> Pattern:
        return tuple([call.platform for call in self.calls])


@dataclass(frozen=True)
class ServiceDay:
    source: str
    date: datetime.date
    journeys: list[Journey]
    """By first departure."""
    notes: list[str]


def read_day(feed: Feed, date: datetime.date, asked: Sequence[str]) -> ServiceDay:
    """The trips of the `asked` routes. Only their rows are kept, so memory does not grow with the feed."""
    running, notes = _running(feed, date, asked)
    rows = _stop_times(feed, running)
    platforms = _platforms(feed, rows)
    journeys, unusable = [], []
    repairs: Counter[str] = Counter()
    for trip, listed_as in running.items():
        try:
            journeys.append(Journey(trip, *listed_as, make_calls(rows.pop(trip, []), platforms, repairs)))
        except Unusable as error:
            unusable.append(f"{trip} ({error})")
    if not journeys:
        where = feed.place("stop_times.txt")
        raise InputError(f"{where}: no trip of {date} can be used: {listed(unusable, 3)}. Correct their rows.")
    if unusable:
        notes.append(f"Left out {counted(len(unusable), 'trip')} with faults in stop_times.txt: {listed(unusable, 3)}.")
    journeys = _expand(feed, journeys, repairs)
    journeys.sort(key=lambda journey: (journey.calls[0].departure_s, journey.name))
    distinct: dict[object, Journey] = {}
    for journey in journeys:
        distinct.setdefault(tuple((call.platform.id, call.departure_s) for call in journey.calls), journey)
    repairs["twins"] = len(journeys) - len(distinct)
    notes += [f"{text}: {repairs[key]:,}." for key, text in _REPAIRS.items() if repairs[key]]
    return ServiceDay(str(feed), date, list(distinct.values()), [*notes, *feed.notes])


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
                raise InputError(f"{feed}: {_TOO_MANY}")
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


def _stop_times(feed: Feed, trips: Collection[str]) -> dict[str, list[StopTime]]:
    table = feed.table(
        "stop_times.txt",
        ("trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time"),
        ("shape_dist_traveled", "pickup_type", "drop_off_type"),
    )

    @cache
    def time_s(column: str, text: str) -> float | None:
        return table.time_s(column, text) if text else None

    @cache
    def number(column: str, text: str) -> float:
        return table.number(column, text, -1e12, 1e12)

    rows = defaultdict(list)
    for count, cells in enumerate(table.where(trips)):
        if count == MOST_CALLS:
            raise InputError(f"{feed}: {_TOO_MANY}")
        trip, sequence, stop, arrival, departure, along, pickup, drop_off = cells
        rows[trip].append(
            StopTime(
                number("stop_sequence", sequence),
                table.row,
                intern(stop),
                time_s("arrival_time", arrival),
                time_s("departure_time", departure),
                number("shape_dist_traveled", along) if along else None,
                pickup == drop_off == "1",
            )
        )
    return rows


def _platforms(feed: Feed, rows: dict[str, list[StopTime]]) -> dict[str, Platform]:
    used = {row.stop: row.row for trip in rows.values() for row in trip}
    platforms = read_platforms(feed, used)
    if unknown := [stop for stop in used if stop not in platforms]:
        raise InputError(
            f"{feed.place('stop_times.txt')}, row {used[unknown[0]]}: stops.txt has no stop_id "
            f"{listed(map(repr, unknown))}. Add it there, or correct the id."
        )
    return platforms


def _expand(feed: Feed, journeys: list[Journey], repairs: Counter[str]) -> list[Journey]:
    """Replace each template in frequencies.txt by its trips. None starts at the end of its band."""
    templates = {journey.name: journey for journey in journeys}
    starts: dict[str, set[float]] = {}
    calls = sum(len(journey.calls) for journey in journeys)
    table = feed.table("frequencies.txt", ("trip_id", "start_time", "end_time", "headway_secs"))
    for trip, start, end, headway in table.where(templates):
        start_s, end_s = table.time_s("start_time", start), table.time_s("end_time", end)
        headway_s = table.number("headway_secs", headway, SHORTEST_HEADWAY_S, 1e6)
        if start_s - end_s > DAY_S / 2:
            end_s += DAY_S
        if end_s < start_s:
            raise table.problem("end_time", f"{end} is before the start, {start}. After midnight, count on from 24:00.")
        count = max(1, math.ceil((end_s - start_s) / headway_s))
        calls += count * len(templates[trip].calls)
        if calls > MOST_CALLS:
            raise table.problem("headway_secs", _TOO_MANY)
        starts.setdefault(trip, set()).update(start_s + index * headway_s for index in range(count))
    made = [_moved(templates[trip], start_s) for trip, times_s in starts.items() for start_s in times_s]
    repairs["frequencies"] = len(made)
    return [journey for journey in journeys if journey.name not in starts] + made


def _moved(template: Journey, start_s: float) -> Journey:
    shift_s = start_s - template.calls[0].departure_s
    calls = tuple(
        call._replace(arrival_s=call.arrival_s + shift_s, departure_s=call.departure_s + shift_s)
        for call in template.calls
    )
    # One train cannot work all the trips of a template, so its block says nothing.
    return template._replace(name=f"{template.name}@{clock(start_s)}", block="", calls=calls)
