"""A scenario as one workbook, for a colleague to edit in a spreadsheet.

Its first sheet has a row for each key, also for those that are not set, with the default and the meaning.
"""

import datetime as dt
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ectplus.inputs.scenario.given import FORMAT, dotted
from ectplus.inputs.scenario.overrides import Parts
from ectplus.inputs.scenario.schema import ROOT, Shape, shapes
from ectplus.inputs.scenario.values import Rows, default_of
from ectplus.inputs.scenario.workbook import COLUMNS, KEYS_SHEET, cell_value
from ectplus.inputs.tables.cells import protected
from ectplus.inputs.tables.frames import as_cell, columns_in
from ectplus.inputs.writing.contents import Contents, table_names, tables_in
from ectplus.inputs.writing.text import toml_key, toml_value
from ectplus.spreadsheets import Columns, write_sheets

ABOUT = (
    "Change the values, and their sources with them. An empty value takes the default.",
    "A table's value is the name of its sheet. Run the workbook with: ectplus run FILE.xlsx",
)

Entry = dict[str, Any]
"""A row of the first sheet, by column."""


def write_workbook(contents: Contents, path: Path) -> None:
    titles = table_names(contents.keys)
    entries: list[Entry] = [{"key": "format", "value": FORMAT, "meaning": "Version of this form; leave it as it is"}]
    entries += _KeySheet(contents.labels, titles).entries(contents.keys, ROOT, ())
    shown = {entry["key"] for entry in entries}
    for labelled, label in contents.labels.items():
        if toml_key(labelled.split(".")) not in shown:
            meaning = "The source of what a case of the sweep gives it"
            entries.append({"key": toml_key(labelled.split(".")), "source": label, "meaning": meaning})
    entries[:0] = [{"key": f"# {line}"} for line in ABOUT]
    sheets: dict[str, Columns] = {KEYS_SHEET: {name: [entry.get(name) for entry in entries] for name in COLUMNS}}
    for key, rows in tables_in(contents.keys):
        sheets[titles[key]] = {name: [_exact(as_cell(row.get(name))) for row in rows] for name in columns_in(rows)}
    write_sheets(sheets, path)


class _KeySheet:
    def __init__(self, labels: Mapping[str, str], titles: Mapping[Parts, str]) -> None:
        self._labels = labels
        self._titles = titles

    def entries(self, table: Mapping[str, Any], shape: Shape, key: Parts) -> Iterator[Entry]:
        """The rows for one table of keys, and then those for the tables inside it."""
        parts = list(shapes(shape.item)) if shape.kind == "table" else list(table)
        inner = [part for part in parts if shape.child(part).kind in ("table", "named")]
        if not table and shape.optional and shape.kind == "table":
            yield {"key": toml_key(key), "value": "{}", "meaning": "The table is there, even if it sets no key"}
        for part in parts:
            if part not in inner:
                yield from self._of_key(table.get(part), shape, (*key, part))
        for part in sorted(table.keys() - set(parts)):  # a resistance for each tonne
            yield {"key": toml_key((*key, part)), "value": _exact(table[part]), "meaning": "In the unit that it names"}
        for part in inner:
            is_always_there = not shape.child(part).optional and part not in ("retime", "driver", "sweep")
            if part in table or is_always_there:
                yield from self.entries(table.get(part, {}), shape.child(part), (*key, part))

    def _of_key(self, value: Any, table: Shape, key: Parts) -> Iterator[Entry]:
        shape = table.child(key[-1])
        entry = {
            "key": toml_key(key),
            "default": _cell(default_of(table, key[-1]), shape),
            "source": self._labels.get(dotted(key)),
            "meaning": table.item.model_fields[key[-1]].description,
        }
        if key == ("notes",) and value:
            yield from (entry | {"value": protected(note)} for note in value)
        else:
            yield entry | {"value": self._titles.get(key) or _cell(value, shape)}
        for column in columns_in(value) if isinstance(value, Rows) else ():
            label = self._labels.get(dotted((*key, column)))
            if label:
                yield {"key": toml_key((*key, column)), "source": label, "meaning": "The source of this one column"}


def _cell(value: Any, shape: Shape) -> Any:
    """A value, as the cell that gives it back."""
    if isinstance(value, list) and value and shape.kind == "texts" and not any("," in each for each in value):
        value = ", ".join(value)
    if isinstance(value, list | dict) or cell_value(value, shape) != value:
        return toml_value(value)
    return protected(value) if isinstance(value, str) else _exact(value)


def _exact(value: Any) -> Any:
    """A spreadsheet keeps 15 digits of a number, so one that needs more goes in as text."""
    if isinstance(value, float | int) and not isinstance(value, bool) and float(f"{value:.15g}") != value:
        return repr(value)
    return value.isoformat() if isinstance(value, dt.date) else value
