"""The planner's matrix: stations down, and trains across."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from ectplus.errors import InputError
from ectplus.inputs.tables.cells import DAY_S, as_text, parse_clock, unguarded
from ectplus.inputs.tables.measures import squashed
from ectplus.inputs.tables.reading import tidy_cell
from ectplus.inputs.timetable.calls import NO_TIME, PASSES, Row, row_of
from ectplus.inputs.timetable.sources import ABOUT_TRIPS, Source, column_named

LABEL_COLUMNS = 6
"""The stations, and `arr` and `dep`, stand within this many first columns."""

_EVENTS = {
    "arrival": "a arr arrive arrives arrival an ank p przyj",
    "departure": "d dep depart departs departure ab abf o odj",
    "pass": "pass passing",
}
_EVENT = {word: event for event, words in _EVENTS.items() for word in words.split()}
_WITH_EVENT = re.compile(r"(.*\S)[ ,]+\(?(\w+)\.?\)?")
_NO_TRAIN = re.compile(r"km|m|mi|(kilomet|mile|dist|chainage|plat|track|note|remark|run(ning)?time).*")
_WITHOUT_COLON = re.compile(r"([0-3]\d|\d(?=[ .]))[ .]?([0-5]\d ?[¼½¾hH]?)")

Cells = tuple[int, list[Any]]


class _Station(NamedTuple):
    number: int
    name: str
    event: str
    cells: list[Any]


def matrix_rows(source: Source, stop_called: Callable[[str], str]) -> Iterator[Row]:
    """The calls of each train in turn. A sheet may hold several matrices, one below the other."""
    lines = [
        (number, [unguarded(cell) if isinstance(cell, str) else cell for cell in map(tidy_cell, row)])
        for number, row in source.grid.rows()
        if any(cell not in ("", None) for cell in row) and not str(row[0]).startswith("# ")
    ]

    def is_stop(cell: object) -> bool:
        try:
            return isinstance(cell, str) and bool(cell and stop_called(_name_and_event(cell)[0]))
        except InputError:
            return False

    found = Counter(at for _, row in lines[:200] for at, cell in enumerate(row[:LABEL_COLUMNS]) if is_stop(cell))
    if not found:
        return
    column = found.most_common(1)[0][0]
    lines = [(number, row + [""] * (column + 1 - len(row))) for number, row in lines]
    heads: list[Cells] = []
    unnamed = 0
    for is_body, group in groupby(_marked(lines, column, is_stop), key=lambda each: each[0]):
        block = [line for _, line in group]
        if not is_body:
            heads = block
            continue
        stations = list(_stations(block, column))
        for about, at in _trains(heads, stations, column):
            name = as_text(
                about.pop("trip", "") or f"{source.grid.sheet or source.path.stem} {(unnamed := unnamed + 1)}"
            )
            yield from _calls(Row(source.grid.name, 0, name, ""), about, stations, at, stop_called)


def _name_and_event(text: str) -> tuple[str, str]:
    """`Market arr` is Market's arrival. One letter may as well be a part of the name."""
    match = _WITH_EVENT.fullmatch(text)
    is_event = match and len(match[2]) > 2 and match[2].lower() in _EVENT and match[2].lower() not in ("pass",)
    return (match[1], _EVENT[match[2].lower()]) if match and is_event else (text, "")


def _marked(lines: list[Cells], column: int, is_stop: Callable[[object], bool]) -> Iterator[tuple[bool, Cells]]:
    """Whether each line holds times, or else heads the trains. Lines such as `platform` among the times are dropped."""
    in_body = False
    for number, row in lines:
        label, rest = row[column], row[column + 1 :]
        has_times = any(_is_time(cell, strictly=True) for cell in rest)
        if in_body and _NO_TRAIN.fullmatch(squashed(label)) and not is_stop(label):
            continue
        is_heading = any(column_named(cell) in ("stop", *ABOUT_TRIPS) for cell in row[: column + 2])
        continues = in_body and (any(map(_is_time, rest)) if label else bool(_event_in(row, column)))
        in_body = is_stop(label) or (not is_heading and (continues or (has_times and bool(label or in_body))))
        yield in_body, (number, row)


