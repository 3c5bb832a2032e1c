"""Least-energy driving as a mathematical programme, for each kilogram of the train's inertia.

The unknowns are e = v²/2 at the nodes and the cost of a metre in each cell. The force in a cell follows from e at
its two ends, as in the motion model, so each inequality touches two neighbouring nodes. Only running time joins them
all, and it is convex in e. The force limits and the resistance are nearly linear in e.
"""

from math import sqrt

import numpy as np

from ectplus.physics.compiled import inner, kernel
from ectplus.physics.timing import SLOWEST_MS
from ectplus.physics.vehicle import Vehicle, electric_brake_n, resistance_n, tractive_effort_n

STAGE = np.dtype(
    [
        (name, "f8")
        for name in (
            *("x", "length", "gravity", "fastest", "lowest", "highest", "extra_pull", "extra_brake"),
            *("e", "cost", "worth", "time_slope", "time_curve", "time_cross"),
        )
    ]
)
"""A node and the cell that starts at it. `gravity` is in m/s². `fastest` is e when driving flat out, and `lowest` and
`highest` bound e. `worth` is the costate: what one more joule of kinetic energy would save. The last three are the
first, second and mixed derivatives of the running time by e."""

ROW = np.dtype([(name, "f8") for name in ("value", "entry", "exit", "slack", "dual", "slack_step", "dual_step")])
"""An inequality `value` <= 0 of a cell, with its derivatives by e at the cell's `entry` and `exit`."""

TRACTION, REGENERATION, FRICTION, PULL, BRAKE, HIGHEST, LOWEST = range(7)
"""The rows of a cell. The cost is at least each of the first three."""
ROWS, COST_ROWS = 7, 3

SLIVER_M = 0.01
FADE_MS = 0.5
"""The solver sees a sudden cut-off of the electric brake as a ramp that reaches this far to either side."""


@kernel
def stages_of(vehicle: Vehicle, course: np.ndarray, flat_out: np.ndarray) -> np.ndarray:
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
        stages[count]["gravity"] = course[i - 1]["grade"] * vehicle.weight_n / vehicle.inertia_kg
        _admit_flat_out(vehicle, stages[count], stage)
        count += 1
        if last:
            break
    return stages[: count + 1]


@inner
def _admit_flat_out(vehicle: Vehicle, stage: np.void, after: np.void) -> None:
    """Widen a cell's limits where flat out breaks them, as a train does that starts too fast, so a solution exists."""
    speed = sqrt(stage["fastest"] + after["fastest"])
    rate = (after["fastest"] - stage["fastest"]) / stage["length"]
    slowest, quickest = rates(vehicle, stage["gravity"], speed)
    stage["extra_pull"], stage["extra_brake"] = max(rate - quickest, 0.0) + 1e-7, max(slowest - rate, 0.0) + 1e-7


