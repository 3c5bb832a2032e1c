"""The delays that a day has in store. Only the trains see them, and each only when it happens."""

import zlib
from typing import NamedTuple

import numpy as np

from ectplus.engine.diagram import Diagram
from ectplus.engine.drivers import Drivers
from ectplus.errors import InputError
from ectplus.railway.control import Delays
from ectplus.units import clock

LARGEST_ERROR = 3.0
"""A driver's error is cut off at this many standard deviations."""


class Disturbances(NamedTuple):
    """One value for each run."""

    dwell_s: list[float]
    """Added to the shortest dwell before it, or at a trip's first stop to the departure time."""
    held_s: list[float]
    """How long an incident holds it after it is ready."""
    drivers: Drivers


def draw(diagram: Diagram, delays: Delays) -> Disturbances:
    """Each trip draws from the seed and its own name, so it meets the same delays in every case that has it."""
    scenario, count = diagram.scenario, len(diagram.runs)
    dwell_s, held_s, factor = np.zeros(count), np.zeros(count), np.ones(count)
    if delays.are_random:
        for runs in diagram.trips:
            random = np.random.default_rng([scenario.delays_seed, zlib.crc32(runs[0].trip.name.encode())])
            span = slice(runs[0].index, runs[-1].index + 1)
            means_s = [delays.departure_mean_s] + [delays.dwell_mean_s] * (len(runs) - 1)
            dwell_s[span] = random.exponential(size=len(runs)) * means_s
            factor[span] += (
                random.normal(size=len(runs)).clip(-LARGEST_ERROR, LARGEST_ERROR) * delays.driver_error_pct / 100
            )
    for name, incident in delays.incidents.items():
        hit = [
            run
            for run in diagram.runs
            if run.trip.stops[run.call] == incident.stop
            and run.departure_s >= incident.at_s
            and (incident.towards is None or incident.towards in run.trip.stops[run.call + 1 :])
        ]
        if not hit:
            raise InputError(
                f"{scenario.source}: delays.incidents.{name}: no such train leaves {incident.stop} at or after "
                f"{clock(incident.at_s)}. Choose an earlier time or another stop."
            )
        held_s[min(hit, key=lambda run: run.departure_s).index] += incident.duration_s
    return Disturbances(dwell_s.tolist(), held_s.tolist(), Drivers(delays, factor.tolist()))
