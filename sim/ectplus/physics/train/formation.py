"""Units of several types, coupled into one train."""

from collections.abc import Sequence

import numpy as np

from ectplus.physics.train.vehicle import Vehicle

_SUMMED = (
    *("inertia_kg", "weight_n", "length_m", "force_n", "power_w", "resistance_a", "resistance_b", "resistance_c"),
    *("electric_n", "electric_w", "friction_n", "auxiliary_w", "drive_loss_w"),
)
_LEAST = ("top_ms", "acceleration_ms2", "braking_ms2")
CURVE_STEP_MS = 0.5


def coupled(parts: Sequence[Vehicle]) -> Vehicle:
    """Masses, forces and resistances add up, and the weakest part sets top speed, acceleration and braking.

    The parts share traction and electric braking by their power, which gives the efficiencies.
    """
    if len(parts) == 1:
        return parts[0]
    values = {name: float(sum(getattr(part, name) for part in parts)) for name in _SUMMED}
    values |= {name: min(getattr(part, name) for part in parts) for name in _LEAST}
    values["traction_efficiency"] = values["power_w"] / sum(part.power_w / part.traction_efficiency for part in parts)
    weights = [part.electric_w for part in parts] if values["electric_w"] else None
    for name in ("regeneration_efficiency", "fade_from_ms", "fade_to_ms"):
        values[name] = float(np.average([getattr(part, name) for part in parts], weights=weights))
    # Each part reaches its power at a speed of its own, so only a curve describes their sum.
    corners = ([part.power_w / part.force_n, *part.effort_ms] for part in parts)
    speeds = np.unique(np.concatenate([np.arange(0.0, values["top_ms"] + CURVE_STEP_MS, CURVE_STEP_MS), *corners]))
    return Vehicle(**values, effort_ms=speeds, effort_n=np.sum([_effort_n(part, speeds) for part in parts], axis=0))


def _effort_n(vehicle: Vehicle, speeds: np.ndarray) -> np.ndarray:
    forces = np.minimum(vehicle.force_n, vehicle.power_w / np.maximum(speeds, 1e-9))
    if len(vehicle.effort_ms):
        forces = np.minimum(forces, np.interp(speeds, vehicle.effort_ms, vehicle.effort_n))
    return forces
