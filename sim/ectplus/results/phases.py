"""Reading a profile as a few instructions, from which it can be driven again.

Each segment of the profile is given the law that it follows: coasting, a steady speed, the run's full pull, braking at
one power, or one rate. A lone segment in which one law gives way to the next may become the corner between them.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ectplus.physics.train.motion import IDLE_MS2
from ectplus.physics.train.vehicle import Vehicle
from ectplus.railway.advice import Phase

COASTING, STEADY, PULL, OTHER, ONE_POWER, ONE_RATE = range(6)
ALIKE = 0.02
"""Rates or powers that differ by less than this share follow one law."""
ALIKE_MS2 = 0.004
EVEN_E, EVEN_S = 1.0, 0.25
NOTCH_E = 1.5
"""A segment between two laws stays an instruction if it differs from both by this many J/kg, since other trains take
more of a half power for a second than of a whole one for half a second."""
SLIVER_M = 0.05
SHORTEST_HOLD_S = 1.5
"""A speed that has been reached is held in any case, so a shorter hold goes unsaid."""


class _Segments(NamedTuple):
    """`x`, `t` and `e` (v²/2) are at the points, and the rest between them."""

    x: list[float]
    t: list[float]
    e: list[float]
    rates: list[float]
    electric_w: list[float]
    """The power of braking that is electric alone, or else 0."""


@dataclass(slots=True)
class _Piece:
    law: int
    first: int
    end: int
    start_m: float
    start_e: float
    end_m: float
    end_e: float

    @property
    def rate(self) -> float:
        return (self.end_e - self.start_e) / max(self.end_m - self.start_m, 1e-9)

    @property
    def time_s(self) -> float:
        """At a steady rate."""
        return 2 * (self.end_m - self.start_m) / max(sqrt(2 * self.start_e) + sqrt(2 * self.end_e), 1e-9)


def phases_of(vehicle: Vehicle, profile: np.ndarray) -> list[Phase]:
    """The instructions of a run, with places in metres."""
    keep = np.append(True, np.diff(profile["x"]) > SLIVER_M)
    keep[-1] = True
    columns = (profile[name][keep] for name in ("x", "t", "v", "traction_j", "electric_j", "friction_j"))
    x, t, v, *works = columns
    e, lengths = v**2 / 2, np.maximum(x[1:] - x[:-1], 1e-9)
    traction_n, electric_n, friction_n = ((work[1:] - work[:-1]) / lengths for work in works)
    rates, speeds = (e[1:] - e[:-1]) / lengths, np.sqrt(e[1:] + e[:-1])
    pulling, pull = _full_pull(vehicle, traction_n, rates, speeds, v[1:])
    laws = np.where(pulling, PULL, OTHER)
    laws[np.abs(rates) <= IDLE_MS2] = STEADY
    forced_ms2 = (traction_n + electric_n + friction_n) / vehicle.inertia_kg
    laws[forced_ms2 <= np.minimum(np.abs(rates) + 1e-5, IDLE_MS2)] = COASTING
    electric_w = np.where((friction_n < ALIKE * electric_n) & (rates < -0.1), electric_n * speeds, 0.0)
    segments = _Segments(*(each.tolist() for each in (x, t, e, rates, electric_w)))
    pieces = _evened(_with_corners(segments, _pieces(segments, laws, vehicle.electric_w)))
    phases = [_phase(segments, pieces[0], pull)]
    for before, piece in pairwise(pieces):
        brief = segments.t[piece.end] - segments.t[piece.first] < SHORTEST_HOLD_S
        if not (piece.law == STEADY and brief and before.law != COASTING):
            phases.append(_phase(segments, piece, pull))
    return phases


def _full_pull(
    vehicle: Vehicle, forces_n: np.ndarray, rates: np.ndarray, speeds: np.ndarray, end_speeds: np.ndarray
) -> tuple[np.ndarray, tuple[float, float]]:
    """Which segments pull as hard as the run ever does, or as the train can; and that rate and power."""
    powers_w, rate = forces_n * speeds, float(rates.max())
    at_power = powers_w >= (1 - ALIKE) * powers_w.max()
    # A power that is only just reached is greatest at the end of its segment.
    power_w = float((powers_w if at_power.sum() > 1 else forces_n * end_speeds).max())
    most_n = np.interp(speeds, vehicle.effort_ms, vehicle.effort_n) if len(vehicle.effort_n) else inf
    at_force = forces_n >= (1 - ALIKE) * np.minimum(most_n, vehicle.force_n)
    pulling = (at_power | at_force | (rates >= (1 - ALIKE) * rate)) & (forces_n > 0)
    pulling[1:-1] |= pulling[:-2] & pulling[2:] & (forces_n[1:-1] > 0.9 * forces_n[2:])
    return pulling, (rate, min(power_w, vehicle.power_w) or inf)


def _pieces(segments: _Segments, laws: np.ndarray, most_w: float) -> list[_Piece]:
    """The stretches that follow one law. They are sought backwards, so that the last braking is found whole."""
    found = []
    bounds = [0, *(np.flatnonzero(laws[1:] != laws[:-1]) + 1).tolist(), len(laws)]
    for end, first in pairwise(reversed(bounds)):
        while end > first:
            law, start = int(laws[first]), first
            if law == OTHER:
                by_rate = _alike_from(segments.rates, first, end, ALIKE_MS2)
                by_power = _alike_from(segments.electric_w, first, end, 0.0) if segments.electric_w[end - 1] else end
                at_most = by_power == by_rate and segments.electric_w[end - 1] > (1 - ALIKE) * most_w
                law, start = (ONE_POWER, by_power) if by_power < by_rate or at_most else (ONE_RATE, by_rate)
            found.append(
                _Piece(law, start, end, segments.x[start], segments.e[start], segments.x[end], segments.e[end])
            )
            end = start
    return found[::-1]


def _alike_from(values: list[float], first: int, end: int, least: float) -> int:
    """Where the values start that are like the one before `end`."""
    start, last = end - 1, values[end - 1]
    tolerance = max(ALIKE * abs(last), least)
    while start > first and abs(values[start - 1] - last) <= tolerance:
        start -= 1
    return start


def _with_corners(segments: _Segments, pieces: list[_Piece]) -> list[_Piece]:
    """Where a lone segment's rate lies between its neighbours', they share it such that it ends at the same speed."""
    kept = pieces[:1]
    for piece, after in pairwise(pieces[1:]):
        before = kept[-1]
        rate_before, rate, rate_after = (segments.rates[i] for i in (before.end - 1, piece.first, after.first))
        apart_ms2 = min(rate - min(rate_before, rate_after), max(rate_before, rate_after) - rate)
        slight = 0 < apart_ms2 * (piece.end_m - piece.start_m) < NOTCH_E
        if piece.end - piece.first > 1 or piece.law in (COASTING, ONE_POWER) or not slight:
            kept.append(piece)
            continue
        length = piece.end_m - piece.start_m
        before_m = (rate_after * length - (piece.end_e - piece.start_e)) / (rate_after - rate_before)
        before_m = min(max(before_m, 0.0), length)
        before.end_m = after.start_m = piece.start_m + before_m
        before.end_e = after.start_e = max(piece.start_e + rate_before * before_m, 0.0)
    return kept + pieces[1:][-1:]


def _evened(pieces: list[_Piece]) -> list[_Piece]:
    """Successive rates become one where that hardly changes the speed or the time, as in the last few metres."""
    kept = pieces[-1:]
    for piece in pieces[-2::-1]:
        after = kept[-1]
        both = replace(piece, end=after.end, end_m=after.end_m, end_e=after.end_e)
        if piece.law == after.law == ONE_RATE:
            chord_e = both.start_e + both.rate * (piece.end_m - piece.start_m)
            if abs(chord_e - piece.end_e) < EVEN_E and abs(both.time_s - piece.time_s - after.time_s) < EVEN_S:
                kept[-1] = both
                continue
        kept.append(piece)
    return kept[::-1]


def _phase(segments: _Segments, piece: _Piece, pull: tuple[float, float]) -> Phase:
    first, end, start_m, end_ms = piece.first, piece.end, piece.start_m, sqrt(2 * piece.end_e)
    if piece.law == COASTING:
        return Phase(start_m, "coast")
    if piece.law == STEADY:
        return Phase(start_m, "hold", sqrt(segments.e[first] + segments.e[end]))
    if piece.law == PULL:
        # On a climb the speed may fall for all the pull.
        top_e = max(piece.end_e, *segments.e[first:end])
        if top_e <= piece.start_e:
            return Phase(start_m, "hold", sqrt(2 * top_e), inf, pull[1])
        return Phase(start_m, "accelerate", sqrt(2 * top_e), *pull)
    if piece.law == ONE_POWER:
        return Phase(start_m, "brake", end_ms, inf, sum(segments.electric_w[first:end]) / (end - first))
    return Phase(start_m, "accelerate" if piece.rate > 0 else "brake", end_ms, abs(piece.rate))
