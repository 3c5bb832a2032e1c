"""Print the tables of the real weekday: its balances, the cross-check, step halving, outages, and the load flow's time.
Then check the load flow on long lines, and against ngspice.

Run it from a checkout that has the outside data in ../shared/data: python benchmarks/supply.py
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from unittest.mock import patch

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from markdown_tables import heading, off, row

import ectplus
from ectplus.engine import monitor
from ectplus.results.summary import checks, figures
from support import DATA, snapshots
from support.railways import day_of, long_railway

ROUGH = {"flat-out": (66.8, 67), "cruise": (46.2, 67), "coast-on-time": (45.1, 60), "coast": (40.8, 59)}
"""MWh supplied and per cent of offered braking energy used, from a rough, separate calculation: point masses, no
signals, and both tracks as one conductor."""


def weekday(**overrides):
    return ectplus.load_scenario("line250", overrides, gtfs=DATA / "gtfs" / "skm", date="2026-07-21")


def closure(day):
    closed = checks(day)
    shares = closed["worst_section_imbalance"], closed["wheel_imbalance"]
    return figures(day)["supply"]["failed_steps"], *(f"{100 * share:.5f}" for share in shares)


def cross_check():
    columns = "Grid MWh", "Rough MWh", "Off", "Offer used %", "Rough %", "Failed steps", "Ledger %", "Wheel %"
    heading("The real weekday", "Driving", *columns)
    for strategy in (*ROUGH, "ect"):
        day, (rough_mwh, rough_pct) = day_of(weekday(), strategy), ROUGH.get(strategy, ("", ""))
        mwh, used = figures(day)["energy"]["grid_kwh"] / 1000, figures(day)["braking"]["offered_used_share"]
        gap = rough_mwh and off(mwh, rough_mwh, 1)
        row(strategy, f"{mwh:.2f}", rough_mwh, gap, f"{100 * used:.1f}", rough_pct, *closure(day))


def step_halving():
    terms = "grid", "traction", "regenerated", "exchanged", "loss", "resistor"
    heading("Change from a step of 1 s to 0.5 s", "Driving", "Supply model", *terms)
    cases = [(strategy, "load-flow") for strategy in ("flat-out", "cruise", "ect", "coast", "network")]
    cases.append(("ect", "matching"))
    for strategy, model in cases:
        days = [day_of(weekday(**{"supply.model": model, "simulation.step_s": each}), strategy) for each in (1, 0.5)]
        whole, half = (figures(day)["energy"] for day in days)
        row(strategy, model, *(off(half[f"{term}_kwh"], whole[f"{term}_kwh"], 2) for term in terms))


def outages():
    columns = "Trips", "Steps", "Lowest V", "Cut kWh", "Missed windows", "Failed steps", "Ledger %", "Wheel %"
    heading("A whole day flat out at a 3-minute headway", "Out of service", *columns)
    for out in ([], ["S1"], ["S2"], ["S3"], ["S4"], ["S5"]):
        scenario = ectplus.load_scenario("line250", {"timetable.headway_min": 3, "supply.out_of_service": out})
        summary = figures(day := day_of(scenario, "flat-out"))
        supply, cut_kwh = summary["supply"], summary["energy"]["unserved_kwh"]
        sizes = summary["trips"], f"{supply['solved_steps']:,}", f"{supply['lowest_v']:,.0f}", f"{cut_kwh:,.0f}"
        row("".join(out) or "none", *sizes, summary["punctuality"]["missed_windows"], *closure(day))


def load_flow_time():
    """All calls of the kernel during the day: reading the trains, solving, booking and tracing."""
    specialised, totals_s = monitor.specialised, []

    def timed(function, *examples):
        compiled = specialised(function, *examples)

        def settle(*arguments):
            start = time.thread_time()
            status = compiled(*arguments)
            totals_s[-1] += time.thread_time() - start
            return status

        return settle if function is monitor.settle_load_flow else compiled

    with patch.object(monitor, "specialised", timed):
        for _ in range(5):
            totals_s.append(0.0)
            steps = figures(day_of(weekday(), "cruise"))["supply"]["solved_steps"]
    print(f"\nThe load flow of the weekday's {steps:,} steps takes {median(totals_s):.2f} s of one core (median of 5).")


def long_lines(days=40, circuits=20):
    """Seeded lines of up to 500 km and 500 substations, at 600 V to 3 kV, on which most of the line is empty."""
    counts = [day_of(long_railway(seed)).accounts.progress[0][["solved", "failed"]].item() for seed in range(days)]
    solved, failed = map(sum, zip(*counts, strict=True))
    print(f"\nOn {days} long lines {solved:,} steps are solved, and {failed} fail.")
    if shutil.which("ngspice"):
        errors_v = [against_ngspice([each])[0] for each in snapshots.long_snapshots(3, circuits, 1)]
        print(f"{circuits} snapshots of long lines differ from ngspice by {max(errors_v):.3f} V at most.")


def against_ngspice(circuits, through_rails=True):
    with tempfile.TemporaryDirectory() as scratch:
        netlists = [snapshots.Netlist(each, through_rails) for each in circuits]
        theirs = snapshots.ngspice_voltages(netlists, Path(scratch))
    pairs = zip(circuits, theirs, strict=True)
    return [snapshots.difference_v(each, snapshots.our_voltages(each), volts) for each, volts in pairs]


def through_rails():
    """How much it matters that the rails run on at an open cabin."""
    opened = [each for each in snapshots.random_snapshots(1, 100, 6) if not all(each.line.feeding.cabins.values())]
    errors = [100 * v / each.supply.no_load_v for each, v in zip(opened, against_ngspice(opened, False), strict=True)]
    print(f"\nCutting the rails at open cabins would move {len(errors)} snapshots by ", end="")
    print(f"{median(errors):.3f} % of the no-load voltage in the median, and {max(errors):.1f} % at most.")


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit("The outside data in ../shared/data is absent, so there is no real weekday to run.")
    cross_check()
    step_halving()
    load_flow_time()
    outages()
    long_lines()
    if shutil.which("ngspice"):
        through_rails()
