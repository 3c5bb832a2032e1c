"""What a control centre expects, from the timetable and from what has already happened."""

import numpy as np

from ectplus.engine.diagram import Diagram, Run


class Forecast:
    """When each run is expected to leave, if late trains hurry and nothing else goes wrong."""

    def __init__(self, diagram: Diagram) -> None:
        self._runs = diagram.runs
        self.departure_s = np.array([run.departure_s for run in diagram.runs])
        self.departed = np.zeros(len(diagram.runs), dtype=bool)
        self._order = self.departure_s.argsort(kind="stable")
        self._timetabled_s = self.departure_s[self._order]
        self._gone = 0
        """All runs before this one, in timetabled order, have left."""
        for run in diagram.runs:
            self.expect_arrival(run, self.departure_s.item(run.index) + run.interstation.fastest_s)

    def record_departure(self, run: Run, now_s: float) -> None:
        self.departure_s[run.index], self.departed[run.index] = now_s, True

    def expect_arrival(self, run: Run, arrival_s: float) -> None:
        """Carry an arrival on down its trip, as far as it changes anything."""
        while not run.is_last:
            run = self._runs[run.index + 1]
            departure_s = max(run.departure_s, arrival_s + run.dwell_s)
            if departure_s == self.departure_s.item(run.index):
                break
            self.departure_s[run.index] = departure_s
            arrival_s = departure_s + run.interstation.fastest_s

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
