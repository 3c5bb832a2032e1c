"""What a feed leaves open, chosen to suit its kind of line and its timetable."""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from ectplus.railway.layout import Layout, Stop, TrackCount
from ectplus.railway.line import build_line
from ectplus.railway.supply import Substation, Supply
from ectplus.railway.timetable import MAIN_TRAIN
from ectplus.railway.train import Train
from ectplus.starter import operation
from ectplus.starter.basis import Basis
from ectplus.starter.equipment import Kind, Model, kind_of, starting_supply, starting_train, system_of
from ectplus.starter.feed_line import FeedLine
from ectplus.starter.substations import place_substations
from ectplus.starter.track_counts import single_tracks, track_counts
from ectplus.starter.traffic import passages
from ectplus.timetabling.reconstruct import Rules, reconstruct
from ectplus.timetabling.rounding import dwells_s, roundings

LEEWAY_S = 60
"""Assumed: a public timetable is meant to the minute."""
_CLOSEST_S = {"tram": 45, "metro": 60, "rail": 100}


class Choices(NamedTuple):
    kind: Kind
    train: Model
    supply: Model
    substations: list[Substation]
    layout: Layout
    leeway_s: int | None
    single: list[tuple[str, str, TrackCount]]
    """The ends of each stretch that may be single track."""


def choose(basis: Basis, voltage_v: float | None, own_train: Model | None) -> Choices:
    kind = kind_of(
        basis.mode, voltage_v, median(length_m for *_, length_m in basis.network.graph.edges(data="length_m"))
    )
    train, supply = own_train or starting_train(kind.train), starting_supply(kind)
    vehicle = Train(**train.values)
    most_kmh = min(kind.most_kmh, math.ceil(vehicle.max_speed_kmh)) if own_train else kind.most_kmh
    least_kmh = min(kind.least_kmh, most_kmh)
    network = operation.with_waits(basis.network, vehicle, least_kmh)
    traffic = passages(network)
    limit_kmh, faster = operation.speed_limits(network, vehicle, least_kmh, most_kmh)
    if (top_kmh := round(max([limit_kmh, *(row.limit_kmh for row in faster)]))) > math.ceil(vehicle.max_speed_kmh):
        train = train.changed("raised to what the timetable needs", max_speed_kmh=top_kmh)
    widest_km = system_of(kind.voltage_v).widest_km
    substations, units = place_substations(network, traffic, vehicle, limit_kmh, supply.values, widest_km)
    supply = supply.changed(
        f"{units} generic substations in parallel, to carry the densest traffic",
        internal_ohm=round(supply.values["internal_ohm"] / units, 5),
        rating_a=supply.values["rating_a"] * units,
    )
    layout = Layout.model_construct(
        stops=_stops(network),
        speed_limit_kmh=limit_kmh,
        speed_limits=tuple(faster),
        tracks=tuple(track_counts(network, traffic, LEEWAY_S, kind.street_kmh is None)),
        block_m=operation.block_m(traffic, limit_kmh, _CLOSEST_S[basis.mode]),
        platform_m=10 * math.ceil(vehicle.units * vehicle.length_m / 10 + 2),
    )
    single = single_tracks(network, traffic, layout.tracks) if basis.published and basis.mode != "metro" else []
    chosen = Choices(kind, train, supply, substations, layout, None, single)
    return chosen._replace(leeway_s=LEEWAY_S) if basis.published and _needs_leeway(basis.network, chosen) else chosen


def _stops(network: FeedLine) -> tuple[Stop, ...]:
    platforms = operation.platforms(network)

    def stop(name: str, km: float, branch: str) -> Stop:
        place = network.graph.nodes[name].get("place")
        north, east = (round(place[0], 6), round(place[1], 6)) if place else (None, None)
        aliases = tuple(network.aliases.get(name, ()))
        return Stop(
            name=name, km=km, branch=branch, platforms=platforms[name], aliases=aliases, latitude=north, longitude=east
        )

    return tuple(stop(name, km, branch) for branch, kms in network.branches.items() for name, km in kms.items())


def _needs_leeway(network: FeedLine, chosen: Choices) -> bool:
    """A timetable with seconds and dwells gets none, unless trains could not keep it."""
    trips = network.trips
    if (
        chosen.kind.street_kmh
        or any(how.step_s for how in roundings(trips))
        or any(0 in dwells_s(each) for each in trips)
    ):
        return True
    line = build_line(chosen.layout, Supply(**chosen.supply.values, substations=tuple(chosen.substations)))
    trains = {MAIN_TRAIN: Train(**chosen.train.values)}
    fitted = reconstruct(trips, line, trains, Rules(seed=1, dwell_s=0, leeway_s=LEEWAY_S)).trips
    moves_s = np.abs(
        np.concatenate([np.subtract(a.arrivals_s, b.arrivals_s) for a, b in zip(trips, fitted, strict=True)])
    )
    return bool(moves_s.max() > LEEWAY_S / 2 or np.mean(moves_s > 0) > 0.01)
