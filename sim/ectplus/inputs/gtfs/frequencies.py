"""Trips from frequencies.txt.

Unless `exact_times` is 1, a row promises a headway and not a time. Feeds start all such rows on the hour, which would
send the routes of a trunk into it together, so rows that clash are given phases at which their trips interleave.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ectplus.inputs.gtfs.calls import MOST_CALLS, TOO_MANY, Journey
from ectplus.inputs.gtfs.feed import Feed
from ectplus.inputs.names import stem
from ectplus.inputs.tables.cells import DAY_S
from ectplus.inputs.wording import counted, listed
from ectplus.units import clock

SHORTEST_HEADWAY_S = 10
_CLASH_S = 90
"""Assumed: trains that would follow each other more closely, and within a third of their headway, were not meant to."""
_PHASES = 60
_PASSES = 4

Hop = tuple[str, str]


@dataclass(eq=False)
class _Band:
    """The trips of one row, or one trip that has its own times."""

    template: Journey
    starts_s: np.ndarray
    headway_s: float = 0.0
    """0 if its times are exact."""
    phase_s: float = 0.0


def expand(feed: Feed, journeys: list[Journey], repairs: Counter[str]) -> list[Journey]:
    """Replace each template by its trips. A band has no trip at its end."""
    _note_strays(feed)
    if not (bands := _read_bands(feed, journeys)):
        return journeys
    templates = {band.template.name for band in bands}
    timed = [journey for journey in journeys if journey.name not in templates]
    _interleave([*(_Band(each, np.array([each.calls[0].departure_s])) for each in timed), *bands])
    made = {
        (band.template.name, start_s): _moved(band, start_s)
        for band in bands
        for start_s in (band.starts_s + band.phase_s).tolist()
    }
    repairs.update(frequencies=len(made), interleaved=sum(len(band.starts_s) for band in bands if band.phase_s))
    return [*timed, *made.values()]


def _note_strays(feed: Feed) -> None:
    """A row whose id is misspelled would silently leave one trip in place of a day's."""
    strays = {trip for (trip,) in feed.table("frequencies.txt", ("trip_id",))}
    if strays := strays and strays - {trip for (trip,) in feed.table("trips.txt", ("trip_id",)).where(strays)}:
        feed.notes.append(
            f"Left out the rows of frequencies.txt for {counted(len(strays), 'trip')} that trips.txt lacks: "
            f"{listed(map(repr, sorted(strays)), 3)}. Ids must be spelled alike in both files."
        )


def _read_bands(feed: Feed, journeys: list[Journey]) -> list[_Band]:
    templates = {journey.name: journey for journey in journeys}
    calls = sum(len(journey.calls) for journey in journeys)
    table = feed.table("frequencies.txt", ("trip_id", "start_time", "end_time", "headway_secs"), ("exact_times",))
    bands = {}
    for trip, start, end, headway, exact in table.where(templates):
        start_s, end_s = table.time_s("start_time", start), table.time_s("end_time", end)
        headway_s = table.number("headway_secs", headway, SHORTEST_HEADWAY_S, 1e6)
        if start_s - end_s > DAY_S / 2:
            end_s += DAY_S
        if end_s < start_s:
            raise table.problem("end_time", f"{end} is before the start, {start}. After midnight, count on from 24:00.")
        count = max(1, math.ceil((end_s - start_s) / headway_s))
        calls += count * len(templates[trip].calls)
        if calls > MOST_CALLS:
            raise table.problem("headway_secs", TOO_MANY)
        free_s = 0.0 if exact.removesuffix(".0") == "1" else headway_s
        bands[trip, start_s, count, headway_s] = _Band(templates[trip], start_s + headway_s * np.arange(count), free_s)
    return list(bands.values())


def _interleave(bands: list[_Band]) -> None:
    """Each band that clashes takes, in turn, the phase that keeps it furthest from the rest."""
    leaving = {band: _leaving_s(band.template) for band in bands}
    users: dict[Hop, list[_Band]] = defaultdict(list)
    for band, hops in leaving.items():
        for hop in hops:
            users[hop].append(band)
    # One hop stands for all that have the same trains.
    watched = set({tuple(sharing): hop for hop, sharing in users.items() if len(sharing) > 1}.values())

    def gaps_s(band: _Band, phases_s: np.ndarray) -> np.ndarray:
        """For each phase, how far each of its trips is from the nearest other train."""
        found = [np.full((len(phases_s), 1), np.inf)]
        for hop in (hop for hop in leaving[band] if hop in watched):
            others = [each.starts_s + each.phase_s + leaving[each][hop] for each in users[hop] if each is not band]
            others_s = np.sort(np.concatenate([[-np.inf, np.inf], *others]))
            own_s = phases_s[:, None] + band.starts_s + leaving[band][hop]
            after = others_s.searchsorted(own_s)
            found.append(np.minimum(others_s[after] - own_s, own_s - others_s[after - 1]))
        return np.hstack(found)

    clashing: dict[_Band, None] = {}
    for band in [band for band in reversed(bands) if band.headway_s] * _PASSES:
        if band in clashing or gaps_s(band, np.array([band.phase_s])).min() < min(_CLASH_S, band.headway_s / 3):
            clashing[band] = None
            phases_s = np.unique(np.floor(np.arange(_PHASES) * min(band.headway_s, 3600) / _PHASES))
            band.phase_s = float(phases_s[((gaps_s(band, phases_s) + 30) ** -2.0).sum(axis=1).argmin()])


def _leaving_s(journey: Journey) -> dict[Hop, float]:
    """By the names of its ends, since some feeds give each route its own ids on a track that they share."""
    start_s = journey.calls[0].departure_s
    return {
        (stem(one.platform.station.name), stem(other.platform.station.name)): one.departure_s - start_s
        for one, other in pairwise(journey.calls)
    }


def _moved(band: _Band, start_s: float) -> Journey:
    template = band.template
    shift_s = start_s - template.calls[0].departure_s
    calls = tuple(
        call._replace(arrival_s=call.arrival_s + shift_s, departure_s=call.departure_s + shift_s)
        for call in template.calls
    )
    # One train cannot work all the trips of a template, so its block says nothing.
    return template._replace(name=f"{template.name}@{clock(start_s)}", block="", calls=calls)
