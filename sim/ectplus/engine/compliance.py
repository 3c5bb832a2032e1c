"""Which parts of a piece of advice a run does not bear out.

Speed limits, the train's own limits and the stop hold whatever the advice says, and one figure may contradict another.
Rather than foresee each such case, the run that results is set beside all that the advice asked for.
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from ectplus.engine.places import Places
from ectplus.physics.train.profile import BRAKE, COAST
from ectplus.railway.advice import Advice, Phase
from ectplus.units import KMH

# How near a run must come to a figure. All are assumed, and allow for the rounding in advice.csv.
SPEED_MS = 1.5 * KMH
PLACE_M = 25.0
POWER_SHARE = 0.03
OVER_CAP_S = 0.5
"""The work done beyond a cap and its `POWER_SHARE` may be what the cap gives in this time."""
BRAKING_SHARE = 0.1
BRAKING_S = 1.0
"""Braking may last longer or shorter than its rate implies, by that share and this time."""
COASTING_SHARE = 0.01
"""A coasting train may do this share of the run's traction work."""


def unmet_figures(advice: Advice, places: Places, profile: np.ndarray) -> list[str]:
    """The columns whose figures the run does not bear out."""
    coast_m = None if advice.coast_km is None else places.metres(advice.coast_km, 0.0)
    met = {
        "speed_kmh": advice.speed_ms is None or _holds(profile, advice.speed_ms, inf if coast_m is None else coast_m),
        "traction_kw": _keeps_under(profile, "traction_j", advice.traction_w),
        "electric_brake_kw": _keeps_under(profile, "electric_j", advice.electric_w),
        "coast_from_km": advice.coast_km is None or _begins(profile, COAST, places, advice.coast_km),
        "brake_from_km": advice.brake_km is None or _begins(profile, BRAKE, places, advice.brake_km),
        "braking_ms2": advice.braking_ms2 is None or _stops_at(profile, advice.braking_ms2),
    }
    # Without phases, coasting is meant to last until the train brakes.
    if coast_m is not None and not advice.phases and _pulls(profile, coast_m, inf):
        met["coast_from_km"] = False
    return [column for column, is_met in met.items() if not is_met]


def obeys_phases(phases: Sequence[Phase], profile: np.ndarray) -> bool:
    """Whether the run does what each instruction says before the next one begins. Places are in metres."""
    ends_m = [*(phase.place for phase in phases[1:]), inf]
    if phases[0].place > PLACE_M:
        return False
    return all(_obeys(phase, end_m, profile) for phase, end_m in zip(phases, ends_m, strict=True))


def _keeps_under(profile: np.ndarray, work: str, cap_w: float | None) -> bool:
    """Whether the power at which the `work` is done stays within a cap, if there is one."""
    if cap_w is None:
        return True
    beyond_j = np.diff(profile[work]) - (1 + POWER_SHARE) * cap_w * np.diff(profile["t"])
    return bool(np.maximum(beyond_j, 0.0).sum() <= OVER_CAP_S * cap_w)


def _obeys(phase: Phase, end_m: float, profile: np.ndarray) -> bool:
    if phase.action == "coast":
        return not _pulls(profile, phase.place, end_m)
    part = _part(profile, phase.place, end_m)
    speeds = part["v"]
    if phase.speed_ms < inf and not speeds.min() - SPEED_MS <= phase.speed_ms <= speeds.max() + SPEED_MS:
        return False
    if phase.action != "brake" or speeds[0] - speeds[-1] <= SPEED_MS:
        return True
    if phase.power_w < inf:
        return part[-1]["electric_j"] > part[0]["electric_j"] and _keeps_under(part, "electric_j", phase.power_w)
    # Once its speed is reached, or until the last braking is due, the train does not slow.
    falls_ms = -np.diff(speeds)
    slowing = falls_ms > 1e-6
    return phase.rate_ms2 == inf or _at_rate(falls_ms[slowing].sum(), np.diff(part["t"])[slowing].sum(), phase.rate_ms2)


def _at_rate(fall_ms: float, duration_s: float, rate_ms2: float) -> bool:
    return bool(abs(fall_ms / rate_ms2 - duration_s) <= BRAKING_SHARE * duration_s + BRAKING_S)


def _part(profile: np.ndarray, from_m: float, to_m: float) -> np.ndarray:
    """The points that span the stretch between two places, but for a few centimetres at each end."""
    first = max(int(profile["x"].searchsorted(from_m + 0.05)) - 1, 0)
    last = max(int(profile["x"].searchsorted(to_m - 0.05)), first)
    return profile[first : last + 1]


def _pulls(profile: np.ndarray, from_m: float, to_m: float) -> bool:
    """Whether the train takes power between two places."""
    before_j, after_j = np.interp([from_m, to_m], profile["x"], profile["traction_j"])
    return bool(after_j - before_j > COASTING_SHARE * profile[-1]["traction_j"])


def _holds(profile: np.ndarray, speed_ms: float, until_m: float) -> bool:
    """Whether that is the top speed until a place. A train that coasts downhill may run faster afterwards."""
    last_ms = np.sqrt(np.interp(until_m, profile["x"], profile["v"] ** 2))
    top_ms = profile["v"][profile["x"] <= until_m].max(initial=last_ms)
    return bool(abs(top_ms - speed_ms) <= SPEED_MS)


def _changes(profile: np.ndarray) -> np.ndarray:
    """The points at which a way of driving begins. A point's mode is that of the segment which ends there."""
    return np.append(0, np.flatnonzero(profile["mode"][2:] != profile["mode"][1:-1]) + 1)


def _begins(profile: np.ndarray, mode: int, places: Places, km: float) -> bool:
    changes = _changes(profile)
    starts_m = profile["x"][changes[profile["mode"][changes + 1] == mode]]
    return any(1000 * abs(places.km(start_m) - km) <= PLACE_M for start_m in starts_m)


def _stops_at(profile: np.ndarray, rate_ms2: float) -> bool:
    """Whether the train comes to its stop at that mean rate, from some point at which its driving changes."""
    starts = profile[_changes(profile)]
    return any(_at_rate(start["v"], profile[-1]["t"] - start["t"], rate_ms2) for start in starts if start["v"])
