"""What the columns of a meter file hold. Their cells tell that; their headers tell units, meters and stamps."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any, Literal

from ectplus.errors import InputError, suggest
from ectplus.inputs.meter.spellings import Start, respelt, stamp_in_number
from ectplus.inputs.meter.stamps import is_clock, is_stamp
from ectplus.inputs.tables.cells import decimal_mark, parse_number, shown
from ectplus.inputs.tables.measures import Unit, squashed, unit_called, units_of
from ectplus.inputs.wording import listed

WHOLE = -1
"""The meter of the whole intake. Others are numbered as the supply's substations."""
_UNITS = {*units_of("energy"), *units_of("power")}
LOOKED_AT = 200
"""So many filled cells decide what a column holds."""

_TOTAL = {"total", "intake", "import", "imported", "consumption"}
_NOT_DRAWN = {"export", "exported", "returned", "reactive", "kvar", "kvarh", "kva", "kvah", "max", "peak", "min"}
_PLAIN = {"active", "energy", "power", "mean", "average", "meter", "substation", "in", "of", "at", "import", *_UNITS}
_TIME = {"date", "day", "time", "datetime", "timestamp", "stamp", "start", "end", "from", "to", "unix", "epoch"}

Rows = Sequence[tuple[int, Sequence[Any]]]


@dataclass(frozen=True)
class Column:
    header: str
    cells: list[Any]
    kind: Literal["stamp", "clock", "number", "text"]

    @property
    def words(self) -> list[str]:
        return words_of(self.header)

    @property
    def unit(self) -> Unit | None:
        """The last in the header. It may be written in pieces, as in `kW h`."""
        words = self.words
        spellings = (
            "".join(words[max(end - count, 0) : end]) for end in range(len(words), 0, -1) for count in (3, 2, 1)
        )
        return next(filter(None, map(unit_of, spellings)), None)

    @property
    def is_energy(self) -> bool:
        return bool(self.unit and self.unit.quantity == "energy")


def unit_of(text: str) -> Unit | None:
    return unit_called(text, "energy") or unit_called(text, "power")


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold())


def columns_of(rows: Rows, name: str) -> tuple[list[int], list[Column]]:
    """The numbers of the rows that hold readings, and their columns. The header may have a row of units under it."""
    table = [(number, [*map(respelt, cells)]) for number, cells in rows if any(cell != "" for cell in cells)]
    first, timed = _first_reading([cells for _, cells in table[:LOOKED_AT]], name)
    above = [cells for _, cells in table[max(first - 2, 0) : first]]
    if not (above and _holds_units(above[-1]) and len(above[0]) >= len(above[-1])):
        above = above[-1:]
    headers = [" ".join(map(str, cells)).strip() for cells in zip_longest(*above, fillvalue="")]
    kept: list[tuple[int, list[Any]]] = []
    for number, cells in (row for row in table[first:] if len(row[1]) > timed):
        if cells[timed] == "" and any(map(is_clock, cells)):  # The date stands only in its day's first row.
            cells[timed] = kept[-1][1][timed]
        if re.match(r"\d", str(cells[timed])):  # A repeated header, a sum and a remark have no digit there.
            kept.append((number, cells))
    columns = list(zip_longest(*(cells for _, cells in kept), fillvalue=""))
    headers += [""] * len(columns)
    return [number for number, _ in kept], [_column(*both) for both in zip(headers, columns, strict=False)]


def _first_reading(rows: list[list[Any]], name: str) -> tuple[int, int]:
    """Its row, and the column of its time. It may lack its value, and a title above it may hold a date and a number."""

    def is_timed(at: int, column: int) -> bool:
        return 0 <= at < len(rows) and column < len(rows[at]) and _is_time(rows[at][column])

    found = [(at, column) for at, cells in enumerate(rows) if (column := _time_column(cells)) is not None]
    if not found:
        raise InputError(
            f"{name}: no readings were found. It needs a column of times, such as 2026-07-21 05:15, and one of kWh."
        )
    at, column = next(((at, column) for at, column in found if at + 1 in dict(found)), found[0])
    while is_timed(at - 1, column):
        at -= 1
    return at, column


def _time_column(cells: Sequence[Any]) -> int | None:
    """Where a row has its time, if it also has a number. Of nothing but numbers, the first is taken."""
    filled = [at for at, cell in enumerate(cells) if cell != ""]
    times, numbers = ([at for at in filled if test(cells[at])] for test in (_is_time, _is_number))
    column = next(iter(times or (numbers if numbers == filled else ())), None)
    return column if set(numbers) - {column} else None


def _is_time(cell: object) -> bool:
    return is_stamp(cell) or is_clock(cell) or bool(stamp_in_number(cell))


