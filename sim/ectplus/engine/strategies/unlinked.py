"""A cooperating strategy on a railway with no link to its trains."""

import heapq
from collections.abc import Callable

from ectplus.engine.diagram import Diagram, Run
from ectplus.engine.following import kept_within
from ectplus.engine.forecast import Forecast
from ectplus.engine.strategies.base import Columns, Strategy
from ectplus.physics.train.motion import Leg, Plan

ON_TIME_S = 1e-3


class Unlinked(Strategy):
    """Asks a strategy for all its advice before the day starts, as if nothing would go wrong.

    A train that leaves late keeps to that advice while it still makes the window, and otherwise hurries through it.
    A strategy that can do better with a train's own lateness has a method `unlinked(run, now_s)`.
    """

    def __init__(self, diagram: Diagram, forecast: Forecast, make: Callable[[Diagram, Forecast], Strategy]) -> None:
        super().__init__(diagram, forecast)
        self.adviser = make(diagram, Forecast(diagram))
        self._own = getattr(self.adviser, "unlinked", None)
        self._advice = {} if self._own else _undisturbed(self.adviser)

    def plan(self, run: Run, now_s: float) -> Plan:
        if self._own:
            return self._own(run, now_s)
        departure_s, plan = self._advice[run]
        return plan if now_s <= departure_s + ON_TIME_S else kept_within(run.interstation, plan, run.closes_s - now_s)

    def replan(self, run: Run, now_s: float, leg: Leg) -> Plan:
        return self.adviser.replan(run, now_s, leg)

    def notes(self) -> list[str]:
        return self.adviser.notes()

    def tables(self) -> dict[str, Columns]:
        return self.adviser.tables()


def _undisturbed(adviser: Strategy) -> dict[Run, tuple[float, Plan]]:
    """When each run leaves and how it is driven, if trains do just as they are told and meet no signal."""
    runs, forecast, advice = adviser.diagram.runs, adviser.forecast, {}
    due = sorted((forecast.departure_s.item(trip[0].index), trip[0].index) for trip in adviser.diagram.trips)
    while due:
        now_s, index = heapq.heappop(due)
        run = runs[index]
        forecast.record_departure(run, now_s)
        plan = adviser.plan(run, now_s)
        advice[run] = now_s, plan
        forecast.expect_arrival(run, now_s + run.interstation.driving(plan).duration_s)
        if not run.is_last:
            heapq.heappush(due, (forecast.departure_s.item(index + 1), index + 1))
    return advice
