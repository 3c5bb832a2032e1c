"""What each driver was told, in figures and in words. `inputs/advice.py` reads both back."""

from itertools import pairwise
from math import inf

import numpy as np

from ectplus.engine.diagram import Driving, Interstation
from ectplus.engine.places import Places
from ectplus.engine.simulation import Day
from ectplus.physics.train.profile import BRAKE, COAST, HOLD
from ectplus.railway.advice import Phase
from ectplus.results.files import Table
from ectplus.results.phases import phases_of
from ectplus.results.runs import names_of
from ectplus.units import KMH, clock

SHORTEST_PHASE_S = 1.5
"""The figures leave out a way of driving that lasts less than this."""
SLOW_MS = 5.0
"""Below this speed a metre is so much time that places get a decimal more."""
MOST_ROUNDING_S = 0.25
"""A speed or a place gets one more decimal if rounding it could move the arrival by more than this."""


def advice_table(day: Day) -> Table:
    """What each driver was told on leaving."""
    places = {interstation: Places(interstation) for interstation in day.diagram.interstations}
    told: dict[Driving, tuple[tuple[float, ...], str]] = {}
    for run, record in zip(day.diagram.runs, day.records, strict=True):
        if record.advice not in told:
            along, profile = places[run.interstation], record.advice.profile
            told[record.advice] = _figures(along, profile), worded(run.interstation, along, profile)
    speed, coast, brake, rate, traction_kw, braking_kw = np.array([told[record.advice][0] for record in day.records]).T
    arrivals_s = [record.departure_s + record.advice.duration_s for record in day.records]
    # A run that stops by friction alone needs no cap on its electric brake, and a cap of 0 could not be read back.
    has_electric_brake = np.array([run.interstation.vehicle.electric_w > 0 for run in day.diagram.runs])
    braking_kw = np.where(has_electric_brake & (braking_kw.round() == 0), np.nan, braking_kw)
    return {
        **names_of(day),
        "departure": [clock(record.departure_s) for record in day.records],
        "arrival": [clock(arrival_s) for arrival_s in arrivals_s],
        "arrival_s": np.round(arrivals_s, 3),
        "speed_kmh": speed.round(1),
        "traction_kw": traction_kw.round(),
        "coast_from_km": coast.round(3),
        "brake_from_km": brake.round(3),
        "braking_ms2": rate.round(2),
        "electric_brake_kw": braking_kw.round(),
        "phases": [told[record.advice][1] for record in day.records],
    }


def _figures(places: Places, profile: np.ndarray) -> tuple[float, ...]:
    """The speed under power, where coasting and the last braking begin, the mean braking rate, and the most power at
    the wheel in traction and in electric braking."""
    modes, t, x, v = (profile[name] for name in ("mode", "t", "x", "v"))
    changes = [0, *(np.flatnonzero(modes[2:] != modes[1:-1]) + 1).tolist(), len(modes) - 1]
    phases: list[tuple[int, int]] = []
    for start, end in pairwise(changes):
        if not phases or (modes[end] != phases[-1][0] and t[end] - t[start] >= SHORTEST_PHASE_S):
            phases.append((modes[end], start))
    coasts = next((start for mode, start in phases if mode == COAST), None)
    (last_mode, last), seconds = phases[-1], np.maximum(t[1:] - t[:-1], 1e-3)
    return (
        v[: (coasts or len(v)) + 1].max() / KMH,
        np.nan if coasts is None else places.km(x[coasts]),
        places.km(x[last]) if last_mode == BRAKE else np.nan,
        v[last] / (t[-1] - t[last]) if last_mode == BRAKE else np.nan,
        *(((work[1:] - work[:-1]) / seconds).max() / 1000 for work in (profile["traction_j"], profile["electric_j"])),
    )


def worded(interstation: Interstation, places: Places, profile: np.ndarray) -> str:
    """All that is needed to drive `profile`, given the train and the line."""
    phases, words = phases_of(interstation.vehicle, profile), []
    t, v, modes = profile["t"], profile["v"], profile["mode"][1:]
    # An error in v²/2 lasts all through the holding and coasting after it, and costs this many seconds for each J/kg.
    sensitivity = float(((t[1:] - t[:-1]) / np.maximum(v[1:], 1.0) ** 2)[(modes == COAST) | (modes == HOLD)].sum())
    starts_ms = np.interp([phase.place for phase in phases], profile["x"], v).tolist()
    for number, (phase, start_ms) in enumerate(zip(phases, starts_ms, strict=True)):
        # So that the speed of the phase before has been reached, a place is rounded onwards.
        onwards = number > 0 and phases[number - 1].action == "accelerate"
        onwards |= number > 0 and phases[number - 1].action == "brake" and phase.action == "coast"
        at_a_rate = phase.rate_ms2 < inf and phase.power_w == inf
        finer = start_ms < SLOW_MS or (at_a_rate and sensitivity * phase.rate_ms2 / 2 > MOST_ROUNDING_S)
        place = _place(places, phase.place, onwards, int(finer and 0 < number < len(phases) - 1))
        delicate = sensitivity * phase.speed_ms * 0.05 * KMH > MOST_ROUNDING_S
        words.append(f"{place}: {_instruction(phase, 1 + delicate)}")
    return "; ".join(words)


def _place(places: Places, place_m: float, onwards: bool, decimals: int) -> str:
    """To so many `decimals` of a metre."""
    place_m += onwards * 0.499 / 10**decimals
    if not places.direction:
        return f"{place_m:.{decimals}f} m"
    return f"km {round(places.km(place_m), 3 + decimals) + 0.0:.{3 + decimals}f}"


def _instruction(phase: Phase, decimals: int) -> str:
    if phase.action == "coast":
        return "coast"
    speed = f"{round(phase.speed_ms / KMH, decimals):g} km/h"
    rate = f"{max(phase.rate_ms2, 0.001):.{3 if phase.rate_ms2 > 0.1 else 4}f}".removesuffix("0")
    power = f"{max(phase.power_w / 1000, 1):.0f} kW"
    if phase.action == "hold":
        return f"hold {speed}" + f" with up to {power}" * (phase.power_w < inf)
    if phase.power_w == inf:
        return f"{phase.action} to {speed} at {rate} m/s²"
    if phase.action == "brake":
        return f"brake to {speed} with {power}"
    return f"accelerate to {speed} with up to {rate} m/s² and {power}"
