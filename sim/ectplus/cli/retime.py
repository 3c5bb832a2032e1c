"""`ectplus retime`."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from ectplus.cli import options
from ectplus.cli.terminal import announcing_compilation, print_table, showing_progress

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
) -> None:
    """Move calls by seconds, so that braking meets starting."""
    from ectplus.inputs.scenario.loading import parse_overrides
    from ectplus.results.folder import check_folder
    from ectplus.results.result import file_names
    from ectplus.studies.retime.requests import check_requests
    from ectplus.studies.scenario_file import ScenarioSource

    source = ScenarioSource(scenario, {"retime": {}} | parse_overrides(sets or []), gtfs, date)
    day, folder = source.load(), out or options.default_folder(scenario, "retime")
    check_requests(day)
    check_folder(folder, [*file_names(TABLES, not no_report, xlsx), *FILES], "retime")

    # Numba is imported only now, so that bad input is refused at once.
    from ectplus.studies.retime import study

    with announcing_compilation(), showing_progress():
        result = study.retime(source, day, folder)
        result.write(folder, report=not no_report, xlsx=xlsx)
    _print_result(result, folder)
    if result.summary["failed_days"]:
        raise typer.Exit(1)


def _print_result(result: "Result", folder: Path) -> None:
    """The report's own words and figures."""
    from ectplus.results.report.retime_page import alerts_of, opening, steps_listing

    summary = result.summary
    print(f"{summary['scenario']}: {summary['trips']:,} trips, {summary['runs']:,} runs", end="\n\n")
    for alert in alerts_of(summary):
        print(f"{'WARNING' if alert.grave else 'Note'}: {alert.lead} {alert.text}", end="\n\n")
    steps = steps_listing(summary)
    print_table(list(steps.columns), steps.rows)
    print("", *opening(summary), "", sep="\n")
    for note in summary["notes"]:
        print(f"Note: {note}")
    print(f"Results are in {folder}; `ectplus run {folder}` runs the new timetable.")
