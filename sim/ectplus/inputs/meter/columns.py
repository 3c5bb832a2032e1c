"""What the columns of a meter file hold. Their cells tell that; their headers tell units, meters and stamps."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any, Literal

from ectplus.errors import InputError, suggest
from ectplus.inputs.meter.stamps import is_clock, is_stamp
from ectplus.inputs.tables.cells import decimal_mark, parse_number, shown
from ectplus.inputs.wording import listed

WHOLE = -1
"""The meter of the whole intake. Others are numbered as the supply's substations."""
UNITS = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "w": 1e-3, "kw": 1.0, "mw": 1e3}
LOOKED_AT = 200
"""So many filled cells decide what a column holds."""

_TOTAL = {"total", "intake", "import", "imported", "consumption"}
_NOT_DRAWN = {"export", "exported", "returned", "reactive", "kvar", "kvarh", "kva", "kvah", "max", "peak", "min"}
_PLAIN = {"active", "energy", "power", "mean", "average", "meter", "substation", "in", "of", "at", "import", *UNITS}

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
    def unit(self) -> str | None:
        return next((word for word in reversed(self.words) if word in UNITS), None)


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold())


def columns_of(rows: Rows, name: str) -> tuple[list[int], list[Column]]:
    """The numbers of the rows that hold readings, and their columns. The header may have a row of units under it."""
    rows = [(number, cells) for number, cells in rows if any(cell != "" for cell in cells)]
    first = next((at for at, (_, cells) in enumerate(rows[:LOOKED_AT]) if _is_reading(cells)), None)
    if first is None:
        raise InputError(
            f"{name}: no readings were found. It needs a column of times, such as 2026-07-21 05:15, and one of kWh."
        )
    above = [cells for _, cells in rows[max(first - 2, 0) : first]]
    if not (above and any(_is_unit(cell) for cell in above[-1]) and len(above[0]) >= len(above[-1])):
        above = above[-1:]
    headers = [" ".join(map(str, cells)).strip() for cells in zip_longest(*above, fillvalue="")]
    timed = next(at for at, cell in enumerate(rows[first][1]) if is_stamp(cell) or is_clock(cell) or _is_number(cell))
    # A repeated header, a sum and a remark have no digit where the time belongs.
    kept = [row for row in rows[first:] if len(row[1]) > timed and re.match(r"\d", str(row[1][timed]))]
    cells = list(zip_longest(*(cells for _, cells in kept), fillvalue=""))
    headers += [""] * len(cells)
    return [number for number, _ in kept], [_column(*both) for both in zip(headers, cells, strict=False)]


def _is_reading(cells: Sequence[Any]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    timed = any(is_stamp(cell) or is_clock(cell) for cell in filled)
    return len(filled) > 1 and (any(map(_is_number, filled)) if timed else all(map(_is_number, filled)))


def _is_number(cell: object) -> bool:
    with suppress(InputError):
        parse_number(cell, "," if "," in str(cell) else ".")
        return True
    return False


def _is_unit(cell: object) -> bool:
    return len(words := words_of(str(cell))) == 1 and words[0] in UNITS


def _column(header: str, cells: Sequence[Any]) -> Column:
    sample = list(islice((cell for cell in cells if cell != ""), LOOKED_AT))
    if words_of(header) in (["start", "s"], ["end", "s"]):
        return Column(header, list(cells), "clock")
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
    for plain in (set(), set(UNITS), _PLAIN):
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
    numbers.sort(key=lambda each: not (each.unit or "").endswith("h"))
    named = [(meter, each) for each in numbers if (meter := meter_called(each.header, substations)) is not None]
    if named:
        return dict(sorted(dict(reversed(named)).items()))
    numbers = [each for each in numbers if not _NOT_DRAWN & set(each.words)] or numbers
    for wanted in (
        lambda each: each.unit,
        lambda each: _TOTAL & set(each.words),
        lambda each: (each.unit or "").endswith("h"),
    ):
        numbers = list(filter(wanted, numbers)) or numbers
    if len(numbers) != 1:
        raise InputError(
            f"{name}: {'several columns' if numbers else 'no column'} may hold the readings"
            f"{': ' * bool(numbers)}{listed(shown(each.header) for each in numbers) if numbers else ''}. Head the one "
            f"of the whole intake total_kwh, or each by its substation, as in {shown(substations[0] + ' (kWh)')}."
        )
    return {WHOLE: numbers[0]}
