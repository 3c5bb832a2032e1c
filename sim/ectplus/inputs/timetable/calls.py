"""Calls, as a table lists them one to a row."""

import datetime as dt
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from ectplus.errors import InputError
from ectplus.inputs.tables.cells import DAY_S, TOTAL, as_text, parse_clock, parse_date, parse_number, shown
from ectplus.inputs.tables.reading import filled_rows
from ectplus.inputs.timetable.sources import Source

NO_TIME = re.compile(r"[-–—.…· ]*")
PASSES = re.compile(
    r"[|¦│‖↓↑]|pass(es|ing)?( (time|only|through))?\.?|non[- ]?stop|no stop|does not stop|(runs )?through|"
    r"przelot|durchfahrt",
    re.IGNORECASE,
)
_PASSING_TIME = re.compile(r"\((\d.*)\)|(\d\d?)/(\d\d\D?)")
_STAMP = re.compile(r"(20\d\d-\d\d-\d\d)[ T](.*)")
_TIME_UNIT = re.compile(r"[(\[]?(h+\W?mm(\W?ss)?|time)[)\]]?", re.IGNORECASE)


class Row(NamedTuple):
    """What a table says of one trip at one place."""

    source: str
    number: int
    trip: str
    stop: str
    arrival_s: float | None = None
    departure_s: float | None = None
    passes: bool = False
    train: str = ""
    units: tuple[str, ...] = ()
    block: str = ""
    coupled_to: str = ""
    passengers: float | None = None
    faults: tuple[tuple[str, str], ...] = ()
    """Each column that could not be read, and why."""

    @property
    def place(self) -> str:
        return f"{self.source}, row {self.number}"

    @property
    def times_s(self) -> list[float]:
        return [time_s for time_s in (self.arrival_s, self.departure_s) if time_s is not None]


def listed_rows(source: Source, date: dt.date | None, stop_called: Callable[[str], str]) -> Iterator[Row]:
    assert source.header
    trip = ""
    for number, cells in filled_rows(source.grid, source.header, source.rows_on(date)):
        is_units, is_sum = _TIME_UNIT.fullmatch(str(cells.get("departure"))), TOTAL.fullmatch(str(cells.get("trip")))
        if "stop" not in cells and (is_units or is_sum):
            continue
        trip = as_text(cells.get("trip", trip))  # merged cells leave it only in a trip's first row
        yield row_of(Row(source.grid.name, number, trip, ""), cells, stop_called, date if source.days else None)


def row_of(row: Row, cells: dict[str, Any], stop_called: Callable[[str], str], date: dt.date | None = None) -> Row:
    """`row` with what its cells say."""
    faults = []

    def read(key: str, parse: Callable[[Any], Any]) -> Any:
        try:
            return None if NO_TIME.fullmatch(str(cells.get(key, ""))) else parse(cells[key])
        except InputError as error:
            faults.append((key, str(error)))
            return None

    arrival, departure, passing = (
        read(key, lambda cell: _time(cell, date)) or (None, False) for key in ("arrival", "departure", "pass")
    )
    only_passing = passing[1] or (passing[0] is not None and arrival[0] is None and departure[0] is None)
    passes = arrival[1] or departure[1] or only_passing or bool(PASSES.fullmatch(str(cells.get("note", ""))))
    name = as_text(cells.get("stop", ""))
    if not row.trip or not name:
        faults.append(("row", f"the {'stop' if row.trip else 'trip'} is empty. Name it."))
    try:
        name = name and stop_called(name)
    except InputError as error:
        faults += [] if passes else [("stop", str(error))]  # a junction that is only passed need not be a stop
    return row._replace(
        stop=name,
        arrival_s=arrival[0],
        departure_s=passing[0] if only_passing and departure[0] is None else departure[0],
        passes=passes,
        train=as_text(cells.get("train", "")),
        units=read("units", _units) or (),
        block=as_text(cells.get("block", "")),
        coupled_to=as_text(cells.get("coupled_to", "")),
        passengers=read("passengers", _passengers),
        faults=tuple(faults),
    )


def _time(cell: object, date: dt.date | None) -> tuple[float | None, bool]:
    """The time in a cell, and whether the cell says that the train passes."""
    text = str(cell)
    if PASSES.fullmatch(text):
        return None, True
    if passing := _PASSING_TIME.fullmatch(text):
        with suppress(InputError):
            return parse_clock(passing[1] or f"{passing[2]}:{passing[3]}"), True
    if date and (stamp := _STAMP.fullmatch(text)) and 0 <= (days := (parse_date(stamp[1]) - date).days) <= 1:
        return parse_clock(stamp[2]) + DAY_S * days, False
    return parse_clock(cell), False


def _units(cell: object) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, map(str.strip, re.split("[+,;|&]", as_text(cell))))))


def _passengers(cell: object) -> float:
    if not 0 <= (count := parse_number(cell, None)) <= 20_000:
        raise InputError(f"{shown(cell)} is not a number of passengers. Give 0 to 20,000.")
    return count