def _is_number(cell: object) -> bool:
    with suppress(InputError):
        parse_number(cell, "," if "," in str(cell) else ".")
        return True
    return False


def _holds_units(cells: Sequence[Any]) -> bool:
    return any(unit_of(str(cell)) for cell in cells) or not any(map(squashed, cells))


def _column(header: str, cells: Sequence[Any]) -> Column:
    sample, words = list(islice((cell for cell in cells if cell != ""), LOOKED_AT)), words_of(header)
    if words in (["start", "s"], ["end", "s"]):
        return Column(header, list(cells), "clock")
    if sample and _TIME & set(words) and not _UNITS & set(words) and all(map(stamp_in_number, sample)):
        return Column(header, [stamp_in_number(cell) or cell for cell in cells], "stamp")
    header = "start" if any(isinstance(cell, Start) for cell in sample[:1]) else header
    for kind, test in (("stamp", is_stamp), ("clock", is_clock), ("number", _is_number)):
        if 2 * sum(map(test, sample)) > len(sample):
            return Column(header, list(cells), kind)  # type: ignore[arg-type]
    return Column(header, list(cells), "text")


def mark_of(columns: Sequence[Column], delimiter: str) -> str | None:
    """The decimal mark that the cells prove, or else the one usual in such a file."""
    if marks := {decimal_mark(cell) for column in columns for cell in column.cells} - {None}:
        return marks.pop() if len(marks) == 1 else None
    return "," if delimiter == ";" else "."


def meter_called(text: str, substations: Sequence[str]) -> int | None:
    """The substation that a header or a cell names, with or without a unit and words such as "energy"."""
    for plain in (set(), _UNITS, _PLAIN):
        own = [word for word in words_of(text) if word not in plain]
        named = [
            at for at, name in enumerate(substations) if own and own == [w for w in words_of(name) if w not in plain]
        ]
        if len(named) == 1:
            return named[0]
    return None


def meters_by_row(columns: Sequence[Column], substations: Sequence[str], rows: list[int], name: str) -> list[int]:
    """In a long table a column names each row's substation. Without one, every row is of the whole intake."""
    for column in columns:
        texts = {str(cell) for cell in column.cells}
        said = {"substation", "meter"} & set(column.words) and not column.unit and column.kind != "stamp"
        if not (said or column.kind == "text") or len(texts) > len(substations) + LOOKED_AT:
            continue
        meters = {text: WHOLE if _TOTAL & set(words_of(text)) else meter_called(text, substations) for text in texts}
        if any(meter not in (None, WHOLE) for meter in meters.values()) or (said and len(texts) > 1):
            for row, cell in zip(rows, column.cells, strict=True):
                if meters[str(cell)] is None:
                    cure = suggest(str(cell), [*substations, "total"])
                    raise InputError(f"{name}, row {row}: the supply has no substation {shown(cell)}. {cure}")
            return [meters[str(cell)] or 0 for cell in column.cells]
    return [WHOLE] * len(rows)


def value_columns(columns: Sequence[Column], substations: Sequence[str], name: str) -> dict[int, Column]:
    """The column of each substation that has one, or else the one column of readings. Energy goes before power."""
    numbers = [each for each in columns if each.kind == "number"]
    numbers.sort(key=lambda each: not each.is_energy)
    named = [(meter, each) for each in numbers if (meter := meter_called(each.header, substations)) is not None]
    if named:
        return dict(sorted(dict(reversed(named)).items()))
    numbers = [each for each in numbers if not _NOT_DRAWN & set(each.words)] or numbers
    for wanted in (lambda each: each.unit, lambda each: _TOTAL & set(each.words), lambda each: each.is_energy):
        numbers = list(filter(wanted, numbers)) or numbers
    if len(numbers) != 1:
        raise InputError(
            f"{name}: {'several columns' if numbers else 'no column'} may hold the readings"
            f"{': ' * bool(numbers)}{listed(shown(each.header) for each in numbers) if numbers else ''}. Name those "
            f"of the whole intake with --column, or head each by its substation, as in {substations[0]} (kWh)."
        )
    return {WHOLE: numbers[0]}


def chosen_columns(columns: Sequence[Column], headers: Sequence[str], name: str) -> list[Column]:
    """Those of `--column`, whose sum is the reading."""
    known = {squashed(each.header): each for each in columns if each.kind not in ("stamp", "clock")}
    if unknown := [header for header in headers if squashed(header) not in known]:
        cure = suggest(unknown[0], [each.header for each in known.values()])
        raise InputError(f"--column: {name} has no readings headed {shown(unknown[0])}. {cure}")
    chosen = [known[header] for header in dict.fromkeys(map(squashed, headers))]
    if len({each.unit for each in chosen}) > 1:
        raise InputError(f"--column: {listed(map(shown, headers))} differ in their unit. Choose columns of one.")
    return chosen
