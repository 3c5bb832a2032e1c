"""The one way to read a table: `rows` streams a big CSV file, and `read_table` takes a user's CSV or xlsx file."""

import csv
import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ectplus.errors import InputError, suggest
from ectplus.inputs.tables.cells import decimal_mark, shown, tidy, unguarded
from ectplus.inputs.tables.decoding import Opener, text_lines
from ectplus.inputs.tables.workbook import sheets
from ectplus.inputs.wording import listed

MAX_TABLE_BYTES = 100_000_000
MAX_ROWS = 1_000_000
HEADER_WITHIN = 30
"""The header must be among this many first rows."""

_TOTAL = re.compile(r"(grand )?totals?:?|(sum|summe|razem|ogółem):?", re.IGNORECASE)

Numbered = Iterator[tuple[int, Sequence[Any]]]


@dataclass(frozen=True)
class Table:
    """A user's table. Each row has its number in the file, and its filled cells by column."""

    name: str
    rows: list[tuple[int, dict[str, Any]]]
    delimiter: str
    notes: list[str]

    def decimal_mark(self, numbers: Iterable[object]) -> str | None:
        """The mark to give `parse_number`: the one that these cells prove, or else the one usual in such a file."""
        if marks := {decimal_mark(cell) for cell in numbers} - {None}:
            return marks.pop() if len(marks) == 1 else None
        return "," if self.delimiter == ";" else "."


