"""Calibration finds known values again in made-up readings, and says what it cannot tell."""

import datetime as dt
import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import ectplus
from ectplus.cli import app
from ectplus.inputs.meter.series import READING
from ectplus.studies.calibrate.match import Match
from ectplus.studies.calibrate.scores import regression, regression_scores, scores
from ectplus.studies.runner import performing
from ectplus.units import clock

SCENARIO = """
[line]
speed_limit_kmh = 80
stops = [{name = "A", km = 0}, {name = "B", km = 1.5}, {name = "C", km = 3}]
[train]
use = "impuls-45we"
[supply]
use = "3kv"
substations = [{name = "West", km = 0}, {name = "East", km = 3}]
[timetable]
trips = "trips.csv"
[control]
strategy = "driver"
[intake]
"""
DATES = [dt.date(2026, 3, day) for day in range(2, 8)]
TRUTH = {"driver.in_hand_share": 0.8, "train.auxiliary_kw": 95.0, "intake.other_kw": 40.0}
FIT = ["--fit=driver.in_hand_share", "--fit=train.auxiliary_kw=20..200", "--fit=intake.other_kw=0..100"]


@pytest.fixture(scope="module")
def railway(tmp_path_factory):
    """Six days with their own trips, dwells and running times; the last trip of each ends after midnight."""
    folder, random, rows = tmp_path_factory.mktemp("railway"), np.random.default_rng(1), ["date,trip,stop,arr,dep"]
    for count, date in enumerate(DATES, 4):
        for trip in range(count):
            now_s = 86_700 - 1200 * trip
            for stop in "ABC"[:: (-1) ** trip]:
                dwell_s = random.uniform(20, 300) * (stop == "B")
                rows.append(f"{date},{trip},{stop},{clock(now_s)},{clock(now_s + dwell_s)}")
                now_s += dwell_s + random.uniform(110, 170)
    (folder / "trips.csv").write_text("\n".join(rows).replace("arr,dep", "arrival,departure"))
    (folder / "scenario.toml").write_text(SCENARIO)
    return folder


@pytest.fixture(scope="module")
def truth(railway):
    return [ectplus.simulate(ectplus.load_scenario(railway, TRUTH, date=date)) for date in DATES]


@pytest.fixture(scope="module")
def meter(truth):
    """What a real meter would read: the hour after midnight belongs to the next date."""
    kwh = np.concatenate([np.roll(day.intake["total_kwh"], -4) for day in truth])
    return pd.DataFrame({"start": pd.date_range("2026-03-02 01:00", periods=len(kwh), freq="15min"), "kwh": kwh})


def calibrate(railway, readings, out, *options, exit_code=0):
    readings.to_csv(out.parent / "meter.csv", index=False)
    arguments = ["calibrate", railway, "--meter", out.parent / "meter.csv", "--out", out, "--jobs=1", *options]
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == exit_code
    return ectplus.load_result(out), done.output


@pytest.fixture(scope="module")
def calibrated(railway, meter, tmp_path_factory):
    out = tmp_path_factory.mktemp("calibrated") / "out"
    return calibrate(railway, meter, out, *FIT)[0], out


@pytest.fixture
def out(calibrated, tmp_path):
    """A folder in which the days of that calibration are saved."""
    shutil.copytree(calibrated[1] / ".saved-days", tmp_path / "out" / ".saved-days")
    return tmp_path / "out"


QUICK = ("--saving-days=0", "--no-report")


@pytest.mark.parametrize("ahead_s", [-130, 100])
def test_the_offset_of_the_meters_clock_is_found(railway, tmp_path, ahead_s):
    days = [ectplus.load_scenario(railway, {"intake.clock_ahead_s": ahead_s}, date=date) for date in DATES[3:]]
    kwh = np.concatenate([np.roll(ectplus.simulate(day).intake["total_kwh"], -4) for day in days])
    readings = pd.DataFrame({"start": pd.date_range("2026-03-05 01:00", periods=len(kwh), freq="15min"), "kwh": kwh})
    result, _ = calibrate(railway, readings, tmp_path / "out", "--fit=intake.clock_ahead_s", *QUICK)
    assert result.summary["values"] == pytest.approx({"intake.clock_ahead_s": ahead_s}, abs=1)


