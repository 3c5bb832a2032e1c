"""Stops whose coordinates the timetable contradicts, as when a longitude has lost its sign."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from ectplus.errors import InputError
from ectplus.inputs.gtfs.calls import FeedCall, Journey
from ectplus.inputs.gtfs.feed import Feed
from ectplus.inputs.gtfs.service_day import ServiceDay
from ectplus.inputs.gtfs.stations import Place, Platform, apart_m
from ectplus.timetabling.rounding import MINUTE_S
from ectplus.units import KMH

_FASTEST_KMH = {"tram": 110, "metro": 140, "rail": 200}
"""Assumed: no such railway averages more from stop to stop, in a straight line."""
_OUT_OF_STEP = 3
"""How many times faster than its trip's slowest run such a run must be, to blame a stop rather than the trip."""


def with_sound_places(feed: Feed, day: ServiceDay) -> ServiceDay:
    """A misplaced stop is put between its neighbours by running time, with a note. One at a line's end is refused."""
    while suspects := _suspects(day.journeys):
        platform = max(suspects, key=lambda each: (len(suspects[each]), _between(day.journeys, each) is not None))
        other, gap_m = min(suspects[platform].items(), key=lambda pair: pair[1])
        fault = (
            f"the stop {platform.name} (stop_id {platform.id!r}) is at {', '.join(map(str, platform.place or ()))}, "
            f"{gap_m / 1000:,.1f} km from {other.name}, which no train could cover in the time that it has"
        )
        place = _between(day.journeys, platform)
        if not place:
            raise InputError(f"{feed.place('stops.txt')}: {fault}. Correct its stop_lat and stop_lon, or the times.")
        note = f"In stops.txt {fault}. It was put between its neighbours by running time; correct its km in stops.csv."
        day = replace(day, journeys=_moved(day.journeys, platform, place), notes=[*day.notes, note])
    return day


def _suspects(journeys: list[Journey]) -> dict[Platform, dict[Platform, float]]:
    """The platforms that no train could reach or leave in time, with the distances to their neighbours."""
    far: dict[Platform, dict[Platform, float]] = defaultdict(dict)
    sound = set()
    for journey in {
        (each.pattern, each.calls[-1].arrival_s - each.calls[0].arrival_s): each for each in journeys
    }.values():
        runs = [
            (one.platform, other.platform, apart_m(start, end), other.arrival_s - one.departure_s + MINUTE_S)
            for one, other in pairwise(journey.calls)
            if (start := one.platform.place) and (end := other.platform.place)
        ]
        slowest_ms = min((gap_m / time_s for *_, gap_m, time_s in runs), default=0.0)
        most_ms = max(_FASTEST_KMH[journey.route.mode or "rail"] * KMH, _OUT_OF_STEP * slowest_ms)
        for one, other, gap_m, time_s in runs:
            if gap_m > most_ms * time_s:
                far[one][other] = far[other][one] = gap_m
            else:
                sound |= {one, other}
    # A run that is timetabled too short is the times' fault if both of its stops have sound runs too.
    return {platform: gaps_m for platform, gaps_m in far.items() if platform not in sound}


def _between(journeys: list[Journey], platform: Platform) -> Place | None:
    """Its place by running time between two other stops, if that is much nearer to them than its own."""
    for journey in journeys:
        for before, call, after in zip(journey.calls, journey.calls[1:], journey.calls[2:], strict=False):
            start, own, end = before.platform.place, call.platform.place, after.platform.place
            if call.platform == platform and start and own and end and start != end:
                first_s, second_s = call.arrival_s - before.departure_s + 1, after.arrival_s - call.departure_s + 1
                share = first_s / (first_s + second_s)
                if apart_m(start, own) + apart_m(own, end) > 2 * apart_m(start, end):
                    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
    return None


def _moved(journeys: list[Journey], platform: Platform, place: Place) -> list[Journey]:
    def moved(call: FeedCall) -> FeedCall:
        own = call.platform
        if own != platform:
            return call
        astray = own.station.place == own.place
        return call._replace(
            platform=own._replace(place=place, station=own.station._replace(place=place) if astray else own.station)
        )

    return [journey._replace(calls=tuple(map(moved, journey.calls))) for journey in journeys]
