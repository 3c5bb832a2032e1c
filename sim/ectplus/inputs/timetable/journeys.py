"""Tells which rows make one trip, and questions those that no train would keep to."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

from ectplus.inputs.tables.cells import DAY_S
from ectplus.inputs.timetable.calls import Row
from ectplus.inputs.wording import listed
from ectplus.railway.line import Line
from ectplus.railway.timetable import MAIN_TRAIN, Trip
from ectplus.units import clock

LONG_DWELL_S = 1200
LONG_RUN = 3, 300
"""A run is questioned beyond this many times its time at the speed limits, plus this many seconds."""
MOST_QUESTIONS = 5


class Runs:
    """What the line says of the run between any two of its stops."""

    def __init__(self, line: Line) -> None:
        self.line = line
        self.route = cache(line.route)
        self.at_limits_s = cache(self._at_limits_s)
        self.longest_s = cache(self._longest_s)

    def _at_limits_s(self, start: str, end: str) -> float:
        return sum(piece.length_m / piece.limit_ms for piece in self.line.track(self.route(start, end)).pieces)

    def _longest_s(self, start: str, end: str) -> float:
        return LONG_DWELL_S if start == end else LONG_RUN[0] * self.at_limits_s(start, end) + LONG_RUN[1]


def journeys_of(rows: Sequence[Row], runs: Runs, notes: list[str]) -> dict[str, list[Row]]:
    """The calls of each trip. A number that is used again is another trip, named as in `101 (2)`."""
    numbers: dict[str, list[tuple[int, Row]]] = {}
    for at, row in enumerate(rows):
        numbers.setdefault(row.trip, []).append((at, row))
    is_grouped = 2 * sum(one.trip == other.trip for one, other in pairwise(rows)) >= len(rows) - 1
    journeys, again = {}, []
    for number, own in numbers.items():
        for turn, calls in enumerate(_uses(_calls_among(own, runs, notes), runs, is_grouped), 1):
            name = number if turn == 1 else f"{number} ({turn})"
            while turn > 1 and name in numbers:
                name += "+"
            journeys[name] = list(_past_midnight(calls))
            again += [f"{name} from {calls[0].place}"] * (turn > 1)
    if again:
        notes.append(f"Train numbers that are used again were taken for further trips: {listed(again, 3)}.")
    return journeys


def _calls_among(rows: list[tuple[int, Row]], runs: Runs, notes: list[str]) -> list[tuple[int, Row]]:
    """A passing time is no call, unless the trip begins or ends with it. The rows that remain close ranks."""
    timed = [at for at, row in rows if row.times_s and row.stop in runs.line.graph]
    kept, passed = list[tuple[int, Row]](), 0
    for at, row in rows:
        if row.passes and at not in timed[:1] + timed[-1:]:
            passed += 1
            continue
        if row.passes:
            notes.append("Trips that begin or end with a passing time are taken to start or stop there.")
        kept.append((at - passed, row))
    return kept


def _uses(rows: list[tuple[int, Row]], runs: Runs, is_grouped: bool) -> Iterator[list[Row]]:
    calls: list[Row] = []
    for turn, (at, row) in enumerate(rows):
        following = rows[turn + 1][1] if turn + 1 < len(rows) else None
        is_apart = is_grouped and at > rows[turn - 1][0] + 1
        if calls and _begins_anew(calls, row, following, runs, is_apart):
            yield calls
            calls = []
        if calls and row.stop == calls[-1].stop and calls[-1].departure_s is None and row.arrival_s is None:
            row = row._replace(arrival_s=calls.pop().arrival_s)
        calls.append(row)
    if calls:
        yield calls


def _begins_anew(calls: list[Row], row: Row, following: Row | None, runs: Runs, is_apart: bool) -> bool:
    """No one sign is enough, since a mistyped hour or a missing time gives one too."""
    last = calls[-1]
    if row.column or last.column:
        return (row.source, row.column) != (last.source, last.column)
    if last.sequence is not None and row.sequence == last.sequence + 1 and row.source == last.source:
        return False
    if len(calls) < 2 or following is None or not ((left_s := last.times_s) and (reached_s := row.times_s)):
        return False
    gap_s = reached_s[0] - left_s[-1]
    gap_s += DAY_S * (gap_s < -0.75 * DAY_S)
    is_marked = last.departure_s is None and row.arrival_s is None
    is_long, is_back = gap_s > max(LONG_DWELL_S, runs.longest_s(last.stop, row.stop)), gap_s < 0
    if row.stop == last.stop:
        return is_long or row.source != last.source or (is_marked and (is_back or following.stop == calls[-2].stop))
    is_repeat = (row.stop, following.stop) == (calls[0].stop, calls[1].stop)
    if not (is_long or is_back or is_marked or is_repeat):
        return False
    is_seen = any(call.stop == row.stop for call in calls)
    if is_marked or is_apart or row.source != last.source:
        return is_long or is_back or (is_seen and (is_marked or is_repeat))
    skips = len(runs.route(last.stop, row.stop)) > 2 and last.stop != following.stop
    return (is_long and is_seen) or (is_repeat and (is_back or skips))


def _past_midnight(rows: list[Row]) -> Iterator[Row]:
    """Within a trip, 00:02 after 23:58 means 24:02."""
    latest_s = 0.0
    for row in rows:
        times_s = []
        for time_s in (row.arrival_s, row.departure_s):
            if time_s is not None:
                latest_s = time_s = time_s + DAY_S * (time_s < latest_s - 0.75 * DAY_S)
            times_s.append(time_s)
        yield row._replace(arrival_s=times_s[0], departure_s=times_s[1]) if latest_s >= DAY_S else row


def problems_of(name: str, rows: list[Row]) -> Iterator[str]:
    """What a timetable must not have. Each row has a time."""
    if len(rows) < 2:
        yield f"{rows[0].place}: trip {name} has only this call. Give it at least two."
    if len(trains := sorted({row.train for row in rows} - {""})) > 1:
        yield f"{rows[0].place}: trip {name} has the trains {' and '.join(trains)}. Give it one."
    for row in rows:
        if row.times_s[-1] < row.times_s[0]:
            yield f"{row.place}: trip {name} leaves {row.stop} before it arrives. Correct one of the times."
    for before, row in pairwise(rows):
        if row.stop == before.stop:
            yield f"{row.place}: trip {name} calls at {row.stop} twice in a row. Give both times in one row."
        elif row.times_s[0] < before.times_s[-1]:
            yield (
                f"{row.place}: trip {name} reaches {row.stop} at {clock(row.times_s[0])}, before it leaves "
                f"{before.stop} at {clock(before.times_s[-1])}. List its calls in order, and check the times."
            )
            return


def questions(journeys: dict[str, list[Row]], runs: Runs) -> list[str]:
    """Notes on the longest of the runs and dwells that are far too long, and on calls that may be none."""
    found: dict[tuple[str, str], list[tuple[float, str]]] = {}
    for name, rows in journeys.items():
        for (before, left_s), (row, times_s) in pairwise((row, row.times_s) for row in rows):
            if (run_s := times_s[0] - left_s[-1]) > runs.longest_s(before.stop, row.stop):
                text = f"{row.place}: trip {name} takes {clock(run_s)} from {before.stop} to {row.stop}"
                found.setdefault((before.stop, row.stop), []).append((run_s, text))
            if row is not rows[-1] and (dwell_s := times_s[-1] - times_s[0]) > LONG_DWELL_S:
                text = f"{row.place}: trip {name} stands for {clock(dwell_s)} at {row.stop}"
                found.setdefault((row.stop, row.stop), []).append((dwell_s, text))
    # Trips that take equally long at one place were planned so, or copied, and one note does for them.
    distinct = sorted((each for own in found.values() for each in dict(reversed(own)).items()), reverse=True)
    notes = [f"{text}, and draws power all that time. Check the times." for _, text in distinct[:MOST_QUESTIONS]]
    more = sum(map(len, found.values())) - len(notes)
    notes += [f"Further runs and dwells that are far too long: {more:,}."] * (more > 0)
    if marked := [row for rows in journeys.values() for row in rows[1:-1] if row.may_pass]:
        notes.append(
            f"Calls whose dash or note may mean passing, and which were taken for stops: {len(marked):,} (first at "
            f"{marked[0].place}). Where the train does not stop, write pass as its arrival or its note."
        )
    return notes


def trip_of(name: str, rows: list[Row]) -> Trip:
    """A call with one time has no dwell, and one without a count has the passengers of the call before."""
    arrivals_s = (rows[0].times_s[-1], *(row.times_s[0] for row in rows[1:]))
    departures_s = (*(row.times_s[-1] for row in rows[:-1]), rows[-1].times_s[0])
    passengers = [row.passengers for row in rows[:-1] if row.passengers is not None][:1]
    for row in rows[1:] if passengers else ():
        passengers.append(passengers[-1] if row.passengers is None else row.passengers)
    units = Counter(row.units for row in rows if row.units).most_common(1)
    return Trip(
        name,
        tuple(row.stop for row in rows),
        arrivals_s,
        departures_s,
        train=next((row.train for row in rows if row.train), MAIN_TRAIN),
        units=units[0][0] if units else (),
        block=next((row.block for row in rows if row.block), ""),
        passengers=tuple(passengers),
        coupled_to=next((row.coupled_to for row in rows if row.coupled_to), ""),
    )
