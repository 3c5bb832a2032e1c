"""The planner's matrix: stations down, and trains across."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import count, groupby, pairwise, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from ectplus.errors import InputError
from ectplus.inputs.tables.cells import DAY_S, as_text, shown, unguarded
from ectplus.inputs.tables.measures import squashed
from ectplus.inputs.tables.reading import tidy_cell
from ectplus.inputs.timetable.calls import NO_TIME, PASSES, Row, is_time, row_of
from ectplus.inputs.timetable.sources import ABOUT_TRIPS, Source, column_named

NIGHT_S = 20 * 3600, 4 * 3600
"""A train that leaves before the second time, after one that left past the first, runs past midnight."""

_EVENTS = {
    "arrival": "a arr arrive arrives arrival an ank p przyj",
    "departure": "d dep depart departs departure ab abf o odj",
    "pass": "pass passing",
}
_EVENT = {word: event for event, words in _EVENTS.items() for word in words.split()}
_WITH_EVENT = re.compile(r"(.*\S)[ ,]+\(?(\w+)\.?\)?")
_NO_TRAIN = re.compile(r"km|m|mi|(kilomet|mile|dist|chainage|plat|track|note|remark|run(ning)?time|forms|next).*")
_WITHOUT_COLON = re.compile(r"([0-3]\d|\d(?=[ .]))[ .]?([0-5]\d ?[¼½¾hH]?)")
_REPEATS = re.compile(r"(and )?(then|every|hourly|alle)\b.*", re.IGNORECASE)

Cells = tuple[int, list[Any]]


class _Station(NamedTuple):
    number: int
    name: str
    event: str
    cells: list[Any]


def matrix_rows(source: Source, stop_called: Callable[[str], str]) -> Iterator[Row]:
    """The calls of each train in turn. A sheet may hold several matrices, one below the other, or one turned over."""
    lines = [
        (number, [unguarded(cell) if isinstance(cell, str) else cell for cell in map(tidy_cell, row)])
        for number, row in source.grid.rows()
        if any(cell not in ("", None) for cell in row) and not str(row[0]).startswith("# ")
    ]

    def is_stop(cell: object) -> bool:
        if not isinstance(cell, str) or not re.search(r"\w", cell) or is_time(cell):
            return False
        try:
            return bool(stop_called(_name_and_event(cell)[0]))
        except InputError:
            return False

    found = [(turn, at) for turn, (_, row) in enumerate(lines[:60]) for at in _labels(row) if is_stop(row[at])]
    if not found:
        return
    (column, down), (turn, across) = (Counter(each[axis] for each in found).most_common(1)[0] for axis in (1, 0))
    is_timed = any(map(is_time, (cell for _, row in lines[turn + 1 : turn + 4] for cell in row)))
    if across > down and is_timed and not any(turn < each for each, _ in found):
        turned = [(0, list(cells)) for cells in zip_longest(*(row for _, row in lines[turn:]), fillvalue="")]
        numbers = [number for number, _ in lines[turn:]]
        for at, row in _matrices(source, turned, 0, is_stop, stop_called):
            yield row._replace(number=numbers[at])
    else:
        yield from (row for _, row in _matrices(source, lines, column, is_stop, stop_called))


def _labels(row: Sequence[Any]) -> list[int]:
    """Where a line may name stations. Text is costly to match, and a line of times is long."""
    return [at for at, cell in enumerate(row[:500]) if at < 6 or re.search(r"[^\W\d]{3}", str(cell))][:60]


def _matrices(
    source: Source,
    lines: list[Cells],
    column: int,
    is_stop: Callable[[object], bool],
    stop_called: Callable[[str], str],
) -> Iterator[tuple[int, Row]]:
    """Each call, with the place of its column."""
    lines = [(number, row + [""] * (column + 1 - len(row))) for number, row in lines]
    heads: list[Cells] = []
    serial, unnamed = count(1), count(1)
    for is_body, group in groupby(_marked(lines, column, is_stop), key=lambda each: each[0]):
        block = [line for _, line in group]
        if not is_body:
            heads = block
            continue
        _refuse_repeats(source, block, column)
        stations, latest_s = list(_stations(block, column)), {False: 0.0, True: 0.0}
        for about, places in _trains(heads, stations, column):
            name = as_text(about.pop("trip", "") or f"{source.grid.sheet or _stem(source)} {next(unnamed)}")
            turn = next(serial)
            calls = (
                row_of(source.grid.name, number, name, about | cells, stop_called)
                for number, cells in _calls(stations, places)
            )
            rows, is_upwards = _in_order([row._replace(column=turn) for row in calls])
            if start_s := next((row.times_s[:1] for row in rows if row.times_s), None):
                if start_s[0] < NIGHT_S[1] and latest_s[is_upwards] > NIGHT_S[0]:
                    rows = [_a_day_later(row) for row in rows]
                else:
                    latest_s[is_upwards] = start_s[0]
            yield from ((places[0], row) for row in rows)


def _refuse_repeats(source: Source, block: list[Cells], column: int) -> None:
    for number, row in block:
        for cell in (cell for at, cell in enumerate(row) if at != column and _REPEATS.fullmatch(str(cell))):
            raise InputError(
                f"{source.grid.name}, row {number}: {shown(cell)} stands for trains that are not listed. "
                "Give each its column, or describe them in timetable.services."
            )


def _name_and_event(text: str) -> tuple[str, str]:
    """`Market arr` is Market's arrival. With a capital, one letter or `Pass` may as well be a part of the name."""
    match = _WITH_EVENT.fullmatch(text)
    word = match[2].lower() if match else ""
    is_event = match and word in _EVENT and (match[2].islower() or (len(word) > 2 and word != "pass"))
    return (match[1], _EVENT[word]) if match and is_event else (text, "")


