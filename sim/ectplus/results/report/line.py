"""The line with its stops, supply, heights and speed limits."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ectplus.railway.layout import Stop
from ectplus.railway.line import Line
from ectplus.railway.scenario import Scenario
from ectplus.results.report.chainage import Chainage
from ectplus.results.report.parts import Chart, Record
from ectplus.results.report.plots import BLUE, GREY, INK, PURPLE, RED, axis, faded, figure, hover, label, plain, values
from ectplus.units import KMH

CLOSEST_LABELS_SHARE = 0.016


def chainage_of(line: Line) -> Chainage:
    return Chainage((stop.branch, stop.km) for stop in line.layout.stops)


def line_chart(scenario: Scenario) -> Chart:
    line, chainage = scenario.line, chainage_of(scenario.line)
    stops = sorted((chainage.place(stop.branch, stop.km), stop.name) for stop in line.layout.stops)
    labelled = stops[:1]
    for stop in stops:
        if stop[0] - labelled[-1][0] >= CLOSEST_LABELS_SHARE * (chainage.end - chainage.start):
            labelled.append(stop)
    names = {"tickvals": [place for place, _ in labelled], "ticktext": [label(name) for _, name in labelled]}
    names |= {"tickangle": -50, "tickfont": {"size": 11}, "showgrid": False, "zeroline": False, "showline": False}
    names |= {"ticklabeloverflow": "allow"}
    profiles = list(_profiles(line, chainage))
    lowest_m = min(min(trace["y"]) for trace in profiles if "yaxis" in trace)
    at_least = {"include": [lowest_m - 1, lowest_m + 10]}
    view = figure(
        [*profiles, *_strip(scenario, chainage)],
        560,
        xaxis=chainage.axis(),
        xaxis2=names | {"matches": "x", "anchor": "y3", "side": "top", "range": chainage.axis()["range"]},
        yaxis=axis("Limit (km/h)", domain=[0, 0.24], rangemode="tozero", fixedrange=True),
        yaxis2=axis("Height (m)", domain=[0.3, 0.68], fixedrange=True, zeroline=False, autorangeoptions=at_least),
        yaxis3={"domain": [0.72, 1], "range": [-2.6, 0.3], "visible": False, "fixedrange": True},
        annotations=chainage.captions(),
        legend={"y": 0.005, "yanchor": "bottom"},
        margin={"r": 70},
    )
    caption = "Each substation feeds the section between its cabins."
    caption += " Branches are drawn end to end." * (len(chainage.extents) > 1)
    caption += " Dotted limits are towards lower km." * any(row.direction for row in line.layout.speed_limits)
    return Chart("line", "Stops, supply and profile", caption, {"": view})


def _profiles(line: Line, chainage: Chainage) -> Iterator[Record]:
    known = {stop.name: stop.height_m for stop in line.layout.stops if stop.height_m is not None}
    for branch, stops in line.layout.branches().items():
        pieces = [piece for link in line.links([stop.name for stop in stops]) for piece in link.pieces]
        kms = stops[0].km + np.cumsum([0, *(piece.length_m for piece in pieces)]) / 1000
        # Heights follow from the slopes that trains really run on, and are pinned at the first place that has one.
        heights_m = np.cumsum([0, *(piece.length_m * piece.slope for piece in pieces)])
        pins = [(stop.km, known[stop.name]) for stop in stops if stop.name in known]
        pins += [(row.km, row.height_m) for row in line.layout.heights if row.branch == branch]
        if pins:
            heights_m += pins[0][1] - np.interp(pins[0][0], kms, heights_m)
        known = {stop.name: float(np.interp(stop.km, kms, heights_m)) for stop in stops} | known
        along = {"x": [chainage.place(branch, km) for km in kms], "customdata": values(kms, 3)}
        along |= {"mode": "lines", "showlegend": False}
        yield (
            along | {"y": values(heights_m), "yaxis": "y2", "line": {"color": INK}} | hover("km %{customdata}: %{y} m")
        )
        limits = {"y": values([piece.limit_ms / KMH for piece in (*pieces, pieces[-1])]), "fill": "tozeroy"}
        limits_style = {"line": {"color": GREY, "shape": "hv", "width": 1.5}, "fillcolor": faded(GREY, 0.1)}
        yield along | limits | limits_style | hover("from km %{customdata}: %{y} km/h")
        if any(row.direction for row in line.layout.speed_limits if row.branch == branch):
            yield _limits_down(line, stops, chainage)


def _limits_down(line: Line, stops: list[Stop], chainage: Chainage) -> Record:
    pieces = [piece for link in line.links([stop.name for stop in reversed(stops)]) for piece in link.pieces]
    kms = stops[-1].km - np.cumsum([0, *(piece.length_m for piece in pieces)]) / 1000
    trace = {"x": [chainage.place(stops[0].branch, km) for km in kms], "customdata": values(kms, 3), "mode": "lines"}
    trace |= {"y": values([piece.limit_ms / KMH for piece in (*pieces, pieces[-1])]), "showlegend": False}
    style = {"line": {"color": RED, "shape": "hv", "width": 1.5, "dash": "dot"}}
    return trace | style | hover("down from km %{customdata}: %{y} km/h")


def _strip(scenario: Scenario, chainage: Chainage) -> Iterator[Record]:
    """The track, with its stops on it and its supply below."""
    supply, line, axes = scenario.supply, scenario.line, {"xaxis": "x2", "yaxis": "y3"}

    def marks(name: str, things: Sequence[tuple[str, str, float]], y: float, **marker: Any) -> Record:
        return axes | {
            "name": name,
            "mode": "markers",
            "x": [chainage.place(branch, km) for _, branch, km in things],
            "y": [y] * len(things),
            "marker": marker,
            "hovertext": [plain(f"{what}, km {km:g}") for what, _, km in things],
            **hover("%{hovertext}"),
        }

    for branch, extent in chainage.extents.items():
        track = {"x": [chainage.place(branch, km) for km in extent], "y": [0, 0], "line": {"color": INK, "width": 3}}
        yield axes | track | {"mode": "lines", "showlegend": False, "hoverinfo": "skip"}
    stops = [(stop.name, stop.branch, stop.km) for stop in line.layout.stops]
    traces = [marks("Stop", stops, 0, color="white", size=8, line={"color": INK, "width": 2})]
    kinds: dict[tuple[str, str, str], list[tuple[str, str, float]]] = {}
    for each in supply.substations:
        kind = ("Reversible substation", "diamond") if supply.inverter_at(each.name) else ("Substation", "triangle-up")
        style = ("Out of service", "x", RED) if each.name in supply.out_of_service else (*kind, BLUE)
        kinds.setdefault(style, []).append((each.name, each.branch, each.km))
    for (name, symbol, colour), things in kinds.items():
        named = {"mode": "markers+text", "text": [label(what) for what, _, _ in things], "cliponaxis": False}
        named |= {"textposition": "bottom center", "textfont": {"size": 11}}
        crowded = len(supply.substations) > 20
        traces.append(marks(name, things, -0.8, symbol=symbol, color=colour, size=13) | ({} if crowded else named))
    for name, closed, colour in (("Closed cabin", True, GREY), ("Open cabin", False, RED)):
        cabins = [(name, *point) for point, state in line.feeding.cabins.items() if state == closed]
        symbol = "line-ns" if closed else "square-open"
        traces.append(
            marks(name, cabins, -0.8, symbol=symbol, size=12, color=colour, line={"color": colour, "width": 2})
        )
    stores = [(f"Store {name}", store.branch, store.km) for name, store in supply.storage.items() if store.units]
    traces.append(marks("Storage", stores, -2.2, symbol="square", color=PURPLE, size=10))
    yield from (trace for trace in traces if trace["x"])
