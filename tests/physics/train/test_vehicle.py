"""Adhesion, tunnels and mixed formations, against closed forms."""

import numpy as np
import pytest

from ectplus.physics.train.course import course_of
from ectplus.physics.train.drive_losses import with_drive_losses
from ectplus.physics.train.formation import coupled
from ectplus.physics.train.motion import Leg, Plan, drive
from ectplus.physics.train.vehicle import vehicle_of
from ectplus.railway.track import Piece, Track
from support import ideal_train


def driven(vehicle, length_m=2000.0, limit_ms=20.0, air=1.0, plan=Plan(), leg=Leg()):  # noqa: B008
    track = Track.through([(Piece(length_m, 0.0, limit_ms, air_factor=air),)])
    return drive(vehicle, course_of(track, vehicle, 0.0, length_m), plan, leg)


def test_adhesion_limits_traction_and_the_electric_brake_but_not_friction():
    vehicle = vehicle_of(ideal_train(adhesion=0.1, braking_adhesion=0.04, driven_share=0.5), gravity=10.0)
    end = driven(vehicle)[-1]
    # 50 kN take it to 20 m/s in 400 m, and it brakes over 400 m with 20 kN of the 50 kN electric.
    assert end["t"] == pytest.approx(40 + 60 + 40)
    assert (end["electric_j"], end["friction_j"]) == pytest.approx((20e3 * 400, 30e3 * 400))


@pytest.mark.parametrize("air", [1.0, 2.5])
def test_a_tunnel_multiplies_only_the_resistance_of_the_air(air):
    through = Leg(0.0, 20.0, np.inf, 20.0)
    held = driven(vehicle_of(ideal_train(resistance_a_n=1000, resistance_c_ns2_m2=10)), air=air, leg=through)
    assert held[-1]["traction_j"] == pytest.approx((1000 + air * 10 * 20**2) * 2000)
    coasted = driven(vehicle_of(ideal_train(resistance_c_ns2_m2=10)), air=air, plan=Plan(coast_m=0.0), leg=through)
    assert coasted[-1]["v"] == pytest.approx(20 * np.exp(-air * 10 * 2000 / 100e3), rel=1e-4)


def test_each_part_of_a_mixed_train_reaches_its_power_at_its_own_speed():
    weak, strong = (ideal_train(max_power_kw=kw, max_acceleration_ms2=5) for kw in (500, 50_000))
    profile = driven(coupled([vehicle_of(weak), vehicle_of(strong.model_copy(update={"max_speed_kmh": 54}))]))
    # 1 m/s² up to 5 m/s, and then dv/dt = 0.5 + 2.5 / v up to 15 m/s.
    assert profile["v"].max() == pytest.approx(15)
    assert profile["t"][np.argmax(profile["v"] > 15 - 1e-6)] == pytest.approx(5 + 20 - 10 * np.log(2), rel=3e-3)


@pytest.mark.parametrize(("share", "efficiency"), [(1.0, 0.8), (0.25, 1 / 1.475), (0.0, None)])
def test_efficiency_is_the_data_sheets_at_full_power_and_falls_below_it(share, efficiency):
    values = {"max_power_kw": 1000, "resistance_a_n": 50e3 * share, "traction_efficiency": 0.8, "fixed_loss_share": 0.3}
    vehicle = vehicle_of(ideal_train(**values))
    profile = driven(vehicle, leg=Leg(0.0, 20.0, np.inf, 20.0))
    drawn_j = with_drive_losses(vehicle, profile)[-1]["traction_j"] / vehicle.traction_efficiency
    assert drawn_j == pytest.approx(1e8 * share / efficiency if share else 0.0)
