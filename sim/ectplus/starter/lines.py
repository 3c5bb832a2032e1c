"""Telling apart the lines that serve one station, by the platforms that they use."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import combinations, pairwise

import networkx as nx

from ectplus.inputs.gtfs.routes import Route
from ectplus.inputs.gtfs.stations import Pattern, Platform, apart_m
from ectplus.starter.sites import Site, middle

_COPIED_M = 1.0
_TRUNK_RUNS = 2

Service = tuple[Route, Pattern]
Hop = tuple[Platform, Platform]


def split_by_line(sites: dict[Platform, Site], services: Collection[Service]) -> dict[Platform, Site]:
    """A site for each line at a station. Platforms are on one line if a route uses both, or trains share a run."""
    same = nx.utils.UnionFind(sites)
    systems = nx.utils.UnionFind()
    for route, pattern in services:
        # A railway's trains take any platform, so only railways that never share one are told apart.
        systems.union(route, *(pattern if route.mode == "rail" else ()))
    used: dict[object, list[Platform]] = defaultdict(list)
    between: dict[frozenset[Site], dict[Hop, None]] = defaultdict(dict)
    for route, pattern in services:
        for platform in pattern:
            used[systems[route], sites[platform]].append(platform)
        for hop in pairwise(pattern):
            between[frozenset(map(sites.__getitem__, hop))][hop] = None
    for platforms in used.values():
        same.union(*platforms)
    for one, other in _copies(sites, services):
        same.union(one, other)
    while sum(_join_runs(list(hops), sites, same) for ends, hops in between.items() if len(ends) == 2):
        pass
    lines: dict[Site, dict[Platform, list[Platform]]] = defaultdict(lambda: defaultdict(list))
    for platform, site in sites.items():
        lines[site][same[platform]].append(platform)
    return {
        platform: site if len(groups) == 1 else _own_site(site, group)
        for site, groups in lines.items()
        for group in groups.values()
        for platform in group
    }


def _own_site(site: Site, platforms: list[Platform]) -> Site:
    names = {platform.station.name for platform in platforms}
    place = middle([platform.place for platform in platforms])
    return Site(f"{site.id} {platforms[0].id}", names.pop() if len(names) == 1 else site.name, place)


def _join_runs(hops: list[Hop], sites: dict[Platform, Site], same: nx.utils.UnionFind) -> bool:
    """Two runs between the same stations share a track if they share an end, or if one has no way back of its own."""
    first = sites[hops[0][0]]
    ways: dict[tuple[Platform, Platform], set[bool]] = defaultdict(set)
    for one, other in hops:
        forth = sites[one] == first
        ways[(same[one], same[other]) if forth else (same[other], same[one])].add(forth)
    for ours, theirs in combinations(ways, 2):
        if set(ours) & set(theirs) or len(ways[ours]) + len(ways[theirs]) < 4:
            same.union(ours[0], theirs[0])
            same.union(ours[1], theirs[1])
            return True
    return False


def _copies(sites: dict[Platform, Site], services: Collection[Service]) -> Iterator[tuple[Platform, Platform]]:
    """Some feeds repeat the stops of a trunk for each route: the same spots, at three or more stations in a row."""
    stretches: dict[tuple[Site, ...], dict[Pattern, None]] = defaultdict(dict)
    for _, pattern in services:
        for start in range(len(pattern) - _TRUNK_RUNS):
            stretch = pattern[start : start + _TRUNK_RUNS + 1]
            stretches[tuple(map(sites.__getitem__, stretch))][stretch] = None
    for alike in stretches.values():
        for ours, theirs in combinations(alike, 2):
            pairs = list(zip(ours, theirs, strict=True))
            if all(
                not (one.place and other.place) or apart_m(one.place, other.place) < _COPIED_M for one, other in pairs
            ):
                yield from pairs
