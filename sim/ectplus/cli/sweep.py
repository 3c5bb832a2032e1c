"""`ectplus sweep`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import ectplus
from ectplus.cli import options
from ectplus.cli.terminal import print_table, resumable_study, say
from ectplus.results.wording.numbers import counted, number, written

if TYPE_CHECKING:
    from ectplus.results.files import Table
    from ectplus.results.result import Result
    from ectplus.studies.sweep.cases import Progress

Vary = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=V1,V2,...", help="Values of a key, or ranges such as 1..20 and 0..1:0.25. Repeatable."),
]

TABLES = ("sweep", "means", "differences", "variants", "steps", "sensitivity")
MOST_ROWS = 50
HEADERS = {
    "kwh_per_train_km": "kWh/km",
    "net_kwh": "net kWh",
    "used_share": "braking used %",
    "saving_share": "saving %",
    "cooperation_share": "cooperation %",
    "peak_15min_kw": "15-min kW",
    "lowest_v": "lowest V",
    "mean_arrival_delay_s": "delay s",
    "needed_units": "units",
    "grid_kwh": "grid kWh",
    "cost": "cost",
}


def sweep(
    scenario: options.ScenarioName = "line250",
    vary: Vary = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    sets: options.Sets = None,
    gtfs: options.Gtfs = None,
    date: options.Date = None,
    out: options.Out = None,
    no_report: options.NoReport = False,
    xlsx: options.Xlsx = False,
) -> None:
    """Simulate many variants of a day, or a study: density, investment or sensitivity."""
    from ectplus.folders import check_folder
    from ectplus.inputs.scenario.overrides import parse_overrides
    from ectplus.inputs.scenario.vary import parse_vary
    from ectplus.results.result import file_names

    folder = out or options.default_folder(scenario, "sweep")
    check_folder(folder, file_names(TABLES, not no_report, xlsx), "sweep")
    with resumable_study(folder):
        result = ectplus.sweep(
            scenario,
            parse_vary(vary or []),
            overrides=parse_overrides(sets or []),
            gtfs=gtfs,
            date=date,
            jobs=jobs,
            scheduler=scheduler,
            folder=folder,
            progress=_tell,
        )
    result.write(folder, report=not no_report, xlsx=xlsx)
    _print_result(result, folder)
    raise typer.Exit(1 if result.summary["failed"] else 0)


def _tell(now: "Progress") -> None:
    if now.error:
        print(f"failed: {now.error}", file=sys.stderr, flush=True)
    if now.finished == now.cases:
        line = f"{now.finished:,} of {now.cases:,} cases finished, {now.simulated_days:,} days simulated"
        print(line, file=sys.stderr, flush=True)


def _print_result(result: "Result", folder: Path) -> None:
    from ectplus.cli.printing import print_ending, print_grave
    from ectplus.results.report.curves import Measure
    from ectplus.results.report.sweep_page import about_means, alerts_of

    summary = result.summary
    spread = f", {about_means(summary)}" if summary["spread_over"] else ""
    print(f"{summary['scenario']}: {counted(summary['cases'], 'case')}{spread}\n")
    alerts = list(alerts_of(summary, {"sweep": result._tables["sweep"]()}))
    print_grave(alerts)
    if "sensitivity" not in result.tables:
        means = result._tables["means"]()
        shown = {key: means[key] for key in summary["varied"] if key in means} or {"cases": means["cases"]}
        for measure in (Measure(**chart) for chart in summary["charts"]):
            header = HEADERS.get(measure.column.removeprefix("steady_"))
            if header:
                shown[header] = written(means[measure.column], measure.digits, measure.scale)
        _print_rows("means", shown)
    for name in summary["show_tables"]:
        _print_rows(name, dict(_readable(result._tables[name](), summary["varied"])))
    say(summary["headline"])
    print_ending(summary, alerts, folder)


def _readable(table: "Table", varied: list[str]) -> Iterator[tuple[str, Any]]:
    """Shares as percentages, and each interval beside its mean."""
    for name, column in table.items():
        scale, digits = (100, 2) if name.endswith("_share") else (1, 1 if name.endswith(("_s", "_years")) else 0)
        if name in varied or isinstance(column[0], str):
            yield name, column
        elif not name.endswith(("_low", "_high")):
            texts = [number(value * scale, digits) for value in column]
            for row, high in enumerate(table.get(f"{name}_high", ())):
                texts[row] += f" ± {number((high - column[row]) * scale, digits)}" * (high == high)
            yield name.replace("_share", " %").replace("_kwh", " kWh").replace("_", " "), texts


def _print_rows(name: str, table: "Table") -> None:
    rows = [[str(cell) for cell in row] for row in zip(*table.values(), strict=True)]
    print_table(list(table), rows[:MOST_ROWS])
    print(f"... {name}.csv has all {len(rows):,} rows.\n" if len(rows) > MOST_ROWS else "")
