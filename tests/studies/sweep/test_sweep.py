"""Sweeps: their cases, their statistics, the bundled studies, and what they refuse."""

import json

import numpy as np
import pytest
from scipy import stats

import ectplus
from ectplus.engine.strategies.steady import Cruise
from ectplus.inputs.scenario.vary import values_of
from ectplus.railway.timetable import MAIN_TRAIN
from ectplus.studies.runner import performing
from support import ectplus as command
from support.documents import shuttle

SHORT = {"timetable.first": "06:00", "timetable.last": "06:20", "control.strategy": "cruise"}


def sweep(vary, scenario="line250", folder=None, **overrides):
    steps = []
    held = {key: value for key, value in (SHORT | overrides).items() if key not in vary and value is not None}
    result = ectplus.sweep(scenario, vary, overrides=held, jobs=1, folder=folder, progress=steps.append)
    return result, steps[-1].simulated_days


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("20,7.5,3", [20, 7.5, 3]),
        ("5..2", [5, 4, 3, 2]),
        ("0..0.3:0.1,1", [0, 0.1, 0.2, 0.3, 1]),
        ('[],["S1","S2"]', [[], ["S1", "S2"]]),
    ],
)
def test_lists_and_ranges(text, values):
    assert values_of("train.load", text) == values


def test_each_case_is_the_day_that_simulate_gives():
    result, _ = sweep({"train.load": [0, 1], "control.strategy": "cruise,coast"})
    assert len(result.sweep) == 4
    for row in result.sweep.to_dict("records"):
        overrides = SHORT | {key: row[key] for key in ("train.load", "control.strategy")}
        summary = ectplus.simulate(ectplus.load_scenario("line250", overrides)).summary
        assert {name: row[name] for name in summary["energy"]} == summary["energy"]
        assert (row["trips"], row["train_km"]) == (summary["trips"], summary["train_km"])
        assert row["saving_share"] == summary["saving"]["share"]


def test_seeds_give_student_intervals_and_paired_differences():
    result, _ = sweep({"control.strategy": "cruise,flat-out", "seed": "1..5"}, **{"delays.dwell_mean_s": 15})
    cruise, fast = (rows for _, rows in result.sweep.groupby("control.strategy", sort=False))
    mean, rates = result.means.iloc[0], cruise["kwh_per_train_km"]
    assert rates.nunique() == 5
    expected = stats.ttest_1samp(rates, 0).confidence_interval()
    assert (mean["kwh_per_train_km_low"], mean["kwh_per_train_km_high"]) == pytest.approx(expected, abs=1e-5)
    difference, paired = result.differences.iloc[0], stats.ttest_rel(cruise["grid_kwh"], fast["grid_kwh"])
    assert (difference["saving_kwh_low"], difference["saving_kwh_high"]) == pytest.approx(paired.confidence_interval())


def test_finished_days_are_reused_until_an_input_changes(tmp_path):
    scenario, train, out = tmp_path / "scenario.toml", tmp_path / "train.toml", tmp_path / "out"
    scenario.write_text('format = 1\nextends = "line250"\n[train]\nuse = "train.toml"\n')
    train.write_text('format = 1\nuse = "impuls-45we"\nauxiliary_kw = 60\n')
    first, days = sweep({"train.load": "0,1"}, scenario, out)
    assert days == 2
    again, days = sweep({"train.load": "0,0.5,1"}, scenario, out)
    assert days == 1 and again.sweep["grid_kwh"][[0, 2]].tolist() == first.sweep["grid_kwh"].tolist()
    next((out / ".saved-days").iterdir()).write_text('{"format": 1, "ke')
    assert sweep({"train.load": "0,0.5,1"}, scenario, out)[1] == 1
    train.write_text('format = 1\nuse = "impuls-45we"\nauxiliary_kw = 120\n')
    changed, days = sweep({"train.load": "0,1"}, scenario, out)
    assert days == 2 and changed.sweep["auxiliary_kwh"].to_numpy() == pytest.approx(2 * first.sweep["auxiliary_kwh"])


