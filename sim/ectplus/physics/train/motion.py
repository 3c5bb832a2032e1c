"""The one motion model: m dv/dt = u - R(v) - m g p(x).

It is integrated over distance in e = v²/2, which changes linearly under a constant force. A backward pass finds the
braking curves. A forward pass then drives under them, and cuts a cell exactly where the way of driving changes, so
time and energy vary smoothly with the plan.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ectplus.physics.compiled import inner, lean_kernel
from ectplus.physics.train.profile import ACCELERATE, BRAKE, COAST, HOLD, POINT, merge_changeovers
from ectplus.physics.train.vehicle import Vehicle, electric_brake_n, resistance_n, tractive_effort_n

CEILING = np.dtype([("entry", "f8"), ("exit", "f8")])
"""The highest e at the two ends of a cell from which the train can still brake for all that lies ahead."""

CREEP_E = 0.5 * 2.0**2
"""A coasting train takes power again rather than fall below 2 m/s."""
IDLE_MS2 = 1e-3
"""A force that accelerates the train less than this counts as coasting when modes are named."""
TINY = 1e-9
Workspace = tuple[np.ndarray, np.ndarray]


class Plan(NamedTuple):
    """How to drive a run. The default is flat out. Every number must be a float."""

    hold_ms: float = inf
    """The steady speed, held with the brakes downhill."""
    coast_m: float = inf
    """Where power is shut off."""
    brake_ms2: float = inf
    """Deceleration, if gentler than service braking."""
    effort: float = 1.0
    """Share of the traction power used. At low speed the full force is still there."""
    electric_share: float = inf
    """If finite, brake with the electric brake alone until it fades, and with at most this share of its power."""
    target_ms: np.ndarray = np.empty(0)
    """A speed to follow at each node of the course, or nothing."""


class Leg(NamedTuple):
    """The part of a course to drive, and the speeds at its ends. Every number must be a float."""

    start_m: float = 0.0
    start_ms: float = 0.0
    end_m: float = inf
    end_ms: float = 0.0


class StallError(Exception):
    """The train cannot go on at `position_m`: the gradient is too much for its traction, or for its brakes."""

    def __init__(self, position_m: float, grade: float, needed_n: float, available_n: float) -> None:
        super().__init__(position_m, grade, needed_n, available_n)
        self.position_m = position_m
        self.cause = (
            f"it needs {needed_n / 1000:.1f} kN of {'tractive effort' if grade >= 0 else 'braking'} on a gradient of "
            f"{grade * 1000:.1f} per mille, and has {available_n / 1000:.1f} kN"
        )


def drive(vehicle: Vehicle, course: np.ndarray, plan: Plan = Plan(), leg: Leg = Leg()) -> np.ndarray:  # noqa: B008
    """The profile of one leg, with time and work counted from its start."""
    ceiling, points = workspace(course)
    count = _drive(vehicle, course, plan, leg, ceiling, points)
    if count > 0:
        points.resize(count, refcheck=False)  # since a copy of records goes field by field
        return points
    position_m = float(points[-count - 1]["x"])
    grade = float(course["grade"][np.searchsorted(course["x"], position_m + 1e-6, side="right") - 1])
    needed_n = vehicle.resistance_a + vehicle.weight_n * grade
    if grade < 0:
        raise StallError(position_m, grade, -needed_n, vehicle.friction_n)
    raise StallError(position_m, grade, needed_n, min([vehicle.force_n, *vehicle.effort_n[:1]]))


@lean_kernel
def _drive(vehicle: Vehicle, course: np.ndarray, plan: Plan, leg: Leg, ceiling: np.ndarray, points: np.ndarray) -> int:
    return drive_into(vehicle, course, plan, leg, ceiling, points)


def workspace(course: np.ndarray) -> Workspace:
    """The two arrays that `drive_into` fills. A cell is cut into five segments at the most."""
    return np.empty(len(course), CEILING), np.empty(5 * len(course), POINT)


@inner
def drive_into(
    vehicle: Vehicle, course: np.ndarray, plan: Plan, leg: Leg, ceiling: np.ndarray, points: np.ndarray
) -> int:
    """Write the profile into `points` and return how many there are, negated if the train stalls at the last."""
    end_m = min(leg.end_m, course[len(course) - 1]["x"])
    first = last = 0
    for i in range(len(course) - 1):
        if course[i]["x"] <= leg.start_m + TINY:
            first = i
        if course[i]["x"] < end_m - TINY:
            last = i
    start = points[0]
    start["t"] = start["traction_j"] = start["electric_j"] = start["friction_j"] = 0.0
    start["x"], start["v"], start["mode"] = leg.start_m, leg.start_ms, ACCELERATE
    runaway = _braking_curves(vehicle, course, plan, first, last, end_m, leg.end_ms, ceiling)
    if runaway >= 0:
        start["x"] = course[runaway]["x"]
        return -1
    count = int(np.int64(1))  # a bare 1 would compile a second copy of what it is passed to
    i = first
    while i <= last and count > 0:
        crossed = count
        count = _cross(vehicle, plan, course[i], min(course[i + 1]["x"], end_m), ceiling[i], points, count)
        i += 1
        if count == crossed + 1 and not len(plan.target_ms):
            held = _hold_on(course, i, min(plan.coast_m - TINY, end_m), ceiling, points, count)
            i, count = i + held, count + (held > 0)
    if len(plan.target_ms):
        merge_changeovers(points, count)
    return count


@inner
def _hold_on(course: np.ndarray, first: int, end_m: float, ceiling: np.ndarray, points: np.ndarray, count: int) -> int:
    """If the last cell was crossed at a steady speed, cross those like it as one segment. Return how many they are."""
    before, start, like = points[count - 2], points[count - 1], course[first - 1]
    e, i = 0.5 * start["v"] ** 2, first
    if start["v"] != before["v"] or start["x"] - before["x"] < 1:
        return 0
    while i + 1 < len(course) and course[i + 1]["x"] < end_m and ceiling[i]["exit"] > e - TINY:
        cell = course[i]
        if cell["grade"] != like["grade"] or cell["limit"] != like["limit"] or cell["air"] != like["air"]:
            break
        i += 1
    point, times = points[count], (course[i]["x"] - start["x"]) / (start["x"] - before["x"])
    point["x"], point["v"], point["mode"] = course[i]["x"], start["v"], start["mode"]
    point["t"] = start["t"] + (point["x"] - start["x"]) / start["v"]
    point["traction_j"] = start["traction_j"] + (start["traction_j"] - before["traction_j"]) * times
    point["electric_j"] = start["electric_j"] + (start["electric_j"] - before["electric_j"]) * times
    point["friction_j"] = start["friction_j"] + (start["friction_j"] - before["friction_j"]) * times
    return i - first


@inner
def _braking_curves(
    vehicle: Vehicle,
    course: np.ndarray,
    plan: Plan,
    first: int,
    last: int,
    end_m: float,
    end_ms: float,
    ceiling: np.ndarray,
) -> int:
    """Fill `ceiling` backwards from the end. Return a cell in which the brakes cannot hold the train, or -1."""
    e = 0.5 * end_ms**2
    for i in range(last, first - 1, -1):
        cell = course[i]
        length = min(course[i + 1]["x"], end_m) - cell["x"]
        e = ceiling[i]["exit"] = min(e, 0.5 * cell["limit"] ** 2)
        e += mean_deceleration(vehicle, plan, cell["grade"], e, length, cell["air"]) * length
        if e <= 0:
            return i
        if len(plan.target_ms):
            e = min(e, 0.5 * plan.target_ms[i] ** 2)
        ceiling[i]["entry"] = e
        e = min(e, 0.5 * cell["limit"] ** 2)
    return -1


@inner
def mean_deceleration(vehicle: Vehicle, plan: Plan, grade: float, e: float, length: float, air: float = 1.0) -> float:
    """Mean deceleration of braking over `length` that ends at `e`, by the midpoint rule."""
    if plan.electric_share == inf and vehicle.friction_n == inf:
        return min(plan.brake_ms2, vehicle.braking_ms2)
    halfway = e + 0.5 * length * _deceleration(vehicle, plan, grade, air, sqrt(2 * e))
    return _deceleration(vehicle, plan, grade, air, sqrt(2 * max(halfway, 0.0)))


@inner
def _deceleration(vehicle: Vehicle, plan: Plan, grade: float, air: float, speed: float) -> float:
    electric = electric_brake_n(vehicle, speed)
    drag = resistance_n(vehicle, speed, air) + vehicle.weight_n * grade
    rate = min(plan.brake_ms2, vehicle.braking_ms2, (electric + vehicle.friction_n + drag) / vehicle.inertia_kg)
    if plan.electric_share < inf and speed > vehicle.fade_from_ms:
        electric = min(electric, plan.electric_share * vehicle.electric_w / speed)
        # Where the electric brake alone would hardly slow the train, friction helps after all.
        return min(rate, max((electric + drag) / vehicle.inertia_kg, 0.1))
    return rate


@inner
def mean_acceleration(
    vehicle: Vehicle, effort: float, grade: float, e: float, length: float, air: float = 1.0
) -> float:
    """Mean acceleration over `length` with a share `effort` of the traction power, by the midpoint rule."""
    halfway, rate, per_kg = e, 0.0, 1 / vehicle.inertia_kg
    for _ in range(2):
        speed = sqrt(2 * max(halfway, 0.0))
        rate = -(resistance_n(vehicle, speed, air) + vehicle.weight_n * grade) * per_kg
        if effort > 0:
            force = tractive_effort_n(vehicle, speed)
            if effort < 1 and force * speed > effort * vehicle.power_w:
                force = effort * vehicle.power_w / speed
            rate = max(rate, min(rate + force * per_kg, vehicle.acceleration_ms2))
        halfway = e + 0.5 * length * rate
    return rate


@inner
def _cross(
    vehicle: Vehicle, plan: Plan, cell: np.void, end_m: float, ceiling: np.void, points: np.ndarray, count: int
) -> int:
    """Drive to the end of one cell, under the lower of a level cap and the sloping ceiling."""
    fall = (ceiling["entry"] - ceiling["exit"]) / (end_m - cell["x"])
    x, e = points[count - 1]["x"], 0.5 * points[count - 1]["v"] ** 2
    for cuts_left in range(4, -1, -1):
        coasting = x >= plan.coast_m - TINY
        to_m = plan.coast_m if not coasting and plan.coast_m < end_m - TINY and cuts_left else end_m
        level = 0.5 * (cell["limit"] if coasting else min(cell["limit"], plan.hold_ms)) ** 2
        rate = mean_acceleration(vehicle, 0.0 if coasting else plan.effort, cell["grade"], e, to_m - x, cell["air"])
        sloping, sloping_end = ceiling["exit"] + fall * (end_m - x), ceiling["exit"] + fall * (end_m - to_m)
        if coasting and e + rate * (to_m - x) < min(CREEP_E, sloping_end + TINY):
            coasting, level = False, min(level, max(e, CREEP_E))
            rate = mean_acceleration(vehicle, plan.effort, cell["grade"], e, to_m - x, cell["air"])
        slope = rate
        if e > level + TINY:
            slope = min(rate, -_deceleration(vehicle, plan, cell["grade"], cell["air"], sqrt(2 * e)))
        elif e > level - TINY:
            slope = min(rate, 0.0)
        if e > sloping - TINY:
            slope = min(slope, (sloping_end - e) / (to_m - x))
        length = to_m - x
        if cuts_left:
            if abs(level - e) > TINY and (level - e) * slope > 0:
                length = min(length, (level - e) / slope)
            if e <= sloping - TINY and slope + fall > 0:
                length = min(length, (sloping - e) / (slope + fall))
        e_next = min(e + slope * length, ceiling["exit"] + fall * max(end_m - x - length, 0.0))
        if e_next <= TINY and slope == rate and sloping_end > TINY:
            return -count
        if e_next <= TINY and e <= TINY:
            return -count if end_m - x > 1e-3 else count
        x = end_m if x + length > end_m - TINY else x + length
        e = e_next if e_next > TINY else 0.0
        _append(vehicle, cell, points[count - 1], points[count], x, e, coasting and slope == rate)
        count += 1
        if x == end_m:
            break
    return count


@inner
def _append(vehicle: Vehicle, cell: np.void, last: np.void, point: np.void, x: float, e: float, coasting: bool) -> None:
    """Complete `point` from the force that takes the train there from `last`. Braking is electric first."""
    length, last_e = x - last["x"], 0.5 * last["v"] ** 2
    speed = sqrt(e + last_e)
    drag = resistance_n(vehicle, speed, cell["air"]) + vehicle.weight_n * cell["grade"]
    work = vehicle.inertia_kg * (e - last_e) + drag * length
    if coasting:
        work = 0.0
    braking, electric = max(-work, 0.0), 0.0
    low, high = min(e, last_e), max(e, last_e)
    cut = 0.5 * vehicle.fade_to_ms**2
    if braking > 0 and low >= cut:
        electric = min(braking, electric_brake_n(vehicle, speed) * length)
    elif braking > 0 and high > cut:
        electric = min(braking, electric_brake_n(vehicle, sqrt(high + cut)) * length) * (high - cut) / (high - low)
    point["x"], point["v"] = x, sqrt(2 * e)
    point["t"] = last["t"] + 2 * length / (last["v"] + point["v"])
    point["traction_j"] = last["traction_j"] + max(work, 0.0)
    point["electric_j"] = last["electric_j"] + electric
    point["friction_j"] = last["friction_j"] + braking - electric
    if abs(work) <= IDLE_MS2 * vehicle.inertia_kg * length:
        point["mode"] = COAST
    elif abs(e - last_e) <= IDLE_MS2 * length:
        point["mode"] = HOLD
    else:
        point["mode"] = ACCELERATE if work > 0 else BRAKE
