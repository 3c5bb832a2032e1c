"""How every train moved, packed for the time-distance diagram and the trip charts."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ectplus.engine.diagram import Diagram, Driving, Interstation
from ectplus.engine.simulation import Day
from ectplus.physics.train.drive_losses import with_drive_losses
from ectplus.physics.train.vehicle import Vehicle
from ectplus.results.report.outline import outline
from ectplus.results.report.parts import Record, packed
from ectplus.results.report.routes import routes_of, track_numbers
from ectplus.units import KMH, KWH, clock

MOST_BYTES = 4_300_000
"""With plotly's 5 MB and the other charts, the page stays under 10 MB."""
MOST_RUNS = 100_000
"""For all the days together. More would seldom fit, and are not outlined at all."""
MOST_EXCHANGES = 60_000
"""For all the days together. Smaller ones are left out."""


class PackedTrains(NamedTuple):
    packed: str
    """What the page's script draws the trains from."""
    caveat: str
    """Which trips it holds, if it does not hold all."""


def trains_of(days: Mapping[str, Day], strategy: str) -> PackedTrains:
    """Every trip; or, if they are too many for the page, those nearest to the busiest time."""
    diagram = days[strategy].diagram
    trips = [runs[0].trip for runs in diagram.trips]
    every_trip = range(len(trips))
    busiest_s = busiest_time_s(diagram, every_trip)
    nearest = trips_nearest(diagram, every_trip, busiest_s, MOST_RUNS / len(days))
    movement = Movement(days, strategy, nearest, busiest_s)
    while True:
        chosen = sorted(nearest, key=lambda trip: (trips[trip].departures_s[0], trip))
        content = packed(movement.content(chosen))
        if len(content) <= MOST_BYTES or len(nearest) == 1:
            break
        nearest = nearest[: max(int(0.9 * len(nearest) * MOST_BYTES / len(content)), 1)]
    first, last = (clock(trips[trip].departures_s[0])[:-3] for trip in (chosen[0], chosen[-1]))
    caveat = (
        f"To keep this file small, the charts hold {len(chosen):,} of the {len(trips):,} trips, which leave between "
        f"{first} and {last}. All totals are those of the whole day."
    )
    return PackedTrains(content, caveat * (len(chosen) < len(trips)))


def busiest_time_s(diagram: Diagram, trips: Sequence[int]) -> float:
    """The first moment at which the most of these trips are under way."""
    starts_s = np.sort([diagram.trips[trip][0].departure_s for trip in trips])
    ends_s = np.sort([diagram.trips[trip][-1].arrival_s for trip in trips])
    return float(starts_s[np.argmax(np.arange(len(starts_s)) - np.searchsorted(ends_s, starts_s))])


def trips_nearest(diagram: Diagram, trips: Sequence[int], time_s: float, most_runs: float) -> list[int]:
    """As many of these trips as have `most_runs` runs between them, but at least one, nearest to `time_s` first."""

    def distance_s(number: int) -> float:
        trip = diagram.trips[number][0].trip
        return abs((trip.departures_s[0] + trip.arrivals_s[-1]) / 2 - time_s)

    nearest = sorted(trips, key=distance_s)
    runs = np.cumsum([len(diagram.trips[trip]) for trip in nearest])
    return nearest[: max(int(np.searchsorted(runs, most_runs, side="right")), 1)]


