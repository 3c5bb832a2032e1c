"""What drivers make of their advice."""

import numpy as np

from ectplus.engine.diagram import Driving, Run
from ectplus.physics.train.motion import Leg, Plan, drive
from ectplus.railway.control import Delays


class Drivers:
    """The drivers of one day. On each run all speeds are too high or too low by that run's factor."""

    def __init__(self, delays: Delays, factors: list[float]) -> None:
        self.reaction_s = 0.0
        self._factors = factors

    def follow(self, run: Run, advised: Plan, now_s: float) -> tuple[Plan, Driving]:
        """How `run`, which starts to move now, is really driven. Limits and service braking still hold."""
        interstation, factor = run.interstation, self._factors[run.index]
        advice = interstation.driving(advised)
        if factor == 1:
            return advised, advice
        profile = advice.profile
        plan = Plan(target_ms=factor * np.sqrt(np.interp(interstation.course["x"], profile["x"], profile["v"] ** 2)))
        return plan, Driving.of(drive(interstation.vehicle, interstation.course, plan))

    def resume(self, run: Run, advised: Plan, now_s: float, leg: Leg) -> Plan:
        """How the `leg` that is left of `run` is really driven."""
        return advised
