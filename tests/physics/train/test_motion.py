"""Motion against closed forms."""

from math import atanh, log, sqrt

import numpy as np
import pytest

from ectplus.physics.train.course import course_of
from ectplus.physics.train.motion import Leg, Plan, StallError, drive
from ectplus.physics.train.profile import COAST, sample
from ectplus.physics.train.timing import steady_speed
from ectplus.physics.train.vehicle import vehicle_of
from ectplus.railway.track import Piece, Track
from ectplus.units import GRAVITY
from support import ideal_train

LEVEL = [Piece(2000, 0, 20)]


def setting(pieces=LEVEL, step_s=1.0, **changes):
    vehicle = vehicle_of(ideal_train(**changes))
    track = Track.through([tuple(pieces)])
    return vehicle, course_of(track, vehicle, 0.0, track.stops_m[-1], step_s)


def test_constant_forces_give_the_trapezoid():
    end = drive(*setting())[-1]
    assert end["t"] == pytest.approx(20 + 40 + (2000 - 200 - 400) / 20)
    assert end["traction_j"] == pytest.approx(0.5 * 1e5 * 20**2)
    assert end["electric_j"] == pytest.approx(0.5 * 1e5 * 20**2)
    assert (end["x"], end["v"]) == (2000, 0)


def test_a_short_run_is_a_triangle():
    assert drive(*setting([Piece(300, 0, 50)]))[-1]["t"] == pytest.approx(3 * sqrt(200))


def test_constant_power_above_the_base_speed():
    # 10 s and 50 m to 10 m/s; then t = m (v² - v0²) / 2P over x = m (v³ - v0³) / 3P.
    expected = 10 + 15 + 40 + (2000 - 50 - 700 / 3 - 400) / 20
    assert drive(*setting(max_power_kw=1000))[-1]["t"] == pytest.approx(expected, rel=1e-4)


def test_quadratic_drag_follows_the_hyperbolic_tangent():
    terminal = sqrt(1e5 / 100)
    time_s, distance_m = terminal * atanh(20 / terminal), -500 * log(1 - 400 / terminal**2)
    end = drive(*setting(resistance_c_ns2_m2=100))[-1]
    assert end["t"] == pytest.approx(time_s + 40 + (1600 - distance_m) / 20, rel=1e-4)
    assert end["traction_j"] == pytest.approx(1e5 * distance_m + 100 * 400 * (1600 - distance_m), rel=1e-4)


def test_rotating_mass_slows_the_start_and_stores_energy():
    end = drive(*setting(rotating_mass_factor=1.25))[-1]
    assert end["t"] == pytest.approx(25 + 40 + (2000 - 250 - 400) / 20)
    assert end["traction_j"] == pytest.approx(0.5 * 1.25e5 * 400)


def test_coupled_units_run_alike_on_twice_the_energy():
    one, two = (drive(*setting(units=n, max_power_kw=900, resistance_a_n=2000))[-1] for n in (1, 2))
    assert two["t"] == pytest.approx(one["t"])
    assert two["traction_j"] == pytest.approx(2 * one["traction_j"])


def test_a_limit_holds_until_the_tail_has_left_it():
    profile = drive(*setting([Piece(1000, 0, 20), Piece(200, 0, 10), Piece(1500, 0, 20)], length_m=150))
    slow = profile["x"][np.isclose(profile["v"], 10) & (profile["x"] > 500) & (profile["x"] < 2000)]
    assert (slow.min(), slow.max()) == pytest.approx((1000, 1350))


def test_electric_braking_is_capped_by_power_and_stops_at_the_fade():
    end = drive(*setting(electric_brake_kw=500, fade_from_kmh=18, fade_to_kmh=18))[-1]
    # 500 kW for the 20 s from 20 to 10 m/s, then all of the kinetic energy down to 5 m/s.
    assert end["electric_j"] == pytest.approx(5e5 * 20 + 0.5e5 * (100 - 25), rel=1e-3)
    assert end["electric_j"] + end["friction_j"] == pytest.approx(0.5e5 * 400)


