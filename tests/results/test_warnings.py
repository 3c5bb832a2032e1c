"""What must be said before any saving: a failed load flow on any day, and a baseline that runs late."""

import json
from dataclasses import replace
from html import unescape

import pytest
from typer.testing import CliRunner

import ectplus
from ectplus.cli import app
from ectplus.engine.strategies.ect import EctAlone
from ectplus.railway.control import Control, Delays
from ectplus.railway.strategies import without_cooperation
from ectplus.results.warnings import warnings_in
from ectplus.studies.runner import performing
from support.documents import shuttle
from support.railways import layout_of, railway, trip
from support.reports import words, written


def fault_of(trips, **settings):
    scenario = railway(layout_of([0, 1, 2, 3]), trips, control=Control(strategy="cruise"), **settings)
    return ectplus.simulate(scenario).summary["timetable_fault"]


def test_a_run_that_is_too_quick_for_the_train_is_named():
    fault = fault_of([trip("T", "ABCD", 0, run_s=[90, 50, 90])])
    assert (fault["cause"], fault["from_stop"], fault["to_stop"]) == ("running_time", "B", "C")
    assert "30 s late" in fault["text"]


def test_an_express_behind_a_slow_train_is_put_down_to_the_signals():
    fault = fault_of([trip("slow", "ABCD", 0, run_s=90, dwell_s=120), trip("express", "AD", 100, run_s=190)])
    assert (fault["cause"], fault["from_stop"], fault["to_stop"]) == ("signals", "A", "D")


def test_a_punctual_day_has_no_fault_and_nor_has_one_that_only_its_delays_make_late():
    trips = [trip("T", "ABCD", 0, run_s=85)]
    assert fault_of(trips) is None
    late = railway(layout_of([0, 1, 2, 3]), trips, delays=Delays(dwell_mean_s=200))
    summary = ectplus.simulate(late).summary
    assert summary["punctuality"]["missed_windows"] and summary["timetable_fault"] is None


def test_the_report_says_so_before_the_saving(tmp_path):
    scenario = railway(layout_of([0, 1, 2]), [trip("T", "ABC", 0, run_s=[120, 50])])
    text = words(written(ectplus.simulate(scenario), tmp_path))
    assert text.index("cannot keep its timetable") < text.index("between B and C") < text.index("energy from the grid")


@pytest.mark.parametrize("command", ["run", "compare"])
def test_a_failure_on_a_day_that_is_not_shown_reaches_summary_terminal_and_exit_code(command, tmp_path, monkeypatch):
    hidden = without_cooperation("ect")

    def failing(*arguments, run_day=performing.run_day, **named):
        day = run_day(*arguments, **named)
        if type(day.strategy) is EctAlone:
            progress = day.accounts.progress.copy()
            progress["failed"], progress["first_failed_s"] = 3, 25_260
            day = replace(day, accounts=day.accounts._replace(progress=progress))
        return day

    monkeypatch.setattr(performing, "run_day", failing)
    sets = ["--set=timetable.first=07:00", "--set=timetable.last=07:02", "--set=control.strategy=ect"]
    done = CliRunner().invoke(app, [command, *sets, "--no-report", "--out", str(tmp_path)])
    assert done.exit_code == 1 and f"failed at 3 steps under {hidden}, from 07:01:00" in done.stdout
    failed = json.loads((tmp_path / "summary.json").read_bytes())["failed_days"]
    assert failed == [{"strategy": hidden, "failed_steps": 3, "first_failed_s": 25_260}]


TROUBLES = {
    "high_voltage": {"supply.regeneration_full_v": 1050, "supply.regeneration_none_v": 1100},
    "low_voltage": {"supply.lowest_v": 740},
    "cut": {"train.units": 2, "supply.out_of_service": "E"},
    "overload": {"supply.rating_a": 400},
    "fleet": {"units.owned": 2},
    "outside_charge": {"train.storage.use": "li-ion", "train.storage.initial_charge": 1},
    "timetable": {"timetable.headway_min": 0.5, "timetable.last": "07:06"},
}


def kinds(result):
    return [warning["kind"] for warning in result.summary["warnings"]]


@pytest.mark.parametrize("kind", TROUBLES)
def test_the_summary_the_terminal_the_report_and_a_sweep_give_the_same_warning(kind, tmp_path):
    scenario = ectplus.load_scenario(shuttle(last="07:10"), TROUBLES[kind])
    scenario.write(tmp_path / "line")
    done = CliRunner().invoke(app, ["run", str(tmp_path / "line"), "--out", str(tmp_path / "out")])
    result = ectplus.load_result(tmp_path / "out")
    [warning] = [each for each in result.summary["warnings"] if each["kind"] == kind]
    said = " ".join(f"{warning['lead']} {warning['text']}".split())
    assert f"WARNING: {said}" in done.stdout
    assert said in unescape(words((tmp_path / "out" / "report.html").read_text("utf-8")))
    swept = ectplus.sweep(scenario, {"tariff.energy_per_kwh": [1, 2]})
    assert kinds(swept) == kinds(result) and swept.sweep["warnings"].tolist() == [", ".join(kinds(result))] * 2
    assert {each["cases"] for each in swept.summary["warnings"]} == {2}


def test_a_sound_day_has_no_warning_and_retiming_passes_on_those_of_its_days():
    scenario = ectplus.load_scenario(shuttle(last="07:05"), {"retime.passes": 1})
    assert kinds(ectplus.simulate(scenario)) == []
    assert kinds(ectplus.retime(scenario.replace(TROUBLES["overload"]))) == ["overload"]


def test_retiming_passes_on_a_cut_that_is_not_grave(monkeypatch):
    monkeypatch.setattr("ectplus.results.warnings.GRAVE_CUT_SHARE", 1e9)
    scenario = ectplus.load_scenario(shuttle(last="07:05"), TROUBLES["cut"] | {"retime.passes": 1})
    assert "cut" in kinds(ectplus.retime(scenario))


def test_a_limit_that_only_the_baseline_exceeds_is_named_with_it():
    scenario = ectplus.load_scenario(shuttle(last="07:10"), {"control.strategy": "smooth"})
    summary = ectplus.simulate(scenario).summary
    summary["baseline_figures"]["supply"]["rating_share"] = 1.2
    [warning] = warnings_in(summary)
    assert "120 %" in " ".join(warning["text"].split())
    assert warning["text"].endswith("This is under cruise, and not under smooth.")


def test_a_day_beside_it_that_is_worse_is_named_with_its_figure():
    summary = ectplus.simulate(ectplus.load_scenario(shuttle(last="07:05"), {"control.strategy": "coast"})).summary
    summary["supply"]["rating_share"], summary["baseline_figures"]["supply"]["rating_share"] = 1.1, 1.2
    [warning] = warnings_in(summary)
    said = " ".join(warning["text"].split())
    assert "110 % of its rated current. This is under coast. It is worse under cruise, with 120 %." in said


def test_a_headway_that_the_signals_do_not_allow_is_named():
    fault = ectplus.simulate(ectplus.load_scenario(shuttle(), TROUBLES["timetable"])).summary["timetable_fault"]
    assert "The headway is too short: trains are timetabled there every 30 s" in fault["text"]
