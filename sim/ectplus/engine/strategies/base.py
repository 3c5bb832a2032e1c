"""What the controller asks of a driving strategy."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from ectplus.engine.diagram import Diagram, Run
from ectplus.engine.forecast import Forecast
from ectplus.physics.train.motion import Leg, Plan

Columns = dict[str, Sequence[object]]


class Strategy(ABC):
    """It knows the timetable, the plans that it has issued, and the forecast. It never sees a delay to come."""

    review_every_s: float | None = None
    """How often the controller calls `review`, if at all."""

    def __init__(self, diagram: Diagram, forecast: Forecast) -> None:
        self.diagram = diagram
        self.forecast = forecast

    @abstractmethod
    def plan(self, run: Run, now_s: float) -> Plan:
        """How to drive `run`, which leaves now."""

    @abstractmethod
    def replan(self, run: Run, now_s: float, leg: Leg) -> Plan:
        """How to drive the rest of `run`, after a signal or a sagging voltage has slowed it."""

    def review(self, now_s: float) -> None:  # noqa: B027
        """Look ahead, with the forecast brought up to date."""

    def notes(self) -> list[str]:
        """What the user should know about the day that it drove, a sentence each."""
        return []

    def tables(self) -> dict[str, Columns]:
        """Tables of its own to add to the result, by name."""
        return {}
