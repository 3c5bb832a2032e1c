"""The track of one run, cut into the cells over which motion is integrated."""

import numpy as np

from ectplus.physics.train.vehicle import Vehicle
from ectplus.railway.track import Track

COURSE_NODE = np.dtype([("x", "f8"), ("grade", "f8"), ("limit", "f8"), ("air", "f8")])
"""A course is an array of nodes, with `x` from 0. `grade` (slope plus curve drag, as a share of the weight),
`limit` (m/s) and `air` (a tunnel's factor on air resistance) hold for the cell that starts at the node."""

CELL_M_PER_STEP_S = 20.0


def course_of(track: Track, vehicle: Vehicle, from_m: float, to_m: float, step_s: float = 1.0) -> np.ndarray:
    """The course between two places on `track`.

    A lower limit holds from when the head meets it until the tail has left it. All else acts at the head.
    """
    pieces, behind_m = (*track.behind, *track.pieces), sum(piece.length_m for piece in track.behind)
    from_m, to_m = from_m + behind_m, to_m + behind_m
    ends = np.cumsum([piece.length_m for piece in pieces]) - from_m
    starts = np.concatenate(([-from_m], ends[:-1]))
    limits = np.array([piece.limit_ms for piece in pieces])
    rises = ends[:-1][limits[1:] > limits[:-1]] + vehicle.length_m
    x = _nodes(to_m - from_m, np.concatenate((ends, rises)), step_s)
    middles = (x[:-1] + x[1:]) / 2
    course = np.zeros(len(x), COURSE_NODE)
    course["x"] = x
    under = np.minimum(np.searchsorted(ends, np.append(middles, middles[-1])), len(ends) - 1)
    course["grade"] = np.array([piece.slope + piece.curve_drag for piece in pieces])[under]
    course["air"] = np.array([piece.air_factor for piece in pieces])[under]
    course["limit"] = vehicle.top_ms
    firsts, lasts = np.searchsorted(middles, starts), np.searchsorted(middles, ends + vehicle.length_m)
    for first, last, limit in zip(firsts, lasts, limits, strict=True):
        course["limit"][first:last] = np.minimum(course["limit"][first:last], limit)
    course["limit"][-1] = course["limit"][-2]
    return course


def _nodes(length_m: float, changes_m: np.ndarray, step_s: float) -> np.ndarray:
    """Cells shrink towards both ends, where trains are slow, so that each takes about one step at 1 m/s²."""
    cell_m = CELL_M_PER_STEP_S * step_s
    ramp = 0.5 * (step_s * np.arange(1, int(CELL_M_PER_STEP_S / step_s) + 1)) ** 2
    ramp = ramp[ramp < length_m / 2]
    edge_m = ramp[-1] if len(ramp) else 0.0
    middle = np.linspace(edge_m, length_m - edge_m, max(2, int(np.ceil((length_m - 2 * edge_m) / cell_m))) + 1)[1:-1]
    regular = np.concatenate((ramp, middle, length_m - ramp[::-1]))
    inside = changes_m[(changes_m > 1e-3) & (changes_m < length_m - 1e-3)]
    fixed = np.concatenate(([0.0], sorted(set(inside.round(6).tolist())), [length_m]))
    # A regular node gives way to a change of track right beside it, so that no cell is a sliver.
    after = np.searchsorted(fixed, regular)
    gap_m = np.minimum(fixed[after] - regular, regular - fixed[after - 1])
    return np.sort(np.concatenate((fixed, regular[gap_m > 0.25 * np.diff(regular, prepend=0.0)])))
