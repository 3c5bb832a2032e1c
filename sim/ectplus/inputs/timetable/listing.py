"""Trips as a list of calls, in the form that `timetable.trips` reads."""

import datetime as dt
from collections.abc import Sequence
from functools import cache
from typing import Any

from ectplus.inputs.timetable.sources import SEQUENCE
from ectplus.railway.timetable import MAIN_TRAIN, Trip
from ectplus.units import exact_clock


def call_rows(trips: Sequence[Trip], recorded_on: dt.date | None = None) -> list[dict[str, Any]]:
    """A row for each call. Reading them gives the same trips again.

    Where a trip comes to a stop twice, the calls are numbered, or the reader might take it for two trips.
    """
    about = about_trips(trips)
    has_counts = any(trip.passengers for trip in trips)
    is_numbered = any(len(set(trip.stops)) < len(trip.stops) for trip in trips)
    clock_of = cache(exact_clock)
    rows = []
    for number, trip in enumerate(trips):
        of_trip: dict[str, Any] = {key: cells[number] for key, cells in about.items()}
        if recorded_on:
            of_trip["date"] = recorded_on
        for call, stop in enumerate(trip.stops):
            row = {
                "trip": trip.name,
                "stop": stop,
                "arrival": clock_of(trip.arrivals_s[call]),
                "departure": clock_of(trip.departures_s[call]),
                **of_trip,
            }
            if has_counts:
                row["passengers"] = trip.passengers[call] if call < len(trip.passengers) else None
            if is_numbered:
                row[SEQUENCE] = call + 1
            rows.append(row)
    return rows


def about_trips(trips: Sequence[Trip]) -> dict[str, list[str]]:
    """What is known of each trip beyond its times, but for what no trip has."""
    about = {
        "train": ["" if trip.train == MAIN_TRAIN else trip.train for trip in trips],
        "units": ["+".join(trip.units) for trip in trips],
        "block": [trip.block for trip in trips],
        "coupled_to": [trip.coupled_to for trip in trips],
    }
    return {key: cells for key, cells in about.items() if any(cells)}
