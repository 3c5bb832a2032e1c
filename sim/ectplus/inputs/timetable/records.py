"""Mends a recorded day. Nobody can correct a log by hand, so what is faulty is repaired or left out, and counted.

Of a trip's times as many are kept as can be true together. The others are spread between them, in proportion to the
day's usual runs and dwells.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import log
from statistics import median_low

from ectplus.errors import InputError
from ectplus.inputs.timetable.calls import Row
from ectplus.inputs.timetable.journeys import Runs

SHORTEST_SHARE = 0.6
"""Assumed: a run is misrecorded if it takes less than this share of the usual time, and breaks the speed limits."""
LONGEST_DELAY_S = 3 * 3600
"""Assumed: a time is misrecorded if it makes one run or dwell this much longer than usual."""
RARE_SHARE = 0.1
"""Assumed: if fewer trips than this miss a stop, and gain no time by it, their records have a gap."""
SAME_START_S = 60
"""Assumed: two trips of one number that leave one stop within this time are one, recorded twice."""
_MOST_DROPPED = 40
_WORDS = {
    "date": "rows left out, whose date cannot be read",
    "row": "rows left out, which name no trip or no stop of the line",
    "twice": "rows left out, which repeat a call",
    "double": "trips left out, which are a shorter second record of another",
    "trip": "trips left out, of which too little is sound",
    "order": "trips whose rows were put in order of time",
    "gap": "missing calls that were filled in",
    "time": "calls with a missing or impossible time, which was estimated",
    "passengers": "counts of passengers that are impossible or missing, for which a neighbouring call's stands",
    "uncounted": "trips without a count of passengers",
    "units": "trips without a unit",
    "changed": "trips whose units change on the way, and which keep the commonest",
}


class Faults:
    """How often each kind of fault was met, and where first."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.firsts: dict[str, str] = {}

    def add(self, kind: str, place: str, count: int = 1) -> None:
        self.counts[kind] += count
        self.firsts.setdefault(kind, place)

    def notes(self) -> list[str]:
        return [
            f"Records: {words}: {self.counts[kind]:,} (first at {self.firsts[kind]})."
            for kind, words in _WORDS.items()
            if self.counts[kind]
        ]


def usable_rows(rows: Sequence[Row], faults: Faults) -> list[Row]:
    """The rows that name a trip and a stop. What is wrong all through is no slip of the recorder, and is refused."""
    most = max(1.0, RARE_SHARE * len({row.trip for row in rows}))
    strangers = Counter(cause for row in rows for key, cause in row.faults if key == "stop")
    unread = Counter(key for row in rows for key, _ in row.faults if key != "stop")
    problems: dict[str, str] = {}
    for row in rows:
        for key, cause in row.faults:
            if strangers[cause] > most or unread[key] > max(1, len(rows) / 2):
                problems.setdefault(cause if key == "stop" else key, f"{row.place}: {cause}")
    if problems:
        raise InputError(*problems.values())
    usable = []
    for row in rows:
        if any(key in ("row", "stop") for key, _ in row.faults):
            faults.add("row", row.place)
        else:
            usable.append(row)
    return usable


def has_dwells(journeys: dict[str, list[Row]]) -> bool:
    """Whether the recorder gives both times of a call."""
    both = [len(set(row.times_s)) == 2 for rows in journeys.values() for row in rows[1:-1]]
    return 2 * sum(both) >= len(both)


def mended(journeys: dict[str, list[Row]], runs: Runs, faults: Faults) -> dict[str, list[Row]]:
    journeys = {name: _in_order(rows, runs, faults) for name, rows in _once(journeys, faults).items()}
    usual, sound = _Usual(journeys, runs), {}
    for name, rows in journeys.items():
        whole = _with_gaps_filled(rows, usual)
        timed = _with_times(whole, usual) if len(whole) > 1 else None
        if timed is None:
            faults.add("trip", rows[0].place)
            continue
        sound[name] = timed
        for old, new in zip(whole, timed, strict=True):
            if old is not new:
                faults.add("time" if any(old is row for row in rows) else "gap", old.place)
    _count_loads({name: journeys[name] for name in sound}, faults)
    return sound


