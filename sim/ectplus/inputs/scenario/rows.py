"""Rows of settings, such as stops or substations, from a user's table."""

import datetime as dt
import re
from collections.abc import Container, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_origin

from ectplus.errors import InputError
from ectplus.inputs.scenario.documents import BROKEN, Findings, Given, Origin
from ectplus.inputs.scenario.schema import CLOCK_KEYS, Shape, is_stretch, shapes
from ectplus.inputs.tables.cells import Verbatim, as_text, parse_clock, parse_date, parse_number, shown
from ectplus.inputs.tables.headers import Naming
from ectplus.inputs.tables.measures import (
    CHAIN,
    Unit,
    has_miles_and_chains,
    parse_quantity,
    split_cell,
    split_key,
    unit_called,
)
from ectplus.inputs.tables.reading import Table, read_table
from ectplus.railway.settings import Settings

MAX_SETTING_ROWS = 50_000

OTHER_NAMES = {
    "name": ("stop", "stop_name", "station", "substation", "station_name", "location"),
    "stop": ("name", "stop_name", "station"),
    "km": ("chainage", "position", "mileage", "distance"),
    "from_km": ("start", "begin", "from_chainage", "start_chainage", "from_mileage", "start_mileage"),
    "to_km": ("end", "to_chainage", "end_chainage", "to_mileage", "end_mileage"),
    "height_m": ("elevation", "altitude", "level"),
    "permille": ("gradient", "grade", "slope"),
    "limit_kmh": ("speed_limit", "speed", "line_speed", "max_speed"),
    "radius_m": ("curve_radius",),
    "air_factor": ("factor", "tunnel_factor"),
    "force_kn": ("tractive_effort", "effort"),
    "rating_a": ("rated_current",),
    "ohm_km": ("resistance",),
    "kwh": ("non_traction", "other"),
    "latitude": ("lat", "stop_lat"),
    "longitude": ("lon", "lng", "stop_lon"),
}
"""Other headers for a key. Where the key has a unit, they are followed by one."""

_CHAINS = "added_chain"
_NOTHING = re.compile(r"|[-–]")
_BARE = re.compile(r"[-+−\d., ]*[1-9][0., ]*")
_STRAIGHT = re.compile(r"straight|tangent|inf(inity)?|∞", re.IGNORECASE)


def read_rows(
    path: Path,
    kind: type[Settings],
    origin: Origin,
    findings: Findings,
    chosen: Mapping[str, str],
    known: Container[str],
) -> list[Given]:
    """The rows of a table whose columns are the keys of `kind`. A cell that cannot be read adds a problem.

    Stretches may be change points, which have `km` in place of both ends.
    `chosen` gives the header for some keys, and those that are `known` otherwise need no column.
    """
    columns, named = _columns(kind), _naming(kind, tuple(chosen.items()))
    ends = ("from_km", "to_km") if is_stretch(kind) else ()
    required = [
        key for key, field in kind.model_fields.items() if field.is_required() and key not in ends and key not in known
    ]
    table = read_table(path, required, [key for key in shapes(kind) if key not in required], named)
    if len(table.rows) > MAX_SETTING_ROWS:
        raise InputError(f"{path}: it has {len(table.rows):,} rows, and the limit is {MAX_SETTING_ROWS:,}. Merge some.")
    if ends and not {"km", "from_km"} & table.headers.keys():
        raise InputError(f"{path}: the header has no place. Give from_km and to_km, or km where each value begins.")
    if absent := [header for key, header in chosen.items() if key not in table.headers]:
        raise InputError(f"{path}: the header has no column {shown(absent[0])}. Check its spelling.")
    findings.notes += table.notes
    cells, units = _with_units(table, named, columns, findings)
    if "to_km" in table.headers and "from_km" in table.headers:
        cells = [(number, {key: cell for key, cell in row.items() if key != "km"}) for number, row in cells]
    numbers = (cell for _, row in cells for key, cell in row.items() if columns[key].item in (int, float))
    mark = table.decimal_mark(split_cell(cell)[0] for cell in numbers if isinstance(cell, str))
    rows = []
    for number, row in cells:
        place, values = f"{table.name}, row {number}", {}
        for key, cell in row.items():
            try:
                value = _value(cell, key, columns[key], units.get(key), mark)
            except InputError as error:
                value = BROKEN
                findings.problems.append(f"{place}: {key}: {error}")
            value = [Given(each, origin, place) for each in value] if type(value) is list else value
            values[key] = Given(value, origin, place)
        rows.append(Given(_as_meant(values, table), origin, place))
    return rows


