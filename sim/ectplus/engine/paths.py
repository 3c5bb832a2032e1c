"""The blocks and wires that each run is booked to use, and what it needs on single track."""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ectplus.engine.loops import AT_STOP_M, Journey, Passage, plan_passages
from ectplus.railway.blocks import Block, Blocks, Key
from ectplus.railway.lanes import book_lanes
from ectplus.railway.scenario import Scenario
from ectplus.timetabling.occupation import BlockingTimes, Lanes, Occupation
from ectplus.timetabling.portions import Working
from ectplus.timetabling.running import Route, RunningTimes

if TYPE_CHECKING:
    from ectplus.engine.diagram import Run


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
        self,
        scenario: Scenario,
        workings: Sequence[Working],
        trips: Sequence[Sequence["Run"]],
        wires: Callable[[Route, Lanes], tuple[int, int]],
    ) -> None:
        line = scenario.line
        self._line = line
        self._wires = wires
        self._paths: dict[tuple[Route, Lanes], Path] = {}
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
            self._book_single_track(trips, Occupation(workings, RunningTimes(line, scenario.trains)))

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

    def _book_single_track(self, trips: Sequence[Sequence["Run"]], occupation: Occupation) -> None:
        """A train is booked to use an authority when the timetable has it ask for that authority's block."""
        table = occupation.as_timetabled()
        firsts = table.holds.workings.searchsorted(np.arange(len(trips))).tolist()
        begins_s = table.begins.times_s.tolist()
        self.booked_s = [
            [begins_s[first + authority.block] for authority in passage.authorities]
            for first, passage in zip(firsts, self.passages, strict=True)
        ]
        entries_s: dict[tuple[int, bool], list[float]] = defaultdict(list)
        for passage, times_s in zip(self.passages, self.booked_s, strict=True):
            for authority, time_s in zip(passage.authorities, times_s, strict=True):
                for stretch, is_rising in authority.senses:
                    insort(entries_s[occupation.number_of(stretch), is_rising], time_s)
        _keep_crossings([run for runs in trips for run in runs], table, entries_s)

    def _journey(self, routes: tuple[Route, ...]) -> list[Block]:
        runs = [self._blocks.along(route) for route in routes]
        starts_m = accumulate((blocks[-1].end_m for blocks in runs), initial=0.0)
        return [self._blocks.origin(routes[0])] + [
            block._replace(start_m=start_m + block.start_m, end_m=start_m + block.end_m)
            for blocks, start_m in zip(runs, starts_m, strict=False)
            for block in blocks
        ]


def _keep_crossings(runs: list["Run"], table: BlockingTimes, entries_s: dict[tuple[int, bool], list[float]]) -> None:
    """Close each window early enough that no arrival within it holds up a train that is booked the other way.

    `entries_s` has the times at which trains are given each single stretch, by its number and whether they run
    towards higher kilometres.
    """
    holds = table.holds
    for hold in np.flatnonzero(holds.sides).tolist():
        opposed_s = entries_s[int(holds.blocks[hold]), bool(holds.sides[hold] < 0)]
        then = bisect_right(opposed_s, table.begins.times_s[hold])
        if then < len(opposed_s):
            run = runs[table.ends.runs[hold]]
            spare_s = max(opposed_s[then] - float(table.ends.times_s[hold]), 0.0)
            run.closes_s = min(run.closes_s, run.arrival_s + spare_s)


def train_length_m(runs: Sequence["Run"]) -> float:
    return max(runs[0].interstation.vehicle.length_m, 1.0)
