"""The time-distance diagram as one plotly figure.

The report's script redraws this diagram for whatever is in view. A figure has no script, so it holds all the trains
of one route for the whole day, with as few points as keep their curves true. Both draw what movement.py gives.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil, floor, inf, nan
from typing import NamedTuple

import numpy as np

from ectplus.engine.diagram import Diagram
from ectplus.engine.simulation import Day
from ectplus.results.report.movement import Movement, busiest_time_s, trips_nearest
from ectplus.results.report.outline import STANDING
from ectplus.results.report.parts import Chart, Record, Trains
from ectplus.results.report.plots import axis, figure, hover, label, plain
from ectplus.results.report.routes import routes_of, track_numbers
from ectplus.results.report.style import PHASES, clock_ticks
from ectplus.results.wording.numbers import number
from ectplus.units import HOUR_S, clock

MOST_RUNS = 8000
"""A figure with so many has 2 to 5 MB. Of a route with more, it holds the trips nearest to the busiest time."""
PLACE_WITHIN_SHARE = 1 / 1500
"""A line strays from the outline of its run by no more than this share of the route, which is under half a pixel."""
SPANS_S = {"15 minutes": 900, "1 hour": 3600, "3 hours": 10_800, "All": inf}
"""The buttons that set how much of the day is in view. The figure opens with the first."""
HEIGHT_PX = 640
MOST_STOP_NAMES = 48


class Piece(NamedTuple):
    """A part of a run that is all in one phase. Times count from departure, and distances from the last stop."""

    phase: int
    times_s: np.ndarray
    distances_m: np.ndarray


class Overlap(NamedTuple):
    """Where a run is on the route: between two distances along the run, which are two places on the route's axis."""

    from_m: float
    to_m: float
    from_km: float
    to_km: float


def time_distance_views(trains: Trains) -> dict[str, tuple[str, Record]]:
    """The strategy and route of each view. A view is named by its strategy, and on a network also by its route."""
    routes = routes_of(trains.days[trains.strategy].diagram)
    views: dict[str, tuple[str, Record]] = {}
    for strategy in dict.fromkeys([trains.strategy, *trains.days]):
        for count, route in enumerate(routes, 1):
            name = f"{strategy}, {route['name']}" if len(routes) > 1 else strategy
            if name in views:
                name += f" (route {count})"
            views[name] = (strategy, route)
    return views


def time_distance_chart(day: Day, strategy: str, route: Record) -> Chart:
    """The trains on one route, with a line for each phase of driving. It opens at the route's busiest time."""
    on_route = _trips_on(day.diagram, route)
    busiest_s = busiest_time_s(day.diagram, on_route)
    trips = sorted(trips_nearest(day.diagram, on_route, busiest_s, MOST_RUNS))
    movement = Movement({strategy: day}, strategy, trips, busiest_s).content(trips)
    traces = _traces(movement, route)
    first_s = 60 * floor(min(np.nanmin(trace["x"]) for trace in traces) / 60)
    last_s = 60 * ceil(max(np.nanmax(trace["x"]) for trace in traces) / 60)
    spans = {name: _time_axis(first_s, last_s, busiest_s, span_s) for name, span_s in SPANS_S.items()}
    view = figure(
        traces,
        HEIGHT_PX,
        clock=True,
        showlegend=True,
        xaxis=axis("Time of day", zeroline=False, **next(iter(spans.values()))),
        yaxis=_stops_axis(route["stops"]),
        updatemenus=[_span_buttons(spans, traces)],
        dragmode="pan",
    )
    caption = f"Under the {strategy} strategy. Drag to move through the day."
    if len(trips) < len(on_route):
        caption += (
            f" To keep it small, this figure holds the {len(trips):,} of the route's {len(on_route):,} trips that are "
            "nearest to its busiest time."
        )
    return Chart("diagram", f"Time and distance: {route['name']}", caption, {"": view})


def _trips_on(diagram: Diagram, route: Record) -> list[int]:
    """The numbers of the trips that use any of the route's tracks."""
    numbers = track_numbers(diagram.scenario.line)
    tracks = {abs(track) for track in route["tracks"]}
    touching = {
        interstation
        for interstation in diagram.interstations
        if any(abs(numbers[ends]) in tracks for ends in pairwise(interstation.route))
    }
    return [trip for trip, runs in enumerate(diagram.trips) if any(run.interstation in touching for run in runs)]


