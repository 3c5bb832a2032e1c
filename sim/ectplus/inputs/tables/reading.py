"""The one way to read a table: `rows` streams a big CSV file, and `read_table` takes a user's CSV or xlsx file."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from itertools import chain, groupby, islice
from typing import Any, NamedTuple

from ectplus.errors import InputError
from ectplus.inputs.tables.cells import TOTAL, Verbatim, decimal_mark, shown, tidy, unguarded
from ectplus.inputs.tables.decoding import Opener, text_lines
from ectplus.inputs.tables.grids import HEADER_WITHIN, Grid, Numbered, TableSource, csv_rows, delimiter_of, grids_of
from ectplus.inputs.tables.headers import Naming, nearest, renaming
from ectplus.inputs.tables.measures import parse_quantity, split_key
from ectplus.inputs.wording import listed


class Header(NamedTuple):
    """A table's header row, and where each known column stands in it."""

    number: int
    cells: list[Any]
    places: dict[str, int]

    def others(self) -> list[str]:
        return [str(cell) for place, cell in enumerate(self.cells) if cell != "" and place not in self.places.values()]


@dataclass(frozen=True)
class Table:
    """A user's table. Each row has its number in the file, and its filled cells by column."""

    name: str
    rows: list[tuple[int, dict[str, Any]]]
    delimiter: str
    notes: list[str]
    headers: dict[str, str]
    """The columns that it has, and how it spells them."""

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
    named, lines = Naming(columns), text_lines(open_binary, name, notes, mend=True)
    first = list(islice(lines, HEADER_WITHIN))
    numbered = csv_rows(chain(first, lines), name, delimiter_of(first, named))
    head = list(islice(numbered, HEADER_WITHIN))
    if not any(cell.strip() for _, row in head for cell in row):
        return
    header = header_of(head, name, required, named)
    picks = [header.places.get(column, -1) for column in columns]
    width = max(picks) + 1
    key, wanted = (header.places[only[0]], only[1]) if only else (0, None)
    for number, row in chain((each for each in head if each[0] > header.number), numbered):
        if wanted is not None and (len(row) <= key or row[key].strip() not in wanted):
            continue
        padded = [*row, *[""] * max(1, width + 1 - len(row))]
        if any(cells := [padded[pick].strip() for pick in picks]):
            yield number, cells


def read_table(
    path: TableSource,
    required: Sequence[str],
    optional: Sequence[str] = (),
    aliases: Mapping[str, str] | Naming | None = None,
) -> Table:
    """A CSV file, or the first sheet of a workbook that has the columns. `aliases` gives other headers for them."""
    columns, notes = [*required, *optional], list[str]()
    named = aliases if isinstance(aliases, Naming) else Naming(columns, _by_column(aliases or {}))
    grid = best_grid(path, required, named, notes)
    header = header_of(grid.head(), grid.name, required, named)
    return table_of(grid, header, notes + unused_columns(grid.name, header, columns, named))


