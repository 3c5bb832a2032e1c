"""The metered days under trial values: their scenarios, and what the runner measures on them."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ectplus.engine.simulation import Day
from ectplus.errors import InputError
from ectplus.inputs.scenario.document import Document, document_of
from ectplus.railway.intake import Intake
from ectplus.railway.scenario import Scenario
from ectplus.railway.strategies import BASELINE
from ectplus.results.load_series import DAY_S, LoadSeries, ServiceDay, load_series, service_day_of
from ectplus.results.summary import flattened
from ectplus.results.warnings import warnings_about
from ectplus.stages import tell_stage
from ectplus.studies.calibrate.inputs import on_date
from ectplus.studies.calibrate.keys import Values
from ectplus.studies.calibrate.match import Match
from ectplus.studies.runner.cases import Case, Outcome, Row
from ectplus.studies.runner.measures import sound_figures
from ectplus.studies.runner.runner import Runner


class Trial(NamedTuple):
    """One date with one set of values."""

    date: dt.date
    values: Values
    strategy: str | None = None
    """By default the scenario's."""

    @property
    def label(self) -> str:
        return f"{self.date} with " + ", ".join(f"{name}={value:g}" for name, value in self.values.items())


@dataclass(frozen=True)
class AtBusbars:
    """Measures a day's figures and warnings, and its `ServiceDay`."""

    parts: int
    strategy: str

    def __call__(self, day: Day) -> Row:
        service = service_day_of(day, self.parts)
        load = {"first_part": service.first_part, "busbars": service.amounts.round(1).tolist()}
        figures = sound_figures(day)
        fault = figures["timetable_fault"] if self.strategy == BASELINE else None
        return flattened(figures) | load | {"warnings": warnings_about({self.strategy: figures}, fault)}


class Days:
    """A timetable that is not `dated` stands for every date."""

    def __init__(
        self, document: Document, dated: bool, parts: int, runner: Runner, progress: Callable[[int], None] | None
    ) -> None:
        self._document = document
        self._dated = dated
        self.parts = parts
        self._runner = runner
        self._progress = progress
        self._loaded: dict[dt.date | None, Scenario] = {}
        self._outcomes: dict[str, Outcome] = {}

    def scenario(self, date: dt.date, values: Values) -> Scenario:
        key = date if self._dated else None
        if key not in self._loaded:
            self._loaded[key] = (on_date(self._document, date) if self._dated else self._document).scenario()
        scenario = self._loaded[key]
        if values:
            scenario = document_of(scenario).changed(values, by="--fit").scenario()
        return replace(scenario, date=date.replace(day=1)) if scenario.loads.months and not self._dated else scenario

    def series(self, match: Match, values: Values, stage: str = "") -> LoadSeries:
        """The load on the dates that the readings cover."""
        rows = self.rows([Trial(date, values) for date in match.service_dates], stage)
        days = dict(zip(match.service_dates, map(_service_day, rows), strict=True))
        return load_series(days, match.dates, self.parts, match.cut_s)

    def each_alone(self, trials: Sequence[Trial], start_s: float = 0.0, stage: str = "") -> list[LoadSeries]:
        """A series for each trial, which holds all its own service and no other day's."""
        return [
            load_series({trial.date: _service_day(row)}, [trial.date], self.parts, start_s)
            for trial, row in zip(trials, self.rows(trials, stage), strict=True)
        ]

    def rows(self, trials: Sequence[Trial], stage: str = "") -> list[Row]:
        outcomes = self.outcomes(trials, stage)
        for trial, outcome in zip(trials, outcomes, strict=True):
            if outcome.error:
                raise InputError(
                    f"{trial.label}: {outcome.error} Narrow the ranges of --fit, or leave the day out with --days."
                )
        return [outcome.value for outcome in outcomes]

    def outcomes(self, trials: Sequence[Trial], stage: str) -> list[Outcome]:
        names = [self._name(trial) for trial in trials]
        new = {name: trial for name, trial in zip(names, trials, strict=True) if name not in self._outcomes}
        if new:
            tell_stage(stage, 0.0)
        outcomes = self._runner.run(map(self._case, new.values()))
        for done, (name, outcome) in enumerate(zip(new, outcomes, strict=True), 1):
            self._outcomes[name] = outcome
            tell_stage(stage, done / len(new))
            if self._progress:
                self._progress(self._runner.simulated)
        return [self._outcomes[name] for name in names]

    def _name(self, trial: Trial) -> str:
        when = trial.date if self._dated else trial.date.month
        return repr((when, sorted(_simulated(trial.values).items()), trial.strategy))

    def _case(self, trial: Trial) -> Case:
        """The intake acts after the simulation, so no day is simulated again for its sake."""
        scenario = replace(self.scenario(trial.date, _simulated(trial.values)), intake=None)
        strategy = trial.strategy or scenario.control.strategy
        return Case(scenario, strategy, AtBusbars(self.parts, strategy))


def _simulated(values: Values) -> Values:
    return {name: value for name, value in values.items() if not name.startswith("intake.")}


def intake_with(scenario: Scenario, values: Values) -> Intake:
    """The scenario's intake with values that have been checked. A fit asks for thousands, so no scenario is built."""
    intake = scenario.intake
    assert intake
    for name in values.keys() - _simulated(values):
        intake = _with_value(intake, name.split(".")[1:], values[name])
    return intake


def _with_value(part: Any, key: list[str], value: float) -> Any:
    """A copy of the intake, or of a part of it. Rows count from 1."""
    if not key:
        return value
    name, *rest = key
    if isinstance(part, dict):
        return part | {name: _with_value(part[name], rest, value)}
    if isinstance(part, tuple):
        return tuple(_with_value(row, rest, value) if at == int(name) else row for at, row in enumerate(part, 1))
    return part.model_copy(update={name: _with_value(getattr(part, name), rest, value)})


def _service_day(row: Row) -> ServiceDay:
    return ServiceDay(row["first_part"], np.array(row["busbars"]))


def unit_km(scenario: Scenario, parts: int) -> ServiceDay:
    """What the timetable has units run in service, with 24 hours cut into so many `parts`."""

    @cache
    def length_km(start: str, end: str) -> float:
        return sum(link.length_m for link in scenario.line.links(scenario.line.route(start, end))) / 1000

    edges_s = np.linspace(-DAY_S, 3 * DAY_S, 4 * parts + 1)
    total = np.zeros(4 * parts)
    for trip in scenario.trips:
        kms = np.cumsum([0.0, *(length_km(*run) for run in pairwise(trip.stops))])
        times_s = np.column_stack((trip.arrivals_s, trip.departures_s)).ravel()
        units = len(trip.units) or scenario.trains[trip.train].units
        total += units * np.diff(np.interp(edges_s, times_s, np.repeat(kms, 2)))
    return ServiceDay(-parts, total[:, None])