class Movement:
    """The outlines of the runs of some trips, on each of the days."""

    def __init__(self, days: Mapping[str, Day], strategy: str, trips: list[int], busiest_s: float) -> None:
        self._days, self._strategy = days, strategy
        self.diagram = days[strategy].diagram
        self.busiest_s = busiest_s
        self._routes, self._tracks = routes_of(self.diagram), track_numbers(self.diagram.scenario.line)
        self._trip_of = np.array([run.trip_index for run in self.diagram.runs])
        # Runs that were driven alike share one object, and so one outline.
        vehicles: dict[Driving, Vehicle] = {
            day.records[run.index].driving: run.interstation.vehicle
            for day in days.values()
            for trip in sorted(trips)
            for run in self.diagram.trips[trip]
        }
        numbers = {driving: number for number, driving in enumerate(vehicles)}
        self._drivings = {
            name: np.array([numbers.get(each.driving, 0) for each in day.records]) for name, day in days.items()
        }
        profiles = [(with_drive_losses(vehicle, driving.profile), vehicle) for driving, vehicle in vehicles.items()]
        self._outline = outline(profiles)
        self._joules = np.array(
            [
                (end["traction_j"] / vehicle.traction_efficiency, end["electric_j"] * vehicle.regeneration_efficiency)
                for end, vehicle in ((profile[-1], vehicle) for profile, vehicle in profiles)
            ]
        )

    def content(self, trips: list[int]) -> Record:
        """What the page's script reads. Runs are listed trip by trip, in the order of `trips`."""
        diagram = self.diagram
        runs = np.array([run.index for trip in trips for run in diagram.trips[trip]])
        used = np.unique([drivings[runs] for drivings in self._drivings.values()])
        wanted = np.isin(self._outline.run, used)
        segments = {name: column[wanted].tolist() for name, column in self._outline._asdict().items() if name != "run"}
        return {
            "strategy": self._strategy,
            "busiest_s": self.busiest_s,
            "routes": self._routes,
            "ways": [_interstation(each, self._tracks) for each in diagram.interstations],
            "trips": [
                {
                    "name": diagram.trips[trip][0].trip.name,
                    "ways": [run.interstation.index for run in diagram.trips[trip]],
                }
                for trip in trips
            ],
            "segment_counts": np.bincount(self._outline.run, minlength=len(self._joules))[used].tolist(),
            "segments": segments,
            "days": [self._day(name, trips, runs, used) for name in self._days],
        }

    def _day(self, name: str, trips: list[int], runs: np.ndarray, used: np.ndarray) -> Record:
        day, drivings = self._days[name], self._drivings[name]
        tenths = np.array([round(10 * record.departure_s) for record in day.records])[runs]
        traction, regenerated = (np.bincount(self._trip_of, each)[trips] / KWH for each in self._joules[drivings].T)
        return {
            "name": name,
            "departure_steps_tenths_s": np.diff(tenths, prepend=0).tolist(),
            "drivings": np.searchsorted(used, drivings[runs]).tolist(),
            "traction_kwh": traction.round(1).tolist(),
            "regenerated_kwh": regenerated.round(1).tolist(),
            "exchanges": self._exchanges(day, trips),
        }

    def _exchanges(self, day: Day, trips: list[int]) -> Record:
        rows, numbers = day.accounts.exchanges, np.full(len(self.diagram.trips) + len(self.diagram.others), -1)
        numbers[trips] = np.arange(len(trips))
        # Empty runs and standing units are numbered on from both runs and trips, and are not drawn.
        trip_of = np.append(self._trip_of, np.arange(len(self.diagram.trips), len(numbers)))
        givers, takers = numbers[trip_of[rows["from_run"]]], numbers[rows["to_trip"]]
        wh = (1000 * rows["delivered"] / KWH).round().astype(int)
        middles_s = ((rows["start_s"] + rows["end_s"]) / 2).round().astype(int)
        kept = np.flatnonzero((givers >= 0) & (takers >= 0) & (wh > 0))
        kept = kept[np.argsort(-wh[kept], kind="stable")[: MOST_EXCHANGES // len(self._days)]]
        kept = kept[np.argsort(middles_s[kept], kind="stable")]
        return {
            "time_steps_s": np.diff(middles_s[kept], prepend=0).tolist(),
            "givers": givers[kept].tolist(),
            "takers": takers[kept].tolist(),
            "wh": wh[kept].tolist(),
        }


def _interstation(interstation: Interstation, tracks: dict[tuple[str, str], int]) -> Record:
    return {
        "from": interstation.route[0],
        "to": interstation.route[-1],
        "length_m": round(interstation.length_m, 1),
        "links": [
            [tracks[ends], round(link.length_m, 1)]
            for ends, link in zip(pairwise(interstation.route), interstation.links, strict=True)
        ],
        "limits": [
            [round(piece.length_m, 1), round(piece.limit_ms / KMH)]
            for link in interstation.links
            for piece in link.pieces
        ],
    }
