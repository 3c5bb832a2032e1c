"""Reads a meter file: energy, power or a counter, of the whole intake or of substations, at any interval."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from ectplus.errors import InputError
from ectplus.inputs.meter import series
from ectplus.inputs.meter.columns import (
    WHOLE,
    Column,
    chosen_columns,
    columns_of,
    mark_of,
    meters_by_row,
    unit_of,
    value_columns,
)
from ectplus.inputs.meter.stamps import in_zone, is_clock, is_stamp, parse_stamps, seconds_of
from ectplus.inputs.tables.cells import DAY_S, parse_clock, parse_number, shown
from ectplus.inputs.tables.grids import TableSource, grids_of
from ectplus.inputs.tables.reading import tidy_cell
from ectplus.inputs.wording import counted
from ectplus.units import HOUR_S, KWH

_SIDES = {
    "start": {"start", "starting", "from", "begin", "beginning"},
    "end": {"end", "ending", "ended", "to", "until"},
}
_COUNTER = {"register", "counter", "cumulative", "index"}
_NUMBERED = {"period", "interval", "hour", "he", "quarter", "slot"}
FEWEST_ACROSS = 12
"""So many columns headed by clock times make a table with a row for each day."""
LARGEST = 1e12


@dataclass(frozen=True)
class MeterFile:
    """A file, and what its headers may leave open."""

    path: TableSource
    unit: str | None = None
    stamped: str | None = None
    zone: str | None = None
    columns: tuple[str, ...] = ()


class Meter(NamedTuple):
    readings: np.ndarray
    """Of `series.READING`, meter by meter in order of time. Times are those of `stamps`."""
    notes: list[str]


def read_meter(file: MeterFile, substations: Sequence[str], date: dt.date) -> Meter:
    """The readings that can be trusted. `date` is for a file that has only times of day."""
    reader = _Reader(file, date)
    readings = np.concatenate([reader.readings(*each) for each in reader.stamped_values(substations)])
    if (readings["meter"] != WHOLE).any() and (readings["meter"] == WHOLE).any():
        reader.note("the substations' readings are used, and the total is not.")
        readings = readings[readings["meter"] != WHOLE]
    for why, count in (+reader.left_out).items():
        reader.note(f"{counted(count, 'row')} {why[count > 1]}; left out.")
    if not len(readings):
        raise InputError(*reader.notes, f"{file.path}: no reading is left. Check the file.")
    return Meter(readings, list(dict.fromkeys(reader.notes)))


class _Reader:
    def __init__(self, file: MeterFile, date: dt.date) -> None:
        self.file, self.name, self.date = file, str(file.path), date
        if file.unit and not unit_of(file.unit):
            raise InputError(f"--unit: {shown(file.unit)} is not known. Choose from kWh, MWh, Wh, kW, MW and W.")
        if file.stamped and file.stamped not in _SIDES:
            raise InputError(f"--stamped: {shown(file.stamped)} is not known. Choose start or end.")
        self.notes: list[str] = []
        sheets = [(grid, list(grid.rows())) for grid in grids_of(file.path, is_stamp, self.notes)]
        grid, rows = max(sheets, key=lambda sheet: len(sheet[1]), default=(None, []))
        self.delimiter = grid.delimiter if grid else ""
        self.rows, self.columns = columns_of([(at, [*map(tidy_cell, cells)]) for at, cells in rows], self.name)
        self.left_out: Counter[series.Reason] = Counter()
        self.time_words: set[str] = set()
        self.unplaced = np.zeros(len(self.rows), bool)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.name}: {text}")

    def stamped_values(self, substations: Sequence[str]) -> Iterator[tuple[np.ndarray, Column]]:
        """For each meter its values as they are written, and their column. With one stamp, start and end are equal."""
        times = self._times()
        across = [each for each in self.columns if each.kind == "number" and is_clock(each.header)]
        by_row = np.array(meters_by_row(self.columns, substations, self.rows, self.name))
        if len(across) >= FEWEST_ACROSS:
            clocks = np.array([parse_clock(each.header) for each in across])
            clocks[1:] += DAY_S * (clocks[1:] == 0)
            times, by_row = [(clocks[:, None] + times[0]).ravel()], np.tile(by_row, len(across))
            self.rows *= len(across)
            self.time_words = set()
            units = [str(each.cells[0]) for each in self.columns if each.kind == "text"]
            columns = {WHOLE: [Column(" ".join(units), [cell for each in across for cell in each.cells], "number")]}
        elif self.file.columns:
            columns = {WHOLE: chosen_columns(self.columns, self.file.columns, self.name)}
        else:
            columns = {meter: [each] for meter, each in value_columns(self.columns, substations, self.name).items()}
        mark = mark_of([each for summed in columns.values() for each in summed], self.delimiter)
        for meter, (column, *others) in columns.items():
            table = np.zeros(len(self.rows), series.READING)
            table["meter"] = by_row if meter == WHOLE else meter
            table["kwh"] = sum(self._numbers(each, mark) for each in (column, *others))
            table["start_s"], table["end_s"] = times[0], times[-1]
            table = np.delete(table, np.flatnonzero(self.unplaced))
            yield from ((table[table["meter"] == each], column) for each in np.unique(table["meter"]))

    def readings(self, stamped: np.ndarray, column: Column) -> np.ndarray:
        if not (unit := unit_of(self.file.unit or "") or column.unit):
            raise InputError(
                f"{self.name}: {shown(column.header)} names no unit. Give one with --unit kWh, or kW for mean power."
            )
        stamped = series.once_each(stamped, self.left_out)
        is_energy = unit.quantity == "energy"
        stamped["kwh"] *= unit.size / (KWH if is_energy else 1000)
        if is_energy and (_COUNTER & set(column.words) or series.is_register(stamped["kwh"])):
            self.note("its values only rise, so they were taken for a counter's, and their differences are used.")
            readings = series.differences(stamped)
        elif (stamped["end_s"] != stamped["start_s"]).any():
            readings = series.with_exact_ends(stamped)
        else:
            readings = series.with_lengths(stamped, self._at_end(stamped["start_s"]))
        if not is_energy:
            readings["kwh"] *= (readings["end_s"] - readings["start_s"]) / HOUR_S
        backwards = readings["end_s"] <= readings["start_s"]
        self.left_out[series.BACKWARDS] += int(backwards.sum())
        readings = series.pooled(readings[~np.isnan(readings["kwh"]) & ~backwards])
        self.left_out[series.ZERO] += int((readings["kwh"] <= 0).sum())
        return readings[readings["kwh"] > 0]

    def _at_end(self, stamps: np.ndarray) -> bool:
        """By the option, or the header, or else by a file that begins just after midnight and ends on it."""
        if said := self.file.stamped or next((side for side, words in _SIDES.items() if words & self.time_words), None):
            return said == "end"
        if not (stamps % DAY_S).any():
            return False
        at_end = bool(stamps[-1] % DAY_S == 0 and stamps[0] % DAY_S)
        taken, other = ("end", "start") if at_end else ("start", "end")
        self.note(f"each time was taken for the {taken} of its reading. If it is the {other}, give --stamped {other}.")
        return at_end

    def _times(self) -> list[np.ndarray]:
        """One stamp for each row, or its start and its end."""
        stamps, clocks = ([each for each in self.columns if each.kind == kind][:2] for kind in ("stamp", "clock"))
        if not stamps and not clocks:
            raise InputError(f"{self.name}: no column holds times. Add one, with times such as 2026-07-21 05:15.")
        self.time_words = {word for each in (*stamps, *clocks) for word in each.words}
        undated = np.full(len(self.rows), seconds_of(self.date)), np.full(len(self.rows), np.nan)
        found = [parse_stamps(each.cells, self.rows, self.name) for each in stamps] or [undated]
        if clocks and not (found[0][0] % DAY_S).any():
            dates = found * 2
            found = [(days + self._clocks(each), offsets) for each, (days, offsets) in zip(clocks, dates, strict=False)]
            if len(found) > max(len(stamps), 1):
                found[1][0][found[1][0] < found[0][0]] += DAY_S
        elif len(found) == 1 and not (found[0][0] % DAY_S).any():
            found = [(found[0][0] + self._numbered(found[0][0]), found[0][1])]
        if len(stamps) > 1 and not self.time_words & _SIDES["end"]:  # the same moment twice, as in UTC and local time
            at = int(bool({"utc", "gmt"} & set(stamps[0].words)))
            found, self.time_words = found[at : at + 1] or found, set(stamps[at].words)
        return [self._local(*each) for each in found]

    def _numbered(self, days_s: np.ndarray) -> np.ndarray | float:
        """When each row starts, if a column counts each day's periods. Where the clocks change, that is not known."""
        counts = [each for each in self.columns if each.kind == "number" and _NUMBERED & set(each.words)]
        if not (column := next((each for each in counts if not each.unit), None)):
            return 0.0
        numbers, day = self._numbers(column, "."), np.unique(days_s, return_inverse=True)[1]
        numbers -= min(np.nanmin(numbers), 1)
        last = np.zeros(day.max() + 1)
        np.fmax.at(last, day, numbers)
        if (a_day := series.commonest(last) + 1) not in (24, 48, 96, 144, 288):
            return 0.0
        self.columns.remove(column)
        self.unplaced = np.isnan(numbers) | (np.abs(last + 1 - a_day) == a_day / 24)[day]
        self.left_out[series.UNPLACED] += int(self.unplaced.sum())
        self.time_words = {"start"}
        return np.nan_to_num(numbers) * DAY_S / a_day

    def _local(self, seconds: np.ndarray, offsets_s: np.ndarray) -> np.ndarray:
        if {"utc", "gmt"} & self.time_words:
            offsets_s = np.nan_to_num(offsets_s)
        if self.file.zone:
            try:
                seconds = in_zone(seconds, offsets_s, ZoneInfo(self.file.zone))
            except (ZoneInfoNotFoundError, ValueError, OSError):
                raise InputError(
                    f"--zone: {shown(self.file.zone)} is not known. Write it like Europe/Warsaw."
                ) from None
        elif (offsets_s == 0).all():
            self.note("its times say UTC, and were taken for the timetable's. If they are not, give --zone.")
        # A logger may write its stamps a few seconds off.
        coarse = len(steps := np.diff(np.unique(seconds))) and np.median(steps) > 50
        return 60 * (seconds / 60).round() if coarse else seconds.round()

    def _clocks(self, column: Column) -> np.ndarray:
        seconds = []
        for row, cell in zip(self.rows, column.cells, strict=True):
            try:
                seconds.append(parse_number(cell) if column.words[-1:] == ["s"] else parse_clock(cell))
            except InputError as error:
                raise InputError(f"{self.name}, row {row}: {error}") from None
            if not 0 <= seconds[-1] <= 2 * DAY_S:
                raise InputError(f"{self.name}, row {row}: {shown(cell)} is not a time of day. Write it as 05:15.")
        return np.array(seconds)

    def _numbers(self, column: Column, mark: str | None) -> np.ndarray:
        """A cell without a digit, such as "-" or "n/a", is a gap. So is a spreadsheet's error."""
        values = np.full(len(self.rows), np.nan)
        for at, cell in enumerate(column.cells):
            if re.match(r"(?!#)\D*\d", str(cell)):
                try:
                    values[at] = parse_number(cell, mark)
                except InputError as error:
                    raise InputError(f"{self.name}, row {self.rows[at]}: {error}") from None
                if abs(values[at]) > LARGEST:
                    raise InputError(f"{self.name}, row {self.rows[at]}: {shown(cell)} is no reading. Empty the cell.")
        return values
