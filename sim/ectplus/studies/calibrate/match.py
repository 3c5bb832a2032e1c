"""Setting simulated days beside a meter's readings."""

import datetime as dt
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ectplus.inputs.meter.stamps import EPOCH, date_of
from ectplus.railway.intake import Intake
from ectplus.railway.supply import Supply
from ectplus.results.intake import DAY_S, Busbars, on_meters_clock, other_j, substations_j
from ectplus.units import HOUR_S, KWH


@dataclass(frozen=True, eq=False)
class Match:
    """Readings, with the service days that they need. A reading counts for the day in which it starts."""

    readings: np.ndarray
    cut_s: float = 0.0
    """Until this time of night the meter still reads the service of the date before."""

    @cached_property
    def spans(self) -> np.ndarray:
        """Each reading's first and last service day, in days since 1970."""
        ends_s = np.stack((self.readings["start_s"], self.readings["end_s"] - 1))
        return ((ends_s - self.cut_s) // DAY_S).astype(int)

    @cached_property
    def days(self) -> list[dt.date]:
        """Those for which readings count."""
        return [date_of(day * DAY_S) for day in np.unique(self.spans[0])]

    @cached_property
    def day_index(self) -> np.ndarray:
        return np.unique(self.spans[0], return_inverse=True)[1]

    @cached_property
    def dates(self) -> list[dt.date]:
        """Those to simulate. They are more than `days` if a reading lasts into another."""
        touched = {day for first, last in set(map(tuple, self.spans.T.tolist())) for day in range(first, last + 1)}
        return [date_of(day * DAY_S) for day in sorted(touched)]

    @property
    def kwh(self) -> np.ndarray:
        return self.readings["kwh"]

    @property
    def hours(self) -> np.ndarray:
        return (self.readings["end_s"] - self.readings["start_s"]) / HOUR_S

    def of_days(self, days: Collection[dt.date]) -> "Match":
        return replace(self, readings=self.readings[np.isin(self.spans[0], _numbers(days))])

    def within(self, dates: Collection[dt.date]) -> "Match":
        """The readings that need no other date."""
        known = np.sort(_numbers(dates))
        count = np.searchsorted(known, self.spans[1], "right") - np.searchsorted(known, self.spans[0])
        return replace(self, readings=self.readings[count == self.spans[1] - self.spans[0] + 1])

    def read(self, amounts: np.ndarray, late_s: float = 0.0) -> np.ndarray:
        """What each reading takes of `amounts`, which are by date, part of the day and meter; the whole intake last."""
        parts, meters = amounts.shape[1], self.readings["meter"]
        served = np.roll(amounts, -round((self.cut_s - late_s) / DAY_S * parts), axis=1).reshape(-1, amounts.shape[2])
        totals = np.concatenate((np.zeros_like(served[:1]), served.cumsum(axis=0)))
        places, found = self._places * parts, np.zeros(len(meters))
        for meter, own in self._meters.items():
            start, end = np.interp(places[:, own], np.arange(len(totals)), totals[:, meter])
            found[own] = end - start
        return found

    @cached_property
    def _places(self) -> np.ndarray:
        """Where each reading starts and ends, in days from the start of `dates` laid end to end."""
        skipped = self.spans[0] - np.searchsorted(_numbers(self.dates), self.spans[0])
        return (np.stack((self.readings["start_s"], self.readings["end_s"])) - self.cut_s) / DAY_S - skipped

    @cached_property
    def _meters(self) -> dict[int, np.ndarray]:
        return {int(meter): self.readings["meter"] == meter for meter in np.unique(self.readings["meter"])}


def _numbers(dates: Collection[dt.date]) -> np.ndarray:
    return np.array([(date - EPOCH).days for date in dates], int)


def metered_kwh(
    busbars: np.ndarray, dates: Sequence[dt.date], supply: Supply, intake: Intake, cut_s: float = 0.0
) -> np.ndarray:
    """What each substation's meter reads on its AC side, and last the whole intake's, by date and part of the day.

    The parts before `cut_s` stand for the night after the date, and have the next date's other loads.
    """
    own_j = np.sum(list(substations_j(Busbars(*busbars.swapaxes(0, 1)), supply, intake).values()), axis=0)
    own_j, parts = on_meters_clock(own_j, intake), own_j.shape[1]
    others_j = np.array([other_j(intake, date, parts) for date in dates])
    if early := round(cut_s / DAY_S * parts):
        others_j[:, :early] = [other_j(intake, date + dt.timedelta(1), parts)[:early] for date in dates]
    whole_j = own_j.sum(axis=2) + others_j
    return np.maximum(np.dstack((own_j, whole_j)), 0.0) / KWH


def parts_for(readings: np.ndarray, supply: Supply, clocks_differ: bool) -> int:
    """Into how many parts to cut a day. Returned energy is set against the load minute by minute."""
    edges_s = np.concatenate((readings["start_s"], readings["end_s"]))
    return 1440 if (edges_s % 900).any() or any(supply.return_efficiencies) or clocks_differ else 96
