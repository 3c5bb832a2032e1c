"""DataFrames as tables. They become grids of cells, and so go through the same reader as files do."""

import sys
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from ectplus.inputs.tables.cells import protected
from ectplus.inputs.tables.grids import Grid

if TYPE_CHECKING:
    import pandas as pd


def is_frame(value: object) -> bool:
    """pandas is slow to import, and a program that has not imported it has no DataFrame."""
    frame_type = getattr(sys.modules.get("pandas"), "DataFrame", None)
    return frame_type is not None and isinstance(value, frame_type)


def grid_of_frame(frame: "pd.DataFrame", name: str) -> Grid:
    """A copy of the frame's cells, laid out as in a CSV file: the header is row 1.

    An index that has a name, or holds anything but whole numbers, comes first as a column of its own.
    """
    index = frame.index
    headers: list[Any] = []
    columns = []
    for level, level_name in enumerate(index.names):
        labels = index.get_level_values(level)
        only_counts = level_name is None and labels.dtype.kind in "iu"
        if not only_counts and level_name not in frame.columns and len(labels):
            headers.append(level_name)
            columns.append(_cells(labels))
    for place, header in enumerate(frame.columns):
        headers.append(" ".join(map(str, header)) if isinstance(header, tuple) else header)
        columns.append(_cells(frame.iloc[:, place]))
    return Grid(name, [tuple(headers), *zip(*columns, strict=True)])


def _cells(column: Any) -> list[Any]:
    """Python's own values, with None for a missing one."""
    is_missing = column.isna().tolist()
    return [None if missing else _cell(cell) for cell, missing in zip(column.tolist(), is_missing, strict=True)]


def _cell(cell: Any) -> Any:
    if isinstance(cell, str | float | int):
        return cell.item() if hasattr(cell, "item") else cell
    if isinstance(cell, Decimal):
        return float(cell)
    if hasattr(cell, "to_pydatetime"):
        return cell.to_pydatetime(warn=False)
    if hasattr(cell, "to_pytimedelta"):
        return cell.to_pytimedelta()
    cell = cell.tolist() if hasattr(cell, "tolist") else cell
    return "|".join(map(str, cell)) if isinstance(cell, list | tuple) else cell


def columns_in(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """Every key that one of the rows has."""
    return list(dict.fromkeys(key for row in rows for key in row))


def as_cell(value: Any) -> Any:
    """A value of a row, as a cell that the reader takes for that very value."""
    if isinstance(value, list):
        value = "|".join(value)
    return protected(value) if isinstance(value, str) else value


def frame_of(rows: Sequence[Mapping[str, Any]]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame([{key: as_cell(value) for key, value in row.items()} for row in rows])
