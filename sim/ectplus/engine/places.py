"""Between the line's kilometres and metres from the start of a run."""

from bisect import bisect_left
from itertools import accumulate

from ectplus.engine.diagram import Interstation

BEYOND_M = 25.0
"""A place this far outside a run is taken for its end, since kilometres get rounded."""


class Places:
    """Those of one interstation. `direction` is 1 or -1 as its kilometres rise or fall, or 0 if they jump or turn."""

    def __init__(self, interstation: Interstation) -> None:
        links = interstation.links
        self.length_m = interstation.length_m
        self._ends_m = list(accumulate(link.length_m for link in links))
        self._lines = [(link.to_km, 1 if link.rising else -1) for link in links]
        to_km, sign = self._lines[-1]
        straight = all(
            own == sign and abs(km + sign * (self._ends_m[-1] - end_m) / 1000 - to_km) < 1e-4
            for (km, own), end_m in zip(self._lines, self._ends_m, strict=True)
        )
        self.direction = sign if straight else 0

    def km(self, place_m: float) -> float:
        link = min(bisect_left(self._ends_m, place_m), len(self._lines) - 1)
        to_km, sign = self._lines[link]
        return to_km - sign * (self._ends_m[link] - place_m) / 1000

    def metres(self, km: float, after_m: float = 0.0) -> float | None:
        """Where the run passes `km`: the first time from `after_m` on, else any time. None if it never does."""
        found = []
        for (to_km, sign), start_m, end_m in zip(self._lines, [0.0, *self._ends_m], self._ends_m, strict=False):
            place_m = end_m - sign * (to_km - km) * 1000
            if (outside_m := max(start_m - place_m, place_m - end_m)) <= BEYOND_M:
                found.append((place_m < after_m - 1, outside_m > 1, min(max(place_m, 0.0), self.length_m)))
        return min(found)[2] if found else None
