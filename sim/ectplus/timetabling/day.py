"""The day's trips: given their trains, repeated at a headway, cut to the day's hours and shifted."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from math import inf
from typing import NamedTuple

from ectplus.errors import InputError, suggest
from ectplus.railway.line import Line
from ectplus.railway.timetable import LONGEST_DAY_S, MAIN_TRAIN, Trip
from ectplus.timetabling.patterns import Stream, at_headway, shifted, spread, streams_like, trips_of
from ectplus.units import clock


class Hours(NamedTuple):
    """Which trips of a timetable make the day. The fields are the keys of `[timetable]` with these names."""

    headway_min: float | None = None
    first: float | None = None
    last: float | None = None
    offset_s: float = 0.0
    """With what `offset_share` adds."""


def day_of(
    trips: list[Trip], line: Line, hours: Hours, fleet: Mapping[str, float], services: Sequence[Stream] = ()
) -> tuple[Trip, ...]:
    """The trips that run, by departure. Problems start with the key at fault.

    At one headway the trips are new ones, made like those of `services` if there are any, and else like `trips`.
    They are given their trains here, by the shares in `fleet`.
    """
    if hours.headway_min:
        streams = services or streams_like(trips, line)
        trips = trips_of([at_headway(stream, hours.headway_min, hours.first, hours.last) for stream in streams])
        trips = with_trains(trips, line, fleet)
    trips = _within_hours(trips, hours)
    if hours.offset_s:
        falling = _falling(trips, line)
        trips = [shifted(trip, hours.offset_s) if falling[trip.stops] else trip for trip in trips]
    _refuse_outside_day(trips, hours.offset_s)
    return tuple(sorted(trips, key=lambda trip: (trip.departures_s[0], trip.name)))


def with_trains(trips: list[Trip], line: Line, fleet: Mapping[str, float]) -> list[Trip]:
    """The trips in the same order, of which those that name no train have one by the shares in `fleet`.

    Shares are spread over one direction and then the other, so that neither gets all of one train.
    """
    shares = train_shares(trips, fleet)
    if list(shares) == [MAIN_TRAIN]:
        return trips
    falling = _falling(trips, line)
    turns = [(falling[trip.stops], trip.departures_s[0]) for trip in trips]
    in_turn = sorted(range(len(trips)), key=turns.__getitem__)
    trains = dict(zip(in_turn, spread(shares, len(trips)), strict=True))
    return [
        replace(trip, train=trains[number]) if trip.train == MAIN_TRAIN else trip for number, trip in enumerate(trips)
    ]


def _falling(trips: Sequence[Trip], line: Line) -> dict[tuple[str, ...], bool]:
    """For each sequence of stops, whether most of the way is towards lower kilometres."""

    @cache
    def gain_km(start: str, end: str) -> float:
        return sum(link.to_km - link.from_km for link in line.links(line.route(start, end)))

    sequences = dict.fromkeys(trip.stops for trip in trips)
    return {stops: sum(gain_km(*run) for run in pairwise(stops)) < -1e-9 for stops in sequences}


def train_shares(trips: Sequence[Trip], fleet: Mapping[str, float]) -> dict[str, float]:
    """The trains that share the trips which name none. The main train has what the fleet's shares leave, if any."""
    problems = []
    for train, trip in {trip.train: trip for trip in reversed(trips)}.items():
        if train != MAIN_TRAIN and train not in fleet:
            cure = suggest(train, fleet) if fleet else ""
            problems.append(f"timetable: trip {trip.name} has the train {train!r}. Add [fleet.{train}]. {cure}".strip())
    if MAIN_TRAIN in fleet:
        problems.append(f"fleet.{MAIN_TRAIN}: that name means the main train. Choose another.")
    shares = {name: share for name, share in fleet.items() if share}
    total = sum(shares.values())
    if total > 1 + 1e-9:
        problems.append(f"fleet: the shares add up to {total:g}. Lower them to 1 or less; the main train has the rest.")
    if problems:
        raise InputError(*problems)
    return {MAIN_TRAIN: 1 - total} | shares if total < 1 - 1e-9 else shares


def _within_hours(trips: list[Trip], hours: Hours) -> list[Trip]:
    first_s = hours.first or -inf
    last_s = inf if hours.last is None else hours.last
    kept = trips if hours.headway_min else [trip for trip in trips if first_s <= trip.departures_s[0] <= last_s]
    if not kept:
        starts_s = [trip.departures_s[0] for trip in trips]
        span = f" The day's trips start from {clock(min(starts_s))} to {clock(max(starts_s))}." if trips else ""
        raise InputError(f"timetable: no trip starts between timetable.first and timetable.last.{span} Widen them.")
    return kept


def _refuse_outside_day(trips: list[Trip], offset_s: float) -> None:
    earliest = min(trips, key=lambda trip: trip.departures_s[0])
    latest = max(trips, key=lambda trip: trip.arrivals_s[-1])
    if earliest.departures_s[0] < 0:
        cure = "Use a positive offset, or set timetable.first." if offset_s < 0 else "Start its first band later."
        raise InputError(f"timetable: trip {earliest.name} would start at {clock(earliest.departures_s[0])}. {cure}")
    if latest.arrivals_s[-1] > LONGEST_DAY_S:
        raise InputError(
            f"timetable: trip {latest.name} ends at {clock(latest.arrivals_s[-1])}, and a day must end by "
            f"{clock(LONGEST_DAY_S)}. Check its times, or set timetable.last."
        )
