"""Least-energy driving as a mathematical programme, for each kilogram of the train's inertia.

The unknowns are e = v²/2 at the nodes and the cost of a metre in each cell. The force in a cell follows from e at
its two ends, as in the motion model, so each inequality touches two neighbouring nodes. Only running time joins them
all, and it is convex in e. The force limits and the resistance are nearly linear in e.
"""

from math import sqrt

import numpy as np

from ectplus.physics.compiled import inner, kernel
from ectplus.physics.train.motion import Plan, mean_acceleration, mean_deceleration
from ectplus.physics.train.timing import SLOWEST_MS
from ectplus.physics.train.vehicle import Vehicle, resistance_n

STAGE = np.dtype(
    [
        (name, "f8")
        for name in (
            *("x", "length", "grade", "air", "fastest", "lowest", "highest", "extra_brake"),
            *("e", "cost", "worth", "time_slope", "time_curve"),
        )
    ]
)
"""A node and the cell that starts at it. `fastest` is e when driving flat out, and `lowest` and `highest` bound e.
`extra_brake` admits the harder braking of a train that starts too fast. `worth` is the costate: what one more joule of
kinetic energy would save. The last two are the first and second derivatives of the running time by e."""

ROW = np.dtype(
    [(name, "f8") for name in ("value", "entry", "exit", "slack", "per_slack", "dual", "slack_step", "dual_step")]
)
"""An inequality `value` <= 0 of a cell, with its derivatives by e at the cell's `entry` and `exit`."""

TRACTION, REGENERATION, FRICTION, PULL, BRAKE, HIGHEST, LOWEST = range(7)
"""The rows of a cell. The cost is at least each of the first three."""
ROWS, COST_ROWS = 7, 3

SLIVER_M = 0.01
NUDGE_E = 0.01
FADE_MS = 0.5
"""The solver sees a sudden cut-off of the electric brake as a ramp that reaches this far to either side."""


@kernel
def stages_of(course: np.ndarray, flat_out: np.ndarray) -> np.ndarray:
    """The stages of the leg that the profile `flat_out` covers, at the nodes of the course."""
    start, end = flat_out[0], flat_out[len(flat_out) - 1]
    stages = np.empty(len(course) + 1, STAGE)
    stages[0]["x"], stages[0]["fastest"] = start["x"], 0.5 * start["v"] ** 2
    count, point = 0, 0
    for i in range(1, len(course)):
        x, stage = course[i]["x"], stages[count + 1]
        last = x > end["x"] - SLIVER_M
        if last:
            x = end["x"]
        elif x < stages[count]["x"] + SLIVER_M:
            continue
        while point < len(flat_out) - 1 and flat_out[point]["x"] < x - 1e-7:
            point += 1
        stage["x"], stage["length"], stage["fastest"] = x, 0.0, 0.5 * flat_out[point]["v"] ** 2
        stage["highest"] = max(0.5 * min(course[i - 1]["limit"], course[i]["limit"]) ** 2, stage["fastest"])
        stage["lowest"] = min(0.5 * SLOWEST_MS**2, 0.5 * stage["fastest"])
        stages[count]["length"] = x - stages[count]["x"]
        stages[count]["grade"], stages[count]["air"] = course[i - 1]["grade"], course[i - 1]["air"]
        stages[count]["extra_brake"] = 0.0
        count += 1
        if last:
            break
    return stages[: count + 1]


@inner
def _electric(vehicle: Vehicle, speed: float) -> tuple[float, float]:
    """The electric brake's force, and its derivative by speed."""
    force, slope = vehicle.electric_n, 0.0
    if force * speed > vehicle.electric_w:
        force = vehicle.electric_w / speed
        slope = -force / speed
    low = min(vehicle.fade_to_ms, max(vehicle.fade_from_ms - FADE_MS, 0.0))
    high = max(vehicle.fade_from_ms, low + 2 * min(FADE_MS, low))
    if speed >= high:
        return force, slope
    if speed <= low:
        return 0.0, 0.0
    share = (speed - low) / (high - low)
    return force * share, slope * share + force / (high - low)


