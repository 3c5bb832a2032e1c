"""What drivers make of their advice."""

import numpy as np

from ectplus.engine.diagram import FLAT_OUT, Driving, Interstation, Run
from ectplus.physics.train.correction import Person, corrected, guidance_of, node_speeds
from ectplus.physics.train.motion import Leg, Plan, drive
from ectplus.railway.control import Delays

ALLOWED_FOR = 2.0
"""Corrections aim so early that a driver who is this many standard deviations too slow still makes the window."""
ROUNDING_S = 0.02


class Drivers:
    """The drivers of one day. On each run all speeds are too high or too low by that run's factor.

    Corrections depend on nothing but the train's own progress, so all of a run's are worked out as it leaves.
    """

    def __init__(self, delays: Delays, factors: list[float]) -> None:
        self.reaction_s = float(delays.reaction_s)
        self._factors = factors
        self._correct = delays.driver_corrects and bool(delays.driver_error_pct or delays.reaction_s)
        self._slow = Person(1 - ALLOWED_FOR * delays.driver_error_pct / 100, self.reaction_s)
        self._fastest_ms: dict[Interstation, np.ndarray] = {}

    def follow(self, run: Run, advised: Plan, now_s: float) -> tuple[Plan, Driving]:
        """How `run`, which starts to move now, is really driven. Limits and service braking still hold."""
        interstation, factor = run.interstation, self._factors[run.index]
        advice = interstation.driving(advised)
        if self._correct:
            plan = self._corrected(run, advice.profile, now_s, advice.duration_s - self.reaction_s)
        elif factor != 1:
            plan = Plan(target_ms=factor * node_speeds(interstation.course, advice.profile))
        else:
            return advised, advice
        return plan, Driving.of(drive(interstation.vehicle, interstation.course, plan))

    def resume(self, run: Run, advised: Plan, now_s: float, leg: Leg) -> Plan:
        """How the `leg` that is left of `run` is really driven."""
        if not self._correct:
            return advised
        profile = drive(run.interstation.vehicle, run.interstation.course, advised, leg)
        return self._corrected(run, profile, now_s, float(profile[-1]["t"]))

    def _corrected(self, run: Run, advice: np.ndarray, now_s: float, allowed_s: float) -> Plan:
        interstation = run.interstation
        vehicle, course = interstation.vehicle, interstation.course
        if interstation not in self._fastest_ms:
            self._fastest_ms[interstation] = node_speeds(course, interstation.driving(FLAT_OUT).profile)
        guidance = guidance_of(vehicle, course, advice, self._fastest_ms[interstation])
        speeds_ms, window_s = np.empty(len(course)), run.closes_s - now_s - ROUNDING_S
        # Advice that is meant to arrive after the window keeps its own time.
        if allowed_s < window_s + 2 * ROUNDING_S:
            slow_s = corrected(vehicle, course, guidance, self._slow, allowed_s, speeds_ms)
            allowed_s -= max(slow_s - window_s, 0.0)
        corrected(vehicle, course, guidance, Person(self._factors[run.index], self.reaction_s), allowed_s, speeds_ms)
        return Plan(target_ms=speeds_ms)
