"""A rough estimate of the shortest running time, which compiles nothing.

It takes one mean limit and one mean slope for a run, and may be several seconds off. So it serves only to choose the
speed limits that `new` writes, and to judge whether a timetable is plausible. No train is timed by it.
"""

import math

from ectplus.railway.line import Line
from ectplus.railway.train import Train
from ectplus.units import GRAVITY, KMH

_STEPS = 24
_ALLOWANCE = 1.01
"""Covers what a mean limit and a mean slope hide."""


def _acceleration_ms2(train: Train, speed_ms: float, slope: float) -> float:
    force_n = min(train.max_force_kn, train.max_power_kw / speed_ms) * 1000
    if curve := train.tractive_effort:
        lower = next((point for point in reversed(curve) if point.speed_kmh * KMH <= speed_ms), curve[0])
        upper = next((point for point in curve if point.speed_kmh * KMH > speed_ms), curve[-1])
        share = (speed_ms / KMH - lower.speed_kmh) / (upper.speed_kmh - lower.speed_kmh or math.inf)
        force_n = min(force_n, (lower.force_kn + share * (upper.force_kn - lower.force_kn)) * 1000)
    mass_kg = train.gross_t / train.units * 1000
    force_n -= train.resistance_a_n + speed_ms * (train.resistance_b_ns_m + speed_ms * train.resistance_c_ns2_m2)
    net_ms2 = (force_n / mass_kg - GRAVITY * slope) / train.rotating_mass_factor
    return max(0.01, min(net_ms2, train.max_acceleration_ms2))


def shortest_run_s(train: Train, length_m: float, limit_ms: float, slope: float = 0.0) -> float:
    """Accelerate, hold and brake from stop to stop, under one limit and on one slope."""
    braking = train.braking_ms2
    step_ms = min(limit_ms, train.max_speed_kmh * KMH) / _STEPS
    time_s = gone_m = speed_ms = 0.0
    for _ in range(_STEPS):
        rate = _acceleration_ms2(train, speed_ms + step_ms / 2, slope)
        # The speed from which, after accelerating at this rate, braking ends just at the stop.
        peak_ms = math.sqrt(max(0.0, 2 * (length_m - gone_m) + speed_ms**2 / rate) / (1 / rate + 1 / braking))
        next_ms = min(speed_ms + step_ms, peak_ms)
        time_s += (next_ms - speed_ms) / rate
        gone_m += (next_ms**2 - speed_ms**2) / (2 * rate)
        speed_ms = next_ms
        if next_ms == peak_ms:
            break
    return _ALLOWANCE * (time_s + (length_m - gone_m) / speed_ms + speed_ms / (2 * braking))


def fastest_run_s(train: Train, line: Line, start: str, end: str) -> float:
    """The same between two stops of a line, under their mean limit and on their mean slope."""
    pieces = line.track(line.route(start, end)).pieces
    length_m = sum(piece.length_m for piece in pieces)
    limit_ms = length_m / sum(piece.length_m / piece.limit_ms for piece in pieces)
    return shortest_run_s(train, length_m, limit_ms, sum(piece.length_m * piece.slope for piece in pieces) / length_m)