def test_electric_only_braking_uses_no_friction():
    end = drive(*setting(electric_brake_kw=500), Plan(electric_share=1.0))[-1]
    assert end["friction_j"] < 1e-3 * end["electric_j"]
    assert end["t"] == pytest.approx(20 + 30 + 20 + (2000 - 200 - 1400 / 3 - 100) / 20, rel=1e-3)


def test_a_plan_can_cap_the_power_of_traction_and_of_braking():
    capped = drive(*setting(max_power_kw=2000, electric_brake_kw=2000), Plan(effort=0.5, electric_share=0.25))[-1]
    # Pulling with 1,000 kW from 10 to 20 m/s, and braking with 500 kW from 20 to 10 m/s.
    assert capped["t"] == pytest.approx(10 + 15 + 30 + 20 + (2000 - 50 - 700 / 3 - 1400 / 3 - 100) / 20, rel=1e-3)


def test_speed_is_held_downhill_and_a_round_trip_gains_nothing():
    down, up = (drive(*setting([Piece(2000, slope, 20)])) for slope in (-0.02, 0.02))
    assert down["v"].max() == pytest.approx(20)
    net = [run[-1]["traction_j"] - run[-1]["electric_j"] for run in (down, up)]
    assert net == pytest.approx([-1e5 * GRAVITY * 40, 1e5 * GRAVITY * 40])


def test_coasting_under_constant_resistance():
    profile = drive(*setting(resistance_a_n=5000), Plan(coast_m=500.0))
    # v² = 400 - 0.1 (x - 500) meets the braking curve v² = 2000 - x.
    assert profile["x"][profile["mode"] == COAST].max() == pytest.approx(1550 / 0.9)


def test_a_stall_names_the_forces():
    with pytest.raises(StallError) as stall:
        drive(*setting([Piece(100, 0, 20), Piece(3000, 0.12, 20)]))
    assert "117.7 kN" in stall.value.cause and "100.0 kN" in stall.value.cause
    assert stall.value.position_m == pytest.approx(100 + 100 / (0.12 * GRAVITY - 1), abs=20)


def test_a_run_can_start_and_end_anywhere():
    end = drive(*setting(), Plan(), Leg(333.0, 10.0, 1501.0, 0.0))[-1]
    assert end["t"] == pytest.approx(10 + 40 + (1168 - 150 - 400) / 20)


def test_steady_speed_solves_the_quadratic():
    # 2000 / v + 1.5 v = 160
    assert steady_speed(*setting(), Leg(), 160.0) == pytest.approx((160 - sqrt(160**2 - 12_000)) / 3, rel=1e-4)
    assert steady_speed(*setting(), Leg(), 129.0) == np.inf


def test_a_huge_margin_arrives_early():
    vehicle, course = setting()
    assert drive(vehicle, course, Plan(steady_speed(vehicle, course, Leg(), 1e5)))[-1]["t"] < 1100


def test_a_profile_can_be_read_at_any_moment():
    points = sample(drive(*setting()), np.array([-1.0, 7.3, 500.0]))
    assert points["x"] == pytest.approx([0, 7.3**2 / 2, 2000])
    assert points["traction_j"][1] == pytest.approx(1e5 * 7.3**2 / 2)


def test_random_plans_reach_the_stop_within_every_limit():
    random = np.random.default_rng(1)
    for _ in range(300):
        pieces = [Piece(*random.uniform((5, -0.03, 5), (900, 0.03, 30))) for _ in range(random.integers(1, 6))]
        vehicle, course = setting(pieces, length_m=80, max_power_kw=900, electric_brake_kw=700, resistance_a_n=2000)
        plan = Plan(*random.uniform((3, 0, 0.2, 0.6), (30, 2000, 0.6, 1)), random.choice([0.3, 1.0, np.inf]))
        profile = drive(vehicle, course, plan)
        assert (profile[-1]["x"], profile[-1]["v"]) == (course[-1]["x"], 0)
        cells = np.searchsorted(course["x"], (profile["x"][1:] + profile["x"][:-1]) / 2) - 1
        assert np.all(np.maximum(profile["v"][1:], profile["v"][:-1]) <= course["limit"][cells] + 1e-6)
        assert np.all(np.diff(profile["v"]) >= -0.5 * np.diff(profile["t"]) - 1e-6)
