"""The rows of stop_times.txt for a day's trips, and what is wrong with them."""

from collections import defaultdict
from collections.abc import Collection
from functools import cache
from sys import intern

from ectplus.errors import InputError
from ectplus.inputs.gtfs.calls import MOST_CALLS, TOO_MANY, StopTime
from ectplus.inputs.gtfs.feed import Feed
from ectplus.inputs.gtfs.stations import Platform, read_platforms

Faults = dict[str, InputError]
"""The first cell that cannot be read, by trip."""


def read_stop_times(feed: Feed, trips: Collection[str], faults: Faults) -> dict[str, list[StopTime]]:
    """Either time may be absent, and so may the stop of a trip on demand. Adds to `faults`."""
    table = feed.table(
        "stop_times.txt",
        ("trip_id", "stop_sequence"),
        ("stop_id", "arrival_time", "departure_time", "shape_dist_traveled", "pickup_type", "drop_off_type"),
    )

    @cache
    def time_s(column: str, text: str) -> float | None:
        return table.clock_s(column, text) if text else None

    @cache
    def number(column: str, text: str) -> float:
        return table.number(column, text, -1e12, 1e12)

    @cache
    def along(text: str) -> float | None:
        try:
            return number("shape_dist_traveled", text)
        except InputError:  # distances have other sources
            return None

    rows = defaultdict(list)
    for count, cells in enumerate(table.where(trips)):
        if count == MOST_CALLS:
            raise InputError(f"{feed}: {TOO_MANY}")
        trip, sequence, stop, arrival, departure, distance, pickup, drop_off = cells
        try:
            order = number("stop_sequence", sequence)
            times = time_s("arrival_time", arrival), time_s("departure_time", departure)
        except InputError as error:
            faults.setdefault(trip, error)
            order, times = 0.0, (None, None)
        rows[trip].append(StopTime(order, table.row, intern(stop), *times, along(distance), pickup == drop_off == "1"))
    if not rows:
        raise InputError(f"{table.place}: no row belongs to a trip of the day. {feed.mismatch('trip_id', min(trips))}")
    return rows


def platforms_of(feed: Feed, rows: dict[str, list[StopTime]], faults: Faults) -> dict[str, Platform]:
    """Adds to `faults` the trips that call at a stop which stops.txt lacks."""
    platforms = read_platforms(feed, {row.stop for trip in rows.values() for row in trip})
    for trip, calls in rows.items():
        if row := next((row for row in calls if row.stop and row.stop not in platforms), None):
            where = f"{feed.place('stop_times.txt')}, row {row.row}: stops.txt has no stop_id {row.stop!r}."
            if not platforms:
                raise InputError(f"{where} {feed.mismatch('stop_id', row.stop)}")
            faults.setdefault(trip, InputError(f"{where} Add it there, or correct the id."))
    return platforms