def _once(journeys: dict[str, list[Row]], faults: Faults) -> dict[str, list[Row]]:
    starts_s: dict[tuple[str, str], list[float]] = {}
    doubles = set()
    for name, (first, *_) in sorted(journeys.items(), key=lambda each: -len(each[1])):
        others_s = starts_s.setdefault((first.trip, first.stop), [])
        if any(abs(time_s - other_s) <= SAME_START_S for time_s in first.times_s[-1:] for other_s in others_s):
            faults.add("double", first.place)
            doubles.add(name)
        others_s += first.times_s[-1:]
    return {name: rows for name, rows in journeys.items() if name not in doubles}


def _count_loads(journeys: dict[str, list[Row]], faults: Faults) -> None:
    has_units = any(row.units for rows in journeys.values() for row in rows)
    has_counts = any(row.passengers is not None for rows in journeys.values() for row in rows)
    for rows in journeys.values():
        units = {frozenset(row.units) for row in rows if row.units}
        if has_units and len(units) != 1:
            faults.add("changed" if units else "units", rows[0].place)
        if has_counts and (unknown := [row for row in rows[:-1] if row.passengers is None]):
            is_whole = len(unknown) == len(rows) - 1
            faults.add("uncounted" if is_whole else "passengers", unknown[0].place, 1 if is_whole else len(unknown))


def _in_order(rows: list[Row], runs: Runs, faults: Faults) -> list[Row]:
    """Each call once, and in order of time if that makes the shorter journey."""

    def tracks(calls: list[Row]) -> int:
        return sum(len(runs.route(one.stop, other.stop)) - 1 for one, other in pairwise(calls))

    by_time = sorted(rows, key=lambda row: row.times_s[0]) if all(row.times_s for row in rows) else rows
    if by_time != rows and (tracks(by_time) < tracks(rows) or (len(rows) > 2 and by_time == rows[::-1])):
        faults.add("order", rows[0].place)
        rows = by_time
    calls = rows[:1]
    for row in rows[1:]:
        if row.stop == calls[-1].stop:
            faults.add("twice", row.place)
        else:
            calls.append(row)
    return calls


class _Usual:
    """The median of each run and dwell of the day."""

    def __init__(self, journeys: dict[str, list[Row]], runs: Runs) -> None:
        self.runs, self.has_dwells = runs, has_dwells(journeys)
        taken: dict[tuple[str, str], list[float]] = {}
        for rows in journeys.values():
            for before, row in pairwise(rows):
                if before.times_s and row.times_s and (run_s := row.times_s[0] - before.times_s[-1]) > 0:
                    taken.setdefault((before.stop, row.stop), []).append(run_s)
                if row is not rows[-1] and row.times_s and (dwell_s := row.times_s[-1] - row.times_s[0]) > 0:
                    taken.setdefault((row.stop, row.stop), []).append(dwell_s)
        self.counts = Counter({step: len(each) for step, each in taken.items()})
        self._medians_s = {step: median_low(each) for step, each in taken.items()}

    def time_s(self, start: str, end: str) -> float:
        """Of a run, or of the dwell if both stops are one. Where the day has none, a rough guess."""
        if start == end:
            return self._medians_s.get((start, end), 20.0) * self.has_dwells
        return self._medians_s.get((start, end)) or 30 + 1.2 * self.runs.at_limits_s(start, end)

    def least_s(self, start: str, end: str) -> float:
        if start == end:
            return 0.0
        return max(1.0, min(SHORTEST_SHARE * self.time_s(start, end), self.runs.at_limits_s(start, end)))


