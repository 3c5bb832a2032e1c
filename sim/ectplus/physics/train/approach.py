"""Arriving on time by how a run ends: with a slow approach if it is early, and harder braking if it is late."""

from math import inf, sqrt

import numpy as np

from ectplus.physics.compiled import inner, lean_kernel
from ectplus.physics.train.motion import Leg, Plan, Workspace, drive_into, workspace
from ectplus.physics.train.timing import SLOWEST_MS
from ectplus.physics.train.vehicle import Vehicle
from ectplus.units import KMH

APPROACH_MS = 20 * KMH
"""Assumed. On a run that is slow throughout, the approach is at half its mean speed."""
WITHIN_S = 0.02
"""The run is never late, and at most this early."""


def ending_on_time(vehicle: Vehicle, course: np.ndarray, plan: Plan, duration_s: float) -> Plan:
    """`plan`, ended so that it takes `duration_s`. With service braking it must take no longer than that."""
    plan = plan._replace(target_ms=np.empty(len(course)))
    return plan._replace(brake_ms2=_search(vehicle, course, plan, float(duration_s), workspace(course)))


@lean_kernel
def _search(vehicle: Vehicle, course: np.ndarray, plan: Plan, duration_s: float, space: Workspace) -> float:
    """Fill the plan's target speeds, and return its deceleration.

    One number, `ease`, orders all endings by their time. From -1 to 0 braking softens from the service brake to the
    plan's own, and above 0 it is the seconds spent at the approach speed. Secant steps are kept inside a bracket.
    """
    ceiling, points = space
    end_m = course[len(course) - 1]["x"]
    approach_ms = max(min(APPROACH_MS, end_m / duration_s / 2), SLOWEST_MS)
    usual_ms2 = braking_ms2 = min(plan.brake_ms2, vehicle.braking_ms2)
    low, high, ease, last_ease, last_s = -1.0, end_m / approach_ms, 0.0, 0.0, 0.0
    for attempt in range(60):
        braking_ms2 = 1 / (1 / usual_ms2 + min(ease, 0.0) * (1 / usual_ms2 - 1 / vehicle.braking_ms2))
        from_m = end_m - approach_ms**2 / (2 * braking_ms2) - ease * approach_ms if ease > 0 else inf
        _slow_from(course, from_m, approach_ms, braking_ms2, plan.target_ms)
        trial = Plan(plan.hold_ms, plan.coast_m, braking_ms2, plan.effort, plan.electric_share, plan.target_ms)
        count = drive_into(vehicle, course, trial, Leg(0.0, 0.0, end_m, 0.0), ceiling, points)
        time_s = points[count - 1]["t"] if count > 0 else inf
        if duration_s - WITHIN_S <= time_s <= duration_s or (ease == low and attempt):
            break
        low, high = (low, ease) if time_s > duration_s else (ease, high)
        slope = (time_s - last_s) / (ease - last_ease) if attempt else 0.7 if time_s < duration_s else 10.0
        last_ease, last_s = ease, time_s
        ease += (duration_s - WITHIN_S / 2 - time_s) / slope
        if not low < ease < high or (attempt > 5 and attempt % 2):
            ease = (low + high) / 2
        if high - low < 1e-4 or attempt == 58:
            ease = low
    return braking_ms2


@inner
def _slow_from(course: np.ndarray, from_m: float, speed_ms: float, braking_ms2: float, target_ms: np.ndarray) -> None:
    """Speeds that fall along a braking curve to `speed_ms` at `from_m`, and stay there."""
    for i in range(len(course)):
        target_ms[i] = sqrt(speed_ms**2 + 2 * braking_ms2 * max(from_m - course[i]["x"], 0.0))
