"""What makes a train's load differ from run to run and from day to day."""

import datetime as dt
from collections.abc import Mapping
from math import cos, tau
from typing import Literal, Self

from pydantic import model_validator

from ectplus.railway.settings import Settings, assumed, setting
from ectplus.railway.train import Train
from ectplus.units import HOUR_S

DAY_S = 24 * HOUR_S
WARMEST_S = 15 * HOUR_S


class Crowding(Settings):
    """How full trains are, from one time of day until the next row's."""

    start: float = setting(..., "From when, by each run's departure", ge=0, le=2 * DAY_S)
    load: float = setting(..., "Share of the full load carried", ge=0, le=2)
    direction: Literal["up", "down"] | None = setting(None, "up is towards higher km; both ways if empty")


class Month(Settings):
    """The weather of one month, or what it does to the auxiliaries."""

    month: int = setting(..., "1 for January", ge=1, le=12)
    temperature_c: float | None = setting(None, "Mean outside temperature", ge=-60, le=60)
    daily_range_c: float | None = setting(None, "Mean daily high less mean daily low", ge=0, le=40)
    auxiliary_factor: float = setting(1.0, "Factor on each train's auxiliary_kw", ge=0, le=10)

    @property
    def is_blank(self) -> bool:
        """Whether it gives neither a temperature nor a factor, and so says no more of them than a missing row."""
        return self.temperature_c is None and self.auxiliary_factor == 1


class Loads(Settings):
    """Passengers, and the weather that auxiliaries answer to.

    A run carries the passengers counted in the trips table, or else the load of its hour, or else its train's `load`.
    Heating and cooling need an outside temperature, and a train with `heating_kw` or `cooling_kw`.
    """

    passenger_kg: float = assumed(75.0, "Mass of a counted passenger, with luggage", ge=0, le=200)
    hours: tuple[Crowding, ...] = setting((), "How full trains are over the day")
    mass_step: float = assumed(
        0.04, "Loads within this share of the empty mass are simulated at their mean", ge=0.001, le=1
    )
    auxiliary_factor: float = setting(1.0, "Factor on all auxiliaries, heating and cooling included", ge=0, le=10)
    month: int | None = setting(None, "The month to simulate; by default that of the timetable's date", ge=1, le=12)
    months: tuple[Month, ...] = setting((), "Temperatures or auxiliaries, month by month")
    temperature_c: float | None = setting(None, "The day's mean outside temperature, over the month's", ge=-60, le=60)
    daily_range_c: float = assumed(8.0, "Its high, at 15:00, less its low, unless the month gives that", ge=0, le=40)
    heating_below_c: float = assumed(15.0, "Outside temperature at which heating starts", ge=-30, le=40)
    full_heating_c: float = assumed(-5.0, "Outside temperature at which it takes all of heating_kw", ge=-60, le=30)
    cooling_above_c: float = assumed(20.0, "Outside temperature at which cooling starts", ge=-10, le=50)
    full_cooling_c: float = assumed(35.0, "Outside temperature at which it takes all of cooling_kw", ge=0, le=60)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for low, high in (("full_heating_c", "heating_below_c"), ("cooling_above_c", "full_cooling_c")):
            if getattr(self, low) >= getattr(self, high):
                raise ValueError(f"{low} ({getattr(self, low):g}) must be below {high} ({getattr(self, high):g})")
        months = [row.month for row in self.months]
        if twice := [month for month in months if months.count(month) > 1]:
            raise ValueError(f"months has month {twice[0]} twice. Remove one")
        for direction in ("up", "down"):
            starts = [row.start for row in self.hours if row.direction in (None, direction)]
            if starts != sorted(set(starts)):
                raise ValueError("each row of hours must start later than the one before it, in each direction")
        return self

    def month_of(self, date: dt.date | None) -> Month | None:
        """The row of `months` that holds on a service day. A month that the table lacks is interpolated."""
        month = self.month or (date.month if date else None)
        if month is None or not self.months:
            return None
        rows = {row.month: row for row in self.months}
        temperatures_c = {row.month: row.temperature_c for row in self.months if row.temperature_c is not None}
        if month in rows and not (rows[month].is_blank and temperatures_c):
            return rows[month]
        ranges_c = {
            at: self.daily_range_c if row.daily_range_c is None else row.daily_range_c for at, row in rows.items()
        }
        return Month(
            month=month,
            temperature_c=_round_the_year(temperatures_c, month) if temperatures_c else None,
            daily_range_c=_round_the_year(ranges_c, month),
            auxiliary_factor=_round_the_year({at: row.auxiliary_factor for at, row in rows.items()}, month),
        )

    def notes(self, date: dt.date | None) -> list[str]:
        """What had to be inferred about the weather of a service day."""
        month = self.month_of(date)
        if month is None:
            return []
        if month not in self.months:
            lacking = "temperature" if any(row.month == month.month for row in self.months) else "row"
            values = f"auxiliary_factor {month.auxiliary_factor:.3g}"
            if month.temperature_c is not None:
                values = f"temperature_c {month.temperature_c:.3g}, daily_range_c {month.daily_range_c:.3g}, {values}"
            return [
                f"loads.months has no {lacking} for month {month.month}, so it was interpolated between the nearest "
                f"months, round the year: {values}."
            ]
        if self.outside_c(date, 0.0) is None and any(row.temperature_c is not None for row in self.months):
            return [
                f"loads.months gives month {month.month} an auxiliary_factor and no temperature, so that factor stands "
                "for its heating and cooling."
            ]
        return []

    def outside_c(self, date: dt.date | None, time_s: float) -> float | None:
        """The outside temperature, which follows a cosine over the day."""
        month = self.month_of(date)
        mean_c = month.temperature_c if month and self.temperature_c is None else self.temperature_c
        range_c = month.daily_range_c if month and month.daily_range_c is not None else self.daily_range_c
        return None if mean_c is None else mean_c + range_c / 2 * cos(tau * (time_s - WARMEST_S) / DAY_S)

    def auxiliary_kw(self, train: Train, date: dt.date | None, time_s: float) -> float:
        """What one unit's auxiliaries take in service. Heat flows in proportion to the difference in temperature."""
        month, outside_c = self.month_of(date), self.outside_c(date, time_s)
        kw = train.auxiliary_kw * (month.auxiliary_factor if month else 1.0)
        if outside_c is not None:
            heating = (self.heating_below_c - outside_c) / (self.heating_below_c - self.full_heating_c)
            cooling = (outside_c - self.cooling_above_c) / (self.full_cooling_c - self.cooling_above_c)
            kw += train.heating_kw * min(max(heating, 0), 1) + train.cooling_kw * min(max(cooling, 0), 1)
        return kw * self.auxiliary_factor

    def load_at(self, time_s: float, rising: bool) -> float | None:
        """The share of the full load, if `hours` gives one. Before the first row the last one holds."""
        rows = [row for row in self.hours if row.direction in (None, "up" if rising else "down")]
        return next((row for row in reversed(rows) if row.start <= time_s), rows[-1]).load if rows else None


def _round_the_year(values: Mapping[int, float], month: int) -> float:
    """A month's value on the straight line between the nearest months that have one. December is next to January."""
    if month in values:
        return values[month]
    before = min(values, key=lambda other: (month - other) % 12)
    after = min(values, key=lambda other: (other - month) % 12)
    since = (month - before) % 12
    until = (after - month) % 12
    return values[before] + (values[after] - values[before]) * since / (since + until)
