"""The trips of one day, from the user's tables."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ectplus.errors import InputError
from ectplus.inputs.scenario.given import MAX_PROBLEMS
from ectplus.inputs.timetable import records
from ectplus.inputs.timetable.calls import Row, listed_rows
from ectplus.inputs.timetable.journeys import Runs, journeys_of, problems_of, questions, trip_of
from ectplus.inputs.timetable.matrix import matrix_rows
from ectplus.inputs.timetable.sources import Source, dates_in
from ectplus.inputs.wording import counted, listed
from ectplus.railway.line import Line
from ectplus.railway.timetable import Trip


class Listed(NamedTuple):
    trips: list[Trip]
    notes: list[str]
    date: dt.date | None
    is_exact: bool = False
    """Whether the times were recorded to the second, and so must stay as they are."""
    is_recorded: bool = False
    """Whether they come from tables with dates."""


def read_listed(
    sources: Sequence[Source], date: dt.date | None, line: Line, stop_called: Callable[[str], str]
) -> Listed:
    """Tables with dates are records, whose faults are mended. In a timetable a fault is the user's to correct."""
    notes: list[str] = []
    runs = Runs(line)
    is_recorded = any(source.days for source in sources)
    if is_recorded:
        date = _day(sources, date)
    rows = list(_rows([each for each in sources if not each.days or date in each.days], date, stop_called, notes))
    if not rows:
        raise InputError(f"{sources[0].path}: there are no rows under the header. List each call of each trip.")
    journeys = _recorded(sources, rows, runs, notes) if is_recorded else _planned(rows, runs, notes)
    trips = [trip_of(name, calls) for name, calls in journeys.items()]
    is_exact = (
        is_recorded and any(time_s % 15 for row in rows for time_s in row.times_s) and records.has_dwells(journeys)
    )
    return Listed(trips, notes + questions(journeys, runs), date, is_exact, is_recorded)


def _day(sources: Sequence[Source], date: dt.date | None) -> dt.date:
    dates = dates_in(sources)
    if date in dates or (date is None and len(dates) == 1):
        return date or dates[0]
    held = f"the tables hold {counted(len(dates), 'day')}, from {dates[0]} to {dates[-1]}"
    if date is None:
        raise InputError(f"timetable.trips: {held}. Choose one with --date YYYY-MM-DD, or timetable.date.")
    nearest = sorted(sorted(dates, key=lambda each: abs(each - date))[:2])
    raise InputError(f"timetable.date: no trip is on {date}; {held}. Try {' or '.join(map(str, nearest))}.")


def _rows(
    sources: Sequence[Source], date: dt.date | None, stop_called: Callable[[str], str], notes: list[str]
) -> Iterator[Row]:
    """A workbook may also have a cover, or other days' sheets."""
    for path in dict.fromkeys(source.path for source in sources):
        taken: dict[str, dict[tuple[str, str], tuple[float, float]]] = {}
        for source in (each for each in sources if each.path == path):
            rows = list(listed_rows(source, date, stop_called) if source.header else matrix_rows(source, stop_called))
            hours = _hours(rows) if source.grid.sheet and not source.days else {}
            if rival := next((sheet for sheet, theirs in taken.items() if _overlap(hours, theirs)), None):
                notes.append(
                    f"{source.grid.name}: this sheet was left out, since {rival!r} has trains the same way at the same "
                    f'hours. To choose sheets, list them as "{path.name}#{source.grid.sheet}".'
                )
            elif rows or source.header:
                taken[source.grid.sheet] = hours
                notes += source.notes
                yield from rows
        if not taken:
            raise InputError(
                f"{path}: no timetable was found in it. Begin it with the columns trip, stop, arrival, departure; "
                "or list the line's stops down and the trains across, with times such as 05:29."
            )
        if len(taken) > 1:
            notes.append(f"{path}: the trips of these sheets were read: {listed(taken)}.")


def _hours(rows: list[Row]) -> dict[tuple[str, str], tuple[float, float]]:
    """The first and last time of each run."""
    times_s: dict[tuple[str, str], list[float]] = {}
    for one, other in pairwise(row for row in rows if row.times_s):
        if one.trip == other.trip:
            times_s.setdefault((one.stop, other.stop), []).extend(one.times_s + other.times_s)
    return {run: (min(each), max(each)) for run, each in times_s.items()}


def _overlap(
    ours: dict[tuple[str, str], tuple[float, float]], theirs: dict[tuple[str, str], tuple[float, float]]
) -> bool:
    shared = [
        run
        for run in ours.keys() & theirs.keys()
        if max(ours[run][0], theirs[run][0]) < min(ours[run][1], theirs[run][1])
    ]
    return 2 * len(shared) > len(ours)


def _planned(rows: list[Row], runs: Runs, notes: list[str]) -> dict[str, list[Row]]:
    causes: dict[str, str] = {}
    faulty = set()
    for row in rows:
        found = [cause for _, cause in row.faults]
        if not (found or row.times_s or row.passes):
            found = [f"trip {row.trip} has no time at {row.stop}. Give one, or write | if it does not call there."]
        for cause in found[:1]:
            causes.setdefault(cause, row.place)
            faulty.add(row.trip)
    problems = [f"{place}: {cause}" for cause, place in causes.items()][: MAX_PROBLEMS + 1]
    journeys = journeys_of([row for row in rows if row.trip not in faulty], runs, notes)
    problems += [problem for name, calls in journeys.items() for problem in problems_of(name, calls)]
    if problems or not journeys:
        raise InputError(*problems or [f"{rows[0].source}: no trip has a time at a stop of the line. Give some."])
    return journeys


def _recorded(sources: Sequence[Source], rows: list[Row], runs: Runs, notes: list[str]) -> dict[str, list[Row]]:
    faults = records.Faults()
    for source in sources:
        for after, until in source.days.get(None, ()):
            faults.add("date", f"{source.grid.name}, row {after + 1}", until - after)
    journeys = records.mended(journeys_of(records.usable_rows(rows, faults), runs, notes), runs, faults)
    if not journeys:
        raise InputError(f"{rows[0].place}: no trip of this day has two calls with sound times. Choose another day.")
    notes += faults.notes()
    return journeys
