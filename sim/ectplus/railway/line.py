"""The line as a graph of stops and directed tracks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from ectplus.errors import InputError, suggest
from ectplus.railway.alignment import heights_of, limits_behind, pieces_along
from ectplus.railway.feeding import Feeding, plan_feeding
from ectplus.railway.layout import Layout
from ectplus.railway.supply import Supply
from ectplus.railway.track import Piece, Track
from ectplus.railway.track_counts import Counted, Tracks, counted_stretches, track_problems, tracks_between

CLOSEST_STOPS_KM = 0.02
STEEPEST_SLOPE = 0.15


class Link(NamedTuple):
    """The way from a stop to its neighbour."""

    branch: str
    from_km: float
    to_km: float
    pieces: tuple[Piece, ...]
    tracks: tuple[Tracks, ...]
    behind: tuple[Piece, ...] = ()
    """The limits under the tail of a train that starts on it."""

    @property
    def length_m(self) -> float:
        return abs(self.to_km - self.from_km) * 1000

    @property
    def rising(self) -> bool:
        """Whether trains on it run towards higher kilometres."""
        return self.to_km > self.from_km

    @property
    def lanes(self) -> int:
        """The most tracks that a train may choose from anywhere on it."""
        return max(part.lanes for part in self.tracks)

    @property
    def has_middle(self) -> bool:
        """Whether lane 1 is anywhere the middle one of three tracks, which serves both directions."""
        return any(part.count == 3 and not part.one_way for part in self.tracks)

    @property
    def is_open(self) -> bool:
        """Whether no one-way track on it runs the other way."""
        return all(part.stretch.direction != ("down" if self.rising else "up") for part in self.tracks)


@dataclass(frozen=True, eq=False)
class Line:
    """Nodes of `graph` are stop names, with their `platforms` in each direction, whether they lie inside `single`
    track, and whether they are a `junction`. Edges are the ways that trains may run, with `length_m` and `link`."""

    layout: Layout
    feeding: Feeding
    graph: nx.DiGraph
    stretches: dict[str, list[Counted]]
    """The tracks of each branch."""
    _links: dict[tuple[str, str], Link]
    """Also those against one-way track, unless another branch leads that way."""

    def route(self, start: str, end: str) -> list[str]:
        """The stops on the shortest way from `start` to `end`, both included."""
        if self.graph.has_edge(start, end):
            return [start, end]
        try:
            return nx.shortest_path(self.graph, start, end, weight="length_m")
        except nx.NetworkXNoPath:
            if nx.has_path(self.graph.to_undirected(as_view=True), start, end):
                raise InputError(
                    f"line.tracks: every way from {start} to {end} runs against one-way track. "
                    "Check the directions: up is towards higher km."
                ) from None
            raise InputError(
                f"line.stops: no track leads from {start} to {end}. List their junction on both branches."
            ) from None

    def links(self, route: Sequence[str]) -> list[Link]:
        return [self._links[edge] for edge in pairwise(route)]

    def track(self, route: Sequence[str]) -> Track:
        links = self.links(route)
        return Track.through((link.pieces for link in links), links[0].behind if links else ())


def build_line(layout: Layout, supply: Supply) -> Line:
    """Join neighbouring stops with a link each way. Each problem raised starts with the key at fault."""
    if problems := list(_problems(layout)):
        raise InputError(*problems)
    feeding, stretches = plan_feeding(layout, supply), counted_stretches(layout)
    graph, links = _stops(layout, stretches), {}
    for edge, link in _links(layout, feeding, stretches):
        if link.is_open:
            if graph.has_edge(*edge):
                raise InputError(f"line.stops: two branches both join {edge[0]} and {edge[1]}. Keep one of them.")
            graph.add_edge(*edge, link=link, length_m=link.length_m)
            for stop, part in zip(edge, (link.tracks[0], link.tracks[-1]), strict=True):
                graph.nodes[stop]["platforms"] = max(graph.nodes[stop]["platforms"], part.lanes)
        if link.is_open or edge not in links:
            links[edge] = link
    return Line(layout, feeding, nx.freeze(graph), stretches, links)


def _stops(layout: Layout, stretches: dict[str, list[Counted]]) -> nx.DiGraph:
    graph: nx.DiGraph = nx.DiGraph()
    for stop in layout.stops:
        known = graph.nodes.get(stop.name, {})
        inside = any(each.single and each.from_km < stop.km < each.to_km for each in stretches[stop.branch])
        graph.add_node(
            stop.name,
            platforms=max(stop.platforms, known.get("platforms", 1)),
            single=inside or known.get("single", False),
            junction=bool(known),
        )
    return graph


def _links(
    layout: Layout, feeding: Feeding, stretches: dict[str, list[Counted]]
) -> Iterator[tuple[tuple[str, str], Link]]:
    for branch, stops in layout.branches().items():
        along = zip(pairwise(stops), pieces_along(layout, feeding, stops), limits_behind(layout, stops), strict=True)
        for (low, high), pieces, behind in along:
            for start, end, track, tail in zip((low, high), (high, low), pieces, behind, strict=True):
                tracks = tracks_between(stretches[branch], start.km, end.km)
                yield (start.name, end.name), Link(branch, start.km, end.km, track, tracks, tail)


def _problems(layout: Layout) -> Iterator[str]:
    branches = layout.branches()
    for branch, stops in branches.items():
        if len(stops) < 2:
            yield f"line.stops: branch {branch!r} has only {stops[0].name}. List its junction on it too."
        for low, high in pairwise(stops):
            if low.name == high.name:
                yield f"line.stops: {low.name} is listed twice in a row. Remove one."
            elif high.km - low.km < CLOSEST_STOPS_KM:
                yield f"line.stops: {low.name} and {high.name} are less than 20 m apart, at km {low.km:g}. Correct one."
        for (from_km, low_m), (to_km, high_m) in pairwise(heights_of(layout, stops)):
            if abs(high_m - low_m) > STEEPEST_SLOPE * (to_km - from_km) * 1000:
                yield (
                    f"line.stops: the height goes from {low_m:g} m at km {from_km:g} to {high_m:g} m at km {to_km:g}, "
                    "which is steeper than 150 per mille. Check both."
                )
    yield from track_problems(layout)
    for key in ("speed_limits", "gradients", "heights", "tracks"):
        for unknown in dict.fromkeys(row.branch for row in getattr(layout, key) if row.branch not in branches):
            yield f"line.{key}: no stop is on branch {unknown!r}. {suggest(unknown, branches)}"
