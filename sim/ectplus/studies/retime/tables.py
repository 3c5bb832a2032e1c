"""A timetable as tables: a planner's matrix, and what moved."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ectplus.inputs.timetable.listing import about_trips
from ectplus.railway.timetable import Trip
from ectplus.results.files import FORMULA_STARTS, Table
from ectplus.units import exact_clock

PASSES = "|"


def moves_table(published: Sequence[Trip], retimed: Sequence[Trip]) -> Table:
    """Each call as published, and the seconds by which it is later."""
    arrivals_s, departures_s = np.concatenate([(trip.arrivals_s, trip.departures_s) for trip in published], axis=1)
    shifts_s = np.concatenate([shifts_of(*pair) for pair in zip(published, retimed, strict=True)], axis=1)
    return {
        "trip": [trip.name for trip in published for _ in trip.stops],
        "stop": [stop for trip in published for stop in trip.stops],
        "published_arrival_s": arrivals_s.round(3),
        "published_departure_s": departures_s.round(3),
        "arrival_shift_s": shifts_s[0],
        "departure_shift_s": shifts_s[1],
    }


def shifts_of(published: Trip, retimed: Trip) -> np.ndarray:
    """A row for the arrivals and one for the departures."""
    new_s, old_s = (np.array([trip.arrivals_s, trip.departures_s]) for trip in (retimed, published))
    return (new_s - old_s).round().astype(np.int64)


def write_matrix(trips: Sequence[Trip], path: Path) -> None:
    """Stops down and trains across, in a block for each route and direction."""
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_ALL, lineterminator="\n")
        for stops, own in _routes(trips).items():
            for row in _block(stops, own):
                writer.writerow("'" * cell.startswith(FORMULA_STARTS) + cell for cell in row)
            writer.writerow([])


def _routes(trips: Sequence[Trip]) -> dict[tuple[str, ...], list[Trip]]:
    """Each trip goes with the longest sequence of stops that holds its own."""
    home: dict[tuple[str, ...], tuple[str, ...]] = {}
    for stops in sorted(dict.fromkeys(trip.stops for trip in trips), key=len, reverse=True):
        home[stops] = next((route for route in home.values() if _rows_of(stops, route)), stops)
    routes: dict[tuple[str, ...], list[Trip]] = {route: [] for route in home.values()}
    for trip in trips:
        routes[home[trip.stops]].append(trip)
    return routes


def _rows_of(stops: tuple[str, ...], route: tuple[str, ...]) -> list[int]:
    """Where along `route` each of the `stops` is, or nothing if they are not all on it in that order."""
    ahead = iter(enumerate(route))
    rows = [next((row for row, each in ahead if each == stop), -1) for stop in stops]
    return [] if -1 in rows else rows


def _block(route: tuple[str, ...], trips: list[Trip]) -> Iterator[list[str]]:
    """Trains stand in the order in which they reach the middle of the route, or would if they ran on."""
    rows = {trip.stops: _rows_of(trip.stops, route) for trip in trips}
    pace_s = np.median([(trip.arrivals_s[-1] - trip.departures_s[0]) / np.ptp(rows[trip.stops]) for trip in trips])

    def midway_s(trip: Trip) -> float:
        middle, own = len(route) / 2, rows[trip.stops]
        return np.interp(middle, own, trip.departures_s) + pace_s * (middle - np.clip(middle, own[0], own[-1]))

    trips = sorted(trips, key=midway_s)
    yield ["trip", "", *(trip.name for trip in trips)]
    yield from ([key, "", *cells] for key, cells in about_trips(trips).items())
    cells = np.full((len(route), 2, len(trips)), "", object)
    for column, trip in enumerate(trips):
        own = rows[trip.stops]
        cells[own[0] + 1 : own[-1], :, column] = PASSES
        cells[own[1:], 0, column] = [exact_clock(time_s) for time_s in trip.arrivals_s[1:]]
        cells[own[:-1], 1, column] = [exact_clock(time_s) for time_s in trip.departures_s[:-1]]
    for stop, pair in zip(route, cells.tolist(), strict=True):
        yield from ([stop, event, *row] for event, row in zip(("arr", "dep"), pair, strict=True) if any(row))
