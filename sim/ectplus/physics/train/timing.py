"""Finding the plan that takes a given time."""

from math import inf

import numpy as np

from ectplus.physics.compiled import inner, lean_kernel
from ectplus.physics.train.motion import Leg, Plan, Workspace, drive_into, workspace
from ectplus.physics.train.vehicle import Vehicle

TOLERANCE_S = 2e-3
"""A fitted plan is never late, and at most this early."""
SLOWEST_MS = 2.0
"""Rather than crawl slower than this, a train arrives early and waits."""

SEARCH = np.dtype([("by_coasting", "i8"), ("tolerance_s", "f8"), ("value", "f8"), ("time_s", "f8"), ("slope", "f8")])
"""A search for a steady speed, or else a coasting point. It remembers the last `value` that it tried, the time that
this gave, and the slope of time there, so the next search for a similar time takes two or three tries."""


def steady_speed(vehicle: Vehicle, course: np.ndarray, leg: Leg, duration_s: float) -> float:
    """The lowest steady speed that drives `leg` in `duration_s`, or infinity if even flat out is slower."""
    return retimed(vehicle, course, Plan(), leg, duration_s).hold_ms


def retimed(vehicle: Vehicle, course: np.ndarray, plan: Plan, leg: Leg, duration_s: float) -> Plan:
    """`plan` with the coasting point, or if it has none the steady speed, that takes `duration_s`."""
    by_coasting = plan.coast_m < inf
    search = np.array(
        [(by_coasting, TOLERANCE_S, plan.coast_m if by_coasting else plan.hold_ms, duration_s, -1)], SEARCH
    )
    fitted = _fit(vehicle, course, plan, leg, float(duration_s), search, workspace(course))
    found = float(search["value"][0]) if fitted else inf
    return plan._replace(coast_m=found) if by_coasting else plan._replace(hold_ms=found)


@lean_kernel
def _fit(
    vehicle: Vehicle, course: np.ndarray, plan: Plan, leg: Leg, duration_s: float, search: np.ndarray, space: Workspace
) -> int:
    return fit(vehicle, course, plan, leg, duration_s, search[0], space)


@inner
def fit(
    vehicle: Vehicle,
    course: np.ndarray,
    plan: Plan,
    leg: Leg,
    duration_s: float,
    search: np.void,
    space: Workspace,
) -> int:
    """Find the least `value` with which `plan` takes `duration_s` at most, and leave that profile in `space`.

    Return how many points it has, or 0 if no value will do. The time falls as the value rises, so secant steps can
    be kept inside a bracket.
    """
    ceiling, points = space
    end_m = min(leg.end_m, course[len(course) - 1]["x"])
    low, high = (leg.start_m, end_m) if search["by_coasting"] else (SLOWEST_MS, vehicle.top_ms)
    aim_s, in_time, count = duration_s - search["tolerance_s"] / 2, False, 0
    guess = max(min(search["value"] + (aim_s - search["time_s"]) / search["slope"], high), low)
    for attempt in range(100):
        hold_ms, coast_m = (plan.hold_ms, guess) if search["by_coasting"] else (guess, plan.coast_m)
        trial = Plan(hold_ms, coast_m, plan.brake_ms2, plan.effort, plan.electric_share, plan.target_ms)
        count = drive_into(vehicle, course, trial, leg, ceiling, points)
        time_s = points[count - 1]["t"] if count > 0 else inf
        slope = (time_s - search["time_s"]) / (guess - search["value"]) if attempt else 0.0
        if time_s < inf:
            search["value"], search["time_s"] = guess, time_s
            search["slope"] = slope if slope < -1e-6 else search["slope"]
        if time_s > duration_s and guess == high:
            return 0
        if time_s <= duration_s and (time_s >= duration_s - search["tolerance_s"] or guess - low < 1e-6):
            break
        if time_s > duration_s:
            low = guess
        else:
            high, in_time = guess, True
        guess += (aim_s - time_s) / search["slope"]
        if not low < guess < high or (attempt and slope >= -1e-6) or (attempt > 5 and attempt % 2):
            guess = (low + high) / 2 if in_time and high - low >= 1e-6 else high
    return count
