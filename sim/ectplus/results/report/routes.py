"""The routes that the time-distance diagram can follow. Each is one axis, along which its trains never leap."""

from collections import Counter
from itertools import accumulate, pairwise

from ectplus.engine.diagram import Diagram
from ectplus.railway.line import Line
from ectplus.results.report.parts import Record

Path = tuple[str, ...]
"""The stops that a train calls at or passes."""


def track_numbers(line: Line) -> dict[tuple[str, str], int]:
    """A number from 1 for each two neighbouring stops, which is negative in the direction of falling kilometres."""
    pairs = (pair for stops in line.layout.branches().values() for pair in pairwise(stop.name for stop in stops))
    return {
        ends: sign * number
        for number, pair in enumerate(pairs, 1)
        for sign, ends in ((1, pair), (-1, (pair[1], pair[0])))
    }


def routes_of(diagram: Diagram) -> list[Record]:
    """The busiest first. A path that lies wholly on another is no route of its own, and a plain line is one route."""
    line, numbers = diagram.scenario.line, track_numbers(diagram.scenario.line)
    if len(branches := line.layout.branches()) == 1:
        return [_route(line, tuple(stop.name for stops in branches.values() for stop in stops), numbers, "")]
    trips = Counter(part for path, count in _paths(diagram).items() for part in _without_returns(path) * count)
    tracks = {path: {abs(numbers[ends]) for ends in pairwise(path)} for path in trips}
    runs: dict[Path, int] = {}
    for path in sorted(trips, key=lambda path: (-len(path), -trips[path])):
        route = next((other for other in runs if tracks[path] <= tracks[other]), path)
        runs[route] = runs.get(route, 0) + trips[path] * len(tracks[path])
    routes = []
    for path in sorted(runs, key=lambda path: -runs[path]):
        twins = [other for other in runs if other != path and {other[0], other[-1]} == {path[0], path[-1]}]
        own = [stop for stop in path if not any(stop in other for other in twins)] if twins else []
        rising = sum(numbers[ends] > 0 for ends in pairwise(path)) >= len(path) / 2
        routes.append(_route(line, path if rising else path[::-1], numbers, own[len(own) // 2] if own else ""))
    return routes


def _paths(diagram: Diagram) -> Counter[Path]:
    paths: Counter[Path] = Counter()
    for interstations, count in Counter(tuple(run.interstation for run in runs) for runs in diagram.trips).items():
        paths[interstations[0].route[0], *(stop for each in interstations for stop in each.route[1:])] += count
    return paths


def _without_returns(path: Path) -> list[Path]:
    """The path, cut wherever it comes onto a track for the second time."""
    parts, seen = [[path[0]]], set[frozenset[str]]()
    for start, end in pairwise(path):
        if frozenset((start, end)) in seen:
            parts, seen = [*parts, [start]], set()
        seen.add(frozenset((start, end)))
        parts[-1].append(end)
    return list(map(tuple, parts))


def _route(line: Line, path: Path, numbers: dict[tuple[str, str], int], via: str) -> Record:
    """On one branch places are its kilometres, and otherwise they count from the first stop."""
    links = line.links(path)
    first_km = min(links[0].from_km, links[0].to_km) if len({link.branch for link in links}) == 1 else 0.0
    places = [round(km, 4) for km in accumulate((link.length_m / 1000 for link in links), initial=first_km)]
    return {
        "name": f"{path[0]} – {path[-1]}" + f" via {via}" * bool(via),
        "stops": [{"name": name, "place": place} for name, place in zip(path, places, strict=True)],
        "tracks": [numbers[ends] for ends in pairwise(path)],
    }
