"""Changing a run that is under way, and finding when it passes places."""

from math import inf, sqrt

import numpy as np

from ectplus.physics.compiled import inner, lean_kernel
from ectplus.physics.train.motion import Leg
from ectplus.physics.train.profile import POINT, sample_into
from ectplus.physics.train.vehicle import Vehicle, resistance_n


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

    Each segment is redone in its own time, so the train still waits for as long as it did. It is never
    faster or further on than it was.
    """
    head = until(profile, from_s)
    redone = np.empty(len(profile) + 2, POINT)
    redone.resize(_cut(vehicle, course, head, until(profile, to_s), float(served), redone), refcheck=False)
    return redone


@lean_kernel
def _cut(
    vehicle: Vehicle, course: np.ndarray, head: np.ndarray, planned: np.ndarray, served: float, redone: np.ndarray
) -> int:
    """Write `head` into `redone`, and then the rest of `planned` with less traction. Return how many points that is."""
    for i in range(len(head)):
        redone[i] = head[i]
    count = len(head)
    before = head[count - 1]
    for i in range(len(planned)):
        after = planned[i]
        if after["t"] > before["t"] + 1e-9:
            redone[count] = after
            _redo_segment(vehicle, course, before, after, served, redone[count - 1], redone[count])
            before = after
            count += 1
    return count


@inner
def _redo_segment(
    vehicle: Vehicle, course: np.ndarray, before: np.void, after: np.void, served: float, start: np.void, end: np.void
) -> None:
    """Fill in `end`, for a train that is at `start` when it was to drive from `before` to `after`.

    In the segment's time t the speed goes from u to w, by the balance of energy in joules:

        m w² / 2 = m u² / 2 + served × traction - braking - D (u + w) t / 2

    D is the mean force of resistance and gravity in newtons. It depends on w, so the balance is solved twice.
    Friction braking is given up before any speed is. The electric braking has been booked already, so the train keeps
    as much of it as its service rate and its speed allow.
    """
    mass = vehicle.inertia_kg
    seconds = after["t"] - before["t"]
    planned_m = after["x"] - before["x"]
    traction_j = served * (after["traction_j"] - before["traction_j"])
    booked_j = after["electric_j"] - before["electric_j"]
    slowest_ms = start["v"] - vehicle.braking_ms2 * seconds
    at_hand_j = 0.5 * mass * start["v"] ** 2 + traction_j
    speed = after["v"]
    covered_m = planned_m
    drag_n = 0.0
    for _ in range(2):
        drag_n = _mean_drag_n(vehicle, course, start["x"], covered_m, sqrt(0.5 * (start["v"] ** 2 + speed**2)))
        impulse_ns = 0.5 * drag_n * seconds
        left_j = at_hand_j - impulse_ns * start["v"]
        unbraked_ms = _speed_from(left_j, impulse_ns, mass)
        braked_ms = max(_speed_from(left_j - booked_j, impulse_ns, mass), slowest_ms)
        speed = min(unbraked_ms, braked_ms, after["v"])
        covered_m = min(0.5 * (start["v"] + speed) * seconds, planned_m)
        if left_j < 0:
            covered_m = min(at_hand_j / drag_n, covered_m)  # It comes to rest before the segment's time is over.
    braking_j = max(at_hand_j - drag_n * covered_m - 0.5 * mass * speed**2, 0.0)
    electric_j = min(braking_j, booked_j)
    friction_j = min(braking_j - electric_j, after["friction_j"] - before["friction_j"])

    end["v"] = speed
    end["x"] = start["x"] + covered_m
    end["traction_j"] = start["traction_j"] + traction_j
    end["electric_j"] = start["electric_j"] + electric_j
    end["friction_j"] = start["friction_j"] + friction_j


@inner
def _speed_from(energy_j: float, impulse_ns: float, mass_kg: float) -> float:
    """The speed w at which m w² / 2 + impulse × w is that energy, or 0 if there is none."""
    square = impulse_ns**2 + 2 * mass_kg * energy_j
    return max(sqrt(square) - impulse_ns, 0.0) / mass_kg if square > 0 else 0.0


@inner
def _mean_drag_n(vehicle: Vehicle, course: np.ndarray, from_m: float, length_m: float, speed: float) -> float:
    """The mean force of resistance and gravity at `speed`, over a length of the course."""
    work_j = 0.0
    for i in range(len(course) - 1):
        cell = course[i]
        within_m = min(course[i + 1]["x"], from_m + length_m) - max(cell["x"], from_m)
        if within_m > 0:
            work_j += (resistance_n(vehicle, speed, cell["air"]) + vehicle.weight_n * cell["grade"]) * within_m
    return work_j / length_m if length_m > 0 else 0.0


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
