"""Rows of settings, such as stops or substations, from a user's table."""

import datetime as dt
import re
from collections.abc import Container
from dataclasses import replace
from typing import Any, Literal, get_origin

from ectplus.errors import InputError
from ectplus.inputs.scenario.columns import LENGTH, RESTS, Chosen, columns_of, naming, tables_of
from ectplus.inputs.scenario.given import BROKEN, Findings, Given, Origin
from ectplus.inputs.scenario.schema import CLOCK_KEYS, Shape
from ectplus.inputs.tables.cells import Verbatim, as_text, decimal_mark, parse_clock, parse_date, parse_number, shown
from ectplus.inputs.tables.grids import TableSource
from ectplus.inputs.tables.headers import Naming
from ectplus.inputs.tables.measures import (
    MILE,
    Unit,
    has_miles_and_chains,
    parse_quantity,
    split_cell,
    split_key,
    unit_called,
)
from ectplus.inputs.tables.reading import Table
from ectplus.railway.settings import Settings

MAX_SETTING_ROWS = 50_000

_NOTHING = re.compile(r"|[-–]")
_BARE = re.compile(r"[-+−\d., ]*[1-9][0., ]*")
_STRAIGHT = re.compile(r"straight|tangent|inf(inity)?|∞", re.IGNORECASE)
_HAND = re.compile(r"(?<=[\dm]) ?(L|R|LH|RH|left|right)$")
_ONES = str.maketrans("23456789", "11111111")
"""Only a number's form tells its decimal mark, and a long column has few forms."""
_DIRECTIONS = {"u": "up", "d": "down", "dn": "down"}

Cells = list[tuple[int, dict[str, Any]]]


def read_rows(
    path: TableSource, kind: type[Settings], origin: Origin, findings: Findings, chosen: Chosen, known: Container[str]
) -> list[Given]:
    """The rows of a table whose columns are the keys of `kind`. A cell that cannot be read adds a problem.

    Stretches may be change points, which have `km` in place of both ends.
    `chosen` gives the header for some keys, and those that are `known` otherwise need no column.
    """
    rows = []
    for table, headers, direction in tables_of(path, kind, chosen, known):
        if (count := len(table.rows)) > MAX_SETTING_ROWS:
            raise InputError(f"{path}: it has {count:,} rows, and the limit is {MAX_SETTING_ROWS:,}. Merge some.")
        findings.notes += table.notes
        for row in _rows(table, naming(kind, tuple(headers.items())), columns_of(kind), origin, findings):
            if not direction:
                rows.append(row)
            elif row.value.keys() & headers.keys() - chosen.keys():
                rows.append(replace(row, value=row.value | {"direction": replace(row, value=direction)}))
    return rows


def _rows(table: Table, named: Naming, columns: dict[str, Shape], origin: Origin, findings: Findings) -> list[Given]:
    cells, units = _filled(table, named, columns)
    cells = _with_units(table, cells, units, columns, findings)
    if "to_km" in table.headers and "from_km" in table.headers:
        for _, row in cells:
            if "from_km" in row or "to_km" in row:
                row.pop("km", None)
    marks = _marks(table, cells, units, columns)
    rows = []
    for number, row in cells:
        place, values = f"{table.name}, row {number}", {}
        for key, cell in row.items():
            try:
                value = _value(cell, key, columns[key], units.get(key), marks[key])
            except InputError as error:
                value = BROKEN
                findings.problems.append(f"{place}: {RESTS.get(key, key)}: {error}")
            values[key] = [Given(each, origin, place) for each in value] if type(value) is list else value
        given = {key: Given(value, origin, place) for key, value in _as_meant(values, table).items()}
        rows.append(Given(given, origin, place))
    return rows


def _marks(
    table: Table, cells: Cells, units: dict[str, Unit | None], columns: dict[str, Shape]
) -> dict[str, str | None]:
    """The decimal mark of each column. Places in m or ft must prove theirs, since 3.000 there is likely a thousand."""
    forms: dict[str, set[str]] = {key: set() for key in table.headers}
    for _, row in cells:
        for key, cell in row.items():
            if isinstance(cell, str) and columns[key].item in (int, float):
                forms[key].add(cell.translate(_ONES))
    numbers = {key: [split_cell(form)[0] for form in own] for key, own in forms.items()}
    mark = table.decimal_mark(number for own in numbers.values() for number in own)
    short = [key for key in RESTS.values() if (unit := units.get(key)) and unit.size <= 1]
    is_proved = any(decimal_mark(number) for key in short for number in numbers[key])
    return {key: None if key in short and not is_proved else mark for key in forms}


def _as_meant(values: dict[str, Any], table: Table) -> dict[str, Any]:
    """Chains or yards add to miles, a length gives the end, and a place without an end is a change point."""
    for rest in values.keys() & RESTS.keys():
        values[RESTS[rest]] = _sum(values.get(RESTS[rest], 0.0), values.pop(rest))
    start = "from_km" if "from_km" in values else "km"
    if LENGTH in values:
        values["to_km"] = _sum(values.get(start, BROKEN), values.pop(LENGTH))
    if table.headers.keys() >= {"km", "from_km", "to_km"}:  # change points among stretches
        return values
    if table.headers.keys() & {"to_km", "to_rest_km", LENGTH}:
        return {"from_km" if key == "km" else key: each for key, each in values.items()}
    return {"km" if key == "from_km" else key: each for key, each in values.items() if key != "km" or start == "km"}


