"""On which dates each service runs."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from ectplus.errors import InputError
from ectplus.inputs.gtfs.feed import Feed

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class _Period(NamedTuple):
    first: date
    last: date
    weekdays: tuple[bool, ...]


@dataclass(frozen=True)
class Calendar:
    periods: dict[str, list[_Period]]
    exceptions: dict[str, dict[date, bool]]

    def knows(self, service: str) -> bool:
        return service in self.periods or service in self.exceptions

    def runs(self, service: str, day: date) -> bool:
        exception = self.exceptions.get(service, {}).get(day)
        if exception is not None:
            return exception
        periods = self.periods.get(service, ())
        return any(each.first <= day <= each.last and each.weekdays[day.weekday()] for each in periods)

    def dates_near(self, day: date) -> list[date]:
        """Dates with service, the nearest to `day` first."""
        found = {each for days in self.exceptions.values() for each, runs in days.items() if runs}
        for service, periods in self.periods.items():
            for period in periods:
                found.update(each for each in _near(period, day) if self.runs(service, each))
        return sorted(found, key=lambda each: (abs(each - day), each))


def _near(period: _Period, day: date) -> Iterator[date]:
    first, last = period.first.toordinal(), period.last.toordinal()
    middle = min(max(day.toordinal(), first), last)
    return map(date.fromordinal, range(max(first, middle - 21), min(last, middle + 21) + 1))


def read_calendar(feed: Feed, services: set[str]) -> Calendar:
    """The dates of `services`, from calendar.txt, calendar_dates.txt or both."""
    if not (feed.has("calendar.txt") or feed.has("calendar_dates.txt")):
        raise InputError(f"{feed}: neither calendar.txt nor calendar_dates.txt says when trips run. Add one of them.")
    periods: dict[str, list[_Period]] = defaultdict(list)
    table = feed.table("calendar.txt", ("service_id", "start_date", "end_date", *_WEEKDAYS))
    for service, first, last, *flags in table:
        if service in services:
            weekdays = tuple(table.code(key, flag, (0, 1), 0) == 1 for key, flag in zip(_WEEKDAYS, flags, strict=True))
            periods[service].append(_Period(table.date("start_date", first), table.date("end_date", last), weekdays))
    exceptions: dict[str, dict[date, bool]] = defaultdict(dict)
    table = feed.table("calendar_dates.txt", ("service_id", "date", "exception_type"))
    for service, day, kind in table:
        if service in services:
            exceptions[service][table.date("date", day)] = table.code("exception_type", kind, (1, 2)) == 1
    return Calendar(periods, exceptions)
