"""Advice is complete as worded, and a table of it drives a day."""

from bisect import bisect
from dataclasses import replace
from functools import cache
from math import sqrt

import pytest

import ectplus
from ectplus.inputs.advice import advice_rows, read_advice_table
from ectplus.inputs.timetable.stops import stop_finder
from ectplus.railway.control import Control, Delays
from ectplus.results.runs import runs_table
from support import ideal_train
from support.railways import day_of, layout_of, model, railway, trip
from support.words import drive_words

MORNING = {"timetable.first": "07:00", "timetable.last": "07:08"}


@cache
def morning(strategy):
    return ectplus.simulate(ectplus.load_scenario("line250", MORNING | {"control.strategy": strategy}))


@pytest.mark.parametrize("strategy", ["network", "coast", "cruise"])
def test_the_words_alone_bring_a_train_to_its_stop_on_time(strategy):
    result, train, stops = morning(strategy), model("trains", "impuls-45we"), model("lines", "line250")["stops"]
    kms, places = [stop["km"] for stop in stops], {stop["name"]: stop["km"] for stop in stops}

    def slope_at(km):
        after = min(max(bisect(kms, km), 1), len(kms) - 1)
        return (stops[after]["height_m"] - stops[after - 1]["height_m"]) / (kms[after] - kms[after - 1]) / 1000

    runs = result.runs.assign(words=result.advice["phases"]).drop_duplicates("words")
    assert len(runs) > 40 and (strategy != "network" or runs["words"].str.contains(r"brake to \S+ km/h with").any())
    for run in runs.itertuples():
        km, seconds, traction_kwh = drive_words(run.words, train, slope_at)
        assert km == pytest.approx(places[run.to_stop], abs=0.005), run.words
        assert seconds == pytest.approx(run.arrival_s - run.departure_s, abs=1), run.words
        assert traction_kwh / 0.87 == pytest.approx(run.traction_kwh, rel=0.015), run.words


@pytest.mark.parametrize(("dropped", "share"), [([], 0.003), (["phases"], 0.01)], ids=["words", "figures"])
def test_a_day_is_replayed_from_its_advice(dropped, share, tmp_path):
    planned = morning("network")
    planned.advice.drop(columns=dropped).to_csv(tmp_path / "advice.csv", index=False)
    sets = {"control.strategy": "advice", "control.advice": str(tmp_path / "advice.csv")}
    replayed = ectplus.simulate(ectplus.load_scenario("line250", MORNING | sets))
    assert replayed.summary["energy"]["grid_kwh"] == pytest.approx(planned.summary["energy"]["grid_kwh"], rel=share)
    # The figures cannot describe a run that pulls or brakes twice.
    assert ((replayed.runs["arrival_s"] - planned.runs["arrival_s"]).abs() > 1).mean() <= (0.03 if dropped else 0)
    assert not any("phases" in note for note in replayed.summary["notes"])


def advised(folder, table, trips=None, **settings):
    """The ideal train over 1 km, with a window that closes at 128 s. At a top speed v it takes 1000/v + 1.5 v."""
    scenario = railway(layout_of([0, 1, 2]), trips or [trip("T", "AB", 0, run_s=120)], **settings)
    (folder / "mine.csv").write_text(table, encoding="utf-8")
    rows, _ = advice_rows(read_advice_table(folder / "mine.csv"), stop_finder(scenario.line))
    return day_of(replace(scenario, advice=rows, control=Control(strategy="advice")))


@pytest.mark.parametrize(
    ("columns", "cells", "seconds", "top_ms"),
    [
        ("speed_kmh", "36", 115, 10),
        ("Speed (mph)", "22.36936", 115, 10),
        ("speed_kmh,braking_ms2", "36,0.25", 125, 10),
        ("speed_kmh,brake_from_km", "36,0.8", 125, 10),
        ("coast_from_km", "0.05", 115, 10),
        # 200 kW take 100 t from 2 m/s, reached after 2 m, to 10 m/s in 24 s and 165.3 m.
        ("speed_kmh,traction_kw", "36,200", 2 + 24 + (900 - 167.33) / 10 + 20, 10),
        ("phases", "0 m: accelerate to 36 km/h at 0.5 m/s2; 800 m: brake at 0.25 m/s2", 20 + 70 + 40, 10),
        ("phases", "km 0: accelerate; km 0.05: coast", 115, 10),
        ("phases", "km 0: hold 54 km/h; km 0.4: brake to 36 km/h at 0.5 m/s²", 15 + 287.5 / 15 + 10 + 37.5 + 20, 15),
        ("phases", "km 0: accelerate to 200 km/h", 80, 20),
    ],
)
def test_a_table_of_a_users_own_is_driven_as_it_says(columns, cells, seconds, top_ms, tmp_path):
    runs = runs_table(advised(tmp_path, f"trip,from_stop,{columns}\nT,A,{cells}\n", [trip("T", "AB", 0, run_s=130)]))
    assert runs["arrival_s"][0] == pytest.approx(seconds, abs=0.1)
    assert runs["traction_kwh"][0] == pytest.approx(0.5 * 1e5 * top_ms**2 / 3.6e6, rel=0.005)


