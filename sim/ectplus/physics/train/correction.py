"""Keeping to time by corrections that keep the shape of the advice, and with it when the train draws and returns power.

A correction is one number, the haste, by which the advised speeds are multiplied. A driver who is above them coasts,
and brakes only along the advice's own braking curves.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ectplus.physics.compiled import inner, lean_kernel
from ectplus.physics.train.motion import mean_acceleration
from ectplus.physics.train.vehicle import Vehicle

TOLD_EVERY_S = 10.0
MADE_UP_IN_S = 2 * TOLD_EVERY_S
"""Time that is lost or gained is to be made up within this. Spreading it over the rest of the run would leave most of
it to the end, where a second costs the most. Any sooner, and a driver who reacts slowly would overshoot."""
LEAST_HASTE, MOST_HASTE = 0.7, 2.0
CLOSE_ENOUGH_S = 0.01
BRAKING_MS2 = 0.005
"""Advice brakes where its force slows the train by more than this."""
GENTLEST_MS2 = 0.1


class Guidance(NamedTuple):
    """A run's advice, as speeds at each node of the course."""

    advised_ms: np.ndarray
    ceiling_ms: np.ndarray
    """Above this the driver brakes."""
    fastest_ms: np.ndarray
    start_m: float
    start_ms: float


class Person(NamedTuple):
    factor: float
    """All the speeds that the driver aims for are off by this."""
    reaction_s: float


def node_speeds(course: np.ndarray, profile: np.ndarray) -> np.ndarray:
    """The speed of `profile` at each node."""
    return np.sqrt(np.interp(course["x"], profile["x"], profile["v"] ** 2))


def guidance_of(vehicle: Vehicle, course: np.ndarray, advice: np.ndarray, fastest_ms: np.ndarray) -> Guidance:
    """Each braking curve is carried on backwards at its first rate, so that an early driver can join it sooner."""
    x, speeds = course["x"], node_speeds(course, advice)
    braked_j = np.interp(x, advice["x"], advice["electric_j"] + advice["friction_j"])
    lengths, e = x[1:] - x[:-1], speeds**2 / 2
    brakes = braked_j[1:] - braked_j[:-1] > BRAKING_MS2 * vehicle.inertia_kg * lengths
    brakes[-1] = True
    rates = (e[:-1] - e[1:]) / lengths
    rates[:-1] = np.maximum(rates[:-1], rates[1:])  # The first cell of a braking is only partly braked.
    cells = np.flatnonzero(brakes)
    ahead = cells[np.searchsorted(cells, np.arange(-1, len(x) - 1))]
    curves = e[ahead + 1] + np.maximum(rates[ahead], GENTLEST_MS2) * (x[ahead + 1] - x)
    return Guidance(speeds, np.sqrt(2 * np.maximum(curves, e)), fastest_ms, *advice[0].item()[1:3])


@lean_kernel
def corrected(
    vehicle: Vehicle, course: np.ndarray, guidance: Guidance, driver: Person, allowed_s: float, speeds_ms: np.ndarray
) -> float:
    """Fill `speeds_ms` with the driver's, and return the time that they take.

    At the start the driver is told the haste that arrives after `allowed_s`, and then at intervals the one that gets
    back to that run's times. Neither allows for the driver's error, which nobody knows.
    """
    first = 0
    while first < len(course) - 2 and course[first + 1]["x"] <= guidance.start_m + 1e-9:
        first += 1
    planned = haste = coming = _haste(vehicle, course, guidance, first, allowed_s)
    x, v, due_ms, t, due_s = guidance.start_m, guidance.start_ms, guidance.start_ms, 0.0, 0.0
    told_s, acts_s = TOLD_EVERY_S, inf
    for i in range(first, len(course) - 1):
        if t >= told_s and acts_s == inf:
            coming = max(planned * (1 + (t - due_s) / MADE_UP_IN_S), LEAST_HASTE)
            told_s, acts_s = (t // TOLD_EVERY_S + 1) * TOLD_EVERY_S, t + driver.reaction_s
        if t >= acts_s:
            haste, acts_s = coming, inf
        due_ms, due_s = _cross(vehicle, course, guidance, i, x, due_ms, due_s, planned, 1.0)
        v, t = _cross(vehicle, course, guidance, i, x, v, t, haste, driver.factor)
        x, speeds_ms[i + 1] = course[i + 1]["x"], v
    for i in range(first + 1):
        speeds_ms[i] = max(guidance.start_ms, speeds_ms[first + 1]) if guidance.start_m else 0.0
    return t


@inner
def _cross(
    vehicle: Vehicle,
    course: np.ndarray,
    guidance: Guidance,
    i: int,
    x: float,
    v: float,
    t: float,
    haste: float,
    factor: float,
) -> tuple[float, float]:
    """The speed and time at the end of cell `i`, for a train that is at `x` in it."""
    cell, length, e, fastest = course[i], course[i + 1]["x"] - x, 0.5 * v**2, guidance.fastest_ms[i + 1]
    wanted_e = 0.5 * (factor * min(haste * guidance.advised_ms[i + 1], fastest)) ** 2
    ceiling_e = 0.5 * (factor * min(haste * guidance.ceiling_ms[i + 1], fastest)) ** 2
    next_e = e + length * mean_acceleration(vehicle, 0.0, cell["grade"], e, length, cell["air"])
    if next_e < wanted_e:
        next_e = min(wanted_e, e + length * mean_acceleration(vehicle, 1.0, cell["grade"], e, length, cell["air"]))
    next_e = min(next_e, max(ceiling_e, e - length * vehicle.braking_ms2))
    # A train that cannot keep moving is left to the motion model, which says so.
    next_ms = min(sqrt(2 * max(next_e, 1e-6)), fastest)
    return next_ms, t + 2 * length / max(v + next_ms, 1e-6)


@inner
def _haste(vehicle: Vehicle, course: np.ndarray, guidance: Guidance, first: int, allowed_s: float) -> float:
    """The haste with which an exact driver takes `allowed_s`, by secant steps inside a bracket."""
    low, high, haste, before, before_s = LEAST_HASTE, MOST_HASTE, 1.0, 1.0, 0.0
    for attempt in range(16):
        x, v, t = guidance.start_m, guidance.start_ms, 0.0
        for i in range(first, len(course) - 1):
            v, t = _cross(vehicle, course, guidance, i, x, v, t, haste, 1.0)
            x = course[i + 1]["x"]
        low, high = (haste, high) if t > allowed_s else (low, haste)
        if abs(t - allowed_s) < CLOSE_ENOUGH_S or high - low < 1e-4:
            break
        slope = (t - before_s) / (haste - before) if attempt else -t
        before, before_s = haste, t
        haste += (allowed_s - t) / min(slope, -1e-6)
        haste = haste if low < haste < high else (low + high) / 2
    return haste
