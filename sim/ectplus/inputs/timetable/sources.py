"""The files and sheets that hold a timetable, and which of their rows belong to each date."""

import datetime as dt
import glob
import os
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from pathlib import Path

from ectplus.errors import InputError
from ectplus.inputs.tables.cells import day_is_first, parse_date
from ectplus.inputs.tables.grids import MAX_TABLE_BYTES, Grid, Numbered, TableSource, file_and_sheet, grids_of
from ectplus.inputs.tables.headers import Naming
from ectplus.inputs.tables.reading import Header, header_of, require, tidy_cell, unused_columns

MAX_FILES = 5000
MAX_LINES = 10_000_000
ABOUT_TRIPS = ("trip", "train", "units", "block", "coupled_to")
COLUMNS = (*ABOUT_TRIPS, "stop", "arrival", "departure", "pass", "calls", "note", "date", "passengers")
SEQUENCE = "stop_sequence"
"""A further column, which numbers the calls of a trip."""
OTHER_HEADERS = {
    "trip": "trip_id, trip_no, train_no, train_nr, train_number, train_id, headcode",
    "stop": "stop_name, station, station_name, location, timing_point",
    "arrival": "arrival_time, arr, arr_time, arrive, arrives, actual_arrival, planned_arrival, scheduled_arrival",
    "departure": "departure_time, dep, dep_time, depart, departs, actual_departure, planned_departure, "
    "scheduled_departure, time",
    "pass": "passing, pass_time, passing_time, passes",
    "calls": "stops, stopping",
    "note": "notes, remark, remarks, activity, stop_type, call_type, type",
    "date": "service_date, operating_date",
    "units": "unit, unit_numbers",
    "passengers": "pax, on_board",
    "block": "block_id",
}
column_named = Naming(
    (*COLUMNS, SEQUENCE),
    {
        key: [name + form for name in (key, *others.split(", ")) for form in ("", " hh:mm", " hh:mm:ss")]
        for key, others in OTHER_HEADERS.items()
    },
)

_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".gz")


@dataclass(frozen=True, eq=False)
class Source:
    """A file or a sheet. It has a header if it lists calls, and none if it may be a planner's matrix."""

    path: TableSource
    grid: Grid
    header: Header | None
    days: dict[dt.date | None, list[list[int]]]
    """If it has dates, the spans of rows of each. Rows whose date cannot be read are under None."""
    notes: list[str]

    def rows_on(self, date: dt.date | None) -> Numbered:
        assert self.header
        if not self.days:
            return self.grid.rows(self.header.number)
        return chain.from_iterable(self.grid.rows(*span) for span in self.days.get(date, ()))


def dates_in(sources: Sequence[Source]) -> list[dt.date]:
    """The dates that the tables of `timetable.trips` hold, in order."""
    return sorted({date for source in sources for date in source.days if date})


def sources_of(paths: Sequence[TableSource]) -> list[Source]:
    """Files are indexed once for as long as they stay the same, so that a second day costs only its own rows."""
    files = dict.fromkeys(file for path in paths for file in _files(path))
    if len(files) > MAX_FILES:
        raise InputError(f"timetable.trips: it names {len(files):,} files, and the limit is {MAX_FILES:,}. Take fewer.")
    return _indexed(tuple((file, _checksum(file)) for file in files))


def _files(path: TableSource) -> Sequence[TableSource]:
    if isinstance(path, Grid):
        return [path]
    if os.path.isdir(path):
        found = [Path(name) for name in glob.glob(f"{glob.escape(str(path))}/*") if name.lower().endswith(_ENDINGS)]
    elif not os.path.exists(path) and glob.has_magic(str(path).replace("[", "")):
        found = [Path(name) for name in glob.glob(str(path).replace("[", "[[]"))]
    else:
        return [path]
    if files := sorted(file for file in found if os.path.isfile(file) and not file.name.startswith("~$")):
        return files
    raise InputError(f"timetable.trips: no CSV or xlsx file is found at {path}. Check the path.")


def _checksum(path: TableSource) -> tuple[int, int] | None:
    if isinstance(path, Grid):
        return None
    file = file_and_sheet(path)[0]
    try:
        contents = file.read_bytes() if file.is_file() and file.stat().st_size <= MAX_TABLE_BYTES else None
    except OSError:  # reading it will say why
        return None
    return None if contents is None else (len(contents), zlib.crc32(contents))


@lru_cache(maxsize=1)
def _indexed(files: tuple[tuple[TableSource, object], ...]) -> list[Source]:
    sources, lines = [], 0
    for path, _ in files:
        notes: list[str] = []
        for grid in grids_of(path, column_named, notes):
            if (lines := lines + len(grid.lines)) > MAX_LINES:
                raise InputError(f"timetable.trips: it has over {MAX_LINES:,} rows, which is the limit. Take fewer.")
            header = _header(grid)
            unused = unused_columns(grid.name, header, COLUMNS, column_named) if header else []
            sources.append(Source(path, grid, header, _days(grid, header) if header else {}, notes + unused))
    return sources


def _header(grid: Grid) -> Header | None:
    """A list of calls names a column of times beside another that it knows, above any time."""
    head = grid.head()
    named = [set(map(column_named, row)) - {None} for _, row in head]
    lists = [
        [column_named(cell) for cell in row]
        for (_, row), columns in zip(head, named, strict=True)
        if columns & {"arrival", "departure"} and columns & {"trip", "train", "stop"}
    ]
    if not lists or (lists[0].count("departure") > 1 and not {"trip", "train"} & set(lists[0])):
        return None
    header = header_of(head, grid.name, ["stop", "departure"], column_named)
    if "trip" not in header.places and "train" in header.places:
        header.places["trip"] = header.places.pop("train")
    require(grid.name, header, ["trip", "stop", "departure"], column_named)
    return header


def _days(grid: Grid, header: Header) -> dict[dt.date | None, list[list[int]]]:
    """An empty date continues the one above."""
    if (place := header.places.get("date")) is None:
        return {}

    spans: dict[object, list[list[int]]] = {}
    span, last = [0, header.number], None
    for number, row in grid.rows(header.number):
        is_new = len(row) > place and row[place] != last and not str(row[0]).startswith("# ")
        if is_new and (cell := tidy_cell(row[place])) not in ("", header.cells[place]):
            span, last = [span[1], number], row[place]
            spans.setdefault(cell, []).append(span)
        span[1] = number
    days: dict[dt.date | None, list[list[int]]] = {}
    order, faults = day_is_first(spans), []
    for cell, own in spans.items():
        try:
            days.setdefault(parse_date(cell, order), []).extend(own)
        except InputError as error:
            days.setdefault(None, []).extend(own)
            faults.append(f"{grid.name}, row {own[0][0] + 1}: {error}")
    if doubtful := [fault for fault in faults if "ambiguous" in fault or set(days) == {None}]:
        raise InputError(doubtful[0])
    return {date: sorted(own) for date, own in days.items()}
