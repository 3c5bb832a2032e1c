"""A lower bound on the energy of a run, by Lagrangian duality.

Price time at λ >= 0, and kinetic energy at any p(x). Adding p times the equation of motion, which is zero, and
integrating by parts, the cost of every run that takes T at most is at least

    [p e] - λ T + ∫ min over v and u of (cost(u, v) - p u + p (R(v) + gravity) - p' e + λ / v) dx.

The minimum is taken at each place on its own, over all speeds up to flat out and all forces that the train has, so
nothing needs to be convex. The prices need not be right either: good ones only make the bound tight.

The last of the kinetic energy, below the electric brake's cut-off, is lost in stopping. A second bound knows this:
in it the price of that part falls from p to nothing over the first half of the run. The higher of the two is taken.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ectplus.optimise.driving.problem import stages_of
from ectplus.optimise.driving.solver import solve
from ectplus.physics.compiled import inner, threaded_kernel
from ectplus.physics.train.timing import SLOWEST_MS
from ectplus.physics.train.vehicle import Vehicle, electric_brake_n, resistance_n, tractive_effort_n

FORCES = np.dtype([(name, "f8") for name in ("v", "pace", "resistance", "air_drag", "traction", "electric")])
"""What the train can do at one speed, for each kilogram of inertia."""
SPEEDS = 200


class Prices(NamedTuple):
    """The price of time, and of kinetic energy above and below `cut_e`, each with its rise per metre."""

    cut_e: float
    time: float
    worth: float
    rise: float
    slow_worth: float
    slow_rise: float


class Floor(NamedTuple):
    """A bound for one duration. Less `fall_w` for each further second, it holds for every other, but less tightly."""

    energy_j: float
    fall_w: float


def floor_of(
    vehicle: Vehicle, credit: float, course: np.ndarray, flat_out: np.ndarray, duration_s: float, quick: bool = False
) -> Floor:
    """The bound for the leg that `flat_out` covers, with the prices that the solver finds for `duration_s`.

    Prices are tried with and without regard to where the electric brake cuts off, or if `quick` only with it.
    """
    stages = stages_of(course, flat_out)
    stages["e"] = stages["fastest"]
    stages["lowest"] *= 0.1
    speeds = _speeds_to_try(vehicle, flat_out["v"].max())
    margin_s = duration_s - flat_out[-1]["t"]
    mean_ms = (flat_out[-1]["x"] - flat_out[0]["x"]) / duration_s
    floors = []
    cuts_ms = sorted({0.0, vehicle.fade_to_ms if credit * vehicle.electric_n else 0.0})
    for cut_ms in cuts_ms[-1:] if quick else cuts_ms:
        solved = vehicle._replace(fade_from_ms=0.0, fade_to_ms=0.0) if cut_ms else vehicle
        time_price, stages["worth"] = 0.0, credit
        if len(stages) > 2:
            time_price = solve(solved, credit, stages, duration_s, max(1.3 * mean_ms, SLOWEST_MS))
        # Where the train is flat out the bound on its speed holds it, and no extreme price has to.
        flat = stages["e"] > stages["fastest"] - 1e-3
        flat[:-1] &= flat[1:]
        stages["worth"][flat] = stages["worth"][flat].clip(0.0, 1 / vehicle.traction_efficiency)
        bound = _dual_bound(vehicle, credit, stages, time_price, 0.5 * cut_ms**2, flat_out, speeds)
        floors.append(Floor((bound - time_price * margin_s) * vehicle.inertia_kg, time_price * vehicle.inertia_kg))
    return max(floors)


def _speeds_to_try(vehicle: Vehicle, top_ms: float) -> np.ndarray:
    """An even grid, and each speed at which a force has a corner or a jump."""
    corners = [vehicle.fade_to_ms - 1e-9, vehicle.fade_to_ms, vehicle.fade_from_ms, vehicle.power_w / vehicle.force_n]
    corners.append(vehicle.electric_w / vehicle.electric_n if vehicle.electric_n else 0.0)
    grid = np.linspace(0.0, top_ms, SPEEDS + 1)
    speeds = np.unique(np.concatenate((grid, grid[1] * 0.7 ** np.arange(1, 9), corners, vehicle.effort_ms)))
    return speeds[speeds > 0]


@threaded_kernel
def _dual_bound(
    vehicle: Vehicle,
    credit: float,
    stages: np.ndarray,
    time_price: float,
    cut_e: float,
    flat_out: np.ndarray,
    speeds: np.ndarray,
) -> float:
    """The bound in J/kg if T is the time of `flat_out`. Each further second lowers it by `time_price`.

    p is the stages' `worth` at the middle of each cell, and linear between. Time is counted as the excess over flat
    out, which is finite at a standstill.
    """
    table = np.empty(len(speeds) + 1, FORCES)
    for k in range(len(speeds)):
        _tabulate(vehicle, speeds[k], table[k])
    top, last = table[len(speeds)], len(stages) - 2
    total = stages[last]["worth"] * max(stages[last + 1]["fastest"] - cut_e, 0.0)
    total -= stages[0]["worth"] * stages[0]["fastest"]
    halfway = stages[(last + 2) // 2]["x"]
    fall = 1 / (halfway - stages[0]["x"])
    point = 1
    for half in range(2 * last + 2):
        stage = stages[half // 2]
        other = stages[min(max(half // 2 + 2 * (half % 2) - 1, 0), last)]
        middle = stage["x"] + 0.5 * stage["length"]
        apart = other["x"] + 0.5 * other["length"] - middle
        rise = (other["worth"] - stage["worth"]) / apart if apart else 0.0
        gravity = stage["grade"] * vehicle.weight_n / vehicle.inertia_kg
        for side in (-1.0, 1.0):
            # Two-point Gauss quadrature on each half of a cell.
            x = middle + 0.25 * stage["length"] * (2 * (half % 2) - 1 + side / sqrt(3))
            while point < len(flat_out) - 1 and flat_out[point]["x"] < x:
                point += 1
            before, after = flat_out[point - 1], flat_out[point]
            share = (x - before["x"]) / (after["x"] - before["x"])
            _tabulate(vehicle, sqrt(before["v"] ** 2 + share * (after["v"] ** 2 - before["v"] ** 2)), top)
            # A train that starts too fast brakes as hard as flat out does.
            braking = 0.5 * (before["v"] ** 2 - after["v"] ** 2) / (after["x"] - before["x"])
            worth = stage["worth"] + rise * (x - middle)
            kept = max(halfway - x, 0.0) * fall
            prices = Prices(cut_e, time_price, worth, rise, worth * kept, rise * kept - worth * fall if kept else 0.0)
            least = _least(vehicle, credit, table, gravity, stage["air"], braking, prices)
            total += 0.25 * stage["length"] * (least - time_price * top["pace"])
    return total


@inner
def _tabulate(vehicle: Vehicle, speed: float, forces: np.void) -> None:
    forces["v"], forces["pace"] = speed, 1 / speed
    forces["resistance"] = resistance_n(vehicle, speed) / vehicle.inertia_kg
    forces["air_drag"] = vehicle.resistance_c * speed**2 / vehicle.inertia_kg
    forces["traction"] = tractive_effort_n(vehicle, speed) / vehicle.inertia_kg
    forces["electric"] = electric_brake_n(vehicle, speed) / vehicle.inertia_kg


@inner
def _least(
    vehicle: Vehicle, credit: float, table: np.ndarray, gravity: float, air: float, braking: float, prices: Prices
) -> float:
    """The least of the integrand over the speeds up to the table's last. The cost is convex in the force."""
    price, friction = 1 / vehicle.traction_efficiency, vehicle.friction_n / vehicle.inertia_kg
    top, least = table[len(table) - 1], inf
    for k in range(len(table)):
        forces = table[k] if table[k]["v"] < top["v"] else top
        e, cut = 0.5 * forces["v"] ** 2, prices.cut_e
        worth = prices.worth if e >= cut else prices.slow_worth
        gain = prices.rise * max(e - cut, 0.0) + prices.slow_rise * min(e, cut)
        drag = forces["resistance"] + (air - 1) * forces["air_drag"] + gravity
        highest = max(min(forces["traction"], vehicle.acceleration_ms2 + drag), 0.0)
        lowest = min(max(drag - vehicle.braking_ms2, -forces["electric"] - friction), drag - braking, highest)
        force = highest if worth > price else 0.0 if worth > credit else -forces["electric"] if worth > 0 else lowest
        force = max(force, lowest)
        cost = max(price * force, credit * max(force, -forces["electric"]))
        least = min(least, cost + worth * (drag - force) - gain + prices.time * forces["pace"])
        if forces["v"] == top["v"]:
            break
    return least
