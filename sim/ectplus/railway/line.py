"""The line as a graph of stops and directed tracks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from ectplus.errors import InputError, suggest
from ectplus.railway.alignment import heights_of, pieces_between
from ectplus.railway.feeding import Feeding, plan_feeding
from ectplus.railway.layout import Layout
from ectplus.railway.supply import Supply
from ectplus.railway.track import Piece, Track

CLOSEST_STOPS_KM = 0.02
STEEPEST_SLOPE = 0.15


class Link(NamedTuple):
    """One track, from a stop to its neighbour."""

    branch: str
    from_km: float
    to_km: float
    pieces: tuple[Piece, ...]

    @property
    def length_m(self) -> float:
        return abs(self.to_km - self.from_km) * 1000

    @property
    def rising(self) -> bool:
        """Whether trains on it run towards higher kilometres."""
        return self.to_km > self.from_km


@dataclass(frozen=True, eq=False)
class Line:
    """Nodes of `graph` are stop names, with `platforms`. Edges are tracks, with `length_m` and their `link`."""

    layout: Layout
    feeding: Feeding
    graph: nx.DiGraph

    def route(self, start: str, end: str) -> list[str]:
        """The stops on the shortest way from `start` to `end`, both included."""
        if self.graph.has_edge(start, end):
            return [start, end]
        try:
            return nx.shortest_path(self.graph, start, end, weight="length_m")
        except nx.NetworkXNoPath:
            raise InputError(
                f"line.stops: no track leads from {start} to {end}. List their junction on both branches."
            ) from None

    def links(self, route: Sequence[str]) -> list[Link]:
        return [self.graph.edges[edge]["link"] for edge in pairwise(route)]

    def track(self, route: Sequence[str]) -> Track:
        return Track.through(link.pieces for link in self.links(route))


def build_line(layout: Layout, supply: Supply) -> Line:
    """Join neighbouring stops with a track each way. Each problem raised starts with the key at fault."""
    if problems := list(_problems(layout)):
        raise InputError(*problems)
    feeding = plan_feeding(layout, supply)
    graph: nx.DiGraph = nx.DiGraph()
    for stop in layout.stops:
        graph.add_node(stop.name, platforms=max(stop.platforms, graph.nodes.get(stop.name, {}).get("platforms", 1)))
    for branch, stops in layout.branches().items():
        heights = heights_of(layout, stops)
        for low, high in pairwise(stops):
            if graph.has_edge(low.name, high.name):
                raise InputError(f"line.stops: two branches both join {low.name} and {high.name}. Keep one of them.")
            pieces = pieces_between(layout, feeding, heights, low, high)
            back = tuple(piece._replace(slope=-piece.slope) for piece in reversed(pieces))
            for start, end, track in ((low, high, pieces), (high, low, back)):
                link = Link(branch, start.km, end.km, track)
                graph.add_edge(start.name, end.name, link=link, length_m=link.length_m)
    return Line(layout, feeding, nx.freeze(graph))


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
    for key in ("speed_limits", "gradients", "heights"):
        for unknown in dict.fromkeys(row.branch for row in getattr(layout, key) if row.branch not in branches):
            yield f"line.{key}: no stop is on branch {unknown!r}. {suggest(unknown, branches)}"
