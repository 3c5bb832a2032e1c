"""What a control centre expects, from the timetable and from what has already happened."""

from collections import defaultdict

import numpy as np

from ectplus.engine.diagram import Diagram, Run


class Forecast:
    """When each run is expected to leave, if late trains hurry and nothing else goes wrong."""

    def __init__(self, diagram: Diagram) -> None:
        self._runs = diagram.runs
        self.departure_s = np.array([run.departure_s for run in diagram.runs])
        self.arrival_s = self.departure_s.copy()
        """Of the runs that have left."""
        self.departed = np.zeros(len(diagram.runs), dtype=bool)
        self._order = self.departure_s.argsort(kind="stable")
        self._timetabled_s = self.departure_s[self._order]
        self._gone = 0
        """All runs before this one, in timetabled order, have left."""
        self._waiting_for: dict[int, list[tuple[Run, float]]] = defaultdict(list)
        self._units_ready_s: dict[Run, dict[int, float]] = defaultdict(dict)
        for before, trip, least_s in diagram.connections:
            self._waiting_for[before].append((diagram.trips[trip][0], least_s))
        for run in diagram.runs:
            self.expect_arrival(run, self.departure_s.item(run.index) + run.interstation.fastest_s)

    def record_departure(self, run: Run, now_s: float) -> None:
        self.departure_s[run.index], self.departed[run.index] = now_s, True

    def expect_arrival(self, run: Run, arrival_s: float) -> None:
        """Carry an arrival on down its trip, and the later trips of its units, as far as it changes anything."""
        self.arrival_s[run.index] = arrival_s
        if not run.is_last:
            after = self._runs[run.index + 1]
            if arrival_s + after.dwell_s <= after.departure_s == self.departure_s.item(after.index):
                return
        arrivals = [(run, arrival_s)]
        while arrivals:
            run, arrival_s = arrivals.pop()
            if run.is_last:
                ready = self._handed_on(run, arrival_s)
            else:
                ready = [(self._runs[run.index + 1], arrival_s + self._runs[run.index + 1].dwell_s)]
            for run, ready_s in ready:
                departure_s = max(run.departure_s, ready_s)
                if departure_s != self.departure_s.item(run.index):
                    self.departure_s[run.index] = departure_s
                    arrivals.append((run, departure_s + run.interstation.fastest_s))

    def _handed_on(self, last: Run, arrival_s: float) -> list[tuple[Run, float]]:
        """The first runs of the trips that wait for this trip's units, and when each will have all of its own."""
        waiting = self._waiting_for.get(last.trip_index, ())
        for first, least_s in waiting:
            self._units_ready_s[first][last.trip_index] = arrival_s + least_s
        return [
            (first, max(self._units_ready_s[first].values())) for first, _ in waiting if not self.departed[first.index]
        ]

    def waiting(self, before_s: float) -> np.ndarray:
        """The runs that have not left, and are expected to before `before_s`."""
        while self._gone < len(self._runs) and self.departed[self._order[self._gone]]:
            self._gone += 1
        runs = self._order[self._gone : self._timetabled_s.searchsorted(before_s)]
        return runs[~self.departed[runs] & (self.departure_s[runs] < before_s)]

    def note_overdue(self, now_s: float) -> None:
        """A train that should have left is expected to leave now."""
        for index in self.waiting(now_s).tolist():
            if self.departure_s[index] < now_s:
                self.departure_s[index] = now_s
                self.expect_arrival(self._runs[index], now_s + self._runs[index].interstation.fastest_s)
