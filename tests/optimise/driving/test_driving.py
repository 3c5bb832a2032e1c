"""Fastest and least-energy runs: against closed forms, published answers and dynamic programming."""

import csv
import json
from math import sqrt

import numpy as np
import pytest

from ectplus.errors import InputError
from ectplus.optimise.driving.least_energy import energy_floor, least_energy, net_energy_j
from ectplus.physics.train.course import course_of
from ectplus.physics.train.motion import Leg, Plan, drive
from ectplus.physics.train.vehicle import vehicle_of
from ectplus.railway.track import Piece, Track
from ectplus.studies.drive.case import load_case
from ectplus.studies.drive.study import drive_case
from support import driving_cases as cases
from support import driving_reference as reference
from support import ectplus, ideal_train, needs_data
from support.railways import bundled_train


@needs_data
def test_fastest_runs_match_trainruns():
    runs = list(cases.fastest_runs())
    assert len(runs) == 8
    for *names, published_s, fine_s, ours_s in runs:
        assert ours_s == pytest.approx(published_s, rel=0.007) and ours_s == pytest.approx(fine_s, rel=0.001), names


@needs_data
@pytest.mark.parametrize(("track", "last", "changes", "time_s", "kwh"), [each[1:] for each in cases.PUBLISHED])
def test_the_published_optima(tmp_path, track, last, changes, time_s, kwh):
    ours = drive_case(cases.ttobench_case(cases.changed_virm(tmp_path, changes), track, None, last), time_s).summary()
    assert ours["net_kwh"] == pytest.approx(kwh, rel=0.01) and time_s - 0.5 < ours["time_s"] <= time_s
    assert ours["floor_kwh"] <= kwh


@needs_data
@pytest.mark.parametrize("track", cases.TRACKS)
def test_dynamic_programming_agrees_on_every_track(track):
    """On a coarser grid than benchmarks/driving.py, and at one price of time."""
    contents = json.loads(cases.track_file(track).read_text())
    stops_m = contents["stops"]["values"]
    last = 1 if track == cases.METRO else len(stops_m) - 1
    time_s, kwh = reference.best_run(reference.virm(cases.VIRM), contents, 0, last, 1.5, stops_m[last] / 1000, 300)
    ours = drive_case(cases.ttobench_case(cases.VIRM, track, "0", str(last)), time_s).summary()
    assert ours["net_kwh"] == pytest.approx(kwh, rel=0.02) and ours["time_s"] == pytest.approx(time_s, abs=0.5)
    assert ours["floor_kwh"] <= kwh


def optimum(train, pieces, duration_s, leg=Leg()):  # noqa: B008
    vehicle, track = vehicle_of(train), Track.through([tuple(pieces)])
    course = course_of(track, vehicle, 0.0, track.stops_m[-1])
    return drive(vehicle, course, least_energy(vehicle, course, duration_s, leg), leg)


def test_under_constant_resistance_the_best_run_is_power_coast_brake():
    # From 20 m/s it coasts at -0.05 m/s² down to 15 m/s.
    length_m, duration_s = 20**2 / 1.9 + (20**2 - 15**2) / 0.1 + 15**2, 20 / 0.95 + 100 + 30
    train = ideal_train(resistance_a_n=5000, electric_brake_kw=0)
    profile = optimum(train, [Piece(length_m, 0.0, 50.0)], duration_s)
    assert profile[-1]["traction_j"] == pytest.approx(1e5 * 20**2 / 1.9, rel=2e-3)
    assert profile["v"].max() == pytest.approx(20, abs=0.1) and duration_s - 0.1 < profile[-1]["t"] <= duration_s


def test_with_time_to_spare_braking_stays_within_the_electric_brake():
    train = ideal_train(electric_brake_kw=300, traction_efficiency=0.95, regeneration_efficiency=0.95)
    fastest, slower = (optimum(train, [Piece(3000.0, 0.0, 20.0)], each)[-1] for each in (0, 240))
    assert fastest["friction_j"] > 0.4 * fastest["traction_j"] and slower["friction_j"] < 0.02 * slower["traction_j"]


@pytest.mark.parametrize("start_ms", [12.0, 16.0, 19.5])
def test_a_train_under_way_uses_up_time_without_braking_harder_than_it_can(start_ms):
    profile = optimum(ideal_train(electric_brake_kw=0), [Piece(400.0, -0.01, 25.0)], 70, Leg(start_ms=start_ms))
    assert profile[-1]["t"] <= 70 and (-np.diff(profile["v"]) <= 0.51 * np.diff(profile["t"]) + 1e-3).all()