def _marked(lines: list[Cells], column: int, is_stop: Callable[[object], bool]) -> Iterator[tuple[bool, Cells]]:
    """Whether each line holds times, or else heads the trains. Lines such as `platform` among the times are dropped."""
    in_body = False
    for number, row in lines:
        label, rest = row[column], row[column + 1 :]
        if in_body and _NO_TRAIN.fullmatch(squashed(label)) and not is_stop(label):
            continue
        is_heading = any(column_named(cell) in ("stop", *ABOUT_TRIPS) for cell in row[: column + 2])
        has_times = any(map(is_time, rest)) and bool(label or in_body)
        continues = in_body and (any(is_time(_with_colon(cell)) for cell in rest) if label else _event_in(row, column))
        in_body = is_stop(label) or (not is_heading and (bool(continues) or has_times))
        yield in_body, (number, row)


def _event_in(row: Sequence[Any], column: int) -> str:
    """Beside the station. `pass` there may also be the first train's own mark, if others have it too."""
    words = [squashed(cell) for at, cell in enumerate(row[: column + 3]) if at != column]
    if event := next((_EVENT[word] for word in words if word in _EVENT and word != "pass"), ""):
        return event
    is_pass = squashed(_cell(row, column + 1)) == "pass" and "pass" not in map(squashed, row[column + 2 :])
    return "pass" * is_pass


def _stations(block: list[Cells], column: int) -> Iterator[_Station]:
    is_first_train = any(is_time(_with_colon(_cell(row, column + 1))) for _, row in block)
    name = ""
    for number, row in block:
        own, event = _name_and_event(as_text(row[column]))
        name, beside = own or name, _event_in(row, column)
        yield _Station(number, name, event or ("" if beside == "pass" and is_first_train else beside), row)


def _with_colon(cell: object) -> object:
    """In a matrix, `0529` and `5.29` can only be times."""
    match = _WITHOUT_COLON.fullmatch(cell) if isinstance(cell, str) else None
    return f"{match[1]}:{match[2]}" if match else cell


