"""What a control centre expects, from the timetable and from what has already happened."""

import numpy as np

from ectplus.engine.diagram import Diagram, Run


class Forecast:
    """When each run is expected to leave, if late trains hurry and nothing else goes wrong."""

    def __init__(self, diagram: Diagram) -> None:
        self._runs = diagram.runs
        self.departure_s = np.array([run.departure_s for run in diagram.runs])
        self.departed = np.zeros(len(diagram.runs), dtype=bool)
        for run in diagram.runs:
            self.expect_arrival(run, self.departure_s[run.index] + run.way.fastest_s)

    def record_departure(self, run: Run, now_s: float) -> None:
        self.departure_s[run.index], self.departed[run.index] = now_s, True

    def expect_arrival(self, run: Run, arrival_s: float) -> None:
        """Carry an arrival on down its trip, as far as it changes anything."""
        while not run.is_last:
            run = self._runs[run.index + 1]
            departure_s = max(run.departure_s, arrival_s + run.dwell_s)
            if departure_s == self.departure_s[run.index]:
                break
            self.departure_s[run.index] = departure_s
            arrival_s = departure_s + run.way.fastest_s

    def note_overdue(self, now_s: float) -> None:
        """A train that should have left is expected to leave now."""
        for index in np.flatnonzero(~self.departed & (self.departure_s < now_s)):
            if self.departure_s[index] < now_s:
                self.departure_s[index] = now_s
                self.expect_arrival(self._runs[index], now_s + self._runs[index].way.fastest_s)
