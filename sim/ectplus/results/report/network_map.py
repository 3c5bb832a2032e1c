"""The network on a map, where its stops have coordinates. It needs no tiles, so it works offline."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import atan2, degrees
from typing import Any

import networkx as nx
import numpy as np

from ectplus.engine.simulation import Day
from ectplus.railway.scenario import Scenario
from ectplus.results.report.geography import Geography, Segment, segments_of
from ectplus.results.report.parts import Chart, Record
from ectplus.results.report.plots import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    RED,
    SKY,
    axis,
    figure,
    hover,
    label,
    plain,
)
from ectplus.results.wording.numbers import number

SCALE = ("#F6D36B", "#F0A23B", "#DD6B20", "#B3331F", "#6B1032")
"""From light to dark, so that it reads in grey too."""
TRACKS = {"Single track": RED, "One-way track": GREEN, "Double track": GREY, "Three tracks": SKY, "Four tracks": BLUE}
SECTION_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED)
NAMES_ACROSS, NAMES_DOWN = 7, 32
"""About so many names fit on the map without touching."""


def map_chart(day: Day, strategy: str) -> Chart | None:
    scenario = day.diagram.scenario
    geography = Geography(scenario.line)
    if not (segments := segments_of(day, geography)):
        return None
    stops, supply = list(_stops(scenario, geography)), list(_supply(scenario, geography))
    views = {
        "Tracks": [*_by_tracks(segments), *stops],
        "Feeder sections": [*_by_section(segments), *supply, *stops],
        "Grid energy": [*_by_value(segments, lambda each: each.kwh_per_km, "kWh/km"), *supply, *stops],
        "Lowest voltage": [*_by_value(segments, lambda each: each.lowest_v, "V", falling=True), *supply, *stops],
        "Mean arrival delay": [*_by_value(segments, lambda each: each.delay_s, "s"), *stops],
    }
    if scenario.supply.model == "matching":
        del views["Lowest voltage"]
    axes: Record = {
        "xaxis": axis("East (km)", zeroline=False, showline=False),
        "yaxis": axis("North (km)", scaleanchor="x", zeroline=False),
    }
    figures = {
        name: figure([*traces, _hovers(segments)], 760, showlegend=True, **axes) for name, traces in views.items()
    }
    caption = (
        f"Under the {strategy} strategy; energy is that of each feeder section. Track is drawn straight from stop to "
        "stop. Check that each junction is a real one: lines that only cross should have none. Drag to zoom."
    )
    caption += " Branches with fewer than two located stops are left out." * (not geography.is_whole)
    return Chart("map", "The network", caption, figures, "Colour by")


def _lines(segments: Iterable[Segment], name: str, colour: str, width: float = 4, **more: Any) -> Record:
    points: list[tuple[float | None, float | None]] = []
    for each in segments:
        if points and points[-1] == each.start:
            points.append(each.end)
        else:
            points += [(None, None), each.start, each.end]
    trace = {"x": [x for x, _ in points[1:]], "y": [y for _, y in points[1:]], "mode": "lines", "hoverinfo": "skip"}
    return trace | {"name": name, "line": {"color": colour, "width": width}} | more


def _tracks(segment: Segment) -> str:
    by_count = ("Single track", "Double track", "Three tracks", "Four tracks")
    return "One-way track" if segment.direction else by_count[segment.tracks - 1]


def _by_tracks(segments: list[Segment]) -> Iterator[Record]:
    for name, colour in TRACKS.items():
        if some := [each for each in segments if _tracks(each) == name]:
            yield _lines(some, name, colour, 1.5 + 1.25 * some[0].tracks)
    if one_way := [each for each in segments if each.direction]:
        angles = [
            round(degrees(atan2(each.end[0] - each.start[0], each.end[1] - each.start[1])))
            + 180 * (each.direction == "down")
            for each in one_way
        ]
        marker = {"symbol": "arrow", "angle": angles, "size": 9, "color": GREEN}
        yield _marks([each.middle for each in one_way], marker, showlegend=False, hoverinfo="skip")


def _by_section(segments: list[Segment]) -> Iterator[Record]:
    """Sections that meet get different colours."""
    meeting: dict[tuple[float, float], set[str]] = {}
    for each in segments:
        for end in (each.start, each.end):
            meeting.setdefault(end, set()).add(each.section)
    graph: nx.Graph = nx.Graph()
    graph.add_nodes_from(each.section for each in segments)
    graph.add_edges_from((one, other) for names in meeting.values() for one in names for other in names if one < other)
    colours = nx.greedy_color(graph)
    for i, colour in enumerate(SECTION_COLOURS):
        if some := [each for each in segments if colours[each.section] % len(SECTION_COLOURS) == i]:
            yield _lines(some, "", colour, showlegend=False)


def _by_value(
    segments: list[Segment], value_of: Callable[[Segment], float], unit: str, falling: bool = False
) -> Iterator[Record]:
    """Up to five classes of equal width, with round bounds. The darkest holds the highest values, or the lowest."""
    sizes = np.array([value_of(each) for each in segments])
    if unknown := [each for each, size in zip(segments, sizes, strict=True) if np.isnan(size)]:
        yield _lines(unknown, "No train", PALE, 2)
    if len(unknown) == len(segments):
        return
    low, high = np.nanmin(sizes), np.nanmax(sizes)
    widths = (each * 10.0**power for power in range(12) for each in (1, 2, 5))
    width = next(width for width in widths if high // width - low // width < len(SCALE))
    classes = np.arange(low // width, high // width + 1)
    for each, colour in zip(classes[::-1] if falling else classes, SCALE, strict=False):
        if some := [segment for segment, size in zip(segments, sizes, strict=True) if size // width == each]:
            yield _lines(some, f"{number(each * width)} to {number((each + 1) * width, 0, unit)}", colour, 5)


def _marks(places: Sequence[tuple[float, float]], marker: Record, texts: Sequence[str] = (), **more: Any) -> Record:
    trace = {"x": [x for x, _ in places], "y": [y for _, y in places], "mode": "markers", "marker": marker}
    return trace | ({"hovertext": list(texts), **hover("%{hovertext}")} if texts else {}) | more


def _hovers(segments: list[Segment]) -> Record:
    """A line answers to the pointer only at its points, so each segment has an unseen one in its middle."""
    texts = [
        f"{plain(each.between)}<br>{_tracks(each)}, section {plain(each.section)}<br>"
        f"{number(each.kwh_per_km, 0, 'kWh/km')}, lowest {number(each.lowest_v, 0, 'V')}, "
        f"delay {number(each.delay_s, 1, 's')}"
        for each in segments
    ]
    return _marks([each.middle for each in segments], {"size": 1, "opacity": 0}, texts, showlegend=False)


def _stops(scenario: Scenario, geography: Geography) -> Iterator[Record]:
    places, neighbours = geography.stops, Counter[str]()
    for start, end in {tuple(sorted(ends)) for ends in scenario.line.graph.edges}:
        neighbours.update((start, end))
    small = len(places) > 150
    for name, names, size, edge in (
        ("Stop", [name for name in places if neighbours[name] <= 2], 3.5 if small else 6, 0.6 if small else 1.2),
        ("Junction", [name for name in places if neighbours[name] > 2], 7 if small else 10, 2 if small else 2.5),
    ):
        if names:
            marker = {"size": size, "color": "white", "line": {"color": INK, "width": edge}}
            yield _marks([places[each] for each in names], marker, list(map(plain, names)), name=name)
    named = _with_room(places, sorted(places, key=lambda name: (neighbours[name] == 2, -neighbours[name])))
    style: Record = {"mode": "text", "textposition": "middle right", "textfont": {"size": 10}, "cliponaxis": False}
    texts = [f"  {label(name, 26)}" for name in named]
    yield _marks([places[name] for name in named], {}, text=texts, name="Names", hoverinfo="skip", **style)


def _with_room(places: dict[str, tuple[float, float]], names: list[str]) -> list[str]:
    """Those of `names`, the first before the later, that can be written without touching."""
    width_km, height_km = np.ptp(list(places.values()), axis=0)
    across_km = max(width_km, 1.5 * height_km)
    room = np.array([across_km / NAMES_ACROSS, across_km / 1.5 / NAMES_DOWN])
    named: list[str] = []
    for name in names:
        if not named or (np.abs(np.subtract([places[each] for each in named], places[name])) > room).any(1).all():
            named.append(name)
    return named


def _supply(scenario: Scenario, geography: Geography) -> Iterator[Record]:
    supply = scenario.supply
    for name, colour, live in (("Substation", INK, True), ("Out of service", RED, False)):
        found = [each for each in supply.substations if (each.name not in supply.out_of_service) == live]
        if found := [each for each in found if geography.has(each.branch)]:
            size = 7 if len(supply.substations) > 60 else 14
            marker = {"symbol": "triangle-up" if live else "x", "size": size, "color": colour}
            places = [geography.place(each.branch, each.km) for each in found]
            yield _marks(places, marker, [f"Substation {plain(each.name)}" for each in found], name=name)