def test_a_failed_case_is_reported_and_the_others_go_on(tmp_path):
    sets = [f"--set={key}={value}" for key, value in SHORT.items()]
    done = command("sweep", "--vary", "train.max_force_kn=220,5,180", "--jobs", 1, *sets, "--out", tmp_path)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "failed: train.max_force_kn=5" in done.stderr and "1 of 3 cases failed" in done.stdout
    assert ectplus.load_result(tmp_path).sweep["train.max_force_kn"].tolist() == [220, 180]
    assert "kN" in json.loads((tmp_path / "summary.json").read_text())["failed"][0]["error"]
    assert (tmp_path / "report.html").is_file()


def test_a_failed_step_in_the_baseline_fails_its_case(monkeypatch):
    def failing(diagram, *arguments, simulate=performing.run_day, **options):
        day = simulate(diagram, *arguments, **options)
        if isinstance(day.strategy, Cruise) and not diagram.scenario.trains[MAIN_TRAIN].load:
            day.accounts.progress["failed"] = 3
        return day

    monkeypatch.setattr(performing, "run_day", failing)
    result, _ = sweep({"train.load": "0,1"}, **{"control.strategy": "flat-out", "timetable.last": "06:02"})
    [failed] = result.summary["failed"]
    assert failed == {"case": "train.load=0", "error": "under cruise the load flow failed at 3 steps."}
    assert result.sweep["train.load"].tolist() == [1]


