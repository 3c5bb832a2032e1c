"""Values in the units in which engineers write them."""

import re

import pytest
from pytest import approx

from ectplus import InputError, simulate
from ectplus.inputs.tables.reading import read_measured
from support.small_line import HILLY, noted, small_line, values, write

MILE_KM, CHAIN_KM = 1.609344, 0.0201168
MILEAGES = [0, 72 * CHAIN_KM, 2 * MILE_KM + 34 * CHAIN_KM, 3 * MILE_KM + 71 * CHAIN_KM]
KMS = [0, 1.45, 3.9, 6.25]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("header", "cells", "kms"),
    [
        ("Chainage (m)", "0|1450|3900|6250", KMS),
        ("Chainage", "0+000|1+450|3+900|6+250", KMS),
        ("Distance from Harbour [m]", "0|1450|3900|6250", KMS),
        ("km", "0|1450 m|3.9 km|6.25", KMS),
        ("Position / ,m", "0|1450|3900|6250", KMS),
        ("Chainage (ft)", "0|5000|100+00|20000", [0, 1.524, 3.048, 6.096]),
        ("Mileage", "0m 00ch|72ch|2M 34C|3 mi 71 ch", MILEAGES),
        ("Mileage", "0|0.9|2.425|3.8875", MILEAGES),
        ("Mileage (m.ch)", "0|0.72|2.34|3.71", MILEAGES),
        ("M,Ch", "0,0|0,72|2,34|3,71", MILEAGES),
        ("Miles,Yards", "0,0|0,1584|2,748|3,1562", MILEAGES),
        ("km,Miles,Chains", "0,0,0|1.45,0,72|3.9,2,34|6.25,3,71", KMS),
    ],
)
def test_places(header, cells, kms):
    rows = map(",".join, zip(("Harbour", "Market", "Hill Park", "Central"), cells.split("|"), strict=True))
    scenario = small_line(line_stops=" / ".join([f"Station,{header}", *rows]))
    assert values(scenario.line.layout.stops, "km") == approx(kms)


@pytest.mark.parametrize(
    ("header", "cell", "permille"),
    [
        ("Gradient (%)", "1.25", 12.5),
        ("Grade (‰)", "-12.5", -12.5),
        ("permille", "1 in 80", 12.5),
        ("Gradient", "1:80 F", -12.5),
        ("Gradient", '"1 in 1,000"', 1),
        ("Gradient (1 in)", "-80", -12.5),
        ("Gradient", "Level", 0),
        ("Gradient (ft/mile)", "66", 12.5),
    ],
)
def test_gradients(header, cell, permille):
    scenario = small_line(line_gradients=f"From (m),To,{header} / 0,3000,{cell}")
    assert values(scenario.line.layout.gradients, "from_km", "to_km", "permille") == approx([0, 3, permille])


def test_the_supply_and_the_train_take_other_units():
    scenario = small_line(
        'train = { mass_kg = 150000, max_power_mw = 2.4, max_speed_kmh = "50 mph", length_ft = 250 }',
        supply_substations="Substation,km,No-load voltage (kV),rating_ka,Internal resistance (mΩ) / W,1,1.65,3,25",
        train_tractive_effort="Speed (mph),Tractive effort (N) / 0,200000 / 50,90000",
    )
    train = scenario.trains["train"]
    assert values([train], "mass_t", "max_power_kw", "max_speed_kmh", "length_m") == approx([150, 2400, 80.4672, 76.2])
    assert values(train.tractive_effort, "speed_kmh", "force_kn") == approx([0, 200, 80.4672, 90])
    assert values(scenario.supply.substations, "no_load_v", "rating_a", "internal_ohm") == approx([1650, 3000, 0.025])


