"""From advice, as a table or a controller gives it, to the run that follows it."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from typing import NamedTuple

import numpy as np

from ectplus.engine.compliance import obeys_phases, unmet_figures
from ectplus.engine.diagram import FLAT_OUT, Interstation
from ectplus.engine.places import Places
from ectplus.errors import InputError
from ectplus.optimise.driving.least_energy import least_energy
from ectplus.physics.train.correction import node_speeds
from ectplus.physics.train.following import followed, hurried
from ectplus.physics.train.motion import Leg, Plan, StallError, drive
from ectplus.physics.train.profile import BRAKE
from ectplus.physics.train.timing import retimed
from ectplus.physics.train.vehicle import Vehicle
from ectplus.railway.advice import Advice, Phase

ROUNDING_W = 1000.0
"""advice.csv gives powers in whole kW."""


class Followed(NamedTuple):
    """What a train makes of a piece of advice."""

    plan: Plan
    caps: Plan
    """The fastest driving that the advice's caps on power allow."""
    unmet: list[str]
    """The columns that the run does not bear out."""


def follow(interstation: Interstation, advice: Advice, duration_s: float) -> Followed:
    """The run as advised. `duration_s` counts only for advice that gives neither a speed nor a place to coast."""
    vehicle = interstation.vehicle
    caps = _caps_of(vehicle, advice)
    with _refusing_a_stall(interstation, advice):
        if advice.phases:
            profile = followed(vehicle, interstation.course, _in_metres(Places(interstation), advice))
        else:
            profile = drive(vehicle, interstation.course, _plan_of(interstation, advice, caps, duration_s))
    return Followed(_plan_for(interstation, profile, caps), caps, unmet_columns(interstation, advice, profile))


def unmet_columns(interstation: Interstation, advice: Advice, profile: np.ndarray) -> list[str]:
    """The columns of `advice` that a run with this profile does not bear out."""
    places = Places(interstation)
    columns = unmet_figures(advice, places, profile)
    if advice.phases and not obeys_phases(_in_metres(places, advice), profile):
        columns.append("phases")
    return columns


def kept_within(interstation: Interstation, plan: Plan, allowed_s: float, caps: Plan = FLAT_OUT) -> Plan:
    """`plan`, with all its speeds raised by one share if it would take longer than `allowed_s`. The `caps` hold."""
    driving = interstation.driving(plan)
    if driving.duration_s <= allowed_s + 1e-6:
        return plan
    fastest_s = interstation.driving(caps).duration_s
    if fastest_s > driving.duration_s + 1e-6:
        return plan
    if allowed_s <= fastest_s:
        return caps
    profile = hurried(interstation.vehicle, interstation.course, driving.profile, allowed_s, caps)
    return caps if profile is None else _plan_for(interstation, profile, caps)


def rest_of_run(interstation: Interstation, advice: Advice, leg: Leg, duration_s: float) -> Plan:
    """How to drive what is left of a run in `duration_s`, or as nearly so as the advice's caps on power allow."""
    vehicle = interstation.vehicle
    caps = _caps_of(vehicle, advice)
    if caps is FLAT_OUT:
        return least_energy(vehicle, interstation.course, duration_s, leg)
    with _refusing_a_stall(interstation, advice):
        first = drive(vehicle, interstation.course, caps, leg)[1]
        if leg.start_ms - first["v"] > 1.01 * vehicle.braking_ms2 * first["t"] + 1e-3:
            # It is already too near the stop for the electric brake alone.
            caps = caps._replace(electric_share=inf)
        return _in_time(interstation, caps, leg, duration_s)


def needs_time(advice: Advice) -> bool:
    """Whether it leaves open how fast to go."""
    return not advice.phases and advice.speed_ms is None and advice.coast_km is None


@contextmanager
def _refusing_a_stall(interstation: Interstation, advice: Advice) -> Iterator[None]:
    try:
        yield
    except StallError as stall:
        km = Places(interstation).km(stall.position_m)
        raise InputError(
            f"{advice.where}: driven so, the train stalls at km {km:.3f}. Advise more speed or more power."
        ) from None


def _caps_of(vehicle: Vehicle, advice: Advice) -> Plan:
    """Flat out within `traction_kw` and `electric_brake_kw`. Beside phases, those figures only describe the run."""
    if advice.phases:
        return FLAT_OUT
    effort = 1.0
    share = inf
    if advice.traction_w is not None:
        effort = min(advice.traction_w / vehicle.power_w, 1.0)
    if advice.electric_w is not None and vehicle.electric_w:
        share = advice.electric_w / vehicle.electric_w
    for column, cap in (("traction_kw", effort), ("electric_brake_kw", share)):
        if cap == 0:
            raise InputError(f"{advice.where}: {column}: a train cannot be driven with 0. Leave it empty for no limit.")
    return FLAT_OUT if effort == 1 and share == inf else Plan(effort=effort, electric_share=share)


