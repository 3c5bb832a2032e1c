"""Tables and summaries as files."""

import csv
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

FORMAT = 1
Table = Mapping[str, Sequence[Any] | np.ndarray]
"""Columns by name. Numbers are rounded where the table is made, and a missing one is NaN."""

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def table_of(rows: Sequence[Mapping[str, Any]]) -> Table:
    """The table with these rows, which all have the same keys."""
    return {name: [row[name] for row in rows] for name in rows[0]}


def write_json(content: object, path: Path) -> None:
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n", encoding="utf-8")


def write_csv(table: Table, path: Path) -> None:
    """The byte-order mark makes Excel read UTF-8. Text that it would take for a formula gets an apostrophe."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_cells(list(table)))
        writer.writerows(zip(*map(_cells, table.values()), strict=True))


def _cells(column: Sequence[Any] | np.ndarray) -> list[Any]:
    if isinstance(column, np.ndarray) and column.dtype.kind in "fiub":
        return (np.where(np.isnan(column), None, column) if np.isnan(column).any() else column).tolist()  # type: ignore[call-overload]
    guarded = {cell: "'" + cell for cell in set(column) if isinstance(cell, str) and cell.startswith(FORMULA_STARTS)}
    return [guarded.get(cell, cell) if cell == cell else None for cell in column]
