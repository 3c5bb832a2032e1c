"""A sweep from start to end."""

import datetime as dt
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from ectplus.errors import InputError
from ectplus.inputs.scenario.documents import Findings, Given
from ectplus.inputs.scenario.schema import Sweep
from ectplus.railway.settings import Assumption
from ectplus.results.files import Table, table_of
from ectplus.results.folder import check_folder
from ectplus.results.result import Result
from ectplus.results.summary import heading, provenance
from ectplus.studies.sweep import answers, statistics, workers
from ectplus.studies.sweep.cases import Cases, Progress, days_for
from ectplus.studies.sweep.jobs import Job, compile_kernels, jobs_for
from ectplus.studies.sweep.plan import NAMED, SweepPlan
from ectplus.studies.sweep.saved import SAVED


def sweep(
    scenario: str | os.PathLike[str] = "line250",
    vary: Mapping[str, object] | None = None,
    *,
    overrides: Mapping[str, object] | None = None,
    gtfs: str | os.PathLike[str] | None = None,
    date: str | dt.date | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    folder: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Simulate every combination of the varied values. The result has the tables `sweep` and `means`.

    Args:
        scenario: As for `load_scenario`, as are `overrides`, `gtfs` and `date`. It may hold a [sweep] table.
        vary: Values by dotted key: a list, or a text as for `--vary`, such as `{"seed": "1..20"}`.
        jobs: Worker processes; by default one for each core.
        scheduler: The address of a dask scheduler, whose workers are used instead.
        folder: Where to save each finished case, so that the same call resumes. By default nothing is kept.
        progress: Called as each case finishes, with `finished`, `cases`, `simulated_days` and `error`.

    Raises:
        InputError: If a key or a value is bad, or no case can be run. Other failures are in `summary["failed"]`.
    """
    if not isinstance(scenario, str | os.PathLike):
        raise InputError("sweep: it loads each case itself. Give the scenario's name or path, and any overrides.")
    return run_plan(SweepPlan(scenario, vary or {}, overrides or {}, gtfs, date), jobs, scheduler, folder, progress)


def run_plan(
    plan: SweepPlan,
    jobs: int | None,
    scheduler: str | None,
    folder: str | os.PathLike[str] | None,
    progress: Callable[[Progress], None] | None,
) -> Result:
    count = workers.worker_count(jobs, scheduler)
    with ExitStack() as stack:
        saved = Path(stack.enter_context(tempfile.TemporaryDirectory()) if folder is None else folder, SAVED)
        check_folder(saved, [], "sweep")
        cases = Cases(plan, saved, progress)
        if scheduler is None:
            outcomes = _on_this_machine(plan, cases.jobs(), count)
        else:
            outcomes = workers.on_cluster(cases.jobs(), workers.connect(scheduler, stack))
        for outcome in stack.enter_context(closing(outcomes)):
            cases.receive(outcome)
    _refuse_unsound(plan, cases)
    return _result(plan, cases)


def _on_this_machine(plan: SweepPlan, jobs: Iterator[Job], most: int) -> workers.Outcomes:
    if (first := next(jobs, None)) is None:
        return
    days = sorted({day for strategy in plan.strategies for day in days_for(strategy, plan.settings.split)})
    count = min(most, len(days) * plan.size)
    if count > 1:
        compile_kernels(plan.example_day, days)
    yield from workers.on_cores(chain([first], jobs), count)


def _refuse_unsound(plan: SweepPlan, cases: Cases) -> None:
    if not cases.succeeded.any():
        failures = [cases.failed[case] for case in sorted(cases.failed)]
        if all(failure.bad_input for failure in failures):
            Findings([failure.error for failure in failures]).stop_if_any()
        raise NoResultError(f"every case failed. The first: {failures[0].error}")
    before, now = (jobs_for(day, [""], None)[0].key for day in (plan.example_day, plan.load(plan.example)))
    if before != now:
        raise InputError(
            f"{plan.example_day.source}: it, or a file that it names, changed during the sweep, so the cases do not "
            "belong together. Run the same command again."
        )


class NoResultError(RuntimeError):
    """No case succeeded, and not through a fault in the input."""


def _result(plan: SweepPlan, cases: Cases) -> Result:
    shape = [len(axis.cells) for axis in plan.axes]
    columns = {name: np.where(cases.succeeded, each, np.nan).reshape(shape) for name, each in cases.columns.items()}
    grid = statistics.Grid(plan.axes, columns)
    charts = answers.charts(plan.settings, grid)
    charted = [chart.column for chart in charts]
    means = statistics.means(grid, charted)
    headline, further = answers.answer(plan.settings, grid, means)
    shown = [axis for axis in grid.shown if len(axis.cells) > 1] or grid.shown or plan.axes
    numeric = [axis for axis in shown if axis.key == NAMED or not isinstance(axis.cells[0], str)]
    assumptions = [*cases.assumptions.values(), *(_prices(plan) if "steps" in further else ())]
    summary = heading(plan.example_day, "sweep") | {
        "varied": grid.keys,
        "text_columns": [*(axis.key for axis in plan.axes if isinstance(axis.cells[0], str)), "against"],
        "cases": plan.size,
        "failed": [
            {"case": plan.label(plan.levels(case)), "error": cases.failed[case].error} for case in sorted(cases.failed)
        ],
        "x": (numeric or shown)[0].key,
        "spread_over": statistics.spread_keys(grid.keys),
        "headline": headline,
        "charts": [chart._asdict() for chart in charts],
        "show_tables": list(further),
    }
    summary |= provenance(replace(plan.example_day, notes=tuple(cases.notes), assumptions=tuple(assumptions)))
    tables: dict[str, Callable[[], Table]] = {"sweep": partial(_sweep_table, plan, cases)}
    tables |= {name: partial(table_of, rows) for name, rows in ({"means": means} | further).items()}
    return Result(summary, tables)


def _sweep_table(plan: SweepPlan, cases: Cases) -> Table:
    levels = np.unravel_index(np.flatnonzero(cases.succeeded), [len(axis.cells) for axis in plan.axes])
    varied = {axis.key: [axis.cells[level] for level in each] for axis, each in zip(plan.axes, levels, strict=True)}
    return {**varied, **{name: column[cases.succeeded] for name, column in cases.columns.items()}}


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