def _plan_for(interstation: Interstation, profile: np.ndarray, caps: Plan) -> Plan:
    """The plan under which a train drives `profile`, and goes back to it within its cap if it is held up."""
    plan = Plan(effort=caps.effort, target_ms=node_speeds(interstation.course, profile))
    interstation.driving(plan, profile)
    return plan


def _in_metres(places: Places, advice: Advice) -> list[Phase]:
    phases: list[Phase] = []
    for number, phase in enumerate(advice.phases, 1):
        last_m = phases[-1].place if phases else 0.0
        where = f"{advice.where}: phases: instruction {number}"
        place_m = _metres(places, phase.place, where, last_m) if phase.by_km else phase.place
        if place_m > places.length_m + 1:
            raise InputError(f"{where} is at {place_m:g} m, but the run is {places.length_m:.0f} m long.")
        if place_m < last_m - 1:
            raise InputError(f"{where} lies before the one ahead of it. List them as the train meets them.")
        phases.append(phase._replace(place=max(place_m, last_m), by_km=False))
    return phases


def _metres(places: Places, km: float, where: str, after_m: float = 0.0) -> float:
    place_m = places.metres(km, after_m)
    if place_m is None:
        first = places.km(0.0)
        last = places.km(places.length_m)
        raise InputError(f"{where}: km {km:g} is not on the run, which goes from km {first:.3f} to {last:.3f}.")
    return place_m


def _plan_of(interstation: Interstation, advice: Advice, caps: Plan, duration_s: float) -> Plan:
    """The figures give one pull, one speed, one coast and one braking."""
    plan = caps._replace(hold_ms=advice.speed_ms or inf, brake_ms2=advice.braking_ms2 or inf)
    if needs_time(advice):
        if caps is FLAT_OUT and advice.braking_ms2 is None:
            return least_energy(interstation.vehicle, interstation.course, duration_s)
        return _in_time(interstation, plan, Leg(), duration_s)
    if advice.coast_km is not None:
        plan = plan._replace(coast_m=_metres(Places(interstation), advice.coast_km, f"{advice.where}: coast_from_km"))
    return plan if advice.brake_km is None else _braking_from(interstation, advice, plan, advice.brake_km)


def _braking_from(interstation: Interstation, advice: Advice, plan: Plan, brake_km: float) -> Plan:
    """`plan`, with the last braking that begins nearest to a place.

    An advised rate may be steady, or the mean of braking at one power. The place tells which, or gives a rate itself.
    """
    vehicle = interstation.vehicle
    course = interstation.course
    places = Places(interstation)
    brake_m = _metres(places, brake_km, f"{advice.where}: brake_from_km", min(plan.coast_m, places.length_m))
    unbraked = plan._replace(brake_ms2=inf, electric_share=inf)
    profile = drive(vehicle, course, unbraked)
    rate = float(np.interp(brake_m, profile["x"], profile["v"] ** 2)) / max(2 * (places.length_m - brake_m), 1e-3)
    steady = unbraked._replace(brake_ms2=advice.braking_ms2 or max(rate, 0.01))
    if plan.electric_share == inf:
        return steady
    # At a steady rate friction helps, so that way of braking stands as long as it keeps within the cap.
    braked = drive(vehicle, course, steady)
    cap_w = plan.electric_share * vehicle.electric_w + ROUNDING_W
    if (np.diff(braked["electric_j"]) > cap_w * np.diff(braked["t"])).any():
        steady = steady._replace(electric_share=plan.electric_share)
    at_one_power = plan._replace(brake_ms2=inf)
    return min(steady, at_one_power, key=lambda each: abs(_last_braking_m(drive(vehicle, course, each)) - brake_m))


def _in_time(interstation: Interstation, plan: Plan, leg: Leg, duration_s: float) -> Plan:
    """`plan`, coasting from where that takes `duration_s`. If it is too slow for that, it does not coast."""
    if drive(interstation.vehicle, interstation.course, plan, leg)[-1]["t"] > duration_s:
        return plan
    halfway_m = (leg.start_m + interstation.length_m) / 2
    return retimed(interstation.vehicle, interstation.course, plan._replace(coast_m=halfway_m), leg, duration_s)


def _last_braking_m(profile: np.ndarray) -> float:
    return float(profile["x"][np.flatnonzero(profile["mode"] != BRAKE)[-1]])
