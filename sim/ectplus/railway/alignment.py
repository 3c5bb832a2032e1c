"""The gradients, curves, tunnels and speed limits between the stops of a branch."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import pairwise
from math import inf
from typing import TypeVar

import numpy as np

from ectplus.railway.feeding import Feeding
from ectplus.railway.layout import Curve, Directed, Gradient, Height, Layout, Stop
from ectplus.railway.track import Piece, curve_drag
from ectplus.units import KMH

LONGEST_TAIL_KM = 2.0

Pieces = tuple[Piece, ...]
Row = TypeVar("Row", bound=Directed)


def heights_of(layout: Layout, stops: list[Stop]) -> list[tuple[float, float]]:
    rows: list[Stop | Height] = [*stops, *(row for row in layout.heights if row.branch == stops[0].branch)]
    return sorted({row.km: row.height_m for row in rows if row.height_m is not None}.items())


def pieces_along(layout: Layout, feeding: Feeding, stops: list[Stop]) -> Iterator[tuple[Pieces, Pieces]]:
    """For each two neighbours among a branch's stops, the pieces going up and those going down."""
    up = _pieces(layout, feeding, stops, "up")
    is_directed = any(row.direction for rows in layout.profiles().values() for row in rows)
    for rising, falling in zip(up, _pieces(layout, feeding, stops, "down") if is_directed else up, strict=True):
        yield rising, tuple(piece._replace(slope=-piece.slope) for piece in reversed(falling))


def limits_behind(layout: Layout, stops: list[Stop]) -> Iterator[tuple[Pieces, Pieces]]:
    """For each two neighbours, the limits behind a train that starts from one for the other: going up, and down."""
    up, down = (list(_behind(layout, stops, direction)) for direction in ("up", "down"))
    return zip(up[:-1], down[1:], strict=True)


def _behind(layout: Layout, stops: list[Stop], direction: str) -> Iterator[Pieces]:
    """Beyond the end stops only rows give a limit. Limits that are no lower than the one ahead cannot matter."""
    rows = [row for row in layout.speed_limits if row.branch == stops[0].branch and row.direction in (None, direction)]
    kms = sorted({stop.km for stop in stops} | {km for row in rows for km in row.span_km})
    middles = [(start + end) / 2 for start, end in pairwise(kms)]
    limits_kmh = [
        row.limit_kmh if row else layout.speed_limit_kmh if stops[0].km < km < stops[-1].km else inf
        for km, row in zip(middles, _holding(rows, middles, lambda row: row.limit_kmh), strict=True)
    ]
    for stop in stops:
        at = bisect_left(kms, stop.km)
        if direction == "up":
            ahead, behind = at, range(max(0, bisect_left(kms, stop.km - LONGEST_TAIL_KM) - 1), at)
        else:
            ahead, behind = at - 1, range(at, min(len(middles), bisect_right(kms, stop.km + LONGEST_TAIL_KM)))[::-1]
        matters = 0 <= ahead < len(middles) and any(limits_kmh[each] < limits_kmh[ahead] for each in behind)
        yield tuple(
            Piece((kms[each + 1] - kms[each]) * 1000, 0.0, limits_kmh[each] * KMH) for each in behind if matters
        )


def _pieces(layout: Layout, feeding: Feeding, stops: list[Stop], direction: str) -> list[Pieces]:
    """One direction's pieces by rising km, cut wherever a row or the feeder section begins or ends."""
    branch, heights = stops[0].branch, heights_of(layout, stops)

    def own(rows: Sequence[Row]) -> list[Row]:
        return [row for row in rows if row.branch == branch and row.direction in (None, direction)]

    cuts = {km for km, _ in heights} | {km for name, km in feeding.cabins if name == branch}
    cuts |= {km for rows in layout.profiles().values() for row in own(rows) for km in (row.from_km, row.to_km)}
    kms, at_stops = _boundaries(stops, sorted(cuts))
    middles = [(start + end) / 2 for start, end in pairwise(kms)]
    known = np.transpose(heights or [(0.0, 0.0)])
    rises = np.diff(np.interp(kms, known[0], known[1])).tolist()
    spans = [span for span in feeding.spans if span.branch == branch]
    profile: list[Curve | Gradient] = [*own(layout.curves), *own(layout.gradients)]
    curves = [row for row in profile if row.radius_m]
    gradients = _holding(own(layout.gradients)[::-1], middles, lambda row: row.direction is None)
    limits = _holding(own(layout.speed_limits), middles, lambda row: row.limit_kmh)
    bends = _holding(curves, middles, lambda row: abs(row.radius_m or 0.0))
    tunnels = _holding(own(layout.tunnels), middles, lambda row: -row.air_factor)
    pieces = []
    for (start, end), middle, rise, gradient, limit, bend, tunnel in zip(
        pairwise(kms), middles, rises, gradients, limits, bends, tunnels, strict=True
    ):
        length_m = (end - start) * 1000
        pieces.append(
            Piece(
                length_m,
                gradient.slope if gradient else rise / length_m,
                (limit.limit_kmh if limit else layout.speed_limit_kmh) * KMH,
                curve_drag(bend.radius_m or 0.0) if bend else 0.0,
                spans[bisect_left(spans, middle, key=lambda span: span.to_km)].section,
                tunnel.air_factor if tunnel else 1.0,
            )
        )
    return [tuple(pieces[first:last]) for first, last in pairwise(at_stops)]


def _boundaries(stops: list[Stop], cuts: list[float]) -> tuple[list[float], list[int]]:
    """The km at which pieces meet, and which of them are the stops."""
    kms, at_stops = [stops[0].km], [0]
    for low, high in pairwise(stops):
        # Two cuts that differ only by rounding would leave a sliver, whose slope is noise.
        between = cuts[bisect_right(cuts, low.km + 1e-5) : bisect_left(cuts, high.km - 1e-5)]
        kms += [*sorted({round(km, 6) for km in between}), high.km]
        at_stops.append(len(kms) - 1)
    return kms, at_stops


def _holding(rows: Sequence[Row], kms: list[float], rank: Callable[[Row], float]) -> Iterator[Row | None]:
    """At each of the rising `kms`, the first of the rows of lowest rank among those that cover it."""
    waiting = sorted(((*row.span_km, at) for at, row in enumerate(rows)), reverse=True)
    begun: list[tuple[float, int, float]] = []
    for km in kms:
        while waiting and waiting[-1][0] <= km:
            _, end_km, at = waiting.pop()
            heappush(begun, (rank(rows[at]), at, end_km))
        while begun and begun[0][2] <= km:
            heappop(begun)
        yield rows[begun[0][1]] if begun else None