def test_known_values_are_found_again(calibrated):
    result, _ = calibrated
    assert result.summary["values"] == pytest.approx(TRUTH, rel=0.01) and result.summary["settled"]
    errors, fitted = result.summary["errors"], result.fitted
    assert errors["aside"]["model"]["days"] == 2 and errors["before"]["bias_share"] < -0.4
    assert errors["aside"]["model"]["cv_rmse_share"] < 0.002 < 0.03 < errors["aside"]["regression"]["cv_rmse_share"]
    assert (fitted["low"] < list(TRUTH.values())).all() and (fitted["high"] > list(TRUTH.values())).all()
    assert result.days["unit_km"].tolist() == [3 * trips for trips in range(4, 10)]


def test_the_written_scenario_gives_the_same_day_bill_and_saving(calibrated):
    result, out = calibrated
    [date] = result.summary["saving_days"]
    driven, smooth = (
        ectplus.simulate(ectplus.load_scenario(out, {"control.strategy": name}, date=date)).summary
        for name in ("driver", "smooth")
    )
    total_kwh = driven["intake"]["total_kwh"]
    assert total_kwh == pytest.approx(result.days.set_index("date")["model_kwh"][date], abs=0.06)
    assert {each["key"] for each in driven["assumptions"] if each["label"] == "fitted"} == set(TRUTH)
    savings = result.savings.set_index(["strategy", "values"])["saving_kwh"]["smooth"]
    assert savings["fitted"] == pytest.approx(total_kwh - smooth["intake"]["total_kwh"], abs=0.06)
    assert 0 < savings["least"] < savings["fitted"] < savings["most"]
    assert "What advice would have saved" in (out / "report.html").read_text(encoding="utf-8")


def test_the_bill_is_the_ledger_of_the_true_days(calibrated, truth):
    def mean(table, *names):
        return np.mean([sum(day.summary[table][f"{name}_kwh"] for name in names) for day in truth])

    bill = calibrated[0].bill.set_index("part")["kwh"]
    assert bill["traction"] == pytest.approx(
        mean("energy", "traction", "resistor") - mean("energy", "regenerated"), 0.01
    )
    assert bill["conversion losses"] == pytest.approx(
        mean("intake", "no_load_loss", "load_loss", "rectifier_loss"), 0.01
    )
    assert bill["other loads"] == pytest.approx(960, 0.01)
    ends = calibrated[0].bill.set_index("part")[["least_kwh", "most_kwh"]]
    assert ends["least_kwh"]["traction"] < bill["traction"] < ends["most_kwh"]["traction"]
    assert ends.sum().tolist() == pytest.approx([bill.sum()] * 2, rel=0.01)


def test_days_kept_aside_move_no_value_and_saved_days_are_used_again(railway, meter, calibrated, out):
    aside = (meter["start"] - pd.Timedelta(hours=1)).dt.day.isin([3, 6])
    result, printed = calibrate(railway, meter.assign(kwh=meter["kwh"] * (1 + 0.25 * aside)), out, *FIT, *QUICK)
    assert result.summary["values"] == calibrated[0].summary["values"] and "\n0 days simulated" in printed
    assert result.summary["errors"]["aside"]["model"]["bias_share"] == pytest.approx(-0.2, abs=1e-3)
    assert "WARNING: The model does not match this meter" in printed


def test_the_warnings_of_the_metered_days_are_passed_on(railway, meter, calibrated, out):
    assert not any(warning["is_grave"] for warning in calibrated[0].summary["warnings"])
    sets = [f"--set={key}={value}" for key, value in (TRUTH | {"supply.rating_a": 20}).items()]
    result, printed = calibrate(railway, meter, out, "--fit=intake.other_kw=0..200", *sets, *QUICK)
    [overload] = [warning for warning in result.summary["warnings"] if warning["is_grave"]]
    assert (overload["kind"], overload["cases"]) == ("overload", len(DATES))
    assert "WARNING: A substation is overloaded." in printed


def test_two_constant_loads_cannot_be_told_apart(railway, meter, out):
    """The substations are rated at 24,276 kW, so 40 kW and 0.2 % of that are 88.55 kW in all."""
    sets = [f"--set={key}={value}" for key, value in TRUTH.items()]
    fit = (
        "--fit=intake.other_kw=0..200",
        "--fit=intake.no_load_loss_share",
        "--fit=intake.rectifier_loss_share=0..0.2",
    )
    other, idle, diodes = calibrate(railway, meter, out, *fit, *sets, *QUICK)[0].fitted.to_dict("records")
    assert (other["low"], other["high"]) == (0, pytest.approx(88.55, abs=1))
    assert (other["trades_against"], idle["trades_against"]) == (idle["key"], other["key"])
    assert diodes["low"] < 0.003 < diodes["high"] < 0.02


