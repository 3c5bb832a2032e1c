"""The places at which trips call."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ectplus.inputs.gtfs.feed import Feed

EARTH_RADIUS_M = 6_371_000.0

Place = tuple[float, float]
"""Latitude and longitude, in degrees."""


class Station(NamedTuple):
    id: str
    name: str
    place: Place | None


class Platform(NamedTuple):
    """What a stop time refers to. Where a feed has no parent stations, each platform is a station of its own."""

    id: str
    name: str
    place: Place | None
    station: Station


Pattern = tuple[Platform, ...]
"""Where a trip calls, in order."""


def apart_m(one: Place, other: Place) -> float:
    """The great-circle distance."""
    north, east = math.radians(other[0] - one[0]), math.radians(other[1] - one[1])
    narrowing = math.cos(math.radians(one[0])) * math.cos(math.radians(other[0]))
    half_chord = math.sqrt(math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2)
    return 2 * EARTH_RADIUS_M * math.asin(min(1.0, half_chord))


def flattened(places: Sequence[Place], origin: Place) -> np.ndarray:
    """Metres north and east of `origin`, good for telling what is near what."""
    angles = np.radians((np.array(places) - origin + 180) % 360 - 180)
    return EARTH_RADIUS_M * angles * (1, math.cos(math.radians(origin[0])))


def read_platforms(feed: Feed, ids: Collection[str]) -> dict[str, Platform]:
    """Those of `ids` that stops.txt lists. It is read again for their parents, since it may be too long to keep."""
    rows = _read(feed, ids)
    if parents := {parent for _, parent in rows.values() if parent and parent not in rows}:
        rows |= _read(feed, parents)
    platforms = {}
    for stop, (own, parent) in rows.items():
        station = rows[parent][0] if parent in rows else own
        station = Station(station.id, station.name or own.name or station.id, station.place or own.place)
        platforms[stop] = Platform(stop, own.name or station.name, own.place or station.place, station)
    return platforms


def _read(feed: Feed, ids: Collection[str]) -> dict[str, tuple[Station, str]]:
    rows = {}
    table = feed.table("stops.txt", ("stop_id", "stop_name"), ("stop_lat", "stop_lon", "parent_station"))
    for stop, name, north, east, parent in table:
        if stop in ids:
            place = None
            if north and east:
                place = (table.number("stop_lat", north, -90, 90), table.number("stop_lon", east, -180, 180))
            # Exporters write 0, 0 for a place that they do not know.
            rows[stop] = (Station(stop, " ".join(name.split()), None if place == (0, 0) else place), parent)
    return rows
