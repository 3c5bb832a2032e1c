"""A scenario as one workbook. Its first sheet lists keys and values, and each table has a sheet of its own."""

import tomllib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ectplus.errors import InputError, suggest
from ectplus.inputs.scenario.given import FORMAT, Findings, Given, Origin, check_format, dotted, given, labels_of
from ectplus.inputs.scenario.overrides import Parts, key_parts, parse_value, tree_of
from ectplus.inputs.scenario.schema import ROOT, Shape, shape_at
from ectplus.inputs.tables.cells import shown
from ectplus.inputs.tables.grids import Grid, grids_of
from ectplus.inputs.tables.headers import Naming
from ectplus.inputs.tables.reading import filled_rows, header_of
from ectplus.inputs.wording import listed
from ectplus.railway.settings import Label

KEYS_SHEET = "scenario"
COLUMNS = ("key", "value", "default", "source", "meaning")
"""The default and the meaning are there for the reader, and are not read."""
TOML_STARTS = ("[", "{", '"')


class _Entry(NamedTuple):
    place: str
    key: Parts
    value: Any
    source: str | None


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", ".xlsm")


def read_workbook(path: Path, findings: Findings) -> Given:
    """What a TOML file with the same keys would give. A key whose value is empty is not set."""
    sheets = {grid.sheet: grid for grid in grids_of(path, bool, findings.notes)}
    if KEYS_SHEET not in sheets:
        raise InputError(
            f"{path}: it has no sheet {KEYS_SHEET!r}, so it is no scenario. Scenario.write makes such a workbook."
        )
    entries = list(_entries(sheets.pop(KEYS_SHEET), _rows_in_per_cent(path)))
    sources: dict[str, tuple[Label, str]] = {}
    for entry in entries:
        if entry.source:
            sources |= labels_of({dotted(entry.key): entry.source}, entry.place, ROOT, (), findings)
    origin = Origin(str(path), path.parent, sources)
    values: dict[Parts, Given] = {}
    for entry in entries:
        if entry.value is not None:
            with findings.collecting(f"{entry.place}: {dotted(entry.key)}"):
                values[entry.key] = _value(entry, values.get(entry.key), sheets, origin)
    check_format(values.pop(("format",), Given(FORMAT, origin)).value, str(path))
    named = {each.value.sheet for each in values.values() if isinstance(each.value, Grid)}
    if sheets.keys() - named:
        unread = listed(title for title in sheets if title not in named)
        findings.notes.append(f"{path}: no key names these sheets, so they are not read: {unread}.")
    findings.notes += _overruled_models(values)
    findings.stop_if_any()
    return tree_of(values.items(), origin)


def _rows_in_per_cent(path: Path) -> set[int]:
    """Those of the sheet of keys that show a number as per cent. Whoever types 5% into a cell stores 0.05."""
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"), path.open("rb") as stream:
        sheet = load_workbook(stream, read_only=True)[KEYS_SHEET]
        sheet.reset_dimensions()
        return {cell.row for row in sheet.iter_rows() for cell in row if cell.value and "%" in cell.number_format}


def _overruled_models(values: Mapping[Parts, Given]) -> Iterator[str]:
    """A written workbook gives every key of a table, so adding a model to it may change nothing."""
    for key, model in values.items():
        beside = [other[-1] for other in values if other[:-1] == key[:-1] and other != key]
        if key[-1] == "use" and beside:
            yield (
                f"{model.row}: {dotted(key)}: the rows for {listed(beside, 4)} hold over the values of that model. "
                "Empty them to take the model's."
            )


def _entries(sheet: Grid, in_per_cent: set[int]) -> Iterator[_Entry]:
    header = header_of(sheet.head(), sheet.name, ("key", "value"), Naming(COLUMNS))
    for number, cells in filled_rows(sheet, header, sheet.rows(header.number)):
        place = f"{sheet.name}, row {number}"
        if "key" in cells:
            key = _key(str(cells["key"]), place)
            value = cells.get("value")
            if number in in_per_cent and key[-1].endswith("_pct") and isinstance(value, int | float):
                value = round(100 * value, 12)
            yield _Entry(place, key, value, cells.get("source"))
        elif "value" in cells:
            raise InputError(f"{place}: the value {shown(cells['value'])} has no key. Give one, or remove the value.")


def _key(text: str, place: str) -> Parts:
    """A key as TOML writes it, or else as `--set` takes it."""
    parts = key_parts(text, place)
    with suppress(ValueError):
        table = tomllib.loads(f"{text} = 0")
        parts = ()
        while isinstance(table, dict):
            [(part, table)] = table.items()
            parts += (part,)
    return parts


def _value(entry: _Entry, earlier: Given | None, sheets: dict[str, Grid], origin: Origin) -> Given:
    """Each note has a row of its own, and no other key may come twice."""
    if entry.key == ("notes",):
        return Given([*(earlier.value if earlier else ()), Given(entry.value, origin, entry.place)], origin)
    if earlier:
        raise InputError(f"it is also given in {earlier.row}. Keep one.")
    shape = shape_at(entry.key)
    value = cell_value(entry.value, shape)
    if isinstance(value, str) and takes_a_table(entry.key) and value.casefold() != "none":
        if value in sheets:
            value = sheets[value]
        elif not any(mark in value for mark in "./\\"):
            raise InputError(f"the workbook has no visible sheet {value!r}. {suggest(value, sheets)}")
    return Given(given(value, origin, entry.key).value, origin, entry.place)


def takes_a_table(key: Parts) -> bool:
    shape = shape_at(key)
    return shape.kind == "rows" or (shape.item is Path and key[-1] != "gtfs")


def cell_value(cell: Any, shape: Shape) -> Any:
    """A list or a table of keys is written as in TOML. The value of a key that takes one text is always that text."""
    takes_text = shape.kind == "value" and shape.item is str
    is_toml = isinstance(cell, str) and cell.startswith(TOML_STARTS) and not takes_text
    return parse_value(cell) if is_toml else cell