def test_the_floor_is_the_kinetic_energy_of_the_slowest_run_without_losses():
    vehicle = vehicle_of(ideal_train(electric_brake_kw=0))
    course = course_of(Track.through([(Piece(1000.0, 0.0, 30.0),)]), vehicle, 0.0, 1000.0)
    least_j = 0.5e5 * ((100 - sqrt(100**2 - 6000)) / 3) ** 2
    assert 0.98 * least_j < energy_floor(vehicle, course, 100) <= least_j + 0.1 * 1e5


@pytest.mark.parametrize("seed", range(20))
def test_no_run_is_under_the_floor_or_much_better_than_the_optimum(seed):
    random = np.random.default_rng(seed)
    vehicle = vehicle_of(bundled_train(str(random.choice(["impuls-45we", "en57", "metro", "tram"]))))
    sizes = random.uniform((100, -0.02, 10), (900, 0.02, 30), (random.integers(1, 6), 3))
    track = Track.through([tuple(Piece(*each) for each in sizes.tolist())])
    course, value = course_of(track, vehicle, 0.0, track.stops_m[-1]), float(random.choice([0, 0.6, 1]))
    # No plan may stall. A coasting train takes power again at 2 m/s, where 0.4 of its power climbs the steepest
    # gradient, and its brakes hold it on the steepest descent.
    slope_n = 0.02 * vehicle.weight_n
    drag_n = vehicle.resistance_a + 2 * vehicle.resistance_b + 4 * vehicle.resistance_c
    assert min(vehicle.force_n, *vehicle.effort_n[:2], 0.4 * vehicle.power_w / 2) > slope_n + drag_n
    assert vehicle.friction_n > slope_n
    for _ in range(10):
        plan = Plan(*random.uniform((8, 0.3 * track.stops_m[-1], 0.2, 0.4), (30, track.stops_m[-1], 1.2, 1)).tolist())
        other = drive(vehicle, course, plan)
        problem = vehicle, course, float(other[-1]["t"]), Leg(), value
        best = drive(vehicle, course, least_energy(*problem))
        best_j, other_j = (net_energy_j(vehicle, each, value) for each in (best, other))
        assert best[-1]["t"] <= other[-1]["t"] and best_j <= other_j + 0.01 * other[-1]["traction_j"]
        assert energy_floor(*problem) <= min(best_j, other_j) + 0.1 * vehicle.inertia_kg


@pytest.mark.parametrize(
    ("stops", "options", "message"),
    [
        (("0", "99"), {}, "no stop '99'. Give a number from 0 to 22"),
        (("3", "3"), {}, "two different stops"),
        (("Warszawa", "1"), {}, "--from-stop: line250 has no stop called 'Warszawa'"),
        (("0", "Stocznia"), {}, "--to-stop: 'Stocznia' could be Gdańsk Stocznia or Gdynia Stocznia"),
        (("0", "1"), {"time_s": 30}, "at least its fastest time"),
        (("0", "1"), {"time_s": float("nan")}, "not a running time"),
        (("0", "1"), {"initial_kmh": 90}, "--initial-kmh.*Give 60 at most"),
        (("0", "1"), {"final_kmh": -1}, "--final-kmh"),
    ],
)
def test_bad_options_are_named(stops, options, message):
    with pytest.raises(InputError, match=message):
        drive_case(load_case("impuls-45we", "line250", *stops), **options)


def test_the_command_prints_only_json_and_writes_the_profile(tmp_path):
    stops = "--from-stop", "Sopot", "--to-stop", "Orlowo"
    done = ectplus("drive", "impuls-45we", "line250", *stops, "--time-s", 300, "--json", "--out", tmp_path / "out")
    summary = json.loads(done.stdout)
    assert summary["time_s"] == pytest.approx(300, abs=0.1) and summary["length_m"] == pytest.approx(4275)
    assert summary["floor_kwh"] <= summary["net_kwh"] < summary["fastest_net_kwh"]
    rows = list(csv.DictReader((tmp_path / "out" / "profile.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert {row["mode"] for row in rows} >= {"accelerate", "coast", "brake"}
    assert float(rows[-1]["net_kwh"]) == pytest.approx(summary["net_kwh"])
    assert (tmp_path / "out" / "profile.png").read_bytes().startswith(b"\x89PNG")
