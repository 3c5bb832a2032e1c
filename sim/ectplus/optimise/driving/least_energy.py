"""The way to drive one train over one leg in a given time with the least energy."""

from collections.abc import Iterator
from contextlib import suppress
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ectplus.optimise.driving.floor import floor_of
from ectplus.optimise.driving.problem import SLIVER_M, stages_of, targets
from ectplus.optimise.driving.sketch import LONG_RUN_M, sketch_of
from ectplus.optimise.driving.solver import IMPATIENCE, solve
from ectplus.physics.train.drive_losses import with_drive_losses
from ectplus.physics.train.motion import Leg, Plan, StallError, drive
from ectplus.physics.train.timing import SLOWEST_MS, steady_speed
from ectplus.physics.train.vehicle import Vehicle

EARLY_S = 0.05
"""A plan that arrives earlier than this is solved again, if time is worth anything."""
ROUGH_EARLY_S = 0.5
AIM_S = 0.003
"""How early the solver aims, since the motion model's time differs a little from its own."""
LONGEST_S = 1e7

Candidate = tuple[Plan, np.ndarray]
"""A plan and its profile, which is empty if the train cannot drive it."""


def least_energy(
    vehicle: Vehicle,
    course: np.ndarray,
    duration_s: float,
    leg: Leg = Leg(),  # noqa: B008
    regeneration_value: float = 1.0,
) -> Plan:
    """The plan with the least `net_energy_j` that drives `leg` in `duration_s` at most.

    It is flat out if nothing else is in time, and never worse than a steady speed that ends the leg as fast. With a
    huge margin it arrives early rather than crawl. For a train under way with far to go, it is only close to the best.
    """
    if leg.start_m and min(leg.end_m, course[-1]["x"]) - leg.start_m > LONG_RUN_M:
        # Behind a slower train, a run is planned anew at every signal.
        sketch = sketch_of(course[max(int(course["x"].searchsorted(leg.start_m, side="right")) - 1, 0) :])
        if plan := roughly(vehicle, course, duration_s, leg, regeneration_value, sketch):
            return plan
    return _exactly(vehicle, course, duration_s, leg, regeneration_value)


def roughly(
    vehicle: Vehicle, course: np.ndarray, duration_s: float, leg: Leg, value: float, sketch: np.ndarray
) -> Plan | None:
    """The best speeds on a sketch, scaled so that they take the time on the course itself, if that can be done."""
    with suppress(StallError):
        plan = _exactly(vehicle, sketch, duration_s, leg, value)
        profile = drive(vehicle, sketch, plan, leg)
        if profile[-1]["t"] > duration_s + ROUGH_EARLY_S:
            return plan if leg.start_m else None
        speeds_ms, factor = np.sqrt(np.interp(course["x"], profile["x"], profile["v"] ** 2)), 1.0
        speeds_ms[course["x"] <= leg.start_m] = vehicle.top_ms
        for _ in range(4):
            plan, driven = _Search(vehicle, course, duration_s, leg).driven(Plan(target_ms=factor * speeds_ms))
            if not len(driven):
                break
            if duration_s - ROUGH_EARLY_S <= driven[-1]["t"] <= duration_s:
                return plan
            factor *= driven[-1]["t"] / (duration_s - ROUGH_EARLY_S / 2)
    return None


def _exactly(vehicle: Vehicle, course: np.ndarray, duration_s: float, leg: Leg, regeneration_value: float) -> Plan:
    try:
        flat_out = drive(vehicle, course, Plan(), leg)
    except StallError:
        return Plan()
    duration_s = min(float(duration_s), LONGEST_S)
    if flat_out[-1]["t"] >= duration_s or len(flat_out) < 2:
        return Plan()

    def merit(candidate: Candidate) -> float:
        """Of two plans with the same energy, the one nearer to the time is better."""
        _, profile = candidate
        if _time_s(profile) > duration_s or profile[-1]["v"] < flat_out[-1]["v"] - 0.01:
            return inf
        early_j = 1e-4 * vehicle.inertia_kg * (duration_s - _time_s(profile))
        return net_energy_j(vehicle, with_drive_losses(vehicle, profile), regeneration_value) + early_j

    found = _Search(vehicle, course, duration_s, leg).candidates(_credit(vehicle, regeneration_value), flat_out)
    return min(found, key=merit)[0]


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
    return float(energy_floors(vehicle, course, np.array([duration_s]), leg, regeneration_value)[0])


