"""A calibration from start to end."""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from math import ceil

from ectplus.errors import InputError
from ectplus.inputs.scenario.document import document_of
from ectplus.inputs.wording import counted, listed
from ectplus.railway.scenario import Scenario
from ectplus.railway.timetable import Trip
from ectplus.results.files import Table, table_of
from ectplus.results.load_series import DAY_S
from ectplus.results.result import Result
from ectplus.results.summary import heading, provenance
from ectplus.results.warnings import Gathered
from ectplus.stages import tell_stage
from ectplus.studies.calibrate.bill import bill
from ectplus.studies.calibrate.choice import kept_aside, thinned, typical
from ectplus.studies.calibrate.days import Days, Trial
from ectplus.studies.calibrate.files import calibration_files
from ectplus.studies.calibrate.fitting import Fit, Fitter
from ectplus.studies.calibrate.inputs import Inputs, Request, on_date
from ectplus.studies.calibrate.match import Match, parts_for
from ectplus.studies.calibrate.ranges import Region
from ectplus.studies.calibrate.savings import saving_cases, saving_days, savings, trial_values
from ectplus.studies.calibrate.scores import scores
from ectplus.studies.calibrate.verdict import Modelled, Verdict
from ectplus.studies.runner.cases import Row
from ectplus.studies.runner.runner import Runner
from ectplus.units import HOUR_S

LATEST_CUT_S = 5 * HOUR_S
WRONG_UNIT = 30
"""A model that is so many times off before the fit is not being compared with the right unit."""


def calibrated_result(
    request: Request, inputs: Inputs, runner: Runner, progress: Callable[[int], None] | None
) -> Result:
    parts = parts_for(inputs.readings, inputs.supply, inputs.clocks_differ)
    return _Study(request, inputs, Days(inputs.document, inputs.dated, parts, runner, progress)).result()