def test_hourly_readings_of_substations_with_noise(railway, truth, out):
    """Each substation's own minutes, with losses switched off so that they are what its meter reads."""
    load = pd.concat(day.load.assign(date=pd.Timestamp(date)) for date, day in zip(DATES, truth, strict=True))
    load["start"] = load["date"] + pd.to_timedelta(load["start_s"] // 3600, "h")
    hourly = load.groupby(["start", "substation"], as_index=False)["mean_kw"].mean()
    hourly["mean_kw"] *= np.random.default_rng(2).normal(1, 0.005, len(hourly))
    lossless = [f"--set=intake.{name}_loss_share=0" for name in ("no_load", "load", "rectifier")]
    result, _ = calibrate(railway, hourly, out, *FIT[:2], *lossless, *QUICK)
    assert result.meters["meter"].tolist() == ["West", "East"]
    assert list(result.summary["values"].values()) == pytest.approx([0.8, 95], rel=0.05)


def test_daily_readings_get_the_service_after_midnight_on_the_next_date(railway, meter, out):
    """The 3rd is left out, yet its last trips are in the 4th's reading. So are those of the days kept aside."""
    daily = meter.resample("D", on="start").sum().loc["2026-03-04":"2026-03-07"].reset_index()
    sets = [f"--set={key}={value}" for key, value in TRUTH.items()]
    result, _ = calibrate(railway, daily.assign(end=daily["start"] + pd.Timedelta(days=1)), out, FIT[2], *sets, *QUICK)
    assert result.readings["model_kwh"].tolist() == pytest.approx(daily["kwh"].tolist(), abs=0.01)
    assert result.summary["errors"]["before"]["cv_rmse_share"] < 1e-5


def test_each_metered_month_has_its_own_weather_though_it_has_no_row(tmp_path):
    """Between 0 degrees in January and 9 in April, February has 3 and March 6. Each step saves over 1 kWh."""
    (tmp_path / "trips.csv").write_text("trip,stop,departure\n1,A,07:00:00\n1,C,07:06:00")
    months = "[loads]\nmonths = [{month = 1, temperature_c = 0}, {month = 4, temperature_c = 9}]\ndaily_range_c = 0"
    (tmp_path / "scenario.toml").write_text(SCENARIO + months)
    sets = {"train.heating_kw": 100, "intake.other_kw": 40}
    starts = pd.to_datetime(["2026-01-30", "2026-02-03", "2026-03-03", "2026-04-03"])
    days = [ectplus.load_scenario(tmp_path, sets | {"loads.month": 1, "loads.temperature_c": c}) for c in (0, 3, 6, 9)]
    kwh = [ectplus.simulate(day, baseline=False).summary["intake"]["total_kwh"] for day in days]
    readings = pd.DataFrame({"start": starts, "end": starts + pd.Timedelta(days=1), "kwh": kwh})
    result = ectplus.calibrate(tmp_path, readings, fit=["intake.other_kw"], overrides=sets, saving_days=0, jobs=1)
    assert result.readings["model_kwh"].tolist() == pytest.approx(kwh, abs=0.01)
    noted = [note for note in result.summary["notes"] if "interpolated" in note]
    assert len(noted) == 2 and "month 2" in noted[0] and "month 3" in noted[1]


def test_a_load_on_some_nights_is_found_on_its_own_dates(railway, meter, out):
    """It is on from 00:00, which belongs to the service of the day before."""
    night = (meter["start"].dt.day_of_week == 2) & (meter["start"].dt.hour < 2)
    work = "--set=intake.timed.work={kw=0, start='00:00', duration_s=7200, days=['wed']}"
    sets = [f"--set={key}={value}" for key, value in TRUTH.items()]
    options = (work, *sets, "--fit=intake.timed.work.kw=0..500", "--aside=sat", *QUICK)
    summary = calibrate(railway, meter.assign(kwh=meter["kwh"] + 50 * night), out, *options)[0].summary
    assert summary["values"] == {"intake.timed.work.kw": pytest.approx(200, abs=0.1)}
    assert summary["errors"]["fit"]["model"]["cv_rmse_share"] < 1e-4


@pytest.mark.parametrize(("strategy", "trips", "days"), [("driver", 5, 5), ("network", None, 6)])
def test_a_failed_load_flow_is_named_and_the_exit_code_is_not_0(
    railway, meter, out, monkeypatch, strategy, trips, days
):
    """It fails on a day that is kept aside, or on one that gives the savings."""
    asked = []

    def quick(name, named=performing.strategy_named):
        asked.append(name)
        return named("cruise" if name in ("smooth", "network") else name)

    def failing(diagram, *arguments, simulate=performing.run_day, **options):
        day = simulate(diagram, *arguments, **options)
        day.accounts.progress["failed"] = 3 * (asked[-1] == strategy and trips in (None, len(diagram.trips)))
        return day

    monkeypatch.setattr(performing, "strategy_named", quick)
    monkeypatch.setattr(performing, "run_day", failing)
    result, printed = calibrate(railway, meter, out.with_name("new"), FIT[2], "--no-report", exit_code=1)
    assert len(result.days) == days and ("savings" in result.tables) == bool(trips)
    assert f"under {strategy} the load flow failed at 3 steps" in printed
    assert result.summary["failed"][0]["case"].startswith("2026-03-03" if trips else "2026-03")


def test_readings_stamped_at_the_wrong_end_are_doubted(railway, meter, out):
    late, sets = meter.assign(start=meter["start"] + pd.Timedelta(minutes=15)), "--set=driver.in_hand_share=0.8"
    assert "fit better 15 minutes earlier" in calibrate(railway, late, out, FIT[2], sets, *QUICK)[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--fit=train.auxilary_kw=1..2"], "--fit: .*auxiliary_kw"),
        (["--fit=train.traction_efficiency=0.5..1.2"], "--fit: train.traction_efficiency"),
        (["--fit=train.mass_t"], "no usual range"),
        (["--fit=train.load=1..0"], "is no range"),
        (["--fit=train.units=1..3"], "no quantity that a meter feels"),
        ([*FIT, "--days=2027-01-01..2027-02-01"], "none is of days that the timetable has"),
        ([*FIT, "--aside=mon..sun"], "takes all of the days"),
        ([*FIT, "--unit=MWh"], "Check the unit"),
    ],
)
def test_bad_options_are_refused(railway, meter, out, options, message):
    with pytest.raises(ectplus.InputError, match=message):
        calibrate(railway, meter, out, *options)


