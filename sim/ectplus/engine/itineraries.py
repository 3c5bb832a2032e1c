"""What each train needs and holds at each block of its way, in the terms of safe_order.py."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from ectplus.engine.diagram import Diagram, Run
from ectplus.engine.loops import AT_STOP_M, Journey, clearing_m
from ectplus.engine.paths import train_length_m
from ectplus.engine.safe_order import Itinerary, Position, Resource
from ectplus.errors import InputError
from ectplus.railway.blocks import Block, single_uses

OFF_THE_LINE = Position(0, (), True)
SURELY_M = AT_STOP_M / 2
"""A train is counted on to give something up only if it can run this far beyond the place where it does."""


class Need(NamedTuple):
    """Something that a train takes with a block."""

    resource: Resource
    beyond_m: float
    """How far beyond that block's end the head is when the train gives it up."""


class Way(NamedTuple):
    """The way of one trip. Each list has an item for each of its blocks, from its first platform on."""

    needs: list[list[Need]]
    positions: list[Position]


class Itineraries:
    """`ways` and `of` have an item for each trip. Trips between which a train keeps its platform share an itinerary."""

    def __init__(self, diagram: Diagram, at_platform: dict[int, int]) -> None:
        self._diagram = diagram
        self._bits: dict[Hashable, int] = {}
        self._alike: dict[Hashable, Way] = {}
        self.ways = [self._way(runs) for runs in diagram.trips]
        self.of: dict[int, Itinerary] = {}
        for first in sorted(set(range(len(diagram.trips))) - set(at_platform.values())):
            trips = [first]
            while trips[-1] in at_platform:
                trips.append(at_platform[trips[-1]])
            positions = [position for trip in trips for position in self.ways[trip].positions]
            self.of |= dict.fromkeys(trips, Itinerary([*positions, OFF_THE_LINE]))

    def _way(self, runs: Sequence[Run]) -> Way:
        paths = self._diagram.paths
        kind = (train_length_m(runs), *(paths.of[run.index] for run in runs))
        if kind not in self._alike:
            journey = Journey([paths.origins[runs[0].trip_index]], train_length_m(runs))
            middles = {}
            for run in runs:
                start_m = journey.blocks[-1].end_m
                path = paths.of[run.index]
                for index, use in path.middles.items():
                    direction = self._direction(use.key, use.rising)
                    middles[len(journey.blocks) + index] = Need(direction, use.clear_m - path.blocks[index].end_m)
                journey.blocks.extend(
                    block._replace(start_m=start_m + block.start_m, end_m=start_m + block.end_m)
                    for block in path.blocks
                )
            needs = [[Need(self._block(block), journey.length_m)] for block in journey.blocks]
            for number, need in [*middles.items(), *self._single_stretches(journey)]:
                needs[number].append(need)
            self._refuse_overlong(runs, journey)
            self._alike[kind] = Way(needs, list(_positions(journey.blocks, needs)))
        return self._alike[kind]

    def _single_stretches(self, journey: Journey) -> Iterator[tuple[int, Need]]:
        """A train takes its direction with the first block of a stretch, and keeps it past the halts on it."""
        blocks = journey.blocks
        for use in single_uses(blocks):
            last = use.last
            if blocks[last + 1].single and blocks[last + 1].stop:
                last += 1
            beyond_m = blocks[last].end_m + clearing_m(journey, last) - blocks[use.first].end_m
            yield use.first, Need(self._direction(*use.sense), beyond_m)

    def _refuse_overlong(self, runs: Sequence[Run], journey: Journey) -> None:
        """A train that reverses runs back over its own track. One that meets its tail without reversing cannot run."""
        stops = [runs[0].interstation.route[0], *(stop for run in runs for stop in run.interstation.route[1:])]
        platforms = [block for block in journey.blocks if block.stop]
        clear_m: dict[Hashable, float] = defaultdict(float)
        for number, platform in enumerate(platforms):
            if number > 1 and stops[number] == stops[number - 2]:
                clear_m.clear()
            if platform.end_m < clear_m[platform.key]:
                raise InputError(
                    f"{self._diagram.scenario.source}: timetable: trip {runs[0].trip.name} cannot be run in any order. "
                    f"Its train of {journey.length_m:g} m is longer than the ring through {platform.stop}."
                )
            clear_m[platform.key] = platform.end_m + journey.length_m

    def _block(self, block: Block) -> Resource:
        return Resource(self._bit(block.key), self._bit(block.key), block.tracks)

    def _direction(self, track: Hashable, rising: bool) -> Resource:
        return Resource(self._bit((track, rising)), self._bit((track, not rising)), 1)

    def _bit(self, name: Hashable) -> int:
        return self._bits.setdefault(name, 1 << len(self._bits))


def _positions(blocks: Sequence[Block], needs: Sequence[Sequence[Need]]) -> Iterator[Position]:
    clear_m: dict[Resource, float] = {}
    for block, taken in zip(blocks, needs, strict=True):
        bits = 0
        for need in taken:
            clear_m[need.resource] = max(block.end_m + need.beyond_m, clear_m.get(need.resource, 0.0))
            bits |= need.resource.bit
        clear_m = {resource: place_m for resource, place_m in clear_m.items() if place_m > block.end_m - SURELY_M}
        is_aside = not (block.single or any(resource.is_direction for resource in clear_m))
        yield Position(bits, tuple(clear_m), is_aside)
