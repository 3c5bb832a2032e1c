"""From a trip's rows in stop_times.txt to calls that all have times."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from ectplus.inputs.gtfs.feed import LATEST_S
from ectplus.inputs.gtfs.routes import Route
from ectplus.inputs.gtfs.stations import Pattern, Platform, apart_m
from ectplus.inputs.tables.cells import DAY_S

MOST_CALLS = 1_000_000
TOO_MANY = (
    f"the day has more than {MOST_CALLS:,} calls on the chosen routes. "
    "Choose fewer, with --route or with timetable.routes."
)


class StopTime(NamedTuple):
    """A row of stop_times.txt."""

    sequence: float
    row: int
    stop: str
    arrival_s: float | None
    departure_s: float | None
    along: float | None
    closed: bool
    """Nobody may board or alight."""


class FeedCall(NamedTuple):
    platform: Platform
    arrival_s: float
    departure_s: float
    along: float | None
    """shape_dist_traveled, in the feed's own unit."""
    interpolated: bool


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


class Unusable(Exception):
    """A trip whose rows contradict themselves. The message says where and how."""


def make_calls(rows: list[StopTime], platforms: dict[str, Platform], repairs: Counter[str]) -> tuple[FeedCall, ...]:
    """Order the rows, fill in blank times, and drop the places that the train only passes. Adds to `repairs`."""
    if roaming := [row.row for row in rows if not row.stop]:
        raise Unusable(f"row {roaming[0]} has no stop_id, as on a trip that runs on demand")
    rows = _in_order(rows)
    times = _published(rows, repairs)
    known = sorted(times)
    if len(known) < len(rows):
        _interpolate(times, known, _distances(rows, platforms))
    calls, published = [], set(known)
    for index, row in enumerate(rows):
        arrival_s, departure_s = times[index]
        if row.closed and arrival_s == departure_s and 0 < index < len(rows) - 1:
            repairs["passed"] += 1
        else:
            calls.append(FeedCall(platforms[row.stop], arrival_s, departure_s, row.along, index not in published))
    repairs["interpolated"] += sum(call.interpolated for call in calls)
    return tuple(calls)


def _in_order(rows: list[StopTime]) -> list[StopTime]:
    kept: list[StopTime] = []
    for row in sorted(rows, key=lambda row: row.sequence):
        if not kept or row.sequence != kept[-1].sequence:
            kept.append(row)
        elif row._replace(row=kept[-1].row) != kept[-1]:
            raise Unusable(f"row {row.row} repeats a stop_sequence")
    if len(kept) < 2:
        raise Unusable("it has only one stop time" if kept else "no row has its trip_id")
    return kept


def _published(rows: list[StopTime], repairs: Counter[str]) -> dict[int, tuple[float, float]]:
    """Arrival and departure by index, for rows that have either. A clock that restarts at midnight is carried on."""
    times, latest_s, carried_s = {}, 0.0, 0
    for index, row in enumerate(rows):
        given = []
        for time_s in (row.arrival_s, row.departure_s):
            if time_s is None:
                continue
            if not carried_s and latest_s - time_s > DAY_S / 2:
                carried_s = DAY_S
            if time_s + carried_s < latest_s:
                raise Unusable(f"time runs backwards in row {row.row}")
            if time_s > LATEST_S:
                raise Unusable(f"row {row.row} is past {LATEST_S // 3600}:00, which is the limit")
            latest_s = time_s + carried_s
            given.append(latest_s)
        if given:
            times[index] = (given[0], given[-1])
        elif index in (0, len(rows) - 1):
            raise Unusable(f"its first or last stop has no arrival_time or departure_time, in row {row.row}")
    repairs["midnight"] += bool(carried_s)
    return times


def _distances(rows: list[StopTime], platforms: dict[str, Platform]) -> Sequence[float]:
    """Rising numbers in proportion to the distance gone, as well as the feed tells it."""
    along = [row.along for row in rows if row.along is not None]
    if len(along) == len(rows) and all(one < other for one, other in pairwise(along)):
        return along
    places = [place for row in rows if (place := platforms[row.stop].place)]
    if len(places) == len(rows):
        return list(accumulate((max(1.0, apart_m(*pair)) for pair in pairwise(places)), initial=0.0))
    return range(len(rows))


def _interpolate(times: dict[int, tuple[float, float]], known: list[int], distances: Sequence[float]) -> None:
    """The new times are rounded as the published ones are, so that they claim no more precision."""
    step_s = 60 if all(time_s % 60 == 0 for pair in times.values() for time_s in pair) else 1
    for before, after in pairwise(known):
        start_s, end_s = times[before][1], times[after][0]
        for index in range(before + 1, after):
            share = (distances[index] - distances[before]) / (distances[after] - distances[before])
            time_s = min(end_s, start_s + round(share * (end_s - start_s) / step_s) * step_s)
            times[index] = (time_s, time_s)
