"""Gathering a feed's platforms into the places where trains stop."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import combinations, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from ectplus.inputs.gtfs.stations import Pattern, Place, Platform, Station, apart_m, flattened
from ectplus.inputs.names import stem

_NAMESAKES_M = 500.0
_SAME_SPOT_M = 30.0
_STAGGERED_M, _STREET_M = 300.0, 60.0
"""How far apart the platforms of one stop may be, along the track and across it."""


class Site(NamedTuple):
    """A station, or the stops of both directions where the feed does not join them."""

    id: str
    name: str
    place: Place | None


def find_sites(patterns: Collection[Pattern]) -> dict[Platform, Site]:
    platforms = dict.fromkeys(platform for pattern in patterns for platform in pattern)
    stations = dict.fromkeys(platform.station for platform in platforms)
    following = {frozenset((one.station, other.station)) for pattern in patterns for one, other in pairwise(pattern)}
    namesakes: dict[str, list[Station]] = defaultdict(list)
    for station in stations:
        namesakes[stem(station.name)].append(station)
    sites = {
        station: _site(group)
        for alike in namesakes.values()
        for group in _gathered(alike, following)
        for station in group
    }
    ways = [[sites[platform.station] for platform in pattern] for pattern in patterns]
    joined = {}
    for one, other in _opposite_pairs(ways):
        if one not in joined and other not in joined:
            joined[one] = joined[other] = Site(one.id, f"{one.name} / {other.name}", middle([one.place, other.place]))
    return {platform: joined.get(sites[platform.station], sites[platform.station]) for platform in platforms}


def _gathered(stations: list[Station], following: set[frozenset[Station]]) -> list[list[Station]]:
    """Namesakes are one site if they are near, and no train runs from one to the other."""

    def belong(one: Station, other: Station) -> bool:
        gap_m = apart_m(one.place, other.place) if one.place and other.place else _NAMESAKES_M
        return gap_m <= (_SAME_SPOT_M if frozenset((one, other)) in following else _NAMESAKES_M)

    groups: list[list[Station]] = []
    for station in stations:
        if home := next((group for group in groups if all(belong(station, each) for each in group)), None):
            home.append(station)
        else:
            groups.append([station])
    return groups


def _site(stations: list[Station]) -> Site:
    """Its name is the words that all its stations begin with, if only a platform's number or direction follows."""
    columns = zip(*(station.name.split() for station in stations), strict=False)
    shared = " ".join(words[0] for words in takewhile(lambda words: len(set(words)) == 1, columns))
    shared = re.sub(r"[(\[][^)\]]*$", "", shared).rstrip(" -,/")  # a bracket that is left open goes whole
    first = stations[0]
    name = shared if shared and stem(first.name).startswith(stem(f"{shared} 1")) else first.name
    return Site(first.id, name, middle([station.place for station in stations]))


def middle(places: list[Place | None]) -> Place | None:
    known = [place for place in places if place]
    return (sum(each[0] for each in known) / len(known), sum(each[1] for each in known) / len(known)) if known else None


def across_m(start: Place, place: Place, heading: np.ndarray) -> float:
    """How far a place is from the straight line through `start`."""
    north_m, east_m = flattened([place], start)[0]
    return float(abs(north_m * heading[1] - east_m * heading[0]) / max(np.hypot(*heading), 1e-9))


def _opposite_pairs(ways: list[list[Site]]) -> Iterator[tuple[Site, Site]]:
    """Sites that face each other, each served in one direction only. The closest pairs come first."""
    hops = dict.fromkeys(hop for way in ways for hop in pairwise(way))
    two_way = {site for one, other in hops if (other, one) in hops for site in (one, other)}
    headings: dict[Site, list[np.ndarray]] = defaultdict(list)
    for one, other in hops:
        if one.place and other.place and one.place != other.place:
            step = flattened([other.place], one.place)[0]
            for site in {one, other} - two_way:
                headings[site].append(step / np.hypot(*step))
    heading = {site: np.mean(steps, axis=0) for site, steps in headings.items()}
    placed = sorted((site.place, site) for site in heading if site.place)
    pairs = [
        (gap_m, min(one, other), max(one, other))
        for (here, one), (there, other) in combinations(placed, 2)
        if there[0] - here[0] < 0.003
        and (gap_m := apart_m(here, there)) <= _STAGGERED_M
        and heading[one] @ heading[other] < -0.4
        and across_m(here, there, heading[one] - heading[other]) <= _STREET_M
        and (one, other) not in hops
        and (other, one) not in hops
    ]
    return ((one, other) for _, one, other in sorted(pairs))