def energy_floors(
    vehicle: Vehicle,
    course: np.ndarray,
    durations_s: np.ndarray,
    leg: Leg = Leg(),  # noqa: B008
    regeneration_value: float = 1.0,
    spread: float = 0.0,
) -> np.ndarray:
    """The `energy_floor` of each duration. Those whose margins over flat out differ by no more than the share `spread`
    are bounded with the prices found for their median, which spares solves and is a little less tight."""
    flat_out = drive(vehicle, course, Plan(), leg)
    if len(flat_out) < 2 or flat_out[-1]["x"] - flat_out[0]["x"] < SLIVER_M:
        return np.full(len(durations_s), net_energy_j(vehicle, flat_out, regeneration_value))
    fastest_s, credit = float(flat_out[-1]["t"]), _credit(vehicle, regeneration_value)
    durations_s = np.maximum(np.minimum(durations_s, LONGEST_S), fastest_s)
    floors_j, left_s = np.full(len(durations_s), -inf), np.sort(durations_s)
    while len(left_s):
        alike = int(left_s.searchsorted(left_s[0] + spread * (left_s[0] - fastest_s + 3.0), side="right"))
        solved_s, left_s = float(left_s[alike // 2]), left_s[alike:]
        floor = floor_of(vehicle, credit, course, flat_out, solved_s, quick=spread > 0)
        served = slice(None) if spread else durations_s == solved_s
        floors_j[served] = np.maximum(floors_j, floor.energy_j - floor.fall_w * (durations_s - solved_s))[served]
    return floors_j


def net_energy_j(vehicle: Vehicle, profile: np.ndarray, regeneration_value: float = 1.0) -> float:
    """What traction draws, less a share `regeneration_value` of what braking regenerates. Auxiliaries are apart."""
    end = profile[-1]
    regenerated_j = end["electric_j"] * vehicle.regeneration_efficiency
    return float(end["traction_j"] / vehicle.traction_efficiency - regeneration_value * regenerated_j)


def _credit(vehicle: Vehicle, regeneration_value: float) -> float:
    """The worth of a joule of electric braking, kept below the cost of one of traction, lest the train pump energy."""
    return float(min(max(regeneration_value * vehicle.regeneration_efficiency, 0), 1 / vehicle.traction_efficiency))


class _Search(NamedTuple):
    vehicle: Vehicle
    course: np.ndarray
    duration_s: float
    leg: Leg

    def candidates(self, credit: float, flat_out: np.ndarray) -> Iterator[Candidate]:
        """Simple plans, and the solver's, each corrected by the time that the one before really took."""
        yield Plan(), flat_out
        steady_ms = steady_speed(self.vehicle, self.course, self.leg, self.duration_s)
        yield self.driven(Plan(hold_ms=steady_ms))
        stages = stages_of(self.course, flat_out)
        aim_s = self.duration_s - AIM_S
        for _ in range(4 if len(stages) > 2 else 0):
            time_price = solve(self.vehicle, credit, stages, aim_s, steady_ms)
            plan, profile = self.driven(Plan(target_ms=targets(self.course, stages)))
            yield plan, profile
            late_s = _time_s(profile) - self.duration_s
            if -EARLY_S < late_s <= 0:
                return
            if late_s < 0 and time_price < 1.1 * IMPATIENCE:
                # More time saves nothing, as on a descent without regeneration. The brakes may use it up for free.
                yield self._slowest(plan, "hold_ms", SLOWEST_MS, self.vehicle.top_ms)
                yield self._slowest(plan, "brake_ms2", 0.02, self.vehicle.braking_ms2)
                return
            aim_s -= late_s + 2 * AIM_S
            if aim_s < flat_out[-1]["t"]:
                break
        # Target speeds round the corners inside cells, so with next to no margin only a coasting point is in time.
        yield self._slowest(Plan(), "coast_m", float(flat_out[0]["x"]), float(flat_out[-1]["x"]))

    def _slowest(self, plan: Plan, field: str, low: float, high: float) -> Candidate:
        """The plan with the lowest value of `field` that is in time, by bisection."""

        def trial(value: Any) -> Candidate:
            return self.driven(plan._replace(**{field: value}))

        for _ in range(20):
            middle = (low + high) / 2
            low, high = (middle, high) if _time_s(trial(middle)[1]) > self.duration_s else (low, middle)
        return trial(high)

    def driven(self, plan: Plan) -> Candidate:
        try:
            profile = drive(self.vehicle, self.course, plan, self.leg)
        except StallError:
            return plan, np.empty(0)
        # A train that starts above a gentle braking curve would drop onto it harder than its brakes allow.
        first = profile[1]
        jolts = self.leg.start_ms - first["v"] > 1.01 * self.vehicle.braking_ms2 * first["t"] + 1e-3
        return plan, np.empty(0) if jolts and first["electric_j"] + first["friction_j"] else profile


def _time_s(profile: np.ndarray) -> float:
    return float(profile[-1]["t"]) if len(profile) else inf
