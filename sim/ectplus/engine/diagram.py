"""The timetable laid over the line: every run of the day, with the track, blocks and wires that it uses."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from math import inf
from typing import NamedTuple

import numpy as np

from ectplus.engine.duties import Duty, Move, Spell, duties_of
from ectplus.engine.paths import Paths
from ectplus.engine.portions import Working, workings_of
from ectplus.engine.vehicles import Laden, auxiliary_w, laden_runs, laden_vehicle
from ectplus.errors import InputError
from ectplus.physics.supply.wiring import wire_stretches_of
from ectplus.physics.train.course import course_of
from ectplus.physics.train.motion import Plan, StallError, drive
from ectplus.physics.train.revision import passing_s
from ectplus.physics.train.vehicle import Vehicle
from ectplus.railway.line import Line, Link
from ectplus.railway.scenario import Scenario
from ectplus.railway.timetable import Trip
from ectplus.railway.units import Units
from ectplus.units import KMH

FLAT_OUT = Plan()


@dataclass(eq=False, slots=True)
class Driving:
    """A profile, with the time and place at which it ends."""

    profile: np.ndarray
    duration_s: float
    end_m: float

    @classmethod
    def of(cls, profile: np.ndarray) -> "Driving":
        return cls(profile, *profile.item(-1)[:2])

    def passing_s(self, place_m: float, braking_ms2: float = inf) -> float:
        return passing_s(self.profile, place_m, braking_ms2)


@dataclass(eq=False)
class Interstation:
    """One kind of train between two calls. Runs share one only if all that shapes their motion is the same."""

    index: int
    train: str
    vehicle: Vehicle
    route: tuple[str, ...]
    links: list[Link]
    course: np.ndarray
    wire_stretches: tuple[int, int]
    """Its first and last row in the diagram's `wire_stretches`, on the slow track."""
    sure_braking_ms2: float
    """A deceleration that the train can keep up anywhere on it."""
    length_m: float
    _drivings: dict[int, tuple[Plan, Driving]] = field(default_factory=dict)

    def driving(self, plan: Plan, profile: np.ndarray | None = None) -> Driving:
        """The whole interstation under `plan`. Handing out the same plan object again spares the kernel.

        A caller that has already driven it may give the `profile`.
        """
        if id(plan) not in self._drivings:
            profile = drive(self.vehicle, self.course, plan) if profile is None else profile
            self._drivings[id(plan)] = plan, Driving.of(profile)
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
    auxiliary_w: float
    """In the weather of its trip. The vehicle's own figure is the day's mean."""


class Stand(NamedTuple):
    """Where the units that stand at one stop draw their power."""

    run_index: int
    trip_index: int
    wire_stretch: int
    """Its row in the diagram's `wire_stretches`."""


