"""The metered days under trial values: their scenarios, and their simulation by the sweep's workers."""

import datetime as dt
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ectplus.engine.simulation import Day
from ectplus.errors import InputError
from ectplus.railway.driver import Driver
from ectplus.railway.intake import Intake
from ectplus.railway.scenario import Scenario
from ectplus.railway.timetable import MAIN_TRAIN
from ectplus.results.intake import DAY_S, busbars_of
from ectplus.stages import tell_stage
from ectplus.studies.calibrate.keys import Values
from ectplus.studies.scenario_file import ScenarioSource
from ectplus.studies.sweep.jobs import Job, Outcome, Row, jobs_for
from ectplus.studies.sweep.saved import save, saved_outcome
from ectplus.studies.sweep.workers import Outcomes

READ_AS_THEY_ARE = re.compile(
    r"(driver|loads|units|intake)\..*|(train|fleet\.[^.]+)\.((auxiliary|heating|cooling)_kw|\w+_efficiency)"
)
"""Loading does nothing with these keys, so their values can be changed without it."""


class Case(NamedTuple):
    date: dt.date
    values: Values
    strategy: str | None = None
    """By default the scenario's."""

    @property
    def label(self) -> str:
        return f"{self.date} with " + ", ".join(f"{name}={value:g}" for name, value in self.values.items())


@dataclass(frozen=True)
class AtBusbars:
    """Measures a day's `Busbars`."""

    parts: int

    def __call__(self, day: Day) -> Row:
        return {"busbars": np.round(busbars_of(day, self.parts), 1).tolist()}


class Days:
    """A timetable that is not `dated` stands for every date."""

    def __init__(
        self, source: ScenarioSource, dated: bool, parts: int, saved: Path, work: Callable[[Iterator[Job]], Outcomes]
    ) -> None:
        self._source, self._dated, self.parts, self._saved, self._work = source, dated, parts, saved, work
        self._loaded: dict[dt.date | None, Scenario] = {}
        self._keys: dict[str, str] = {}
        self._outcomes: dict[str, Outcome] = {}
        self.simulated = 0
        """In this call; days that were saved earlier do not count."""

    def source(self, date: dt.date, values: Values) -> ScenarioSource:
        return replace(self._source, overrides={**self._source.overrides, **values}, date=date if self._dated else None)

    def scenario(self, date: dt.date, values: Values) -> Scenario:
        if all(map(READ_AS_THEY_ARE.fullmatch, values)):
            if (key := date if self._dated else None) not in self._loaded:
                self._loaded[key] = self.source(date, {}).load()
            scenario = self._loaded[key]
            for name, value in values.items():
                table, *rest = name.split(".")
                place = {"train": ["trains", MAIN_TRAIN], "fleet": ["trains"]}.get(table, [table])
                scenario = _changed(scenario, [*place, *rest], value)
        else:
            scenario = self.source(date, values).load()
        return replace(scenario, date=date.replace(day=1)) if scenario.loads.months and not self._dated else scenario

    def rows(self, cases: Sequence[Case], stage: str = "") -> list[Row]:
        outcomes = self.outcomes(cases, stage)
        for case, outcome in zip(cases, outcomes, strict=True):
            if outcome.error:
                raise InputError(
                    f"{case.label}: {outcome.error} Narrow the ranges of --fit, or leave the day out with --days."
                )
        return [outcome.row for outcome in outcomes]

    def outcomes(self, cases: Sequence[Case], stage: str) -> list[Outcome]:
        """Only days that are neither known nor saved are simulated."""
        names = [self._name(case) for case in cases]
        if all(name in self._keys for name in names):
            return [self._outcomes[self._keys[name]] for name in names]
        tell_stage(stage, 0.0)
        with closing(self._work(self._jobs(cases, names))) as outcomes:
            for outcome in outcomes:
                save(outcome, self._saved)
                self._outcomes[outcome.key] = outcome
                self.simulated += 1
                tell_stage(stage, sum(self._keys.get(name) in self._outcomes for name in names) / len(names))
        tell_stage(stage, 1.0)
        return [self._outcomes[self._keys[name]] for name in names]

    def _name(self, case: Case) -> str:
        when = case.date if self._dated else case.date.month
        return repr((when, sorted(_simulated(case.values).items()), case.strategy))

    def _jobs(self, cases: Sequence[Case], names: list[str]) -> Iterator[Job]:
        under_way = set()
        for case, name in zip(cases, names, strict=True):
            if name in self._keys:
                continue
            scenario = replace(self.scenario(case.date, _simulated(case.values)), intake=None)
            strategy = case.strategy or scenario.control.strategy
            scenario = scenario if strategy == "driver" else replace(scenario, driver=Driver())
            [job] = jobs_for(scenario, [strategy], AtBusbars(self.parts))
            self._keys[name] = job.key
            if job.key in self._outcomes or job.key in under_way:
                continue
            if saved := saved_outcome(job.key, self._saved):
                self._outcomes[job.key] = saved
            else:
                under_way.add(job.key)
                yield job


def _simulated(values: Values) -> Values:
    return {name: value for name, value in values.items() if not name.startswith("intake.")}


def intake_with(scenario: Scenario, values: Values) -> Intake:
    intake = scenario.intake
    assert intake
    for name in values.keys() - _simulated(values):
        intake = _changed(intake, name.split(".")[1:], values[name])
    return intake


def _changed(whole: Any, path: list[str], value: float) -> Any:
    """A copy of a scenario, or of a part of one, with a value that has been checked. Rows count from 1."""
    if not path:
        return value
    name, *rest = path
    if isinstance(whole, dict):
        return whole | {name: _changed(whole[name], rest, value)}
    if isinstance(whole, tuple):
        return tuple(_changed(row, rest, value) if at == int(name) else row for at, row in enumerate(whole, 1))
    change = {name: _changed(getattr(whole, name), rest, value)}
    return replace(whole, **change) if isinstance(whole, Scenario) else whole.model_copy(update=change)


def busbars(rows: Sequence[Row]) -> np.ndarray:
    """By day, field of `Busbars`, part of the day and substation."""
    return np.array([row["busbars"] for row in rows])


def unit_km(scenario: Scenario, parts: int) -> np.ndarray:
    """What the timetable has units run in service, in each equal part of the 24 hours."""

    @cache
    def length_km(start: str, end: str) -> float:
        return sum(link.length_m for link in scenario.line.links(scenario.line.route(start, end))) / 1000

    edges_s, total = np.linspace(-DAY_S, 3 * DAY_S, 4 * parts + 1), np.zeros(4 * parts)
    for trip in scenario.trips:
        kms = np.cumsum([0.0, *(length_km(*run) for run in pairwise(trip.stops))])
        times_s = np.column_stack((trip.arrivals_s, trip.departures_s)).ravel()
        units = len(trip.units) or scenario.trains[trip.train].units
        total += units * np.diff(np.interp(edges_s, times_s, np.repeat(kms, 2)))
    return total.reshape(4, parts).sum(axis=0)