@pytest.mark.parametrize(
    ("unit", "newtons"),
    [("n", 1), ("dan", 10), ("kn", 1000), ("n_per_kn", 200 * 9.80665), ("dan_per_t", 200 * 10)],
)
def test_running_resistance_as_data_sheets_print_it(unit, newtons):
    """The loaded train has 200 t, and the sheet says 2400 + 25 V + 0.6 V² newtons with V in km/h."""
    keys = f"a_{unit} = {2400 / newtons}", f"b_{unit}_per_kmh = {25 / newtons}", f"c_{unit}_per_kmh2 = {0.6 / newtons}"
    toml = "[train]\nmass_t = 180\npayload_t = 40\n" + "".join(f"resistance_{key}\n" for key in keys)
    scenario = small_line(toml)
    a, b, c = values([scenario.trains["train"]], "resistance_a_n", "resistance_b_ns_m", "resistance_c_ns2_m2")
    assert [a + b * v + c * v * v for v in (0, 10, 20)] == approx([2400 + 25 * v + 0.6 * v * v for v in (0, 36, 72)])
    assert not noted(scenario, "resistance")


@pytest.mark.parametrize(
    "slip", ["resistance_a_n = 2.4", "resistance_a_n = 240", "resistance_b_ns_m = 12.5", "resistance_c_ns2_m2 = 0.5787"]
)
def test_each_coefficient_is_questioned_by_itself(slip):
    questioned = [note.partition(":")[0] for note in small_line(f"train.{slip}").notes if "data sheet" in note]
    assert questioned == [f"train.{slip.split()[0]}"]


def test_a_day_takes_the_same_energy_in_any_units():
    feet = "name,km,Height (ft) / Harbour,0,14.764 / Market,1.45,39.37 / Hill Park,3.9,103.346 / Central,6.25,65.617"
    sheet = "train = { resistance_a_kn = 2.4, resistance_b_n_per_kmh = 12.5, resistance_c_n_per_kmh2 = 0.5787 }"
    ours, theirs = (simulate(each) for each in (small_line(line_stops=HILLY), small_line(sheet, line_stops=feet)))
    assert theirs.summary["energy"]["grid_kwh"] == approx(ours.summary["energy"]["grid_kwh"], rel=1e-4)


@pytest.mark.parametrize(
    ("toml", "tables", "hint"),
    [
        ("train.max_sped_mph = 50", {}, "Did you mean 'max_speed_mph'?"),
        ("train.max_speed_knots = 50", {}, "'max_speed_kmh', with values in km/h"),
        ("train.resistance_b = 12.5", {}, "in N s/m, or 'resistance_b_n_per_kmh' for N and km/h"),
        ("loads.temperature_f = 50", {}, "'temperature_c', with values in °C"),
        ("tariff.energy_per_mwh = 90", {}, "with values for each kWh"),
        ("train = { mass_t = 100, mass_kg = 100000 }", {}, "mass_t gives it too"),
        ("", {"supply_substations": "name,km,rated_kva / W,1,3000"}, "'rated_kw', with values in kW"),
        ("", {"line_gradients": "km,Gradient / 0,1.25"}, "'Gradient' names no unit"),
        ("", {"line_gradients": "km,Gradient (%) / ,‰ / 0,1"}, "row 2: it gives per mille under 'Gradient (%)'"),
        ("", {"line_gradients": "Mileage,permille / 2m 85ch,1"}, "row 2: km: '2m 85ch' is not a mileage"),
    ],
)
def test_no_hint_changes_what_a_value_means(toml, tables, hint):
    with pytest.raises(InputError, match=re.escape(hint)):
        small_line(toml, **tables)


def test_a_mileage_that_may_be_in_chains_is_questioned():
    stops = "Station,Mileage / Harbour,0.00 / Market,0.72 / Hill Park,2.34 / Central,3.71"
    assert noted(small_line(line_stops=stops), "decimal miles", "(m.ch)")


def test_other_readers_get_the_same_units(tmp_path):
    write("advice.csv", "Speed (mph),coast_from_m / 50,1200")
    table = read_measured(tmp_path / "advice.csv", ["speed_kmh", "coast_from_km"])
    assert table.rows == [(2, {"speed_kmh": approx(80.4672), "coast_from_km": approx(1.2)})]
    write("advice.csv", "Speed / 50")
    with pytest.raises(InputError, match="names no unit"):
        read_measured(tmp_path / "advice.csv", ["speed_kmh"])
