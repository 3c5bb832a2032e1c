"""`ectplus calibrate`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ectplus.cli import options
from ectplus.cli.sweep import Jobs, Scheduler
from ectplus.cli.terminal import announcing_compilation, print_table, showing_progress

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
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    sets: options.Sets = None,
    gtfs: options.Gtfs = None,
    out: options.Out = None,
    no_report: options.NoReport = False,
    xlsx: options.Xlsx = False,
) -> None:
    """Fit a few of a scenario's values to a meter's readings, and test them on days kept aside."""
    from ectplus.inputs.meter.reading import MeterFile
    from ectplus.inputs.scenario.loading import parse_overrides
    from ectplus.results.folder import check_folder
    from ectplus.results.result import file_names
    from ectplus.studies.calibrate.inputs import Inputs, Request
    from ectplus.studies.calibrate.keys import parse_fit
    from ectplus.studies.scenario_file import ScenarioSource

    source = ScenarioSource(scenario, parse_overrides(sets or []), gtfs)
    file = MeterFile(meter, unit, stamped, zone, tuple(column or ()))
    request = Request(source, file, parse_fit(fit or []), days, aside, most_days, saving_days, jobs, scheduler)
    inputs, folder = Inputs(request), out or options.default_folder(scenario, "calibrate")
    check_folder(folder, [*file_names(TABLES, not no_report, xlsx), "scenario.toml"], "calibrate")

    # Numba is imported only now, so that bad input is refused at once.
    from ectplus.studies.calibrate import study

    try:
        with announcing_compilation(), showing_progress():
            result, simulated = study.calibrate(request, inputs, folder)
    except KeyboardInterrupt:
        print(f"Stopped. The finished days are saved in {folder}, and the same command resumes.", file=sys.stderr)
        raise typer.Exit(130) from None
    print(f"{simulated:,} days simulated", file=sys.stderr, flush=True)
    result.write(folder, report=not no_report, xlsx=xlsx)
    _print_result(result, folder)
    raise typer.Exit(1 if result.summary["failed"] else 0)


def _print_result(result: "Result", folder: Path) -> None:
    """The report's own words and tables."""
    from ectplus.results.report.calibrate_page import page_of_calibrate
    from ectplus.results.report.parts import Listing

    summary = result.summary
    page = page_of_calibrate(summary, {name: make() for name, make in result._tables.items()})
    print(f"{summary['scenario']}: {', '.join(page.facts)}", end="\n\n")
    for section in page.sections:
        for listing in (each for each in section.blocks if isinstance(each, Listing) and not each.folded):
            print_table(list(listing.columns), listing.rows)
            print()
    print(page.headline, page.detail, end="\n\n")
    for note in summary["notes"]:
        print(f"Note: {note}")
    for alert in page.alerts:
        print(f"{'WARNING' if alert.grave else 'Note'}: {alert.lead} {alert.text}")
    print(f"Results are in {folder}; `ectplus run {folder}` runs the calibrated scenario.")
