"""Setting simulated days beside a meter's readings."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ectplus.inputs.meter.stamps import EPOCH, date_of
from ectplus.railway.supply import Supply
from ectplus.results.load_series import DAY_S
from ectplus.units import HOUR_S


@dataclass(frozen=True, eq=False)
class Match:
    """Readings, with the service days that they need. A reading counts for the day in which it starts."""

    readings: np.ndarray
    cut_s: float = 0.0
    """Readings before this time of night count for the date before, so that a day's service is judged as a whole."""
    neighbours: frozenset[tuple[dt.date, dt.date]] = frozenset()
    """Pairs of a date, and the one before or after it whose trains run during its readings."""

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
        """Those that the readings cover. They are more than `days` if a reading lasts into another."""
        touched = {day for first, last in set(map(tuple, self.spans.T.tolist())) for day in range(first, last + 1)}
        return [date_of(day * DAY_S) for day in sorted(touched)]

    @cached_property
    def service_dates(self) -> list[dt.date]:
        """Those to simulate: the `dates`, and their neighbours whose trains run during the readings."""
        covered = set(self.dates)
        return sorted(covered | {neighbour for date, neighbour in self.neighbours if date in covered})

    @property
    def kwh(self) -> np.ndarray:
        return self.readings["kwh"]

    @property
    def hours(self) -> np.ndarray:
        return (self.readings["end_s"] - self.readings["start_s"]) / HOUR_S

    def of_days(self, days: Collection[dt.date]) -> "Match":
        return replace(self, readings=self.readings[np.isin(self.spans[0], _numbers(days))])

    def within(self, dates: Collection[dt.date]) -> "Match":
        """The readings that cover no other date."""
        known = np.sort(_numbers(dates))
        count = np.searchsorted(known, self.spans[1], "right") - np.searchsorted(known, self.spans[0])
        return replace(self, readings=self.readings[count == self.spans[1] - self.spans[0] + 1])

    def without(self, dates: Collection[dt.date]) -> "Match":
        """The readings that cover none of these dates, which are no longer neighbours either."""
        neighbours = frozenset((date, neighbour) for date, neighbour in self.neighbours if neighbour not in dates)
        return replace(self.within(set(self.dates) - set(dates)), neighbours=neighbours)

    def read(self, amounts: np.ndarray) -> np.ndarray:
        """What each reading takes of `amounts`.

        They are by date, part of the 24 hours from `cut_s`, and meter, with the whole intake last.
        """
        parts = amounts.shape[1]
        meters = self.readings["meter"]
        served = amounts.reshape(-1, amounts.shape[2])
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


def parts_for(readings: np.ndarray, supply: Supply, clocks_differ: bool) -> int:
    """Into how many parts to cut a day. Returned energy is set against the load minute by minute."""
    edges_s = np.concatenate((readings["start_s"], readings["end_s"]))
    return 1440 if (edges_s % 900).any() or any(supply.return_efficiencies) or clocks_differ else 96
