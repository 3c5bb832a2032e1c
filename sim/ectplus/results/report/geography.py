"""Where the line lies, cut into the straight segments that a map colours."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from math import cos, nan, radians
from typing import NamedTuple

import numpy as np

from ectplus.engine.simulation import Day
from ectplus.railway.layout import Stop
from ectplus.railway.line import Line
from ectplus.results.runs import times_of
from ectplus.results.supply import sections_table, voltages_table

KM_PER_DEGREE = 111.195

Place = tuple[float, float]
"""Kilometres east and north of the first located stop."""


class Geography:
    """An equirectangular projection, true enough over a railway. Stops without coordinates are interpolated."""

    def __init__(self, line: Line) -> None:
        degrees = {
            stop.name: (stop.longitude, stop.latitude)
            for stop in line.layout.stops
            if stop.latitude is not None and stop.longitude is not None
        }
        east, north = next(iter(degrees.values()), (0.0, 0.0))
        self._known: dict[str, np.ndarray] = {}
        for branch, stops in line.layout.branches().items():
            rows = [(stop.km, *degrees[stop.name]) for stop in stops if stop.name in degrees]
            if len(rows) > 1:
                kms, longitudes, latitudes = np.array(rows).T
                across = ((longitudes - east + 180) % 360 - 180) * cos(radians(north))
                self._known[branch] = np.array([kms, across * KM_PER_DEGREE, (latitudes - north) * KM_PER_DEGREE])
        self.is_whole = len(self._known) == len(line.layout.branches())
        self.stops = {
            stop.name: self.place(stop.branch, stop.km) for stop in line.layout.stops if self.has(stop.branch)
        }

    def has(self, branch: str) -> bool:
        return branch in self._known

    def place(self, branch: str, km: float) -> Place:
        kms, east, north = self._known[branch]
        return round(float(np.interp(km, kms, east)), 3), round(float(np.interp(km, kms, north)), 3)


class Segment(NamedTuple):
    """Track over which nothing on the map changes. It runs towards higher kilometres."""

    start: Place
    end: Place
    between: str
    tracks: int
    direction: str | None
    section: str
    kwh_per_km: float
    lowest_v: float
    delay_s: float

    @property
    def middle(self) -> Place:
        return round((self.start[0] + self.end[0]) / 2, 3), round((self.start[1] + self.end[1]) / 2, 3)


def segments_of(day: Day, geography: Geography) -> list[Segment]:
    if not geography.stops:
        return []
    figures = _Figures(day)
    return [
        segment
        for branch, stops in day.diagram.scenario.line.layout.branches().items()
        if geography.has(branch)
        for segment in figures.along(branch, stops, geography)
    ]


class _Figures:
    def __init__(self, day: Day) -> None:
        self._line, lengths_km = day.diagram.scenario.line, dict[str, float]()
        for span in self._line.feeding.spans:
            lengths_km[span.section] = lengths_km.get(span.section, 0.0) + span.to_km - span.from_km
        sections, self._voltages = sections_table(day), voltages_table(day)
        energies = zip(sections["section"], sections["grid_kwh"], strict=True)
        self._kwh_per_km = {name: kwh / lengths_km[name] for name, kwh in energies}
        self._delays_s = _mean_delays_s(day)

    def along(self, branch: str, stops: list[Stop], geography: Geography) -> Iterator[Segment]:
        spans = [span for span in self._line.feeding.spans if span.branch == branch]
        rows = self._line.stretches[branch]
        cuts = {round(km, 6) for each in (spans, rows) for row in each for km in (row.from_km, row.to_km)}
        on = np.array(self._voltages["branch"], dtype=object) == branch
        bins_km, lowest_v = (np.asarray(self._voltages[column])[on] for column in ("km", "lowest_v"))
        for low, high in pairwise(stops):
            inside = sorted(km for km in cuts if low.km + 1e-5 < km < high.km - 1e-5)
            for from_km, to_km in pairwise([low.km, *inside, high.km]):
                middle = (from_km + to_km) / 2
                section = next(span.section for span in spans if middle <= span.to_km)
                row = next(row for row in rows if middle <= row.to_km)
                near_v = lowest_v[np.abs(bins_km - middle) <= max((to_km - from_km) / 2, 0.126)]
                yield Segment(
                    geography.place(branch, from_km),
                    geography.place(branch, to_km),
                    f"{low.name} – {high.name}",
                    row.running,
                    row.direction,
                    section,
                    self._kwh_per_km[section],
                    near_v.min() if len(near_v) else nan,
                    self._delays_s.get(frozenset((low.name, high.name)), nan),
                )


def _mean_delays_s(day: Day) -> dict[frozenset[str], float]:
    """For each two neighbouring stops, the mean arrival delay of the runs between them, either way."""
    times, numbers = times_of(day), [run.interstation.index for run in day.diagram.runs]
    count = len(day.diagram.interstations)
    late_s = np.bincount(numbers, np.maximum(times.arrival_s - times.scheduled_arrival_s, 0.0), count)
    summed_s, runs = dict[frozenset[str], float](), Counter[frozenset[str]]()
    for each, used in zip(day.diagram.interstations, np.bincount(numbers, minlength=count).tolist(), strict=True):
        for ends in map(frozenset, pairwise(each.route)):
            summed_s[ends] = summed_s.get(ends, 0.0) + late_s[each.index]
            runs[ends] += used
    return {ends: seconds / runs[ends] for ends, seconds in summed_s.items() if runs[ends]}
