"""The `advice` strategy, which drives from the scenario's table of advice alone."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf

from ectplus.engine.diagram import Diagram, Run
from ectplus.engine.forecast import Forecast
from ectplus.engine.strategies.advised import Advised
from ectplus.errors import InputError, suggest
from ectplus.railway.advice import MOST_PROBLEMS, Advice, AdviceRow


class AdviceTable(Advised):
    """A row without a trip is for every trip that has no row of its own for that run.

    Every row is driven once before the day, so that all faulty ones are named at once.
    """

    review_every_s = None

    def __init__(self, diagram: Diagram, forecast: Forecast) -> None:
        super().__init__(diagram, forecast, lambda run, *_: self._advice.get(run))
        self._advice: dict[Run, Advice] = {}
        self._problems: list[str] = []
        self._unused: list[AdviceRow] = []
        self._trips = {" ".join(runs[0].trip.name.split()): runs for runs in diagram.trips}
        self._between: dict[tuple[str, ...], list[Run]] = defaultdict(list)
        for run in diagram.runs:
            self._between[run.trip.stops[run.call : run.call + 2]].append(run)
        self._standing: set[tuple[str, str]] = set()
        for row in sorted(diagram.scenario.advice, key=lambda row: not row.trip):
            with self._collecting():
                for run in self._runs_of(row):
                    self._advice[run] = row.advice
                    self.as_advised(run, row.advice, run.departure_s)
        if self._problems or not self._advice:
            raise InputError(*self._problems or [self._why_none()])

    def notes(self) -> list[str]:
        notes = []
        if self._unused:
            first = self._unused[0].advice.where
            notes.append(f"Rows of advice for trips that the day lacks: {len(self._unused):,}, the first in {first}.")
        return notes + super().notes()

    @contextmanager
    def _collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._problems += error.problems
            if len(self._problems) >= MOST_PROBLEMS:
                raise InputError(*self._problems) from None

    def _runs_of(self, row: AdviceRow) -> list[Run]:
        where, stops = row.advice.where, (row.from_stop, row.to_stop)
        name = f"run from {row.from_stop} to {row.to_stop}" if row.to_stop else f"run from {row.from_stop}"
        if not (row.trip in self._trips if row.trip else stops in self._between):
            self._unused.append(row)
            return []
        if not row.trip:
            if stops in self._standing:
                raise InputError(f"{where}: an earlier row is also for every {name}. Remove one.")
            self._standing.add(stops)
            return [run for run in self._between[stops] if run not in self._advice]
        trip = self._trips[row.trip]
        calls = trip[0].trip.stops
        runs = [run for run in trip if calls[run.call] == row.from_stop and row.to_stop in ("", calls[run.call + 1])]
        if not runs:
            raise InputError(f"{where}: trip {row.trip} has no {name}. It goes from {calls[0]} to {calls[-1]}.")
        if not (free := [run for run in runs if run not in self._advice]):
            raise InputError(f"{where}: an earlier row is also for the {name} of trip {row.trip}. Remove one.")
        # A trip that goes round a ring makes a run more than once. It never leaves before its time.
        return [run for run in free if run.departure_s <= (row.advice.departure_s or -inf) + 1][-1:] or free[:1]

    def _why_none(self) -> str:
        if not self._unused:
            return f"{self.diagram.scenario.source}: control.advice: the advice strategy needs a table. Give its path."
        row = self._unused[0]
        cure = suggest(row.trip, self._trips) if row.trip else "Name two successive calls of a trip."
        return f"{row.advice.where}: the day has no such run, nor any other that the table names. {cure}"
