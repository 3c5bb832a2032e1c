"""What the report says and holds, read without a browser."""

import copy
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import ectplus
from ectplus.cli.run import run as run_command
from ectplus.errors import InputError
from ectplus.railway.control import Control, Delays
from ectplus.railway.scenario import Tariff
from ectplus.results.report import movement
from ectplus.results.report.outline import BRAKING, TRACTION, outline
from ectplus.results.result import Result
from support import ROOT, ideal_train
from support import ectplus as command
from support.railways import day_of, layout_of, railway, random_railway, supply_of, trip
from support.reports import awkward_railway, unpacked, words, written

SHORT = {"timetable.first": "07:00", "timetable.last": "07:15", "control.strategy": "cruise"}


@pytest.fixture(scope="module")
def compared():
    return ectplus.compare(awkward_railway())


def altered(result, change):
    summary = copy.deepcopy(result.summary)
    change(summary)
    return Result(summary, result._tables, result._days)


def test_the_opening_gives_the_energy_that_closed_forms_give(tmp_path):
    # 100 t flat out to 20 m/s take 20 MJ. Cruising 1 km in 120 s needs 1000 = 120 v - 1.5 v², so v = 9.449 m/s.
    scenario = railway(layout_of([0, 1]), [trip("T", "AB", 0, run_s=120)], supply_of(model="matching"))
    text = words(written(ectplus.simulate(replace(scenario, tariff=Tariff(energy_per_kwh=18))), tmp_path))
    cruise_ms = (120 - np.sqrt(120**2 - 6000)) / 3
    assert f"takes {100 * (400 / cruise_ms**2 - 1):.1f} % more energy" in text
    assert "5.6 kWh for the service that starts at 00:00, against 1.2 kWh" in text
    assert "Cost 100 EUR" in text
    assert "there are no voltages" in text
    assert "Voltage along the line" not in text


def test_a_line_without_regeneration_says_so(tmp_path):
    train, control = ideal_train(electric_brake_kw=0), Control(strategy="cruise")
    scenario = railway(layout_of([0, 1]), [trip("T", "AB", 0, run_s=120)], train=train, control=control)
    html = written(ectplus.simulate(scenario), tmp_path)
    assert "no train regenerates" in words(html)
    labels = unpacked(html, "figures")["sankey"][0]["data"][0]["node"]["label"]
    assert [label for label in labels if "Friction brakes" in label]
    assert not [label for label in labels if "Regenerated" in label]


def test_the_waterfall_keeps_driving_and_cooperation_apart(compared, tmp_path):
    html = written(compared, tmp_path)
    grid_kwh = dict(zip(compared.compare.strategy, compared.compare.grid_kwh, strict=True))
    view = unpacked(html, "figures")["waterfall-network"][0]
    bars = view["data"][0]
    spans = dict(zip(view["layout"]["yaxis"]["ticktext"], zip(bars["base"], bars["x"], strict=True), strict=True))
    alone_kwh, together_kwh = grid_kwh["cruise"] - grid_kwh["smooth"], grid_kwh["smooth"] - grid_kwh["network"]
    assert spans["Cooperation between trains"] == pytest.approx((alone_kwh, together_kwh), abs=1e-4)
    assert spans["Saving of network"] == pytest.approx((0, alone_kwh + together_kwh), abs=1e-4)
    bound = compared.summary["bounds"]["any_driving"]
    assert bound["assumes"].replace("'", "&#39;") in html
    # This line returns energy, so the bound is set against net energy, and not drawn among the grid figures.
    cruise = compared.compare.set_index("strategy").loc["cruise"]
    net_kwh = cruise["grid_kwh"] - cruise["returned_ac_kwh"] - cruise["stored_change_kwh"]
    assert f"{100 * (1 - bound['grid_kwh'] / net_kwh):.1f} %" in words(html)
    assert "Ceiling for any driving" not in spans


def test_the_waterfall_ends_with_the_ceiling_where_nothing_is_returned(tmp_path):
    result = ectplus.simulate(railway(layout_of([0, 1]), [trip("T", "AB", 0, run_s=120)], control=Control()))
    view = unpacked(written(result, tmp_path), "figures")["waterfall-network"][0]
    ceiling_kwh = result.summary["baseline"]["grid_kwh"] - result.summary["bounds"]["any_driving"]["grid_kwh"]
    assert view["layout"]["yaxis"]["ticktext"][-1] == "Ceiling for any driving"
    assert view["data"][0]["x"][-1] == pytest.approx(ceiling_kwh)


def test_what_enters_each_node_of_the_sankey_diagram_leaves_it(compared, tmp_path):
    for view in unpacked(written(compared, tmp_path), "figures")["sankey"]:
        link, count = view["data"][0]["link"], len(view["data"][0]["node"]["label"])
        enters, leaves = (np.bincount(link[end], link["value"], count) for end in ("target", "source"))
        inner = (enters > 0) & (leaves > 0)
        assert inner.any()
        assert enters[inner] == pytest.approx(leaves[inner], rel=3e-3)


