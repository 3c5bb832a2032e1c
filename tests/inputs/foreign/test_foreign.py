"""The readers of railtoolkit and TTOBench files, on small files of our own."""

import copy
import json
from math import inf

import numpy as np
import pytest
import yaml

from ectplus.errors import InputError
from ectplus.studies.drive.case import load_case
from ectplus.studies.drive.study import drive_case

G = 9.80665
DROP = object()


def car(name, kind, mass, resistance, **more):
    coefficients = dict(zip(("base_resistance", "rolling_resistance", "air_resistance"), resistance, strict=True))
    return {"id": name, "vehicle_type": kind, "length": 20, "mass": mass, "rotation_mass": 1.05, **coefficients, **more}


def quantity(value, unit):
    return {"value": value, "unit": unit}


FILES = {
    "stock.yaml": {
        "schema_version": "2022.05",
        "trains": [{"name": "Test", "formation": ["loco", "coach"]}],
        "vehicles": [
            car("loco", "traction unit", 80, (2, 1, 5), mass_traction=60, tractive_effort=[[0, 2e5], [100, 1e5]]),
            car("unit", "multiple unit", 50, (3, 1, 4), load_limit=10, tractive_effort=[[0, 8e4], [50, 4e4]]),
            car("coach", "passenger", 40, (2, 0.7, 3), load_limit=5, speed_limit=140, rotation_mass=1.2),
            car("wagon", "freight", 20, (1.4, 9, 4), load_limit=60, speed_limit=100),
            car("flat", "freight", 10, (1.0, 9, 2)),
        ],
    },
    "path.yaml": {
        "schema_version": "2022.05",
        "paths": [{"name": "Hill", "characteristic_sections": [[1000, 80, 5], [1500, 60, -2], [3000, 60, 0]]}],
    },
    "train.json": {
        "metadata": {"id": "Box"},
        "mass": quantity(100, "t"),
        "rho": quantity(10, "%"),
        "max speed": quantity(144, "km/h"),
        "max traction force": quantity(110, "kN"),
        "max reg braking force": quantity(55, "kN"),
        "max pn braking force": quantity(0, "kN"),
        "rolling resistance r0": quantity(0, "kN"),
        "rolling resistance r1": quantity(0, "kN/(km/h)"),
        "rolling resistance r2": quantity(0, "kN/(km/h)^2"),
        "efficiency traction": quantity(80, "%"),
        "efficiency reg brake": quantity(50, "%"),
    },
    "track.json": {
        "stops": {"unit": "km", "values": [0, 1, 3]},
        "speed limits": {"units": {"position": "m", "velocity": "km/h"}, "values": [[0, 72]]},
        "gradients": {"units": {"position": "m", "slope": "permil"}, "values": [[0, 0], [1000, 4]]},
    },
}


@pytest.fixture
def case(tmp_path):
    """Load a case after changes, each a file, the keys that lead to a value in it, and the new value."""

    def load(train, track, *changes, stops=()):
        files = copy.deepcopy(FILES)
        for *keys, last, value in changes:
            holder = files
            for key in keys:
                holder = holder[key]
            if value is DROP:
                del holder[last]
            else:
                holder[last] = value
        for name in (train, track):
            contents = files[name]
            text = (json.dumps if name.endswith("json") else yaml.safe_dump)(contents)
            (tmp_path / name).write_text(contents if isinstance(contents, str) else text)
        return load_case(str(tmp_path / train), str(tmp_path / track), *stops)

    return load


def formed(*ids):
    return "stock.yaml", "trains", 0, "formation", list(ids)


def curves(*rows):
    units = {"position": "m", "radius at start": "m", "radius at end": "m"}
    return "track.json", "curvatures", {"units": units, "values": list(rows)}


def resistance_n(vehicle, kmh):
    return np.polyval([vehicle.resistance_c, vehicle.resistance_b, vehicle.resistance_a], kmh / 3.6)


