"""Advice is obeyed, refused or noted. The ideal train has 100 t, 1 m/s² and 0.5 m/s², and no resistance."""

import numpy as np
import pandas as pd
import pytest

import ectplus
from ectplus.engine.laying_out import diagram_of
from ectplus.engine.simulation import run_day
from ectplus.railway.control import Control, Delays
from ectplus.studies.own_controller import controlled_by
from support import ideal_train
from support.documents import shuttle
from support.railways import layout_of, railway, trip

SUPPLY = {"use": "1500v", "substations": [{"name": "S", "km": 1}]}


def one_run(run_s=120, **settings):
    """1 km, with a window that closes 8 s after `run_s`. At a top speed v it takes 1000/v + 1.5 v."""
    return railway(layout_of([0, 1]), [trip("T", "AB", 0, run_s=run_s)], **settings)


def held(seconds, stop="A"):
    return Delays(incidents={"held": {"stop": stop, "at_s": 0, "duration_s": seconds}})


def driven(scenario, answer):
    """The last run's profile, and the notes."""
    day = run_day(diagram_of(scenario), controlled_by(answer if callable(answer) else lambda _: answer))
    return day.records[-1].driving.profile, day.strategy.notes()


def most_kw(profile, work="traction_j"):
    return (np.diff(profile[work]) / np.maximum(np.diff(profile["t"]), 1e-3)).max() / 1000


def test_a_cap_that_is_too_low_for_the_timetable_is_obeyed():
    # 200 kW take the train from 2 m/s, at 2 m and 2 s, to v in (v² - 4)/4 s and (v³ - 8)/6 m. It stops in v² m.
    top_ms = np.roots([1 / 6, 1, 0, 2 - 8 / 6 - 1000]).real.max()
    profile, notes = driven(one_run(85), {"traction_kw": 200})
    assert most_kw(profile) == pytest.approx(200, rel=0.01)
    assert profile[-1]["t"] == pytest.approx(2 + (top_ms**2 - 4) / 4 + 2 * top_ms, abs=0.3)
    assert len(notes) == 1 and "too slow for their window" in notes[0]


@pytest.mark.parametrize("figures", [{}, {"speed_kmh": 72}, {"speed_kmh": 72, "brake_from_km": 0.6}])
def test_a_cap_on_the_electric_brake_is_obeyed_beside_any_figures(figures):
    profile, _ = driven(one_run(85), {"electric_brake_kw": 300} | figures)
    assert most_kw(profile, "electric_j") == pytest.approx(300, rel=0.02)


def test_a_cap_that_misses_the_window_by_a_second_is_obeyed_and_noted():
    takes_s = driven(one_run(85), {"traction_kw": 200})[0][-1]["t"]
    profile, notes = driven(one_run(takes_s - 9), {"traction_kw": 200})
    assert most_kw(profile) <= 202 and "too slow for their window" in notes[0]


def test_a_gentle_braking_rate_is_obeyed_though_the_train_is_then_late():
    # v²/2 + v²/0.2 = 1000, and the run takes v + 10 v.
    profile, _ = driven(one_run(85), {"braking_ms2": 0.1})
    assert profile[-1]["t"] == pytest.approx(11 * (1000 / 5.5) ** 0.5, abs=0.1)


@pytest.mark.parametrize("late_s", [22, 60])
def test_a_late_train_hurries_within_its_cap(late_s):
    scenario = one_run(130, delays=held(late_s), control=Control(link="none"))
    profile, notes = driven(scenario, {"speed_kmh": 36, "traction_kw": 200})
    assert most_kw(profile) <= 202 and profile["v"].max() > 10.1
    assert late_s == 60 or late_s + profile[-1]["t"] == pytest.approx(138, abs=0.03)
    assert len(notes) == 1 and "faster than advised" in notes[0]


def test_a_train_that_a_signal_has_stopped_goes_on_within_its_caps():
    trips = [trip("first", "ABC", 0, run_s=120), trip("second", "AB", 150, run_s=150)]
    scenario = railway(layout_of([0, 1, 2], block_m=300), trips, delays=held(300, "B"))
    caps = {"traction_kw": 200, "electric_brake_kw": 300}
    profile, notes = driven(scenario, lambda run: caps if run.trip == "second" else None)
    assert profile[-1]["t"] > 250
    assert most_kw(profile) <= 202 and most_kw(profile[profile["t"] > 250], "electric_j") <= 306
    assert any("a signal or low voltage" in note and "trip second" in note for note in notes)


@pytest.mark.parametrize("column", ["traction_kw", "electric_brake_kw"])
def test_a_cap_of_0_is_refused(column):
    with pytest.raises(ectplus.InputError, match=f"trip T from A at 00:00:00: {column}: .* with 0"):
        driven(one_run(), {column: 0})


def test_a_train_without_an_electric_brake_obeys_a_cap_of_0_on_it():
    assert driven(one_run(train=ideal_train(electric_brake_kw=0)), {"speed_kmh": 36, "electric_brake_kw": 0})[1] == []


