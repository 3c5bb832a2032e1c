"""Trips from a table that lists every call."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from ectplus.errors import InputError
from ectplus.inputs.scenario.documents import MAX_PROBLEMS
from ectplus.inputs.tables.cells import DAY_S, parse_clock
from ectplus.inputs.tables.columns import as_text
from ectplus.inputs.tables.reading import read_table
from ectplus.railway.timetable import MAIN_TRAIN, Trip
from ectplus.units import clock

OTHER_HEADERS = {
    "trip_id": "trip",
    "stop_name": "stop",
    "station": "stop",
    "arrival_time": "arrival",
    "departure_time": "departure",
}


class Row(NamedTuple):
    number: int
    stop: str
    arrival_s: float
    departure_s: float
    train: str


def read_calls(path: Path, stop_called: Callable[[str], str]) -> tuple[list[Trip], list[str]]:
    """The trips, and notes. A trip's rows are in the order of its calls; a call with one time has no dwell."""
    table = read_table(path, ["trip", "stop", "departure"], ["arrival", "train", "note"], OTHER_HEADERS)
    calls: dict[str, list[Row]] = {}
    causes: dict[str, int] = {}
    faulty, name = set(), ""
    for number, cells in table.rows:
        name = as_text(cells.get("trip", name))  # merged cells leave it only in a trip's first row
        try:
            calls.setdefault(name, []).append(_row(number, name, cells, stop_called))
        except InputError as error:
            causes.setdefault(str(error), number)
            faulty.add(name)
            if len(causes) > MAX_PROBLEMS:
                raise InputError(*(f"{path}, row {number}: {cause}" for cause, number in causes.items())) from None
    problems = [f"{path}, row {number}: {cause}" for cause, number in causes.items()]
    calls = {name: list(_past_midnight(rows)) for name, rows in calls.items() if name not in faulty}
    problems += [f"{path}, {problem}" for name, rows in calls.items() for problem in _problems(name, rows)]
    if problems or not calls:
        raise InputError(*problems or [f"{path}: there are no rows under the header. List each call of each trip."])
    return [_trip(name, rows) for name, rows in calls.items()], table.notes


def _row(number: int, trip: str, cells: dict[str, Any], stop_called: Callable[[str], str]) -> Row:
    if not trip or "stop" not in cells:
        raise InputError(f"the {'stop' if trip else 'trip'} is empty. Name it.")
    stop = stop_called(as_text(cells["stop"]))
    times_s = [parse_clock(cells[key]) for key in ("arrival", "departure") if cells.get(key, "-") not in ("-", "–")]
    if not times_s:
        raise InputError(f"trip {trip} has no time at {stop}. Give one, or remove the row if it does not call there.")
    return Row(number, stop, times_s[0], times_s[-1], as_text(cells.get("train", "")))


def _past_midnight(rows: list[Row]) -> Iterator[Row]:
    """Within a trip, 00:02 after 23:58 means 24:02."""
    latest_s = 0.0
    for row in rows:
        arrival_s = row.arrival_s + DAY_S * (row.arrival_s < latest_s - 0.75 * DAY_S)
        latest_s = row.departure_s + DAY_S * (row.departure_s < arrival_s - 0.75 * DAY_S)
        yield row._replace(arrival_s=arrival_s, departure_s=latest_s)


def _problems(name: str, rows: list[Row]) -> Iterator[str]:
    if len(rows) < 2:
        yield f"row {rows[0].number}: trip {name} has only this call. Give it at least two."
    if len(trains := sorted({row.train for row in rows} - {""})) > 1:
        yield f"row {rows[0].number}: trip {name} has the trains {' and '.join(trains)}. Give it one."
    for row in rows:
        if row.departure_s < row.arrival_s:
            yield f"row {row.number}: trip {name} leaves {row.stop} before it arrives. Correct one of the times."
    for before, row in pairwise(rows):
        if row.stop == before.stop:
            yield f"row {row.number}: trip {name} calls at {row.stop} twice in a row. Give both times in one row."
        elif row.arrival_s < before.departure_s:
            yield (
                f"row {row.number}: trip {name} reaches {row.stop} at {clock(row.arrival_s)}, before it leaves "
                f"{before.stop} at {clock(before.departure_s)}. List its calls in order, and check the times."
            )
            return


def _trip(name: str, rows: list[Row]) -> Trip:
    arrivals_s = (rows[0].departure_s, *(row.arrival_s for row in rows[1:]))
    departures_s = (*(row.departure_s for row in rows[:-1]), rows[-1].arrival_s)
    train = next((row.train for row in rows if row.train), MAIN_TRAIN)
    return Trip(name, tuple(row.stop for row in rows), arrivals_s, departures_s, train)