def test_cooperation_is_what_network_saves_beyond_smooth():
    result, days = sweep({"control.strategy": "smooth,network"}, **{"sweep.split": True, "timetable.last": "06:10"})
    smooth, network = result.sweep.to_dict("records")
    assert days == 3 and smooth["cooperation_kwh"] == 0 and network["driving_kwh"] == smooth["saving_kwh"]
    assert network["cooperation_kwh"] == pytest.approx(smooth["grid_kwh"] - network["grid_kwh"])
    assert network["cooperation_kwh"] > 1


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "nothing is varied"),
        ({"timetable.headway": "5,10"}, "headway_min"),
        ({"train.load": "0.5,-1"}, "train.load"),
        ({"seed": "1..1000000000"}, "limit is 100,000"),
        ({"seed": "1..1000", "train.mass_t": "100..1099", "reserve.late_s": "0..9.99:0.01"}, "1,000,000,000 cases"),
        ({"timetable.headway_min": "0.00001,5"}, "headway_min"),
        ({"seed": "1,1"}, "listed 2 times"),
        ({"train.load": "0..1:0"}, "leads nowhere"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_day_runs(vary, message):
    steps = []
    with pytest.raises(ectplus.InputError, match=message):
        ectplus.sweep("line250", vary, jobs=1, progress=steps.append)
    assert not steps


def test_the_density_study_finds_the_capacity_and_shows_the_spread_over_offsets():
    vary = {"timetable.headway_min": "10,1.5", "timetable.offset_share": "0,0.236"}
    result, _ = sweep(vary, "density", **{"timetable.last": "08:00"})
    sparse, dense = result.means.to_dict("records")
    assert "runs out of capacity at 1.5: delay keeps growing" in result.summary["headline"]
    assert sparse["delay_growth_s_per_h"] < 1 and dense["delay_growth_s_per_h"] > 600
    assert sparse["steady_used_share_min"] < sparse["steady_used_share_max"] < dense["steady_used_share_min"]
    # Six trains an hour each way, for one hour, on some 30 km.
    assert result.sweep["steady_train_km"][0] == pytest.approx(12 * 30.7, rel=0.05)
    # A round trip takes about two hours, which is twelve headways.
    assert 12 <= sparse["needed_units"] <= 16 and "needed_units" in [
        each["column"] for each in result.summary["charts"]
    ]


def test_the_investment_study_pays_back_at_the_users_prices():
    prices = {"tariff.energy_per_kwh": 0.5, "tariff.demand_per_kw_day": 0, "sweep.cases.coasting.capital_cost": 10_000}
    whole = ectplus.load_scenario(overrides=SHORT | {"timetable.last": "06:05"}).timetable
    result = ectplus.sweep("investment", overrides=prices | {"timetable.trips": whole}, jobs=1)
    cases, steps = result.sweep.set_index("case"), result.steps.set_index("case")
    saved_kwh = cases.loc["cruise", "grid_kwh"] - cases.loc["coasting", "grid_kwh"]
    assert steps.loc["coasting", "payback_years"] == pytest.approx(10_000 / (320 * 0.5 * saved_kwh - 100), abs=0.01)
    assert steps.loc["inverters-alone", "against"] == "cooperation"
    assert steps.loc[["smoothing", "cooperation"], "against"].tolist() == ["coasting", "smoothing"]
    assert (steps.loc[["coasting", "smoothing", "cooperation", "storage", "inverters-alone"], "saving_kwh"] > 0).all()
    assert np.isnan(steps.loc["storage-and-inverters", "payback_years"])


def test_the_sensitivity_study_ranks_its_assumptions():
    result, _ = sweep({}, "sensitivity", **{"control.strategy": "coast", "timetable.last": "06:02"})
    assert not result.summary["failed"] and len(result.sensitivity) > 35
    assert result.sensitivity["case"][0] == "reserve.late_s=0" and result.sensitivity["change_share"][0] < -0.04
    assert not result.sensitivity["cooperation_share"].any() and "Cooperation then saves" in result.summary["headline"]


def test_names_that_look_like_numbers_come_back_as_text(tmp_path):
    scenario = tmp_path / "scenario.toml"
    cases = '[sweep.cases."007"]\nset = {"train.load" = 0.5}\n[sweep.cases."1e3"]\ncapital_cost = 5\n'
    scenario.write_text(f'extends = "line250"\n[tariff]\nenergy_per_kwh = 0.2\n{cases}')
    sweep({"tariff.currency": "01,NA"}, scenario, **{"timetable.last": "06:02"})[0].write(tmp_path / "o", report=False)
    stored = ectplus.load_result(tmp_path / "o")
    assert stored.sweep["case"].tolist() == ["007", "007", "1e3", "1e3"]
    assert stored.means["tariff.currency"].tolist() == ["01", "NA"] * 2
    assert stored.steps["against"].tolist() == ["007"] * 2


def test_extremes_are_the_worst_of_all_cases_and_never_a_mean():
    result = ectplus.sweep(shuttle(last="07:10"), {"supply.out_of_service": "none,E", "timetable.offset_s": "0,25,50"})
    cases = result.sweep.groupby("supply.out_of_service", sort=False)
    assert cases.lowest_v.nunique().min() > 1 and result.means.lowest_v.tolist() == cases.lowest_v.min().tolist()
    assert result.means.peak_kw.tolist() == cases.peak_kw.max().tolist() and result.means.peak_kw_low.isna().all()
    assert result.means.grid_kwh.tolist() == pytest.approx(cases.grid_kwh.mean().tolist())


def test_named_variants_show_their_energy_cost_and_saving_against_the_first(tmp_path):
    cases = {"double": {"set": {"train.units": 2}}, "light": {"set": {"train.load": 0}}, "single": {}}
    ectplus.load_scenario(shuttle(10, tariff={"energy_per_kwh": 2}, sweep={"cases": cases})).write(tmp_path / "line")
    done = command("sweep", tmp_path / "line", "--out", tmp_path / "out")
    result = ectplus.load_result(tmp_path / "out")
    kwh, single = result.sweep.grid_kwh, result.variants.iloc[2]
    assert single.against == "double" and single.saving_share == pytest.approx(1 - kwh[2] / kwh[0], abs=1e-6)
    assert (single.cost, single.saved_cost) == pytest.approx((2 * kwh[2], 2 * (kwh[0] - kwh[2])), abs=0.02)
    row = done.stdout.split("\nsingle ")[-1].splitlines()[0].split()
    assert {f"{kwh[2]:,.0f}", f"{2 * kwh[2]:,.0f}", f"{100 * single.saving_share:.2f}"} <= set(row)
    assert "saving_share" in result.means and "saving_share" not in result.charts


def test_a_headway_that_needs_more_units_than_are_owned_is_not_carried():
    study = shuttle(last="07:30", units={"owned": 5}, sweep={"steady": True})
    headline = ectplus.sweep(study, {"timetable.headway_min": [10, 3]}).summary["headline"]
    assert "every 10 minutes" in headline and "capacity at 3: it needs more units than are owned" in headline
