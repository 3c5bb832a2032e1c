"""The cells of a user's file as they stand, before any header is looked for."""

import csv
import gzip
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import IO, Any, cast

from ectplus.errors import InputError, suggest
from ectplus.inputs.tables.decoding import text_lines
from ectplus.inputs.tables.workbook import sheets

MAX_TABLE_BYTES = 100_000_000
MAX_ROWS = 1_000_000
HEADER_WITHIN = 30
"""The header must be among this many first rows."""

Numbered = Iterator[tuple[int, Sequence[Any]]]


@dataclass(frozen=True, eq=False)
class Grid:
    """A CSV file, whose `lines` are text; or one sheet of a workbook or a DataFrame, which have no delimiter."""

    name: str
    lines: Sequence[Any] = field(repr=False)
    delimiter: str = ""
    sheet: str = ""

    def __str__(self) -> str:
        return self.name

    def rows(self, after: int = 0, until: int | None = None) -> Numbered:
        """The rows numbered from `after` + 1 to `until`."""
        lines = self.lines[after:until]
        return csv_rows(lines, self.name, self.delimiter, after) if self.delimiter else enumerate(lines, after + 1)

    def head(self) -> list[tuple[int, Sequence[Any]]]:
        return list(islice(self.rows(0, 10 * HEADER_WITHIN), HEADER_WITHIN))


TableSource = Path | Grid
"""Where a table is: in a file, or already in memory."""


def grids_of(path: TableSource, is_header: Callable[[str], object], notes: list[str]) -> list[Grid]:
    """A CSV file, also gzipped, or the visible sheets of a workbook. `book.xlsx#Up` is that one sheet."""
    if isinstance(path, Grid):
        return [path]
    file, title = file_and_sheet(path)
    start = _first_bytes(file)
    if start != b"PK\x03\x04":
        if title:
            raise InputError(f"{file}: it is not a workbook, so it has no sheet {title!r}. Give its name alone.")
        lines = _lines(file, start.startswith(b"\x1f\x8b"), notes)
        return [Grid(str(file), lines, delimiter_of(lines[:HEADER_WITHIN], is_header))]
    found = sheets(file, MAX_ROWS)
    if title and title not in found:
        raise InputError(f"{file}: it has no visible sheet {title!r}. {suggest(title, found)}")
    several = sum(map(bool, found.values())) > 1
    return [
        Grid(f"{file}#{each}" if several else str(file), rows, sheet=each)
        for each, rows in found.items()
        if title in ("", each)
    ]


def file_and_sheet(path: Path) -> tuple[Path, str]:
    file, _, title = path.name.partition("#")
    is_sheet = file and title and not os.path.exists(path) and os.path.isfile(path.with_name(file))
    return (path.with_name(file), title) if is_sheet else (path, "")


def delimiter_of(head: Sequence[str], is_header: Callable[[str], object]) -> str:
    """The delimiter that shows most known headers."""

    def fit(delimiter: str) -> tuple[int, int]:
        known = (sum(bool(is_header(cell)) for cell in line.split(delimiter)[:1000]) for line in head)
        return max(known, default=0), sum(delimiter in line for line in head)

    return max(",;\t|", key=fit)


def csv_rows(lines: Iterable[str], name: str, delimiter: str, after: int = 0) -> Numbered:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield after + reader.line_num, row
    except csv.Error as error:
        number = after + reader.line_num
        raise InputError(f"{name}, row {number}: {error}. Look for an unclosed quotation mark.") from None


def _first_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file. Check the path.")
        if path.stat().st_size > MAX_TABLE_BYTES:
            raise InputError(f"{path}: it is larger than {MAX_TABLE_BYTES // 10**6} MB, which is the limit. Trim it.")
        with path.open("rb") as stream:
            start = stream.read(4)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its rights.") from None
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: this is an old or password-protected Excel file. Save it as plain .xlsx or CSV.")
    return start


def _lines(path: Path, is_packed: bool, notes: list[str]) -> list[str]:
    def opened() -> IO[bytes]:
        return cast(IO[bytes], gzip.open(path)) if is_packed else path.open("rb")

    lines = list(islice(text_lines(opened, str(path), notes, most_bytes=MAX_TABLE_BYTES), MAX_ROWS + 1))
    if len(lines) > MAX_ROWS:
        raise InputError(f"{path}: it has more than {MAX_ROWS:,} rows, which is the limit. Split it into several.")
    return lines
