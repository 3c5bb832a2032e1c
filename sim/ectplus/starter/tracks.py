"""The track between sites, inferred from the order in which trains call at them."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import pairwise

import networkx as nx

from ectplus.inputs.gtfs.distances import STRAIGHT, Distance
from ectplus.inputs.gtfs.stations import apart_m, flattened
from ectplus.starter.sites import Site, across_m

SHORTEST_M = 30.0
_MEASURED_DETOUR = 1.12
"""How much longer the way through other stops may be, and still be the same track as a run that skips them."""
_STRAIGHT_DETOUR = 1.25
_CURVED_DETOUR = 1.9
"""As `_STRAIGHT_DETOUR`, where one train calls at both ends and between them."""
_IN_LINE = 1.04
_NEXT_STREET_M = 60.0

Itinerary = tuple[Site, ...]


def lay_tracks(distances: dict[tuple[Site, Site], Distance], ways: Collection[Itinerary], in_streets: bool) -> nx.Graph:
    """Edges join neighbours, with `length_m`, its `source`, and the ends at which trains enter, as `starts`.

    A run that skips stops gets no track of its own, unless the line runs `in_streets` and the run takes another.
    """
    graph: nx.Graph = nx.Graph(in_streets=in_streets)
    for (one, other), distance in distances.items():
        graph.add_edge(one, other, length_m=max(SHORTEST_M, distance.length_m), source=distance.source)
    calling: dict[Site, list[Itinerary]] = defaultdict(list)
    for way in ways:
        for site in set(way):
            calling[site].append(way)
    for one, other in {hop for way in ways for hop in pairwise(way)}:
        graph.edges[one, other].setdefault("starts", set()).add(one)
    _drop_skips(graph, calling)
    while _interleave(graph):
        _drop_skips(graph, calling)
    return graph


def _drop_skips(graph: nx.Graph, calling: dict[Site, list[Itinerary]]) -> None:
    for one, other, data in sorted(_on_loops(graph), key=lambda edge: -edge[2]["length_m"]):
        detour = _MEASURED_DETOUR
        if data["source"] == STRAIGHT:
            called = any(other in way and abs(way.index(one) - way.index(other)) > 1 for way in calling[one])
            detour = _CURVED_DETOUR if called else _STRAIGHT_DETOUR
        graph.remove_edge(one, other)
        try:
            _, path = nx.single_source_dijkstra(graph, one, other, detour * data["length_m"] + 50, "length_m")
            skips = all(graph.edges[edge]["length_m"] < data["length_m"] for edge in pairwise(path))
        except nx.NetworkXNoPath:
            skips = False
        if skips and not _in_another_street(graph, path, data["starts"]):
            for edge in pairwise(path):
                graph.edges[edge]["starts"] |= {edge[start != one] for start in data["starts"]}
        else:
            graph.add_edge(one, other, **data)


def _in_another_street(graph: nx.Graph, path: list[Site], starts: set[Site]) -> bool:
    """Whether a run between the ends of `path` is one-way, and only opposing trains go by stops well off its line."""
    path = path if path[0] in starts else path[::-1]
    start, *between, end = (site.place for site in path)
    against = [graph.edges[edge]["starts"] == {edge[1]} for edge in pairwise(path) if graph.has_edge(*edge)]
    if len(starts) > 1 or not (graph.graph["in_streets"] and all(against) and start and end):
        return False
    return any(place and across_m(start, place, flattened([end], start)[0]) > _NEXT_STREET_M for place in between)


def _on_loops(graph: nx.Graph) -> list[tuple[Site, Site, dict]]:
    bridges = set(map(frozenset, nx.bridges(graph)))
    return [(one, other, data) for one, other, data in graph.edges(data=True) if frozenset((one, other)) not in bridges]


def _interleave(graph: nx.Graph) -> bool:
    """Where trains call at alternate stops and none at all of them, put one stop into the run that passes it."""
    loops: nx.Graph = nx.Graph(_on_loops(graph))
    for start, middle, end in _forks(loops):
        whole = graph.edges[start, end]
        rest_m = whole["length_m"] - graph.edges[start, middle]["length_m"]
        if not (start.place and middle.place and end.place) or rest_m < SHORTEST_M or graph.has_edge(middle, end):
            continue
        first_m, second_m = apart_m(start.place, middle.place), apart_m(middle.place, end.place)
        in_line = second_m > SHORTEST_M and first_m + second_m <= _IN_LINE * apart_m(start.place, end.place)
        if in_line and not _in_another_street(graph, [start, middle, end], whole["starts"]):
            graph.remove_edge(start, end)
            graph.edges[start, middle]["starts"] |= {start if each == start else middle for each in whole["starts"]}
            starts = {middle if each == start else end for each in whole["starts"]}
            graph.add_edge(middle, end, length_m=rest_m, source=whole["source"], starts=starts)
            return True
    return False


def _forks(graph: nx.Graph) -> Iterator[tuple[Site, Site, Site]]:
    return ((start, one, other) for start in graph for one in graph[start] for other in graph[start] if one != other)


def split_branches(graph: nx.Graph, paths: list[list[str]]) -> list[list[str]]:
    """Cover every track once with chains of stops that follow the longest services. Junctions lie on several."""
    left = graph.copy()
    branches: list[list[str]] = []
    laid: set[str] = set()
    while left.number_of_edges():
        chain = max((piece for path in paths for piece in _pieces(left, path)), key=len, default=None)
        chain = chain or list(next(iter(left.edges)))
        left.remove_edges_from(pairwise(chain))
        for _ in ("one end", "the other end"):
            while chain[-1] not in laid and (onward := [stop for stop in left[chain[-1]] if stop not in chain]):
                left.remove_edge(chain[-1], onward[0])
                chain.append(onward[0])
            chain.reverse()
        branches.append(chain if _continues(chain, branches, paths) else chain[::-1])
        laid.update(chain)
    return branches


def _continues(chain: list[str], branches: list[list[str]], paths: list[list[str]]) -> bool:
    """Whether through trains that run up this chain mostly run up the earlier branches too."""
    own, earlier = _directions([chain]), _directions(branches)
    steps = (step for path in paths for step in pairwise(pairwise(path)))
    return sum(own[one] * earlier[other] + earlier[one] * own[other] for one, other in steps) >= 0


def _directions(chains: list[list[str]]) -> dict[tuple[str, str], int]:
    edges = [edge for chain in chains for edge in pairwise(chain)]
    return defaultdict(int, dict.fromkeys(edges, 1) | {(other, one): -1 for one, other in edges})


def _pieces(left: nx.Graph, path: list[str]) -> Iterator[list[str]]:
    """The stretches of a path that use only tracks still `left`, and no stop twice."""
    piece = path[:1]
    for one, other in pairwise(path):
        if not left.has_edge(one, other) or other in piece:
            if len(piece) > 1:
                yield piece
            piece = [one, other] if left.has_edge(one, other) else [other]
        else:
            piece.append(other)
    if len(piece) > 1:
        yield piece
