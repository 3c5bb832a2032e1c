"""All that a scenario consists of, gathered so that it can be written in any form."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ectplus.folders import Writer
from ectplus.inputs.scenario.assumptions import source_of
from ectplus.inputs.scenario.document import Document
from ectplus.inputs.scenario.given import Given, dotted
from ectplus.inputs.scenario.layers import row_name
from ectplus.inputs.scenario.overrides import Parts, key_parts
from ectplus.inputs.scenario.schema import ROOT, Shape, shape_at
from ectplus.inputs.scenario.values import Rows
from ectplus.inputs.wording import listed
from ectplus.inputs.writing.copies import copy_feed, copy_grid


@dataclass
class Contents:
    """A scenario's keys, with every model and table in its place."""

    keys: dict[str, Any]
    """Its tables of keys are dicts. They hold single values, lists of texts, `Rows`, and the paths of `files`."""
    labels: dict[str, str]
    """The entries of [sources]."""
    files: dict[str, Writer] = field(default_factory=dict)
    """What must stay a file of its own, by the path that a key gives for it."""

    def set(self, key: Parts, value: Any) -> None:
        """Give a key another value, which has no label."""
        table = self.keys
        for part in key[:-1]:
            table = table.setdefault(part, {})
        if table.get(key[-1]) != value:
            table[key[-1]] = value
            self.labels = {at: label for at, label in self.labels.items() if not f"{at}.".startswith(f"{dotted(key)}.")}

    def label(self, key: str, label: str) -> None:
        """Label a dotted key. For a cell of a table, the label goes to its column, and names the row."""
        parts = key_parts(key, "sources")
        if len(parts) > 2 and shape_at(parts[:-2]).kind == "rows":
            self.labels[dotted((*parts[:-2], parts[-1]))] = f"{label}, in the row {parts[-2]}"
        else:
            self.labels[key] = label


def contents_of(document: Document, all_days: bool = False) -> Contents:
    """A scenario's document, without its [sweep].

    Of a feed, or of a table with dates, it has the published trips of the scenario's day. With `all_days` it has a
    copy of the whole instead, from which other dates, routes and lines can be taken.
    """
    values = document.values
    tree = document.without(["sweep"]).tree
    keys = {"name": document.default_name} | values.plain(tree, ROOT, ())
    contents = Contents(keys, dict(labels_in(tree, ROOT, ())))
    timetable = keys["timetable"]
    assert document.published
    if "gtfs" in timetable and all_days:
        contents.files["gtfs.zip"] = copy_feed(timetable["gtfs"])
        timetable["gtfs"] = Path("gtfs.zip")
    elif "gtfs" in timetable:
        feed = timetable.pop("gtfs")
        routes = timetable.pop("routes", None)
        timetable["trips"] = values.trips
        which = f" on route {listed(routes)}" if routes else ""
        label = f"sourced: the trips of {timetable['date']}{which} in the GTFS feed {feed.name}"
        contents.labels["timetable.trips"] = contents.labels.pop("timetable.gtfs", label)
    elif document.published.is_recorded and all_days:
        tables = [each.grid for each in document.trip_tables() if each.header or each.grid.delimiter]
        for number, grid in enumerate(tables, 1):
            contents.files[f"trips/{number:04d}.csv"] = copy_grid(grid)
        timetable["trips"] = Path("trips")
    return contents


def labels_in(given: Given, shape: Shape, key: Parts) -> Iterator[tuple[str, str]]:
    """The label of each value and column that has one. [sources] cannot label what is under a name with a dot."""
    if shape.kind in ("table", "named"):
        for part, each in given.value.items():
            if "." not in part:
                yield from labels_in(each, shape.child(part), (*key, part))
    elif shape.kind == "rows":
        yield from _column_labels(given, key)
    else:
        _, label, note = source_of(given, key)
        if label != "set":
            yield dotted(key), f"{label}: {note}"


def _column_labels(table: Given, key: Parts) -> Iterator[tuple[str, str]]:
    """[sources] has no label for a single cell, so a column's label names the rows that were changed later."""
    changed: dict[str, list[str]] = {}
    for number, row in enumerate(table.value, 1):
        for column, cell in row.value.items():
            rows = changed.setdefault(column, [])
            if cell.origin is not table.origin:
                rows.append(row_name(row) or f"row {number}")
    for column, rows in changed.items():
        labelled, label, note = source_of(table, (*key, column))
        if label == "set":
            continue
        if rows:
            yield dotted((*key, column)), f"{label}: {note}; but for {listed(rows)} it was set later"
        else:
            yield max(labelled, dotted(key), key=len), f"{label}: {note}"


def tables_in(keys: Mapping[str, Any], key: Parts = ()) -> Iterator[tuple[Parts, Rows]]:
    """Each table of rows that has any, with its key."""
    for part, value in keys.items():
        if isinstance(value, Rows) and value:
            yield (*key, part), value
        elif isinstance(value, dict):
            yield from tables_in(value, (*key, part))


def table_names(keys: Mapping[str, Any]) -> dict[Parts, str]:
    """A name for each table, that is fit for a file and for a sheet. Tables that share one get their owner's too."""
    tables = [key for key, _ in tables_in(keys)]
    names: dict[Parts, str] = {}
    for number, key in enumerate(tables, 1):
        name = key[-1]
        if sum(other[-1] == name for other in tables) > 1:
            owner = "".join(letter if letter.isascii() and letter.isalnum() else "-" for letter in key[-2])
            name = f"{name}-{owner.lower()}"[:26]
        names[key] = f"{name}-{number}" if name in names.values() else name
    return names