@pytest.mark.parametrize("kmh", [0, 45, 120])
def test_each_kind_of_vehicle_has_its_own_resistance(case, kmh):
    vehicle = case("stock.yaml", "path.yaml", formed("loco", "unit", "coach", "coach", "wagon", "flat")).vehicle
    wind = ((kmh + 15) / 100) ** 2
    powered = 2 * 60 + 1 * 20 + 5 * 80 * wind + 3 * 50 + 4 * 50 * wind
    coaches = 90 * (2 + 0.7 * kmh / 100 + 3 * wind)
    wagons = 90 * (1.2 + 3 * (kmh / 100) ** 2)
    assert resistance_n(vehicle, kmh) == pytest.approx(G * (powered + coaches + wagons))


def test_a_formation_adds_up(case):
    vehicle = case("stock.yaml", "path.yaml", formed("loco", "unit", "coach")).vehicle
    assert (vehicle.weight_n, vehicle.length_m, vehicle.top_ms) == pytest.approx((185e3 * G, 60, 140 / 3.6))
    assert vehicle.inertia_kg == pytest.approx(185e3 * (130 * 1.05 + 40 * 1.2) / 170)
    efforts_n = np.interp(np.array([0, 25, 75, 130]) / 3.6, vehicle.effort_ms, vehicle.effort_n)
    assert efforts_n == pytest.approx([280e3, 235e3, 165e3, 140e3])


@pytest.mark.parametrize(
    ("changes", "braking_ms2"),
    [
        ([], 0.375),
        ([formed("unit")], 0.375),
        ([formed("loco", "wagon")], 0.225),
        ([("stock.yaml", "vehicles", 0, "a_braking", -0.6)], 0.6),
    ],
)
def test_braking_is_stated_or_assumed_aloud(case, changes, braking_ms2):
    loaded = case("stock.yaml", "path.yaml", *changes)
    assert loaded.vehicle.braking_ms2 == braking_ms2
    assert any("a_braking" in note for note in loaded.notes) == (braking_ms2 != 0.6)


def test_a_unit_without_a_curve_pulls_by_adhesion(case):
    loaded = case("stock.yaml", "path.yaml", ("stock.yaml", "vehicles", 0, "tractive_effort", DROP))
    assert loaded.vehicle.force_n == pytest.approx(0.2 * 60e3 * G) and "no tractive_effort" in loaded.notes[0]


def test_a_path_may_have_falling_chainage_or_be_run_backwards(case):
    def pieces(*changes, stops=()):
        return np.array(
            [each[:3] for each in case("stock.yaml", "path.yaml", *changes, stops=stops).stretch.track.pieces]
        )

    expected = np.array([(500, 0.005, 80 / 3.6), (1500, -0.002, 60 / 3.6)])
    falling = "path.yaml", "paths", 0, "characteristic_sections", [[2000, 80, 5], [1500, 60, -2], [0, 60, 0]]
    assert pieces() == pytest.approx(expected) and pieces(falling) == pytest.approx(expected)
    assert pieces(stops=("1", "0")) == pytest.approx(expected[::-1] * [1, -1, 1])


def test_a_ttobench_run_starts_and_ends_at_1_ms_and_nets_its_efficiencies(case):
    summary = drive_case(case("train.json", "track.json", stops=("0", "1"))).summary()
    kinetic_kwh = 0.5 * 110e3 * (20**2 - 1) / 3.6e6
    assert summary["time_s"] == pytest.approx(19 + 38 + (1000 - 199.5 - 399) / 20, abs=1e-3)
    assert summary["net_kwh"] == pytest.approx(kinetic_kwh * (1 / 0.8 - 0.5), abs=1e-3)


def test_ttobench_units_are_converted(case):
    r1 = "train.json", "rolling resistance r1", quantity(0.01, "kN/(km/h)")
    r2 = "train.json", "rolling resistance r2", quantity(0.001, "kN/(km/h)^2")
    vehicle = case("train.json", "track.json", r1, r2, ("train.json", "rho", quantity(1.06, "-"))).vehicle
    assert resistance_n(vehicle, 50) == pytest.approx(500 + 2500)
    assert (vehicle.inertia_kg, vehicle.weight_n, vehicle.power_w) == pytest.approx((106e3, 981e3, inf))


