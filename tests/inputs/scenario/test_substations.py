"""Rating plates, and thresholds against the voltages that substations really have."""

import re

import pytest
from pytest import approx

import ectplus
from ectplus.errors import InputError
from support.small_line import write


@pytest.fixture
def loaded(tmp_path, monkeypatch):
    """Loads a short metro on the bundled 750 V supply, which has 820 V, 0.01 ohm and 6,000 A."""
    monkeypatch.chdir(tmp_path)

    def load(substations, **supply):
        write("tss.csv", substations)
        calls = [{"stop": "A"}, {"stop": "B", "run_s": 100}]
        service = {"bands": [{"start": "07:00", "every_min": 5}], "last": "07:00", "calls": calls}
        return ectplus.load_scenario(
            {
                "line": {"stops": [{"name": "A", "km": 0}, {"name": "B", "km": 1.3}], "speed_limit_kmh": 80},
                "train": {"use": "metro"},
                "supply": {"use": "750v", "substations": "tss.csv"} | supply,
                "timetable": {"services": {"up": service}},
                "control": {"strategy": "cruise"},
            }
        )

    return load


def assumed(scenario):
    return {each.key for each in scenario.assumptions}


@pytest.mark.parametrize(
    ("header", "cell"),
    [("rated_kw", 1500), ("Rated power (MW)", 1.5), ("Rating (kW)", 1500), ("Power [MW]", 1.5), ("Capacity", "1.5 MW")],
)
def test_a_rated_power_gives_the_current_that_delivers_it(loaded, header, cell):
    scenario = loaded(f"name,km,{header} / W,0.2,{cell}")
    amps = scenario.supply.substation_values[0].rating_a
    assert amps == approx(1872, abs=0.1) and amps * (820 - 0.01 * amps) == approx(1.5e6)
    assert any("inferred from rated_kw" in note and "W 1,872 A" in note for note in scenario.notes)
    assert "supply.rating_a" not in assumed(scenario) and "supply.internal_ohm" in assumed(scenario)


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Rated power (MW),Regulation (%)", "3,6"),
        ("Rating (A),Regulation (%)", "4000,6"),
        ("Internal resistance (mΩ),Regulation (%)", "11.25,6"),
        ("Rated power (MW),Internal resistance (mΩ)", "3,11.25"),
        ("Rating (MW),Rating (kA),Internal resistance (mΩ),Voltage regulation (%)", "3,4,11.25,6"),
    ],
)
def test_any_two_figures_of_a_plate_give_the_rest(loaded, headers, cells):
    # 3 MW at 750 V are 4,000 A, and 45 V are lost at that current.
    scenario = loaded(f"name,km,no_load_v,{headers} / W,0.2,795,{cells}")
    assert scenario.supply.substation_values[0] == approx((795, 0.01125, 0, 4000))
    assert not assumed(scenario) & {"supply.rating_a", "supply.internal_ohm", "supply.no_load_v"}


def test_a_plate_is_simulated_as_its_current_and_resistance_are(loaded):
    plate = loaded("name,km,no_load_v,rated_kw,regulation_pct / W,0.2,795,3000,6").replace({"intake.other_kw": 0})
    plain = loaded("name,km,no_load_v,rating_a,internal_ohm / W,0.2,795,4000,0.01125").replace({"intake.other_kw": 0})
    ours = ectplus.simulate(plate).summary
    theirs = ectplus.simulate(plain).summary
    assert ours["supply"] == approx(theirs["supply"])
    assert ours["intake"]["total_kwh"] == approx(theirs["intake"]["total_kwh"])


def test_the_assumed_rating_is_listed_while_one_substation_relies_on_it(loaded):
    scenario = loaded("name,km,rated_kw / W,0.2,1500 / E,1.2,")
    assert "supply.rating_a" in assumed(scenario) and scenario.supply.substation_values[1].rating_a == 6000


@pytest.mark.parametrize(
    ("headers", "cells", "words"),
    [
        ("rated_kw,regulation_pct,rating_a", "3000,6,5000", "give 4,000 A"),
        ("rated_kw,regulation_pct,internal_ohm", "3000,6,0.02", "give 0.01125 ohm"),
        ("rated_kw,rating_a", "3000,2000", "means 1,500 V"),
        ("rated_kw,rating_a", "1500,4000", "means 375 V"),
        ("rated_kw", "30000", "at most 15,801 kW"),
        ("rated_kw", "1.5", "rated_kw"),
        ("rated_kw,regulation_pct", "3000,0.06", "regulation_pct"),
    ],
)
def test_figures_that_cannot_be_true_are_refused(loaded, headers, cells, words):
    with pytest.raises(InputError, match=re.escape(words)):
        loaded(f"name,km,no_load_v,{headers} / W,0.2,795,{cells}")


@pytest.mark.parametrize("header", ["Transformer (MVA)", "Moc (MW)", "Nameplate rating", "In (A)"])
def test_a_column_that_looks_like_a_rating_is_named(loaded, header):
    notes = loaded(f"name,km,{header} / W,0.2,3").notes
    assert any(f"{header!r} looks like a rating" in note and "against supply.rating_a" in note for note in notes)


def test_thresholds_are_judged_against_the_substations_own_voltages(loaded):
    table = "name,km,no_load_v / W,0.2,780 / E,1.2,795"
    inverter = {"use": "1000kw", "substation": "W"}
    store = {"use": "flywheel", "km": 0.6, "charge_above_v": 800}
    loaded(table, inverters={"a": inverter | {"return_above_v": 810}}, storage={"b": store})
    loaded(table, regeneration_full_v=800, regeneration_none_v=815)
    loaded("name,km,no_load_v / W,0.2,880", traction_full_v=830)
    with pytest.raises(InputError, match=re.escape("no-load voltage of E (795 V)")):
        loaded(table, inverters={"a": inverter | {"return_above_v": 790}})


def test_a_weak_source_is_judged_by_the_substations_own_resistance(loaded):
    def is_doubted(scenario):
        return any("cannot give even beside it" in note for note in scenario.notes)

    assert is_doubted(loaded("name,km,internal_ohm / W,0.2,10"))
    assert not is_doubted(loaded("name,km,internal_ohm / W,0.2,0.01", internal_ohm=10))
