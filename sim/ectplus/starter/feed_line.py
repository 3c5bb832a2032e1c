"""A line and its timetable from a day of a feed."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple, TypeVar

import networkx as nx

from ectplus.errors import InputError
from ectplus.inputs.gtfs.calls import Journey
from ectplus.inputs.gtfs.clipping import as_trip
from ectplus.inputs.gtfs.distances import Distance, best, measure
from ectplus.inputs.gtfs.feed import Feed
from ectplus.inputs.gtfs.service_day import ServiceDay
from ectplus.inputs.gtfs.stations import Pattern, Platform
from ectplus.inputs.names import fold
from ectplus.inputs.wording import counted, listed
from ectplus.railway.timetable import Trip
from ectplus.starter.lines import Service, split_by_line
from ectplus.starter.sites import Site, find_sites
from ectplus.starter.tracks import Itinerary, lay_tracks, split_branches

MOST_STOPS = 2000
LONGEST_KM = 5000

Node = TypeVar("Node")


class _Visit(NamedTuple):
    """A train at a site, between two others. Where it passes without calling, it has no platforms."""

    site: Site
    sides: tuple[Site, ...]
    platforms: tuple[Platform, ...]


@dataclass(frozen=True)
class FeedLine:
    graph: nx.Graph
    """Of stop names, with their `place` if it is known. Edges have `length_m` and its `source`."""
    branches: dict[str, dict[str, float]]
    """The kilometre of each stop."""
    trips: list[Trip]
    aliases: dict[str, list[str]] = field(default_factory=dict)
    """The feed's ids, for stops that their name would not identify."""
    interchanges: list[str] = field(default_factory=list)
    """Stations where lines meet without sharing track."""
    interpolated: set[tuple[str, str]] = field(default_factory=set)
    """Trips and stops whose time the feed leaves blank."""
    lines: list[str] = field(default_factory=list)
    """A description of each part that shares no station with the others."""
    closed: frozenset[tuple[str, str]] = frozenset()
    """The direction in which each one-way track is not used."""
    _routes: dict[tuple[str, str], list[str]] = field(default_factory=dict)

    @cached_property
    def tracks(self) -> nx.DiGraph:
        tracks = self.graph.to_directed()
        tracks.remove_edges_from(self.closed)
        return tracks

    def is_two_way(self, ends: tuple[str, str]) -> bool:
        return ends not in self.closed and ends[::-1] not in self.closed

    def route(self, start: str, end: str) -> list[str]:
        if (start, end) not in self._routes:
            self._routes[start, end] = _way(self.tracks, start, end)
        return self._routes[start, end]

    def length_m(self, start: str, end: str) -> float:
        return sum(self.graph.edges[edge]["length_m"] for edge in pairwise(self.route(start, end)))


def _way(graph: nx.Graph, start: Node, end: Node) -> list[Node]:
    """The way that the simulation will take."""
    return [start, end] if graph.has_edge(start, end) else nx.shortest_path(graph, start, end, "length_m")


def build_network(feed: Feed, day: ServiceDay, routes_chosen: bool) -> FeedLine:
    sites = find_sites(dict.fromkeys(journey.pattern for journey in day.journeys))
    journeys = [each for each in day.journeys if len({sites[call.platform] for call in each.calls}) > 1]
    if not journeys:
        raise InputError(f"{feed}: no trip of {day.date} runs between two different stations. Check stops.txt.")
    services = dict.fromkeys((journey.route, journey.pattern) for journey in journeys)
    ways = _ways(services, sites)
    lines = _lines(ways, journeys)
    if not routes_chosen:
        _refuse_unconnected(feed, lines)
    _refuse_too_many(feed, ways, journeys)
    sites = split_by_line(sites, services)
    ways = _ways(services, sites)
    between: dict[tuple[Site, Site], list[Distance]] = defaultdict(list)
    for (one, other), distance in measure(feed, journeys).items():
        if sites[one] != sites[other]:
            between[min(sites[one], sites[other]), max(sites[one], sites[other])].append(distance)
    in_streets = any(route.mode == "tram" for route, _ in services)
    tracks = lay_tracks({pair: best(offers) for pair, offers in between.items()}, ways.values(), in_streets)
    if (km := tracks.size("length_m") / 1000) > LONGEST_KM:
        raise InputError(
            f"{feed}: the routes have {km:,.0f} km of line, and the limit is {LONGEST_KM:,}. "
            "Choose fewer with --route, or look for wrong coordinates in stops.txt."
        )
    visits = {(route, pattern): list(_visits(pattern, sites, tracks)) for route, pattern in services}
    return replace(_named(tracks, visits, journeys), lines=list(map(_described, lines)))