def test_a_cap_that_stalls_the_train_is_refused():
    climb = layout_of([0, 1], gradients=[{"from_km": 0, "to_km": 1, "permille": 40}])
    with pytest.raises(ectplus.InputError, match="stalls at km"):
        driven(railway(climb, [trip("T", "AB", 0)]), {"traction_kw": 1})


PHASES = "km 0: accelerate to 36 km/h; km 0.4: coast"


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ({"departure": "09:00:00"}, "no advice moves one"),
        ({"speed_kmh": 36, "departure": "00:00:20"}, "no advice moves one"),
        ({"speed_kmh": 36, "traction_kw": float("nan")}, "NaN for traction_kw"),
        ({"arrival": "00:01:40", "arrival_s": 115}, "an arrival that differs from its arrival_s"),
        ({"arrival": "00:00:00"}, "80.0 s off"),
        ({"speed_kmh": 36, "trip": "U"}, "the trip of another run"),
        ({"speed_kmh": 100}, "keep to their speed_kmh"),
        ({"speed_kmh": 60, "coast_from_km": 0.05}, "keep to their speed_kmh"),
        ({"speed_kmh": 36, "coast_from_km": 0.98}, "keep to their coast_from_km"),
        ({"speed_kmh": 36, "braking_ms2": 2}, "keep to their braking_ms2"),
        ({"speed_kmh": 36, "brake_from_km": 0.98}, "keep to their brake_from_km"),
        ({"brake_from_km": 0.3}, "keep to their brake_from_km"),
        ({"phases": PHASES, "speed_kmh": 40}, "speed_kmh differs from their phases"),
        ({"phases": PHASES, "traction_kw": 200}, "traction_kw differs from their phases"),
        ({"phases": PHASES, "traction_kw": 0}, "traction_kw differs from their phases"),
        ({"phases": PHASES, "electric_brake_kw": 200}, "electric_brake_kw differs from their phases"),
        ({"phases": PHASES, "coast_from_km": 0.7}, "coast_from_km differs from their phases"),
        ({"phases": PHASES, "brake_from_km": 0.7}, "brake_from_km differs from their phases"),
        ({"phases": PHASES, "braking_ms2": 0.3}, "braking_ms2 differs from their phases"),
        ("km 0: accelerate to 100 km/h", "keep to their phases"),
        ("km 0.3: accelerate to 36 km/h", "keep to their phases"),
        ("km 0: accelerate to 54 km/h; km 0.4: brake to 36 km/h at 2 m/s²", "keep to their phases"),
        ("km 0: accelerate to 54 km/h; km 0.9: brake with 200 kW", "keep to their phases"),
        (None, "driven as cruise: 1 of 1"),
    ],
)
def test_what_is_not_obeyed_is_noted(answer, said):
    assert any(said in note for note in driven(one_run(), answer)[1])


@pytest.mark.parametrize(
    "answer",
    [
        {"trip": "T", "departure": "00:00:00", "arrival": "00:01:55", "arrival_s": 115, "speed_kmh": 36},
        {"speed_kmh": 36, "coast_from_km": None, "brake_from_km": pd.NA},
        {"phases": PHASES, "speed_kmh": 36, "traction_kw": 1000, "brake_from_km": 0.9, "braking_ms2": 0.5},
        {"traction_kw": 400, "electric_brake_kw": 400},
        "km 0: accelerate; km 0.05: coast",
    ],
)
def test_what_is_obeyed_gets_no_note(answer):
    assert driven(one_run(), answer)[1] == []


def test_a_table_is_held_to_the_same_and_names_its_rows():
    stops = [{"name": name, "km": km} for km, name in enumerate("ABC")]
    calls = pd.DataFrame({"trip": "T", "stop": list("ABC"), "departure": ["07:00", "07:02", "07:04"]})
    advice = pd.DataFrame(
        {"trip": "T", "from_stop": ["A", "B"], "departure": "09:00", "traction_kw": [200, None], "colour": "red"}
    )
    scenario = {"line": {"stops": stops, "speed_limit_kmh": 90}, "train": {"use": "metro"}, "supply": SUPPLY}
    scenario |= {"timetable": {"trips": calls}, "control": {"strategy": "advice", "advice": advice}}
    result = ectplus.simulate(ectplus.load_scenario(scenario), baseline=False)
    notes = result.summary["notes"]
    assert result.advice["traction_kw"][0] == pytest.approx(200, abs=2)
    assert any("no advice moves one" in note and "row 2" in note for note in notes)
    assert any("passed over" in note and "row 3" in note for note in notes)
    assert any("not used" in note and "colour" in note for note in notes)


def test_our_own_advice_is_read_back_where_a_train_stops_by_friction_alone():
    """At the 40 km/h of this line the electric brake has faded altogether."""
    fading = {"line.speed_limit_kmh": 40, "train.fade_from_kmh": 60, "train.fade_to_kmh": 50}
    scenario = ectplus.load_scenario(shuttle(last="07:00"), fading)
    advice = ectplus.simulate(scenario).advice.drop(columns="phases")
    assert advice["electric_brake_kw"].isna().all()
    again = ectplus.simulate(scenario.replace({"control.strategy": "advice", "control.advice": advice}))
    assert again.summary["saving"]["share"] == pytest.approx(0, abs=0.01)
