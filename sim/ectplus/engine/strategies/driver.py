"""Driving as people do without advice."""

from ectplus.engine.diagram import Diagram, Interstation
from ectplus.engine.forecast import Forecast
from ectplus.engine.strategies.steady import Cruise
from ectplus.physics.train.approach import ending_on_time
from ectplus.physics.train.motion import Leg, Plan
from ectplus.physics.train.timing import retimed


class Driver(Cruise):
    """Runs faster than the time needs, then gives the time back by coasting and by a slow approach to the stop.

    Once a signal or a low voltage has slowed a run, the rest of it is driven at a steady speed.
    """

    def __init__(self, diagram: Diagram, forecast: Forecast) -> None:
        super().__init__(diagram, forecast)
        self._habits = diagram.scenario.driver
        self._line_speed = Plan(brake_ms2=float(self._habits.braking_ms2))

    def within(self, interstation: Interstation, leg: Leg, duration_s: float) -> Plan:
        if leg != Leg():
            return super().within(interstation, leg, duration_s)
        vehicle, course, plan = interstation.vehicle, interstation.course, self._line_speed
        if (spare_s := duration_s - interstation.driving(plan).duration_s) > 0:
            in_hand_s = self._habits.in_hand_share * spare_s
            plan = retimed(vehicle, course, plan, leg, duration_s - in_hand_s)
            if coasting_s := self._habits.coasting_share * in_hand_s:
                plan = plan._replace(coast_m=interstation.length_m / 2)
                plan = retimed(vehicle, course, plan, leg, duration_s - in_hand_s + coasting_s)
        return ending_on_time(vehicle, course, plan, duration_s)
