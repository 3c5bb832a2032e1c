"""A sweep from start to end."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ectplus.errors import InputError, StudyError
from ectplus.inputs.scenario.given import Findings, Given
from ectplus.inputs.scenario.schema import Sweep
from ectplus.railway.settings import Assumption
from ectplus.railway.strategies import BASELINE
from ectplus.results.files import Table, table_of
from ectplus.results.period import covering
from ectplus.results.result import InputFiles, Result
from ectplus.results.summary import heading, provenance
from ectplus.studies.inputs_folder import BY_A_CONTROLLER, inputs_holding
from ectplus.studies.own_controller import Controller, controlled_by_copies
from ectplus.studies.runner.cases import Case
from ectplus.studies.runner.digests import Digests
from ectplus.studies.runner.runner import Runner
from ectplus.studies.sweep import answers, statistics
from ectplus.studies.sweep.cases import MAX_NOTES, Cases, Progress
from ectplus.studies.sweep.inputs import sweep_contents
from ectplus.studies.sweep.plan import NAMED, SweepPlan


def run_plan(
    plan: SweepPlan, runner: Runner, controller: Controller | None, progress: Callable[[Progress], None] | None
) -> Result:
    own_strategy = None if controller is None else controlled_by_copies(controller)
    if own_strategy and any(statistics.STRATEGY in changes for axis in plan.axes for changes in axis.changes):
        raise InputError(
            f"controller: it drives every case, so {statistics.STRATEGY} cannot vary. Keep one of the two."
        )
    inputs = inputs_holding(sweep_contents(plan), "sweep FOLDER", BY_A_CONTROLLER if own_strategy else "")
    cases = Cases(plan, runner, own_strategy, progress)
    cases.run()
    _refuse_unsound(plan, cases)
    if own_strategy:
        cases.notes["Every case was driven by the given controller, whatever control.strategy says."] = None
    return _result(plan, cases, inputs)


def _refuse_unsound(plan: SweepPlan, cases: Cases) -> None:
    if not cases.succeeded.any():
        failures = [cases.failed[case] for case in sorted(cases.failed)]
        if all(failure.is_bad_input for failure in failures):
            Findings([failure.error for failure in failures]).stop_if_any()
        raise StudyError(f"every case failed. The first: {failures[0].error}")
    digests = Digests()
    before = digests.of_day(Case(plan.example_day, BASELINE))
    now = digests.of_day(Case(plan.load(plan.example), BASELINE))
    if before != now:
        raise InputError(
            f"{plan.example_day.source}: it, or a file that it names, changed during the sweep, so the cases do not "
            "belong together. Run the same command again."
        )


def _result(plan: SweepPlan, cases: Cases, inputs: InputFiles) -> Result:
    shape = [len(axis.cells) for axis in plan.axes]
    columns = {name: np.where(cases.succeeded, each, np.nan).reshape(shape) for name, each in cases.columns.items()}
    grid = statistics.Grid(plan.axes, columns)
    charts = answers.charts(plan.settings, grid, plan.example_day.tariff.currency)
    means = statistics.means(grid, [chart.column for chart in charts])
    period = covering(cases.periods)
    headline, further = answers.answer(plan.settings, grid, means, period, cases.warned.reshape(shape))
    shown = [axis for axis in grid.shown if len(axis.cells) > 1] or grid.shown or plan.axes
    numeric = [axis for axis in shown if axis.key == NAMED or not isinstance(axis.cells[0], str)]
    assumptions = [*cases.assumptions.values(), *(_prices(plan) if "steps" in further and not period.is_cut else ())]
    summary = heading(plan.example_day, "sweep") | {
        "period": period._asdict(),
        "varied": grid.keys,
        "text_columns": [*(axis.key for axis in plan.axes if isinstance(axis.cells[0], str)), "against", "warnings"],
        "cases": plan.size,
        "failed": [
            {"case": plan.label(plan.levels(case)), "error": cases.failed[case].error} for case in sorted(cases.failed)
        ],
        "x": (numeric or shown)[0].key,
        "spread_over": statistics.spread_keys(grid.keys),
        "headline": headline,
        "charts": [chart._asdict() for chart in charts if answers.worth_showing(chart, grid)],
        "extremes": [chart.column for chart in charts if chart.column in statistics.EXTREMES],
        "warnings": cases.warnings.warnings(),
        "show_tables": list(further),
    }
    notes = (*cases.notes, *cases.day_notes.notes()[:MAX_NOTES])
    summary |= provenance(replace(plan.example_day, notes=notes, assumptions=tuple(assumptions)))
    tables: dict[str, Callable[[], Table]] = {"sweep": partial(_sweep_table, plan, cases)}
    tables |= {name: partial(table_of, rows) for name, rows in ({"means": means} | further).items()}
    return Result(summary, tables, inputs=inputs)


def _sweep_table(plan: SweepPlan, cases: Cases) -> Table:
    levels = np.unravel_index(np.flatnonzero(cases.succeeded), [len(axis.cells) for axis in plan.axes])
    varied = {axis.key: [axis.cells[level] for level in each] for axis, each in zip(plan.axes, levels, strict=True)}
    figures = {name: column[cases.succeeded] for name, column in cases.columns.items()}
    return {**varied, **figures, "warnings": cases.warned[cases.succeeded].tolist()}


def _prices(plan: SweepPlan) -> Iterator[Assumption]:
    """The values of the [sweep] table that a payback time rests on."""

    def of(key: str, value: float, given: Given) -> Assumption:
        labels = (source for at, source in given.origin.sources.items() if f"{key}.".startswith(f"{at}."))
        return Assumption(key, f"{value:.10g}", *next(labels, ("set", "")))

    for name in ("days_per_year", "upkeep_share"):
        key, value = f"sweep.{name}", getattr(plan.settings, name)
        default = Assumption(key, f"{value:g}", "assumed", Sweep.model_fields[name].description or "")
        yield of(key, value, plan.table.value[name]) if name in plan.table.value else default
    for name, case in plan.settings.cases.items():
        if case.capital_cost is not None:
            given = plan.table.nearest(("cases", name, "capital_cost"))
            yield of(f"sweep.cases.{name}.capital_cost", case.capital_cost, given)
