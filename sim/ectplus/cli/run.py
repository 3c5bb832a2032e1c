"""`ectplus run` and `ectplus compare`."""

import warnings
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from ectplus.cli import options
from ectplus.errors import InputError

if TYPE_CHECKING:
    from ectplus.railway.scenario import Scenario

ENGINE = ("numba", "ectplus.engine.simulation", "ectplus.studies.day")


def _loaded(name: str, sets: list[str], gtfs: Path | None, date: str | None) -> "Scenario":
    """The scenario. A copy of this process reads it, while this one imports the engine as far as it has time to."""
    from ectplus.cores import Aside

    def load() -> "Scenario | InputError":
        from ectplus.inputs.scenario.loading import load_scenario, parse_overrides

        try:
            return load_scenario(name, parse_overrides(sets), gtfs=gtfs, date=date)
        except InputError as error:
            return error

    import_module("ectplus.railway.scenario")  # both need it
    job = Aside(load, fork=True)
    try:
        for module in ENGINE:
            if job.is_running:
                import_module(module)
        found = job.result()
    finally:
        job.cancel()
    if isinstance(found, InputError):
        raise found
    return found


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
        day = _loaded(scenario, sets or [], gtfs, date)
        folder: Path = out or options.default_folder(scenario, name)

        from ectplus.cli import printing, terminal
        from ectplus.results import cards
        from ectplus.results.folder import check_folder
        from ectplus.results.result import file_names
        from ectplus.results.warnings import FAILED
        from ectplus.studies import compare as comparing
        from ectplus.studies import day as running

        study, tables, show = {
            "run": (running.simulate, running.tables_for(day), printing.print_run),
            "compare": (comparing.compare, comparing.TABLES, printing.print_comparison),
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
