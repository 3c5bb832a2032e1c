"""Real feeds from `ectplus new` to the report of a day under cruise, unedited; and what rounding does to energy.

Run `python benchmarks/feeds.py [NAME ...]`, on Linux. The feeds are read from ../shared/data/gtfs. A name is a row of
the first table, such as `WKD`, or `rounding` for the second. It exits with 1 if a target is missed.
"""

import json
import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

import pandas as pd
from markdown_tables import heading, off, row
from measure import ECTPLUS, measure

from ectplus.units import clock

DATA = Path(__file__).resolve().parents[2] / "shared/data/gtfs"
FEEDS = {
    "SKM": "skm --date 2026-07-21",
    "WKD": "wkd --date 2023-06-13",
    "Hyderabad": "hyderabad --date 2026-03-10",
    "Washington": "washington.zip --date 2026-05-05",
    "Metro-North": "metro-north.zip --date 2026-09-15 --route 1 --route 2 --voltage 750",
    "Sacramento": "sacramento.zip --date 2024-07-09 --voltage 750",
    "Madrid 6": "madrid.zip --date 2021-03-09 --route 6 --voltage 600",
    "Madrid": "madrid.zip --date 2021-03-09 --voltage 1500",
    "Porto": "porto.zip --date 2026-07-21",
    "Porto Alegre": "porto-alegre.zip --date 2019-06-04 --route LINHA1",
    "Kuala Lumpur": "kuala-lumpur.zip --date 2025-06-10 --route AG --route PH",
    "New York 7": "new-york.zip --date 2018-07-10 --route 7 --route 7X --voltage 625",
    "New York": "new-york.zip --date 2018-07-10 --voltage 625",
}
EXACT = {"SKM": FEEDS["SKM"], "Hyderabad, green line": "hyderabad --date 2026-03-10 --route GREEN"}
STEPS_S = (15, 30, 60)
LEAST_IN_WINDOW, MOST_LATE_S, MOST_IMBALANCE, MOST_ROUNDING_ERROR = 0.98, 180, 1e-4, 0.1


def day(feed: Path, options: list[str], folder: Path, *flags: str) -> dict:
    """The summary of the day under cruise."""
    measure([*ECTPLUS, "new", "line", "--gtfs", feed, *options], folder)
    measure([*ECTPLUS, "run", "line", "--set", "control.strategy=cruise", "--out", "day", *flags], folder)
    return json.loads((folder / "day/summary.json").read_text("utf-8"))


def feed_row(name: str, folder: Path) -> bool:
    feed, *options = FEEDS[name].split()
    summary = day(DATA / feed, options, folder)
    line = tomllib.loads((folder / "line/scenario.toml").read_text("utf-8"))["line"]
    runs = pd.read_csv(folder / "day/runs.csv")
    late_s = max(0.0, (runs.arrival_s - runs.scheduled_arrival_s).max())
    in_window, failed = summary["punctuality"]["in_window_share"], summary["supply"]["failed_steps"]
    imbalance = summary["checks"]["worst_section_imbalance"]
    moved_s = departure_moves_s(folder / "line/trips.csv", runs)
    row(
        name,
        f"{summary['trips']:,}",
        f"{runs.top_speed_kmh.max():.0f}",
        f"{line['block_m']:,}",
        f"{100 * (moved_s > 30).mean():.1f}",
        f"{100 * in_window:.1f}",
        f"{late_s:.0f}",
        f"{summary['punctuality']['mean_published_delay_s']:.0f}",
        f"{summary['punctuality']['max_published_delay_s']:.0f}",
        failed,
        f"{imbalance:.0e}",
        f"{summary['energy']['grid_kwh'] / summary['train_km']:.2f}",
    )
    return in_window >= LEAST_IN_WINDOW and late_s <= MOST_LATE_S and not failed and imbalance < MOST_IMBALANCE


def departure_moves_s(trips: Path, runs: pd.DataFrame) -> pd.Series:
    """How far each departure that was run is from the published one."""
    calls = pd.read_csv(trips, dtype=str)
    calls["published_s"] = pd.to_timedelta(calls.departure).dt.total_seconds()
    runs = runs.assign(trip=runs.trip.astype(str))
    both = [each.assign(call=each.groupby("trip").cumcount()) for each in (runs, calls[["trip", "published_s"]])]
    joined = both[0].merge(both[1], on=["trip", "call"])
    return (joined.scheduled_departure_s - joined.published_s).abs()


def rounded_kwh(name: str, step_s: int, folder: Path) -> float:
    feed, *options = EXACT[name].split()
    copy = Path(shutil.copytree(DATA / feed, folder / "feed", copy_function=shutil.copyfile))
    copy.chmod(0o755)
    calls = pd.read_csv(copy / "stop_times.txt", dtype=str)
    for column in ("arrival_time", "departure_time"):
        times_s = pd.to_timedelta(calls[column]).dt.total_seconds()
        calls[column] = (step_s * ((times_s + step_s // 2) // step_s)).map(clock)
    calls.to_csv(copy / "stop_times.txt", index=False)
    return day(copy, options, folder, "--no-report")["energy"]["grid_kwh"]


def rounding_row(name: str, folder: Path) -> bool:
    exact_kwh, *others_kwh = (rounded_kwh(name, step_s, Path(tempfile.mkdtemp(dir=folder))) for step_s in (1, *STEPS_S))
    row(name, f"{exact_kwh:,.0f}", *(off(each, exact_kwh, 1) for each in others_kwh))
    return all(abs(each / exact_kwh - 1) <= MOST_ROUNDING_ERROR for each in others_kwh)


def main() -> None:
    if not DATA.is_dir():
        print(f"Skipped: the feeds are not at {DATA}.")
        return
    asked, met = sys.argv[1:] or [*FEEDS, "rounding"], []
    if unknown := set(asked) - {*FEEDS, "rounding"}:
        sys.exit(f"There is no {', '.join(sorted(unknown))}. Choose from {', '.join(FEEDS)} and rounding.")
    with tempfile.TemporaryDirectory() as top:
        if names := [name for name in asked if name in FEEDS]:
            inferred = ("Top speed km/h", "Block m", "Departures moved over 30 s, %")
            published = ("Mean after the feed's time s", "Latest after it s")
            found = ("In window %", "Latest s", *published, "Failed steps", "Imbalance", "kWh/km")
            heading("From a feed to a day under cruise", "Feed", "Trips", *inferred, *found)
            met += [feed_row(name, Path(tempfile.mkdtemp(dir=top))) for name in names]
        if "rounding" in asked:
            heading("Grid energy of rounded timetables", "Feed", "Exact kWh", *(f"{each} s" for each in STEPS_S))
            met += [rounding_row(name, Path(top)) for name in EXACT]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
