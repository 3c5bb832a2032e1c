"""`ectplus run` and `ectplus compare`."""

import warnings
from collections.abc import Callable
from pathlib import Path

import typer

import ectplus
from ectplus.cli import options


def _command(name: str, about: str) -> Callable[..., None]:
    def command(
        scenario: options.ScenarioName = "line250",
        sets: options.Sets = None,
        gtfs: options.Gtfs = None,
        date: options.Date = None,
        out: options.Out = None,
        no_report: options.NoReport = False,
        xlsx: options.Xlsx = False,
    ) -> None:
        from ectplus.inputs.scenario.overrides import parse_overrides

        day = ectplus.load_scenario(scenario, parse_overrides(sets or []), gtfs=gtfs, date=date)
        folder: Path = out or options.default_folder(scenario, name)

        from ectplus.cli import printing, terminal
        from ectplus.folders import check_folder
        from ectplus.results import cards
        from ectplus.results.result import file_names
        from ectplus.results.warnings import FAILED
        from ectplus.studies import compare as comparing
        from ectplus.studies import day as running

        study, tables, show = {
            "run": (ectplus.simulate, running.tables_for(day), printing.print_run),
            "compare": (ectplus.compare, comparing.TABLES, printing.print_comparison),
        }[name]
        with_cards = name == "run" and day.control.link == "none"
        check_folder(folder, file_names(tables, not no_report, xlsx) + [cards.FILE] * with_cards, name)
        warnings.filterwarnings("ignore", FAILED)
        with terminal.announcing_compilation(), terminal.showing_progress():
            result = study(day)
            result.write(folder, report=not no_report, xlsx=xlsx)
        show(result, folder)
        if result.summary.get("failed_days"):
            raise typer.Exit(1)

    command.__name__, command.__doc__ = name, about
    return command


run = _command("run", "Simulate a day, and its saving against the cruise baseline.")
compare = _command("compare", "Simulate the same day under every strategy, and split the saving into its causes.")