def _ways(services: Iterable[Service], sites: dict[Platform, Site]) -> dict[Pattern, Itinerary]:
    return {pattern: tuple(site for site, _ in groupby(map(sites.__getitem__, pattern))) for _, pattern in services}


def _lines(ways: dict[Pattern, Itinerary], journeys: list[Journey]) -> list[list[Journey]]:
    """Lines hang together if they share a station and are of one kind: a tram is no part of the metro below it."""
    joined = nx.utils.UnionFind()
    for mode, pattern in dict.fromkeys((journey.route.mode, journey.pattern) for journey in journeys):
        joined.union(*((mode, site) for site in ways[pattern]))
    lines: dict[object, list[Journey]] = defaultdict(list)
    for journey in journeys:
        lines[joined[journey.route.mode, ways[journey.pattern][0]]].append(journey)
    return sorted(lines.values(), key=len, reverse=True)


def _refuse_unconnected(feed: Feed, lines: list[list[Journey]]) -> None:
    """Unless they all have the same routes, so that --route could not part them."""
    if len({frozenset(each.route for each in line) for line in lines}) > 1:
        shown = "".join(f"\n  {_described(line)}" for line in lines[:30])
        raise InputError(
            f"{feed}: it has {len(lines)} unconnected lines. Choose with --route ID, once for each route:{shown}"
        )


def _refuse_too_many(feed: Feed, ways: dict[Pattern, Itinerary], journeys: list[Journey]) -> None:
    if (stops := len(set().union(*ways.values()))) > MOST_STOPS:
        routes = listed((str(journey.route) for journey in journeys), 30)
        raise InputError(
            f"{feed}: the routes have {stops:,} stops, and the limit is {MOST_STOPS:,}. "
            f"Choose with --route, from {routes}."
        )


def _described(line: list[Journey]) -> str:
    calls = max((journey.calls for journey in line), key=len)
    ends = f"{calls[0].platform.station.name} to {calls[-1].platform.station.name}"
    return f"{ends}, {counted(len(line), 'trip')}: route {listed((str(journey.route) for journey in line), 20)}"


def _visits(pattern: Pattern, sites: dict[Platform, Site], tracks: nx.Graph) -> Iterator[_Visit]:
    path: list[tuple[Site, tuple[Platform, ...]]] = []
    for site, platforms in groupby(pattern, key=sites.__getitem__):
        if path:
            path += [(passed, ()) for passed in _way(tracks, path[-1][0], site)[1:-1]]
        path.append((site, tuple(platforms)))
    for index, (site, there) in enumerate(path):
        sides = [*path[max(0, index - 1) : index], *path[index + 1 : index + 2]]
        yield _Visit(site, tuple(side for side, _ in sides), there)


