"""`ectplus calibrate`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import ectplus
from ectplus.cli import options
from ectplus.cli.terminal import print_table, resumable_study, say

if TYPE_CHECKING:
    from ectplus.results.result import Result

Meter = Annotated[Path, typer.Option(metavar="FILE", help="Readings of the intake or of substations, as CSV or xlsx.")]
Fit = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=LOW..HIGH", help="A key to fit, and its range. Repeatable. By default the usual five."),
]
Unit = Annotated[str | None, typer.Option(metavar="kWh|kW|...", help="The readings' unit, if no header names it.")]
Columns = Annotated[
    list[str] | None, typer.Option(metavar="HEADER", help="The column that holds the readings. Several are added up.")
]
Stamped = Annotated[str | None, typer.Option(metavar="start|end", help="Which end of a reading its time gives.")]
Zone = Annotated[str | None, typer.Option(metavar="NAME", help="The timetable's time zone, for readings in UTC.")]
DaysUsed = Annotated[
    str | None, typer.Option(metavar="DAYS", help="Use only these, such as 2026-01-05..2026-03-31,mon..fri.")
]
Aside = Annotated[str | None, typer.Option(metavar="DAYS", help="Keep these aside. By default every third day.")]
MostDays = Annotated[int, typer.Option(metavar="N", help="Use at most so many days, evenly spread.")]
SavingDays = Annotated[
    int, typer.Option(metavar="N", help="Typical days on which to simulate the savings; 0 for none.")
]

TABLES = ("days", "readings", "fitted", "meters", "bill", "savings")


def calibrate(
    scenario: options.ScenarioName,
    meter: Meter,
    fit: Fit = None,
    column: Columns = None,
    unit: Unit = None,
    stamped: Stamped = None,
    zone: Zone = None,
    days: DaysUsed = None,
    aside: Aside = None,
    most_days: MostDays = 90,
    saving_days: SavingDays = 1,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    sets: options.Sets = None,
    gtfs: options.Gtfs = None,
    out: options.Out = None,
    no_report: options.NoReport = False,
    xlsx: options.Xlsx = False,
) -> None:
    """Fit a few of a scenario's values to a meter's readings, and test them on days kept aside."""
    from ectplus.folders import check_folder
    from ectplus.inputs.scenario.overrides import parse_overrides
    from ectplus.results.result import file_names

    folder = out or options.default_folder(scenario, "calibrate")
    check_folder(folder, [*file_names(TABLES, not no_report, xlsx), "scenario.toml"], "calibrate")
    simulated = [0]
    with resumable_study(folder):
        result = ectplus.calibrate(
            scenario,
            meter,
            fit=fit,
            columns=column or (),
            unit=unit,
            stamped=stamped,
            zone=zone,
            days=days,
            aside=aside,
            most_days=most_days,
            saving_days=saving_days,
            overrides=parse_overrides(sets or []),
            gtfs=gtfs,
            jobs=jobs,
            scheduler=scheduler,
            folder=folder,
            progress=simulated.append,
        )
    print(f"{simulated[-1]:,} days simulated", file=sys.stderr, flush=True)
    result.write(folder, report=not no_report, xlsx=xlsx)
    _print_result(result, folder)
    raise typer.Exit(1 if result.summary["failed"] else 0)


def _print_result(result: "Result", folder: Path) -> None:
    """The report's own words and tables."""
    from ectplus.cli.printing import print_grave, print_notes
    from ectplus.results.report.calibrate_page import page_of_calibrate
    from ectplus.results.report.parts import Listing

    summary = result.summary
    page = page_of_calibrate(summary, {name: make() for name, make in result._tables.items()})
    print(f"{summary['scenario']}: {', '.join(page.facts)}", end="\n\n")
    print_grave(page.alerts)
    for section in page.sections:
        for listing in (each for each in section.blocks if isinstance(each, Listing) and not each.folded):
            print_table(list(listing.columns), listing.rows)
            print()
    say(f"{page.headline} {page.detail}", "")
    print_notes(summary, page.alerts)
    print(f"Results are in {folder}; `ectplus run {folder}` runs the calibrated scenario.")
