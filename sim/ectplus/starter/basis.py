"""Where a new scenario's line and trips come from: a day of a feed, or a small example."""

import datetime
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, compress, pairwise
from pathlib import Path

import networkx as nx

from ectplus.errors import InputError
from ectplus.inputs.gtfs.distances import STRAIGHT
from ectplus.inputs.gtfs.feed import open_feed
from ectplus.inputs.gtfs.routes import Mode
from ectplus.inputs.gtfs.service_day import ServiceDay, read_day
from ectplus.inputs.wording import counted, listed
from ectplus.inputs.writing.text import csv_text
from ectplus.railway.timetable import LONGEST_DAY_S, Trip
from ectplus.starter.feed_line import FeedLine, build_network
from ectplus.starter.misplaced import with_sound_places
from ectplus.timetabling.portions import with_couplings
from ectplus.timetabling.rounding import MINUTE_S
from ectplus.units import KMH, clock

_FASTEST_KMH = 400
_EXAMPLE_KM = {"Harbour": 0.0, "Market": 1.1, "Central": 2.0, "University": 3.4, "Hospital": 4.6, "Hillside": 6.2}
_EXAMPLE_BANDS_MIN = {6: 10, 7: 5, 9: 10}
"""Headways, by the hour at which they start."""
_EXAMPLE_LAST_H = 22
_EXAMPLE_DWELL_S = 25


@dataclass(frozen=True)
class Basis:
    """A line and its trips, before anything is assumed about trains and power."""

    name: str
    network: FeedLine
    mode: Mode
    timetable: str
    """The scenario's [timetable] table."""
    files: dict[str, str]
    sources: dict[str, str]
    notes: list[str]
    assumed: list[tuple[str, str]]
    """The file to edit, and what was assumed in it."""
    published: bool = False
    """Whether the trips are a feed's, whose times and tracks must be reconciled."""


def from_feed(path: Path, date: datetime.date, routes: Sequence[str]) -> Basis:
    with open_feed(path) as feed:
        day = read_day(feed, date, routes)
        for fault in day.faults.values():
            raise fault
        day = with_sound_places(feed, day)
        network = build_network(feed, day, bool(routes))
    modes = Counter(journey.route.mode or "rail" for journey in day.journeys)
    taken = listed(sorted({journey.route.name or journey.route.id for journey in day.journeys}))
    network, left_out = _runnable(network, day)
    notes = [*dict.fromkeys([*day.notes, *feed.notes]), *left_out, *_shape_notes(network)]
    on_railways = {journey.name for journey in day.journeys if journey.route.is_railway}
    trips, coupling_notes = with_couplings(network.trips, on_railways)
    network = replace(network, trips=trips)
    notes += coupling_notes
    if len(modes) > 1:
        notes.append(f"The routes mix {' and '.join(modes)}, but all share one train and one supply.")
    timetable = (
        "[timetable]\n"
        "# The published times. Missing seconds and dwells are reconstructed from the seed at each run.\n"
        'trips = "trips.csv"\n'
        '# first = "07:00"              # To try things quickly, run only a part of the day.\n'
        '# last = "09:00"\n'
    )
    sources = {
        "line.stops": f"sourced: the GTFS feed {path.resolve().name}",
        "line.stops.km": _distance_source(network),
        "timetable.trips": f"sourced: the GTFS feed {path.resolve().name}, route {taken}, on {date}",
    }
    files = {"trips.csv": _trips_text(network)}
    assumed = [
        ("stops.csv", f"The tracks follow the order of calls, with {sources['line.stops.km'].partition(': ')[2]}."),
        ("trips.csv", "Each trip has a train of its own, which draws power only on it; [units] changes that."),
    ]
    mode = modes.most_common(1)[0][0]
    return Basis(f"Route {taken} on {date}", network, mode, timetable, files, sources, notes, assumed, True)


def _runnable(network: FeedLine, day: ServiceDay) -> tuple[FeedLine, list[str]]:
    notes = []
    if left := len(day.journeys) - len(network.trips):
        notes.append(f"Left out {counted(left, 'trip')} with all calls at one station.")
    if impossible := {trip.name: None for trip in network.trips if not _possible(trip, network)}:
        cause = f"would average over {_FASTEST_KMH} km/h or end after {clock(LONGEST_DAY_S)}: {listed(impossible)}"
        if len(impossible) == len(network.trips):
            start, end, length_m = max(network.graph.edges(data="length_m"), key=lambda edge: edge[2])
            raise InputError(
                f"{day.source}: every trip {cause}. Check their times, and the coordinates in stops.txt: "
                f"the longest stretch, from {start} to {end}, has {length_m / 1000:,.1f} km."
            )
        notes.append(f"Left out {counted(len(impossible), 'trip')} that {cause}.")
        network = replace(network, trips=[trip for trip in network.trips if trip.name not in impossible])
    return network, notes


