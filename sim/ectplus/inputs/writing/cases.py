"""A scenario with its [sweep], and with every file that the sweep's cases name."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ectplus.errors import InputError
from ectplus.folders import Writer, bytes_writer, text_writer
from ectplus.inputs.scenario.assumptions import source_of
from ectplus.inputs.scenario.completion import read_in
from ectplus.inputs.scenario.document import Document
from ectplus.inputs.scenario.given import Findings, Given, bundled, path_from
from ectplus.inputs.scenario.given import given as given_by
from ectplus.inputs.scenario.overrides import Parts, by_dotted_key, key_parts
from ectplus.inputs.scenario.schema import MODEL_FOLDERS, ROOT, shape_at, shapes
from ectplus.inputs.scenario.values import FEED, Values, as_given
from ectplus.inputs.scenario.vary import values_of
from ectplus.inputs.scenario.workbook import takes_a_table
from ectplus.inputs.tables.grids import Grid, file_and_sheet
from ectplus.inputs.writing.contents import Contents, contents_of, labels_in
from ectplus.inputs.writing.copies import copy_feed, copy_grid
from ectplus.inputs.writing.folder import scenario_text

CHOOSE_TRIPS = ("timetable.date", "timetable.routes", "line.use", "line.stops")
"""A case that changes one of these takes other trips from a feed, or from a table with dates."""

Changes = Mapping[str, Given]


def contents_with_sweep(document: Document, case_document: Callable[[Changes], Document] | None = None) -> Contents:
    """`case_document` gives the document of a case, if that is not simply this one with the case's changes."""
    if "sweep" not in document.tree.value:
        return contents_of(document)
    table = document.tree.value["sweep"]
    cases = _Cases(document, case_document or document.changed)
    keys = document.values.plain(table, ROOT.child("sweep"), ("sweep",))
    for name in keys.keys() & {"vary", "one_at_a_time"}:
        axes = by_dotted_key(table.value[name], f"sweep.{name}")
        keys[name] = {key: cases.listed(key, each) for key, each in axes.items()}
    for name, case in keys.get("cases", {}).items():
        if "set" in case:
            changes = by_dotted_key(table.value["cases"].value[name].value["set"], f"sweep.cases.{name}.set")
            case["set"] = {key: cases.portable(key, each, changes) for key, each in changes.items()}
    contents = contents_of(document, all_days=cases.chooses_trips)
    contents.keys["sweep"] = keys
    contents.labels |= dict(labels_in(table, ROOT.child("sweep"), ("sweep",)))
    contents.labels |= cases.labels
    contents.files |= cases.files
    return contents


class _Cases:
    """Turns the values of a sweep into ones that name only the `files` that it gathers."""

    def __init__(self, document: Document, case_document: Callable[[Changes], Document]) -> None:
        self._document = document
        self._case_document = case_document
        self.files: dict[str, Writer] = {}
        self.labels: dict[str, str] = {}
        """Those of the keys that only cases give."""
        self.chooses_trips = False

    def listed(self, key: str, given: Given) -> Any:
        """The values of a varied key. A range or a list stays as it was written, unless it names a file."""
        written = as_given(given)
        values = values_of(key, written)
        portable = [self.portable(key, given_by(value, given.origin), {}) for value in values]
        return written if portable == values else portable

    def portable(self, key: str, given: Given, beside: Changes) -> Any:
        """One value of `key`, in a case that also has the changes `beside`."""
        self.chooses_trips |= key.startswith(CHOOSE_TRIPS)
        parts = key_parts(key, "sweep")
        value = as_given(given)
        self._keep_label(parts, given)
        if value is None or value == "none":
            return "none"
        if parts[-1] == "use":
            return self._model(parts[:-1], value, {**beside, key: given})
        if parts == FEED or takes_a_table(parts):
            return self._table(parts, value, given.origin.folder)
        return _without_none(value)

    def _keep_label(self, key: Parts, given: Given) -> None:
        """A label holds for its key in the whole file, so it is kept only where the scenario has no value there."""
        _, label, note = source_of(given, key)
        table = shape_at(key[:-1])
        is_in_rows = any(shape_at(key[:depth]).kind == "rows" for depth in range(len(key)))
        if label == "set" or is_in_rows or table.kind != "table" or key[-1] not in shapes(table.item):
            return
        if self._document.tree.nearest(key) is self._document.tree.nearest(key[:-1]) and "." not in "".join(key):
            self.labels[".".join(key)] = f"{label}: {note}"

    def _table(self, key: Parts, value: Any, folder: Path) -> Any:
        """A path that leads nowhere stays as it is, and its case fails as it did."""
        if isinstance(value, list):
            return [self._table(key, each, folder) for each in value]
        if isinstance(value, dict) and "file" in value:
            return value | {"file": self._table(key, value["file"], folder)}
        if isinstance(value, Grid):
            return self._add(f"{key[-1]}.csv", copy_grid(value))
        if not isinstance(value, str):
            return _without_none(value)
        path, sheet = file_and_sheet(path_from(value, folder))
        if key == FEED and os.path.exists(path):
            return self._add(f"{path.stem}.zip", copy_feed(path))
        if os.path.isfile(path):
            return self._add(path.name, bytes_writer(path.read_bytes())) + (f"#{sheet}" if sheet else "")
        files = sorted(path.glob("*") if path.is_dir() else path.parent.glob(path.name))
        return [self._table(key, str(each.absolute()), folder) for each in files if each.is_file()] or value

    def _model(self, key: Parts, name: Any, changes: Changes) -> Any:
        """A model file with the whole table of that case.

        A written scenario no longer tells a model's keys from those that stood beside it, and that a new model would
        have kept. So the name of a bundled model will do only if there were none of those.
        """
        shape = shape_at(key)
        if shape.item not in MODEL_FOLDERS:
            return name
        findings = Findings()
        tree = read_in(self._case_document(changes).tree, ROOT, findings)
        earlier = self._document.tree.nearest(key)
        keeps_keys = earlier.origin.at == key and not all(each.from_model for each in earlier.value.values())
        if findings.problems or (name in bundled(MODEL_FOLDERS[shape.item]) and not keeps_keys):
            return name
        try:
            table = tree.nearest(key)
            keys = Values(tree, "", None, None).plain(table, shape, key)
        except InputError:
            return name
        labels = {at.removeprefix(".".join(key) + "."): label for at, label in labels_in(table, shape, key)}
        text = scenario_text(Contents(keys, labels), f"The model {Path(str(name)).name}, as its case has it.", {})
        return self._add(f"{Path(str(name)).stem}.toml", text_writer(text))

    def _add(self, name: str, writer: Writer) -> str:
        path = f"cases/{name}"
        if path.casefold() in map(str.casefold, self.files):
            path = f"cases/{len(self.files) + 1}-{name}"
        self.files[path] = writer
        return path


def _without_none(value: Any) -> Any:
    """TOML has no None."""
    if isinstance(value, dict):
        return {part: _without_none(each) for part, each in value.items()}
    if isinstance(value, list | tuple):
        return [_without_none(each) for each in value]
    return "none" if value is None else value