class Diagram:
    """Runs are numbered trip by trip, so the run after `run` in its trip is `runs[run.index + 1]`.

    Its trips are the scenario's, but for those that run coupled, which are cut into `workings`. Empty runs, and the
    stops at which units stand, draw power too. They are the `others`, and are numbered on from both runs and trips.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.workings = workings_of(scenario)
        """One for each of `trips`."""
        self.interstations: list[Interstation] = []
        self.runs: list[Run] = []
        self.trips: list[list[Run]] = []
        self._vehicles: dict[Laden, Vehicle] = {}
        self._wire_stretches: list[np.ndarray] = []
        self._wire_rows: dict[tuple[object, ...], tuple[int, int]] = {}
        self._wire_count = 0
        self._courses: dict[tuple[object, ...], tuple[tuple[str, ...], np.ndarray]] = {}
        self._by_calls: dict[tuple[object, ...], Interstation] = {}
        self._by_shape: dict[tuple[object, ...], Interstation] = {}
        for working, ladens in zip(self.workings, laden_runs(scenario, self.workings), strict=True):
            self._add(working, ladens)
        self.paths = Paths(scenario.line, self.trips, self._wires)
        self.others: list[str] = []
        self.empty_plan = Plan(hold_ms=(scenario.units or Units()).empty_speed_kmh * KMH)
        self.empty_runs: dict[tuple[int, Move], Run] = {}
        """By the number of the duty and its step."""
        self.stands: dict[str, Stand] = {}
        self.connections: list[tuple[int, int, float]] = []
        """A trip, a trip that waits for its unit, and the shortest time from that arrival to that departure."""
        self._empty: dict[tuple[str, str, str], Interstation] = {}
        self.duties = duties_of(scenario, self.workings, self._time_empty_run)
        self._add_duties()
        self.wire_stretches = np.concatenate(self._wire_stretches)

    @property
    def spells(self) -> list[Spell]:
        """Every time that a unit stands and draws power, as timetabled."""
        return [step for duty in self.duties for step in duty.steps if isinstance(step, Spell) and step.watts]

    def _add(self, working: Working, ladens: list[Laden]) -> None:
        trip, reserve, runs = working.trip, self.scenario.reserve, []
        watts = auxiliary_w(self.scenario, working.formation, (trip.departures_s[0] + trip.arrivals_s[-1]) / 2)
        for call, laden in enumerate(ladens):
            key = (laden, trip.stops[max(call - 1, 0) : call + 2])
            if (interstation := self._by_calls.get(key)) is None:
                interstation = self._by_calls[key] = self._shared_interstation(trip, call, laden)
            times = (trip.departures_s[call], trip.arrivals_s[call + 1], *reserve.window(trip, call + 1))
            ending = reserve.shortest_dwell_s(trip, call), call == len(ladens) - 1
            runs.append(Run(len(self.runs) + call, len(self.trips), trip, call, interstation, *times, *ending, watts))
        self.runs += runs
        self.trips.append(runs)

    def _shared_interstation(self, trip: Trip, call: int, laden: Laden) -> Interstation:
        route, course = self._course(trip, call, self._vehicle(laden))
        shape = (laden, route, course["x"].round(3).tobytes(), course["limit"].tobytes())
        if shape not in self._by_shape:
            self._by_shape[shape] = self._interstation(len(self.interstations), trip, laden, route, course)
            self.interstations.append(self._by_shape[shape])
        return self._by_shape[shape]

    def _vehicle(self, laden: Laden) -> Vehicle:
        if laden not in self._vehicles:
            self._vehicles[laden] = laden_vehicle(self.scenario, laden)
        return self._vehicles[laden]

    def _course(self, trip: Trip, call: int, vehicle: Vehicle) -> tuple[tuple[str, ...], np.ndarray]:
        """The route of a run and its course, which trains of one length and top speed share."""
        key = (vehicle.length_m, vehicle.top_ms, trip.stops[max(call - 1, 0) : call + 2])
        if key not in self._courses:
            line, step_s = self.scenario.line, self.scenario.simulation.step_s
            route = tuple(line.route(trip.stops[call], trip.stops[call + 1]))
            # The tail may still be under a limit of the track behind.
            behind = line.route(trip.stops[call - 1], trip.stops[call])[-2:-1] if call else _approach(line, route)
            track = line.track([*behind, *route])
            self._courses[key] = route, course_of(track, vehicle, track.stops_m[len(behind)], track.stops_m[-1], step_s)
        return self._courses[key]

    def _interstation(
        self, index: int, trip: Trip, laden: Laden, route: tuple[str, ...], course: np.ndarray
    ) -> Interstation:
        line, vehicle = self.scenario.line, self._vehicle(laden)
        links = line.links(route)
        held_n = vehicle.friction_n + vehicle.resistance_a + vehicle.weight_n * float(course["grade"].min())
        interstation = Interstation(
            index,
            "+".join(dict.fromkeys(laden.formation)),
            vehicle,
            route,
            links,
            course,
            self._wires(route, (0,) * len(links)),
            min(vehicle.braking_ms2, max(held_n / vehicle.inertia_kg, 0.05)),
            float(course["x"][-1]),
        )
        try:
            interstation.driving(FLAT_OUT)
        except StallError as stall:
            raise stall_error(self.scenario, trip, interstation, stall) from None
        return interstation

    def _wires(self, route: tuple[str, ...], lanes: tuple[int, ...]) -> tuple[int, int]:
        if (route, lanes) not in self._wire_rows:
            line = self.scenario.line
            self._wire_rows[route, lanes] = self._add_wires(wire_stretches_of(line.feeding, line.links(route), lanes))
        return self._wire_rows[route, lanes]

    def _add_wires(self, stretches: np.ndarray) -> tuple[int, int]:
        self._wire_stretches.append(stretches)
        self._wire_count += len(stretches)
        return self._wire_count - len(stretches), self._wire_count - 1

    def _time_empty_run(self, kind: str, start: str, end: str) -> tuple[float, float]:
        if (kind, start, end) not in self._empty:
            trip, laden = Trip(f"of an empty {kind}", (start, end), (), ()), Laden((kind,), 0.0)
            route, course = self._course(trip, 0, self._vehicle(laden))
            self._empty[kind, start, end] = self._interstation(-1, trip, laden, route, course)
        interstation = self._empty[kind, start, end]
        return interstation.driving(self.empty_plan).duration_s, interstation.length_m

    def _add_duties(self) -> None:
        least_s: dict[tuple[int, int], float] = {}
        for number, duty in enumerate(self.duties):
            for step in duty.steps:
                if isinstance(step, Move):
                    self.empty_runs[number, step] = self._empty_run(duty, step)
                elif isinstance(step, Spell):
                    if step.stop not in self.stands:
                        self.stands[step.stop] = self._stand(step.stop)
                elif step.after is not None:
                    least_s[step.after, step.trip] = max(step.least_s, least_s.get((step.after, step.trip), 0.0))
        self.connections = [(before, trip, seconds) for (before, trip), seconds in least_s.items()]
        for before, trip, seconds in self.connections:
            # No arrival within its window may move a departure.
            last = self.trips[before][-1]
            last.closes_s = min(last.closes_s, max(self.trips[trip][0].departure_s - seconds, last.arrival_s))

    def _other(self, name: str) -> tuple[int, int]:
        """The run and trip numbers of one more of the `others`."""
        self.others.append(name)
        return len(self.runs) + len(self.others) - 1, len(self.trips) + len(self.others) - 1

    def _empty_run(self, duty: Duty, move: Move) -> Run:
        times_s = (move.from_s, move.to_s)
        trip = Trip(f"{duty.unit}, empty", (move.start, move.end), times_s, times_s, duty.kind)
        interstation = self._empty[duty.kind, move.start, move.end]
        watts = auxiliary_w(self.scenario, (duty.kind,), move.from_s)
        return Run(*self._other(trip.name), trip, 0, interstation, *times_s, move.to_s, move.to_s, 0.0, True, watts)

    def _stand(self, stop: str) -> Stand:
        """Units stand under the wire of a track that leaves the stop, or else of one that ends there."""
        line = self.scenario.line
        start, end = next(chain(line.graph.out_edges(stop), line.graph.in_edges(stop)))
        (link,) = line.links((start, end))
        stretches = wire_stretches_of(line.feeding, [link])
        place = (stretches[:1] if start == stop else stretches[-1:]).copy()
        place["along"] = (place["along"] + (start != stop) * link.length_m * place["along_per_m"]).clip(0, 1)
        place["along_per_m"] = 0.0
        return Stand(*self._other(f"standing at {stop}"), self._add_wires(place)[0])


def _approach(line: Line, route: tuple[str, ...]) -> list[str]:
    """The stop behind a train that starts on `route`, if any; at a junction the one on its own branch."""
    branch = line.links(route[:2])[0].branch
    behind = [stop for stop in line.graph.predecessors(route[0]) if stop != route[1]]
    same = [stop for stop in behind if line.links((stop, route[0]))[0].branch == branch]
    return same[:1] or (behind if len(behind) == 1 else [])


def whereabouts(trip: Trip, interstation: Interstation, position_m: float) -> str:
    km = interstation.kms(np.array([position_m]))[1][0]
    return f"trip {trip.name} at km {km:.3f}, between {interstation.route[0]} and {interstation.route[-1]}"


def stall_error(scenario: Scenario, trip: Trip, interstation: Interstation, stall: StallError) -> InputError:
    return InputError(
        f"{scenario.source}: {whereabouts(trip, interstation, stall.position_m)}, stalls: {stall.cause}. "
        "Check the line's gradients, and the train's mass and forces."
    )