def _with_gaps_filled(rows: list[Row], usual: _Usual) -> list[Row]:
    whole = rows[:1]
    for before, row in pairwise(rows):
        route = usual.runs.route(before.stop, row.stop)
        if len(route) > 2 and before.times_s and row.times_s:
            is_rare = usual.counts[before.stop, row.stop] <= max(1, RARE_SHARE * usual.counts[route[0], route[1]])
            stopping_s = sum(usual.time_s(*run) for run in pairwise(route))
            is_known = all(usual.counts[run] > 1 for run in pairwise(route))
            if is_rare and is_known and row.times_s[0] - before.times_s[-1] >= stopping_s:
                whole += [
                    row._replace(stop=stop, arrival_s=None, departure_s=None, passengers=None) for stop in route[1:-1]
                ]
        whole.append(row)
    return whole


def _with_times(rows: list[Row], usual: _Usual) -> list[Row] | None:
    """The rows with times that a train can keep; a sound row stays the same object. None if most times are faulty."""
    given = [_events(row, at in (0, len(rows) - 1) or not usual.has_dwells) for at, row in enumerate(rows)]
    times_s = [time_s for pair in given for time_s in pair][1:-1]
    steps = list(pairwise([row.stop for row in rows for _ in range(2)][1:-1]))
    usual_s = list(accumulate((usual.time_s(*step) for step in steps), initial=0.0))
    least_s = list(accumulate((usual.least_s(*step) for step in steps), initial=0.0))
    kept = _consistent({at: time_s for at, time_s in enumerate(times_s) if time_s is not None}, usual_s, least_s)
    if len(kept) < 2 or 2 * len(kept) < len(times_s):
        return None
    found_s = _spread(kept, usual_s, least_s)
    if found_s[0] < 0:
        return None
    pairs = zip([given[0][0], *found_s[1::2]], [*found_s[::2], given[-1][1]], strict=True)
    return [
        row if new == old else row._replace(arrival_s=new[0], departure_s=new[1])
        for row, old, new in zip(rows, given, pairs, strict=True)
    ]


def _events(row: Row, one_will_do: bool) -> tuple[float | None, float | None]:
    return (row.times_s[0], row.times_s[-1]) if one_will_do and row.times_s else (row.arrival_s, row.departure_s)


def _consistent(times_s: dict[int, float], usual_s: list[float], least_s: list[float]) -> dict[int, float]:
    """The most times that can be true together; of equally many, those that are most like the usual."""

    def fits(one: int, other: int) -> bool:
        taken_s = times_s[other] - times_s[one]
        return least_s[other] - least_s[one] - 1e-6 <= taken_s <= usual_s[other] - usual_s[one] + LONGEST_DELAY_S

    def oddness(one: int, other: int) -> float:
        return abs(log((times_s[other] - times_s[one] + 30) / (usual_s[other] - usual_s[one] + 30)))

    known = list(times_s)
    if all(fits(*pair) for pair in pairwise(known)):
        return times_s
    best: dict[int, tuple[int, float, int | None]] = {}
    for turn, at in enumerate(known):
        earlier = [each for each in known[max(0, turn - _MOST_DROPPED) : turn] if fits(each, at)]
        chains = [(best[each][0] + 1, best[each][1] - oddness(each, at), each) for each in earlier]
        best[at] = max(chains, default=(1, 0.0, None))
    last: int | None = max(known, key=lambda at: best[at][:2])
    kept = {}
    while last is not None:
        kept[last], last = times_s[last], best[last][2]
    return dict(reversed(kept.items()))


def _spread(kept: dict[int, float], usual_s: list[float], least_s: list[float]) -> list[float]:
    """All times. Between two that are kept, each step has its least time and a share of the rest."""
    first, last = min(kept), max(kept)
    times_s = [kept[first] - usual_s[first] + each for each in usual_s[:first]]
    spare_s = [usual - least for usual, least in zip(usual_s, least_s, strict=True)]
    for one, other in pairwise(kept):
        share = (kept[other] - kept[one] - least_s[other] + least_s[one]) / (spare_s[other] - spare_s[one] or 1.0)
        times_s += [
            kept[one] + round(least_s[at] - least_s[one] + share * (spare_s[at] - spare_s[one]), 1)
            for at in range(one, other)
        ]
    return times_s + [kept[last] + (each - usual_s[last]) for each in usual_s[last:]]
