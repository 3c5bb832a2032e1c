"""Trips from a service pattern, and from any timetable at one fixed headway."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import floor
from typing import TypeVar

import networkx as nx

from ectplus.errors import InputError
from ectplus.railway.line import Line
from ectplus.railway.services import Service
from ectplus.railway.timetable import MAIN_TRAIN, Trip
from ectplus.units import clock

MAX_TRIPS = 50_000
MAX_RUNS = 1_000_000
COMMON_SHARE = 0.1
"""A sequence of stops is repeated at a fixed headway if this share of its direction's trips have it."""

T = TypeVar("T", bound=Hashable)


@dataclass(frozen=True)
class Stream:
    """Trips that follow each other: at each slot, the next of `shapes`, whose times count from the slot."""

    name: str
    shapes: Sequence[Trip]
    slots_s: Sequence[float]


def shifted(trip: Trip, by_s: float) -> Trip:
    """The same trip at another time of the day, as if it had been published so."""

    def later(times_s: tuple[float, ...]) -> tuple[float, ...]:
        return tuple([time_s + by_s for time_s in times_s])

    return replace(
        trip,
        arrivals_s=later(trip.arrivals_s),
        departures_s=later(trip.departures_s),
        published_arrivals_s=later(trip.published_arrivals_s),
    )


def spread(shares: Mapping[T, float], count: int) -> list[T]:
    """`count` choices in the proportions of `shares`: each goes to whichever is then furthest behind."""
    total, taken = sum(shares.values()), Counter[T]()
    choices = []
    for turn in range(1, count + 1):
        choices.append(max(shares, key=lambda key: round(shares[key] / total * turn - taken[key], 9)))
        taken[choices[-1]] += 1
    return choices


def refuse_too_many(trips: int, runs: int) -> None:
    if trips > MAX_TRIPS or runs > MAX_RUNS:
        raise InputError(
            f"timetable: it makes {trips:,} trips with {runs:,} runs, and the limits are {MAX_TRIPS:,} and "
            f"{MAX_RUNS:,}. Lengthen the headway, or take a part of the day with timetable.first and timetable.last."
        )


def trips_of(streams: Sequence[Stream]) -> list[Trip]:
    """Each trip is named after its stream and its slot, so that a change elsewhere in the day leaves its name alone."""
    plan = [
        (stream.name, stream.shapes[turn % len(stream.shapes)], slot_s)
        for stream in streams
        for turn, slot_s in enumerate(stream.slots_s)
    ]
    refuse_too_many(len(plan), sum(len(shape.stops) - 1 for _, shape, _ in plan))
    return [
        replace(shifted(shape, slot_s), name=f"{name}-{clock(slot_s).removesuffix(':00').replace(':', '')}")
        for name, shape, slot_s in plan
    ]


def at_headway(stream: Stream, headway_min: float, first: float | None, last: float | None) -> Stream:
    """`first` and `last` are departures of the trips that come from furthest back; the others keep to their slots."""
    lead_s = -min(shape.departures_s[0] for shape in stream.shapes)
    first_s = max(stream.slots_s[0], lead_s) if first is None else first + lead_s
    last_s = stream.slots_s[-1] if last is None else last + lead_s
    return replace(stream, slots_s=_every(headway_min, first_s, last_s))


def _every(headway_min: float, first_s: float, last_s: float) -> list[float]:
    count = floor((last_s - first_s) / (headway_min * 60) + 1e-9) + 1
    return [round(first_s + turn * headway_min * 60, 3) for turn in range(count)]


def service_stream(name: str, service: Service, dwell_s: float) -> Stream:
    """A service whose stops have been checked against the line."""
    if problems := [f"timetable.services.{name}.{problem}" for problem in _problems(service)]:
        raise InputError(*problems)
    stops = [call.stop for call in service.calls]
    arrivals_s, departures_s = [0.0], [0.0]
    for call in service.calls[1:]:
        arrivals_s.append(departures_s[-1] + (call.run_s or 0.0))
        departures_s.append(arrivals_s[-1] + (dwell_s if call.dwell_s is None else call.dwell_s))
    whole = Trip(name, tuple(stops), tuple(arrivals_s), tuple(departures_s), service.train or MAIN_TRAIN)
    whole = shifted(whole, -departures_s[stops.index(service.timed_at or stops[0])])
    slots_s = []
    for band, until_s in zip(
        service.bands, [*(band.start - 1 for band in service.bands[1:]), service.last], strict=True
    ):
        slots_s += _every(band.every_min, band.start, until_s) if band.every_min else []
    starts, ends = service.starts or stops[:1], service.ends or stops[-1:]
    turns = [
        (starts[turn % len(starts)], ends[turn % len(ends)]) for turn in range(min(len(starts) * len(ends), 10**4))
    ]
    parts = {turn: _part(whole, *turn) for turn in dict.fromkeys(turns)}
    return Stream(name, [parts[turn] for turn in turns], slots_s)


