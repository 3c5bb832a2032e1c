"""Every results folder holds its inputs, and gives the same results from them."""

import pickle
import shlex
import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

import ectplus
from ectplus.cli import app
from support import feeds
from support.documents import SUBSTATIONS, TRIPS, small


def repeated(folder, tmp_path):
    """The result of the command that the inputs name, once they have been moved away from all else."""
    moved = shutil.move(folder / "inputs", tmp_path / "moved")
    command = (moved / "scenario.toml").read_text("utf-8").splitlines()[1].partition(": ectplus ")[2]
    arguments = [each.replace("FOLDER", str(moved)) for each in shlex.split(command)]
    done = CliRunner().invoke(
        app, [*arguments, "--no-report", "--out", str(tmp_path / "again")], catch_exceptions=False
    )
    assert done.exit_code == 0
    return ectplus.load_result(tmp_path / "again")


@pytest.mark.parametrize(("study", "table"), [("simulate", "runs"), ("compare", "compare"), ("retime", "moves")])
def test_a_study_is_repeated_from_its_inputs(study, table, tmp_path):
    scenario = ectplus.load_scenario(small(), {"control.strategy": "smooth", "retime.passes": 2})
    getattr(ectplus, study)(scenario).write(tmp_path / "first", report=False)
    first = getattr(ectplus.load_result(tmp_path / "first"), table)
    assert getattr(repeated(tmp_path / "first", tmp_path), table).equals(first)


def test_a_sweep_is_repeated_with_the_files_and_the_dates_of_its_cases(tmp_path):
    mine = tmp_path / "mine"
    mine.mkdir()
    (mine / "heavy.toml").write_text('use = "metro"\nmass_t = 200\n')
    SUBSTATIONS[:1].to_csv(mine / "one.csv", index=False)
    feed = feeds.write(mine / "feed", feeds.files({"T": feeds.calls("ABC", 8 * 3600, 120, 0)}))
    vary = {
        "train.use": ["light-rail", str(mine / "heavy.toml")],
        "supply.substations": [SUBSTATIONS, str(mine / "one.csv")],
        "timetable.date": [str(feeds.TUESDAY)],
    }
    first = ectplus.sweep(small(), vary, overrides={"train.auxiliary_kw": 77}, gtfs=feed, jobs=1)
    first.write(tmp_path / "first", report=False)
    shutil.rmtree(mine)
    assert ectplus.load_scenario(tmp_path / "first" / "inputs").trips
    assert repeated(tmp_path / "first", tmp_path).sweep.grid_kwh.tolist() == first.sweep.grid_kwh.tolist()
    assert first.sweep.grid_kwh.nunique() == 4


def test_a_calibration_from_python_finds_a_known_load_and_is_repeated_with_its_meter(tmp_path):
    dates = ["2026-03-02", "2026-03-03", "2026-03-04"]
    logs = pd.concat([TRIPS[: 3 if date.endswith("3") else 6].assign(date=date) for date in dates])
    scenario = ectplus.load_scenario(small(trips=logs, intake={"other_kw": 40}), date=dates[0])
    days = [ectplus.simulate(scenario.replace({"timetable.date": date}), baseline=False).intake for date in dates]
    meter = pd.concat(days).total_kwh.set_axis(pd.date_range(dates[0], periods=3 * 96, freq="15min"))
    unknown = scenario.replace({"intake.other_kw": 100})
    first = ectplus.calibrate(unknown, meter, fit={"intake.other_kw": (0, 200)}, stamped="start", saving_days=0)
    assert first.summary["values"] == {"intake.other_kw": pytest.approx(40, abs=0.05)}
    first.write(tmp_path / "first", report=False)
    calibrated = ectplus.load_scenario(tmp_path / "first", date=dates[1])
    assert len(calibrated.trips) == 1 and calibrated["intake.other_kw"] == pytest.approx(40, abs=0.05)
    assert repeated(tmp_path / "first", tmp_path).summary["errors"] == first.summary["errors"]


def test_inputs_that_someone_edited_stay_whole_and_the_new_ones_go_beside_them(tmp_path):
    result = ectplus.simulate(ectplus.load_scenario(small()))
    result.write(tmp_path, report=False)
    (tmp_path / "inputs" / "substations.csv").write_text("name,km\nMine,1\n")
    for _ in range(2):
        result.write(tmp_path, report=False)
    assert ectplus.load_scenario(tmp_path / "inputs")["supply.substations"].name.tolist() == ["Mine"]
    assert ectplus.load_scenario(tmp_path / "inputs-2")["supply.substations"].name.tolist() == ["S1", "S2"]
    assert '"inputs": "inputs-2"' in (tmp_path / "summary.json").read_text() and not (tmp_path / "inputs-3").exists()


def test_a_result_keeps_its_inputs_through_files_and_through_a_pickle(tmp_path):
    result = ectplus.simulate(ectplus.load_scenario(small(seed=9)))
    result.write(tmp_path / "first", report=False)
    for name, copy in (
        ("loaded", ectplus.load_result(tmp_path / "first")),
        ("pickled", pickle.loads(pickle.dumps(result))),
    ):
        copy.write(tmp_path / name, report=False)
        assert ectplus.load_scenario(tmp_path / name / "inputs").seed == 9