def test_an_arrival_alone_is_made_with_the_least_energy(tmp_path):
    day = advised(tmp_path, "trip,from_stop,arrival\nT,A,00:01:55\n", train=ideal_train(electric_brake_kw=0))
    runs = runs_table(day)
    assert (runs["arrival_s"][0], runs["top_speed_kmh"][0]) == pytest.approx((115, 36), abs=0.1)


def test_a_row_without_a_trip_is_for_all_others_and_runs_without_a_row_cruise(tmp_path):
    trips = [trip(name, "ABC", 1000 * i, run_s=120) for i, name in enumerate("TUV")]
    day = advised(tmp_path, "trip,from_stop,to_stop,speed_kmh\n,A,B,36\nU,A,B,72\nW,A,B,50\n", trips)
    assert [record.driving.duration_s for record in day.records] == pytest.approx(
        [115, 120, 80, 120, 115, 120], abs=0.01
    )
    unused, without = day.strategy.notes()
    assert "mine.csv, row 4" in unused and "3 of 6" in without


def test_a_late_train_keeps_to_its_advice_until_that_would_miss_the_window(tmp_path):
    def run_held(seconds):
        delays = Delays(incidents={"held": {"stop": "A", "at_s": 0, "duration_s": seconds}})
        runs = runs_table(advised(tmp_path, "trip,from_stop,speed_kmh\nT,A,36\n", delays=delays))
        return runs["arrival_s"][0], runs["top_speed_kmh"][0] / 3.6

    assert run_held(10) == pytest.approx((125, 10), abs=0.03)
    assert run_held(28) == pytest.approx((128, (100 - sqrt(100**2 - 6000)) / 3), abs=0.03)
    assert run_held(60) == pytest.approx((140, 20), abs=0.03)


def test_advice_that_misses_its_own_arrival_is_driven_and_noted(tmp_path):
    day = advised(tmp_path, "trip,from_stop,speed_kmh,arrival_s\nT,A,18,120\n")
    assert day.records[0].driving.duration_s == pytest.approx(207.5)
    assert "87.5 s off" in day.strategy.notes()[0]


def test_a_figure_that_was_edited_beside_the_phases_is_noted(tmp_path):
    rows = [f"{name},A,{kmh},km 0: accelerate to 36 km/h" for name, kmh in zip("TUV", (36, 40, 30), strict=True)]
    trips = [trip(name, "AB", 1000 * i, run_s=120) for i, name in enumerate("TUV")]
    (note,) = advised(tmp_path, "\n".join(["trip,from_stop,speed_kmh,phases", *rows]), trips).strategy.notes()
    assert "speed_kmh differs from their phases" in note and ": 2. The first" in note and "row 3" in note


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("T,A,,fast,", "row 2: speed_kmh"),
        ("T,A,,0,", "row 2: speed_kmh: 0 is not between"),
        ("T,Z,,36,", "row 2: the line has no stop 'Z'"),
        ("T,B,,36,", "row 2: trip T has no run from B"),
        (",A,,36,", "row 2: it names no run"),
        ("X,A,,36,", "row 2: the day has no such run"),
        ("T,A,,36,\nT,A,B,40,", "row 3: an earlier row is also for"),
        ("T,A,,,km 0: go", "row 2: phases: 'km 0: go' is no instruction"),
        ("T,A,,,km 0: brake", "must begin by starting the train"),
        ("T,A,,,km 0: accelerate; km 1.7: coast", "km 1.7 is not on the run"),
        ("T,A,,,km 0: accelerate; km 0.5: coast; km 0.2: hold 20 km/h", "instruction 3 lies before"),
        ("T,A,,,", "no row has advice"),
    ],
)
def test_a_faulty_row_is_named(row, said, tmp_path):
    with pytest.raises(ectplus.InputError, match=r"mine\.csv") as error:
        advised(tmp_path, f"trip,from_stop,to_stop,speed_kmh,phases\n{row}\n")
    assert said in str(error.value)


def test_the_strategy_is_refused_without_a_table():
    with pytest.raises(ectplus.InputError, match=r"control\.advice"):
        ectplus.load_scenario("line250", {"control.strategy": "advice"})
