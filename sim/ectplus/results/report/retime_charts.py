"""The charts of `retime`: the saving step by step, and what moved."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import accumulate, groupby
from typing import NamedTuple

import numpy as np

from ectplus.results.files import Table
from ectplus.results.report.parts import Chart, Record
from ectplus.results.report.plots import BLUE, GREEN, INK, ORANGE, RED, axis, figure, hover, label, named_rows, values
from ectplus.results.wording.numbers import counted, kwh, percent
from ectplus.units import clock

MOST_ROUTES, MOST_TICKS = 24, 12
COLOURS = {"driving": BLUE, "cooperation": GREEN, "sharing": ORANGE, "retimed": RED}


class Route(NamedTuple):
    """Trips with the same stops. The shifts have a row for each stop and a column for each trip."""

    stops: tuple[str, ...]
    starts_s: np.ndarray
    trips: list[str]
    arrivals_s: np.ndarray
    departures_s: np.ndarray


def routes_of(moves: Table) -> dict[str, Route]:
    """By title, those with most calls first."""
    trips, stops = list(moves["trip"]), list(moves["stop"])
    rows: dict[tuple[str, ...], list[list[int]]] = defaultdict(list)
    for _, group in groupby(range(len(trips)), key=trips.__getitem__):
        own = list(group)
        rows[tuple(stops[row] for row in own)].append(own)
    times = [np.asarray(moves[key]) for key in ("published_departure_s", "arrival_shift_s", "departure_shift_s")]
    routes = {}
    for number, route in enumerate(sorted(rows, key=lambda route: -len(route) * len(rows[route]))[:MOST_ROUTES], 1):
        at = np.array(rows[route]).T
        title = f"{number}. {route[0]} to {route[-1]}, {counted(len(route), 'stop')}, {counted(at.shape[1], 'trip')}"
        routes[title] = Route(route, times[0][at[0]], [trips[row] for row in at[0]], times[1][at], times[2][at])
    return routes


def waterfall(summary: Record, names: Mapping[str, str]) -> Chart:
    days_kwh = [summary["steps"][key]["grid_kwh"] for key in ("baseline", *names)]
    parts_kwh, baseline_kwh = (-np.diff(days_kwh)).tolist(), days_kwh[0]
    bases, sizes = [*accumulate(parts_kwh[:-1], initial=0.0), 0.0], [*parts_kwh, sum(parts_kwh)]
    rows: Record = {"y": list(range(len(sizes))), "hoverinfo": "skip"}
    bars = rows | {"type": "bar", "orientation": "h", "base": bases, "x": sizes}
    bars["marker"] = {"color": [*map(COLOURS.get, names), INK]}
    texts = [f"  {kwh(size)}, {percent(size / baseline_kwh if baseline_kwh else 0)}" for size in sizes]
    ends = [max(base, base + size) for base, size in zip(bases, sizes, strict=True)]
    labels = rows | {"mode": "text", "x": ends, "text": texts, "textposition": "middle right", "cliponaxis": False}
    scale = [min(0, *bases, sizes[-1]), 1.02 * max(ends) or 1]
    view = figure(
        [bars, labels],
        70 + 42 * len(sizes),
        xaxis=axis("Grid energy saved (kWh)", range=scale, fixedrange=True),
        yaxis=named_rows([*names.values(), "In all"]),
        showlegend=False,
        bargap=0.35,
        margin={"l": 205, "r": 130, "t": 14},
    )
    caption = "Each step is the difference between two simulated days, and builds on those above it."
    return Chart("steps", "Step by step", caption, {"": view}, name="saving")


def shifts_chart(routes: Mapping[str, Route], rules: Record) -> Chart:
    def view(route: Route) -> Record:
        columns = [
            f"{clock(start_s)[:-3]} {label(trip)}" for start_s, trip in zip(route.starts_s, route.trips, strict=True)
        ]
        ticks = list(range(0, len(columns), -(-len(columns) // MOST_TICKS)))
        cells = {"type": "heatmap", "z": route.departures_s.tolist(), "text": [columns] * len(route.stops)}
        cells |= {"zmin": -rules["earlier_s"], "zmax": rules["later_s"] or 1, "colorscale": [[0, "#F3F6F9"], [1, BLUE]]}
        cells |= {"colorbar": {"title": {"text": "s later"}, "thickness": 12}, **hover("%{text}: %{z} s")}
        times = {"tickvals": ticks, "ticktext": [clock(route.starts_s[at])[:-3] for at in ticks], "showgrid": False}
        xaxis = axis("Trips, by their published start", zeroline=False, **times)
        return figure([cells], 120 + 18 * len(route.stops), xaxis=xaxis, yaxis=named_rows(route.stops))

    caption = "A column is a trip. Its last cell is its arrival at the end."
    return Chart("shifts", "Each departure", caption, {name: view(each) for name, each in routes.items()}, "Route")


def runs_chart(routes: Mapping[str, Route]) -> Chart:
    def view(route: Route) -> Record:
        changes_s = {
            "Run": (route.arrivals_s[1:] - route.departures_s[:-1], BLUE),
            "Dwell after it": ((route.departures_s - route.arrivals_s)[1:], ORANGE),
        }
        bars = [
            {"type": "bar", "orientation": "h", "name": name, "x": values(each_s.mean(axis=1))}
            | {"y": list(range(len(each_s))), "marker": {"color": colour}, **hover(f"{name}: %{{x:+.1f}} s")}
            for name, (each_s, colour) in changes_s.items()
        ]
        yaxis = named_rows(f"to {stop}" for stop in route.stops[1:])
        return figure(bars, 110 + 22 * len(route.stops), xaxis=axis("Mean change (s)"), yaxis=yaxis, bargap=0.25)

    caption = "Time goes to the runs on which a second saves most. These are means over the route's trips."
    views = {name: view(each) for name, each in routes.items()}
    return Chart("runs", "Where the reserve went", caption, views, "Route", name="reserve")
