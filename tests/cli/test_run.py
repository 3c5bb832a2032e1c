"""`run` and `compare` as a user meets them, and the results that they leave."""

import json
import os
import pickle
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

import ectplus
from ectplus.cli import app
from ectplus.folders import write_folder
from support import ectplus as command

SHORT = {"timetable.first": "06:30", "timetable.last": "06:50"}
SETS = [f"--set={key}={value}" for key, value in SHORT.items()]
SOURCES = ["grid", "regenerated", "discharged", "imported"]
SINKS = ["traction", "auxiliary", "loss", "resistor", "returned", "charged", "exported"]


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    done = command("run", *SETS, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done, folder / "outputs" / "line250-run"


@pytest.fixture(scope="module")
def result():
    return ectplus.simulate(ectplus.load_scenario("line250", overrides=SHORT))


def test_run_prints_the_answer_and_writes_files_that_agree(ran):
    done, folder = ran
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    sections, runs, exchanges = (pd.read_csv(folder / f"{name}.csv") for name in ("sections", "runs", "exchanges"))
    sources, sinks = (sections[[f"{term}_kwh" for term in side]].sum(axis=1) for side in (SOURCES, SINKS))
    assert sources.to_numpy() == pytest.approx(sinks, rel=1e-4)
    for table, column in ((sections, "grid_kwh"), (runs, "traction_kwh"), (exchanges, "exchanged_kwh")):
        assert table[column].sum() == pytest.approx(summary["energy"][column], rel=1e-4)
    saved = 1 - summary["energy"]["grid_kwh"] / summary["baseline"]["grid_kwh"]
    assert f"Saving against cruise  {100 * saved:.1f} %" in done.stdout
    assert "Bound, any driving" in done.stdout and "Simulating network" in done.stderr


def test_python_gives_the_same_bytes_as_the_command(ran, result, tmp_path):
    result.write(tmp_path)
    assert contents(tmp_path) == contents(ran[1])


def test_a_result_comes_back_whole_from_files_and_from_a_pickle(ran, result):
    for copy in (ectplus.load_result(ran[1]), pickle.loads(pickle.dumps(result))):
        assert copy.summary == result.summary and copy.tables == result.tables
        for name in (name for name in result.tables if len(getattr(result, name))):
            pd.testing.assert_frame_equal(getattr(copy, name), getattr(result, name))


def test_a_users_own_or_edited_file_is_never_overwritten(result, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    result.write(tmp_path, report=False)
    result.write(tmp_path, report=False)
    with (tmp_path / "runs.csv").open("a") as file:
        file.write("my remark\n")
    before = contents(tmp_path)
    done = command("run", *SETS, "--out", tmp_path)
    assert done.returncode == 2 and "runs.csv would be overwritten" in done.stderr and "Simulating" not in done.stderr
    assert contents(tmp_path) == before and before["notes.txt"] == b"mine"


def test_one_command_leaves_the_results_of_another(result, tmp_path):
    result.write(tmp_path, report=False)
    before = contents(tmp_path)
    done = command("compare", *SETS, "--out", tmp_path)
    assert done.returncode == 2 and "holds the results of `ectplus run`" in done.stderr
    write_folder(tmp_path, {"pair.json": lambda path: path.write_text("{}")}, "pair")
    assert contents(tmp_path).keys() == {*before, "pair.json"}
    result.write(tmp_path, report=False)
    assert (tmp_path / "pair.json").exists()


@pytest.mark.parametrize("name", ["x" * 300, "file/below", "file"])
def test_a_folder_that_cannot_be_made_is_refused(result, tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(ectplus.InputError, match="not a folder that can be written to"):
        result.write(tmp_path / name)


def test_charge_that_stores_start_with_is_not_passed_off_as_a_saving(tmp_path):
    sets = ("--set=train.storage.use=li-ion", "--set=train.storage.initial_charge=1", "--set=control.strategy=coast")
    done = command("run", "onboard-storage", *SETS, *sets, "--no-report", "--out", tmp_path)
    summary = ectplus.load_result(tmp_path).summary
    used_kwh = summary["baseline"]["grid_kwh"] - summary["baseline_figures"]["supply"]["stored_change_kwh"]
    assert (
        "the store of each unit starts the day with 240.0 kWh" in done.stdout
        and f"of {used_kwh:,.0f} kWh" in done.stdout
    )
    assert used_kwh > 1.5 * summary["baseline"]["grid_kwh"]


def test_a_failure_while_writing_leaves_the_earlier_result(result, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    result.write(tmp_path, report=False)
    before = contents(tmp_path)
    monkeypatch.setattr("ectplus.results.result.write_json", full_disk)
    with pytest.raises(ectplus.InputError, match="No space left"):
        ectplus.simulate(ectplus.load_scenario("line250", SHORT | {"control.strategy": "cruise"})).write(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "train.mas_t=100"], "mass_t"),
        (["--set", "train.mass_t=-5"], "train.mass_t"),
        (["--set", 'delays.incidents.x={stop="Sopott", at_s="08:00", duration_s=60}'], "Sopot"),
        (["line25O"], "line250"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(arguments, message, tmp_path):
    done = command("run", *arguments, cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_compare_splits_the_saving_into_differences_between_days(tmp_path):
    delays = {"delays.dwell_mean_s": 5}
    done = command("compare", *SETS, "--set=delays.dwell_mean_s=5", "--no-report", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    compared = ectplus.load_result(tmp_path)
    grid_kwh = compared.compare.set_index("strategy")["grid_kwh"]
    assert list(grid_kwh.index) == ["flat-out", "cruise", "ect", "coast", "smooth", "network"]

    def alone_kwh(strategy, **more):
        scenario = ectplus.load_scenario("line250", SHORT | delays | {"control.strategy": strategy} | more)
        return ectplus.simulate(scenario).summary["energy"]["grid_kwh"]

    on_time_kwh = alone_kwh("coast", **{"reserve.late_s": 0})
    assert grid_kwh["ect"] == alone_kwh("ect")
    assert compared.summary["split"]["network"] == pytest.approx(
        {
            "coasting_kwh": grid_kwh["cruise"] - on_time_kwh,
            "window_kwh": on_time_kwh - grid_kwh["coast"],
            "smoothing_kwh": grid_kwh["coast"] - grid_kwh["smooth"],
            "cooperation_kwh": grid_kwh["smooth"] - grid_kwh["network"],
        }
    )


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_files_name_may_be_any_bytes_and_names_cannot_drive_the_terminal(tmp_path):
    scenario = tmp_path / os.fsdecode(b"Gda\xf1sk.toml")
    scenario.write_text('extends = "line250"\nnotes = ["\\u001b[2J\\u009b"]\n[control]\nstrategy = "cruise"')
    done = command("run", scenario, *SETS, "--xlsx", cwd=tmp_path)
    assert done.returncode == 0 and "Note: \\u001b[2J\\u009b" in done.stdout and "\x1b" not in done.stdout
    assert ectplus.load_result(next((tmp_path / "outputs").iterdir())).summary["scenario"] == "Gda?sk"


def test_drive_with_json_writes_no_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = CliRunner().invoke(app, ["drive", "metro", "line250", "--to-stop", "1", "--json"])
    assert json.loads(done.stdout)["length_m"] == 1045 and not list(tmp_path.iterdir())
