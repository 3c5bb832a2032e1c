"""The way to drive one train over one leg in a given time with the least energy."""

from collections.abc import Iterator
from math import inf

import numpy as np

from ectplus.optimise.driving_floor import floor_j
from ectplus.optimise.driving_problem import SLIVER_M, stages_of, targets
from ectplus.optimise.driving_solver import IMPATIENCE, solve
from ectplus.physics.motion import Leg, Plan, StallError, drive
from ectplus.physics.timing import steady_speed
from ectplus.physics.vehicle import Vehicle

EARLY_S = 0.05
"""A plan that arrives earlier than this is solved again, if time is worth anything."""
AIM_S = 0.003
"""How early the solver aims, since the motion model's time differs a little from its own."""
LONGEST_S = 1e7


def least_energy(
    vehicle: Vehicle,
    course: np.ndarray,
    duration_s: float,
    leg: Leg = Leg(),  # noqa: B008
    regeneration_value: float = 1.0,
) -> Plan:
    """The plan with the least `net_energy_j` that drives `leg` in `duration_s` at most.

    It is flat out if nothing else is in time, and never worse than a steady speed that ends the leg as fast. With a
    huge margin it arrives early rather than crawl, as it does where more time would save nothing.
    """
    try:
        flat_out = drive(vehicle, course, Plan(), leg)
    except StallError:
        return Plan()
    duration_s = min(float(duration_s), LONGEST_S)
    if flat_out[-1]["t"] >= duration_s or len(flat_out) < 2:
        return Plan()
    best, least_j = Plan(), net_energy_j(vehicle, flat_out, regeneration_value)
    credit = _credit(vehicle, regeneration_value)
    for plan, profile in _candidates(vehicle, course, duration_s, leg, credit, flat_out):
        if _time_s(profile) <= duration_s and profile[-1]["v"] >= flat_out[-1]["v"] - 0.01:
            energy_j = net_energy_j(vehicle, profile, regeneration_value)
            if energy_j < least_j:
                best, least_j = plan, energy_j
    return best


def energy_floor(
    vehicle: Vehicle,
    course: np.ndarray,
    duration_s: float,
    leg: Leg = Leg(),  # noqa: B008
    regeneration_value: float = 1.0,
) -> float:
    """A `net_energy_j` that no driving of `leg` in `duration_s` at most can beat, however slow or uneven it is.

    It assumes the vehicle's forces, rates and constant efficiencies, the course's limits, and that the leg ends at the
    speed at which flat out ends it. It holds for a `regeneration_value` from 0 to 1, up to the error of integrating
    over cells, which is under 0.1 J for each kilogram. A time shorter than flat out counts as flat out. It raises
    StallError if flat out stalls.
    """
    flat_out = drive(vehicle, course, Plan(), leg)
    if len(flat_out) < 2 or flat_out[-1]["x"] - flat_out[0]["x"] < SLIVER_M:
        return net_energy_j(vehicle, flat_out, regeneration_value)
    duration_s = max(min(float(duration_s), LONGEST_S), float(flat_out[-1]["t"]))
    return floor_j(vehicle, _credit(vehicle, regeneration_value), course, flat_out, duration_s)


def net_energy_j(vehicle: Vehicle, profile: np.ndarray, regeneration_value: float = 1.0) -> float:
    """What traction draws, less a share `regeneration_value` of what braking regenerates. Auxiliaries are apart."""
    end = profile[-1]
    regenerated_j = end["electric_j"] * vehicle.regeneration_efficiency
    return float(end["traction_j"] / vehicle.traction_efficiency - regeneration_value * regenerated_j)


def _credit(vehicle: Vehicle, regeneration_value: float) -> float:
    """The worth of a joule of electric braking, kept below the cost of one of traction, lest the train pump energy."""
    return float(min(max(regeneration_value * vehicle.regeneration_efficiency, 0), 1 / vehicle.traction_efficiency))


def _candidates(
    vehicle: Vehicle, course: np.ndarray, duration_s: float, leg: Leg, credit: float, flat_out: np.ndarray
) -> Iterator[tuple[Plan, np.ndarray]]:
    """The steady speed, the solver's plans, each corrected by the time that the last really took, then coasting."""
    steady = Plan(hold_ms=steady_speed(vehicle, course, leg, duration_s))
    yield steady, _driven(vehicle, course, steady, leg)
    stages = stages_of(course, flat_out)
    aim_s = duration_s - AIM_S
    for _ in range(4 if len(stages) > 2 else 0):
        time_price = solve(vehicle, credit, stages, aim_s, steady.hold_ms)
        plan = Plan(target_ms=targets(course, stages))
        profile = _driven(vehicle, course, plan, leg)
        yield plan, profile
        late_s = _time_s(profile) - duration_s
        if late_s <= 0 and (late_s > -EARLY_S or time_price < 1.1 * IMPATIENCE):
            return
        aim_s -= late_s + 2 * AIM_S
        if aim_s < flat_out[-1]["t"]:
            break
    # Target speeds round the corners inside cells, so with next to no margin only a coasting point is in time.
    early_m, late_m = float(flat_out[0]["x"]), float(flat_out[-1]["x"])
    while late_m - early_m > 0.01:
        plan = Plan(coast_m=(early_m + late_m) / 2)
        profile = _driven(vehicle, course, plan, leg)
        yield plan, profile
        early_m, late_m = (plan.coast_m, late_m) if _time_s(profile) > duration_s else (early_m, plan.coast_m)


def _driven(vehicle: Vehicle, course: np.ndarray, plan: Plan, leg: Leg) -> np.ndarray:
    """The plan's profile, which is empty if the train stalls."""
    try:
        return drive(vehicle, course, plan, leg)
    except StallError:
        return np.empty(0)


def _time_s(profile: np.ndarray) -> float:
    return float(profile[-1]["t"]) if len(profile) else inf