@inner
def rates(vehicle: Vehicle, gravity: float, speed: float) -> tuple[float, float]:
    """The lowest and the highest acceleration that the train can have."""
    per_kg = 1 / vehicle.inertia_kg
    coasting = -resistance_n(vehicle, speed) * per_kg - gravity
    braking = coasting - (electric_brake_n(vehicle, speed) + vehicle.friction_n) * per_kg
    pulling = min(coasting + tractive_effort_n(vehicle, speed) * per_kg, vehicle.acceleration_ms2)
    return min(max(braking, -vehicle.braking_ms2), pulling - 1e-3), max(coasting, pulling)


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
def linearise(vehicle: Vehicle, credit: float, stages: np.ndarray, rows: np.ndarray, settled: bool) -> float:
    """Evaluate every row and the time's derivatives at the present e, and return the running time.

    `credit` is the worth of a joule of electric braking. Once `settled`, force limits keep their derivatives, so that
    the solver cannot cycle around a corner of a curve.
    """
    per_kg, price = 1 / vehicle.inertia_kg, 1 / vehicle.traction_efficiency
    time_s, exit_ms = 0.0, sqrt(2 * stages[0]["e"])
    stages[0]["time_slope"] = stages[0]["time_curve"] = 0.0
    for i in range(len(rows)):
        stage, after = stages[i], stages[i + 1]
        entry_ms, exit_ms = exit_ms, sqrt(2 * after["e"])
        time_s += _time(stage, after, entry_ms, exit_ms)
        speed, per_m = sqrt(stage["e"] + after["e"]), 1 / stage["length"]
        by_e = 0.5 / speed
        rate = (after["e"] - stage["e"]) * per_m
        force = rate + resistance_n(vehicle, speed) * per_kg + stage["gravity"]
        drag = (vehicle.resistance_b + 2 * vehicle.resistance_c * speed) * per_kg * by_e
        _set(rows[i, TRACTION], price * force - stage["cost"], price * drag, price * per_m)
        _set(rows[i, REGENERATION], credit * force - stage["cost"], credit * drag, credit * per_m)
        electric_n, electric_slope = _electric(vehicle, speed)
        slowest, quickest = rates(vehicle, stage["gravity"], speed)
        rows[i, FRICTION]["value"] = -credit * electric_n * per_kg - stage["cost"]
        rows[i, PULL]["value"] = rate - quickest - stage["extra_pull"]
        rows[i, BRAKE]["value"] = slowest - rate - stage["extra_brake"]
        if not settled:
            slower, quicker = rates(vehicle, stage["gravity"], speed + 0.01)
            _set(rows[i, FRICTION], rows[i, FRICTION]["value"], -credit * electric_slope * per_kg * by_e, 0.0)
            _set(rows[i, PULL], rows[i, PULL]["value"], _gentle(quickest - quicker, by_e, per_m), per_m)
            _set(rows[i, BRAKE], rows[i, BRAKE]["value"], _gentle(slower - slowest, by_e, per_m), -per_m)
        _set(rows[i, HIGHEST], after["e"] - after["highest"], 0.5, 0.5)
        _set(rows[i, LOWEST], after["lowest"] - after["e"], -0.5, -0.5)
    # The speed at the end is given, so its bounds have nothing to hold.
    rows[len(rows) - 1, HIGHEST]["value"] = rows[len(rows) - 1, LOWEST]["value"] = -1.0
    return time_s


@inner
def _gentle(change: float, by_e: float, per_m: float) -> float:
    """A limit's derivative by e from its change over 0.01 m/s, kept within bounds where the limit jumps."""
    return min(max(100 * change * by_e, -0.5 * per_m), 0.5 * per_m)


@inner
def _set(row: np.void, value: float, by_both: float, by_rise: float) -> None:
    row["value"], row["entry"], row["exit"] = value, by_both - by_rise, by_both + by_rise


@inner
def _time(stage: np.void, after: np.void, entry_ms: float, exit_ms: float) -> float:
    """The time over one cell. Its derivatives are added to those of the cell's two nodes."""
    per_sum = 1 / (entry_ms + exit_ms)
    per_entry, per_exit = 1 / entry_ms if entry_ms > 0 else 0.0, 1 / exit_ms if exit_ms > 0 else 0.0
    time_s = 2 * stage["length"] * per_sum
    slope = time_s * per_sum
    stage["time_slope"] -= slope * per_entry
    stage["time_curve"] += slope * per_entry * per_entry * (2 * per_sum + per_entry)
    stage["time_cross"] = 2 * slope * per_sum * per_entry * per_exit
    after["time_slope"] = -slope * per_exit
    after["time_curve"] = slope * per_exit * per_exit * (2 * per_sum + per_exit)
    return time_s


@kernel
def targets(course: np.ndarray, stages: np.ndarray, haste: float) -> np.ndarray:
    """The speed at each node of the course, a share `haste` of the way from the solution to flat out.

    A leg may start inside a cell. The line of its first stage is then drawn back to the node before.
    """
    target_ms = np.empty(len(course))
    k = 0
    for i in range(len(course)):
        x = course[i]["x"]
        while k < len(stages) - 2 and stages[k + 1]["x"] <= x:
            k += 1
        stage, after = stages[k], stages[k + 1]
        entry = stage["e"] + haste * (stage["fastest"] - stage["e"])
        rise = after["e"] + haste * (after["fastest"] - after["e"]) - entry
        target_ms[i] = sqrt(2 * max(entry + rise * min((x - stage["x"]) / stage["length"], 1.0), 0.0))
    return target_ms
