"""Which hours a result covers. A part of a day is never called a day, nor multiplied into a year."""

from collections.abc import Iterable, Mapping
from math import inf
from typing import Any, NamedTuple

from ectplus.railway.scenario import Scenario
from ectplus.units import HOUR_S, clock

SHORTEST_DAY_S = 12 * HOUR_S
"""A timetable whose trips all start within less than this is named by its hours, even if it is all that there is."""


class Period(NamedTuple):
    first_s: float
    """When the first trip starts."""
    last_s: float
    """When the last trip starts."""
    is_cut: bool
    """Whether `timetable.first` or `timetable.last` left trips out, or the two name only some hours."""

    @property
    def is_a_day(self) -> bool:
        return not self.is_cut and self.last_s - self.first_s >= SHORTEST_DAY_S

    @property
    def hours(self) -> str:
        first = clock(self.first_s)[:-3]
        last = clock(self.last_s)[:-3]
        return f"at {first}" if first == last else f"from {first} to {last}"

    @property
    def name(self) -> str:
        """As the subject of a sentence."""
        return "the day" if self.is_a_day else f"the service that starts {self.hours}"

    @property
    def per(self) -> str:
        """What follows an amount, as in "36,673 kWh a day"."""
        return "a day" if self.is_a_day else f"for {self.name}"


def period_of(scenario: Scenario) -> Period:
    starts_s = [trip.departures_s[0] for trip in scenario.trips]
    first_s, last_s = scenario.hours_s
    leaves_trips_out = any(not first_s <= trip.departures_s[0] <= last_s for trip in scenario.published)
    is_cut = leaves_trips_out or last_s - first_s < SHORTEST_DAY_S
    return Period(round(min(starts_s), 3), round(max(starts_s), 3), is_cut)


def period_notes(scenario: Scenario) -> list[str]:
    """What is counted for all 24 hours, although the trips are only a part of a day."""
    whole = []
    if scenario.units:
        whole.append("the energy of standing units")
    if scenario.intake:
        whole.append("the meter's other loads")
    if scenario.tariff.energy_per_kwh is not None and scenario.tariff.demand_per_kw_day:
        whole.append("the charge on the peak")
    if not whole or period_of(scenario).is_a_day:
        return []
    return [
        f"The trips are only a part of a day, but these are counted for all 24 hours: {', '.join(whole)}. So totals "
        "are higher than those of the trips alone, and any share of them is smaller."
    ]


def covering(periods: Iterable[Period]) -> Period:
    """One period for several cases. It is cut if any of them is."""
    first_s = inf
    last_s = -inf
    is_cut = False
    for period in periods:
        first_s = min(first_s, period.first_s)
        last_s = max(last_s, period.last_s)
        is_cut = is_cut or period.is_cut
    return Period(first_s, last_s, is_cut)


def period_in(summary: Mapping[str, Any]) -> Period:
    """A result that was stored without its period is taken for a day, unless its inputs name a first or last time."""
    if "period" in summary:
        return Period(**summary["period"])
    given = {each["key"]: each["value"] for each in summary["assumptions"]}
    first_s = _seconds(given.get("timetable.first", "00:00:00"))
    last_s = _seconds(given.get("timetable.last", "24:00:00"))
    return Period(first_s, last_s, is_cut="timetable.first" in given or "timetable.last" in given)


def _seconds(text: str) -> float:
    """A sweep may have varied the time, and then it is not known."""
    parts = text.split(":")
    return float(sum(int(part) * 60 ** (2 - at) for at, part in enumerate(parts))) if len(parts) == 3 else 0.0
