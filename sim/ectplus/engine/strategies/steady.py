"""Driving without optimisation: as fast as allowed, or at a steady speed."""

from math import inf

from ectplus.engine.diagram import FLAT_OUT, Diagram, Interstation, Run
from ectplus.engine.forecast import Forecast
from ectplus.engine.strategies.base import Strategy
from ectplus.physics.train.motion import Leg, Plan
from ectplus.physics.train.timing import steady_speed


class FlatOut(Strategy):
    """As fast as allowed, then wait at the platform."""

    def plan(self, run: Run, now_s: float) -> Plan:
        return FLAT_OUT

    def replan(self, run: Run, now_s: float, leg: Leg) -> Plan:
        return FLAT_OUT


class Cruise(Strategy):
    """The lowest steady speed that arrives at the timetabled time."""

    def __init__(self, diagram: Diagram, forecast: Forecast) -> None:
        super().__init__(diagram, forecast)
        self._plans: dict[tuple[Interstation, float], Plan] = {}

    def plan(self, run: Run, now_s: float) -> Plan:
        key = (run.interstation, round(self.aim_s(run) - now_s, 6))
        if key not in self._plans:
            self._plans[key] = (
                self.within(run.interstation, Leg(), key[1]) if key[1] > run.interstation.fastest_s else FLAT_OUT
            )
        return self._plans[key]

    def replan(self, run: Run, now_s: float, leg: Leg) -> Plan:
        return self.within(run.interstation, leg, self.aim_s(run) - now_s)

    def aim_s(self, run: Run) -> float:
        """The arrival time to aim for."""
        return run.arrival_s

    def within(self, interstation: Interstation, leg: Leg, duration_s: float) -> Plan:
        """How to drive `leg` in `duration_s`, or flat out if that is too little."""
        speed = steady_speed(interstation.vehicle, interstation.course, leg, duration_s)
        return FLAT_OUT if speed == inf else Plan(hold_ms=speed)
