"""A copy of a GTFS feed, with the day's new times."""

import csv
import datetime as dt
import io
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, groupby, islice, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ectplus.inputs.gtfs.calendars import read_calendar
from ectplus.inputs.gtfs.calls import FeedCall, Journey, StopTime, Unusable, make_calls
from ectplus.inputs.gtfs.feed import Feed, open_feed
from ectplus.inputs.gtfs.matching import match_stops
from ectplus.inputs.gtfs.service_day import ServiceDay, read_day
from ectplus.inputs.gtfs.stop_times import Faults, platforms_of, read_stop_times
from ectplus.inputs.tables.cells import DAY_S, tidy
from ectplus.inputs.tables.decoding import text_lines
from ectplus.inputs.tables.grids import csv_rows, delimiter_of
from ectplus.railway.line import Line
from ectplus.railway.timetable import Trip
from ectplus.units import clock

Times = dict[int, tuple[float, float]]
"""An arrival and a departure, by the number of their row in stop_times.txt."""
Row = dict[str, str]

NAME_TRIPS = {
    "trips.txt": ("trip_id",),
    "transfers.txt": ("from_trip_id", "to_trip_id"),
    "attributions.txt": ("trip_id",),
    "translations.txt": ("record_id",),
}
"""The columns that must follow where a template of frequencies.txt gives way to its trips."""


class FeedCopy(NamedTuple):
    path: Path
    trips: dict[str, dict[str, Times]]
    """For each trip_id that changes, the trips that take its place. That is itself, unless it is a template."""

    def write(self, path: Path) -> None:
        """Files that need no change keep their text, in the UTF-8 that GTFS asks for."""
        templates = {old: list(new) for old, new in self.trips.items() if old not in new}
        with open_feed(self.path) as feed, zipfile.ZipFile(path, "w") as archive:
            for name in sorted(name for name in feed.files if name.endswith((".txt", ".geojson"))):
                feed.check_size(name)
                lines, rows = text_lines(feed.files[name].open, feed.place(name), mend=True), None
                if name == "stop_times.txt":
                    header, numbered = _table(lines, feed.place(name))
                    header += [key for key in ("arrival_time", "departure_time") if key not in header]
                    rows = self._stop_times(numbered)
                elif templates and name in ("frequencies.txt", *NAME_TRIPS):
                    header, numbered = _table(lines, feed.place(name))
                    rows = iter(kept := list(_without_templates(name, (row for _, row in numbered), templates)))
                    if not kept:
                        continue
                with _member(archive, name, feed.files[name].size) as file:
                    if rows is None:
                        file.writelines(lines)
                    else:
                        writer = csv.DictWriter(file, header, lineterminator="\n")
                        writer.writeheader()
                        writer.writerows(rows)

    def _stop_times(self, rows: Iterable[tuple[int, Row]]) -> Iterator[Row]:
        held: dict[str, list[Row]] = defaultdict(list)
        for number, row in rows:
            old = row.get("trip_id", "")
            for trip, times in self.trips.get(old, {old: {}}).items():
                new = row | dict(
                    zip(("arrival_time", "departure_time"), map(clock, times.get(number, ())), strict=False)
                )
                if trip == old:
                    yield new
                else:
                    held[trip].append(new | {"trip_id": trip})
        yield from chain.from_iterable(held.values())


def feed_copy(path: Path, date: dt.date, routes: Sequence[str], line: Line, retimed: Sequence[Trip]) -> FeedCopy:
    """Trips that the feed lists twice move together. Calls off the line keep their times."""
    with open_feed(path) as feed:
        day, faults = read_day(feed, date, routes), Faults()
        rows = read_stop_times(feed, _running(feed, day), faults)
        platforms = platforms_of(feed, rows, faults)
        templates = {trip for (trip,) in feed.table("frequencies.txt", ("trip_id",))}
    stops = match_stops(dict.fromkeys(journey.pattern for journey in day.journeys), line)[0]
    by_name, by_times, made = {trip.name: trip for trip in retimed}, {}, defaultdict(list)
    for journey in day.journeys:
        by_times[_signature(journey.calls)] = journey
        made[journey.name.rpartition("@")[0]].append(journey)
    trips = {}
    for trip in (trip for trip in rows if trip not in faults):
        with suppress(Unusable):
            calls = make_calls(rows[trip], platforms, Counter())
            if trip in templates:
                journeys = {journey.name: journey for journey in made[tidy(trip)]}
            else:
                journeys = {trip: by_times[key]} if (key := _signature(calls)) in by_times else {}
            new = {name: _new_times(each, stops[each.pattern], by_name) for name, each in journeys.items()}
            if any(new.values()):
                trips[trip] = {name: _rows_times(rows[trip], calls, journeys[name], new[name]) for name in new}
    return FeedCopy(path, trips)


def _running(feed: Feed, day: ServiceDay) -> set[str]:
    routes = {journey.route.id for journey in day.journeys}
    listed = list(feed.table("trips.txt", ("route_id", "service_id", "trip_id")).where(routes))
    calendar = read_calendar(feed, {service for _, service, _ in listed})
    return {trip for _, service, trip in listed if calendar.runs(service, day.date)}


