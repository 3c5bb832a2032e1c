"""Calls, as a table lists them one to a row."""

import datetime as dt
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from ectplus.errors import InputError
from ectplus.inputs.tables.cells import DAY_S, TOTAL, as_text, parse_clock, parse_date, parse_number, shown
from ectplus.inputs.tables.reading import filled_rows
from ectplus.inputs.timetable.sources import SEQUENCE, Source

NO_TIME = re.compile(r"[-–—.…· ]*")
PASSES = re.compile(
    r"[|¦│‖↓↑]|\(?(pass(es|ing|ed)?( (time|only|through|without stopping))?\.?|non[- ]?stop|no stop|not stopping|"
    r"does(n't| not) (stop|call)|(runs )?through|skip(s|ped)?|przelot|durchfahrt)\)?",
    re.IGNORECASE,
)
_YES, _NO = ("yes", "y", "true", "1", "x", "p"), ("no", "n", "false", "0")
_MAY_PASS = re.compile(r"\bpass(es|ing)?\b|^pp?$", re.IGNORECASE)
_PLAIN_TIME = re.compile(r"(\d\d?):([0-5]\d):([0-5]\d)", re.ASCII)
_FOUR_DIGITS = re.compile(r"([0-3]\d)([0-5]\d ?[¼½¾hH]?)")
_PASSING_TIME = re.compile(r"\((\d.*)\)|(\d\d?)/(\d\d\D?)")
_STAMP = re.compile(r"(20\d\d-\d\d-\d\d)[ T](.*)")
_TIME_UNIT = re.compile(r"[(\[]?(h+\W?mm(\W?ss)?|time)[)\]]?", re.IGNORECASE)

Cells = dict[str, Any]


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
    column: int = 0
    """Of a matrix, in which each column is a trip of its own."""
    may_pass: bool = False
    """Whether it is taken for a call, but has a mark that some write for passing."""
    sequence: float | None = None
    """Its number among the calls of its trip, if the table gives one."""

    @property
    def place(self) -> str:
        return f"{self.source}, row {self.number}"

    @property
    def times_s(self) -> list[float]:
        if self.arrival_s is None:
            return [] if self.departure_s is None else [self.departure_s]
        return [self.arrival_s] if self.departure_s is None else [self.arrival_s, self.departure_s]


def listed_rows(source: Source, date: dt.date | None, stop_called: Callable[[str], str]) -> Iterator[Row]:
    assert source.header
    trip, date = "", date if source.days else None
    for number, cells in filled_rows(source.grid, source.header, source.rows_on(date)):
        if not (trip and "stop" in cells) and _is_no_call(cells):
            continue
        trip = as_text(cells.get("trip", trip))  # merged cells leave it only in a trip's first row
        yield row_of(source.grid.name, number, trip, cells, stop_called, date)


def _is_no_call(cells: Cells) -> bool:
    """Whether a row gives sums, or the columns' units."""
    if "stop" not in cells and (
        TOTAL.fullmatch(str(cells.get("trip"))) or not re.search(r"\d", str([*cells.values()]))
    ):
        return True
    return bool(_TIME_UNIT.fullmatch(str(cells.get("departure"))))


def row_of(
    source: str, number: int, trip: str, cells: Cells, stop_called: Callable[[str], str], date: dt.date | None = None
) -> Row:
    faults: list[tuple[str, str]] = []
    arrival_s, departure_s, passes = _times(cells, date, faults)
    name = as_text(cells.get("stop", ""))
    if not trip or not name:
        faults.append(("row", f"the {'stop' if trip else 'trip'} is empty. Name it."))
    try:
        name = name and stop_called(name)
    except InputError as error:
        faults += [] if passes else [("stop", str(error))]  # a junction that is only passed need not be a stop
    units, passengers = _read(cells, "units", faults, _units), _read(cells, "passengers", faults, _passengers)
    is_marked = (arrival_s is None and "arrival" in cells) or ("note" in cells and _MAY_PASS.search(str(cells["note"])))
    return Row(
        source,
        number,
        trip,
        name,
        arrival_s,
        departure_s,
        passes,
        train=as_text(cells.get("train", "")),
        units=units or (),
        block=as_text(cells.get("block", "")),
        coupled_to=as_text(cells.get("coupled_to", "")),
        passengers=passengers,
        faults=tuple(faults),
        may_pass=bool(is_marked) and not passes,
        sequence=_read(cells, SEQUENCE, [], parse_number),
    )