def _sum(one_km: Any, other_km: Any) -> Any:
    return BROKEN if BROKEN in (one_km, other_km) else round(one_km + other_km, 9)


def _filled(table: Table, named: Naming, columns: dict[str, Shape]) -> tuple[Cells, dict[str, Unit | None]]:
    """The filled cells, and the unit that the header or a row of units states for each column that needs one."""
    owns = {key: own for key in table.headers if key not in CLOCK_KEYS and (own := split_key(key)[1])}
    units = {key: meaning.unit for key in owns if (meaning := named.meaning(table.headers[key]))}
    rows: Cells = []
    for number, row in table.rows:
        filled = {key: cell for key, cell in row.items() if not _is_empty(cell, key, columns[key])}
        stated = {
            key: unit_called(cell, owns[key].quantity) for key, cell in filled.items() if key in owns and not rows
        }
        if not (stated and all(stated.values())):
            rows += [(number, filled)] * bool(filled)
            continue
        for key, unit in stated.items():
            if unit and (in_header := units.get(key)) and in_header.size != unit.size:
                header = shown(table.headers[key])
                raise InputError(f"{table.name}, row {number}: it gives {unit.name} under {header}. Correct one.")
        units |= stated
    return rows, units


def _with_units(
    table: Table, rows: Cells, units: dict[str, Unit | None], columns: dict[str, Shape], findings: Findings
) -> Cells:
    """Completes `units`. A column of bare numbers without a unit is refused, or left out if it is optional."""
    for key, stated in sorted(units.items()):  # to_km after the start, whose unit it may take
        cells = [row[key] for _, row in rows if key in row]
        if key in RESTS.values():
            stated = _unit_of_place(table, key, stated, cells, findings)
            units[key] = stated or (units.get("from_km") or units.get("km") if key == "to_km" else None)
        if units[key] is None and any(_BARE.fullmatch(str(cell)[:100]) for cell in cells):
            own = split_key(key)[1]
            cure = f"Write it as in '{table.headers[key]} ({own and own.name})', with the unit that it is in."
            if not columns[key].optional:
                raise InputError(f"{table.name}: the column {shown(table.headers[key])} names no unit. {cure}")
            findings.notes.append(f"{table.name}: {shown(table.headers[key])} names no unit, and is not used. {cure}")
            rows = [(number, {each: cell for each, cell in row.items() if each != key}) for number, row in rows]
    is_directed = "direction" in table.headers and any("direction" in row for _, row in rows)
    if is_directed and any(unit and unit.size == MILE for unit in units.values()):
        findings.notes.append(f"{table.name}: up is taken to be towards higher mileage. In Britain that is often Down.")
    return rows


def _unit_of_place(table: Table, key: str, stated: Unit | None, cells: list[Any], findings: Findings) -> Unit | None:
    """Chainage is in km and mileage in miles, unless more is said. Beside chains or yards, `M` is miles."""
    header = table.headers[key].casefold()
    if any(RESTS.get(each) == key for each in table.headers) and (stated is None or stated.name == "m"):
        return unit_called("miles", "length")
    if any(map(has_miles_and_chains, cells)) or (stated is None and "mileage" in header):
        stated = unit_called("miles", "length")
    is_unsure = "mileage" in header and "miles" not in header and stated and stated.name == "miles" and len(cells) > 2
    if is_unsure and all(re.fullmatch(r"\d+\.[0-7]\d", str(cell)) for cell in cells):
        findings.notes.append(
            f"{table.name}: {shown(table.headers[key])} was read as decimal miles. "
            "If 2.34 means 2 miles 34 chains, add (m.ch) to the header."
        )
    return stated or (unit_called("km", "length") if "chainage" in header else None)


def _is_empty(cell: Any, key: str, shape: Shape) -> bool:
    if not isinstance(cell, str) or (isinstance(cell, Verbatim) and shape.item not in (int, float)):
        return False
    return bool(_NOTHING.fullmatch(cell)) or (key == "direction" and cell.casefold() == "both")


def _value(cell: Any, key: str, shape: Shape, stated: Unit | None, mark: str | None) -> Any:
    if key in CLOCK_KEYS:
        parse_clock(cell)
        return cell
    if shape.item is dt.date:
        return parse_date(cell)
    if shape.kind == "texts":
        return [text.strip() for text in re.split("[|;]", as_text(cell)) if text.strip()]
    if key == "radius_m" and isinstance(cell, str):
        cell = 0.0 if _STRAIGHT.fullmatch(cell) else _HAND.sub("", cell)
    if shape.item in (int, float):
        own = split_key(key)[1]
        return parse_quantity(cell, own, stated or own, mark) if own else parse_number(cell, mark)
    if get_origin(shape.item) is Literal:
        return _DIRECTIONS.get(word := as_text(cell).casefold(), word)
    return as_text(cell) if shape.item is str else cell
