"""Tables and summaries as files."""

import json
import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import to_json

FORMAT = 1
Table = Mapping[str, Sequence[Any] | np.ndarray]
"""Columns by name. Numbers are rounded where the table is made, and a missing one is NaN."""

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
NEEDS_QUOTES = re.compile('[",;\r\n]')
"""A semicolon is among these because a spreadsheet may split at it, and take what follows for a formula."""
ROWS_AT_ONCE = 2000


def table_of(rows: Sequence[Mapping[str, Any]]) -> Table:
    """The table with these rows, which all have the same keys."""
    return {name: [row[name] for row in rows] for name in rows[0]}


def write_json(content: object, path: Path) -> None:
    """The name of a file need not be UTF-8, and such letters become question marks."""
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    path.write_text(text, encoding="utf-8", errors="replace")


def write_csv(table: Table, path: Path) -> None:
    """The byte-order mark makes Excel read UTF-8. Text that it would take for a formula gets an apostrophe."""
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        file.write(",".join(map(_cell, table)) + "\n")
        # Neighbouring columns of floats are printed together, which spares cutting and joining their text.
        groups = [(floats, list(columns)) for floats, columns in groupby(table.values(), _are_floats)]
        known: dict[object, str] = {}
        for start in range(0, max(map(len, table.values()), default=0), ROWS_AT_ONCE):
            parts: list[list[str]] = []
            for floats, columns in groups:
                pieces = [column[start : start + ROWS_AT_ONCE] for column in columns]
                parts += [_numbers(np.column_stack(pieces))] if floats else [_cells(each, known) for each in pieces]
            file.write("\n".join(map(",".join, zip(*parts, strict=True))) + "\n")


def _are_floats(column: Sequence[Any] | np.ndarray) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind == "f"


def _numbers(rows: np.ndarray) -> list[str]:
    """This prints numbers as Python does, in their shortest form, and ten times as fast as the csv module."""
    return to_json(rows.tolist()).decode()[2:-2].replace("NaN", "").split("],[")


def _cells(column: Sequence[Any] | np.ndarray, known: dict[object, str]) -> list[str]:
    """`known` remembers the cells of texts, which come again and again."""
    if isinstance(column, np.ndarray) and column.dtype.kind in "iu":
        return _numbers(column[:, None])
    cells = column.tolist() if isinstance(column, np.ndarray) else column
    if isinstance(cells[0], str):
        distinct = set(cells)
        if all(isinstance(cell, str) for cell in distinct):
            known.update({cell: _cell(cell) for cell in distinct.difference(known)})
            return list(map(known.__getitem__, cells))
    return list(map(_cell, cells))


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None or value != value else str(value)
    text = "'" + value if value.startswith(FORMULA_STARTS) else value
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text
