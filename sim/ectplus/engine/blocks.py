"""The signal blocks along a route."""

from itertools import pairwise
from math import ceil
from typing import NamedTuple

from ectplus.railway.line import Line, Link


class Block(NamedTuple):
    """A signal block, placed along one interstation. Its signal stands at `start_m`."""

    key: tuple[object, ...]
    tracks: int
    start_m: float
    end_m: float


def platform(line: Line, stop: str, link: Link, start_m: float, end_m: float) -> Block:
    """The platforms at `stop` for trains that run as on `link`."""
    return Block((stop, link.rising), line.graph.nodes[stop]["platforms"], start_m, end_m)


def blocks_of(line: Line, route: tuple[str, ...]) -> list[Block]:
    """Each link is cut into equal blocks, and ends in a platform."""
    blocks, start_m = [], 0.0
    for (start, end), link in zip(pairwise(route), line.links(route), strict=True):
        open_m = link.length_m - min(line.layout.platform_m, link.length_m / 2)
        count = ceil(open_m / line.layout.block_m)
        blocks += [
            Block((start, end, i), 1, start_m + open_m * i / count, start_m + open_m * (i + 1) / count)
            for i in range(count)
        ]
        blocks.append(platform(line, end, link, start_m + open_m, start_m + link.length_m))
        start_m += link.length_m
    return blocks
