"""What trains must be given before they enter single track, worked out from the day's journeys.

A train enters only with an authority: its direction on each single stretch up to the next loop, and a place in that
loop. So on plain line every train that enters can also leave, and trains wait only where they stand in nobody's way. A
loop is all the plain line between a single stretch and the next one, or the next stop at which branches meet or a trip
reverses. Where that is not enough, dispatcher.py takes over.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import NamedTuple

import networkx as nx

from ectplus.railway.blocks import Block, Key
from ectplus.railway.track_counts import Counted

Sense = tuple[Counted, bool]
"""A single stretch, and whether it is used towards higher kilometres."""
AT_STOP_M = 0.01


class Journey(NamedTuple):
    """The blocks of a trip from its first platform on, placed from its first stop."""

    blocks: list[Block]
    length_m: float
    """Of its train."""


@dataclass(eq=False)
class Loop:
    """One direction of a loop."""

    blocks: list[Block]
    room: int = 0
    """How many of the longest trains can stand in it, clear of the single track behind."""
    drains: bool = False
    """Whether no train in it can be held up by single track further on, so that places need not be counted."""
    circle: int = -1
    """Loops that share a number lead round to each other, on a ring or where trips reverse."""


@dataclass(eq=False)
class Authority:
    """What a train needs before it may ask for one block of its journey."""

    block: int
    entry: Key
    senses: list[Sense] = field(default_factory=list)
    loop: Loop | None = None
    """Where it needs a place."""
    kept: bool = False
    """Whether that place is kept until the next authority is granted."""
    adjoins: bool = False
    """Whether the next authority is needed at that loop's very end."""


class Passage(NamedTuple):
    """How one journey gets over single track."""

    authorities: list[Authority]
    ends: dict[int, list[tuple[int, Sense | None, float]]]
    """For a block, each authority of which a part ends there, that part (none for the place in the loop), and how far
    beyond the block's end the head is when it does."""


def plan_passages(journeys: Sequence[Journey], ends: set[str]) -> list[Passage]:
    """`ends` are the stops at which loops end: junctions, and where trips reverse."""
    loops = _loops(journeys, ends)
    passages = [_passage(journey, loops) for journey in journeys]
    graph: nx.DiGraph = nx.DiGraph()
    for passage in passages:
        graph.add_edges_from((a.loop, b.loop) for a, b in pairwise(passage.authorities) if a.kept and b.loop)
    for number, circle in enumerate(nx.strongly_connected_components(graph)):
        for loop in circle if len(circle) > 1 else ():
            loop.circle = number
    return passages


def _spot(block: Block) -> Key:
    return block.key[:3]


def _loops(journeys: Sequence[Journey], ends: set[str]) -> dict[Key, Loop]:
    """The loop of each block that is in one. Those too short for their longest train are left out."""
    graph: nx.DiGraph = nx.DiGraph()
    blocks, longest_m = {}, defaultdict[Key, float](float)
    past_halt_m = defaultdict[Key, float](lambda: inf)
    for journey in journeys:
        nx.add_path(graph, map(_spot, journey.blocks))
        halt_m = -inf
        for block in journey.blocks:
            spot = _spot(block)
            past_halt_m[spot] = min(past_halt_m[spot], block.start_m - halt_m)
            halt_m = block.end_m if block.single and block.stop else halt_m
            longest_m[spot] = max(longest_m[spot], journey.length_m)
            if block.end_m > block.start_m or spot not in blocks:
                blocks[spot] = block
    singles = [spot for spot, block in blocks.items() if block.single]
    held_up = set().union(*nx.bfs_layers(graph.reverse(copy=False), singles))
    loops: dict[Key, Loop] = {}
    for spot in dict.fromkeys(after for single in singles for after in graph[single] if not blocks[after].single):
        spots = [spot]
        while blocks[spots[-1]].stop not in ends and (onward := [s for s in graph[spots[-1]] if not blocks[s].single]):
            spots.append(onward[0])
        loop = Loop([blocks[each] for each in spots], drains=spot not in held_up)
        loop.room = _room(loop.blocks, max(longest_m[each] for each in spots), past_halt_m[spot])
        loops |= dict.fromkeys(spots if loop.room else (), loop)
    return loops


def _room(blocks: list[Block], length_m: float, past_halt_m: float) -> int:
    """Queue trains up from the far end. One is clear when its tail is in the loop, or when its head is at a stop there
    and its tail has left the last halt on the single track, which lies `past_halt_m` before the loop."""
    lengths_m = [block.end_m - block.start_m for block in blocks]
    first_stop = next((i for i, block in enumerate(blocks) if block.stop), len(blocks))
    room, head = 0, len(blocks) - 1
    while head >= 0 and sum(lengths_m[: head + 1]) + (past_halt_m if head >= first_stop else 0) > length_m + AT_STOP_M:
        room += blocks[head].tracks if length_m <= lengths_m[head] else 1
        left_m = length_m
        while head >= 0 and left_m > -AT_STOP_M:
            left_m, head = left_m - lengths_m[head], head - 1
    return room


def _passage(journey: Journey, loops: dict[Key, Loop]) -> Passage:
    blocks, passage = journey.blocks, Passage([], defaultdict(list))
    entering: Authority | None = None
    for i, block in enumerate(blocks):
        loop = loops.get(_spot(block))
        if (block.single and not entering) or (i == 0 and loop and not loop.drains):
            entering = Authority(i, _spot(block))
            passage.authorities.append(entering)
        if entering and block.stretch and block.stretch not in entering.senses:
            entering.senses.append(block.stretch)
        if entering and loop:
            entering.loop, entering = None if loop.drains else loop, None
    limits = [authority.block for authority in passage.authorities[1:]] + [len(blocks)]
    for number, (authority, limit) in enumerate(zip(passage.authorities, limits, strict=False)):
        for sense in authority.senses:
            last = max(i for i in range(authority.block, limit) if blocks[i].stretch == sense)
            # Stretches whose blocks adjoin may both lie beside the platform, so they are given up together.
            while last + 1 < limit and blocks[last + 1].stretch:
                last += 1
            last += last + 1 < limit and blocks[last + 1].single and bool(blocks[last + 1].stop)
            passage.ends[last].append((number, sense, clearing_m(journey, last)))
        if authority.loop:
            last = next(i for i in range(authority.block, limit) if loops.get(_spot(blocks[i])) is authority.loop)
            while last + 1 < limit and _spot(blocks[last]) != _spot(authority.loop.blocks[-1]):
                last += 1
            authority.kept = limit < len(blocks) and not any(block.stop for block in blocks[last + 1 : limit])
            authority.adjoins = authority.kept and limit == last + 1
            if not authority.kept:
                passage.ends[last].append((number, None, journey.length_m))
    return passage


def clearing_m(journey: Journey, last: int) -> float:
    """A stretch is clear when the tail has left it, or the head is at a stop outside. Where it ends beside a platform,
    only the second is sure."""
    blocks = journey.blocks
    stop = next((i for i in range(last + 1, len(blocks)) if blocks[i].stop and not blocks[i].single), None)
    if stop is None:
        return journey.length_m
    to_stop_m = blocks[stop].end_m - AT_STOP_M - blocks[last].end_m
    return to_stop_m if stop == last + 1 else min(to_stop_m, journey.length_m)