@inner
def linearise(
    vehicle: Vehicle, flat_out: Plan, credit: float, stages: np.ndarray, rows: np.ndarray, settled: bool
) -> float:
    """Evaluate every row and the time's derivatives at the present e, and return the running time.

    `credit` is the worth of a joule of electric braking. Once `settled`, force limits keep their derivatives, so that
    the solver cannot cycle around a corner of a curve.
    """
    per_kg, price = 1 / vehicle.inertia_kg, 1 / vehicle.traction_efficiency
    for i in range(len(rows)):
        stage, after = stages[i], stages[i + 1]
        speed, per_m = sqrt(stage["e"] + after["e"]), 1 / stage["length"]
        by_e = 0.5 / speed
        rate = (after["e"] - stage["e"]) * per_m
        force = rate + (resistance_n(vehicle, speed, stage["air"]) + vehicle.weight_n * stage["grade"]) * per_kg
        drag = (vehicle.resistance_b + 2 * stage["air"] * vehicle.resistance_c * speed) * per_kg * by_e
        _set(rows[i, TRACTION], price * force - stage["cost"], price * drag, price * per_m)
        _set(rows[i, REGENERATION], credit * force - stage["cost"], credit * drag, credit * per_m)
        electric_n, electric_slope = _electric(vehicle, speed)
        rows[i, FRICTION]["value"] = -credit * electric_n * per_kg - stage["cost"]
        if not settled:
            rows[i, FRICTION]["entry"] = rows[i, FRICTION]["exit"] = -credit * electric_slope * per_kg * by_e
        _limit_rates(vehicle, flat_out, stage, after["e"], rows[i, PULL], rows[i, BRAKE], settled)
        _set(rows[i, HIGHEST], after["e"] - after["highest"], 0.5, 0.5)
        _set(rows[i, LOWEST], after["lowest"] - after["e"], -0.5, -0.5)
    # The speed at the end is given, so its bounds have nothing to hold.
    rows[len(rows) - 1, HIGHEST]["value"] = rows[len(rows) - 1, LOWEST]["value"] = -1.0
    return _time(stages)


@inner
def _limit_rates(
    vehicle: Vehicle, flat_out: Plan, stage: np.void, exit_e: float, pull: np.void, brake: np.void, settled: bool
) -> None:
    """The two rows that keep a cell's acceleration within what the motion model allows."""
    grade, air, e, length = stage["grade"], stage["air"], stage["e"], stage["length"]
    rate, per_m = (exit_e - e) / length, 1 / length
    quickest = mean_acceleration(vehicle, flat_out.effort, grade, e, length, air)
    hardest = mean_deceleration(vehicle, flat_out, grade, exit_e, length, air)
    # The sliver of room leaves the problem an interior where only flat out will do.
    pull["value"] = rate - quickest - 1e-8
    brake["value"] = min(-hardest, quickest - 1e-3) - rate - stage["extra_brake"] - 1e-8
    if not settled:
        quicker = mean_acceleration(vehicle, flat_out.effort, grade, e + NUDGE_E, length, air)
        harder = mean_deceleration(vehicle, flat_out, grade, exit_e + NUDGE_E, length, air)
        # Where a limit jumps, its derivative is kept from turning the row round.
        pull["entry"], pull["exit"] = -per_m - max((quicker - quickest) / NUDGE_E, -0.9 * per_m), per_m
        brake["entry"], brake["exit"] = per_m, -per_m - min(max((harder - hardest) / NUDGE_E, -0.9 * per_m), per_m)


@inner
def _set(row: np.void, value: float, by_both: float, by_rise: float) -> None:
    row["value"], row["entry"], row["exit"] = value, by_both - by_rise, by_both + by_rise


@inner
def _time(stages: np.ndarray) -> float:
    """The running time. Its derivatives are those of the trapezoid rule, whose nodes do not pull on each other.

    With the exact derivatives the speed would ring where a hold begins and ends. The two outer cells keep them, since
    their far nodes are given, and may be at a standstill.
    """
    last = len(stages) - 1
    speed = sqrt(2 * stages[1]["e"])
    before = sqrt(2 * stages[0]["e"])
    time_s = 2 * stages[0]["length"] / (before + speed)
    for i in range(1, last):
        stage, after = stages[i], sqrt(2 * stages[i + 1]["e"])
        time_s += 2 * stage["length"] / (speed + after)
        back = stages[i - 1]["length"] * ((2 * speed / (before + speed)) ** 2 if i == 1 else 1.0)
        on = stage["length"] * ((2 * speed / (speed + after)) ** 2 if i == last - 1 else 1.0)
        pace = 1 / speed
        stage["time_slope"] = -0.5 * (back + on) * pace**3
        stage["time_curve"] = -3 * stage["time_slope"] * pace**2
        speed = after
    stages[0]["time_slope"] = 0.0
    return time_s


@kernel
def targets(course: np.ndarray, stages: np.ndarray) -> np.ndarray:
    """The speed at each node of the course.

    A leg may start inside a cell. The line of its first stage is then drawn back to the node before.
    """
    target_ms = np.empty(len(course))
    k = 0
    for i in range(len(course)):
        x = course[i]["x"]
        while k < len(stages) - 2 and stages[k + 1]["x"] <= x:
            k += 1
        stage, after = stages[k], stages[k + 1]
        e = stage["e"] + (after["e"] - stage["e"]) * min((x - stage["x"]) / stage["length"], 1.0)
        target_ms[i] = sqrt(2 * max(e, 0.0))
    return target_ms
