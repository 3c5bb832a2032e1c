"""Driven runs cut down to the few straight segments that a chart needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ectplus.physics.train.profile import COAST, POINT
from ectplus.physics.train.vehicle import Vehicle
from ectplus.units import KMH

TRACTION, COASTING, BRAKING, STANDING = range(4)
SPEED_WITHIN_MS = 0.5 * KMH
POWER_WITHIN_SHARE = 0.025
POWER_WITHIN_W = 5000.0
"""Allowed on top of the share."""
BATCH = 1000
"""Runs taken at once, which bounds the memory."""


class Outline(NamedTuple):
    """A value for each segment, over which speed and power change steadily. Whole numbers pack best."""

    run: np.ndarray
    tenths_s: np.ndarray
    end_tenths_kmh: np.ndarray
    start_kw: np.ndarray
    """Electric power of the motors, negative when they regenerate."""
    end_kw: np.ndarray
    phase: np.ndarray


def outline(runs: Sequence[tuple[np.ndarray, Vehicle]]) -> Outline:
    """The outlines of these profiles, one after another."""
    batches = [_batch(runs[first : first + BATCH], first) for first in range(0, len(runs), BATCH)]
    return Outline(*(np.concatenate(column).astype(np.int32) for column in zip(*batches, strict=True)))


def _batch(runs: Sequence[tuple[np.ndarray, Vehicle]], first_run: int) -> Outline:
    points = np.frombuffer(b"".join(profile.tobytes() for profile, _ in runs), POINT)
    run = np.repeat(np.arange(len(runs)), [len(profile) for profile, _ in runs])
    distinct = (np.diff(run, prepend=-1) > 0) | (np.diff(points["t"], prepend=0) > 1e-6)
    points, run = points[distinct], run[distinct]
    first, v = np.diff(run, prepend=-1) > 0, points["v"].copy()
    drawing, giving = np.array([(each.traction_efficiency, each.regeneration_efficiency) for _, each in runs])[run].T

    def gain(column: np.ndarray) -> np.ndarray:
        return np.where(first, 0.0, np.diff(column, prepend=0))

    seconds = np.where(first, 1.0, gain(points["t"]))
    watts = gain(points["traction_j"] / drawing - points["electric_j"] * giving) / seconds
    work_j = gain(points["traction_j"] - points["electric_j"] - points["friction_j"])
    phase = np.select(
        [gain(points["x"]) <= 0, (points["mode"] == COAST) | (work_j == 0), work_j > 0],
        [STANDING, COASTING, TRACTION],
        BRAKING,
    )
    keep = first | np.roll(first, -1) | (phase != np.roll(phase, -1)) | (points["mode"] != np.roll(points["mode"], -1))
    # A start from a signal has one slow step, whose mean power is far from that at its start.
    keep |= (seconds > 2) & (seconds > 2 * np.roll(seconds, -1))
    _refine(keep, np.cumsum(seconds), v, watts)
    kept = np.flatnonzero(keep)
    start, end = (each[~first[kept[1:]]] for each in (kept[:-1], kept[1:]))
    tenths = (10 * points["t"]).round()
    speeds, powers = (10 * v[end] / KMH).round(), (watts / 1000).round()
    return Outline(
        run[end] + first_run, tenths[end] - tenths[start], speeds, powers[start + 1], powers[end], phase[end]
    )


def _refine(keep: np.ndarray, t: np.ndarray, v: np.ndarray, watts: np.ndarray) -> None:
    """Douglas and Peucker's method on all segments at once: keep the worst point of each, until all are near enough."""
    loose, within_w = np.flatnonzero(~keep), POWER_WITHIN_SHARE * np.abs(watts) + POWER_WITHIN_W
    while len(loose):
        kept = np.flatnonzero(keep)
        segment = np.searchsorted(kept, loose)
        a, b = kept[segment - 1], kept[segment]
        along = (t[loose] - t[a]) / (t[b] - t[a])
        speed_error = np.abs(v[a] + along * (v[b] - v[a]) - v[loose]) / SPEED_WITHIN_MS
        # A point's power is that of the step before it, so a segment starts with that of its second point.
        along = (t[loose] - t[a + 1]) / (t[b] - t[a + 1])
        power_error = np.abs(watts[a + 1] + along * (watts[b] - watts[a + 1]) - watts[loose]) / within_w[loose]
        error, starts = np.maximum(speed_error, power_error), np.diff(segment, prepend=-1) > 0
        worst = np.maximum.reduceat(error, np.flatnonzero(starts))[np.cumsum(starts) - 1]
        keep[loose[(error == worst) & (worst > 1)]] = True
        loose = loose[(error < worst) & (worst > 1)]
