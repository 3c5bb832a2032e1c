"""A driven run, and how to read it at any moment."""

from typing import NamedTuple

import numpy as np

from ectplus.physics.compiled import inner, kernel

POINT = np.dtype(
    [
        ("t", "f8"),
        ("x", "f8"),
        ("v", "f8"),
        ("traction_j", "f8"),
        ("electric_j", "f8"),
        ("friction_j", "f8"),
        ("mode", "i8"),
    ]
)
"""A profile is an array of points, with constant forces between them. The three kinds of work are at the wheel,
never negative, and summed from the start. `mode` is that of the segment that ends at the point."""

MODES = ("accelerate", "hold", "coast", "brake", "stand")
ACCELERATE, HOLD, COAST, BRAKE, STAND = range(len(MODES))


class Moment(NamedTuple):
    x: float
    v: float
    traction_j: float
    electric_j: float
    friction_j: float


@inner
def merge_changeovers(points: np.ndarray, count: int) -> None:
    """Rename the few segments that are no driving mode of their own.

    Target speeds change mode over a cell or two, whose force then lies between the two modes'. They join the mode
    nearer in force, unless that is coasting. A sliver of a segment joins the one before.
    """
    for i in range(2, count):
        if points[i]["x"] - points[i - 1]["x"] < 0.05:
            points[i]["mode"] = points[i - 1]["mode"]
    first = 1
    for last in range(1, count - 1):
        before, mode, after = points[first - 1]["mode"], points[last]["mode"], points[last + 1]["mode"]
        if mode == after:
            continue
        if first > 1 and mode != COAST and before != after and last - first < (1 if mode == HOLD else 3):
            force = _force_n(points[first - 1], points[last])
            back = force - _force_n(points[first - 2], points[first - 1])
            on = _force_n(points[last], points[last + 1]) - force
            if back * on > 0:
                mode = before if after == COAST or (before != COAST and abs(back) < abs(on)) else after
                for i in range(first, last + 1):
                    points[i]["mode"] = mode
        if mode != after:
            first = last + 1


@inner
def _force_n(before: np.void, after: np.void) -> float:
    work = after["traction_j"] - after["electric_j"] - after["friction_j"]
    return (work - before["traction_j"] + before["electric_j"] + before["friction_j"]) / (after["x"] - before["x"])


@inner
def seek(profile: np.ndarray, t: float, hint: int) -> int:
    """The point that ends the segment holding time `t`, searching on from point `hint`."""
    i = max(hint, 1)
    while i < len(profile) - 1 and profile[i]["t"] < t:
        i += 1
    return min(i, len(profile) - 1)


@inner
def moment(profile: np.ndarray, i: int, t: float) -> Moment:
    """The state at time `t` in the segment that ends at point `i`. Outside the segment its nearer end holds."""
    before, after = profile[max(i - 1, 0)], profile[i]
    if t >= after["t"]:
        return Moment(after["x"], after["v"], after["traction_j"], after["electric_j"], after["friction_j"])
    elapsed = max(t - before["t"], 0.0) / (after["t"] - before["t"]) if t > before["t"] else 0.0
    v = before["v"] + (after["v"] - before["v"]) * elapsed
    covered = elapsed * (before["v"] + v) / (before["v"] + after["v"]) if before["v"] + after["v"] > 0 else elapsed
    return Moment(
        before["x"] + (after["x"] - before["x"]) * covered,
        v,
        before["traction_j"] + (after["traction_j"] - before["traction_j"]) * covered,
        before["electric_j"] + (after["electric_j"] - before["electric_j"]) * covered,
        before["friction_j"] + (after["friction_j"] - before["friction_j"]) * covered,
    )


@kernel
def sample(profile: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The profile's points at rising `times`. Before and after the run the train stands."""
    points = np.empty(len(times), POINT)
    i = int(np.int64(1))
    for k in range(len(times)):
        i = sample_into(profile, times[k], i, points[k])
    return points


@inner
def sample_into(profile: np.ndarray, t: float, hint: int, point: np.void) -> int:
    """Make `point` the one at time `t`, and return what `seek` found."""
    i = seek(profile, t, hint)
    point["x"], point["v"], point["traction_j"], point["electric_j"], point["friction_j"] = moment(profile, i, t)
    point["t"], point["mode"] = t, profile[i]["mode"] if 0 < t <= profile[i]["t"] else STAND
    return i
