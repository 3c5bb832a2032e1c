"""The day's trips: read from their source, then cut, shifted and given their trains."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from math import inf

from ectplus.errors import InputError, suggest
from ectplus.inputs.scenario.schema import LONGEST_DAY_S, Service, Timetable
from ectplus.inputs.timetable.stops import stop_finder
from ectplus.railway.line import Line
from ectplus.railway.timetable import MAIN_TRAIN, Trip
from ectplus.timetabling.patterns import (
    Stream,
    at_headway,
    refuse_too_many,
    service_stream,
    shifted,
    spread,
    streams_like,
    trips_of,
)
from ectplus.units import clock


def pattern_trips(timetable: Timetable, line: Line) -> list[Trip]:
    """The trips of a service pattern, at its own headways."""
    return trips_of(_streams(timetable, line))


def day_of(timetable: Timetable, trips: list[Trip], line: Line, fleet: Mapping[str, float]) -> tuple[Trip, ...]:
    """The trips that run, by departure. `fleet` has each train's share. Problems start with the key at fault."""
    if timetable.headway_min:
        streams = _streams(timetable, line) if timetable.services else streams_like(trips, line)
        trips = trips_of([at_headway(stream, timetable, timetable.headway_min) for stream in streams])
    falling = _falling(trips, line)
    trips = _with_trains(sorted(trips, key=lambda trip: (falling[trip.stops], trip.departures_s[0])), fleet)
    trips = _within_hours(trips, timetable)
    if offset_s := timetable.offset_s + timetable.offset_share * 60 * (timetable.headway_min or 0):
        trips = [shifted(trip, offset_s) if falling[trip.stops] else trip for trip in trips]
    _refuse_outside_day(trips, offset_s)
    return tuple(sorted(trips, key=lambda trip: (trip.departures_s[0], trip.name)))


def _streams(timetable: Timetable, line: Line) -> list[Stream]:
    streams, problems, slots = [], list[str](), 0
    for name, service in timetable.services.items():
        try:
            streams.append(service_stream(name, _on_line(name, service, stop_finder(line)), timetable.dwell_s))
        except InputError as error:
            problems += error.problems
        else:
            refuse_too_many(slots := slots + len(streams[-1].slots_s), slots)
    if problems:
        raise InputError(*problems)
    return streams


def _on_line(name: str, service: Service, stop_called: Callable[[str], str]) -> Service:
    """The service, with its stops spelled as the line spells them."""
    problems = []

    def known(key: str, stop: str) -> str:
        try:
            return stop_called(stop)
        except InputError as error:
            problems.append(f"timetable.services.{name}.{key}: {error}")
            return stop

    changes = {
        "calls": tuple(call.model_copy(update={"stop": known("calls", call.stop)}) for call in service.calls),
        "timed_at": service.timed_at and known("timed_at", service.timed_at),
        "starts": tuple(known("starts", stop) for stop in service.starts),
        "ends": tuple(known("ends", stop) for stop in service.ends),
    }
    if problems:
        raise InputError(*problems)
    return service.model_copy(update=changes)


def _falling(trips: Sequence[Trip], line: Line) -> dict[tuple[str, ...], bool]:
    """For each sequence of stops, whether most of the way is towards lower kilometres."""

    @cache
    def gain_km(start: str, end: str) -> float:
        return sum(link.to_km - link.from_km for link in line.links(line.route(start, end)))

    sequences = dict.fromkeys(trip.stops for trip in trips)
    return {stops: sum(gain_km(*run) for run in pairwise(stops)) < -1e-9 for stops in sequences}


def _with_trains(trips: list[Trip], fleet: Mapping[str, float]) -> list[Trip]:
    """Shares are spread over one direction and then the other, so that neither gets all of one train."""
    problems = []
    for train, trip in {trip.train: trip for trip in reversed(trips)}.items():
        if train != MAIN_TRAIN and train not in fleet:
            cure = suggest(train, fleet) if fleet else ""
            problems.append(f"timetable: trip {trip.name} has the train {train!r}. Add [fleet.{train}]. {cure}".strip())
    if MAIN_TRAIN in fleet:
        problems.append(f"fleet.{MAIN_TRAIN}: that name means the main train. Choose another.")
    shares = {name: share for name, share in fleet.items() if share}
    if (total := sum(shares.values())) > 1 + 1e-9:
        problems.append(f"fleet: the shares add up to {total:g}. Lower them to 1 or less; the main train has the rest.")
    if problems:
        raise InputError(*problems)
    if not shares:
        return trips
    trains = iter(spread({MAIN_TRAIN: max(0.0, 1 - total)} | shares, len(trips)))
    return [replace(trip, train=next(trains)) if trip.train == MAIN_TRAIN else trip for trip in trips]


def _within_hours(trips: list[Trip], timetable: Timetable) -> list[Trip]:
    first_s, last_s = timetable.first or -inf, inf if timetable.last is None else timetable.last
    kept = trips if timetable.headway_min else [trip for trip in trips if first_s <= trip.departures_s[0] <= last_s]
    if not kept:
        starts_s = [trip.departures_s[0] for trip in trips]
        hours = f" The day's trips start from {clock(min(starts_s))} to {clock(max(starts_s))}." if trips else ""
        raise InputError(f"timetable: no trip starts between timetable.first and timetable.last.{hours} Widen them.")
    return kept


def _refuse_outside_day(trips: list[Trip], offset_s: float) -> None:
    earliest, latest = (
        min(trips, key=lambda trip: trip.departures_s[0]),
        max(trips, key=lambda trip: trip.arrivals_s[-1]),
    )
    if earliest.departures_s[0] < 0:
        cure = "Use a positive offset, or set timetable.first." if offset_s < 0 else "Start its first band later."
        raise InputError(f"timetable: trip {earliest.name} would start at {clock(earliest.departures_s[0])}. {cure}")
    if latest.arrivals_s[-1] > LONGEST_DAY_S:
        raise InputError(
            f"timetable: trip {latest.name} ends at {clock(latest.arrivals_s[-1])}, and a day must end by "
            f"{clock(LONGEST_DAY_S)}. Check its times, or set timetable.last."
        )
