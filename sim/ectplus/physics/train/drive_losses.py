"""What a drive loses at part load, beyond what its two efficiencies cover."""

import numpy as np

from ectplus.physics.compiled import inner, lean_kernel
from ectplus.physics.train.profile import POINT
from ectplus.physics.train.vehicle import Vehicle


def with_drive_losses(vehicle: Vehicle, profile: np.ndarray) -> np.ndarray:
    """The profile whose traction over its efficiency, and electric braking times its, are those at the pantograph."""
    if not vehicle.drive_loss_w:
        return profile
    points = np.frombuffer(bytearray(profile.tobytes()), POINT)  # since a copy of records goes field by field
    _add(points, vehicle.drive_loss_w, vehicle.traction_efficiency, vehicle.regeneration_efficiency)
    return points


@lean_kernel
def _add(points: np.ndarray, loss_w: float, traction_efficiency: float, regeneration_efficiency: float) -> None:
    add_drive_losses(points, loss_w, traction_efficiency, regeneration_efficiency)


@inner
def add_drive_losses(
    points: np.ndarray, loss_w: float, traction_efficiency: float, regeneration_efficiency: float
) -> None:
    """The same, in place. The loss is never more than the motors' own work, so it fades out towards coasting."""
    pulled_j, braked_j = points[0]["traction_j"], points[0]["electric_j"]
    for i in range(1, len(points)):
        before, point = points[i - 1], points[i]
        pull_j, brake_j = point["traction_j"] - pulled_j, point["electric_j"] - braked_j
        pulled_j, braked_j = point["traction_j"], point["electric_j"]
        loss_j = loss_w * (point["t"] - before["t"])
        point["traction_j"] = before["traction_j"] + pull_j + min(loss_j * traction_efficiency, pull_j)
        point["electric_j"] = before["electric_j"] + max(brake_j - loss_j / max(regeneration_efficiency, 1e-9), 0.0)
