"""Tables and summaries as files."""

import json
import re
from collections.abc import Mapping, Sequence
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
        for start in range(0, max(map(len, table.values()), default=0), ROWS_AT_ONCE):
            columns = [_cells(column[start : start + ROWS_AT_ONCE]) for column in table.values()]
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def _cells(column: Sequence[Any] | np.ndarray) -> list[str]:
    if isinstance(column, np.ndarray) and column.dtype.kind in "fiu":
        # This prints numbers as Python does, in their shortest form, and ten times as fast as the csv module.
        return to_json(column.tolist()).decode()[1:-1].replace("NaN", "").split(",")
    cells = column.tolist() if isinstance(column, np.ndarray) else column
    if isinstance(cells[0], str | bool):
        return list(map({cell: _cell(cell) for cell in set(cells)}.__getitem__, cells))
    return list(map(_cell, cells))


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None or value != value else str(value)
    text = "'" + value if value.startswith(FORMULA_STARTS) else value
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text
