"""A scenario as a folder: scenario.toml, and a CSV file for each table."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ectplus.folders import Writer, text_writer
from ectplus.inputs.scenario.given import FORMAT
from ectplus.inputs.scenario.overrides import Parts
from ectplus.inputs.scenario.values import Rows
from ectplus.inputs.tables.frames import columns_in
from ectplus.inputs.writing.contents import Contents, table_names, tables_in
from ectplus.inputs.writing.text import csv_text, toml_text


def folder_files(contents: Contents, remark: str) -> dict[str, Writer]:
    """The writer of each file, by its name. `remark` heads scenario.toml."""
    names = {key: f"{name}.csv" for key, name in table_names(contents.keys).items()}
    files = {"scenario.toml": text_writer(scenario_text(contents, remark, names))}
    for key, rows in tables_in(contents.keys):
        files[names[key]] = partial(write_rows, rows)
    return files | contents.files


def write_rows(rows: Rows, path: Path) -> None:
    columns = columns_in(rows)
    cells = ([_cell(row.get(column)) for column in columns] for row in rows)
    text_writer(csv_text(columns, cells))(path)


def _cell(value: object) -> object:
    return "|".join(value) if isinstance(value, list) else value


def scenario_text(contents: Contents, remark: str, paths: Mapping[Parts, str]) -> str:
    """The text of a scenario or model file. A key in `paths` gives that path, and other tables are written into it."""
    keys = {"format": FORMAT} | _with_paths(contents.keys, (), paths)
    if contents.labels:
        keys["sources"] = contents.labels
    head = "".join(f"# {_printable(line)}\n" for line in remark.splitlines())
    return head + toml_text(keys)


def _with_paths(value: Any, key: Parts, paths: Mapping[Parts, str]) -> Any:
    if key in paths:
        return paths[key]
    if isinstance(value, dict):
        return {part: _with_paths(each, (*key, part), paths) for part, each in value.items()}
    return value.as_posix() if isinstance(value, Path) else value


def _printable(text: str) -> str:
    """A comment in TOML may hold no control character."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