class _Study:
    def __init__(self, request: Request, inputs: Inputs, days: Days) -> None:
        self.request, self.inputs, self.days, self.notes = request, inputs, days, list(inputs.notes)
        self.failed: list[Row] = []
        self.start = {key.name: key.start for key in inputs.keys}
        self.match = self._with_neighbours(self._loaded(self._chosen()))
        self.aside = kept_aside(self.match.days, request.aside)
        self.fitted = self._simulated(
            self.match.of_days(set(self.match.days) - self.aside), self.start, "before the fit"
        )
        self._refuse_wrong_unit()

    def _chosen(self) -> Match:
        """The readings of the wanted days that the timetable has."""
        match, logged = Match(self.inputs.readings), self.inputs.logged
        every = match.days
        match = match.of_days(list(filter(self.inputs.wanted, every)))
        match = match.within(logged) if logged else match
        if not match.days:
            raise InputError(
                f"{self.request.meter.path}: its readings run from {every[0]} to {every[-1]}, and none is of days that "
                + (f"the timetable has ({min(logged)} to {max(logged)}) and " if logged else "")
                + "--days allows. Check the dates."
            )
        most = max(self.request.most_days * len(match.days) // len(match.dates), min(3, self.request.most_days))
        if len(match.days) > most:
            self.notes.append(f"Of {len(match.days):,} days with readings, {most} were used; --most-days takes more.")
        return match.of_days(thinned(match.days, most))

    def _loaded(self, match: Match) -> Match:
        """Without the dates whose timetable cannot be read, and cut where the last train has arrived."""
        failed, end_s = {}, DAY_S
        for at, date in enumerate(match.dates):
            tell_stage("Reading the days", at / len(match.dates))
            try:
                end_s = max(end_s, *(trip.arrivals_s[-1] for trip in self.days.scenario(date, {}).trips))
            except InputError as error:
                failed[date] = " ".join(error.problems)
        match = _without(match, failed)
        if failed:
            self.notes.append(f"Left out: {listed(map(str, failed))}. On the first: {failed[min(failed)]}")
        if self.inputs.dated and self.inputs.interval_s <= HOUR_S and end_s > DAY_S:
            cut_s = min(ceil((end_s - DAY_S) / HOUR_S) * HOUR_S, LATEST_CUT_S)
            self.notes.append(
                f"Trains run past 24:00, so each day's readings start and end at {cut_s / HOUR_S:02.0f}:00."
            )
            return Match(self.inputs.readings, cut_s).within(match.dates)
        return match

    def _with_neighbours(self, match: Match) -> Match:
        """With the dates before and after whose trains run during the readings, as far as the timetable has them."""
        if not self.inputs.dated:
            return match
        neighbours = set()
        # No trip leaves before 00:00 of its own date, so the next date counts only if the readings last into it.
        for date, days_later in product(match.dates, (-1, 1) if match.cut_s else (-1,)):
            neighbour = date + dt.timedelta(days_later)
            start_s = match.cut_s - days_later * DAY_S
            if any(
                trip.departures_s[0] < start_s + DAY_S and trip.arrivals_s[-1] > start_s
                for trip in self._trips_on(neighbour)
            ):
                neighbours.add((date, neighbour))
        return replace(match, neighbours=frozenset(neighbours))

    def _trips_on(self, date: dt.date) -> tuple[Trip, ...]:
        """No trips, where the timetable lacks that date."""
        if self.inputs.logged and date not in self.inputs.logged:
            return ()
        try:
            return self.days.scenario(date, {}).trips
        except InputError:
            return ()

    def _simulated(self, match: Match, values: dict[str, float], when: str) -> Match:
        """Without the dates that cannot be simulated."""
        failed = self._failures([Trial(date, values) for date in match.service_dates], f"Simulating the days {when}")
        self.match = _without(self.match, failed)
        return _without(match, failed)

    def _failures(self, cases: list[Trial], stage: str) -> dict[dt.date, str]:
        """Simulate the cases, and note those that fail."""
        outcomes = self.days.outcomes(cases, stage)
        failed = [(case, each.error) for case, each in zip(cases, outcomes, strict=True) if each.error]
        self.failed += [{"case": case.label, "error": error} for case, error in failed]
        return {case.date: error for case, error in failed}

    def _refuse_wrong_unit(self) -> None:
        times = 1 + scores(self.fitted, Modelled(self.days, self.fitted, self.start).kwh)["bias_share"]
        if not 1 / WRONG_UNIT < times < WRONG_UNIT:
            raise InputError(
                f"{self.request.meter.path}: before any fit the model takes {times:.2g} times what the meter reads. "
                "Check the unit of the readings (--unit), and that the scenario is of the same railway and hours."
            )

    def result(self) -> Result:
        keys = self.inputs.keys
        fit = Fitter(self.days, self.fitted, keys).fit()
        self._simulated(self.match, fit.values, "kept aside")
        model = Modelled(self.days, self.match, fit.values)
        verdict, region = Verdict(self.days, model, self.aside, self.start), Region(fit, keys, self.fitted)
        rows: dict[str, list[Row]] = {"fitted": region.rows(), "meters": verdict.meters()}
        trials, weights = trial_values(fit, keys, region), saving_days(fit, self.fitted.dates, self.request.saving_days)
        if self._failures(saving_cases(weights, trials), "Simulating smooth and network"):
            weights = {}
        rows["bill"] = bill(self.days, self.match.dates, list(weights), trials)
        if weights:
            rows["savings"] = savings(self.days, weights, trials)
        shown = self.fitted.dates[typical(fit.profiles, 1)[0]]
        summary = self._summary(fit, shown, list(model.doubts())) | {
            "errors": verdict.errors(),
            "saving_days": {str(date): count for date, count in weights.items()},
            "saving_values": trials if weights else {},
            "text_columns": ["date", "meter", "key", "trades_against"],
        }
        tables: dict[str, Callable[[], Table]] = {"days": verdict.days_table, "readings": verdict.readings_table}
        tables |= {name: partial(table_of, each) for name, each in rows.items()}
        given = self.request.document
        if self.inputs.dated or self.inputs.lacks_date:
            given = on_date(given, shown)
        labels = dict.fromkeys(fit.values, f"fitted: {self._label()}")
        files = calibration_files(self.request, given.scenario(), self.days.scenario(shown, fit.values), labels)
        return Result(summary, tables, inputs=files)

    def _summary(self, fit: Fit, shown: dt.date, doubts: list[str]) -> Row:
        scenario, label = self.days.scenario(shown, fit.values), self._label()
        assumptions = [
            replace(each, label="fitted", note=label) if each.key in fit.values else each
            for each in scenario.assumptions
        ]
        notes = tuple(dict.fromkeys([*self.notes, *self._notes_of_all_months(scenario)]))
        return {
            **heading(scenario, "calibrate"),
            "strategy": scenario.control.strategy,
            "meter": self.request.meter.path.name,
            "interval_s": self.inputs.interval_s,
            "readings": len(self.match.readings),
            "values": fit.values,
            "settled": fit.settled,
            "doubts": doubts,
            "failed": self.failed,
            "warnings": self._warnings(fit),
            **provenance(replace(scenario, notes=notes, assumptions=tuple(assumptions))),
        }

    def _warnings(self, fit: Fit) -> list[Row]:
        """Those of the metered days, simulated with the fitted values."""
        gathered = Gathered("day")
        trials = [Trial(date, fit.values) for date in self.match.dates]
        for trial, row in zip(trials, self.days.rows(trials), strict=True):
            gathered.add(str(trial.date), row["warnings"])
        return gathered.warnings()

    def _notes_of_all_months(self, scenario: Scenario) -> list[str]:
        """The scenario's notes, with those on the weather of every metered date in place of its own date's."""
        loads = scenario.loads
        published = document_of(scenario).published
        assert published
        own = loads.notes(published.date)
        metered = [note for date in self.match.dates for note in loads.notes(date)]
        if loads.months and loads.month and any(date.month != loads.month for date in self.match.dates):
            metered.append(
                f"loads.month gives every metered date the weather of month {loads.month}. Leave it out for each "
                "date to have that of its own month."
            )
        return [note for note in scenario.notes if note not in own] + metered

    def _label(self) -> str:
        return f"to {counted(len(self.fitted.days), 'day')} of {self.request.meter.path.name}"


def _without(match: Match, failed: dict[dt.date, str]) -> Match:
    match = match.without(failed)
    if failed and not match.days:
        raise InputError(f"{min(failed)}: {failed[min(failed)]}")
    return match
