"""Service days laid on the calendar: the load at the busbars, date by date.

A service day may begin before 00:00 and end after 24:00. A meter knows only dates, so what runs after midnight lands on
the next date. Where a neighbouring day is not known, it is taken to be the same as the date's own. So a day on its own
gets its late service back at the same clock time, and all its energy is there.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ectplus.engine.simulation import Day
from ectplus.railway.loads import DAY_S

MINUTES = 1440
GRID, AMPS2_S, RETURNED = range(3)
"""The quantities at the busbars: energy supplied (J), current squared over time (A² s), and energy returned (J)."""
Date = TypeVar("Date", bound=dt.date | None)


class ServiceDay(NamedTuple):
    """What one day's service takes in each of a run of equal parts of time, however far they reach past midnight."""

    first_part: int
    """Counted from 00:00 of the day's date."""
    amounts: np.ndarray
    """Time is on the last axis but one."""


class LoadSeries(NamedTuple):
    """The load at the busbars over 24 hours of each date. A day that has no date has None."""

    dates: Sequence[dt.date | None]
    busbars: np.ndarray
    """By date, quantity, equal part of the 24 hours, and substation."""
    start_s: float = 0.0
    """The time of day at which each date's 24 hours begin. It is a whole number of parts."""


def service_day_of(day: Day, parts: int = MINUTES) -> ServiceDay:
    """A simulated day's busbars by quantity, time and substation, with 24 hours cut into so many `parts`."""
    minutes = day.accounts.minutes
    part = (round(day.accounts.origin_s / 60) + np.arange(len(minutes))) * parts // MINUTES
    amounts = np.zeros((3, part[-1] - part[0] + 1, minutes.shape[1]))
    for quantity, name in ((GRID, "grid"), (AMPS2_S, "amps2_s"), (RETURNED, "returned")):
        np.add.at(amounts[quantity], part - part[0], minutes[name])
    # The accounts leave room for many hours of delay.
    last = np.flatnonzero(amounts.any(axis=(0, 2))).max(initial=0)
    return ServiceDay(int(part[0]), amounts[:, : last + 1])


def load_series(
    days: Mapping[Date, ServiceDay], dates: Sequence[Date], parts: int = MINUTES, start_s: float = 0.0
) -> LoadSeries:
    """The series of `dates`. `days` has the service of each, and of any neighbours that are known."""
    return LoadSeries(dates, laid_on_dates(days, dates, parts, start_s), start_s)


def laid_on_dates(
    days: Mapping[Date, ServiceDay], dates: Sequence[Date], parts: int, start_s: float = 0.0
) -> np.ndarray:
    """What falls in the 24 hours from `start_s` of each date, from its own service and from its neighbours'."""
    known: dict[dt.date | None, ServiceDay] = dict(days.items())
    start = round(start_s / DAY_S * parts)
    earliest = min(day.first_part for day in days.values())
    latest = max(day.first_part + day.amounts.shape[-2] for day in days.values())
    *quantities, _, places = days[dates[0]].amounts.shape
    laid = np.zeros((len(dates), *quantities, parts, places))
    for into, date in zip(laid, dates, strict=True):
        for days_later in range((start - latest) // parts, (start + parts - earliest) // parts + 1):
            day = known.get(date_after(date, days_later), days[date])
            begins = day.first_part + days_later * parts - start
            low = max(begins, 0)
            high = min(begins + day.amounts.shape[-2], parts)
            if low < high:
                into[..., low:high, :] += day.amounts[..., low - begins : high - begins, :]
    return laid


def delayed(amounts: np.ndarray, dates: Sequence[dt.date | None], by_s: float) -> np.ndarray:
    """Amounts by date, part of the day and place, as a clock that is `by_s` ahead, up to a day, would time them.

    Each part is taken as even, and is shared between the two that it falls in. What leaves one date enters the next.
    """
    if not by_s:
        return amounts
    whole, rest = divmod(by_s / DAY_S * amounts.shape[1], 1)
    return (1 - rest) * _moved(amounts, dates, int(whole)) + rest * _moved(amounts, dates, int(whole) + 1)


def date_after(date: dt.date | None, days: int) -> dt.date | None:
    return None if date is None else date + dt.timedelta(days)


def _moved(amounts: np.ndarray, dates: Sequence[dt.date | None], parts: int) -> np.ndarray:
    """So many whole `parts` later, or if that is negative earlier."""
    rows = {date: row for row, date in enumerate(dates)}
    neighbours = [rows.get(date_after(date, -1 if parts > 0 else 1), row) for row, date in enumerate(dates)]
    moved = np.roll(amounts, parts, axis=1)
    entering = slice(0, parts) if parts >= 0 else slice(parts, None)
    moved[:, entering] = moved[neighbours, entering]
    return moved
