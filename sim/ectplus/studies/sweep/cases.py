"""Turning a plan's cases into jobs, saving each outcome, and gathering a row for each case."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ectplus.errors import InputError
from ectplus.railway.control import BASELINE
from ectplus.railway.scenario import Scenario
from ectplus.railway.settings import Assumption
from ectplus.results.net import net_kwh
from ectplus.results.summary import share
from ectplus.studies.day import WITHOUT_COOPERATION
from ectplus.studies.sweep.jobs import Job, Outcome, Row, jobs_for
from ectplus.studies.sweep.plan import Levels, SweepPlan
from ectplus.studies.sweep.saved import save, saved_outcome
from ectplus.studies.sweep.steady import ALL_HOURS, Steady, steady_hours

MAX_NOTES = 20
VARIES = "varies with the case"


class Progress(NamedTuple):
    """What a sweep tells as each case finishes."""

    finished: int
    cases: int
    simulated_days: int
    """Those simulated so far in this call; days that were saved earlier do not count."""
    error: str
    """If this case failed, which it is and why."""


def days_for(strategy: str, split: bool) -> list[str]:
    """The baseline, the day without cooperation if it is asked for, and the case's own day."""
    return [BASELINE, WITHOUT_COOPERATION.get(strategy, strategy) if split else strategy, strategy]


class Cases:
    """`jobs` may be drawn from by another thread than the one that calls `receive`."""

    def __init__(self, plan: SweepPlan, folder: Path, progress: Callable[[Progress], None] | None) -> None:
        self._plan, self._folder, self._progress = plan, folder, progress
        self.columns: dict[str, np.ndarray] = {}
        self.succeeded = np.zeros(plan.size, dtype=bool)
        self.failed: dict[int, Outcome] = {}
        self.notes: dict[str, None] = {}
        self.assumptions: dict[str, Assumption] = {}
        self._lock = threading.Lock()
        self._under_way: set[str] = set()
        self._waiting: dict[int, list[str]] = {}
        self._spoilt: dict[str, Outcome] = {}
        self._finished = self._simulated = 0

    def jobs(self) -> Iterator[Job]:
        """The days that are neither saved nor under way. Cases that need none are finished in passing."""
        for case in range(self._plan.size):
            try:
                jobs = self._jobs_of(self._plan.levels(case))
            except InputError as error:
                with self._lock:
                    self._finish(case, [Outcome("", {}, " ".join(error.problems), bad_input=True)])
                continue
            with self._lock:
                new = {job.key: job for job in jobs if job.key not in self._under_way and not self._known(job.key)}
                self._under_way.update(new)
                self._waiting[case] = [job.key for job in jobs]
                self._settle()
            yield from new.values()

    def receive(self, outcome: Outcome) -> None:
        save(outcome, self._folder)
        with self._lock:
            if outcome.error:
                self._spoilt[outcome.key] = outcome
            self._under_way.remove(outcome.key)
            self._simulated += 1
            self._settle()

    def _jobs_of(self, levels: Levels) -> list[Job]:
        scenario, settings, hours = self._plan.load(levels), self._plan.settings, None
        self._note_inputs(scenario)
        if (
            settings.steady
            and (hours := steady_hours(scenario, self._plan.checked(levels).timetable.last)) == ALL_HOURS
        ):
            self.notes["The line is full for less than a whole hour, so the steady figures include the ends."] = None
        return jobs_for(scenario, days_for(scenario.control.strategy, settings.split), hours and Steady(hours))

    def _note_inputs(self, scenario: Scenario) -> None:
        if len(self.notes) < MAX_NOTES:
            self.notes |= dict.fromkeys(scenario.notes)
        for each in scenario.assumptions:
            if (first := self.assumptions.setdefault(each.key, each)).value not in (each.value, VARIES):
                self.assumptions[each.key] = replace(first, value=VARIES)

    def _known(self, key: str) -> Outcome | None:
        return saved_outcome(key, self._folder) or self._spoilt.get(key)

    def _settle(self) -> None:
        for case in [case for case, keys in self._waiting.items() if self._under_way.isdisjoint(keys)]:
            lost = Outcome("", {}, f"its saved figures have gone from {self._folder}. Run the sweep again.")
            self._finish(case, [self._known(key) or lost for key in self._waiting.pop(case)])

    def _finish(self, case: int, days: list[Outcome]) -> None:
        failure = next((day for day in days if day.error), None)
        if failure:
            self.failed[case] = failure
        else:
            self.succeeded[case] = True
            for name, value in _row([day.row for day in days], self._plan.settings.split).items():
                if name not in self.columns:
                    self.columns[name] = np.zeros(self._plan.size, dtype=type(value))
                elif isinstance(value, float):
                    self.columns[name] = self.columns[name].astype(float, copy=False)
                self.columns[name][case] = value
        self._finished += 1
        if self._progress:
            error = f"{self._plan.label(self._plan.levels(case))}: {failure.error}" if failure else ""
            self._progress(Progress(self._finished, self._plan.size, self._simulated, error))


def _row(days: list[Row], split: bool) -> Row:
    baseline, alone, own = days
    steps = {"saving": (baseline, own)} | ({"driving": (baseline, alone), "cooperation": (alone, own)} if split else {})
    row = own | {"net_kwh": net_kwh(own, own), "baseline_grid_kwh": baseline["grid_kwh"]}
    for name, (before, after) in steps.items():
        row[f"{name}_kwh"] = round(before["grid_kwh"] - after["grid_kwh"], 6)
        row[f"{name}_share"] = share(before["grid_kwh"] - after["grid_kwh"], baseline["grid_kwh"])
        if (rate := "steady_kwh_per_train_km") in own:
            row[f"steady_{name}_share"] = share(before[rate] - after[rate], baseline[rate])
    return row
