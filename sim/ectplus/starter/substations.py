"""Substations, spaced and sized for a timetable's densest traffic.

The design case is a train at full power on each track, midway between two substations, on top of the mean load of the
busiest quarter of an hour with no help from regeneration. The voltage must then still allow full traction.
"""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ectplus.railway.supply import Substation
from ectplus.railway.train import Train
from ectplus.starter.feed_line import FeedLine
from ectplus.starter.traffic import Traffic
from ectplus.units import KMH

_PEAK_S = 900.0
_CLOSEST_KM = 0.4
_AT_DEAD_END, _AT_JUNCTION = 0.25, 0.5
"""From the end of a branch to its nearest substation, in spacings."""


class Feeders(NamedTuple):
    substations: list[Substation]
    rectifiers: int
    """How many of the generic supply's substations each one equals."""


def place_substations(
    network: FeedLine,
    traffic: Traffic,
    train: Train,
    limit_kmh: float,
    supply: Mapping[str, float],
    widest_km: float,
) -> Feeders:
    """`supply` has the keys of a generic supply. No spacing is wider than `widest_km`."""
    train_w = train.units * (train.max_power_kw / train.traction_efficiency + train.auxiliary_kw) * 1000
    train_a = train_w / supply["traction_full_v"]
    substations: dict[str, Substation] = {}
    fed: set[str] = set()
    rectifiers = 1
    for branch, kms in network.branches.items():
        load_a_km = _peak_w_km(kms, traffic, train, limit_kmh) / supply["traction_full_v"]
        tracks = 2 if any(map(network.is_two_way, pairwise(kms))) else 1
        spacing_km, units = _design(train_a, load_a_km, tracks, supply, widest_km)
        rectifiers = max(rectifiers, units)
        first, *_, last = kms
        ends = [_AT_JUNCTION if stop in fed else _AT_DEAD_END for stop in (first, last)]
        for km in _spread(max(kms.values()), spacing_km, *ends):
            name = nearest = min(kms, key=lambda stop: abs(kms[stop] - km))
            number = 1
            while name in substations:
                name = f"{nearest} {(number := number + 1)}"
            substations[name] = Substation(name=name, km=km, branch=branch)
        fed.update(kms)
    return Feeders(list(substations.values()), rectifiers)


def _peak_w_km(kms: dict[str, float], traffic: Traffic, train: Train, limit_kmh: float) -> float:
    """Mean power for each km of a branch, were all of it as busy as its busiest stretch."""
    most = 0
    for pair in pairwise(kms):
        times_s = np.sort(
            [time_s for track in (pair, pair[::-1]) if track in traffic for time_s in traffic[track].enters_s]
        )
        most = max(most, (np.searchsorted(times_s, times_s + _PEAK_S) - np.arange(len(times_s))).max(initial=0))
    run_m = max(kms.values()) * 1000 / (len(kms) - 1)
    speed_ms = min(limit_kmh * KMH, math.sqrt(run_m * train.braking_ms2 / 1.5))
    resistance_n = train.resistance_a_n + speed_ms * (train.resistance_b_ns_m + speed_ms * train.resistance_c_ns2_m2)
    wheel_j = train.gross_t * 1000 * train.rotating_mass_factor * speed_ms**2 / 2 + resistance_n * run_m
    run_j = wheel_j / train.traction_efficiency + train.auxiliary_kw * 1000 * 2 * run_m / speed_ms
    return most / _PEAK_S * run_j / (run_m / 1000)


def _design(
    train_a: float, load_a_km: float, tracks: int, supply: Mapping[str, float], spacing_km: float
) -> tuple[float, int]:
    """The widest spacing that carries the design case, and the rectifiers that it needs."""
    allowed_v = supply["no_load_v"] - supply["traction_full_v"]
    ohm_km = (supply["catenary_ohm_km"] + supply["rail_ohm_km"]) / tracks
    while True:
        mean_a = load_a_km * spacing_km
        # Trains draw in bursts, which adds to the mean square.
        rms_a = math.sqrt(mean_a * (mean_a + train_a))
        inside_v = (train_a + mean_a) * supply["internal_ohm"]
        units = math.ceil(max(rms_a / supply["rating_a"], inside_v / (0.6 * allowed_v)))
        line_v = ohm_km * spacing_km * (tracks * train_a / 4 + mean_a / 8)
        if inside_v / units + line_v <= allowed_v or spacing_km <= _CLOSEST_KM:
            return spacing_km, units
        spacing_km *= 0.9


def _spread(length_km: float, spacing_km: float, first: float, last: float) -> list[float]:
    """Even places along a branch. A short spur is fed through its junction."""
    if _AT_JUNCTION in (first, last) and length_km <= _AT_DEAD_END * spacing_km:
        return []
    count = math.ceil(length_km / spacing_km + 1 - first - last)
    gap_km = length_km / (count - 1 + first + last)
    return [round((first + index) * gap_km, 3) for index in range(count)]
