"""Writing xlsx workbooks in which text stays text, and whose bytes depend on nothing but their cells."""

import datetime as dt
import re
import shutil
import tempfile
import zlib
from collections.abc import Mapping, Sequence
from math import isfinite
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

import numpy as np
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.writer.excel import ExcelWriter

Columns = Mapping[str, Sequence[Any] | np.ndarray]

MOST_ROWS = 1_048_575
"""What a sheet holds below its header."""
EPOCH = dt.datetime(1980, 1, 1)
"""Stands for every date in the file, so that the same cells give the same bytes."""
_TYPED_AS_NO_TEXT = ("=", "+", "-", "@", "\t", "\r", "'")

# What XML cannot hold is written as _x0001_ (ECMA-376, ST_Xstring), so text that looks like that is escaped too.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_sheets(sheets: Mapping[str, Columns], path: Path) -> None:
    """A sheet for each table, with its header frozen. It prints as wide as one page."""
    book = Workbook(write_only=True)
    book.properties.creator = "ectplus"
    book.properties.created = EPOCH
    book.properties.modified = EPOCH
    for name, table in sheets.items():
        _fill(book.create_sheet(name), table)
    _save(book, path)


def is_as_written(path: Path) -> bool:
    """Whether `write_sheets` wrote this file, and nobody has saved it since."""
    try:
        with ZipFile(path) as archive:
            return archive.comment == _seal(archive)
    except (OSError, BadZipFile):
        return False


def _seal(archive: ZipFile) -> bytes:
    checksums = [(member.filename, member.CRC) for member in archive.infolist()]
    return b"ectplus %08x" % zlib.crc32(repr(checksums).encode())


def _fill(sheet: Any, table: Columns) -> None:
    columns = [column.tolist() if isinstance(column, np.ndarray) else column for column in table.values()]
    for i, (header, column) in enumerate(zip(table, columns, strict=True), 1):
        longest = max(len(str(value)) for value in (header, *column[:200]))
        sheet.column_dimensions[get_column_letter(i)].width = min(longest + 4, 60)
    sheet.freeze_panes = "A2"
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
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
    if text.startswith(_TYPED_AS_NO_TEXT):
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
            archive.comment = _seal(archive)
