"""Rows of settings, such as stops or substations, from a user's table."""

import datetime as dt
import re
from pathlib import Path
from typing import Any

from ectplus.errors import InputError
from ectplus.inputs.scenario.documents import BROKEN, Findings, Given, Origin
from ectplus.inputs.scenario.schema import CLOCK_KEYS, Shape, shapes
from ectplus.inputs.tables.cells import Verbatim, as_text, parse_clock, parse_date, parse_km, parse_number
from ectplus.inputs.tables.reading import read_table
from ectplus.railway.settings import Settings

MAX_SETTING_ROWS = 50_000

UNITS = {"kmh": "km/?h", "permille": "‰|per ?mille", "ohm": "ohms?|Ω"}
UNITS |= {unit: unit for unit in ("km", "m", "kn", "v", "a", "s", "min")}
OTHER_HEADERS = {
    "name": ("stop", "stop_name", "station", "substation"),
    "stop": ("name", "stop_name", "station"),
    "km": ("kilometre", "kilometer", "chainage", "chainage_km", "position_km"),
    "from_km": ("start_km", "km_from"),
    "to_km": ("end_km", "km_to"),
    "height_m": ("elevation_m", "altitude_m"),
    "permille": ("gradient_permille",),
    "limit_kmh": ("speed_limit_kmh", "speed_kmh"),
    "kwh": ("non_traction_kwh", "other_kwh"),
    "force_kn": ("tractive_effort_kn", "effort_kn"),
}


def read_rows(path: Path, kind: type[Settings], origin: Origin, findings: Findings) -> list[Given]:
    """The rows of a table whose columns are the keys of `kind`. A cell that cannot be read adds a problem."""
    columns = shapes(kind)
    required = [key for key, field in kind.model_fields.items() if field.is_required()]
    aliases = {header: key for key in columns for header in OTHER_HEADERS.get(key, ())}
    table = read_table(path, required, [key for key in columns if key not in required], aliases)
    if len(table.rows) > MAX_SETTING_ROWS:
        raise InputError(f"{path}: it has {len(table.rows):,} rows, and the limit is {MAX_SETTING_ROWS:,}. Merge some.")
    findings.notes += table.notes
    numeric = {key for key, shape in columns.items() if shape.item in (int, float)}
    bare = [(number, _without_units(cells, numeric)) for number, cells in table.rows]
    mark = table.decimal_mark(cell for _, cells in bare for key, cell in cells.items() if key in numeric)
    rows = []
    for number, cells in filter(lambda row: row[1], bare):
        place, row = f"{path}, row {number}", {}
        for key, cell in cells.items():
            try:
                value = _value(cell, key, columns[key], mark)
            except InputError as error:
                value = BROKEN
                findings.problems.append(f"{place}: {key}: {error}")
            row[key] = Given(
                [Given(each, origin, place) for each in value] if type(value) is list else value, origin, place
            )
        rows.append(Given(row, origin, place))
    return rows


def _without_units(cells: dict[str, Any], numeric: set[str]) -> dict[str, Any]:
    """A number may be followed by its column's unit, and a dash is an empty cell. A row of units becomes empty."""
    bare = {}
    for key, cell in cells.items():
        if isinstance(cell, str) and key in numeric and (unit := UNITS.get(key.rpartition("_")[2])):
            cell = re.sub(rf"(?<![^\d ]) ?[(\[]?({unit})[)\]]?$", "", cell, flags=re.IGNORECASE)
        if cell not in ("", "-", "–") or (isinstance(cell, Verbatim) and key not in numeric):
            bare[key] = cell
    return bare


def _value(cell: Any, key: str, shape: Shape, mark: str | None) -> Any:
    if key in CLOCK_KEYS:
        parse_clock(cell)
        return cell
    if shape.item is dt.date:
        return parse_date(cell)
    if shape.kind == "texts":
        return [text.strip() for text in re.split("[|;]", as_text(cell)) if text.strip()]
    if shape.item in (int, float):
        return parse_km(cell, mark) if key in ("km", "from_km", "to_km") else parse_number(cell, mark)
    return as_text(cell) if shape.item is str else cell
