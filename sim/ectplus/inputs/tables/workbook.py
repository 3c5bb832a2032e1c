"""The cells of an xlsx workbook."""

import warnings
import zipfile
from itertools import zip_longest
from pathlib import Path
from typing import Any

from ectplus.errors import InputError

MAX_UNPACKED_BYTES = 100_000_000
MAX_CELLS = 20_000_000
"""Of all sheets, counted in each row as far as its last filled cell."""


def sheets(path: Path, max_rows: int) -> dict[str, list[tuple[Any, ...]]]:
    """The rows of each visible sheet. A formula gives the value that the spreadsheet last computed for it."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                limit = f"{MAX_UNPACKED_BYTES // 10**6} MB"
                raise InputError(f"{path}: it unpacks to more than {limit}, which is the limit. Save the table as CSV.")
            parts = (archive.read(part) for part in archive.namelist() if "worksheets/" in part)
            has_formulas = any(b"<f>" in part or b"<f " in part for part in parts)
        values = _read(path, max_rows, computed=True)
        return _with_uncomputed(values, _read(path, max_rows, computed=False)) if has_formulas else values
    except InputError:
        raise
    except Exception as error:  # openpyxl answers damage with a dozen kinds of error
        raise InputError(f"{path}: this is not a readable xlsx workbook ({error}). Save it again, or as CSV.") from None


def _read(path: Path, max_rows: int, computed: bool) -> dict[str, list[tuple[Any, ...]]]:
    from openpyxl import load_workbook

    found: dict[str, list[tuple[Any, ...]]] = {}
    cells = 0
    with warnings.catch_warnings(action="ignore"), path.open("rb") as stream:
        for sheet in load_workbook(stream, read_only=True, data_only=computed).worksheets:
            if sheet.sheet_state == "visible":
                sheet.reset_dimensions()  # many programs state them wrongly
                found[sheet.title] = []
                for row in sheet.iter_rows(values_only=True):
                    width = next((at for at in range(len(row), 0, -1) if row[at - 1] is not None), 0)
                    found[sheet.title].append(tuple(row[:width]))
                    if (cells := cells + width) > MAX_CELLS:
                        raise InputError(f"{path}: it has over {MAX_CELLS:,} cells. Delete those far to the right.")
                    if len(found[sheet.title]) > max_rows:
                        raise InputError(f"{path}: sheet {sheet.title!r} has over {max_rows:,} rows. Delete the rest.")
    return found


def _with_uncomputed(
    values: dict[str, list[tuple[Any, ...]]], formulas: dict[str, list[tuple[Any, ...]]]
) -> dict[str, list[tuple[Any, ...]]]:
    """A workbook that a script wrote has no values for its formulas. Show them, so that none passes for empty."""
    for title, rows in values.items():
        pairs = [list(zip_longest(*both)) for both in zip(rows, formulas[title], strict=True)]
        if all(value is None for row in pairs for value, formula in row if value != formula):
            values[title] = formulas[title]
    return values