def _levels(visits: dict[Service, list[_Visit]]) -> nx.utils.UnionFind:
    """Which tracks at a site are joined, each known as the pair of the site and the neighbour that it leads to.

    Tracks join if a train runs from one to the other, or if one ends at a platform that the other uses, or if a route
    ends on one and starts on the other. Lines that only cross, or that end at platforms of their own, stay apart.
    """
    joined = nx.utils.UnionFind()
    users: dict[object, dict[tuple[Site, Site], None]] = defaultdict(dict)
    through = set()
    for route, (site, sides, platforms) in ((route, each) for (route, _), way in visits.items() for each in way):
        joined.union(*((site, side) for side in sides))
        through |= {(site, side) for side in sides if len(set(sides)) > 1}
        for user in (*platforms, *[(route, site)] * (len(sides) == 1)):
            users[user][site, sides[0]] = None
    for ends in users.values():
        joined.union(*[end for end in ends if end not in through], *[end for end in ends if end in through][:1])
    return joined


def _named(tracks: nx.Graph, visits: dict[Service, list[_Visit]], journeys: list[Journey]) -> FeedLine:
    levels = _levels(visits)
    routes: dict[tuple[Site, Site], list[tuple[bool, str]]] = defaultdict(list)
    for (route, _), way in visits.items():
        for visit in way:
            routes[levels[visit.site, visit.sides[0]]].append((not visit.platforms, route.name or route.id))
    names = _unique_names(routes)
    graph: nx.Graph = nx.Graph()
    paths, called = [], {}
    aliases: dict[str, list[str]] = defaultdict(list)
    for key, way in visits.items():
        stops = [names[levels[visit.site, visit.sides[0]]] for visit in way]
        for (one, start), (other, end) in pairwise(zip(way, stops, strict=True)):
            graph.add_edge(start, end, **tracks.edges[one.site, other.site])
        graph.add_nodes_from((stop, {"place": visit.site.place}) for visit, stop in zip(way, stops, strict=True))
        paths.append(stops)
        called[key] = [stop for visit, stop in zip(way, stops, strict=True) for _ in visit.platforms]
        for stop, platform in zip(called[key], key[1], strict=True):
            if stop != platform.station.name and platform.id not in aliases[stop]:
                aliases[stop].append(platform.id)
    calls = {each.name: list(zip(called[each.route, each.pattern], each.calls, strict=True)) for each in journeys}
    return FeedLine(
        graph,
        _branches(graph, paths),
        [as_trip(each.name, each.block, calls[each.name]) for each in journeys],
        aliases,
        [name for name, count in Counter(site.name for site, _ in routes).items() if count > 1],
        {(name, stop) for name, pairs in calls.items() for stop, call in pairs if call.interpolated},
        closed=_closed(graph, paths),
    )


def _closed(graph: nx.Graph, paths: list[list[str]]) -> frozenset[tuple[str, str]]:
    """Track is one-way if no train runs back over it, and there is another way back."""
    used = {track for path in paths for track in pairwise(path)}
    bridges = set(map(frozenset, nx.bridges(graph)))
    return frozenset(each[::-1] for each in used if each[::-1] not in used and frozenset(each) not in bridges)


def _unique_names(routes: dict[tuple[Site, Site], list[tuple[bool, str]]]) -> dict[tuple[Site, Site], str]:
    """Namesakes are told apart by a route, and failing that by a number. Routes that only pass are marked True."""
    uses = Counter(fold(site.name) for site, _ in routes)
    names, taken = {}, set()
    for level, served in routes.items():
        name = wanted = level[0].name if uses[fold(level[0].name)] == 1 else f"{level[0].name} ({min(served)[1]})"
        number = 1
        while fold(name) in taken:
            number += 1
            name = f"{wanted} {number}"
        names[level] = name
        taken.add(fold(name))
    return names


def _branches(graph: nx.Graph, paths: list[list[str]]) -> dict[str, dict[str, float]]:
    branches: dict[str, dict[str, float]] = {}
    for chain in split_branches(graph, paths):
        name = f"{chain[0]} - {chain[-1]}" if branches else "main"
        if name in branches:
            name = f"{name} via {chain[1]}"
        metres = accumulate((round(graph.edges[edge]["length_m"]) for edge in pairwise(chain)), initial=0)
        branches[name] = {stop: along_m / 1000 for stop, along_m in zip(chain, metres, strict=True)}
    return branches
