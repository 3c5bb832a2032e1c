"""Changing a run that is under way, and finding when it passes places."""

from math import inf, sqrt

import numpy as np

from ectplus.physics.compiled import lean_kernel
from ectplus.physics.train.motion import Leg
from ectplus.physics.train.profile import POINT, sample_into
from ectplus.physics.train.vehicle import Vehicle


def until(profile: np.ndarray, t: float) -> np.ndarray:
    """The profile up to time `t`, standing on at its end if need be."""
    head = np.empty(len(profile) + 1, POINT)
    head.resize(_until(profile, float(t), head), refcheck=False)
    return head


@lean_kernel
def _until(profile: np.ndarray, t: float, head: np.ndarray) -> int:
    kept = 0
    while kept < len(profile) and profile[kept]["t"] < t - 1e-9:
        head[kept] = profile[kept]
        kept += 1
    sample_into(profile, max(t, 0.0), kept, head[kept])
    return kept + 1


def onward(head: np.ndarray, end_m: float = inf) -> Leg:
    """The leg from where `head` ends."""
    start_m, start_ms = head.item(-1)[1:3]
    return Leg(start_m, start_ms, end_m, 0.0)


def joined(head: np.ndarray, tail: np.ndarray) -> np.ndarray:
    """One profile from two, the second of which starts where the first ends."""
    whole = np.empty(len(head) + len(tail) - 1, POINT)
    _join(head, tail, whole)
    return whole


@lean_kernel
def _join(head: np.ndarray, tail: np.ndarray, whole: np.ndarray) -> None:
    end = head[len(head) - 1]
    for i in range(len(head)):
        whole[i] = head[i]
    for i in range(1, len(tail)):
        whole[len(head) + i - 1] = tail[i]
        point = whole[len(head) + i - 1]
        point["t"] += end["t"]
        point["traction_j"] += end["traction_j"]
        point["electric_j"] += end["electric_j"]
        point["friction_j"] += end["friction_j"]


def with_traction_cut(
    vehicle: Vehicle, course: np.ndarray, profile: np.ndarray, from_s: float, to_s: float, served: float
) -> np.ndarray:
    """The profile up to `to_s`, had the train got only the share `served` of its traction since `from_s`.

    The missing work comes out of any friction braking in that time, and then out of its kinetic energy, less
    what the shorter distance saves.
    """
    head = until(profile, from_s)
    head.resize(len(head) + 1, refcheck=False)
    head[-1] = until(profile, to_s)[-1]
    start, end = head[-2], head[-1]
    cut_j, speed, mass = (1 - served) * (end["traction_j"] - start["traction_j"]), end["v"], vehicle.inertia_kg
    spared_j = min(cut_j, end["friction_j"] - start["friction_j"])
    missing_j = cut_j - spared_j
    grade = course["grade"][np.searchsorted(course["x"], start["x"], side="right") - 1]
    # Resistance is spared both over the distance lost and by the lower speed: this is the slope of its power.
    drag_n = vehicle.resistance_a + (2 * vehicle.resistance_b + 3 * vehicle.resistance_c * start["v"]) * start["v"]
    drag_n += vehicle.weight_n * grade
    half_s = (end["t"] - start["t"]) / 2
    momentum = mass * speed + drag_n * half_s
    slower = min((momentum - sqrt(max(momentum**2 - 2 * mass * missing_j, 0.0))) / mass, speed)
    if end["electric_j"] > start["electric_j"]:
        # A train that goes on to brake in this step would then have braked less, not ended up slower than it can.
        slower = min(slower, max(speed - start["v"] + 2 * half_s * vehicle.braking_ms2, 0.0))
    shorter_m = slower * half_s
    if missing_j >= 0.5 * mass * speed**2 + drag_n * speed * half_s and drag_n > 0:
        slower, shorter_m = speed, (missing_j - 0.5 * mass * speed**2) / drag_n
    end["v"], end["x"] = speed - max(slower, 0.0), max(end["x"] - max(shorter_m, 0.0), start["x"])
    end["traction_j"] -= cut_j
    end["friction_j"] -= spared_j
    return head


@lean_kernel
def passing_s(profile: np.ndarray, place_m: float, braking_ms2: float) -> float:
    """When the train last could stop at `place_m`; with infinite braking, when it gets there. Infinite if never."""
    last = profile[0]["x"] + 0.5 * profile[0]["v"] ** 2 / braking_ms2
    if last >= place_m:
        return 0.0
    for i in range(1, len(profile)):
        before, after = profile[i - 1], profile[i]
        stops_m = after["x"] + 0.5 * after["v"] ** 2 / braking_ms2
        if stops_m >= place_m:
            share = (place_m - last) / (stops_m - last)
            speed = sqrt(before["v"] ** 2 + share * (after["v"] ** 2 - before["v"] ** 2))
            if before["v"] + speed > 0:
                share *= (before["v"] + after["v"]) / (before["v"] + speed)
            return before["t"] + share * (after["t"] - before["t"])
        last = stops_m
    return inf
