"""`ectplus retime`."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

import ectplus
from ectplus.cli import options
from ectplus.cli.terminal import print_table, resumable_study, say

if TYPE_CHECKING:
    from ectplus.results.result import Result

TABLES = ("trips", "moves", "days")
FILES = ("scenario.toml", "matrix.csv", "gtfs.zip")


def retime(
    scenario: options.ScenarioName = "line250",
    sets: options.Sets = None,
    gtfs: options.Gtfs = None,
    date: options.Date = None,
    out: options.Out = None,
    no_report: options.NoReport = False,
    xlsx: options.Xlsx = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Move calls by seconds, so that braking meets starting."""
    from ectplus.folders import check_folder
    from ectplus.inputs.scenario.overrides import parse_overrides
    from ectplus.results.result import file_names

    day = ectplus.load_scenario(scenario, parse_overrides(sets or []), gtfs=gtfs, date=date)
    folder = out or options.default_folder(scenario, "retime")
    check_folder(folder, [*file_names(TABLES, not no_report, xlsx), *FILES], "retime")
    with resumable_study(folder):
        result = ectplus.retime(day, jobs=jobs, scheduler=scheduler, folder=folder)
        result.write(folder, report=not no_report, xlsx=xlsx)
    _print_result(result, folder)
    if result.summary["failed_days"]:
        raise typer.Exit(1)


def _print_result(result: "Result", folder: Path) -> None:
    """The report's own words and figures."""
    from ectplus.cli.printing import print_grave, print_notes
    from ectplus.results.report.retime_page import alerts_of, opening, steps_listing

    summary = result.summary
    print(f"{summary['scenario']}: {summary['trips']:,} trips, {summary['runs']:,} runs", end="\n\n")
    alerts = list(alerts_of(summary))
    print_grave(alerts)
    steps = steps_listing(summary)
    print_table(list(steps.columns), steps.rows)
    say("", *opening(summary), "")
    print_notes(summary, alerts)
    print(f"Results are in {folder}; `ectplus run {folder}` runs the new timetable.")