def _possible(trip: Trip, network: FeedLine) -> bool:
    length_m = sum(network.length_m(*run) for run in pairwise(trip.stops))
    end_s = trip.arrivals_s[-1] + MINUTE_S / 2
    return length_m <= _FASTEST_KMH * KMH * (end_s - trip.departures_s[0]) and end_s <= LONGEST_DAY_S


def _distance_source(network: FeedLine) -> str:
    counts = Counter(source for *_, source in network.graph.edges(data="source"))
    shares = [f"{source} ({count} of {counts.total()} stretches)" for source, count in counts.most_common()]
    label = "assumed" if STRAIGHT in counts else "sourced"
    return f"{label}: distances from {'; '.join(shares if len(counts) > 1 else counts)}"


def _shape_notes(network: FeedLine) -> list[str]:
    notes = []
    if len(network.lines) > 1:
        shown = "; ".join(network.lines[:5])
        notes.append(f"The routes form {len(network.lines)} unconnected lines, which are run side by side: {shown}.")
    if network.interchanges:
        notes.append(
            f"At {listed(network.interchanges)} lines meet, but no train runs from one to the other. "
            "Each line has a stop of its own there, and neither tracks nor power are joined."
        )
    if loops := nx.cycle_basis(network.graph.edge_subgraph(filter(network.is_two_way, network.graph.edges))):
        notes.append(
            f"The line has {counted(len(loops), 'loop')}, through {listed(min(loop) for loop in loops)}. "
            "If both sides of one are really the same track, correct stops.csv."
        )
    return notes


def _trips_text(network: FeedLine) -> str:
    header = ["trip", "stop", "arrival", "departure", "block", "coupled_to", "note"]
    rows = (
        (
            trip.name,
            stop,
            clock(arrival_s),
            clock(departure_s),
            trip.block,
            trip.coupled_to,
            "interpolated" * ((trip.name, stop) in network.interpolated),
        )
        for trip in network.trips
        for stop, arrival_s, departure_s in zip(trip.stops, trip.arrivals_s, trip.departures_s, strict=True)
    )
    used = [True] * 4 + [any(getattr(trip, key) for trip in network.trips) for key in header[4:6]]
    used.append(bool(network.interpolated))
    return csv_text(list(compress(header, used)), (list(compress(row, used)) for row in rows))


def example(mode: Mode) -> Basis:
    graph: nx.Graph = nx.Graph()
    for one, other in pairwise(_EXAMPLE_KM):
        graph.add_edge(one, other, length_m=1000 * (_EXAMPLE_KM[other] - _EXAMPLE_KM[one]))
    hours = pairwise([*_EXAMPLE_BANDS_MIN, _EXAMPLE_LAST_H])
    starts_s = [
        at_s for start, end in hours for at_s in range(start * 3600, end * 3600, 60 * _EXAMPLE_BANDS_MIN[start])
    ]
    bands = ", ".join(f'{{ start = "{hour:02d}:00", every_min = {each} }}' for hour, each in _EXAMPLE_BANDS_MIN.items())
    trips = []
    text = (
        "[timetable]\n"
        '# A service pattern. To list every trip instead, write trips = "trips.csv" and remove the services.\n'
        f"dwell_s = {_EXAMPLE_DWELL_S}\n"
    )
    for name, stops in (("out", tuple(_EXAMPLE_KM)), ("back", tuple(_EXAMPLE_KM)[::-1])):
        runs_s = [5 * round((graph.edges[pair]["length_m"] / 14 + 30) / 5) for pair in pairwise(stops)]
        calls = "".join(
            f'  {{ stop = "{to}", run_s = {run_s} }},\n' for to, run_s in zip(stops[1:], runs_s, strict=True)
        )
        text += (
            f"\n[timetable.services.{name}]\n"
            "# Each band holds until the next starts. run_s is the time from the stop before.\n"
            f'bands = [{bands}]\nlast = "{_EXAMPLE_LAST_H}:00"\ncalls = [\n  {{ stop = "{stops[0]}" }},\n{calls}]\n'
        )
        for start_s in starts_s:
            leaves_s = tuple(accumulate((run_s + _EXAMPLE_DWELL_S for run_s in runs_s), initial=start_s))
            trips.append(Trip(name, stops, tuple(time_s - _EXAMPLE_DWELL_S for time_s in leaves_s), leaves_s))
    sources = dict.fromkeys(("line.stops", "timetable"), "assumed: an invented example")
    assumed = [("stops.csv", "The stops are invented."), ("scenario.toml", "The timetable is invented.")]
    return Basis("My line", FeedLine(graph, {"main": _EXAMPLE_KM}, trips), mode, text, {}, sources, [], assumed)