def test_scores_and_the_regression_by_hand():
    hours = [0, 1, 24, 25]
    match = Match(
        np.array([(-1, 3600 * h, 3600 * h + 3600, e) for h, e in zip(hours, [10, 30, 20, 40], strict=True)], READING)
    )
    assert scores(match, np.array([12.0, 32, 20, 28])) == pytest.approx(
        {"days": 2, "bias_share": -0.08, "day_error_share": 0.15, "worst_day_share": -0.2}
        | {
            "cv_rmse_share": 38**0.5 / 25,
            "peak_error_share": (2 / 30 + 0.3) / 2,
            "peak_bias_share": (2 / 30 - 0.3) / 2,
        },
        abs=1e-6,
    )
    fitted = np.array([True, True, False, False])
    assert regression(match, np.array([1.0, 5, 2, 0]), fitted).days_kwh == pytest.approx([10, 30, 15, 5])


def test_the_straight_line_is_judged_on_daily_totals_as_it_was_fitted_to_them():
    """A day takes 20 kWh and 2 for each unit-km, but all of it in the hour in which no train runs."""
    starts_s = [86_400 * day + 3600 * hour for day in range(3) for hour in range(2)]
    kwh = [1, 21, 1, 25, 1, 39]
    match = Match(np.array([(-1, at, at + 3600, each) for at, each in zip(starts_s, kwh, strict=True)], READING))
    unit_km = np.array([1.0, 0, 3, 0, 10, 0])
    line = regression(match, unit_km, np.arange(6) < 4)
    assert line.days_kwh == pytest.approx(10 + 2 * unit_km)
    assert line.readings_kwh == pytest.approx(np.polyval(np.polyfit(unit_km[:4], kwh[:4], 1), unit_km))
    found = regression_scores(match, line)
    assert found["day_error_share"] == 0 < scores(match, line.readings_kwh)["day_error_share"]
    assert found["cv_rmse_share"] == scores(match, line.readings_kwh)["cv_rmse_share"]


def test_a_long_reading_takes_its_share_of_each_day():
    match = Match(np.array([(-1, 86_400 * 3.25, 86_400 * 5.5, 1), (-1, 86_400 * 9, 86_400 * 10, 1)], READING))
    assert [date.day for date in match.dates] == [4, 5, 6, 10]
    assert match.read(np.repeat([1.0, 10, 100, 1000], 96).reshape(4, 96, 1) / 96) == pytest.approx([60.75, 1000])
    assert len(match.within([match.dates[0], *match.dates[2:]]).readings) == 1
