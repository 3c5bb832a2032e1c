"""A primal-dual interior-point method for the driving problem, with Mehrotra's predictor and corrector.

Each cell's cost is eliminated, which leaves a tridiagonal matrix plus the one row of the running time. An iteration
therefore takes time in proportion to the number of cells. Rows are weighted by the length of their cell.
"""

from math import inf

import numpy as np

from ectplus.optimise.driving.problem import (
    BRAKE,
    COST_ROWS,
    HIGHEST,
    PULL,
    REGENERATION,
    ROW,
    ROWS,
    TRACTION,
    linearise,
)
from ectplus.physics.compiled import inner, threaded_kernel
from ectplus.physics.train.motion import Plan
from ectplus.physics.train.vehicle import Vehicle

EQUATION = np.dtype(
    [(name, "f8") for name in ("pivot", "next", "step", "by_time", "entry", "exit", "give", "cost_step")]
)
"""The Newton equation of a node: its factorised row, the `step` of e, and how that falls with the price of time. The
cell's cost moves with e at its `entry` and `exit`, and by `give` for each unit of force on it."""

MOST_ITERATIONS = 80
FIRST_GAP, SETTLED_GAP, LAST_GAP = 3e-2, 1e-6, 1e-11
"""Mean products of slack and dual, in m/s². The last is so small that a coasting train has no force worth naming."""
IMPATIENCE = 1e-3
"""A price of time in W/kg, which picks the quicker of two runs that take the same energy."""


@threaded_kernel
def solve(vehicle: Vehicle, credit: float, stages: np.ndarray, duration_s: float, steady_ms: float) -> float:
    """Fill in `e` and `worth` of the stages, starting from a steady speed. Return the price of time in W/kg."""
    rows, clock = np.empty((len(stages) - 1, ROWS), ROW), np.empty(1, ROW)[0]
    equations = np.empty(len(stages), EQUATION)
    flat_out = Plan(inf, inf, inf, 1.0, inf, np.empty(0))
    length_m = stages[len(rows)]["x"] - stages[0]["x"]
    duration_s = max(duration_s, _start(vehicle, flat_out, credit, stages, rows, steady_ms))
    clock["dual"] = 0.1 * min(steady_ms, vehicle.top_ms)
    clock["slack"] = FIRST_GAP * length_m / clock["dual"]
    gap = FIRST_GAP
    for iteration in range(MOST_ITERATIONS):
        settled = gap < SETTLED_GAP or iteration > MOST_ITERATIONS // 2
        clock["value"] = linearise(vehicle, flat_out, credit, stages, rows, settled) - duration_s
        if gap < LAST_GAP and clock["value"] < 1e-3:
            break
        _factorise(stages, rows, equations, clock["dual"] + IMPATIENCE)
        _direction(stages, rows, clock, equations, 0.0, 0.0)
        primal, dual = _step_shares(stages, rows, clock, equations)
        aim = gap * min(_gap(stages, rows, clock, primal, dual) / gap, 1.0) ** 3
        _direction(stages, rows, clock, equations, max(aim, 0.1 * LAST_GAP), min(primal, dual))
        primal, dual = _step_shares(stages, rows, clock, equations)
        gap = _gap(stages, rows, clock, primal, dual)
        if not 0 < gap < 1e6:
            break
        _advance(stages, rows, clock, equations, primal, dual)
    for i in range(len(rows)):
        worth = rows[i, TRACTION]["dual"] / vehicle.traction_efficiency + rows[i, REGENERATION]["dual"] * credit
        stages[i]["worth"] = worth + rows[i, PULL]["dual"] - rows[i, BRAKE]["dual"]
    return clock["dual"] + IMPATIENCE


