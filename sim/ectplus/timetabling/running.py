"""Running times from the one motion model, on the courses that the engine drives."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from math import inf

import numpy as np

from ectplus.errors import InputError
from ectplus.physics.train.course import course_of
from ectplus.physics.train.formation import coupled
from ectplus.physics.train.motion import Plan, StallError, drive
from ectplus.physics.train.revision import passing_s
from ectplus.physics.train.timing import SLOWEST_MS
from ectplus.physics.train.vehicle import Vehicle, vehicle_of
from ectplus.railway.line import Line
from ectplus.railway.train import Train
from ectplus.timetabling.portions import Working

Route = tuple[str, ...]

SPEED_SHARES = (1.0, 0.95, 0.9, 0.82, 0.72, 0.6, 0.45, 0.25, 0.0)
"""The steady speeds at which a run is driven to tabulate it, as shares of the highest that it reaches flat out."""
_LEAST_BRAKING_MS2 = 0.05


def formation_vehicle(trains: Mapping[str, Train], formation: Sequence[str], payload_t: float | None = None) -> Vehicle:
    """The units of a formation as one train.

    A `payload_t` spreads over the units by their empty mass. Without one, each type carries its own `load`.
    """
    empty_t = sum(trains[kind].mass_t for kind in formation)
    parts = []
    for kind, count in Counter(formation).items():
        changes: dict[str, float] = {"units": count}
        if payload_t is not None:
            changes |= {"load": 1.0, "payload_t": payload_t * trains[kind].mass_t / empty_t}
        parts.append(vehicle_of(trains[kind].model_copy(update=changes)))
    return coupled(parts)


def sure_braking_ms2(vehicle: Vehicle, course: np.ndarray) -> float:
    """A deceleration that the train can keep up anywhere on the course. It brakes for a red signal at this rate."""
    held_n = vehicle.friction_n + vehicle.resistance_a + vehicle.weight_n * float(course["grade"].min())
    return min(vehicle.braking_ms2, max(held_n / vehicle.inertia_kg, _LEAST_BRAKING_MS2))


class Courses:
    """Lays the course of each run over a line. Trains of one length and top speed share their courses."""

    def __init__(self, line: Line, step_s: float = 1.0) -> None:
        self._line = line
        self._step_s = step_s
        self._laid: dict[tuple[object, ...], tuple[Route, np.ndarray]] = {}

    def of(self, stops: tuple[str, ...], call: int, vehicle: Vehicle) -> tuple[Route, np.ndarray]:
        """The route and the course of the run that leaves that call of `stops`."""
        key = (vehicle.length_m, vehicle.top_ms, stops[max(call - 1, 0) : call + 2])
        if key not in self._laid:
            line = self._line
            route = tuple(line.route(stops[call], stops[call + 1]))
            # The tail may still be under a limit of the track behind.
            behind = line.route(stops[call - 1], stops[call])[-2:-1] if call else self._approach(route)
            track = line.track([*behind, *route])
            course = course_of(track, vehicle, track.stops_m[len(behind)], track.stops_m[-1], self._step_s)
            self._laid[key] = (route, course)
        return self._laid[key]

    def _approach(self, route: Route) -> list[str]:
        """The stop behind a train that starts on `route`, if any; at a junction the one on its own branch."""
        line = self._line
        branch = line.links(route[:2])[0].branch
        behind = [stop for stop in line.graph.predecessors(route[0]) if stop != route[1]]
        same = [stop for stop in behind if line.links((stop, route[0]))[0].branch == branch]
        return same[:1] or (behind if len(behind) == 1 else [])


class TimedRun:
    """One formation from one call to the next, driven flat out and at each of the steady speeds of `SPEED_SHARES`.

    A train that keeps its timetable holds the steady speed that arrives on time, as under `cruise`. The time to any
    place is nearly linear in the time of the whole run, so it can be interpolated between two of these drivings.
    """

    def __init__(self, vehicle: Vehicle, route: Route, course: np.ndarray) -> None:
        self.route = route
        self.length_m = float(course["x"][-1])
        self.train_m = vehicle.length_m
        self.braking_ms2 = sure_braking_ms2(vehicle, course)
        self._vehicle = vehicle
        self._course = course
        self._flat_out = drive(vehicle, course)
        self.fastest_s = float(self._flat_out["t"][-1])

    def duration_s(self, speed_ms: float) -> float:
        """The time of the run at no more than that speed."""
        return float(self._steady(speed_ms)["t"][-1])

    @cached_property
    def durations_s(self) -> list[float]:
        """The time of the run at each steady speed, from the shortest to the longest."""
        return [float(profile["t"][-1]) for profile in self._profiles]

    def passing_s(self, place_m: float, braking_ms2: float = inf) -> list[float]:
        """At each steady speed, when the head passes a place; or with `braking_ms2`, when it must brake for it."""
        return [
            min(passing_s(profile, place_m, braking_ms2), duration_s)
            for profile, duration_s in zip(self._profiles, self.durations_s, strict=True)
        ]

    @cached_property
    def _profiles(self) -> list[np.ndarray]:
        top_ms = float(self._flat_out["v"].max())
        return [self._flat_out, *(self._steady(share * top_ms) for share in SPEED_SHARES[1:])]

    def _steady(self, speed_ms: float) -> np.ndarray:
        """A train that needs its momentum to get over a hill must go faster than it is asked to."""
        speed_ms = max(speed_ms, SLOWEST_MS)
        while speed_ms < self._vehicle.top_ms:
            try:
                return drive(self._vehicle, self._course, Plan(hold_ms=speed_ms))
            except StallError:
                speed_ms *= 1.25
        return self._flat_out


class RunningTimes:
    """Times the runs of any working on a line, each with its own formation.

    A timetable is planned for a timing load, and not for the passengers of one day. So each unit carries the `load`
    of its type here.
    """

    def __init__(self, line: Line, trains: Mapping[str, Train]) -> None:
        self.line = line
        self._trains = trains
        self._courses = Courses(line)
        self._vehicles: dict[tuple[str, ...], Vehicle] = {}
        self._runs: dict[tuple[object, ...], TimedRun] = {}
        self._workings: dict[tuple[object, ...], tuple[TimedRun, ...]] = {}

    def of(self, working: Working) -> tuple[TimedRun, ...]:
        """Its runs. Workings with the same stops and formation share them."""
        stops = working.trip.stops
        key = (working.formation, stops)
        if key not in self._workings:
            self._workings[key] = tuple(self._run(working, call) for call in range(len(stops) - 1))
        return self._workings[key]

    def _run(self, working: Working, call: int) -> TimedRun:
        trip = working.trip
        formation = tuple(sorted(working.formation))
        key = (formation, trip.stops[max(call - 1, 0) : call + 2])
        if key not in self._runs:
            if formation not in self._vehicles:
                self._vehicles[formation] = formation_vehicle(self._trains, formation)
            vehicle = self._vehicles[formation]
            route, course = self._courses.of(trip.stops, call, vehicle)
            try:
                self._runs[key] = TimedRun(vehicle, route, course)
            except StallError as stall:
                raise InputError(
                    f"timetable: trip {trip.name} stalls {stall.position_m:,.0f} m after {route[0]}, on its way to "
                    f"{route[-1]}: {stall.cause}. Check the line's gradients, and the train's mass and forces."
                ) from None
        return self._runs[key]
