"""From advice, as a table or a controller gives it, to the run that follows it."""

from math import inf

import numpy as np

from ectplus.engine.diagram import FLAT_OUT, Interstation
from ectplus.engine.places import Places
from ectplus.errors import InputError
from ectplus.optimise.driving.least_energy import least_energy
from ectplus.physics.train.correction import node_speeds
from ectplus.physics.train.following import followed, hurried
from ectplus.physics.train.motion import Leg, Plan, StallError, drive
from ectplus.physics.train.profile import BRAKE
from ectplus.physics.train.timing import retimed
from ectplus.railway.advice import Advice, Phase


def profile_of(interstation: Interstation, advice: Advice, duration_s: float) -> np.ndarray:
    """The run as advised. `duration_s` counts only for advice that gives neither a speed nor a place to coast."""
    vehicle, course = interstation.vehicle, interstation.course
    try:
        if advice.phases:
            return followed(vehicle, course, _in_metres(Places(interstation), advice))
        return drive(vehicle, course, _plan_of(interstation, advice, duration_s))
    except StallError as stall:
        km = Places(interstation).km(stall.position_m)
        raise InputError(
            f"{advice.where}: driven so, the train stalls at km {km:.3f}. Advise more speed or more power."
        ) from None


def plan_for(interstation: Interstation, profile: np.ndarray) -> Plan:
    """The plan under which a train drives `profile`, and goes back to it if it is held up."""
    plan = Plan(target_ms=node_speeds(interstation.course, profile))
    interstation.driving(plan, profile)
    return plan


def kept_within(interstation: Interstation, plan: Plan, allowed_s: float) -> Plan:
    """`plan`, with all its speeds raised by one share if it would take longer than `allowed_s`."""
    driving = interstation.driving(plan)
    if driving.duration_s <= allowed_s + 1e-6:
        return plan
    if allowed_s <= interstation.fastest_s:
        return FLAT_OUT
    profile = hurried(interstation.vehicle, interstation.course, driving.profile, allowed_s)
    return FLAT_OUT if profile is None else plan_for(interstation, profile)


def needs_time(advice: Advice) -> bool:
    """Whether it leaves open how fast to go."""
    return not advice.phases and advice.speed_ms is None and advice.coast_km is None


def _in_metres(places: Places, advice: Advice) -> list[Phase]:
    phases: list[Phase] = []
    for number, phase in enumerate(advice.phases, 1):
        last_m, where = phases[-1].place if phases else 0.0, f"{advice.where}: phases: instruction {number}"
        place_m = _metres(places, phase.place, where, last_m) if phase.by_km else phase.place
        if place_m > places.length_m + 1:
            raise InputError(f"{where} is at {place_m:g} m, but the run is {places.length_m:.0f} m long.")
        if place_m < last_m - 1:
            raise InputError(f"{where} lies before the one ahead of it. List them as the train meets them.")
        phases.append(phase._replace(place=max(place_m, last_m) if phases else 0.0, by_km=False))
    return phases


def _metres(places: Places, km: float, where: str, after_m: float = 0.0) -> float:
    place_m = places.metres(km, after_m)
    if place_m is None:
        first, last = places.km(0.0), places.km(places.length_m)
        raise InputError(f"{where}: km {km:g} is not on the run, which goes from km {first:.3f} to {last:.3f}.")
    return place_m


def _plan_of(interstation: Interstation, advice: Advice, duration_s: float) -> Plan:
    """The figures give one pull, one speed, one coast and one braking."""
    vehicle, course, places = interstation.vehicle, interstation.course, Places(interstation)
    plan = Plan(hold_ms=advice.speed_ms or inf, effort=min((advice.traction_w or inf) / vehicle.power_w, 1.0))
    if advice.coast_km is not None:
        plan = plan._replace(coast_m=_metres(places, advice.coast_km, f"{advice.where}: coast_from_km"))
    share = advice.electric_w / vehicle.electric_w if advice.electric_w and vehicle.electric_w else inf
    plans = [plan._replace(brake_ms2=advice.braking_ms2 or inf, electric_share=share)]
    if needs_time(advice):
        if plans[0][:5] == FLAT_OUT[:5]:
            return least_energy(vehicle, course, duration_s)
        return _in_time(interstation, plans[0], duration_s)
    if advice.brake_km is None:
        return plans[0]
    # The rate may be steady or the mean of braking at one power. The place tells which, or gives a rate itself.
    brake_m = _metres(places, advice.brake_km, f"{advice.where}: brake_from_km", min(plan.coast_m, places.length_m))
    unbraked = drive(vehicle, course, plan)
    rate = float(np.interp(brake_m, unbraked["x"], unbraked["v"] ** 2)) / max(2 * (places.length_m - brake_m), 1e-3)
    plans = [plan._replace(brake_ms2=advice.braking_ms2 or max(rate, 0.01))]
    plans += [plan._replace(electric_share=share)] if share < inf else []
    return min(plans, key=lambda each: abs(_last_braking_m(drive(vehicle, course, each)) - brake_m))


def _in_time(interstation: Interstation, plan: Plan, duration_s: float) -> Plan:
    """`plan`, coasting from where that takes `duration_s`. If its powers are too low for that, they give way."""
    vehicle, course = interstation.vehicle, interstation.course
    if drive(vehicle, course, plan)[-1]["t"] > duration_s:
        return least_energy(vehicle, course, duration_s)
    return retimed(vehicle, course, plan._replace(coast_m=interstation.length_m / 2), Leg(), duration_s)


def _last_braking_m(profile: np.ndarray) -> float:
    return float(profile["x"][np.flatnonzero(profile["mode"] != BRAKE)[-1]])