def _read(cells: Cells, key: str, faults: list[tuple[str, str]], parse: Callable[..., Any], *more: object) -> Any:
    if key not in cells or NO_TIME.fullmatch(str(cells[key])):
        return None
    try:
        return parse(cells[key], *more)
    except InputError as error:
        faults.append((key, str(error)))
        return None


def _times(
    cells: Cells, date: dt.date | None, faults: list[tuple[str, str]]
) -> tuple[float | None, float | None, bool]:
    """The arrival, the departure, and whether the train passes. The column `pass` holds times, or yes and no."""
    arrival_s, passes = _read(cells, "arrival", faults, _time, date) or (None, False)
    departure_s, also = _read(cells, "departure", faults, _time, date) or (None, False)
    if cells.keys().isdisjoint(("pass", "calls", "note")):
        return arrival_s, departure_s, passes or also
    flag, calls, note = (as_text(cells.get(key, "")).casefold() for key in ("pass", "calls", "note"))
    passing_s, said = (None if flag in _YES + _NO else _read(cells, "pass", faults, _time, date)) or (None, False)
    if said or (passing_s is not None and arrival_s is None and departure_s is None):
        return arrival_s, passing_s if departure_s is None else departure_s, True
    is_noted = flag in _YES or calls in _NO or PASSES.fullmatch(note) or PASSES.fullmatch(calls)
    return arrival_s, departure_s, passes or also or bool(is_noted)


def is_time(cell: object) -> bool:
    """Whether a cell holds a clock time, perhaps one of passing."""
    try:
        passing = _PASSING_TIME.fullmatch(str(cell))
        parse_clock((passing[1] or f"{passing[2]}:{passing[3]}") if passing else cell)
    except InputError:
        return False
    return True


def _time(cell: object, date: dt.date | None) -> tuple[float | None, bool]:
    """The time in a cell, and whether the cell says that the train passes."""
    text = str(cell)
    if plain := _PLAIN_TIME.fullmatch(text):  # nearly every cell of a large table
        return 3600.0 * int(plain[1]) + 60 * int(plain[2]) + int(plain[3]), False
    if PASSES.fullmatch(text):
        return None, True
    if passing := _PASSING_TIME.fullmatch(text):
        with suppress(InputError):
            return parse_clock(passing[1] or f"{passing[2]}:{passing[3]}"), True
    if date and (stamp := _STAMP.fullmatch(text)) and 0 <= (days := (parse_date(stamp[1]) - date).days) <= 1:
        return parse_clock(stamp[2]) + DAY_S * days, False
    if not date and _STAMP.fullmatch(text):
        raise InputError("its times have dates. Add the column date, with the service day of each row.")
    digits = _FOUR_DIGITS.fullmatch(text)
    return parse_clock(f"{digits[1]}:{digits[2]}" if digits else cell), False


def _units(cell: object) -> tuple[str, ...]:
    text = re.sub(r"^(\d+)\.0$", r"\1", as_text(cell))  # as pandas writes a column of numbers that has gaps
    return tuple(dict.fromkeys(filter(None, map(str.strip, re.split("[+,;|&]", text)))))


def _passengers(cell: object) -> float:
    if not 0 <= (count := parse_number(cell, None)) <= 20_000:
        raise InputError(f"{shown(cell)} is not a number of passengers. Give 0 to 20,000.")
    return count
