"""Many variants of one scenario: which they are, and what they show."""

import datetime as dt
import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from ectplus.inputs.scenario.loading import AnyScenario, open_document
from ectplus.results.result import Result
from ectplus.studies.sweep.plan import SweepPlan

if TYPE_CHECKING:
    from ectplus.studies.own_controller import Controller
    from ectplus.studies.sweep.cases import Progress


def sweep(
    scenario: AnyScenario = "line250",
    vary: Mapping[str, object] | None = None,
    *,
    overrides: Mapping[str, object] | None = None,
    gtfs: str | os.PathLike[str] | None = None,
    date: str | dt.date | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    folder: str | os.PathLike[str] | None = None,
    progress: "Callable[[Progress], None] | None" = None,
    controller: "Controller | None" = None,
) -> Result:
    """Simulate every combination of the varied values. The result has the tables `sweep` and `means`.

    Args:
        scenario: A `Scenario`, or what `load_scenario` takes, as are `overrides`, `gtfs` and `date`. It may hold a
            [sweep] table.
        vary: Values by dotted key: a list, or a text as for `--vary`, such as `{"delays.seed": "1..20"}`.
        jobs: Worker processes; by default one for each core, if there is work enough.
        scheduler: The address of a dask scheduler, whose workers are used instead.
        folder: Where to save each finished case, so that the same call resumes. By default nothing is kept.
        progress: Called as each case finishes, with `finished`, `cases`, `simulated_days` and `error`.
        controller: As for `simulate`. Each day gets a fresh copy of it, and its days are not saved.

    Raises:
        InputError: If a key or a value is bad, or no case can be run. Other failures are in `summary["failed"]`.
        StudyError: If every case failed for another cause, or the scheduler was lost.
    """
    plan = SweepPlan(open_document(scenario, gtfs, date), vary or {}, overrides or {})

    # Numba is imported only now, so that bad input is refused at once.
    from ectplus.studies.runner.runner import Runner
    from ectplus.studies.sweep.study import run_plan

    with Runner(jobs, scheduler, folder) as runner:
        return run_plan(plan, runner, controller, progress)
