"""Asking the runner for the days of each case, and gathering a row for each."""

import sys
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ectplus.engine.simulation import Day
from ectplus.engine.strategies import StrategyMaker
from ectplus.errors import InputError
from ectplus.railway.scenario import Scenario, Tariff
from ectplus.railway.settings import Assumption
from ectplus.railway.strategies import BASELINE, CONTROLLER, without_cooperation
from ectplus.results.net import net_kwh
from ectplus.results.notes import GatheredNotes, day_notes
from ectplus.results.period import Period, period_of
from ectplus.results.saving import parts_of, share
from ectplus.results.summary import flattened, priced
from ectplus.results.warnings import Gathered, warnings_about
from ectplus.stages import tell_stage
from ectplus.studies.runner.cases import Case, Outcome, Row
from ectplus.studies.runner.measures import sound_figures
from ectplus.studies.runner.runner import Runner
from ectplus.studies.sweep.plan import Levels, SweepPlan
from ectplus.studies.sweep.steady import ALL_HOURS, Hours, steady_figures, steady_hours

MAX_NOTES = 20
VARIES = "varies with the case"
STAGE = "Simulating the cases"


class Progress(NamedTuple):
    """What a sweep tells as each case finishes."""

    finished: int
    cases: int
    simulated_days: int
    """Those simulated so far in this call; days that were saved earlier do not count."""
    error: str
    """If this case failed, which it is and why."""


@dataclass(frozen=True)
class Figures:
    """Measures a day's figures and notes, and the figures of its steady hours if it is given any."""

    hours: Hours | None

    def __call__(self, day: Day) -> Row:
        steady = steady_figures(day, self.hours) if self.hours else {}
        return {"day": sound_figures(day), "steady": steady, "notes": day_notes(day)}


class Cases:
    """The figures of a sweep's cases, as a column for each figure."""

    def __init__(
        self,
        plan: SweepPlan,
        runner: Runner,
        own_strategy: StrategyMaker | None,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self._plan = plan
        self._runner = runner
        self._own_strategy = own_strategy
        self._progress = progress
        self._asked: deque[tuple[int, Tariff, str]] = deque()
        self._finished = 0
        self.columns: dict[str, np.ndarray] = {}
        self.succeeded = np.zeros(plan.size, dtype=bool)
        self.failed: dict[int, Outcome] = {}
        self.notes: dict[str, None] = {}
        self.day_notes = GatheredNotes()
        self.assumptions: dict[str, Assumption] = {}
        self.periods: set[Period] = set()
        self.warnings = Gathered("case")
        self.warned = np.full(plan.size, "", dtype=object)
        """The kinds of warning that each case has."""

    def run(self) -> None:
        """Each case has three days: the baseline, the day without cooperation, and its own."""
        tell_stage(STAGE, 0.0)
        outcomes = self._runner.run(self._days())
        for days in zip(outcomes, outcomes, outcomes, strict=True):
            case, tariff, strategy = self._asked.popleft()
            failure = next((day for day in days if day.error), None)
            if not failure:
                self._record(case, [day.value for day in days], tariff, strategy)
            self._finish(case, failure)

    def _days(self) -> Iterator[Case]:
        """A case that cannot be loaded is finished in passing."""
        for case in range(self._plan.size):
            levels = self._plan.levels(case)
            try:
                scenario = self._plan.load(levels)
            except InputError as error:
                self._finish(case, Outcome(None, " ".join(error.problems), is_bad_input=True))
                continue
            self._note_inputs(scenario)
            measure = Figures(self._steady_hours(scenario, levels))
            strategy = CONTROLLER if self._own_strategy else scenario.control.strategy
            self._asked.append((case, scenario.tariff, strategy))
            alone = without_cooperation(strategy) if self._plan.settings.split else strategy
            for name in (BASELINE, alone, strategy):
                yield Case(scenario, name, measure, self._own_strategy if name == CONTROLLER else None)

    def _steady_hours(self, scenario: Scenario, levels: Levels) -> Hours | None:
        if not self._plan.settings.steady:
            return None
        hours = steady_hours(scenario, self._plan.checked(levels).timetable.last)
        if hours == ALL_HOURS:
            self.notes["The line is full for less than a whole hour, so the steady figures include the ends."] = None
        return hours

    def _note_inputs(self, scenario: Scenario) -> None:
        self.periods.add(period_of(scenario))
        if len(self.notes) < MAX_NOTES:
            self.notes |= dict.fromkeys(scenario.notes)
        for each in scenario.assumptions:
            first = self.assumptions.setdefault(each.key, each)
            if first.value not in (each.value, VARIES):
                self.assumptions[each.key] = replace(first, value=VARIES)

    def _record(self, case: int, days: list[Row], tariff: Tariff, strategy: str) -> None:
        self.succeeded[case] = True
        label = self._plan.label(self._plan.levels(case))
        self.day_notes.add(label, days[-1]["notes"])
        baseline = days[0]["day"]
        found = warnings_about({strategy: days[-1]["day"]} | {BASELINE: baseline}, baseline["timetable_fault"])
        self.warnings.add(label, found)
        self.warned[case] = sys.intern(", ".join(warning["kind"] for warning in found))
        rows = [flattened(priced(day["day"], tariff)) | day["steady"] for day in days]
        for name, value in _row(rows, self._plan.settings.split).items():
            if name not in self.columns:
                self.columns[name] = np.zeros(self._plan.size, dtype=type(value))
            elif isinstance(value, float):
                self.columns[name] = self.columns[name].astype(float, copy=False)
            self.columns[name][case] = value

    def _finish(self, case: int, failure: Outcome | None) -> None:
        if failure:
            self.failed[case] = failure
        self._finished += 1
        tell_stage(STAGE, self._finished / self._plan.size)
        if self._progress:
            error = f"{self._plan.label(self._plan.levels(case))}: {failure.error}" if failure else ""
            self._progress(Progress(self._finished, self._plan.size, self._runner.simulated, error))


def _row(days: list[Row], split: bool) -> Row:
    """The case's own figures, and what it saves: in all, and if asked by driving and by cooperation."""
    baseline, alone, own = days
    row = own | {"net_kwh": net_kwh(own, own), "baseline_grid_kwh": baseline["grid_kwh"]}
    chains = [{"saving": own}, {"driving": alone, "cooperation": own}] if split else [{"saving": own}]
    rate = "steady_kwh_per_train_km"
    for chain in chains:
        parts_kwh = parts_of(baseline["grid_kwh"], {name: day["grid_kwh"] for name, day in chain.items()})
        steady = parts_of(baseline[rate], {name: day[rate] for name, day in chain.items()}) if rate in own else {}
        for name, part_kwh in parts_kwh.items():
            row[f"{name}_kwh"] = part_kwh
            row[f"{name}_share"] = share(part_kwh, baseline["grid_kwh"])
            if steady:
                row[f"steady_{name}_share"] = share(steady[name], baseline[rate])
    return row
