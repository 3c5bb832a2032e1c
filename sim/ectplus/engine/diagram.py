"""The timetable laid over the line: every run of the day, with the track, blocks and wires that it uses."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from math import inf

import numpy as np

from ectplus.engine.blocks import Block as Block
from ectplus.engine.blocks import blocks_of
from ectplus.engine.blocks import platform as platform
from ectplus.errors import InputError
from ectplus.physics.supply.wiring import wire_stretches_of
from ectplus.physics.train.course import course_of
from ectplus.physics.train.motion import Plan, StallError, drive
from ectplus.physics.train.revision import passing_s
from ectplus.physics.train.vehicle import Vehicle, vehicle_of
from ectplus.railway.line import Link
from ectplus.railway.scenario import Scenario
from ectplus.railway.timetable import Trip

FLAT_OUT = Plan()


@dataclass(eq=False)
class Driving:
    """A profile, which remembers when it passes places."""

    profile: np.ndarray
    duration_s: float
    end_m: float
    _passings: dict[tuple[float, float], float] = field(default_factory=dict)

    @classmethod
    def of(cls, profile: np.ndarray) -> "Driving":
        return cls(profile, *profile[-1].item()[:2])

    def passing_s(self, place_m: float, braking_ms2: float = inf) -> float:
        time_s = self._passings.get((place_m, braking_ms2))
        if time_s is None:
            time_s = self._passings[place_m, braking_ms2] = passing_s(self.profile, place_m, braking_ms2)
        return time_s


@dataclass(eq=False)
class Interstation:
    """One kind of train between two calls. Runs share one only if all that shapes their motion is the same."""

    index: int
    train: str
    vehicle: Vehicle
    route: tuple[str, ...]
    links: list[Link]
    course: np.ndarray
    blocks: list[Block]
    wire_stretches: tuple[int, int]
    """Its first and last row in the diagram's `wire_stretches`."""
    sure_braking_ms2: float
    """A deceleration that the train can keep up anywhere on it."""
    length_m: float
    _drivings: dict[int, tuple[Plan, Driving]] = field(default_factory=dict)

    def driving(self, plan: Plan) -> Driving:
        """The whole interstation under `plan`. Handing out the same plan object again spares the kernel."""
        if id(plan) not in self._drivings:
            self._drivings[id(plan)] = plan, Driving.of(drive(self.vehicle, self.course, plan))
        return self._drivings[id(plan)][1]

    @cached_property
    def fastest_s(self) -> float:
        return self.driving(FLAT_OUT).duration_s

    def kms(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The link on which each place along it lies, and its kilometre there."""
        ends = np.cumsum([link.length_m for link in self.links])
        index = np.minimum(np.searchsorted(ends, x), len(ends) - 1)
        to_km = np.array([link.to_km for link in self.links])[index]
        return index, to_km - np.array([1 if link.rising else -1 for link in self.links])[index] * (
            ends[index] - x
        ) / 1000


@dataclass(slots=True, eq=False)
class Run:
    """One train from one call to the next. Times are the timetable's."""

    index: int
    trip_index: int
    trip: Trip
    call: int
    """The call at which it starts."""
    interstation: Interstation
    departure_s: float
    arrival_s: float
    opens_s: float
    closes_s: float
    dwell_s: float
    """The shortest dwell before it."""
    is_last: bool


class Diagram:
    """Runs are numbered trip by trip, so the run after `run` in its trip is `runs[run.index + 1]`."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.interstations: list[Interstation] = []
        self.runs: list[Run] = []
        self.trips: list[list[Run]] = []
        self._vehicles = {key: vehicle_of(train) for key, train in scenario.trains.items()}
        self._wire_stretches: list[np.ndarray] = []
        self._by_calls: dict[tuple[object, ...], Interstation] = {}
        self._by_shape: dict[tuple[object, ...], Interstation] = {}
        for trip in scenario.trips:
            self._add(trip)
        self.wire_stretches = np.concatenate(self._wire_stretches)

    def _add(self, trip: Trip) -> None:
        reserve, runs = self.scenario.reserve, []
        for call, (start, end) in enumerate(pairwise(trip.stops)):
            key = (trip.train, trip.stops[call - 1] if call else None, start, end)
            if key not in self._by_calls:
                self._by_calls[key] = self._interstation(trip, call)
            times = (trip.departures_s[call], trip.arrivals_s[call + 1], *reserve.window(trip, call + 1))
            ending = reserve.shortest_dwell_s(trip, call), call == len(trip.stops) - 2
            runs.append(Run(len(self.runs) + call, len(self.trips), trip, call, self._by_calls[key], *times, *ending))
        self.runs += runs
        self.trips.append(runs)

    def _interstation(self, trip: Trip, call: int) -> Interstation:
        line, vehicle = self.scenario.line, self._vehicles[trip.train]
        route = tuple(line.route(trip.stops[call], trip.stops[call + 1]))
        # The tail may still be under a limit of the track behind.
        behind = line.route(trip.stops[call - 1], trip.stops[call])[-2:-1] if call else []
        track = line.track([*behind, *route])
        course = course_of(
            track, vehicle, track.stops_m[len(behind)], track.stops_m[-1], self.scenario.simulation.step_s
        )
        shape = (trip.train, route, course["x"].round(3).tobytes(), course["limit"].tobytes())
        if shape not in self._by_shape:
            links, first = line.links(route), sum(map(len, self._wire_stretches))
            self._wire_stretches.append(wire_stretches_of(line.feeding, links))
            held_n = vehicle.friction_n + vehicle.resistance_a + vehicle.weight_n * float(course["grade"].min())
            braking = min(vehicle.braking_ms2, max(held_n / vehicle.inertia_kg, 0.05))
            wire_stretches, length_m = (first, first + len(self._wire_stretches[-1]) - 1), float(course["x"][-1])
            interstation = Interstation(
                len(self.interstations),
                trip.train,
                vehicle,
                route,
                links,
                course,
                blocks_of(line, route),
                wire_stretches,
                braking,
                length_m,
            )
            try:
                interstation.driving(FLAT_OUT)
            except StallError as stall:
                raise stall_error(self.scenario, trip, interstation, stall) from None
            self._by_shape[shape] = interstation
            self.interstations.append(interstation)
        return self._by_shape[shape]


def whereabouts(trip: Trip, interstation: Interstation, position_m: float) -> str:
    km = interstation.kms(np.array([position_m]))[1][0]
    return f"trip {trip.name} at km {km:.3f}, between {interstation.route[0]} and {interstation.route[-1]}"


def stall_error(scenario: Scenario, trip: Trip, interstation: Interstation, stall: StallError) -> InputError:
    return InputError(
        f"{scenario.source}: {whereabouts(trip, interstation, stall.position_m)}, stalls: {stall.cause}. "
        "Check the line's gradients, and the train's mass and forces."
    )