def _as_time(cell: object) -> object:
    """Under a train, so can the 529 and the 5.3 that a spreadsheet makes of `0529` and `5.30`."""
    if isinstance(cell, float) and cell > 2 and cell == round(cell, 2) and not cell.is_integer():
        return _with_colon(f"{cell:.2f}")
    return _with_colon(text.zfill(4) if re.fullmatch(r"\d{3,4}", text := as_text(cell)) else cell)


def _trains(heads: list[Cells], stations: list[_Station], column: int) -> Iterator[tuple[dict[str, Any], list[int]]]:
    """What the heading says of each train, and its column; or its two, if they are headed `arr` and `dep`."""
    columns = [
        at
        for at in range(max(len(station.cells) for station in stations))
        if at != column
        and any(_may_be_time(_cell(station.cells, at), at > column) for station in stations)
        and not any(_NO_TRAIN.fullmatch(squashed(_cell(row, at))) for _, row in heads)
    ]
    events = next((row for _, row in heads if any(_is_pair(row, at) for at in columns)), [])
    labelled = {
        key: row for _, row in heads for cell in row[: column + 2] if (key := column_named(cell)) in ABOUT_TRIPS
    }
    if "trip" not in labelled:
        others = [row for _, row in heads if row not in labelled.values() and row is not events]
        varied = max(others, key=lambda row: len({_cell(row, at) for at in columns} - {""}), default=[])
        labelled["trip"] = labelled.pop("train", varied)
    for first in dict.fromkeys(at - _is_pair(events, at - 1) for at in columns):
        places = [first, first + 1] if _is_pair(events, first) else [first]
        yield {str(key): _cell(row, first) or _cell(row, places[-1]) for key, row in labelled.items()}, places


def _may_be_time(cell: object, loosely: bool) -> bool:
    """A mistyped time counts too, so that it is refused."""
    return is_time(_as_time(cell) if loosely else cell) or bool(re.search(r"\d:\d", str(cell)))


def _is_pair(row: Sequence[Any], at: int) -> bool:
    return at >= 0 and [_EVENT.get(squashed(cell)) for cell in row[at : at + 2]] == ["arrival", "departure"]


def _cell(row: Sequence[Any], at: int) -> Any:
    return row[at] if at < len(row) else ""


def _calls(stations: list[_Station], places: list[int]) -> Iterator[tuple[int, dict[str, Any]]]:
    """One train's calls, from the top. A station's first time is the arrival unless its row says which."""
    for name, group in groupby(stations, key=lambda station: station.name):
        own = [(each, _cell(each.cells, at)) for each in group for at in places]
        own = [(each, cell) for each, cell in own if not NO_TIME.fullmatch(str(cell))]
        if all(PASSES.fullmatch(str(cell)) for _, cell in own):
            continue
        defaults = ["arrival", "departure", "pass"] if len(own) > 1 else ["departure"]
        cells = {each.event or default: _as_time(cell) for (each, cell), default in zip(own, defaults, strict=False)}
        yield own[0][0].number, cells | {"stop": name}


def _in_order(rows: list[Row]) -> tuple[list[Row], bool]:
    """The calls in order of time, and whether the column reads upwards."""
    steps_s = [(later - earlier) % DAY_S for earlier, later in pairwise(row.times_s[0] for row in rows if row.times_s)]
    is_upwards = 2 * sum(step_s > DAY_S / 2 for step_s in steps_s) > len(steps_s)
    return [_turned(row) for row in reversed(rows)] if is_upwards else rows, is_upwards


def _turned(row: Row) -> Row:
    """Read upwards, `arr` and `dep` may be the other direction's."""
    is_swapped = len(row.times_s) == 2 and (row.times_s[1] - row.times_s[0]) % DAY_S > DAY_S / 2
    return row._replace(arrival_s=row.departure_s, departure_s=row.arrival_s) if is_swapped else row


def _a_day_later(row: Row) -> Row:
    arrival_s, departure_s = (None if each is None else each + DAY_S for each in (row.arrival_s, row.departure_s))
    return row._replace(arrival_s=arrival_s, departure_s=departure_s)


def _stem(source: Source) -> str:
    return source.path.stem if isinstance(source.path, Path) else "table"