def rows(
    open_binary: Opener,
    name: str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    only: tuple[str, Container[str]] | None = None,
    notes: list[str] | None = None,
) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and its trimmed text, in the order of `required` and then `optional`.

    Absent cells are "", and an empty file has no rows. `only` is a required column and the values to keep; other rows
    are passed over at little cost. A damaged letter gets only a note, since such a file is too big to correct.
    """
    columns = [*required, *optional]
    _, numbered = _csv(text_lines(open_binary, name, notes, mend=True), name, _spellings(columns, {}))
    head = list(islice(numbered, HEADER_WITHIN))
    if not any(cell.strip() for _, row in head for cell in row):
        return
    at, places = _header(head, name, required, _spellings(columns, {}))
    picks = [places.get(column, -1) for column in columns]
    width = max(picks) + 1
    key, wanted = (places[only[0]], only[1]) if only else (0, None)
    for number, row in chain(head[at + 1 :], numbered):
        if wanted is not None and (len(row) <= key or row[key].strip() not in wanted):
            continue
        padded = [*row, *[""] * max(1, width + 1 - len(row))]
        if any(cells := [padded[pick].strip() for pick in picks]):
            yield number, cells


def read_table(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), aliases: Mapping[str, str] | None = None
) -> Table:
    """A CSV file, or the first sheet of a workbook that has the columns. `aliases` gives other headers for them."""
    name, columns, notes = str(path), [*required, *optional], list[str]()
    spellings = _spellings(columns, aliases or {})
    if _is_workbook(path):
        delimiter, numbered = "", _best_sheet(path, required, spellings, notes)
    else:
        delimiter, numbered = _csv(text_lines(lambda: path.open("rb"), name, notes), name, spellings)
    head = list(islice(numbered, HEADER_WITHIN))
    at, places = _header(head, name, required, spellings)
    header = [_tidy(cell) for cell in head[at][1]]
    notes += _unused(header, name, columns, places)
    filled = list(_filled(chain(head[at + 1 :], numbered), name, header, places, delimiter))
    if filled and _TOTAL.fullmatch(label := str(next(iter(filled[-1][1].values())))):
        notes.append(f"{name}: row {filled.pop()[0]}, {label!r}, was taken for a sum and left out.")
    if not filled:
        notes.append(f"{name}: there are no rows under the header, so it has no effect.")
    return Table(name, filled, delimiter, notes)


def _filled(
    numbered: Numbered, name: str, header: list[Any], places: dict[str, int], delimiter: str
) -> Iterator[tuple[int, dict[str, Any]]]:
    """The rows that hold anything, other than a comment or the header again."""
    width = max(place for place, cell in enumerate(header) if cell != "") + 1
    for number, row in numbered:
        if number > MAX_ROWS:
            raise InputError(f"{name}: it has more than {MAX_ROWS:,} rows, which is the limit. Keep one line and day.")
        cells = [_tidy(cell) for cell in row]
        if not cells or cells[:width] == header[:width] or str(cells[0]).startswith("# "):
            continue
        if delimiter == "," and any(cells[width:]):
            raise InputError(
                f"{name}, row {number}: it has more cells than the header. If commas are both the decimal mark and the "
                "separator, save the file with semicolons or decimal points; quote names that hold a comma."
            )
        cells = [unguarded(cell) if isinstance(cell, str) else cell for cell in cells]
        if picked := {column: cells[at] for column, at in places.items() if at < len(cells) and cells[at] != ""}:
            yield number, picked


def _is_workbook(path: Path) -> bool:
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
    return start == b"PK\x03\x04"


def _best_sheet(path: Path, required: Sequence[str], spellings: dict[str, str], notes: list[str]) -> Numbered:
    found = sheets(path, MAX_ROWS)

    def fit(title: str) -> int:
        named = ({spellings.get(_key(cell)) for cell in row} for row in found[title][:HEADER_WITHIN])
        return max((len(columns.intersection(required)) for columns in named), default=0)

    best = max(found, key=fit, default="")
    if sum(fit(title) == len(required) for title in found) > 1:
        notes.append(f"{path}: several sheets have the columns; only the first, {best!r}, was read.")
    return enumerate(found.get(best, []), 1)


def _csv(lines: Iterator[str], name: str, spellings: dict[str, str]) -> tuple[str, Numbered]:
    """The delimiter, which is the one that shows most known headers, and the numbered rows."""
    head = list(islice(lines, HEADER_WITHIN))

    def fit(delimiter: str) -> tuple[int, int]:
        known = (sum(_key(cell) in spellings for cell in line.split(delimiter)) for line in head)
        return max(known, default=0), sum(delimiter in line for line in head)

    def numbered() -> Numbered:
        reader = csv.reader(chain(head, lines), delimiter=delimiter, skipinitialspace=True)
        try:
            for row in reader:
                yield reader.line_num, row
        except csv.Error as error:
            raise InputError(f"{name}, row {reader.line_num}: {error}. Look for an unclosed quotation mark.") from None

    delimiter = max(",;\t|", key=fit)
    return delimiter, numbered()


def _key(header: object) -> str:
    return re.sub(r"[\W_]", "", str(header).replace("‰", "permille")).casefold()


def _spellings(columns: Iterable[str], aliases: Mapping[str, str]) -> dict[str, str]:
    own = {_key(column): column for column in columns}
    return {_key(alias): column for alias, column in aliases.items() if column in own.values()} | own


def _tidy(cell: Any) -> Any:
    return tidy(cell) if isinstance(cell, str) else "" if cell is None else cell


def _header(
    head: list[tuple[int, Sequence[Any]]], name: str, required: Sequence[str], spellings: dict[str, str]
) -> tuple[int, dict[str, int]]:
    """Which of the first rows is the header, and where each known column stands in it."""
    named = [[spellings.get(_key(cell)) for cell in row] for _, row in head]
    at = max(range(len(head)), key=lambda at: len(set(named[at]) - {None}), default=0)
    if not head or not any(named[at]):
        raise InputError(f"{name}: no header row was found. Begin the table with the columns {', '.join(required)}.")
    number, header = head[at]
    places: dict[str, int] = {}
    for place, column in enumerate(named[at]):
        if column and (column not in places or _key(header[places[column]]) != _key(column) == _key(header[place])):
            places[column] = place
        elif column and (_key(header[place]) == _key(column) or _key(header[places[column]]) != _key(column)):
            raise InputError(f"{name}, row {number}: two columns give {column}. Remove or rename one.")
    others = [str(cell).strip() for cell, column in zip(header, named[at], strict=True) if cell and not column]
    problems = []
    for column in required:
        if column not in places:
            near = get_close_matches(column, others, n=1)
            cure = f"Rename {near[0]!r} if that is it." if near else f"The table needs {', '.join(required)}."
            problems.append(f"{name}, row {number}: the header has no column {column}. {cure}")
    if problems:
        raise InputError(*problems)
    return at, places


def _unused(header: list[Any], name: str, columns: list[str], places: dict[str, int]) -> list[str]:
    """A note on the columns that are not read. One that looks like a misspelling is refused instead."""
    unused = [str(cell) for place, cell in enumerate(header) if cell != "" and place not in places.values()]
    absent = [column for column in columns if column not in places]
    misspelt = [cell for cell in unused if get_close_matches(_key(cell), map(_key, absent), cutoff=0.8)]
    if misspelt:
        raise InputError(*(f"{name}: there is no column {shown(cell)}. {suggest(cell, absent)}" for cell in misspelt))
    note = f"{name}: columns not used: {listed(map(shown, unused))}. It may have {', '.join(columns)}."
    return [note] if unused else []