@inner
def _start(
    vehicle: Vehicle, flat_out: Plan, credit: float, stages: np.ndarray, rows: np.ndarray, steady_ms: float
) -> float:
    """Set a first guess well inside the bounds. Return the shortest time that the solver should be asked for."""
    for stage in stages:
        stage["e"], stage["cost"] = stage["fastest"], 0.0
    settled = len(rows) < 0
    shortest_s = linearise(vehicle, flat_out, credit, stages, rows, settled) + 2e-3
    for i in range(len(rows)):
        stages[i]["extra_brake"] += max(rows[i, BRAKE]["value"], 0.0)
    for i in range(1, len(rows)):
        stages[i]["e"] = max(0.95 * min(stages[i]["fastest"], 0.5 * steady_ms**2), 1.2 * stages[i]["lowest"])
    linearise(vehicle, flat_out, credit, stages, rows, settled)
    for i in range(len(rows)):
        stages[i]["cost"] = max(rows[i, TRACTION]["value"], 0.0) + COST_ROWS * FIRST_GAP
        for k in range(ROWS):
            row = rows[i, k]
            row["slack"] = stages[i]["cost"] - row["value"] if k < COST_ROWS else -row["value"]
            if k < HIGHEST:
                row["slack"] = max(row["slack"], COST_ROWS * FIRST_GAP)
            row["dual"], row["slack_step"], row["dual_step"] = FIRST_GAP / row["slack"], 0.0, 0.0
    return shortest_s


@inner
def _factorise(stages: np.ndarray, rows: np.ndarray, equations: np.ndarray, time_price: float) -> None:
    """Build the tridiagonal matrix and eliminate downwards. `pivot` is left as its reciprocal, and 0 at both ends."""
    carried = 0.0
    for i in range(len(rows)):
        stage, equation = stages[i], equations[i]
        total = entry = exit = 0.0
        for k in range(ROWS):
            rows[i, k]["per_slack"] = 1 / rows[i, k]["slack"]
        for k in range(COST_ROWS):
            row = rows[i, k]
            stiffness = row["dual"] * row["per_slack"]
            total, entry, exit = total + stiffness, entry + stiffness * row["entry"], exit + stiffness * row["exit"]
        equation["give"], equation["entry"], equation["exit"] = 1 / total, entry / total, exit / total
        here = cross = there = 0.0
        for k in range(ROWS):
            row = rows[i, k]
            entry, exit = _slopes(row, equation, k < COST_ROWS)
            stiffness = stage["length"] * row["dual"] * row["per_slack"]
            here, cross = here + stiffness * entry * entry, cross + stiffness * entry * exit
            there += stiffness * exit * exit
        equation["next"] = cross
        equation["pivot"] = 1 / (max(carried, 0.0) + here + time_price * stage["time_curve"]) if i else 0.0
        carried = there - equation["next"] ** 2 * equation["pivot"]
        equation["by_time"] = stage["time_slope"]
        if i:
            equation["by_time"] -= equations[i - 1]["next"] * equations[i - 1]["pivot"] * equations[i - 1]["by_time"]
    equations[len(rows)]["by_time"] = equations[len(rows)]["step"] = 0.0
    for i in range(len(rows) - 1, -1, -1):
        equation = equations[i]
        equation["by_time"] = (equation["by_time"] - equation["next"] * equations[i + 1]["by_time"]) * equation["pivot"]


@inner
def _slopes(row: np.void, equation: np.void, bounds_cost: bool) -> tuple[float, float]:
    """A row's derivatives by e when the cell's cost follows e."""
    if bounds_cost:
        return row["entry"] - equation["entry"], row["exit"] - equation["exit"]
    return row["entry"], row["exit"]


@inner
def _pressure(row: np.void, aim: float, correction: float) -> float:
    """What the row's dual would become if nothing moved. `correction` weighs the last direction's second order."""
    second_order = correction * row["slack_step"] * row["dual_step"] if correction else 0.0
    return (aim - second_order + row["dual"] * (row["value"] + row["slack"])) * row["per_slack"]


@inner
def _follow(row: np.void, change: float) -> None:
    """Set the row's steps from the `change` of its value. `dual_step` holds the row's pressure until now."""
    row["slack_step"] = -row["value"] - row["slack"] - change
    row["dual_step"] += row["dual"] * (change * row["per_slack"] - 1)


