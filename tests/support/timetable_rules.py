"""Retiming's rules, checked on two lists of trips by comparing every pair. It shares no code with the search."""

from collections import defaultdict
from itertools import combinations, pairwise, permutations

HAIR_S = 1e-6


def broken_rules(published, retimed, rules, fastest_s, single=()):
    """The names of the rules that `retimed` breaks, each with an example.

    `fastest_s` gives a run's shortest time from its trip's name and its first call, and `single` lists the pairs of
    neighbouring stops that are joined by single track.
    """
    new = {trip.name: trip for trip in retimed}
    if sorted(new) != sorted(trip.name for trip in published) or any(new[t.name].stops != t.stops for t in published):
        return {"trips": "names or stops differ"}
    pairs = [(trip, new[trip.name]) for trip in published]
    found = [fault for pair in pairs for fault in _of_one_trip(*pair, rules, fastest_s)]
    found += [
        *_headways(pairs, rules, single),
        *_turns(pairs, rules),
        *_connections(pairs, rules),
        *_alike(pairs, rules),
    ]
    return dict(found)


def _shrunk(old_s, new_s, least_s):
    return new_s < min(old_s, least_s) - HAIR_S


def _of_one_trip(old, new, rules, fastest_s):
    for call, stop in enumerate(old.stops):
        shifts_s = new.arrivals_s[call] - old.arrivals_s[call], new.departures_s[call] - old.departures_s[call]
        if min(shifts_s) < -rules.earlier_s - HAIR_S or new.arrivals_s[call] < 0:
            yield "early", (old.name, stop)
        if max(shifts_s) > rules.later_s + HAIR_S:
            yield "late", (old.name, stop)
        if shifts_s[1] < shifts_s[0] - HAIR_S:
            yield "dwell", (old.name, stop)
        if stop in rules.pinned and any(shifts_s):
            yield "pinned", (old.name, stop)
        if call:
            runs_s = [trip.arrivals_s[call] - trip.departures_s[call - 1] for trip in (old, new)]
            if _shrunk(*runs_s, fastest_s(old.name, call - 1) * (1 + rules.margin_pct / 100)):
                yield "margin", (old.name, stop)
    if new.arrivals_s[-1] > old.arrivals_s[-1] + HAIR_S:
        yield "end", old.name


def _headways(pairs, rules, single):
    """Each run puts two times at each of its ends: the arrival there and the departure."""
    places = defaultdict(list)
    for old, new in pairs:
        for call, run in enumerate(pairwise(old.stops)):
            for at in (call, call + 1):
                times = [(old.arrivals_s[at], new.arrivals_s[at]), (old.departures_s[at], new.departures_s[at])]
                places["headway", run, old.stops[at]] += [(*each, old) for each in times]
                if run in single or run[::-1] in single:
                    places["single track", frozenset(run), old.stops[at]].append((*times[at == call], old))
    for (rule, _, stop), times in places.items():
        times.sort(key=lambda each: each[:2])
        for (old_s, new_s, one), (next_old_s, next_new_s, other) in combinations(times, 2):
            is_one_train = one is other or one.coupled_to == other.name or other.coupled_to == one.name
            if not is_one_train and _shrunk(next_old_s - old_s, next_new_s - new_s, rules.headway_s):
                yield rule, (one.name, other.name, stop)


def _turns(pairs, rules):
    for (old, new), (next_old, next_new) in permutations(pairs, 2):
        if old.stops[-1] == next_old.stops[0] or (old.block and old.block == next_old.block):
            gaps_s = next_old.departures_s[0] - old.arrivals_s[-1], next_new.departures_s[0] - new.arrivals_s[-1]
            if gaps_s[0] >= 0 and _shrunk(*gaps_s, rules.turning_s):
                yield "turning", (old.name, next_old.name)


def _connections(pairs, rules):
    for wanted in rules.connections:
        for (old, new), (next_old, next_new) in permutations(pairs, 2):
            named = wanted.from_trip in (None, old.name) and wanted.to_trip in (None, next_old.name)
            if named and wanted.stop in old.stops[1:] and wanted.stop in next_old.stops[:-1]:
                off, on = old.stops.index(wanted.stop, 1), next_old.stops.index(wanted.stop)
                wait_s = next_old.departures_s[on] - old.arrivals_s[off]
                counts = wait_s >= 0 and (wait_s <= wanted.within_s or (wanted.from_trip and wanted.to_trip))
                if counts and next_new.departures_s[on] - new.arrivals_s[off] < wait_s - HAIR_S:
                    yield "connection", (old.name, next_old.name)


def _alike(pairs, rules):
    seen = {}
    for old, new in pairs if rules.alike else ():
        times = zip(old.arrivals_s + old.departures_s, new.arrivals_s + new.departures_s, strict=True)
        shifts_s = [round(after - before) for before, after in times]
        if seen.setdefault(old.stops, shifts_s) != shifts_s:
            yield "alike", old.name