def _traces(movement: Record, route: Record) -> list[Record]:
    """A trace for each phase that occurs, with a gap after each of its lines.

    Plotly stores arrays in binary, and single precision halves their size. It still gives a hundredth of a second.
    """
    points: list[list[tuple[float, float, str]]] = [[] for _ in PHASES]
    for trip, phase, times_s, places_km in _lines(movement, route):
        for time_s, place_km in zip(times_s, places_km, strict=True):
            points[phase].append((time_s, place_km, f"{trip}, {clock(time_s)}"))
        points[phase].append((nan, nan, ""))
    traces = []
    for style, own in zip(PHASES, points, strict=True):
        if not own:
            continue
        x, y, texts = zip(*own, strict=True)
        traces.append(
            {
                "name": style["name"],
                "mode": "lines",
                "x": np.array(x, np.float32),
                "y": np.array(y, np.float32),
                "text": texts,
                "line": {"color": style["color"], "width": style["width"]},
                **hover(f"%{{text}}<br>{style['name']} at km %{{y:.2f}}"),
            }
        )
    return traces


def _lines(movement: Record, route: Record) -> Iterator[tuple[str, int, list[float], list[float]]]:
    """Every line of the diagram: its trip, its phase, and the times and places of its points."""
    (day,) = movement["days"]
    departures_s = np.cumsum(day["departure_steps_tenths_s"]) / 10
    overlaps = [_overlaps(way, route) for way in movement["ways"]]
    first_segments = np.cumsum([0, *movement["segment_counts"]])
    within_m = PLACE_WITHIN_SHARE * 1000 * (route["stops"][-1]["place"] - route["stops"][0]["place"])
    run = 0
    for trip in movement["trips"]:
        name = plain(trip["name"])
        for call, way in enumerate(trip["ways"], 1):
            driving = day["drivings"][run]
            segments = slice(first_segments[driving], first_segments[driving + 1])
            pieces = _pieces(movement["segments"], segments, movement["ways"][way]["length_m"], within_m)
            if call < len(trip["ways"]):
                pieces.append(_dwell(pieces[-1], departures_s[run + 1] - departures_s[run]))
            for overlap in overlaps[way]:
                for piece in pieces:
                    times_s, places_km = _on_route(piece, overlap)
                    if len(times_s):
                        yield name, piece.phase, (departures_s[run] + times_s).tolist(), places_km.tolist()
            run += 1


def _pieces(columns: Record, segments: slice, length_m: float, within_m: float) -> list[Piece]:
    """A run's outline, with a piece for each change of phase.

    Speed changes steadily within a segment of the outline, so the distance follows from the speeds. These are rounded,
    and so the distances are scaled to end at the stop.
    """
    ends_s = np.cumsum([0, *columns["tenths_s"][segments]]) / 10
    times_s = np.union1d(ends_s, np.arange(ends_s[-1]))
    speeds = np.interp(times_s, ends_s, [0, *columns["end_tenths_kmh"][segments]])
    covered = np.append(0, np.cumsum(np.diff(times_s) * (speeds[:-1] + speeds[1:])))
    distances_m = covered * length_m / (covered[-1] or 1)
    phases = np.array(columns["phase"][segments])
    changes = np.flatnonzero(np.diff(phases, prepend=-1))
    borders = np.append(np.searchsorted(times_s, ends_s[changes]), len(times_s) - 1)
    kept = _points_to_keep(times_s, distances_m, borders, within_m)
    pieces = []
    for phase, (first, last) in zip(phases[changes], pairwise(borders), strict=True):
        own = first + np.flatnonzero(kept[first : last + 1])
        pieces.append(Piece(phase, times_s[own], distances_m[own]))
    return pieces


def _points_to_keep(times_s: np.ndarray, distances_m: np.ndarray, borders: np.ndarray, within_m: float) -> np.ndarray:
    """Start with the borders, and add the point furthest from the straight lines until all are near enough."""
    kept = np.zeros(len(times_s), bool)
    kept[borders] = True
    while True:
        errors_m = np.abs(np.interp(times_s, times_s[kept], distances_m[kept]) - distances_m)
        worst = errors_m.argmax()
        if errors_m[worst] <= within_m:
            return kept
        kept[worst] = True


