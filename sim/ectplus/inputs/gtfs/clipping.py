"""Keeping the parts of a day's trips that run on a line."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

import networkx as nx

from ectplus.errors import InputError
from ectplus.inputs.gtfs.calls import FeedCall
from ectplus.inputs.gtfs.matching import match_stops
from ectplus.inputs.gtfs.service_day import ServiceDay
from ectplus.inputs.wording import counted, listed
from ectplus.railway.line import Line
from ectplus.railway.timetable import Trip

_CURE = "If they are the same stops, add the feed's names or ids to the aliases of the line's stops."


class Clipped(NamedTuple):
    trips: list[Trip]
    notes: list[str]
    on_railways: set[str]
    """The names of the trips that are neither a metro's nor a tram's."""


def as_trip(name: str, block: str, calls: Iterable[tuple[str, FeedCall]]) -> Trip:
    """Calls that follow each other at one stop become one."""
    stops, arrivals_s, departures_s = [], [], []
    for stop, group in groupby(calls, key=lambda pair: pair[0]):
        there = [call for _, call in group]
        stops.append(stop)
        arrivals_s.append(there[0].arrival_s)
        departures_s.append(there[-1].departure_s)
    arrivals_s[0], departures_s[-1] = departures_s[0], arrivals_s[-1]
    return Trip(name, tuple(stops), tuple(arrivals_s), tuple(departures_s), block=block)


def clip(day: ServiceDay, line: Line) -> Clipped:
    """A trip that leaves the line and comes back becomes two, the second named `name (2)`."""
    patterns = dict.fromkeys(journey.pattern for journey in day.journeys)
    matched, loose = match_stops(patterns | dict.fromkeys(day.faults), line)
    for pattern, fault in day.faults.items():
        if len(set(matched[pattern]) - {""}) >= min(2, len(pattern)):
            raise fault
    parts = {stop: index for index, stops in enumerate(nx.weakly_connected_components(line.graph)) for stop in stops}
    trips, routes, beyond, between = [], [], [], []
    counts: Counter[str] = Counter()
    on_railways = set()
    for journey in day.journeys:
        stops = matched[journey.pattern]
        calls, spans = list(zip(stops, journey.calls, strict=True)), list(_spans(stops, parts))
        for number, span in enumerate(spans, 1):
            name = journey.name if number == 1 else f"{journey.name} ({number})"
            trips.append(as_trip(name, journey.block, calls[span]))
            if journey.route.is_railway:
                on_railways.add(name)
        counts["outside"] += not spans
        if spans and spans[0] != slice(0, len(calls)):
            counts.update(clipped=1, split=len(spans) > 1)
            beyond += _unmatched(calls)
            between += _unmatched(calls[spans[0].stop : spans[-1].start])
        if spans:
            routes.append(journey.route.name or journey.route.id)
    if not trips:
        theirs = listed(platform.station.name for pattern in patterns for platform in pattern)
        raise InputError(
            f"{day.source}: no trip of {day.date} runs between two stops of the line. The feed has {theirs}; the line "
            f"has {listed(line.graph)}. {_CURE} To build a line from the feed, use `ectplus new DIR --gtfs FEED`."
        )
    trips.sort(key=lambda trip: (trip.departures_s[0], trip.name))
    served = {stop for trip in trips for stop in trip.stops}
    notes = [f"Took {counted(len(trips), 'trip')} of {day.date} from the feed, on route {listed(routes)}."]
    if loose:
        notes.append(f"Took these names for the line's: {listed(map(' = '.join, loose.items()), 20)}.")
    if unserved := [stop for stop in line.graph if stop not in served]:
        notes.append(
            f"No trip calls at {listed(unserved)}. If the feed has other names for them, add those as aliases."
        )
    return Clipped(trips, [*day.notes, *notes, *_left_out(counts, beyond, between)], on_railways)


def _spans(stops: list[str], parts: dict[str, int]) -> Iterator[slice]:
    """The stretches of calls that are joined by the line's track and hold at least one run."""
    start = 0
    for part, group in groupby(stops, key=parts.get):
        stretch = list(group)
        if part is not None and len(set(stretch)) > 1:
            yield slice(start, start + len(stretch))
        start += len(stretch)


def _unmatched(calls: list[tuple[str, FeedCall]]) -> list[str]:
    return [call.platform.station.name for stop, call in calls if not stop]


def _left_out(counts: Counter[str], beyond: list[str], between: list[str]) -> Iterator[str]:
    if counts["clipped"]:
        stops = f", and left out the calls at {listed(beyond, 15)}" if beyond else ""
        yield f"Clipped {counted(counts['clipped'], 'trip')} to the line{stops}."
    if counts["split"]:
        cause = (
            f", to call at {listed(between)}. If those are on the line, add them as stops or aliases" if between else ""
        )
        yield f"Split {counted(counts['split'], 'trip')} that left the line and came back{cause}."
    if counts["outside"]:
        yield f"Left out {counted(counts['outside'], 'trip')} with no run between two stops of the line."
