"""A course in fewer cells, on which many ways of driving can be tried quickly."""

import numpy as np

from ectplus.physics.train.motion import StallError, drive
from ectplus.physics.train.vehicle import Vehicle

LONG_RUN_M = 6000.0
"""Beyond this length the work on a run must not grow with its cells."""
GROWTH = 0.25
"""A cell's length, as a share of the way in which a train could have gained its speed there at 1 m/s²."""
SHORTEST_M, LONGEST_M, LONGEST_SHARE = 8.0, 100.0, 1 / 16
"""Cells stop growing at the larger of the last two: a length, and a share of the run."""


def sketch_of(course: np.ndarray) -> np.ndarray:
    """Some of the course's nodes, with every change of limit. Cells grow away from where the train must be slow.

    A cell has the mean gradient of those that it replaces, so all heights stay.
    """
    x, limit = course["x"].copy(), course["limit"]
    lengths = x[1:] - x[:-1]
    changes = np.flatnonzero(limit[1:] != limit[:-1]) + 1
    slow_m = np.full(len(x), np.inf)
    slow_m[changes] = 0.5 * np.minimum(limit[changes - 1], limit[changes]) ** 2
    slow_m[[0, -1]] = 0.0
    away_m = np.minimum(np.minimum.accumulate(slow_m - x) + x, np.minimum.accumulate((slow_m + x)[::-1])[::-1] - x)
    cell_m = (GROWTH * (away_m[1:] + away_m[:-1]) / 2).clip(SHORTEST_M, max(LONGEST_M, LONGEST_SHARE * (x[-1] - x[0])))
    cells = np.concatenate(([0.0], (lengths / cell_m).cumsum()))
    counted, keep = np.floor(cells * np.ceil(cells[-1]) / cells[-1] + 1e-9), np.ones(len(x), bool)
    keep[2:-2] = counted[2:-2] > counted[1:-3]
    keep[changes] = True
    kept = np.flatnonzero(keep)
    sketch = course.take(kept)
    for name in ("grade", "air"):
        sketch[name][:-1] = np.add.reduceat(course[name][:-1] * lengths, kept[:-1]) / (x[kept[1:]] - x[kept[:-1]])
    return sketch


def drivable_sketch(vehicle: Vehicle, course: np.ndarray) -> tuple[np.ndarray, float]:
    """The sketch, or the course itself if the train would stall on that, and the time flat out on it."""
    try:
        return (sketch := sketch_of(course)), float(drive(vehicle, sketch)[-1]["t"])
    except StallError:
        return course, float(drive(vehicle, course)[-1]["t"])