@pytest.mark.parametrize(
    ("radii", "drag"),
    [
        ((555, 555), 0.65 / 500),
        ((-200, -200), 2.941e-3),
        ((500, 500), 1.461e-3),
        (("infinity", "infinity"), 0),
        # The mean of 0.65 k / (1 - 55 k) as the curvature k rises evenly from 0 to 1/400.
        (("infinity", 400), 0.65 * (-np.log(1 - 55 / 400) * 400 / 55**2 - 1 / 55)),
    ],
)
def test_curves_take_work_by_roeckls_formula(case, radii, drag):
    bent = curves([0, "infinity", "infinity"], [300, *radii], [500, "infinity", "infinity"])
    straight, curved = (drive_case(case("train.json", "track.json", *each, stops="01")) for each in ([], [bent]))
    extra_j = curved.profile[-1]["traction_j"] - straight.profile[-1]["traction_j"]
    assert extra_j == pytest.approx(drag * 981e3 * 200, rel=1e-3, abs=1e-3)


def test_an_unknown_field_is_named_in_a_note(case):
    assert "tunnels" in case("train.json", "track.json", ("track.json", "tunnels", [])).notes[-1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("stock.yaml", "a: [b"), "not valid YAML"),
        (("stock.yaml", "- 1"), "no named fields"),
        (("stock.yaml", "schema_version", "2020.01"), "schema_version"),
        (("stock.yaml", "vehicles", 0, "mass", 80_000), "vehicles, entry 1, mass: 80000 does not fit"),
        (("stock.yaml", "vehicles", 0, "mass", DROP), "mass: it is missing"),
        (("stock.yaml", "vehicles", 0, "mass_traction", 90), "mass_traction is more than mass"),
        (("stock.yaml", "vehicles", 0, "vehicle_type", "boat"), "vehicle_type"),
        (("stock.yaml", "vehicles", 0, "tractive_effort", [[0, 200], [90, 100]]), "Give it in newtons"),
        (("stock.yaml", "vehicles", 1, "id", "loco"), "two have the id 'loco'"),
        (formed("loco", "coch"), "Did you mean 'coach'"),
        (formed("wagon"), "nothing pulls"),
        (("path.yaml", "paths", 0, "characteristic_sections", 2, [1200, 60, 0]), "entry 2: 1200 m follows 1500 m"),
        (("path.yaml", "paths", 0, "characteristic_sections", 0, [1000, 0, 0]), "the limit is 0 km/h"),
        (("path.yaml", "paths", 0, "characteristic_sections", 0, [1000, 80]), "entry 1"),
        (("train.json", "{"), "not valid JSON"),
        (("train.json", "mass", DROP), "it lacks mass"),
        (("train.json", "mass", quantity(100, "kg")), "100 kg is outside"),
        (("train.json", "mass", quantity(100, "lb")), "'lb' is unknown. Use kg or t"),
        (("train.json", "mass", quantity(float("nan"), "t")), "finite"),
        (("train.json", "max tracton power", quantity(1, "MW")), "Did you mean 'max traction power'"),
        (("train.json", "max reg braking force", quantity(0, "kN")), "no electric brake"),
        (("track.json", "stops", "values", [0, 3, 1]), "entry 3 is not beyond"),
        (("track.json", "gradients", "values", [[0, 400]]), "400 per mille is outside"),
        (("track.json", "gradients", "values", [[0, 0], [4000, 1]]), "beyond 3 km"),
        (("track.json", "speed limits", "values", [[5, 72]]), "Begin at 0"),
        (curves([0, 0, 0]), "curvatures: entry 1"),
    ],
)
def test_bad_files_are_named_with_the_cause(case, change, message):
    names = ("stock.yaml", "path.yaml") if change[0].endswith("yaml") else ("train.json", "track.json")
    with pytest.raises(InputError, match=message) as error:
        case(*names, change)
    assert change[0] in str(error.value)


@pytest.mark.parametrize("names", [("path.yaml", "stock.yaml"), ("track.json", "train.json")])
def test_swapped_files_are_recognised(case, names):
    with pytest.raises(InputError, match=r"train first|TRAIN comes before"):
        case(*names)
