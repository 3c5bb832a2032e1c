"""Calibration against made-up readings and against Valparaíso's meter: python benchmarks/meter.py [FOLDER]

With a folder, the results stay there and a second call resumes. The real readings take about five minutes.
"""

import sys
import tempfile
import tomllib
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pandas as pd
from markdown_tables import heading, row
from measure import ECTPLUS, measure

import ectplus
from ectplus.railway.driver import Driver
from ectplus.railway.units import Units

SCENARIO = Path(__file__).resolve().with_name("valparaiso.toml")
DATA = SCENARIO.parents[2] / "shared" / "data" / "valparaiso"
RANGES = {"train.cooling_kw": "=0..40", "intake.timed.night-work.kw": "=0..600"}
TRUTH = {
    "driver.in_hand_share": 0.7,
    "loads.auxiliary_factor": 1.3,
    "units.preparation_s": 3000,
    "units.stabled_share": 0.25,
    "intake.other_kw": 400,
}
SCORES = ("bias_share", "day_error_share", "worst_day_share", "peak_error_share", "cv_rmse_share")


def calibrated(folder, *arguments):
    folder.mkdir(parents=True, exist_ok=True)
    usage = measure((*ECTPLUS, "calibrate", *arguments, "--out", folder / "result"), folder)
    return ectplus.load_result(folder / "result"), usage


def made_up(folder):
    """Two weeks of line 250's weekday: exact, and with random errors of 2 % in each reading and 1 % in each day."""
    scenario = ectplus.load_scenario("line250", TRUTH | {"control.strategy": "driver"})
    kwh, random = ectplus.simulate(scenario).intake["total_kwh"].to_numpy(), np.random.default_rng(1)
    starts = np.concatenate(
        [pd.date_range(day, periods=96, freq="15min") for day in pd.bdate_range("2026-03-02", periods=10)]
    )
    errors = random.normal(1, 0.02, (10, 96)) * random.normal(1, 0.01, (10, 1))
    folder.mkdir(parents=True, exist_ok=True)
    found = []
    for factors, options in ((np.ones((10, 96)), ["--saving-days=0"]), (errors, [])):
        pd.DataFrame({"start": starts, "kwh": (kwh * factors).ravel().round(2)}).to_csv(
            folder / "made-up.csv", index=False
        )
        found.append(calibrated(folder, "line250", "--meter", folder / "made-up.csv", *options)[0].fitted)
    heading("Made-up readings of line 250", "Key", "Start", "True", "Found", "With errors", "Fits as well")
    for exact, noisy in zip(*(each.itertuples() for each in found), strict=True):
        numbers = (f"{each:.4g}" for each in (exact.start, TRUTH[exact.key], exact.value, noisy.value))
        row(f"`{exact.key}`", *numbers, f"{noisy.low:.4g} to {noisy.high:.4g}")


def default(key):
    """The further loads and the clock's offset are 0 before the fit."""
    table, _, name = key.partition(".")
    settings = {"driver": Driver, "units": Units}.get(table)
    return settings.model_fields[name].default if settings else 0


def valparaiso(folder):
    """The fit starts from the defaults, not from the values that the scenario holds."""
    stored = tomllib.loads(SCENARIO.read_text(encoding="utf-8"))
    keys = [key for key, label in stored["sources"].items() if label.startswith("fitted")]
    options = [f"--set={key}={default(key)}" for key in keys]
    options += [f"--fit={key}{RANGES.get(key, '')}" for key in keys]
    result, usage = calibrated(folder, SCENARIO, "--meter", DATA / "meter.csv", *options)
    print_errors(result)
    heading("Fitted values", "Key", "Default", "Fitted", "In valparaiso.toml", "Fits as well", "Trades against")
    for each in result.fitted.fillna("").itertuples():
        held, span = reduce(getitem, each.key.split("."), stored), f"{each.low:.4g} to {each.high:.4g}"
        row(f"`{each.key}`", f"{each.start:g}", f"{each.value:g}", held, span, each.trades_against)
    heading("Savings at the meter, against the driving as it was", "Strategy", "Saving", "Range", "In window")
    for strategy, rows in result.savings.groupby("strategy", sort=False):
        shares, punctual = 100 * rows["saving_share"], 100 * rows["in_window_share"].iloc[0]
        row(strategy, f"{shares.iloc[0]:.1f} %", f"{shares.min():.1f} to {shares.max():.1f} %", f"{punctual:.1f} %")
    print(f"\nThe calibration took {usage.seconds:.0f} s (target about 300 on two cores) and {usage.megabytes:.0f} MB.")


def print_errors(result):
    errors = result.summary["errors"]
    heading("Valparaíso's intake", "", "Days", "Bias", "A day's error", "Worst day", "Peak's error", "CV(RMSE)")
    for name, scores in (
        ("With the fitted keys at their defaults", errors["before"]),
        ("Fitted, on the same days", errors["fit"]["model"]),
        ("Fitted, on the days kept aside", errors["aside"]["model"]),
        ("A straight line in unit-km, on those", errors["aside"]["regression"]),
    ):
        row(name, scores["days"], *(f"{100 * scores[key]:.1f} %" for key in SCORES))
    row("Target before the fit", "", "10 %", "", "", "", "")
    row("Target on the days kept aside", "", "2 %", "3 %", "", "8 %", "11 %")
    print("\nThe line is fitted to daily totals for the bias and the days' errors, and to quarter-hours for the rest.")
    print("The first row is no blind test: the defaults and the scenario were chosen with the readings in view.")
    days = result.days.merge(pd.read_csv(DATA / "days.csv"), on="date")
    meter_kwh, other_kwh = days[~days["kept_aside"]][["meter_kwh", "non_traction_kwh"]].sum()
    bias = errors["before"]["bias_share"] * meter_kwh / (meter_kwh - other_kwh)
    print(f"\nOf the intake less its logged non-traction part, the first row's bias is {100 * bias:.1f} %.")
    aside = days[days["kept_aside"]]
    unlogged = aside["error_share"] + (days["non_traction_kwh"].mean() - aside["non_traction_kwh"]) / aside["meter_kwh"]
    print(
        f"With the mean non-traction load in place of each day's, as from May on, the days kept aside are missed by "
        f"{100 * unlogged.abs().mean():.1f} % on average."
    )
    print_lines_in_logged_km(days)


def print_lines_in_logged_km(days):
    """The operator logs each day's unit-km itself, and could draw this line without any model."""
    fitted = days[~days["kept_aside"]]
    aside = days[days["kept_aside"]]
    for name, share in (("", 0), (", and given the logged non-traction load as the model is,", 1)):
        line = np.polyfit(fitted["service_unit_km"], fitted["meter_kwh"] - share * fitted["non_traction_kwh"], 1)
        kwh = np.polyval(line, aside["service_unit_km"]) + share * aside["non_traction_kwh"]
        error = (kwh / aside["meter_kwh"] - 1).abs().mean()
        print(f"A straight line in the operator's own unit-km{name} misses those days by {100 * error:.1f} %.")


def main(folder):
    made_up(folder / "made-up")
    if DATA.is_dir():
        valparaiso(folder / "valparaiso")
    else:
        print(f"\nValparaíso is skipped: its records are not in {DATA}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch).resolve())
