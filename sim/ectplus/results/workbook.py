"""The summary and the tables as one xlsx workbook."""

import datetime as dt
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from math import isfinite
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import numpy as np
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from ectplus.results.files import FORMULA_STARTS, Table, table_of

MOST_ROWS = 1_048_575
"""What a sheet holds below its header. A longer table goes on in further sheets."""
EPOCH = dt.datetime(1980, 1, 1)
"""Stands for every date in the file, so that the same result gives the same bytes."""

# What XML cannot hold is written as _x0001_ (ECMA-376, ST_Xstring), so text that looks like that is escaped too.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_workbook(summary: Mapping[str, Any], tables: Mapping[str, Table], path: Path) -> None:
    """A sheet for the summary, one for each table, and one for the assumptions."""
    entries = _entries({key: value for key, value in summary.items() if key != "assumptions"})
    sheets = {"summary": table_of([{"key": key, "value": value} for key, value in entries]), **tables}
    if summary["assumptions"]:
        sheets["assumptions"] = table_of(summary["assumptions"])
    book = Workbook(write_only=True)
    book.properties.creator, book.properties.created, book.properties.modified = "ectplus", EPOCH, EPOCH
    for name, table in sheets.items():
        rows = len(next(iter(table.values())))
        for part, first in enumerate(range(0, max(rows, 1), MOST_ROWS)):
            sheet = book.create_sheet(f"{name} {part + 1}" if part else name)
            _fill(sheet, {header: column[first : first + MOST_ROWS] for header, column in table.items()})
    _save(book, path)


def _entries(content: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Nested values by dotted key. The items of a list count from 1."""
    if not isinstance(content, Mapping | list | tuple):
        yield key, content
        return
    for name, value in content.items() if isinstance(content, Mapping) else enumerate(content, 1):
        yield from _entries(value, f"{key}.{name}" if key else str(name))


def _fill(sheet: Any, table: Table) -> None:
    columns = [column.tolist() if isinstance(column, np.ndarray) else column for column in table.values()]
    for i, (header, column) in enumerate(zip(table, columns, strict=True), 1):
        longest = max(len(str(value)) for value in (header, *column[:200]))
        sheet.column_dimensions[get_column_letter(i)].width = min(longest + 4, 60)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(columns[0]) + 1}"
    headers = [_text(sheet, header) for header in table]
    for header in headers:
        header.font = Font(name="Calibri", size=11, bold=True)
    sheet.append(headers)
    for row in zip(*columns, strict=True):
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str):
        return _text(sheet, value)
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not isfinite(value) else value


def _text(sheet: Any, text: str) -> Any:
    """A cell that stays text, even if it reads `=1+1` or `#N/A`, and even after someone edits it."""
    cell = WriteOnlyCell(sheet, _UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", text))
    cell.data_type = "s"
    if text.startswith(FORMULA_STARTS):
        cell.quotePrefix = True
    return cell


def _save(book: Workbook, path: Path) -> None:
    """`Workbook.save` would stamp the time into the document, and into each member of the archive."""
    with tempfile.TemporaryFile(dir=path.parent) as stamped:
        ExcelWriter(book, ZipFile(stamped, "w")).save()
        with ZipFile(stamped) as source, ZipFile(path, "w") as archive:
            for member in source.infolist():
                timeless = ZipInfo(member.filename, EPOCH.timetuple()[:6])
                timeless.compress_type, timeless.file_size, timeless.create_system = ZIP_DEFLATED, member.file_size, 0
                with source.open(member) as content, archive.open(timeless, "w") as copy:
                    shutil.copyfileobj(content, copy)
