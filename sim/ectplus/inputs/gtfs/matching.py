"""Which stop of the line each platform of a feed is.

Ids and spellings decide first. A looser likeness counts only for a stop that nothing else has claimed, and only where
the trips bear it out, since a wrong match puts a train on track that it never uses.
"""

from collections import defaultdict
from collections.abc import Collection

from ectplus.inputs.gtfs.stations import Platform, apart_m
from ectplus.inputs.names import Likeness, likeness, spellings
from ectplus.railway.line import Line

_ONE_STATION_M = 1500.0

Patterns = Collection[tuple[Platform, ...]]


def match_platforms(patterns: Patterns, line: Line) -> tuple[dict[Platform, str], dict[str, str]]:
    """The stop for each platform that is on the line, and the feed's names that were matched loosely."""
    names: dict[str, list[str]] = defaultdict(list)
    by_text: dict[str, set[str]] = defaultdict(set)
    by_alias: dict[str, set[str]] = defaultdict(set)
    by_spelling: dict[str, set[str]] = defaultdict(set)
    for stop in line.layout.stops:
        names[stop.name] += [stop.name, *stop.aliases]
        by_text[stop.name].add(stop.name)
        for alias in stop.aliases:
            by_alias[alias].add(stop.name)
        for spelling in set().union(*map(spellings, names[stop.name])):
            by_spelling[spelling].add(stop.name)
    matches = {}
    for platform in dict.fromkeys(platform for pattern in patterns for platform in pattern):
        texts = (platform.station.name, platform.name)
        tiers = [by_alias.get(platform.id), by_alias.get(platform.station.id)]
        tiers += [index.get(text) for text in texts for index in (by_text, by_alias)]
        tiers += [by_spelling.get(spelling) for text in texts for spelling in sorted(spellings(text))]
        if found := next((stops for stops in tiers if stops and len(stops) == 1), None):
            matches[platform] = min(found)
    matches = _without_namesakes(matches, patterns)
    loose: dict[Platform, str] = {}
    while more := _loosely(matches, patterns, line, names):
        matches |= more
        loose |= more
    return matches, {platform.station.name: stop for platform, stop in loose.items()}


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
    matches: dict[Platform, str], patterns: Patterns, line: Line, names: dict[str, list[str]]
) -> dict[Platform, str]:
    claimed = set(matches.values())
    free = [stop for stop in names if stop not in claimed]
    found: dict[Platform, set[tuple[Likeness, str]]] = defaultdict(set)
    for platform, sides in _neighbours(matches, patterns).items():
        for stop in free:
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