def read_measured(path: TableSource, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """As `read_table`, but a header may name another unit than its key does. Its cells then come as numbers in ours."""
    named = Naming([*required, *optional], converts=True)
    table = read_table(path, required, optional, named)
    for column, header in table.headers.items():
        own, meaning = split_key(column)[1], named.meaning(header)
        if own is None or meaning is None or meaning.unit == own:
            continue
        if meaning.unit is None:
            raise InputError(f"{table.name}: the column {shown(header)} names no unit. Add it, as in ({own.name}).")
        filled = [(number, cells) for number, cells in table.rows if cells.get(column, "-") != "-"]
        mark = table.decimal_mark(cell for _, cells in table.rows for cell in cells.values())
        for number, cells in filled:
            try:
                cells[column] = parse_quantity(cells[column], own, meaning.unit, mark)
            except InputError as error:
                raise InputError(f"{table.name}, row {number}: {header}: {error}") from None
    return table


def _by_column(aliases: Mapping[str, str]) -> dict[str, list[str]]:
    return {column: [header for header in aliases if aliases[header] == column] for column in aliases.values()}


def table_of(grid: Grid, header: Header, notes: list[str]) -> Table:
    filled = list(filled_rows(grid, header, grid.rows(header.number)))
    label = next(iter(filled[-1][1].values())) if filled else ""
    if TOTAL.fullmatch(str(label)) and not isinstance(label, Verbatim):
        notes = [*notes, f"{grid.name}: row {filled.pop()[0]}, {label!r}, was taken for a sum and left out."]
    if not filled:
        notes = [*notes, f"{grid.name}: there are no rows under the header, so it has no effect."]
    headers = {column: str(header.cells[at]) for column, at in header.places.items()}
    return Table(grid.name, filled, grid.delimiter, notes, headers)


def filled_rows(grid: Grid, header: Header, numbered: Numbered) -> Iterator[tuple[int, dict[str, Any]]]:
    """The rows that hold anything, other than a comment or the header again."""
    width = max(place for place, cell in enumerate(header.cells) if cell != "") + 1
    clean = lru_cache(maxsize=100_000, typed=True)(tidy_cell)
    for number, row in numbered:
        cells = list(map(clean, row))
        if not cells or cells[:width] == header.cells[:width] or str(cells[0]).startswith("# "):
            continue
        if grid.delimiter == "," and any(cells[width:]):
            raise InputError(
                f"{grid.name}, row {number}: it has more cells than the header. If commas are both the decimal mark "
                "and the separator, save the file with semicolons or decimal points; quote names that hold a comma."
            )
        cells = [unguarded(cell) if type(cell) is str and cell[:1] == "'" else cell for cell in cells]
        if picked := {key: cells[at] for key, at in header.places.items() if at < len(cells) and cells[at] != ""}:
            yield number, picked


def best_grid(path: TableSource, required: Sequence[str], named: Naming, notes: list[str]) -> Grid:
    """A CSV file, or the first of the sheets that have most of the required columns."""
    grids = grids_of(path, named, notes)
    fits = [
        max((len(set(map(named, row)).intersection(required)) for _, row in grid.head()), default=0) for grid in grids
    ]
    best = grids[fits.index(max(fits))] if grids else Grid(str(path), [])
    if fits.count(len(required)) > 1:
        notes.append(
            f"{path}: several sheets have the columns; only the first, {best.sheet!r}, was read. "
            f"To choose one, write {path.name}#SHEET."
        )
    return best


def tidy_cell(cell: Any) -> Any:
    return tidy(cell) if isinstance(cell, str) else "" if cell is None else cell


def header_of(
    head: list[tuple[int, Sequence[Any]]], name: str, required: Sequence[str], named: Naming, is_checked: bool = True
) -> Header:
    """The one of the first rows that names most columns. If it `is_checked`, it has all that are required."""
    found = [[named.meaning(cell) for cell in row] for _, row in head]
    fits = [({each.column for each in row if each}, any(each and each.rank[0] < 0 for each in row)) for row in found]
    at = max(range(len(head)), key=lambda at: (len(fits[at][0]), fits[at][1]), default=0)
    if not head or not any(found[at]):
        raise InputError(f"{name}: no header row was found. Begin the table with the columns {', '.join(required)}.")
    number, cells = head[at]
    ranked = sorted((each.column, each.rank, place) for place, each in enumerate(found[at]) if each)
    places = {}
    for column, group in groupby(ranked, key=lambda each: each[0]):
        best, *rest = group
        if rest and rest[0][1] == best[1]:
            raise InputError(f"{name}, row {number}: two columns give {column}. Remove or rename one.")
        places[column] = best[2]
    header = Header(number, [tidy_cell(cell) for cell in cells], dict(sorted(places.items(), key=lambda each: each[1])))
    require(name, header, required if is_checked else (), named)
    return header


def require(name: str, header: Header, required: Sequence[str], named: Naming) -> None:
    problems = []
    for column in required:
        if column not in header.places:
            cure = f"The table needs {', '.join(required)}."
            if near := get_close_matches(column, header.others(), n=1):
                cure = f"Rename {near[0]!r} to {renaming(near[0], column, named.converts)}, if that is it."
            problems.append(f"{name}, row {header.number}: the header has no column {column}. {cure}")
    if problems:
        raise InputError(*problems)


def unused_columns(name: str, header: Header, columns: Sequence[str], named: Naming) -> list[str]:
    """A note on the columns that are not read. One that looks like a misspelling is refused instead."""
    unused, absent = header.others(), [column for column in columns if column not in header.places]
    meant = {cell: nearest(cell, absent, 0.8, named.converts) for cell in unused if not named(cell)}
    if problems := [
        f"{name}: there is no column {shown(cell)}. Did you mean {to}?" for cell, to in meant.items() if to
    ]:
        raise InputError(*problems)
    note = f"{name}: columns not used: {listed(map(shown, unused))}. It may have {', '.join(columns)}."
    return [note] if unused else []
