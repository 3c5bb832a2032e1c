"""A whole train in SI units, and the forces on it."""

from math import inf
from typing import NamedTuple

import numpy as np

from ectplus.physics.compiled import inner
from ectplus.railway.train import Train
from ectplus.units import GRAVITY, KMH


class Vehicle(NamedTuple):
    """Forces and powers are at the wheel. Every number must be a float, or kernels are compiled again."""

    inertia_kg: float
    weight_n: float
    length_m: float
    top_ms: float
    force_n: float
    power_w: float
    effort_ms: np.ndarray
    effort_n: np.ndarray
    acceleration_ms2: float
    braking_ms2: float
    resistance_a: float
    resistance_b: float
    resistance_c: float
    electric_n: float
    electric_w: float
    friction_n: float
    fade_from_ms: float
    fade_to_ms: float
    traction_efficiency: float
    regeneration_efficiency: float
    auxiliary_w: float
    drive_loss_w: float = 0.0
    """Lost whenever the motors pull or brake. The two efficiencies then cover only the loss that grows with load."""


def vehicle_of(train: Train, gravity: float = GRAVITY) -> Vehicle:
    """Adhesion caps the forces at a share of the weight on driven axles. The drive's loss is a straight line in its
    power (a Willans line), which meets the train's efficiencies at full power."""
    kilo = 1000.0 * train.units
    electric_kn = train.max_force_kn if train.electric_brake_kn is None else train.electric_brake_kn
    driven_n = 1000.0 * train.gross_t * gravity * train.driven_share
    traction, regeneration = train.traction_efficiency, train.regeneration_efficiency
    loss_kw = train.fixed_loss_share * train.max_power_kw * (1 / traction - 1)
    if loss_kw:
        traction = 1 / (1 / traction - loss_kw / train.max_power_kw)
    if loss_kw and regeneration and train.electric_brake_kw:
        regeneration = min(regeneration + loss_kw / train.electric_brake_kw, 1.0)
    grip_n = driven_n * (train.braking_adhesion or train.adhesion or inf)
    return Vehicle(
        inertia_kg=1000.0 * train.gross_t * train.rotating_mass_factor,
        weight_n=1000.0 * train.gross_t * gravity,
        length_m=float(train.units * train.length_m),
        top_ms=train.max_speed_kmh * KMH,
        force_n=min(kilo * train.max_force_kn, driven_n * (train.adhesion or inf)),
        power_w=kilo * train.max_power_kw,
        effort_ms=np.array([point.speed_kmh * KMH for point in train.tractive_effort], dtype=float),
        effort_n=np.array([point.force_kn * kilo for point in train.tractive_effort], dtype=float),
        acceleration_ms2=float(train.max_acceleration_ms2),
        braking_ms2=float(train.braking_ms2),
        resistance_a=float(train.units * train.resistance_a_n),
        resistance_b=float(train.units * train.resistance_b_ns_m),
        resistance_c=float(train.units * train.resistance_c_ns2_m2),
        electric_n=min(kilo * electric_kn, grip_n) if train.electric_brake_kw else 0.0,
        electric_w=kilo * train.electric_brake_kw,
        friction_n=inf if train.friction_brake_kn is None else kilo * train.friction_brake_kn,
        fade_from_ms=train.fade_from_kmh * KMH,
        fade_to_ms=train.fade_to_kmh * KMH,
        traction_efficiency=float(traction),
        regeneration_efficiency=float(regeneration),
        auxiliary_w=kilo * train.auxiliary_kw,
        drive_loss_w=kilo * loss_kw,
    )


@inner
def resistance_n(vehicle: Vehicle, speed: float, air: float = 1.0) -> float:
    """Running resistance on level, straight track: the Davis equation, whose last term a tunnel multiplies by `air`."""
    return vehicle.resistance_a + (vehicle.resistance_b + air * vehicle.resistance_c * speed) * speed


@inner
def tractive_effort_n(vehicle: Vehicle, speed: float) -> float:
    """The least of the starting force, power over speed, and the curve, whose end values hold beyond it."""
    force = vehicle.force_n if vehicle.force_n * speed <= vehicle.power_w else vehicle.power_w / speed
    speeds, forces = vehicle.effort_ms, vehicle.effort_n
    low, high = 0, len(speeds) - 1
    if high < 0:
        return force
    if speed <= speeds[low] or speed >= speeds[high]:
        return min(force, forces[low] if speed <= speeds[low] else forces[high])
    while high - low > 1:
        middle = (low + high) // 2
        if speeds[middle] <= speed:
            low = middle
        else:
            high = middle
    return min(force, forces[low] + (forces[high] - forces[low]) * (speed - speeds[low]) / (speeds[high] - speeds[low]))


@inner
def electric_brake_n(vehicle: Vehicle, speed: float) -> float:
    """The most that the electric brake gives: limited by force and by power, and fading at low speed."""
    if speed < vehicle.fade_to_ms:
        return 0.0
    force = vehicle.electric_n if vehicle.electric_n * speed <= vehicle.electric_w else vehicle.electric_w / speed
    if speed < vehicle.fade_from_ms:
        force *= (speed - vehicle.fade_to_ms) / (vehicle.fade_from_ms - vehicle.fade_to_ms)
    return force
