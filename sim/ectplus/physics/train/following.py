"""Driving by a list of instructions, each of which starts at a place."""

from collections.abc import Sequence
from math import inf, sqrt

import numpy as np

from ectplus.physics.compiled import inner, lean_kernel
from ectplus.physics.train.motion import CREEP_E, TINY, Plan, StallError, drive, mean_acceleration, mean_deceleration
from ectplus.physics.train.profile import BRAKE, COAST, MODES
from ectplus.physics.train.vehicle import Vehicle
from ectplus.railway.advice import Phase

STEP = np.dtype([("start_m", "f8"), ("mode", "i8"), ("level", "f8"), ("rate", "f8"), ("power_w", "f8")])
"""A phase, with its speed as the `level` v²/2."""
SAME_PLACE_M = 0.01
WITHIN_S = 0.02
"""A hurried run is never late, and at most this early."""
MOST_HASTE = 3.0


def followed(vehicle: Vehicle, course: np.ndarray, phases: Sequence[Phase]) -> np.ndarray:
    """The profile of a run by `phases`, whose places are in metres. Limits and the stop hold whatever they say.

    The first phase holds from the start of the run.
    """
    rows = [(each.place, MODES.index(each.action), each.speed_ms**2 / 2, *each[3:5]) for each in phases]
    steps = np.array(rows, STEP)
    cells = _cut_at(course, np.sort(np.concatenate((course["x"], steps["start_m"]))))
    places, speeds = np.zeros((2, 3 * len(cells)))
    count = _trace(vehicle, cells, steps, Plan(), places, speeds)
    if count < 0:
        raise StallError(float(places[-count - 1]), 0.0, 0.0, 0.0)
    return _through(vehicle, course, places[:count], speeds[:count], Plan())


def hurried(
    vehicle: Vehicle, course: np.ndarray, profile: np.ndarray, duration_s: float, caps: Plan
) -> np.ndarray | None:
    """`profile` with all its speeds raised by the one share that makes it take `duration_s`, if any does.

    The train pulls and brakes no harder than under the plan `caps`.
    """
    low, high, scale, time_s, best = 1.0, MOST_HASTE, 1.0, float(profile[-1]["t"]), None
    aim_s, slope = duration_s - WITHIN_S / 2, -0.85 * time_s
    for _ in range(20):
        guess = scale + (aim_s - time_s) / slope
        guess = guess if low < guess < high else high if best is None else (low + high) / 2
        trial = _through(vehicle, course, profile["x"], guess * profile["v"], caps)
        slope = min((trial[-1]["t"] - time_s) / (guess - scale), -1e-3)
        scale, time_s = guess, float(trial[-1]["t"])
        low, high, best = (scale, high, best) if time_s > duration_s else (low, scale, trial)
        if duration_s - WITHIN_S <= time_s <= duration_s or high - low < 1e-6:
            break
    return best


def _through(vehicle: Vehicle, course: np.ndarray, places: np.ndarray, speeds: np.ndarray, caps: Plan) -> np.ndarray:
    """Drive by target speeds, on cells that are cut at their places, so that no corner is rounded."""
    cells = _cut_at(course, np.sort(np.concatenate((course["x"], places))))
    return drive(vehicle, cells, caps._replace(target_ms=np.sqrt(np.interp(cells["x"], places, speeds**2))))


def _cut_at(course: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The course with nodes at rising `places`, which include its own. A place beside one of those gives way to it."""
    nodes = course["x"]
    after = np.searchsorted(nodes, places).clip(1, len(nodes) - 1)
    apart = np.minimum(nodes[after] - places, places - nodes[after - 1]) > SAME_PLACE_M
    x = np.sort(np.concatenate((nodes, places[apart & (np.diff(places, prepend=-inf) > SAME_PLACE_M)])))
    cells = course[np.searchsorted(nodes, x, side="right") - 1]
    cells["x"] = x
    return cells


@lean_kernel
def _trace(
    vehicle: Vehicle, cells: np.ndarray, steps: np.ndarray, blank: Plan, places: np.ndarray, speeds: np.ndarray
) -> int:
    """Write the speed at each node, and at each place where a phase reaches its speed. Return how many there are,
    negated if the train stalls at the last."""
    count, now, e, stop_m = 1, 0, 0.0, cells[len(cells) - 1]["x"]
    for i in range(len(cells) - 1):
        x, end_m = cells[i]["x"], cells[i + 1]["x"]
        while now + 1 < len(steps) and steps[now + 1]["start_m"] <= x + 2 * SAME_PLACE_M:
            now += 1
        for cuts_left in range(2, -1, -1):
            length = end_m - x
            for _ in range(2):  # The rate depends a little on the length over which it is taken.
                rate, reach_m = _law(vehicle, cells[i], steps[now], blank, e, length, stop_m - x)
                length = min(reach_m, end_m - x) if cuts_left else length
            x = end_m if x + length > end_m - TINY else x + length
            e = max(e + rate * length, 0.0)
            if e < TINY and x < stop_m - SAME_PLACE_M:
                return -count
            if x == end_m:
                e = min(e, 0.5 * min(cells[i]["limit"], cells[i + 1]["limit"]) ** 2)
            places[count], speeds[count] = x, sqrt(2 * e)
            count += 1
            if x == end_m:
                break
    speeds[count - 1] = 0.0
    return count


@inner
def _law(
    vehicle: Vehicle, cell: np.void, step: np.void, blank: Plan, e: float, length: float, left_m: float
) -> tuple[float, float]:
    """The acceleration that a phase asks for, and for how many metres at the most."""
    grade, air, limit = cell["grade"], cell["air"], 0.5 * cell["limit"] ** 2
    level, braking = min(step["level"], limit), step["mode"] == BRAKE
    effort = 1.0 if braking else step["power_w"] / vehicle.power_w
    if step["mode"] == COAST:
        rate = mean_acceleration(vehicle, 0.0, grade, e, length, air)
        level = limit if rate > 0 else CREEP_E
        if not rate and e >= level:
            return 0.0, inf
        if rate and (level - e) / rate > 1e-6:
            return rate, (level - e) / rate
    share = step["power_w"] / vehicle.electric_w if braking and vehicle.electric_w else inf
    if braking and not level and share == inf:
        # The last braking is aimed at the stop. If it is asked for too soon, the speed is held until it is due.
        rate = step["rate"] if step["rate"] < inf else e / left_m
        return (0.0, left_m - e / rate) if left_m - e / rate > 1e-6 else (-rate, inf)
    level = level or min(CREEP_E, e)
    if e > level + 1e-6:
        plan = Plan(inf, inf, step["rate"], 1.0, share, blank.target_ms)
        rate = -max(mean_deceleration(vehicle, plan, grade, e, -length, air), 0.01)
        return rate, (level - e) / rate
    rate = min(mean_acceleration(vehicle, effort, grade, e, length, air), step["rate"])
    if rate <= 0 and e < min(level, CREEP_E) - 1e-6 and not braking:
        # A low power that still starts the train seems too low at the middle of a long cell.
        level, length = min(level, CREEP_E), CREEP_E / vehicle.acceleration_ms2
        rate = min(mean_acceleration(vehicle, effort, grade, e, length, air), step["rate"])
    if e < level - 1e-6 and rate > 0 and not braking:
        return rate, (level - e) / rate
    return min(rate, 0.0), inf
