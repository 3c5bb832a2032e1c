"""Lays a scenario's timetable over its line, which gives the diagram."""

from itertools import chain

import numpy as np

from ectplus.engine.diagram import FLAT_OUT, Diagram, Interstation, Run, Stand, stall_error
from ectplus.engine.duties import Duty, Move, Spell, duties_of
from ectplus.engine.paths import Paths
from ectplus.engine.vehicles import Laden, auxiliary_w, laden_runs, laden_vehicle
from ectplus.physics.supply.wiring import wire_stretches_of
from ectplus.physics.train.motion import Plan, StallError
from ectplus.physics.train.vehicle import Vehicle
from ectplus.railway.scenario import Scenario
from ectplus.railway.timetable import Trip
from ectplus.railway.units import Units
from ectplus.timetabling.portions import Working, workings_of
from ectplus.timetabling.running import Courses, sure_braking_ms2
from ectplus.units import KMH

SHAPE_A_DIAGRAM = ("line", "supply", "trains", "trips", "reserve", "simulation", "loads", "units", "date")
"""The parts of a scenario that its diagram depends on. The strategy, the delays and the prices are not among them."""


def diagram_of(scenario: Scenario) -> Diagram:
    return _Builder(scenario).diagram()


class _Builder:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.interstations: list[Interstation] = []
        self.runs: list[Run] = []
        self.trips: list[list[Run]] = []
        self.others: list[str] = []
        self.empty_plan = Plan(hold_ms=(scenario.units or Units()).empty_speed_kmh * KMH)
        self.empty_runs: dict[tuple[int, Move], Run] = {}
        self.stands: dict[str, Stand] = {}
        self.connections: list[tuple[int, int, float]] = []
        self._vehicles: dict[Laden, Vehicle] = {}
        self._wire_stretches: list[np.ndarray] = []
        self._wire_rows: dict[tuple[object, ...], tuple[int, int]] = {}
        self._wire_count = 0
        self._courses = Courses(scenario.line, scenario.simulation.step_s)
        self._by_calls: dict[tuple[object, ...], Interstation] = {}
        self._by_shape: dict[tuple[object, ...], Interstation] = {}
        self._empty: dict[tuple[str, str, str], Interstation] = {}

    def diagram(self) -> Diagram:
        scenario = self.scenario
        workings = workings_of(scenario.trips, scenario.trains)
        for working, ladens in zip(workings, laden_runs(scenario, workings), strict=True):
            self._add(working, ladens)
        paths = Paths(scenario, workings, self.trips, self._wires)
        duties = duties_of(scenario, workings, self._time_empty_run)
        self._add_duties(duties)
        return Diagram(
            scenario=scenario,
            workings=workings,
            interstations=self.interstations,
            runs=self.runs,
            trips=self.trips,
            paths=paths,
            duties=duties,
            others=self.others,
            empty_plan=self.empty_plan,
            empty_runs=self.empty_runs,
            stands=self.stands,
            connections=self.connections,
            wire_stretches=np.concatenate(self._wire_stretches),
        )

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
        route, course = self._courses.of(trip.stops, call, self._vehicle(laden))
        shape = (laden, route, course["x"].round(3).tobytes(), course["limit"].tobytes())
        if shape not in self._by_shape:
            self._by_shape[shape] = self._interstation(len(self.interstations), trip, laden, route, course)
            self.interstations.append(self._by_shape[shape])
        return self._by_shape[shape]

    def _vehicle(self, laden: Laden) -> Vehicle:
        if laden not in self._vehicles:
            self._vehicles[laden] = laden_vehicle(self.scenario, laden)
        return self._vehicles[laden]

    def _interstation(
        self, index: int, trip: Trip, laden: Laden, route: tuple[str, ...], course: np.ndarray
    ) -> Interstation:
        line, vehicle = self.scenario.line, self._vehicle(laden)
        links = line.links(route)
        interstation = Interstation(
            index,
            "+".join(dict.fromkeys(laden.formation)),
            vehicle,
            route,
            links,
            course,
            self._wires(route, (0,) * len(links)),
            sure_braking_ms2(vehicle, course),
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
            route, course = self._courses.of(trip.stops, 0, self._vehicle(laden))
            self._empty[kind, start, end] = self._interstation(-1, trip, laden, route, course)
        interstation = self._empty[kind, start, end]
        return interstation.driving(self.empty_plan).duration_s, interstation.length_m

    def _add_duties(self, duties: list[Duty]) -> None:
        least_s: dict[tuple[int, int], float] = {}
        for number, duty in enumerate(duties):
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
