"""The fitted model beside every reading: its errors, and doubts about the file."""

import datetime as dt
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from ectplus.inputs.meter.columns import WHOLE
from ectplus.results.files import Table
from ectplus.results.intake import metered_kwh
from ectplus.results.load_series import DAY_S, delayed, laid_on_dates
from ectplus.results.summary import Summary
from ectplus.studies.calibrate.days import Days, intake_with, unit_km
from ectplus.studies.calibrate.fitting import weighted
from ectplus.studies.calibrate.keys import Values
from ectplus.studies.calibrate.match import Match
from ectplus.studies.calibrate.scores import by_day, peaks_kw, regression, regression_scores, scores
from ectplus.studies.runner.cases import Row
from ectplus.units import HOUR_S

SHIFT_GAIN = 0.9
"""Readings are thought to be shifted in time if a shift leaves at most this share of the squared error."""


class Modelled:
    """A match's days, simulated with one set of values."""

    def __init__(self, days: Days, match: Match, values: Values) -> None:
        scenario = days.scenario(match.dates[0], values)
        self.match = match
        self.supply = scenario.supply
        self._amounts = metered_kwh(days.series(match, values), self.supply, intake_with(scenario, values))
        self.kwh = match.read(self._amounts)

    def doubts(self) -> Iterator[str]:
        """A mistaken stamp or time zone shows as a shift that fits better than none."""
        interval_s = float(np.median(self.match.hours)) * HOUR_S
        shifts_s = dict.fromkeys([0.0, interval_s, -interval_s, *(HOUR_S * np.arange(-12, 13))])
        costs = {shift_s: self._squared_error(shift_s) for shift_s in shifts_s}
        if interval_s <= HOUR_S and costs[best := min(costs, key=costs.__getitem__)] < SHIFT_GAIN * costs[0.0]:
            yield (
                f"The readings would fit better {abs(best) / 60:g} minutes {'earlier' if best > 0 else 'later'}. "
                "Check whether they are stamped at their start or their end (--stamped), and their zone (--zone)."
            )

    def _squared_error(self, shift_s: float) -> float:
        match = self.match
        model_kwh = match.read(delayed(self._amounts, match.dates, shift_s))
        return float(np.square(weighted(match, model_kwh - match.kwh)).sum())


class Verdict:
    def __init__(self, days: Days, model: Modelled, aside: Collection[dt.date], start: Values) -> None:
        self._model, self._match = model, model.match
        match = model.match
        self._day_is_aside = np.array([day in aside for day in match.days])
        self._aside = self._day_is_aside[match.day_index]
        services = {date: unit_km(days.scenario(date, {}), days.parts) for date in match.service_dates}
        km = laid_on_dates(services, match.dates, days.parts, match.cut_s)
        self._unit_km = match.read(np.repeat(km, len(model.supply.substations) + 1, axis=2))
        self._regression = regression(match, self._unit_km, ~self._aside)
        self._before = Modelled(days, self._part(~self._aside), start)

    def errors(self) -> Summary:
        """`aside` is None if no day was kept aside."""
        return {
            "before": scores(self._before.match, self._before.kwh),
            "fit": self._scores(~self._aside),
            "aside": self._scores(self._aside) if self._aside.any() else None,
        }

    def meters(self) -> list[Row]:
        """Each meter's errors on the days kept aside, or without any on all days."""
        judged, meters = self._aside | ~self._aside.any(), self._match.readings["meter"]
        return [
            {"meter": self._name(meter), **self._scores(judged & (meters == meter))["model"]}
            for meter in np.unique(meters[judged])
        ]

    def days_table(self) -> Table:
        match = self._match
        series = self._series()
        totals = series | {"regression": self._regression.days_kwh}
        meters = np.maximum(
            [len(set(match.readings["meter"][match.day_index == at])) for at in range(len(match.days))], 1
        )
        return {
            "date": [str(day) for day in match.days],
            "kept_aside": self._day_is_aside,
            "read_h": (by_day(match, match.hours) / meters).round(2),
            "unit_km": (by_day(match, self._unit_km) / meters).round(1),
            **{f"{name}_kwh": by_day(match, kwh).round(1) for name, kwh in totals.items()},
            "error_share": (by_day(match, series["model"]) / by_day(match, match.kwh) - 1).round(6),
            **{f"{name}_peak_kw": peaks_kw(match, kwh).round(1) for name, kwh in series.items()},
        }

    def readings_table(self) -> Table:
        match = self._match
        order = np.lexsort((match.readings["start_s"], match.readings["meter"], match.day_index))
        readings, midnight_s = match.readings[order], match.spans[0][order] * DAY_S
        return {
            "date": [str(match.days[at]) for at in match.day_index[order]],
            "meter": [self._name(meter) for meter in readings["meter"]],
            "start_s": readings["start_s"] - midnight_s,
            "end_s": readings["end_s"] - midnight_s,
            **{f"{name}_kwh": kwh[order].round(3) for name, kwh in self._series().items()},
        }

    def _series(self) -> dict[str, np.ndarray]:
        return {"meter": self._match.kwh, "model": self._model.kwh, "regression": self._regression.readings_kwh}

    def _part(self, chosen: np.ndarray) -> Match:
        return replace(self._match, readings=self._match.readings[chosen])

    def _scores(self, chosen: np.ndarray) -> Summary:
        part = self._part(chosen)
        return {
            "model": scores(part, self._model.kwh[chosen]),
            "regression": regression_scores(part, self._regression.of(chosen)),
        }

    def _name(self, meter: int) -> str:
        return "intake" if meter == WHOLE else self._model.supply.substations[meter].name