def _signature(calls: Sequence[FeedCall]) -> tuple[tuple[str, float], ...]:
    return tuple((call.platform.id, call.departure_s) for call in calls)


def _new_times(journey: Journey, stops: Sequence[str], trips: Mapping[str, Trip]) -> dict[int, tuple[float, float]]:
    """By the number of each call on the line. A journey that leaves the line and comes back is several trips."""
    groups = [(stop, [at for at, _ in same]) for stop, same in groupby(enumerate(stops), key=lambda each: each[1])]
    names, first, number, new = tuple(stop for stop, _ in groups), 0, 1, Times()
    while trip := trips.get(journey.name if number == 1 else f"{journey.name} ({number})"):
        count, number = len(trip.stops), number + 1
        first = next((at for at in range(first, len(names)) if names[at : at + count] == trip.stops), len(names))
        for call, (_, same) in enumerate(groups[first : first + count]):
            arrival_s, departure_s = trip.arrivals_s[call], trip.departures_s[call]
            # A train that comes from beyond the line, or goes on, does so as published.
            if call == 0 and first:
                arrival_s = min(arrival_s, journey.calls[same[0]].arrival_s)
            if call == count - 1 and first + count < len(groups):
                departure_s = max(departure_s, journey.calls[same[-1]].departure_s)
            new |= dict.fromkeys(same, (arrival_s, arrival_s)) | {same[-1]: (arrival_s, departure_s)}
        first += count
    return new


def _rows_times(
    rows: list[StopTime], calls: Sequence[FeedCall], journey: Journey, new: Mapping[int, tuple[float, float]]
) -> Times:
    """A passing time keeps its place between the calls around it, and no time runs backwards.

    `calls` are the rows as they were read. They differ from the journey's only for a template.
    """
    old_s = np.array([(call.arrival_s, call.departure_s) for call in calls])
    new_s = np.array([(call.arrival_s, call.departure_s) for call in journey.calls])
    lowest_s, highest_s = np.full(new_s.shape, 0.0), np.full(new_s.shape, np.inf)
    for at, times_s in new.items():
        new_s[at] = lowest_s[at] = highest_s[at] = times_s
    lowest_s, highest_s = np.maximum.accumulate(lowest_s.ravel()), np.minimum.accumulate(highest_s.ravel()[::-1])[::-1]
    new_s = new_s.ravel().clip(lowest_s, highest_s).reshape(-1, 2)
    times, at = Times(), 0
    for _, group in groupby(sorted(rows), key=lambda row: row.sequence):
        row, *repeats = group
        given_s = row.departure_s if row.arrival_s is None else row.arrival_s
        is_passed = row.closed and 0 < at < len(calls) and row.stop != calls[at].platform.id
        if not is_passed and at < len(calls):
            found, at = tuple(new_s[at].tolist()), at + 1
        elif given_s is not None:
            share = (given_s - old_s[at - 1, 1]) % DAY_S / max(old_s[at, 0] - old_s[at - 1, 1], 1)
            found = (new_s[at - 1, 1] + share * (new_s[at, 0] - new_s[at - 1, 1]),) * 2
        else:
            continue
        times |= {each.row: found for each in (row, *repeats)}
    return times


def _without_templates(name: str, rows: Iterable[Row], templates: Mapping[str, list[str]]) -> Iterator[Row]:
    for row in rows:
        if name == "frequencies.txt":
            yield from [row] * (row.get("trip_id") not in templates)
            continue
        keys = [key for key in NAME_TRIPS[name] if row.get(key) in templates]
        if not keys or row.get("table_name", "trips") not in ("trips", "stop_times"):
            yield row
            continue
        # One train cannot work all the trips of a template, and an attribution's id must be its own.
        cleared = {key: "" for key in ("block_id", "attribution_id") if key in row}
        for trips in product(*(templates[row[key]] for key in keys)):
            yield row | cleared | dict(zip(keys, trips, strict=True))


def _table(lines: Iterator[str], place: str) -> tuple[list[str], Iterator[tuple[int, Row]]]:
    first = list(islice(lines, 20))
    numbered = csv_rows(chain(first, lines), place, delimiter_of(first, lambda cell: "_id" in cell.lower()))
    filled = ((number, [cell.strip() for cell in row]) for number, row in numbered if any(map(str.strip, row)))
    cells = next((row for _, row in filled if any("_" in cell for cell in row)), [])
    header = [cell.lower() for cell in cells]
    return header, ((number, dict(zip(header, row, strict=False))) for number, row in filled if row != cells)


def _member(archive: zipfile.ZipFile, name: str, size: int) -> io.TextIOWrapper:
    """With the format's earliest date, so that the same times give the same bytes."""
    info = zipfile.ZipInfo(name)
    info.compress_type, info.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
    return io.TextIOWrapper(archive.open(info, "w", force_zip64=size > 10**9), "utf-8", newline="")