def _part(trip: Trip, start: str, end: str) -> Trip:
    low, high = trip.stops.index(start), len(trip.stops) - 1 - trip.stops[::-1].index(end)
    if high <= low:
        raise InputError(
            f"timetable.services.{trip.name}.ends: a trip that starts at {start} cannot end at {end}. "
            "Each end must come after its start."
        )
    arrivals_s = (trip.departures_s[low], *trip.arrivals_s[low + 1 : high + 1])
    departures_s = (*trip.departures_s[low:high], trip.arrivals_s[high])
    return Trip(trip.name, trip.stops[low : high + 1], arrivals_s, departures_s, trip.train)


def _problems(service: Service) -> Iterator[str]:
    if service.calls[0].run_s:
        yield f"calls: the first, {service.calls[0].stop}, has a run_s. Give each run at the stop where it ends."
    for before, call in pairwise(service.calls):
        if call.run_s is None:
            yield f"calls: {call.stop} has no run_s. Give the time of the run from {before.stop}."
        if call.stop == before.stop:
            yield f"calls: {call.stop} is listed twice in a row. Remove one."
    stops = {call.stop for call in service.calls}
    for key, named in (("timed_at", [service.timed_at]), ("starts", service.starts), ("ends", service.ends)):
        for stop in dict.fromkeys(named):
            if stop and stop not in stops:
                yield f"{key}: the service does not call at {stop}. Choose one of its stops."
    for earlier, band in pairwise(service.bands):
        if band.start < earlier.start + 1:
            yield (
                f"bands: {clock(band.start)} follows {clock(earlier.start)}. "
                "List them in order, and write times past midnight as 25:30."
            )
    if service.last < service.bands[-1].start:
        yield f"last: {clock(service.last)} is before the last band starts. Write times past midnight as 25:30."
    if not any(band.every_min for band in service.bands):
        yield "bands: none has an every_min, so there are no trips. Give a headway."


def streams_like(trips: Sequence[Trip], line: Line) -> list[Stream]:
    """One stream for each set of trips that share tracks, made of its commonest kinds of trip, in their proportions."""
    joined = nx.utils.UnionFind()
    for stops in dict.fromkeys(trip.stops for trip in trips):
        joined.union(stops, *(track for run in pairwise(stops) for track in pairwise(line.route(*run))))
    groups: dict[object, list[Trip]] = {}
    for trip in trips:
        groups.setdefault(joined[trip.stops], []).append(trip)
    streams: dict[str, Stream] = {}
    for group in groups.values():
        name = f"to {Counter(trip.stops[-1] for trip in group).most_common(1)[0][0]}"
        name += f" ({len(streams) + 1})" * (name in streams)
        streams[name] = _stream_like(name, group)
    return list(streams.values())


def _stream_like(name: str, trips: list[Trip]) -> Stream:
    timed_at = Counter(stop for trip in trips for stop in trip.stops[:-1]).most_common(1)[0][0]
    kinds: dict[tuple[str, ...], list[Trip]] = {}
    slots_s = []
    for trip in trips:
        if timed_at in trip.stops[:-1]:
            slots_s.append(trip.departures_s[trip.stops.index(timed_at)])
            shape = Trip(name, trip.stops, trip.arrivals_s, trip.departures_s, trip.train)
            kinds.setdefault(trip.stops, []).append(shifted(shape, -slots_s[-1]))
    fewest = min(COMMON_SHARE * len(slots_s), max(map(len, kinds.values())))
    shares = {Counter(alike).most_common(1)[0][0]: len(alike) for alike in kinds.values() if len(alike) >= fewest}
    return Stream(name, spread(shares, sum(shares.values())), sorted(slots_s))
