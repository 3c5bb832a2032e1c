"""What it costs to change a large scenario, and to run many cases: python benchmarks/changes.py"""

import tempfile
import time
from pathlib import Path
from statistics import median

from markdown_tables import heading, row
from measure import ECTPLUS, measure

import ectplus

WASHINGTON = Path(__file__).parents[2] / "shared" / "data" / "gtfs" / "washington.zip"


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def replacing(folder):
    measure((*ECTPLUS, "new", "washington", "--gtfs", WASHINGTON, "--date", "2026-05-05"), folder)
    scenario = ectplus.load_scenario(folder / "washington")
    loading_s = median(seconds(lambda: ectplus.load_scenario(folder / "washington")) for _ in range(3))
    first = scenario["supply.substations"].iloc[0]
    heading(f"Washington, which loads in {loading_s:.2f} s", "Replacing", "Seconds", "Share of loading (under 0.1)")
    for key, value in (("tariff.energy_per_kwh", 0.2), (f"supply.substations.{first['name']}.km", first["km"])):
        changes = [{key: value + turn / 100} for turn in range(1, 6)]
        taken_s = median(seconds(lambda change=change: scenario.replace(change)) for change in changes)
        row(key, f"{taken_s:.3f}", f"{taken_s / loading_s:.3f}")


def many_cases(folder):
    """Each case is an hour of the bundled day with delays of its own, under `smooth` and its baseline."""
    keys = ("timetable.first=07:00", "timetable.last=08:00", "delays.dwell_mean_s=10", "control.strategy=smooth")
    heading("Sweeps on two workers", "Cases", "Seconds", "Peak MB of all processes")
    for cases in (2, 50, 500):
        options = ("--vary", f"delays.seed=1..{cases}", "--jobs", 2, "--no-report", "--out", folder / str(cases))
        usage = measure((*ECTPLUS, "sweep", *(f"--set={key}" for key in keys), *options), folder)
        if cases > 2:  # The first only compiles.
            row(cases, f"{usage.seconds:.0f}", f"{usage.megabytes:.0f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if WASHINGTON.exists():
            replacing(Path(scratch))
        else:
            print("The feed of Washington is absent from ../shared/data, so replacing is not timed.")
        many_cases(Path(scratch))
