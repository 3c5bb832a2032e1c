"""Finding the plan that takes a given time."""

from math import inf

import numpy as np

from ectplus.physics.compiled import inner, kernel
from ectplus.physics.motion import Leg, Plan, drive_into, workspace
from ectplus.physics.vehicle import Vehicle

TOLERANCE_S = 2e-3
"""A fitted plan is never late, and at most this early."""
SLOWEST_MS = 2.0
"""Rather than crawl slower than this, a train arrives early and waits."""


@kernel
def steady_speed(vehicle: Vehicle, course: np.ndarray, leg: Leg, duration_s: float) -> float:
    """The lowest steady speed that drives `leg` in `duration_s`, or infinity if even flat out is slower."""
    ceiling, points = workspace(course)
    flat_out = Plan(inf, inf, inf, 1.0, inf, np.empty(0))
    return fit(vehicle, course, flat_out, leg, duration_s, np.bool_(False), ceiling, points)  # type: ignore[arg-type]


@inner
def fit(
    vehicle: Vehicle,
    course: np.ndarray,
    plan: Plan,
    leg: Leg,
    duration_s: float,
    by_coasting: bool,
    ceiling: np.ndarray,
    points: np.ndarray,
) -> float:
    """The lowest steady speed, or else the earliest coasting point, with which `plan` takes `duration_s` at most.

    Return infinity if there is none. The time falls as either rises, so the root is bracketed, and found by regula
    falsi with the Anderson-Björck weights.
    """
    end_m = min(leg.end_m, course[len(course) - 1]["x"])
    low, high = (leg.start_m, end_m) if by_coasting else (SLOWEST_MS, min(plan.hold_ms, vehicle.top_ms))
    low_gap = high_gap = inf
    guess = high
    for attempt in range(60):
        hold_ms, coast_m = (plan.hold_ms, guess) if by_coasting else (guess, plan.coast_m)
        trial = Plan(hold_ms, coast_m, plan.brake_ms2, plan.effort, plan.electric_share, plan.target_ms)
        count = drive_into(vehicle, course, trial, leg, ceiling, points)
        gap = points[count - 1]["t"] - duration_s + TOLERANCE_S / 2 if count > 0 else inf
        if attempt == 0 and gap > TOLERANCE_S / 2:
            return inf
        if abs(gap) <= TOLERANCE_S / 2:
            return guess
        if gap > 0:
            if gap < low_gap < inf:
                high_gap *= max(1 - gap / low_gap, 0.3)
            low, low_gap = guess, gap
        else:
            if high_gap < gap:
                low_gap *= max(1 - gap / high_gap, 0.3)
            high, high_gap = guess, gap
        if attempt == 0 and not by_coasting:
            high = SLOWEST_MS
            for i in range(count):
                high = max(high, points[i]["v"])
        if high - low < 1e-7:
            break
        guess = (low + high) / 2 if low_gap == inf else high - high_gap * (high - low) / (high_gap - low_gap)
    return high
