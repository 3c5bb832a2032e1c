"""The blocks and wires that each run is booked to use, and what it needs on single track."""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, NamedTuple

from ectplus.engine.loops import AT_STOP_M, Journey, Passage, Sense, plan_passages
from ectplus.railway.blocks import Block, Blocks, Key
from ectplus.railway.lanes import book_lanes
from ectplus.railway.line import Line

if TYPE_CHECKING:
    from ectplus.engine.diagram import Run

Route = tuple[str, ...]
Lanes = tuple[int, ...]


class MiddleUse(NamedTuple):
    """A link on which a path takes the middle one of three tracks."""

    key: Key
    rising: bool
    clear_m: float
    otherwise: "Path"
    """For a train that finds it set the other way."""


@dataclass(frozen=True, eq=False, slots=True)
class Path:
    """The tracks that one run takes."""

    lanes: Lanes
    """One for each link."""
    blocks: list[Block]
    wire_stretches: tuple[int, int]
    """Its first and last row in the diagram's `wire_stretches`."""
    middles: dict[int, MiddleUse]
    """By the number of the link's first block."""


class Paths:
    """`of` has a path for each run. `origins`, `passages` and `booked_s` have an item for each trip."""

    def __init__(
        self, line: Line, trips: Sequence[Sequence["Run"]], wires: Callable[[Route, Lanes], tuple[int, int]]
    ) -> None:
        self._line, self._wires, self._paths = line, wires, dict[tuple[Route, Lanes], Path]()
        routes = [tuple([run.interstation.route for run in runs]) for runs in trips]
        journeys = {each: (each[0][0], *(stop for route in each for stop in route[1:])) for each in set(routes)}
        self._blocks = Blocks(line, [journeys[each] for each in routes])
        bookings = [(run.interstation.route, run.departure_s, run.arrival_s) for runs in trips for run in runs]
        self.of = [self._path(run[0], lanes) for run, lanes in zip(bookings, book_lanes(line, bookings), strict=True)]
        self.origins = [self._blocks.origin(each[0]) for each in routes]
        self.passages = [Passage([], {})] * len(trips)
        self.booked_s: list[list[float]] = [[]] * len(trips)
        """When the timetable has the train use each authority of its passage."""
        if any(each.single for stretches in line.stretches.values() for each in stretches):
            turns = {
                b for stops in journeys.values() for a, b, c in zip(stops, stops[1:], stops[2:], strict=False) if a == c
            }
            self._plan_single_track(trips, routes, turns)

    @property
    def room(self) -> int:
        """The most trains that the blocks can hold."""
        blocks = [*self.origins, *(block for path in self._paths.values() for block in path.blocks)]
        return sum({block.key: block.tracks for block in blocks}.values())

    def _path(self, route: Route, lanes: Lanes) -> Path:
        if (path := self._paths.get((route, lanes))) is None:
            blocks, links, middles = self._blocks.along(route, lanes), self._line.links(route), {}
            firsts = [0, *(i + 1 for i, block in enumerate(blocks) if block.stop)]
            for place, (link, (first, after)) in enumerate(zip(links, pairwise(firsts), strict=True)):
                if lanes[place] and link.has_middle:
                    outer = (
                        0 if each.has_middle else lane for each, lane in zip(links[place:], lanes[place:], strict=True)
                    )
                    key, clear_m = (link.branch, min(link.from_km, link.to_km)), blocks[after - 1].end_m - AT_STOP_M
                    middles[first] = MiddleUse(key, link.rising, clear_m, self._path(route, (*lanes[:place], *outer)))
            path = self._paths[route, lanes] = Path(lanes, blocks, self._wires(route, lanes), middles)
        return path

    def _plan_single_track(
        self, trips: Sequence[Sequence["Run"]], routes: list[tuple[Route, ...]], turns: set[str]
    ) -> None:
        kinds = [(each, train_length_m(runs)) for each, runs in zip(routes, trips, strict=True)]
        journeys = {kind: Journey(self._journey(kind[0]), kind[1]) for kind in dict.fromkeys(kinds)}
        junctions = {stop for stop, junction in self._line.graph.nodes(data="junction") if junction}
        passages = dict(zip(journeys, plan_passages(list(journeys.values()), junctions | turns), strict=True))
        self.passages = [passages[kind] for kind in kinds]
        self.booked_s = [
            [self._passing(runs, authority.block)[1] for authority in passage.authorities]
            for runs, passage in zip(trips, self.passages, strict=True)
        ]
        self._keep_crossings(trips)

    def _keep_crossings(self, trips: Sequence[Sequence["Run"]]) -> None:
        """Close each window early enough that no arrival within it holds up a train that is booked the other way."""
        entries_s: dict[Sense, list[float]] = defaultdict(list)
        for passage, times_s in zip(self.passages, self.booked_s, strict=True):
            for authority, time_s in zip(passage.authorities, times_s, strict=True):
                for entered in authority.senses:
                    insort(entries_s[entered], time_s)
        for runs, passage, times_s in zip(trips, self.passages, self.booked_s, strict=True):
            for block, parts in passage.ends.items():
                for number, sense, beyond_m in parts:
                    opposed_s = entries_s[sense[0], not sense[1]] if sense else []
                    if (then := bisect_right(opposed_s, times_s[number])) < len(opposed_s):
                        run, clear_s = self._passing(runs, block, beyond_m)
                        run.closes_s = min(run.closes_s, run.arrival_s + max(opposed_s[then] - clear_s, 0.0))

    def _journey(self, routes: tuple[Route, ...]) -> list[Block]:
        runs = [self._blocks.along(route) for route in routes]
        starts_m = accumulate((blocks[-1].end_m for blocks in runs), initial=0.0)
        return [self._blocks.origin(routes[0])] + [
            block._replace(start_m=start_m + block.start_m, end_m=start_m + block.end_m)
            for blocks, start_m in zip(runs, starts_m, strict=False)
            for block in blocks
        ]

    def _passing(self, runs: Sequence["Run"], number: int, beyond_m: float | None = None) -> tuple["Run", float]:
        """On which run, and when, the timetable has a trip reach its block of that number, or a place beyond that
        block's end. The speed is taken as even between calls."""
        for run in runs if number else ():
            blocks = self.of[run.index].blocks
            if number <= len(blocks):
                block = blocks[number - 1]
                share = min((block.start_m if beyond_m is None else block.end_m + beyond_m) / blocks[-1].end_m, 1.0)
                return run, run.departure_s + share * (run.arrival_s - run.departure_s)
            number -= len(blocks)
        return runs[0], runs[0].departure_s


def train_length_m(runs: Sequence["Run"]) -> float:
    return max(runs[0].interstation.vehicle.length_m, 1.0)