def _dwell(last: Piece, leaves_s: float) -> Piece:
    """The stand from the end of a run's last piece until the train leaves again."""
    return Piece(STANDING, np.array([last.times_s[-1], leaves_s]), np.full(2, last.distances_m[-1]))


def _overlaps(way: Record, route: Record) -> list[Overlap]:
    """The parts of a run's track that lie on the route. A track's number is negative against its kilometres."""
    places_km = {}
    for track, (near, far) in zip(route["tracks"], pairwise(route["stops"]), strict=True):
        places_km[track] = (near["place"], far["place"])
        places_km[-track] = (far["place"], near["place"])
    overlaps: list[Overlap] = []
    to_m = 0.0
    for track, length_m in way["links"]:
        from_m = to_m
        to_m += length_m
        if track not in places_km:
            continue
        from_km, to_km = places_km[track]
        if overlaps and overlaps[-1].to_m == from_m and overlaps[-1].to_km == from_km:
            overlaps[-1] = overlaps[-1]._replace(to_m=to_m, to_km=to_km)
        else:
            overlaps.append(Overlap(from_m, to_m, from_km, to_km))
    return overlaps


def _on_route(piece: Piece, overlap: Overlap) -> tuple[np.ndarray, np.ndarray]:
    """The times and places of a piece, cut off where the train joins or leaves the route. It may have none there."""
    # Lengths are rounded, so a run may seem to end a little beyond its last track.
    low_m = overlap.from_m - 1
    high_m = overlap.to_m + 1
    times_s = piece.times_s
    distances_m = piece.distances_m
    if distances_m[-1] < low_m or distances_m[0] > high_m:
        return np.empty(0), np.empty(0)
    if distances_m[0] < low_m or distances_m[-1] > high_m:
        ends_s = np.interp([overlap.from_m, overlap.to_m], distances_m, times_s)
        times_s = np.unique(np.clip(times_s, *ends_s))
        distances_m = np.interp(times_s, piece.times_s, distances_m)
    return times_s, np.interp(distances_m, [overlap.from_m, overlap.to_m], [overlap.from_km, overlap.to_km])


def _time_axis(first_s: float, last_s: float, middle_s: float, span_s: float) -> Record:
    """An axis that shows `span_s` around a time, and is labelled for the whole service so that it can be dragged.

    Autoscale comes back to that range, because over the whole day its labels would run into each other.
    """
    span_s = min(span_s, last_s - first_s)
    from_s = min(max(middle_s - span_s / 2, first_s), last_s - span_s)
    return clock_ticks(first_s, last_s, span_s) | {
        "range": [from_s, from_s + span_s],
        "autorangeoptions": {"minallowed": from_s, "maxallowed": from_s + span_s},
    }


def _span_buttons(spans: dict[str, Record], traces: list[Record]) -> Record:
    """Each button sets the time axis. Over more than an hour the trains crowd together, so their lines are thinner."""
    buttons = []
    for name, time_axis in spans.items():
        thinning = 0.4 if SPANS_S[name] > HOUR_S else 1
        lines = {"line.width": [thinning * trace["line"]["width"] for trace in traces]}
        layout = {f"xaxis.{key}": value for key, value in time_axis.items()}
        buttons.append({"label": name, "method": "update", "args": [lines, layout]})
    above_the_right = {"x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom", "pad": {"b": 4}}
    return {"type": "buttons", "direction": "right", "buttons": buttons, "font": {"size": 11}} | above_the_right


def _stops_axis(stops: list[Record]) -> Record:
    """Every stop has its grid line, and a name where there is room."""
    places_km = [stop["place"] for stop in stops]
    length_km = places_km[-1] - places_km[0]
    texts = []
    named_km = -inf
    for stop in stops:
        if stop["place"] - named_km < length_km / MOST_STOP_NAMES:
            texts.append("")
            continue
        named_km = stop["place"]
        texts.append(f"{label(stop['name'], 34)}  {number(named_km, 1)}")
    return axis(
        "Stop and its place (km)",
        range=[places_km[0] - 0.015 * length_km, places_km[-1] + 0.015 * length_km],
        tickvals=places_km,
        ticktext=texts,
        tickfont={"size": 11},
        zeroline=False,
    )
