"""One day under its strategy, beside the baseline."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from ectplus.engine.simulation import Day
from ectplus.railway.scenario import Scenario, refuse_other_than_scenario
from ectplus.railway.strategies import BASELINE, CONTROLLER, TRAITS, without_cooperation
from ectplus.results import runs, supply
from ectplus.results.cards import card_files
from ectplus.results.files import Table
from ectplus.results.intake import intake_table
from ectplus.results.notes import day_notes
from ectplus.results.result import Result
from ectplus.results.saving import days_for, saving_of
from ectplus.results.summary import Summary, checks, figures, heading, provenance, verdicts
from ectplus.results.units import units_table
from ectplus.results.warnings import warn_of_failed_days, warnings_in
from ectplus.studies.days import Progress, run_days
from ectplus.studies.inputs_folder import BY_A_CONTROLLER, inputs_of

if TYPE_CHECKING:
    from ectplus.studies.own_controller import Controller

BESIDE = ("braking", "punctuality", "supply", "intake", "cost")
"""The baseline's figures that a summary keeps, besides its energy."""
TABLES: dict[str, Callable[[Day], Table]] = {
    "sections": supply.sections_table,
    "hours": supply.hours_table,
    "substations": supply.substations_table,
    "load": supply.load_table,
    "voltages": supply.voltages_table,
    "storage": supply.storage_table,
    "runs": runs.runs_table,
    "advice": runs.advice_table,
    "exchanges": runs.exchanges_table,
}


def simulate(
    scenario: Scenario,
    *,
    progress: Progress | None = None,
    controller: "Controller | None" = None,
    baseline: bool = True,
) -> Result:
    """Simulate the scenario's day, and the same day under `cruise`, against which the saving is measured.

    Args:
        scenario: From `load_scenario`.
        progress: Called now and then with the name of the day being simulated and the share of it that is done.
        controller: Takes the place of the scenario's strategy. It is called with each departure, and returns the advice
            for that run: a dict with columns of advice.csv, the words of its phases, or None to cruise.
        baseline: With False only the scenario's own day is simulated, and the result has no saving.
    """
    refuse_other_than_scenario(scenario, "simulate")
    strategy = str(scenario.control.strategy)
    own = None
    if controller is not None:
        from ectplus.studies.own_controller import controlled_by

        strategy = CONTROLLER
        own = controlled_by(controller)
    alone = without_cooperation(strategy)
    names = days_for(strategy) if baseline else [strategy]
    days = run_days(scenario, names, progress, own=own, unshown={alone} - {BASELINE, strategy})
    day = days[strategy]
    each = {name: figures(day) for name, day in days.items()}
    summary: Summary = heading(scenario, "run") | {"strategy": strategy} | each[strategy]
    if baseline:
        summary["baseline"] = each[BASELINE]["energy"]
        summary["baseline_figures"] = {key: value for key, value in each[BASELINE].items() if key in BESIDE}
        summary["saving"] = saving_of({name: day["energy"]["grid_kwh"] for name, day in each.items()}, strategy)
    summary["checks"] = checks(day)
    summary |= verdicts(days)
    if baseline and alone != strategy:
        summary["without_cooperation"] = {"strategy": alone} | {
            key: each[alone][key] for key in ("energy", "punctuality")
        }
    if baseline and TRAITS[strategy].has_bounds:
        from ectplus.studies.bounds import bounds

        summary["bounds"] = bounds(day, advised=False)
    tables = {name: partial(make, day) for name, make in tables_for(scenario).items()}
    tables |= {name: partial(dict, table) for name, table in day.strategy.tables().items()}
    warn_of_failed_days(summary)
    summary["warnings"] = warnings_in(summary)
    summary |= provenance(scenario)
    summary["notes"] += day_notes(day)
    if scenario.advice and "control.advice" not in TRAITS[strategy].reads:
        summary["notes"].append(f"control.advice was not followed under {strategy}. Set control.strategy to advice.")
    shown = {name: days[name] for name in (BASELINE, strategy) if name in days}
    inputs = inputs_of(scenario, "run FOLDER", BY_A_CONTROLLER if own else "")
    return Result(summary, tables, shown, card_files(day), inputs)


def tables_for(scenario: Scenario) -> dict[str, Callable[[Day], Table]]:
    asked = {"units": units_table} if scenario.units else {}
    return TABLES | asked | ({"intake": intake_table} if scenario.intake else {})