@pytest.mark.parametrize("stored_by_the_first_release", [False, True])
def test_failed_steps_come_before_the_answer(compared, tmp_path, stored_by_the_first_release):
    def fail(summary):
        summary["failed_days"] = [{"strategy": "cruise", "failed_steps": 3, "first_failed_s": 86_461.0}]
        if stored_by_the_first_release:
            del summary["failed_days"]
        summary["strategies"]["cruise"]["supply"] |= {"failed_steps": 3, "first_failed_s": 86_461.0}

    assert "load flow failed" not in words(written(compared, tmp_path))
    text = words(written(altered(compared, fail), tmp_path))
    assert text.index("The load flow failed at 3 steps under cruise, from 24:01:01.") < text.index("The best strategy")


def test_missed_windows_are_counted_and_listed(tmp_path):
    # Flat out, 1 km takes 80 s: 12 s more than these 60 s and the window's 8 s.
    trips = [trip("Late", "AB", 0, run_s=60), trip("Punctual", "BA", 0, run_s=90)]
    text = words(written(ectplus.simulate(railway(layout_of([0, 1]), trips)), tmp_path))
    assert "Arrivals that miss their window under flat-out: 1 of 2." in text
    assert "Late A B 00:01:00 0.0 12.0" in text


def test_assumed_inputs_and_notes_come_before_the_charts(tmp_path):
    scenario = ectplus.load_scenario("line250", overrides=SHORT | {"notes": ["Times were reconstructed."]})
    text = words(written(ectplus.simulate(scenario), tmp_path))
    opening = text[: text.index("The charts are drawn")]
    assert f"{sum(each.label == 'assumed' for each in scenario.assumptions)} of the" in opening
    assert "places of substations" in opening
    assert "Times were reconstructed." in opening
    assert "the real places are not public" in text


def test_an_outline_of_a_flat_out_run_is_its_three_phases():
    day = day_of(railway(layout_of([0, 1]), [trip("T", "AB", 0)]))
    lines = outline([(day.records[0].driving.profile, day.diagram.interstations[0].vehicle)])
    assert lines.tenths_s.sum() == 800
    assert lines.tenths_s[lines.phase == TRACTION].sum() == 200
    assert lines.tenths_s[lines.phase == BRAKING].sum() == 400
    assert lines.end_tenths_kmh.max() == 720
    assert len(lines.phase) <= 10


@pytest.mark.parametrize("seed", range(6))
def test_on_random_railways_the_page_holds_each_run_as_it_was_driven(seed, tmp_path):
    result = ectplus.simulate(random_railway(seed))
    content = unpacked(written(result, tmp_path), "movement")
    day, ends = content["days"][-1], np.cumsum([0, *content["segment_counts"]])
    driven = result._days["flat-out"]
    runs = {each[0].trip.name: each for each in driven.diagram.trips}
    for run, number in zip([r for each in content["trips"] for r in runs[each["name"]]], day["drivings"], strict=True):
        part = {name: np.array(column[ends[number] : ends[number + 1]]) for name, column in content["segments"].items()}
        profile, row = driven.records[run.index].driving.profile, result.runs.iloc[run.index]
        times_s, speeds_kmh = np.cumsum([0, *part["tenths_s"]]) / 10, np.array([0, *part["end_tenths_kmh"]]) / 10
        # 0.5 km/h of simplification, and the rounding of speeds to 0.1 km/h and of times to 0.1 s at up to 1.5 m/s².
        assert np.abs(np.interp(profile["t"], times_s, speeds_kmh) - 3.6 * profile["v"]).max() < 0.5 + 0.05 + 0.27
        drawn_kwh = np.maximum(part["start_kw"] + part["end_kw"], 0) @ part["tenths_s"] / 72_000
        assert drawn_kwh == pytest.approx(row.traction_kwh, rel=0.05)


def test_a_day_too_large_for_the_page_loses_trips_and_says_so(tmp_path, monkeypatch):
    trips = [trip(f"T{i}", "ABC", 300 * i, run_s=100) for i in range(60)]
    scenario = railway(layout_of([0, 1, 2]), trips, delays=Delays(driver_error_pct=5))
    result = ectplus.simulate(scenario)
    assert "To keep this file small" not in written(result, tmp_path)
    monkeypatch.setattr(movement, "MOST_BYTES", 3000)
    html = written(result, tmp_path)
    kept = unpacked(html, "movement")["trips"]
    assert 1 < len(kept) < 60
    assert f"the charts hold {len(kept)} of the 60 trips" in words(html)
    assert len(movement.trains_of(result._days, "flat-out").packed) <= 3000


