"""Trips that run coupled for a part of their way: finding them, and cutting them into the trains on the line."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

import networkx as nx

from ectplus.railway.timetable import Trip, formation_of
from ectplus.railway.train import Train

SAME_RUN_S = 120.0
"""Coupled trips share a run if they leave the same stop for the same stop within this time."""

Call = tuple[int, int]
"""The number of a trip and of one of its calls. It also stands for the run that leaves that call."""
Origins = tuple[Call, ...]


class Working(NamedTuple):
    """One train, for as long as its formation stays the same. Most are a whole trip."""

    trip: Trip
    formation: tuple[str, ...]
    """The type of each unit."""
    origins: Origins
    """For each portion, the call at which this working starts. The first portion leads, and gives it its times."""


def with_couplings(trips: Sequence[Trip], may_couple: Collection[str]) -> tuple[list[Trip], list[str]]:
    """The trips with `coupled_to` inferred, for a feed, which lists each portion as a trip; and a note if any is.

    Two of the trips named in `may_couple` are taken as coupled if they have the same times on all the runs that they
    share, those are at least two, and one of the trips starts or ends with one of them.
    """
    runs = [_timed_runs(trip) if trip.name in may_couple else [] for trip in trips]
    sharing: dict[object, list[int]] = defaultdict(list)
    for number, own in enumerate(runs):
        for run in own:
            sharing[run].append(number)
    counts = Counter((numbers[0], other) for numbers in sharing.values() for other in numbers[1:])
    found = list(trips)
    for (lead, portion), count in counts.items():
        ours = runs[lead]
        theirs = runs[portion]
        ends = {ours[0], ours[-1], theirs[0], theirs[-1]}
        common = {run[:2] for run in ours} & {run[:2] for run in theirs}
        is_free = lead != portion and not (found[lead].coupled_to or found[portion].coupled_to)
        if is_free and count == len(common) >= 2 and ends & set(ours) & set(theirs):
            found[portion] = replace(found[portion], coupled_to=found[lead].name)
    names = [trip.name for trip in found if trip.coupled_to]
    if not names:
        return found, []
    shown = ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")
    return found, [f"Taken as coupled to another trip, whose times they share over a part of the way: {shown}."]


def _timed_runs(trip: Trip) -> list[tuple[str, str, float, float]]:
    return list(zip(trip.stops, trip.stops[1:], trip.departures_s, trip.arrivals_s[1:], strict=False))


def towed_runs(trips: Sequence[Trip]) -> dict[Call, Call]:
    """Each run on which a trip is a part of another's train, with the run of the trip that leads it."""
    return {
        (trip, call + run): (origins[0][0], origins[0][1] + run)
        for origins, runs in _coupled_stretches(trips)
        for trip, call in origins[1:]
        for run in range(runs)
    }


def workings_of(trips: Sequence[Trip], trains: Mapping[str, Train]) -> list[Working]:
    """Where trips run together they are one working, named as `A+B`, with the times of the one that the others name."""
    whole = [Working(trip, formation_of(trip, trains), ((i, 0),)) for i, trip in enumerate(trips)]
    cut = [_joined(whole, origins, runs) for origins, runs in _coupled_stretches(trips)]
    if not cut:
        return whole
    coupled = {trip for each in cut for trip, _ in each.origins}
    cut += [each for i, each in enumerate(whole) if i not in coupled]
    cut.sort(key=lambda each: (each.trip.departures_s[0], each.origins))
    seen: Counter[str] = Counter()
    for i, each in enumerate(cut):
        seen[each.trip.name] += 1
        if seen[each.trip.name] > 1:
            cut[i] = each._replace(trip=replace(each.trip, name=f"{each.trip.name} ({seen[each.trip.name]})"))
    return cut


def coupling_problems(trips: Sequence[Trip]) -> Iterator[str]:
    named = {trip.name: trip for trip in trips}
    for trip in trips:
        leader = named.get(trip.coupled_to, trip)
        both = sorted({*trip.units} & {*leader.units})
        if both and leader is not trip:
            yield (
                f"timetable: coupled trips {trip.name} and {leader.name} both have unit {both[0]}. "
                "Give each trip only the units of its own portion."
            )
            return


def _coupled_stretches(trips: Sequence[Trip]) -> Iterator[tuple[Origins, int]]:
    """The stretches of all trips that are coupled somewhere, each with its number of runs."""
    numbers = {trip.name: i for i, trip in enumerate(trips)}
    pairs = [(i, numbers[trip.coupled_to]) for i, trip in enumerate(trips) if trip.coupled_to in numbers]
    for group in nx.connected_components(nx.Graph(pairs)):
        members = sorted(group, key=lambda i: (trips[i].coupled_to in numbers, i))
        yield from _stretches(trips, members).items()


def _stretches(trips: Sequence[Trip], members: list[int]) -> dict[Origins, int]:
    """Each stretch over which the same trips run together, with its number of runs."""
    trains: dict[tuple[str, str], list[tuple[float, dict[int, int]]]] = defaultdict(list)
    aboard: dict[int, list[dict[int, int]]] = defaultdict(list)
    for i in members:
        for call, stops in enumerate(pairwise(trips[i].stops)):
            leaves_s = trips[i].departures_s[call]
            near = (calls for at_s, calls in trains[stops] if abs(at_s - leaves_s) <= SAME_RUN_S and i not in calls)
            calls = next(near, {})
            if not calls:
                trains[stops].append((leaves_s, calls))
            calls[i] = call
            aboard[i].append(calls)
    stretches = {}
    for i in members:
        for _, same in groupby(aboard[i], lambda calls, i=i: [(j, call - calls[i]) for j, call in calls.items()]):  # type: ignore[misc]
            first, *rest = same
            stretches[tuple(first.items())] = 1 + len(rest)
    return stretches


def _joined(whole: list[Working], origins: Origins, runs: int) -> Working:
    portions = [(whole[i].trip, slice(call, call + runs + 1)) for i, call in origins]
    leader, calls = portions[0]
    arrivals_s = leader.arrivals_s[calls]
    departures_s = leader.departures_s[calls]
    counts = [trip.passengers[part] for trip, part in portions]
    trip = Trip(
        "+".join(trip.name for trip, _ in portions),
        leader.stops[calls],
        (departures_s[0], *arrivals_s[1:]),
        (*departures_s[:-1], arrivals_s[-1]),
        leader.train,
        tuple(unit for trip, _ in portions for unit in trip.units),
        passengers=tuple(map(sum, zip(*counts, strict=True))) if all(counts) else (),
        published_arrivals_s=leader.published_arrivals_s[calls],
    )
    return Working(trip, tuple(kind for i, _ in origins for kind in whole[i].formation), origins)