@inner
def _direction(
    stages: np.ndarray, rows: np.ndarray, clock: np.void, equations: np.ndarray, aim: float, correction: float
) -> None:
    """Newton's step towards a product `aim` of each slack and its dual."""
    carried = 0.0
    for i in range(len(rows)):
        equation = equations[i]
        here, there, total = equation["entry"], equation["exit"], -1.0
        for k in range(ROWS):
            row = rows[i, k]
            pressure = row["dual_step"] = _pressure(row, aim, correction)
            entry, exit = _slopes(row, equation, k < COST_ROWS)
            here, there = here + pressure * entry, there + pressure * exit
            total += pressure if k < COST_ROWS else 0.0
        equation["cost_step"] = total * equation["give"]
        equation["step"] = carried - stages[i]["length"] * here
        carried = -stages[i]["length"] * there - equation["next"] * equation["pivot"] * equation["step"]
    free_s = by_price_s = 0.0
    for i in range(len(rows) - 1, -1, -1):
        equation = equations[i]
        equation["step"] = (equation["step"] - equation["next"] * equations[i + 1]["step"]) * equation["pivot"]
        free_s += stages[i]["time_slope"] * equation["step"]
        by_price_s += stages[i]["time_slope"] * equation["by_time"]
    length_m = stages[len(rows)]["x"] - stages[0]["x"]
    clock["per_slack"] = 1 / clock["slack"]
    pressure, stiffness = _pressure(clock, aim * length_m, correction), clock["dual"] * clock["per_slack"]
    price = (pressure + IMPATIENCE + stiffness * free_s) / (1 + stiffness * by_price_s)
    clock["dual_step"] = price - IMPATIENCE - clock["dual"]
    clock["slack_step"] = -clock["value"] - clock["slack"] - free_s + price * by_price_s
    for i in range(len(rows) - 1, -1, -1):
        equation = equations[i]
        equation["step"] -= price * equation["by_time"]
        here, there = equation["step"], equations[i + 1]["step"]
        equation["cost_step"] += equation["entry"] * here + equation["exit"] * there
        for k in range(ROWS):
            row = rows[i, k]
            _follow(row, row["entry"] * here + row["exit"] * there - (equation["cost_step"] if k < COST_ROWS else 0.0))


@inner
def _step_shares(stages: np.ndarray, rows: np.ndarray, clock: np.void, equations: np.ndarray) -> tuple[float, float]:
    """The shares of the step that keep slacks and duals positive, and e where its linearisation still holds."""
    primal, dual = _shorten(clock, 1.0, 1.0)
    for i in range(len(rows)):
        if primal * equations[i]["step"] < -0.7 * stages[i]["e"]:
            primal = -0.7 * stages[i]["e"] / equations[i]["step"]
        for k in range(ROWS):
            primal, dual = _shorten(rows[i, k], primal, dual)
    return primal, dual


@inner
def _shorten(row: np.void, primal: float, dual: float) -> tuple[float, float]:
    if primal * row["slack_step"] < -0.995 * row["slack"]:
        primal = -0.995 * row["slack"] / row["slack_step"]
    if dual * row["dual_step"] < -0.995 * row["dual"]:
        dual = -0.995 * row["dual"] / row["dual_step"]
    return primal, dual


@inner
def _gap(stages: np.ndarray, rows: np.ndarray, clock: np.void, primal: float, dual: float) -> float:
    """The mean product of slack and dual after these shares of the step."""
    total = _product(clock, primal, dual)
    for i in range(len(rows)):
        for k in range(ROWS):
            total += stages[i]["length"] * _product(rows[i, k], primal, dual)
    return total / ((ROWS + 1) * (stages[len(rows)]["x"] - stages[0]["x"]))


@inner
def _product(row: np.void, primal: float, dual: float) -> float:
    return (row["slack"] + primal * row["slack_step"]) * (row["dual"] + dual * row["dual_step"])


@inner
def _advance(
    stages: np.ndarray, rows: np.ndarray, clock: np.void, equations: np.ndarray, primal: float, dual: float
) -> None:
    clock["slack"] += primal * clock["slack_step"]
    clock["dual"] += dual * clock["dual_step"]
    for i in range(len(rows)):
        stages[i]["e"] += primal * equations[i]["step"]
        stages[i]["cost"] += primal * equations[i]["cost_step"]
        for k in range(ROWS):
            row = rows[i, k]
            row["slack"] += primal * row["slack_step"]
            row["dual"] += dual * row["dual_step"]
