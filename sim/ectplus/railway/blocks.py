"""The signal blocks and platforms along a route."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, repeat
from math import ceil
from typing import NamedTuple

import networkx as nx

from ectplus.railway.line import Line, Link
from ectplus.railway.track_counts import Counted, Tracks, tracks_between

Key = tuple[object, ...]
End = tuple[str, str, float, bool]
"""Where a link reaches a stop: the stop, its branch and kilometre, and whether arriving trains run to higher km."""
SHORTEST_BLOCK_M = 10.0


class Block(NamedTuple):
    """A signal block, placed along one route. Its signal stands at `start_m`."""

    key: Key
    """Its first three items are the same for the blocks beside it, on the other tracks of that direction."""
    tracks: int
    start_m: float
    end_m: float
    stop: str = ""
    """The stop whose platforms it is."""
    single: bool = False
    """Whether it lies on single track. But for a platform, each direction still has its own key."""
    stretch: tuple[Counted, bool] | None = None
    """The single stretch, and whether the train runs towards higher kilometres on it. A platform names none."""


class Blocks:
    """Lays blocks. `journeys`, the stops that each trip passes, show which branches lie opposite at a junction."""

    def __init__(self, line: Line, journeys: Iterable[Sequence[str]]) -> None:
        self._line = line
        self._sides = _sides(line, Counter(map(tuple, journeys)))
        self._own = set(_after_single_track(line))
        self._laid: dict[tuple[str, str, int], list[Block]] = {}

    def origin(self, route: Sequence[str]) -> Block:
        """The platforms at which a trip starts."""
        (link,) = self._line.links(route[:2])
        side, *group = self._sides[_start(route[0], link)]
        return self._platform(route[0], (not side, *group), 0.0, 0.0)

    def along(self, route: Sequence[str], lanes: Iterable[int] = repeat(0)) -> list[Block]:
        """Each link is cut into blocks, and ends in a platform. They lie at the same places in every lane."""
        blocks, start_m = [], 0.0
        for (start, end), link, lane in zip(pairwise(route), self._line.links(route), lanes, strict=False):
            if (start, end, lane) not in self._laid:
                self._laid[start, end, lane] = self._lay(start, end, link, lane)
            blocks += [
                Block(key, tracks, start_m + from_m, start_m + to_m, stop, single, stretch)
                for key, tracks, from_m, to_m, stop, single, stretch in self._laid[start, end, lane]
            ]
            start_m += link.length_m
        return blocks

    def _lay(self, start: str, end: str, link: Link, lane: int) -> list[Block]:
        layout = self._line.layout
        open_m = link.length_m - min(layout.platform_m, link.length_m / 2)
        blocks: list[Block] = []
        for from_m, to_m, part in _between_signals(link, open_m, layout.platform_m):
            count, track = ceil((to_m - from_m) / layout.block_m), min(lane, part.lanes - 1)
            stretch = (part.stretch, link.rising) if part.single else None
            for ends_m in pairwise(from_m + (to_m - from_m) * i / count for i in range(count + 1)):
                key = (start, end, len(blocks), track) if track else (start, end, len(blocks))
                blocks.append(Block(key, 1, *ends_m, "", part.single, stretch))
        arrival = _end(end, link)
        side = (link.rising, (link.branch, link.to_km)) if arrival in self._own else self._sides[arrival]
        return [*blocks, self._platform(end, side, open_m, link.length_m)]

    def _platform(self, stop: str, side: Key, start_m: float, end_m: float) -> Block:
        node = self._line.graph.nodes[stop]
        if node["single"]:
            return Block((stop,), 1, start_m, end_m, stop, True)
        return Block((stop, *side), node["platforms"], start_m, end_m, stop)


def _between_signals(link: Link, open_m: float, platform_m: float) -> list[tuple[float, float, Tracks]]:
    """The parts of a link before its platform. A signal stands wherever the number of tracks changes.

    Single track that begins just after a stop is guarded by that stop's signal. Any that lies beside the platform
    block counts with the block before it. If that is on other single track, the two share its length.
    """
    parts: list[tuple[float, Tracks]] = []
    for part in link.tracks:
        from_m = min(part.from_m, max(open_m - SHORTEST_BLOCK_M, open_m / 2))
        if part.single and part.from_m <= platform_m and not any(each.single for _, each in parts):
            parts, from_m = [], 0.0
        elif part.from_m > from_m:
            before_m, before = parts[-1]
            if not part.single or part.stretch == before.stretch:
                continue
            if before.single:
                from_m = max(from_m, (before_m + open_m) / 2)
        parts.append((from_m, part))
    ends_m = [from_m for from_m, _ in parts[1:]] + [open_m]
    return [(from_m, to_m, part) for (from_m, part), to_m in zip(parts, ends_m, strict=True) if to_m > from_m]


def _start(stop: str, link: Link) -> End:
    return stop, link.branch, link.from_km, not link.rising


def _end(stop: str, link: Link) -> End:
    return stop, link.branch, link.to_km, link.rising


def _sides(line: Line, journeys: Counter[tuple[str, ...]]) -> dict[End, Key]:
    """For each end, the side of its stop that it is on, and at a junction the group of ends that belong together.

    Two ends lie opposite if trains run through from one to the other, or failing that if they are of one branch.
    """
    through: Counter[tuple[End, End]] = Counter()
    for stops, count in journeys.items():
        for stop, (arriving, leaving) in zip(stops[1:], pairwise(line.links(stops)), strict=False):
            through[_end(stop, arriving), _start(stop, leaving)] += count
    ends = [(stop.name, stop.branch, stop.km, rising) for stop in line.layout.stops for rising in (True, False)]
    graph: nx.Graph = nx.empty_graph(ends)
    graph.add_weighted_edges_from((one, other, 0) for one, other in zip(ends[::2], ends[1::2], strict=True))
    for first, *_, last in line.layout.branches().values():
        if first.name == last.name:
            graph.add_edge(
                (first.name, first.branch, first.km, False), (last.name, last.branch, last.km, True), weight=0
            )
    graph.add_weighted_edges_from((*pair, count) for pair, count in through.items() if pair[0] != pair[1])
    forest, groups = nx.maximum_spanning_tree(graph), Counter[str]()
    sides: dict[End, Key] = {}
    for root in ends:
        if root not in sides:
            group = (groups[root[0]],) if groups[root[0]] else ()
            groups[root[0]] += 1
            for end, steps in nx.single_source_shortest_path_length(forest, root).items():
                sides[end] = (root[-1] == (steps % 2 == 0), *group)
    return sides


def _after_single_track(line: Line) -> Iterator[End]:
    """The ends by which trains reach a junction from single track. They have platforms of their own, so that the room
    promised to a train beyond the single track is not taken by one from another branch."""
    nodes = line.graph.nodes
    for branch, stops in line.layout.branches().items():
        singles = [each for each in line.stretches[branch] if each.single]
        for rising in (True, False):
            behind = False
            for start, end in pairwise(stops if rising else stops[::-1]):
                behind |= nodes[start.name]["single"] or bool(tracks_between(singles, start.km, end.km))
                if nodes[end.name]["junction"]:
                    if behind:
                        yield end.name, branch, end.km, rising
                    behind = False
