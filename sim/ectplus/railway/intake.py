"""The grid connection: what lies between the operator's meter and the DC busbars."""

import datetime as dt
from itertools import pairwise
from typing import Self

from pydantic import field_validator, model_validator

from ectplus.railway.settings import Settings, assumed, setting

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


class LoadBand(Settings):
    """A part of the day with one level of the other loads. It lasts until the next starts, also over midnight."""

    start: float = setting(..., "When it starts", ge=0, lt=86_400)
    level: float = setting(..., "Its load, in any unit; only the proportions count", ge=0)


class DatedLoad(Settings):
    """What the other loads took on one date."""

    date: dt.date = setting(..., "The date")
    kwh: float | None = setting(None, "Their energy from 00:00 to 24:00; empty if it is not known", ge=0)


class TimedLoad(Settings):
    """A further load that keeps its own hours, such as a workshop's shift or work on the line at night."""

    kw: float = setting(..., "Its power", ge=0, le=1e6)
    start: float = setting(..., "When it is switched on", ge=0, lt=86_400)
    duration_s: float = setting(..., "For how long; it may last over midnight", gt=0, le=86_400)
    days: tuple[str, ...] = setting(WEEKDAYS, "Days of the week on which it starts")

    @field_validator("days")
    @classmethod
    def _weekdays(cls, days: tuple[str, ...]) -> tuple[str, ...]:
        if unknown := [day for day in days if day[:3].casefold() not in WEEKDAYS or not day.isalpha()]:
            raise ValueError(f"{unknown[0]!r} is no day of the week. List each of {', '.join(WEEKDAYS)} that you mean")
        return tuple(dict.fromkeys(day[:3].casefold() for day in days))

    def share_on(self, date: dt.date | None, days_before: int = 0) -> float:
        """Whether it starts so many days before `date`. Without a date, on what share of all days it does."""
        return len(self.days) / 7 if date is None else WEEKDAYS[date.weekday() - days_before] in self.days


class Intake(Settings):
    """One meter for all substations, with their conversion losses and the other loads behind it.

    A substation's rated power is its `rating_a` times its `no_load_v`.
    """

    no_load_loss_share: float = assumed(
        0.002, "Loss in the transformers while they are switched on, as a share of the rated power", ge=0, le=0.1
    )
    load_loss_share: float = assumed(
        0.01, "Loss in their windings at rated current, likewise; it goes with the current squared", ge=0, le=0.2
    )
    rectifier_loss_share: float = assumed(0.003, "Loss in the diodes, as a share of what they supply", ge=0, le=0.2)
    other_kw: float | None = setting(
        None, "Mean of stations, workshops and the like; by default the mean of other_by_date, or 0", ge=0, le=1e6
    )
    other_shape: tuple[LoadBand, ...] = setting((), "How the other loads vary over a day; by default not at all")
    other_by_date: tuple[DatedLoad, ...] = setting((), "Their energy by date; other dates take other_kw")
    timed: dict[str, TimedLoad] = setting({}, "Loads on top of those, by name")
    clock_ahead_s: float = setting(0.0, "How far the meter's clock is ahead of the timetable's", ge=-3600, le=3600)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if any(before.start >= after.start for before, after in pairwise(self.other_shape)):
            raise ValueError("other_shape must rise in time. Sort its rows, and give each start once")
        if self.other_shape and not any(band.level for band in self.other_shape):
            raise ValueError("other_shape has no level above 0. Give one, or set other_kw = 0")
        for before, after in pairwise(sorted(row.date for row in self.other_by_date)):
            if before == after:
                raise ValueError(f"other_by_date has {after} twice. Keep one row for each date")
        return self

    def mean_other_kw(self, date: dt.date | None) -> float:
        """The other loads on `date` but for the timed ones, as a mean over its 24 hours."""
        known = {row.date: row.kwh / 24 for row in self.other_by_date if row.kwh is not None}
        if date is not None and date in known:
            return known[date]
        return sum(known.values()) / max(len(known), 1) if self.other_kw is None else self.other_kw