def test_the_bundled_day_is_under_ten_megabytes_even_with_the_trains_at_their_limit(tmp_path):
    result = ectplus.simulate(ectplus.load_scenario("line250", overrides={"control.strategy": "cruise"}))
    html = written(result, tmp_path)
    trains = movement.trains_of(result._days, "cruise")
    assert len(unpacked(html, "movement")["trips"]) == 231
    assert len(html.encode()) - len(trains.packed) + movement.MOST_BYTES < 10_000_000


@pytest.mark.parametrize(("study", "charts"), [("simulate", {"hours", "load", "voltage"}), ("compare", {"sections"})])
def test_a_result_read_from_files_has_a_report_too(study, charts, compared, tmp_path):
    result = compared if study == "compare" else ectplus.simulate(awkward_railway())
    first = words(written(result, tmp_path / "first"))
    html = written(ectplus.load_result(tmp_path / "first"), tmp_path / "again")
    assert charts | {"sankey"} <= set(unpacked(html, "figures"))
    assert "made from saved results" in html
    answer = first[first.index("energy from the grid than") : first.index("The charts are drawn")]
    assert answer in words(html)


def test_a_sweep_charts_its_means_with_their_intervals(tmp_path):
    overrides = SHORT | {"delays.driver_error_pct": 5}
    result = ectplus.sweep("line250", {"train.load": [1, 0], "seed": [1, 2, 3]}, overrides=overrides, jobs=1)
    html = written(result, tmp_path / "first")
    band, line = unpacked(html, "figures")["kwh_per_train_km"][0]["data"]
    cases = result.sweep.groupby("train.load").kwh_per_train_km
    assert line["x"] == [0, 1]
    assert line["y"] == pytest.approx(cases.mean().tolist(), abs=1e-4)
    # Student's t for two degrees of freedom is 4.3027.
    assert line["error_y"]["array"] == pytest.approx((4.3027 * cases.std() / np.sqrt(3)).tolist(), abs=2e-4)
    assert band["y"] == pytest.approx([*cases.max(), *cases.min()[::-1]], abs=1e-4)
    assert written(ectplus.load_result(tmp_path / "first"), tmp_path / "again") == html


def test_a_sweep_over_seeds_alone_charts_each_case(tmp_path):
    result = ectplus.sweep("line250", {"seed": [1, 2]}, overrides=SHORT | {"delays.driver_error_pct": 5}, jobs=1)
    (marks,) = unpacked(written(result, tmp_path), "figures")["kwh_per_train_km"][0]["data"]
    assert marks["y"] == pytest.approx(result.sweep.kwh_per_train_km.tolist(), abs=1e-4)


def test_another_process_writes_the_same_bytes(tmp_path):
    sets = [part for key, value in SHORT.items() for part in ("--set", f"{key}={value}")]
    assert command("run", *sets, "--xlsx", "--out", tmp_path / "there").returncode == 0
    ectplus.simulate(ectplus.load_scenario("line250", overrides=SHORT)).write(tmp_path / "here", xlsx=True)
    for name in ("report.html", "results.xlsx"):
        assert (tmp_path / "here" / name).read_bytes() == (tmp_path / "there" / name).read_bytes()


def test_without_a_report_nothing_of_it_is_imported(compared, tmp_path):
    compared.write(tmp_path / "first", report=False)
    code = (
        "import sys, ectplus; ectplus.load_result('first').write('again', report=False); "
        "print([each for each in sys.modules if each.startswith(('jinja2', 'openpyxl')) or '.report' in each])"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"
    assert not (tmp_path / "again" / "report.html").exists()


@pytest.mark.parametrize("name", ["report.html", "results.xlsx"])
def test_a_users_file_is_refused_before_the_day_is_simulated(name, tmp_path, monkeypatch):
    monkeypatch.setattr("ectplus.studies.day.simulate", lambda *_, **__: pytest.fail("it simulated"))
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} would be overwritten"):
        run_command(out=tmp_path, xlsx=True)
    assert (tmp_path / name).read_text() == "mine"


def test_the_manual_names_every_column_and_key(compared):
    def keys(content):
        for key, value in content.items():
            yield key
            yield from keys(value) if isinstance(value, dict) and key != "needed_by_type" else ()

    named = set(re.findall(r"`([\w.-]+)`", (ROOT / "docs" / "outputs.md").read_text(encoding="utf-8")))
    full = {"timetable.first": "07:00", "timetable.last": "07:01", "intake.other_kw": 1}
    everyday = ectplus.simulate(ectplus.load_scenario("everyday", full))
    for result in (ectplus.simulate(awkward_railway("ect")), compared, everyday):
        columns = {column for name in result.tables for column in getattr(result, name)}
        written_out = columns | set(keys(result.summary)) | {f"{name}.csv" for name in result.tables}
        assert written_out - named - set(compared.compare.strategy) == set()