def _event_in(row: Sequence[Any], column: int) -> str:
    words = (squashed(cell) for at, cell in enumerate(row[: column + 3]) if at != column)
    return next((_EVENT[word] for word in words if word in _EVENT and word != "pass"), "") or (
        "pass"
        if squashed(row[column + 1 : column + 2]) == "pass"
        and not any(map(PASSES.fullmatch, map(str, row[column + 2 :])))
        else ""
    )


def _stations(block: list[Cells], column: int) -> Iterator[_Station]:
    name = ""
    for number, row in block:
        own, event = _name_and_event(as_text(row[column]))
        name = own or name
        yield _Station(number, name, event or _event_in(row, column), row)


def _is_time(cell: object, strictly: bool = False) -> bool:
    try:
        parse_clock(cell if strictly else _with_colon(cell))
    except InputError:
        return False
    return True


def _with_colon(cell: object) -> object:
    """In a matrix, `0529` and `5.29` can only be times."""
    match = _WITHOUT_COLON.fullmatch(cell) if isinstance(cell, str) else None
    return f"{match[1]}:{match[2]}" if match else cell


def _trains(heads: list[Cells], stations: list[_Station], column: int) -> Iterator[tuple[dict[str, Any], int]]:
    """What the heading says of each train, and its column."""
    columns = [
        at
        for at in range(max(len(station.cells) for station in stations))
        if at != column
        and any(
            _is_time(_cell(station.cells, at), strictly=at < column)
            or re.search(r"\d:\d", str(_cell(station.cells, at)))
            for station in stations
        )
        and not any(_NO_TRAIN.fullmatch(squashed(_cell(row, at))) for _, row in heads)
    ]
    labelled = {
        key: row for _, row in heads for cell in row[: column + 2] if (key := column_named(cell)) in ABOUT_TRIPS
    }
    if "trip" not in labelled:
        others = [row for _, row in heads if row not in labelled.values()]
        varied = max(others, key=lambda row: len({_cell(row, at) for at in columns} - {""}), default=[])
        labelled["trip"] = labelled.pop("train", varied)
    for at in columns:
        yield {str(key): _cell(row, at) for key, row in labelled.items()}, at


def _cell(row: Sequence[Any], at: int) -> Any:
    return row[at] if at < len(row) else ""


def _calls(
    blank: Row, about: dict[str, Any], stations: list[_Station], at: int, stop_called: Callable[[str], str]
) -> list[Row]:
    """One train's column, which may read upwards. A station's first time is the arrival unless its row says which."""
    rows = []
    for name, group in groupby(stations, key=lambda station: station.name):
        own = [each for each in group if not NO_TIME.fullmatch(str(_cell(each.cells, at)))]
        own = [each for each in own if not PASSES.fullmatch(str(each.cells[at]))] if len(own) < 2 else own
        events = [
            each.event or default for each, default in zip(own, ["arrival", "departure"][-len(own) :], strict=False)
        ]
        if cells := {event: _with_colon(each.cells[at]) for each, event in zip(own, events, strict=False)}:
            rows.append(row_of(blank._replace(number=own[0].number), about | cells | {"stop": name}, stop_called))
    steps_s = [(later - earlier) % DAY_S for earlier, later in pairwise(row.times_s[0] for row in rows if row.times_s)]
    if 2 * sum(step_s > DAY_S / 2 for step_s in steps_s) > len(steps_s):
        rows = [_turned(row) for row in reversed(rows)]
    return rows


def _turned(row: Row) -> Row:
    """Read upwards, `arr` and `dep` may be the other direction's."""
    is_swapped = len(row.times_s) == 2 and (row.times_s[1] - row.times_s[0]) % DAY_S > DAY_S / 2
    return row._replace(arrival_s=row.departure_s, departure_s=row.arrival_s) if is_swapped else row
