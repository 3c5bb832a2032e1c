"""A day's figures without its ends, when the line is filling or emptying and trains have few others to meet."""

from math import ceil, floor

import numpy as np

from ectplus.engine.simulation import Day
from ectplus.railway.scenario import Scenario
from ectplus.results.ledger import ledger_kwh
from ectplus.results.saving import share
from ectplus.units import HOUR_S

Hours = tuple[int, int]
"""From one hour of the clock to another."""
ALL_HOURS = (0, 1000)


def steady_hours(scenario: Scenario, last_s: float | None) -> Hours:
    """The whole hours in which no train that started before the first, or after `last_s`, would be running.

    If there are none, all hours are taken.
    """
    starts_s = [trip.departures_s[0] for trip in scenario.trips]
    longest_s = max(trip.arrivals_s[-1] - trip.departures_s[0] for trip in scenario.trips)
    first, last = ceil((min(starts_s) + longest_s) / HOUR_S), floor((last_s or max(starts_s)) / HOUR_S)
    return (first, last) if first < last else ALL_HOURS


def steady_figures(day: Day, hours: Hours) -> dict[str, float]:
    origin = round(day.accounts.origin_s / HOUR_S)
    within = slice(*(max(hour - origin, 0) for hour in hours))
    kwh = {name: float(column[within].sum()) for name, column in ledger_kwh(day, 1).items()}
    train_km = _distance_m(day, np.array(hours) * HOUR_S) / 1000
    return {
        "steady_train_km": round(train_km, 3),
        "steady_kwh_per_train_km": share(kwh["grid_kwh"], train_km),
        "steady_used_share": share(kwh["regenerated_kwh"] - kwh["resistor_kwh"], kwh["regenerated_kwh"]),
        "delay_growth_s_per_h": _delay_growth(day),
    }


def _distance_m(day: Day, between_s: np.ndarray) -> float:
    places_m = (
        np.interp(between_s - record.departure_s, record.driving.profile["t"], record.driving.profile["x"])
        for record in day.records
    )
    return float(sum(end - start for start, end in places_m))


def _delay_growth(day: Day) -> float:
    """How much later each hour's trips end than those of the hour before, on the route where that is worst.

    A line that carries its timetable has none. Past its capacity a queue builds up, and every train waits longer.
    """
    routes: dict[tuple[str, ...], list[tuple[float, float]]] = {}
    for run, record in zip(day.diagram.runs, day.records, strict=True):
        if run.is_last:
            delay_s = record.departure_s + record.driving.duration_s - run.arrival_s
            routes.setdefault(run.trip.stops, []).append((run.arrival_s / HOUR_S, max(delay_s, 0.0)))
    slopes = [0.0]
    for ends in routes.values():
        hours, delays_s = np.array(ends).T
        if np.ptp(hours):
            hours = hours - hours.mean()
            slopes.append(float((hours * delays_s).sum() / (hours**2).sum()))
    return round(max(slopes), 1)
