"""What retiming saves on the real weekday of line 250, with and without delays, and on two other railways.

python benchmarks/retiming.py [targets] [rules] [others]

It needs the feeds in ../shared/data/gtfs, and takes about ten minutes for all three tables.
"""

import json
import sys
import tempfile
from pathlib import Path
from statistics import fmean

from markdown_tables import heading, row
from measure import ECTPLUS, measure

FEEDS = Path(__file__).absolute().parents[2] / "shared" / "data" / "gtfs"
WEEKDAY = ("--gtfs", FEEDS / "skm", "--date", "2026-07-21")
DELAYS = ("delays.dwell_mean_s=10", "delays.departure_mean_s=30", "delays.driver_error_pct=3")
DELAYS += ("delays.driver_corrects=true",)
RULES = ("retime.alike=true", "retime.later_s=15", "retime.later_s=60", "retime.margin_pct=10")
OTHERS = {"WKD": ("wkd", "2023-06-13"), "Washington": ("washington.zip", "2026-05-05")}


def command(folder, out, *arguments, sets=()):
    """The summary that it writes, and the seconds that it takes."""
    options = [word for each in sets for word in ("--set", each)]
    usage = measure([*ECTPLUS, *arguments, *options, "--no-report", "--out", out], folder)
    return json.loads((folder / out / "summary.json").read_text("utf-8")), usage.seconds


def percent(share):
    return f"{100 * share:.1f} %"


def after_published(summary):
    return f"{summary['steps']['retimed']['delay_against_published_s']:.1f}"


def targets(folder):
    def case(name, target, saving, in_window, seconds=None):
        row(name, target, percent(saving), percent(in_window), f"{seconds:.0f}" if seconds else "")

    command(folder, "warm", "retime", sets=["timetable.last=04:30", "retime.passes=1"])  # compiles the kernels
    heading("Against cruise on the published timetable", "Case", "Target", "Saving", "In window", "Retiming, s")
    calm, seconds = command(folder, "calm", "retime", *WEEKDAY)
    case("Retimed, no delays", "26 %", calm["saving"]["share"], calm["punctuality"]["in_window_share"], seconds)
    late, seconds = command(folder, "late", "retime", *WEEKDAY, sets=DELAYS)
    own, baseline_kwh = late["steps"]["retimed"], late["steps"]["baseline"]["grid_kwh"]
    case("Retimed, delays, drivers who correct", "18 %", own["saving_share"], own["in_window_share"], seconds)
    days = [command(folder, "day", "run", "late", sets=["control.link=none", f"seed={s}"])[0] for s in late["seeds"]]
    saving = 1 - fmean(day["energy"]["grid_kwh"] for day in days) / baseline_kwh
    case("The same with no link", "15 %", saving, fmean(day["punctuality"]["in_window_share"] for day in days))
    ect = command(folder, "day", "run", *WEEKDAY, sets=["control.strategy=ect", "control.objective=grid"])[0]
    points = 100 * ect["saving"]["cooperation_kwh"] / ect["baseline"]["grid_kwh"]
    name = f"`ect` with the `grid` objective; {points:.1f} points by cooperation"
    case(name, "10 %; 1 point", ect["saving"]["share"], ect["punctuality"]["in_window_share"])
    swarm = command(folder, "day", "run", *WEEKDAY, sets=["control.optimiser=firefly"])[0]
    case("`network` by firefly", "20 %", swarm["saving"]["share"], swarm["punctuality"]["in_window_share"])
    heading("What passengers see", "Case", "Calls are later by, s", "Trains arrive after the published time, s")
    for name, summary in (("No delays", calm), ("With the delays", late)):
        row(name, f"{summary['passengers']['mean_later_arrival_s']:.1f}", after_published(summary))
    heading("Lower bounds for the retimed day with no delays", "Bound", "kWh", "Gap", "Ceiling on the saving")
    for name, bound in calm["bounds"].items():
        ceiling = 1 - bound["grid_kwh"] / calm["baseline"]["grid_kwh"]
        row(name, f"{bound['grid_kwh']:,.0f}", percent(bound["gap_share"]), percent(ceiling))


def rules(folder):
    heading("The weekday under other rules", "Rule", "Saving", "After the published time, s")
    for rule in RULES:
        summary = command(folder, "ruled", "retime", *WEEKDAY, sets=[rule])[0]
        row(f"`{rule}`", percent(summary["saving"]["share"]), after_published(summary))


def others(folder):
    columns = ("Railway", "Runs", "As published", "Retimed", "In window", "Gap to the bound", "Retiming, s")
    heading("Scenarios that `new` writes from a feed", *columns)
    for name, (feed, date) in OTHERS.items():
        measure([*ECTPLUS, "new", name, "--gtfs", FEEDS / feed, "--date", date], folder)
        summary, seconds = command(folder, f"{name}-retimed", "retime", name)
        steps, bound = summary["steps"], summary["bounds"].get("any_retiming")
        shares = steps["cooperation"]["saving_share"], summary["saving"]["share"], steps["retimed"]["in_window_share"]
        gap = percent(bound["gap_share"]) if bound else "none"
        row(name, f"{summary['runs']:,}", *map(percent, shares), gap, f"{seconds:.0f}")


if __name__ == "__main__":
    if not FEEDS.is_dir():
        sys.exit(f"{FEEDS} is absent.")
    tables = {table.__name__: table for table in (targets, rules, others)}
    if unknown := set(sys.argv[1:]) - set(tables):
        sys.exit(f"There is no table {min(unknown)}. Choose from {', '.join(tables)}.")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or tables:
            tables[name](Path(scratch))
