"""Which stop of the line each platform of a feed is.

Ids and spellings decide first. A looser likeness counts only for a stop that nothing else has claimed, and only where
the trips bear it out, since a wrong match puts a train on track that it never uses.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable

import networkx as nx

from ectplus.inputs.gtfs.stations import Pattern, Platform, apart_m
from ectplus.inputs.names import Likeness, likeness, spellings
from ectplus.railway.line import Line

_ONE_STATION_M = 1500.0
_UNREACHABLE_M = 1e12

Patterns = Collection[Pattern]


def match_stops(patterns: Patterns, line: Line) -> tuple[dict[Pattern, list[str]], dict[str, str]]:
    """The stop of each call, or "" off the line; and the feed's names that were matched loosely."""
    names: dict[str, list[str]] = defaultdict(list)
    for stop in line.layout.stops:
        names[stop.name] += [stop.name, *stop.aliases]
    options = _strictly(dict.fromkeys(platform for pattern in patterns for platform in pattern), names)
    matches = _without_namesakes({each: min(stops) for each, stops in options.items() if len(stops) == 1}, patterns)
    shared = {platform: stops for platform, stops in options.items() if len(stops) > 1}
    loose: dict[Platform, str] = {}
    while more := _loosely(matches, patterns, line, names, shared):
        matches |= more
        loose |= more
    options = shared | {platform: {stop} for platform, stop in matches.items()}
    stops = {pattern: _settled([options.get(each, set()) for each in pattern], line) for pattern in patterns}
    return stops, {platform.station.name: stop for platform, stop in loose.items()}


def _strictly(platforms: Iterable[Platform], names: dict[str, list[str]]) -> dict[Platform, set[str]]:
    """The stops that a platform's id, name or spelling points to, in that order."""
    by_alias: dict[str, set[str]] = defaultdict(set)
    by_spelling: dict[str, set[str]] = defaultdict(set)
    for stop, texts in names.items():
        for alias in set(texts) - {stop}:
            by_alias[alias].add(stop)
        for spelling in set().union(*map(spellings, texts)):
            by_spelling[spelling].add(stop)
    options = {}
    for platform in platforms:
        own = (platform.station.name, platform.name)
        tiers = [by_alias.get(platform.id), by_alias.get(platform.station.id)]
        tiers += [{name} if name in names else by_alias.get(name) for name in own]
        tiers += [by_spelling.get(spelling) for name in own for spelling in sorted(spellings(name))]
        options[platform] = next(filter(None, tiers), set())
    return options


def _settled(options: list[set[str]], line: Line) -> list[str]:
    """Where several stops share an alias, as at an interchange, a train calls at the one nearest its other calls."""

    def gap_m(stop: str, others: set[str]) -> float:
        try:
            return nx.multi_source_dijkstra(line.graph, others, stop, weight="length_m")[0] if others else 0.0
        except nx.NetworkXNoPath:
            return _UNREACHABLE_M

    def nearest(index: int) -> str:
        sides = options[max(0, index - 1) : index] + options[index + 1 : index + 2]
        return min(sorted(options[index]), key=lambda stop: sum(gap_m(stop, side) for side in sides))

    return [nearest(index) if len(stops) > 1 else min(stops, default="") for index, stops in enumerate(options)]


def _without_namesakes(matches: dict[Platform, str], patterns: Patterns) -> dict[Platform, str]:
    """Where places far apart share a name, keep the one whose trips call at most of the line."""
    reach: dict[Platform, set[str]] = defaultdict(set)
    for pattern in patterns:
        stops = {matches[platform] for platform in pattern if platform in matches}
        for platform in filter(matches.__contains__, pattern):
            reach[platform] |= stops
    best = {matches[platform]: platform.place for platform in sorted(matches, key=lambda each: len(reach[each]))}
    return {
        platform: stop
        for platform, stop in matches.items()
        if not (platform.place and (place := best[stop]) and apart_m(platform.place, place) > _ONE_STATION_M)
    }


def _loosely(
    matches: dict[Platform, str],
    patterns: Patterns,
    line: Line,
    names: dict[str, list[str]],
    shared: dict[Platform, set[str]],
) -> dict[Platform, str]:
    claimed = set(matches.values()).union(*shared.values())
    free = [stop for stop in names if stop not in claimed]
    found: dict[Platform, set[tuple[Likeness, str]]] = defaultdict(set)
    for platform, sides in _neighbours(matches, patterns).items():
        for stop in [] if platform in shared else free:
            alike = max(likeness(platform.station.name, name) for name in names[stop])
            beside = set(line.graph[stop])
            if alike >= Likeness.SHORTENED or (alike and any(_fits(pair, beside) for pair in sides)):
                found[platform].add((alike, stop))
    sure = {}
    for platform, options in found.items():
        alike, stop = max(options)
        if sum(other == alike for other, _ in options) == 1:
            sure[platform] = (alike, stop)
    top = {stop: alike for alike, stop in sorted(sure.values())}
    taken = {platform: stop for platform, (alike, stop) in sure.items() if alike == top[stop]}
    return _undisputed(taken)


def _fits(sides: tuple[str | None, str | None], beside: set[str]) -> bool:
    """Whether a call between these two lies between two neighbours of a stop."""
    return sides[0] != sides[1] and set(sides) <= beside


def _neighbours(matches: dict[Platform, str], patterns: Patterns) -> dict[Platform, set[tuple[str | None, str | None]]]:
    """The stops before and after each unmatched platform, on the trips that touch the line."""
    sides = defaultdict(set)
    for pattern in patterns:
        stops = [None, *map(matches.get, pattern), None]
        if any(stops) or not matches:
            for before, platform, after in zip(stops, pattern, stops[2:], strict=False):
                if platform not in matches:
                    sides[platform].add((before, after))
    return sides


def _undisputed(taken: dict[Platform, str]) -> dict[Platform, str]:
    """Drop a stop that differently named stations claim, unless they are platforms of one station."""
    rivals: dict[str, list[Platform]] = defaultdict(list)
    for platform, stop in taken.items():
        rivals[stop].append(platform)
    return {
        platform: stop
        for platform, stop in taken.items()
        if all(likeness(platform.station.name, each.station.name) >= Likeness.SHORTENED for each in rivals[stop])
    }
