"""What must be said before any saving: a failed load flow on any day, and a baseline that runs late."""

import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import ectplus
from ectplus.cli import app
from ectplus.engine.strategies.ect import EctAlone
from ectplus.railway.control import Control, Delays
from ectplus.studies.day import WITHOUT_COOPERATION
from ectplus.studies.runner import performing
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
    hidden = WITHOUT_COOPERATION["ect"]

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
