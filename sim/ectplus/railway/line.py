"""The line as a graph of stops and directed tracks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from ectplus.errors import InputError, suggest
from ectplus.railway.feeding import Feeding, plan_feeding
from ectplus.railway.layout import Gradient, Height, Layout, SpeedLimit, Stop
from ectplus.railway.supply import Supply
from ectplus.railway.track import Piece, Track
from ectplus.units import KMH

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
        heights = _heights(layout, stops)
        for low, high in pairwise(stops):
            if graph.has_edge(low.name, high.name):
                raise InputError(f"line.stops: two branches both join {low.name} and {high.name}. Keep one of them.")
            pieces = _pieces(layout, feeding, heights, low, high)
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
        for (from_km, low_m), (to_km, high_m) in pairwise(_heights(layout, stops)):
            if abs(high_m - low_m) > STEEPEST_SLOPE * (to_km - from_km) * 1000:
                yield (
                    f"line.stops: the height goes from {low_m:g} m at km {from_km:g} to {high_m:g} m at km {to_km:g}, "
                    "which is steeper than 150 per mille. Check both."
                )
    for key in ("speed_limits", "gradients", "heights"):
        for unknown in dict.fromkeys(row.branch for row in getattr(layout, key) if row.branch not in branches):
            yield f"line.{key}: no stop is on branch {unknown!r}. {suggest(unknown, branches)}"


def _heights(layout: Layout, stops: list[Stop]) -> list[tuple[float, float]]:
    rows: list[Stop | Height] = [*stops, *(row for row in layout.heights if row.branch == stops[0].branch)]
    return sorted({row.km: row.height_m for row in rows if row.height_m is not None}.items())


def _pieces(
    layout: Layout, feeding: Feeding, heights: list[tuple[float, float]], low: Stop, high: Stop
) -> tuple[Piece, ...]:
    """The pieces from `low` to `high`, cut wherever the slope, the limit or the feeder section may change."""
    branch = low.branch

    def near(row: SpeedLimit | Gradient) -> bool:
        return row.branch == branch and min(row.from_km, row.to_km) < high.km and max(row.from_km, row.to_km) > low.km

    limits, gradients = list(filter(near, layout.speed_limits)), list(filter(near, layout.gradients))
    spans = [span for span in feeding.spans if span.branch == branch]
    cuts = {km for km, _ in heights} | {km for name, km in feeding.cabins if name == branch}
    cuts |= {km for rows in (limits, gradients) for row in rows for km in (row.from_km, row.to_km)}
    # Two cuts that differ only by rounding would leave a sliver, whose slope is noise.
    kms = [low.km, *sorted({round(km, 6) for km in cuts if low.km + 1e-5 < km < high.km - 1e-5}), high.km]
    levels = (
        np.interp(kms, [km for km, _ in heights], [height for _, height in heights]) if heights else np.zeros(len(kms))
    )
    pieces = []
    for (start, end), rise in zip(pairwise(kms), np.diff(levels).tolist(), strict=True):
        middle, length_m = (start + end) / 2, (end - start) * 1000
        slope = rise / length_m
        for row in gradients:
            if row.covers(branch, middle):
                slope = row.permille / 1000 * (1 if row.to_km > row.from_km else -1)
        limit_kmh = min((row.limit_kmh for row in limits if row.covers(branch, middle)), default=layout.speed_limit_kmh)
        section = next(span.section for span in spans if middle <= span.to_km)
        pieces.append(Piece(length_m, slope, limit_kmh * KMH, section=section))
    return tuple(pieces)
