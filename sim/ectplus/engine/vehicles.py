"""The vehicle of each run: its formation, with the passengers of that run."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from math import fsum
from typing import NamedTuple

from ectplus.physics.train.vehicle import Vehicle
from ectplus.railway.scenario import Scenario
from ectplus.timetabling.portions import Working
from ectplus.timetabling.running import formation_vehicle
from ectplus.units import HOUR_S


class Laden(NamedTuple):
    """All that makes one vehicle differ from another."""

    formation: tuple[str, ...]
    """The types of its units, sorted."""
    payload_t: float | None
    """Of the whole train. With none, each type has its own `load`."""


def laden_runs(scenario: Scenario, workings: Sequence[Working]) -> list[list[Laden]]:
    """For each run of each working. Loads in one band of `loads.mass_step` are given their mean, so that few vehicles
    stand for many runs, and the mass carried over all runs stays what it was."""
    loads, trains = scenario.loads, scenario.trains

    @cache
    def rising(start: str, end: str) -> bool:
        return sum(link.to_km - link.from_km for link in scenario.line.links(scenario.line.route(start, end))) > 0

    runs: list[list[Laden]] = []
    bands: dict[tuple[tuple[str, ...], int], list[tuple[int, int, float]]] = defaultdict(list)
    for number, working in enumerate(workings):
        trip = working.trip
        formation = tuple(sorted(working.formation))
        runs.append([Laden(formation, None)] * (len(trip.stops) - 1))
        if not (trip.passengers or loads.hours):
            continue
        step_t = loads.mass_step * sum(trains[kind].mass_t for kind in formation)
        full_t = sum(trains[kind].payload_t for kind in formation)
        for call, stops in enumerate(pairwise(trip.stops)):
            if trip.passengers and trip.passengers[call] >= 0:
                payload_t = trip.passengers[call] * loads.passenger_kg / 1000
            elif loads.hours and (share := loads.load_at(trip.departures_s[call], rising(*stops))) is not None:
                payload_t = share * full_t
            else:
                continue
            bands[formation, int(payload_t / step_t)].append((number, call, payload_t))
    for (formation, _), members in bands.items():
        laden = Laden(formation, fsum(payload_t for _, _, payload_t in members) / len(members))
        for number, call, _ in members:
            runs[number][call] = laden
    return runs


def laden_vehicle(scenario: Scenario, laden: Laden) -> Vehicle:
    """The auxiliaries are those of the day's mean."""
    vehicle = formation_vehicle(scenario.trains, laden.formation, laden.payload_t)
    hours = range(24 if scenario.loads.outside_c(scenario.date, 0.0) is not None else 1)
    mean_w = fsum(auxiliary_w(scenario, laden.formation, hour * HOUR_S) for hour in hours) / len(hours)
    return vehicle._replace(auxiliary_w=mean_w)


def auxiliary_w(scenario: Scenario, formation: Sequence[str], time_s: float) -> float:
    """What a formation's auxiliaries take in service, at one time of the day."""
    return sum(
        1000.0 * formation.count(kind) * scenario.loads.auxiliary_kw(scenario.trains[kind], scenario.date, time_s)
        for kind in dict.fromkeys(formation)
    )
