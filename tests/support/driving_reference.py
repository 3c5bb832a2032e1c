"""Least-energy driving by dynamic programming over place and speed. It shares no code with ectplus.

It minimises energy plus a price on time, over all speeds at once, so it has no local optimum to fall into. The run
that it then drives is the best for whatever time it takes, which spares a search for the price.
"""

import json
from typing import NamedTuple

import numpy as np

END_MS = 1.0
"""The speed at both ends, and the lowest."""


class Engine(NamedTuple):
    """A point mass, in SI units."""

    mass: float
    inertia: float
    top: float
    force: float
    power: float
    electric_force: float
    electric_power: float
    friction: float
    deceleration: float
    davis: tuple[float, float, float]
    efficiency: float
    regeneration: float
    acceleration: float = 10.0
    cut_off: float = 0.0

    def resistance(self, v):
        return self.davis[0] + self.davis[1] * v + self.davis[2] * v**2

    def electric(self, v):
        return np.minimum(self.electric_force, self.electric_power / v) * (v >= self.cut_off)

    def rates(self, v, slope):
        """Acceleration under full traction, coasting, the electric brake and both brakes. `v` has a row for each."""
        pull = np.minimum(self.force, self.power / v[0])
        force = np.array([pull, 0 * pull, -self.electric(v[2]), -self.electric(v[3]) - self.friction])
        rates = (force - self.resistance(v) - 9.81 * self.mass * slope) / self.inertia
        return np.clip(rates, -self.deceleration, self.acceleration)


def virm(path):
    """TTOBench's train, in the units that its file uses."""
    value = {key: field.get("value") for key, field in json.loads(path.read_text()).items()}
    return Engine(
        value["mass"],
        value["mass"] * (1 + value["rho"] / 100),
        value["max speed"] / 3.6,
        *(1e3 * value[f"max {use} {kind}"] for use in ("traction", "reg braking") for kind in ("force", "power")),
        1e3 * value["max pn braking force"],
        value["max deceleration"],
        tuple(1e3 * 3.6**n * value[f"rolling resistance r{n}"] for n in range(3)),
        value["efficiency traction"] / 100,
        value["efficiency reg brake"] / 100,
    )


def cut_up(track, first, last, step_m):
    """Places between two stops of a TTOBench track, and the slope with curve drag and the limit of each step."""
    start, end = track["stops"]["values"][first], track["stops"]["values"][last]
    limits = np.array(track["speed limits"]["values"], float)
    slopes = np.array(track["gradients"]["values"], float)
    curves = np.array(track.get("curvatures", {"values": [[0, "inf", "inf"]]})["values"], float)
    near = np.geomspace(0.2, 10 * step_m, 50)
    x = np.concatenate((np.arange(start, end, step_m), start + near, end - near, limits[:, 0], slopes[:, 0], [end]))
    x = np.unique(x[(x >= start) & (x <= end)].round(2))
    middle = (x[1:] + x[:-1]) / 2
    limit, slope, curve = (rows[np.searchsorted(rows[:, 0], middle) - 1] for rows in (limits, slopes, curves))
    curve_end = np.append(curves[:, 0], track["stops"]["values"][-1])[np.searchsorted(curves[:, 0], middle)]
    along = (middle - curve[:, 0]) / (curve_end - curve[:, 0])
    radius = 1 / np.maximum(np.abs((1 - along) / curve[:, 1] + along / curve[:, 2]), 1e-12)
    drag = np.where(radius >= 300, 0.65 / (radius - 55), 0.5 / (radius - 30))
    return np.diff(x), slope[:, 1] / 1000 + drag, limit[:, 1] / 3.6


def _after(engine, v, length, slope):
    """The squared speeds after `length` under each of the four forces, by Heun's method."""
    v = np.array([v] * 4)
    rates = engine.rates(v, slope)
    guess = np.sqrt(np.maximum(v**2 + 2 * length * rates, 0.01))
    return v**2 + length * (rates + engine.rates(guess, slope))


def _moves(engine, v, length, slope, highest):
    """Speed, joules and seconds after one step, under each force, holding speed, and each way half between."""
    full, coast, electric, both = _after(engine, v, length, slope)
    squares = np.array([full, coast, electric, both, np.clip(v**2, both, full), (full + coast) / 2])
    squares = np.concatenate((squares, [(coast + electric) / 2, (electric + both) / 2]))
    after = np.clip(np.sqrt(np.maximum(squares, 0)), END_MS, highest)
    mean = np.sqrt((v**2 + after**2) / 2)
    work = engine.inertia * (after**2 - v**2) / 2 + (engine.resistance(mean) + 9.81 * engine.mass * slope) * length
    regenerated = np.minimum(-work, engine.electric(mean) * length) * engine.regeneration
    joules = np.where(work > 0, work / engine.efficiency, -regenerated)
    return after, joules + 1e12 * (full < END_MS**2), 2 * length / (v + after)


def best_run(engine, track, first, last, price_w_kg, step_m=20.0, speeds=600):
    """Seconds and kWh of the run with the least energy plus `price_w_kg` times inertia times time."""
    lengths, slopes, limits = cut_up(track, first, last, step_m)
    limits, price = np.minimum(limits, engine.top), price_w_kg * engine.inertia
    grids, values = [np.array([END_MS])], [np.zeros(1)]
    for i in reversed(range(len(lengths))):
        braking = np.sqrt(_after(engine, grids[-1][-1], -lengths[i], slopes[i])[3])
        grid = np.linspace(END_MS, min(braking, limits[i], limits[max(i - 1, 0)]), speeds)
        after, joules, seconds = _moves(engine, grid, lengths[i], slopes[i], grids[-1][-1])
        values.append((joules + price * seconds + np.interp(after, grids[-1], values[-1])).min(axis=0))
        grids.append(grid)
    v, total_s, total_j = np.float64(END_MS), 0.0, 0.0
    for length, slope, grid, value in zip(lengths, slopes, grids[-2::-1], values[-2::-1], strict=True):
        after, joules, seconds = _moves(engine, v, length, slope, grid[-1])
        best = np.argmin(joules + price * seconds + np.interp(after, grid, value))
        v, total_s, total_j = after[best], total_s + seconds[best], total_j + joules[best]
    return float(total_s), float(total_j / 3.6e6)
