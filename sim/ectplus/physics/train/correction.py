"""Keeping to time by raising or lowering all of a run's speeds alike.

That keeps the shape of the advice, and with it when the train draws and returns power.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ectplus.physics.compiled import inner, lean_kernel
from ectplus.physics.train.motion import mean_acceleration
from ectplus.physics.train.vehicle import Vehicle

TOLD_EVERY_S = 10.0
SCALES = (0.7, 3.0)
"""The least and the most by which advised speeds are multiplied."""


class Guidance(NamedTuple):
    """What a driver is guided by, with a speed for each node of the course."""

    advised_ms: np.ndarray
    fastest_ms: np.ndarray
    start_m: float
    start_ms: float
    reaction_s: float


def node_speeds(course: np.ndarray, profile: np.ndarray) -> np.ndarray:
    """The speed of `profile` at each node."""
    return np.sqrt(np.interp(course["x"], profile["x"], profile["v"] ** 2))


@lean_kernel
def corrected(
    vehicle: Vehicle, course: np.ndarray, guidance: Guidance, factor: float, allowed_s: float, speeds_ms: np.ndarray
) -> float:
    """Fill `speeds_ms` with those of a driver who is off by `factor`, and return the time that they take.

    At the start and then at intervals, the driver is told the speeds that would arrive after `allowed_s` if they were
    followed exactly. They do not allow for the driver's error, which nobody knows.
    """
    first = 0
    while first < len(course) - 2 and course[first + 1]["x"] <= guidance.start_m + 1e-9:
        first += 1
    x, v, t, told_s, acts_s, scale, coming = guidance.start_m, guidance.start_ms, 0.0, 0.0, inf, 1.0, 1.0
    for i in range(first, len(course) - 1):
        if t >= told_s and acts_s == inf:
            coming = _scale(course, guidance, i, x, v, allowed_s - t)
            acts_s = t + guidance.reaction_s if i > first else t
            told_s = (t // TOLD_EVERY_S + 1) * TOLD_EVERY_S
        if t >= acts_s:
            scale, acts_s = coming, inf
        length, fastest = course[i + 1]["x"] - x, guidance.fastest_ms[i + 1]
        wanted = factor * min(scale * guidance.advised_ms[i + 1], fastest)
        rate = mean_acceleration(vehicle, 1.0, course[i]["grade"], 0.5 * v**2, length, course[i]["air"])
        # A speed that the train cannot reach stays a target, so that the motion model alone decides what it can.
        speeds_ms[i + 1] = min(max(wanted, sqrt(max(v**2 - 2 * vehicle.braking_ms2 * length, 0.0))), fastest)
        reached = min(speeds_ms[i + 1], sqrt(max(v**2 + 2 * rate * length, 1e-6)))
        x, v, t = course[i + 1]["x"], reached, t + 2 * length / max(v + reached, 1e-6)
    for i in range(first + 1):
        speeds_ms[i] = max(guidance.start_ms, speeds_ms[first + 1]) if guidance.start_m else 0.0
    return t


@inner
def _scale(course: np.ndarray, guidance: Guidance, cell: int, start_m: float, start_ms: float, left_s: float) -> float:
    """What the advised speeds must be multiplied by for the rest of the run to take `left_s`.

    Time is convex in the reciprocal, since ever more cells are flat out, so Newton's steps approach from below.
    """
    scale = SCALES[0]
    for _ in range(5):
        x, v, fixed_s, scaled_s = start_m, start_ms, 0.0, 0.0
        for i in range(cell + 1, len(course)):
            wanted, fastest = scale * guidance.advised_ms[i], guidance.fastest_ms[i]
            time_s = 2 * (course[i]["x"] - x) / max(v + min(wanted, fastest), 1e-6)
            x, v = course[i]["x"], min(wanted, fastest)
            if wanted < fastest:
                scaled_s += time_s
            else:
                fixed_s += time_s
        if fixed_s + scaled_s <= left_s + 1e-3:
            break
        if left_s <= fixed_s:
            return SCALES[1]
        scale = min(scale * scaled_s / (left_s - fixed_s), SCALES[1])
    return scale