@cache
def _columns(kind: type[Settings]) -> dict[str, Shape]:
    number = Shape("value", float)
    if {"km", "from_km"} & shapes(kind).keys():
        return shapes(kind) | {"km": number, _CHAINS: number, "after_break": Shape("value", int)}
    return shapes(kind)


@cache
def _naming(kind: type[Settings], chosen: tuple[tuple[str, str], ...]) -> Naming:
    return Naming(
        _columns(kind),
        OTHER_NAMES,
        dict(chosen) | {_CHAINS: "chains"} if _CHAINS in _columns(kind) else dict(chosen),
        converts=True,
    )


def _as_meant(values: dict[str, Given], table: Table) -> dict[str, Given]:
    """A column of chains adds to one of miles, and a place without an end is a change point."""
    start = "from_km" if "from_km" in values else "km"
    if (chains := values.pop(_CHAINS, None)) and start in values:
        parts = values[start].value, chains.value
        values[start] = Given(
            BROKEN if BROKEN in parts else parts[0] + parts[1] * CHAIN / 1000, chains.origin, chains.row
        )
    if "to_km" in table.headers:
        return {"from_km" if key == "km" else key: each for key, each in values.items()}
    return {"km" if key == "from_km" else key: each for key, each in values.items() if key != "km" or start == "km"}


def _with_units(
    table: Table, named: Naming, columns: dict[str, Shape], findings: Findings
) -> tuple[list[tuple[int, dict[str, Any]]], dict[str, Unit | None]]:
    """The filled cells, and the unit of each column that has one: from its header, or from a row of units."""
    owns = {key: own for key in table.headers if key not in CLOCK_KEYS and (own := split_key(key)[1])}
    units = {key: meaning.unit for key in owns if (meaning := named.meaning(table.headers[key]))}
    rows = []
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
    for key, own in owns.items():
        cells = [row[key] for _, row in rows if key in row]
        units[key] = _unit_of(table, key, units.get(key), cells, findings)
        if units[key] is None and any(_BARE.fullmatch(str(cell)[:100]) for cell in cells):
            cure = f"Write it as in '{table.headers[key]} ({own.name})', with the unit that it is in."
            if not columns[key].optional:
                raise InputError(f"{table.name}: the column {shown(table.headers[key])} names no unit. {cure}")
            findings.notes.append(f"{table.name}: {shown(table.headers[key])} names no unit, and is not used. {cure}")
            rows = [(number, {each: cell for each, cell in row.items() if each != key}) for number, row in rows]
    return rows, units


def _unit_of(table: Table, key: str, stated: Unit | None, cells: list[Any], findings: Findings) -> Unit | None:
    """Chainage is in km and mileage in miles, unless more is said."""
    header = table.headers[key].casefold()
    if key not in ("km", "from_km", "to_km"):
        return stated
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
    if key == "radius_m" and _STRAIGHT.fullmatch(str(cell)):
        return 0.0
    if shape.item in (int, float):
        own = split_key(key)[1]
        return parse_quantity(cell, own, stated or own, mark) if own else parse_number(cell, mark)
    if get_origin(shape.item) is Literal:
        return as_text(cell).casefold()
    return as_text(cell) if shape.item is str else cell
