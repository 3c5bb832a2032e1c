"""The gradients, curves and speed limits between two stops."""

from itertools import pairwise

import numpy as np

from ectplus.railway.feeding import Feeding
from ectplus.railway.layout import Gradient, Height, Layout, SpeedLimit, Stop
from ectplus.railway.track import Piece
from ectplus.units import KMH


def heights_of(layout: Layout, stops: list[Stop]) -> list[tuple[float, float]]:
    rows: list[Stop | Height] = [*stops, *(row for row in layout.heights if row.branch == stops[0].branch)]
    return sorted({row.km: row.height_m for row in rows if row.height_m is not None}.items())


def pieces_between(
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
