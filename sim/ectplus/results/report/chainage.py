"""One axis for a whole line, on which branches lie end to end."""

from collections.abc import Iterable
from math import ceil, floor, log10

import numpy as np

from ectplus.results.report.parts import Record
from ectplus.results.report.plots import GREY, axis, label

GAP_SHARE = 0.04
LETTERS_ACROSS = 100


class Chainage:
    """Places on the first branch are their own kilometres; each further branch follows after a gap."""

    def __init__(self, places: Iterable[tuple[str, float]]) -> None:
        self.extents: dict[str, tuple[float, float]] = {}
        for branch, km in places:
            low, high = self.extents.get(branch, (km, km))
            self.extents[branch] = float(min(low, km)), float(max(high, km))
        gap = GAP_SHARE * sum(high - low for low, high in self.extents.values())
        self.start = end = next(iter(self.extents.values()))[0]
        self._offsets = {}
        for branch, (low, high) in self.extents.items():
            self._offsets[branch] = end - low
            end += high - low + gap
        self.end = end - gap

    def place(self, branch: str, km: float) -> float:
        return round(float(km) + self._offsets[branch], 4)

    def axis(self) -> Record:
        """A horizontal axis that is labelled with each branch's own kilometres."""
        margin = 0.015 * (self.end - self.start) or 0.1
        ends = {"range": [self.start - margin, self.end + margin], "zeroline": False}
        if len(self.extents) == 1:
            return axis("Place along the line (km)", **ends)
        rough = max(self.end - self.start, 0.1) / 16
        step = next(size for each in (1, 2, 5, 10) if (size := each * 10.0 ** floor(log10(rough))) >= rough)
        ticks = [
            (self.place(branch, km), f"{km:g}")
            for branch, (low, high) in self.extents.items()
            for km in step * np.arange(ceil(low / step), floor(high / step) + 1)
        ]
        places, texts = [place for place, _ in ticks], [text for _, text in ticks]
        return axis("Place along each branch (km)", tickvals=places, ticktext=texts, **ends)

    def captions(self) -> list[Record]:
        """Each branch's name, at the foot of the chart."""
        style = {"yref": "paper", "y": 0, "yanchor": "bottom", "showarrow": False, "font": {"color": GREY}}
        letters_per_km = LETTERS_ACROSS / ((self.end - self.start) or 1)
        return [
            style
            | {"x": self.place(name, (low + high) / 2), "text": label(name, int(letters_per_km * (high - low)) + 4)}
            for name, (low, high) in self.extents.items()
            if len(self.extents) > 1
        ]
