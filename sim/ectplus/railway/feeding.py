"""How a supply divides a line into feeder sections."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from ectplus.errors import InputError, suggest
from ectplus.railway.layout import Layout
from ectplus.railway.supply import Supply

Point = tuple[str, float]
"""A branch and a kilometre. A junction is known by its place on the first branch that lists it."""


class Span(NamedTuple):
    """Both tracks between two neighbouring points at which something is connected."""

    branch: str
    from_km: float
    to_km: float
    start: Point
    end: Point
    section: str = ""


@dataclass(frozen=True)
class Feeding:
    """The electrical shape of a line."""

    spans: tuple[Span, ...]
    sections: tuple[str, ...]
    cabins: dict[Point, bool]
    """Whether each cabin is closed."""
    junctions: dict[Point, Point]

    def point(self, branch: str, km: float) -> Point:
        return _point(self.junctions, branch, km)


def plan_feeding(layout: Layout, supply: Supply) -> Feeding:
    """Cut the line at its cabins into feeder sections, and refuse a section that nothing can feed."""
    if problems := list(_misplaced(layout, supply)):
        raise InputError(*problems)
    junctions = _junctions(layout)
    places = [(each.branch, each.km) for each in supply.substations]
    places += [(each.branch, each.km) for each in supply.storage.values() if each.units]
    feeders = {_point(junctions, each.branch, each.km): each.name for each in supply.substations}
    if supply.cabins is None:
        bare = _spans(layout, junctions, places[: len(supply.substations)])
        cabins = dict.fromkeys(_midpoints(bare, feeders), supply.cabins_closed)
    else:
        cabins = {
            _point(junctions, each.branch, each.km): supply.cabins_closed if each.closed is None else each.closed
            for each in supply.cabins
        }
    for branch, km in sorted(cabins.keys() & feeders.keys()):
        raise InputError(f"supply.cabins: the cabin at km {km:g} of {branch} stands on a substation. Move it aside.")
    for name, store in supply.storage.items():
        if store.units and not cabins.get(_point(junctions, store.branch, store.km), True):
            raise InputError(
                f"supply.storage.{name}: the store at km {store.km:g} stands on an open cabin, which joins nothing. "
                "Move it a little, to the side that it should serve."
            )
    spans = _named(_spans(layout, junctions, [*places, *cabins]), cabins, feeders)
    _refuse_unfed(spans, cabins, feeders, supply)
    return Feeding(tuple(spans), tuple(dict.fromkeys(span.section for span in spans)), cabins, junctions)


def _point(junctions: dict[Point, Point], branch: str, km: float) -> Point:
    point = (branch, round(km, 6))
    return junctions.get(point, point)


def _misplaced(layout: Layout, supply: Supply) -> Iterator[str]:
    branches = layout.branches()
    things = [(f"supply.substations: {each.name}", each.branch, each.km) for each in supply.substations]
    things += [("supply.cabins: a cabin", each.branch, each.km) for each in supply.cabins or ()]
    things += [(f"supply.storage.{name}: the store", each.branch, each.km) for name, each in supply.storage.items()]
    for what, branch, km in things:
        if branch not in branches:
            yield f"{what} is on an unknown branch {branch!r}. {suggest(branch, branches)}"
        elif not branches[branch][0].km <= km <= branches[branch][-1].km:
            first, last = branches[branch][0].km, branches[branch][-1].km
            yield f"{what} at km {km:g} is off the line. Place it between km {first:g} and {last:g}."
    names = Counter(each.name for each in supply.substations)
    yield from (f"supply.substations: {name!r} is listed twice. Rename one." for name, n in names.items() if n > 1)
    junctions = _junctions(layout)
    for (branch, km), n in Counter(_point(junctions, each.branch, each.km) for each in supply.substations).items():
        if n > 1:
            place = f"km {km:g}" + (f" of {branch}, a junction" if (branch, km) in junctions else "")
            yield f"supply.substations: {n} stand at {place}. List them as one, with their joint resistance."
    named = [("supply.out_of_service", name) for name in supply.out_of_service]
    named += [(f"supply.inverters.{key}.substation", each.substation) for key, each in supply.inverters.items()]
    yield from (
        f"{key}: no substation is called {name!r}. {suggest(name, names)}" for key, name in named if name not in names
    )


def _junctions(layout: Layout) -> dict[Point, Point]:
    places: dict[str, list[Point]] = {}
    for stop in layout.stops:
        places.setdefault(stop.name, []).append((stop.branch, round(stop.km, 6)))
    return {point: points[0] for points in places.values() if len(points) > 1 for point in points}


def _spans(layout: Layout, junctions: dict[Point, Point], places: list[Point]) -> list[Span]:
    spans = []
    for branch, stops in layout.branches().items():
        kms = [stops[0].km, stops[-1].km, *(km for name, km in [*places, *junctions] if name == branch)]
        if stops[0].name == stops[-1].name:
            kms.append((stops[0].km + stops[-1].km) / 2)  # so that no span of a ring ends where it starts
        for start, end in pairwise(sorted({round(km, 6) for km in kms})):
            spans.append(Span(branch, start, end, _point(junctions, branch, start), _point(junctions, branch, end)))
    return spans


def _midpoints(spans: list[Span], feeders: dict[Point, str]) -> Iterator[Point]:
    """The places that are equally far from their two nearest substations."""
    graph: nx.MultiGraph = nx.MultiGraph()
    graph.add_weighted_edges_from((span.start, span.end, span.to_km - span.from_km) for span in spans)
    far, path = nx.multi_source_dijkstra(graph, list(feeders))
    for span in spans:
        if span.start in far and path[span.start][0] != path[span.end][0]:
            length = span.to_km - span.from_km
            along = (length + far[span.end] - far[span.start]) / 2
            margin = min(0.001, length / 2)  # keeps a cabin off a junction
            yield span.branch, round(span.from_km + min(max(along, margin), length - margin), 6)


def _groups(spans: list[Span], cuts: set[Point]) -> list[list[Span]]:
    """The sets of spans that hang together when the line is cut at `cuts`."""
    joined = nx.utils.UnionFind()
    for span in spans:
        joined.union(span, *({span.start, span.end} - cuts))
    groups: dict[object, list[Span]] = {}
    for span in spans:
        groups.setdefault(joined[span], []).append(span)
    return list(groups.values())


def _fed_by(spans: list[Span], feeders: dict[Point, str]) -> list[str]:
    return list(dict.fromkeys(feeders[point] for span in spans for point in (span.start, span.end) if point in feeders))


def _named(spans: list[Span], cabins: dict[Point, bool], feeders: dict[Point, str]) -> list[Span]:
    names: dict[Span, str] = {}
    for group in _groups(spans, set(cabins)):
        name = " + ".join(_fed_by(group, feeders)) or f"{group[0].branch} from km {group[0].from_km:g}"
        names |= dict.fromkeys(group, name)
    return [span._replace(section=names[span]) for span in spans]


def _refuse_unfed(spans: list[Span], cabins: dict[Point, bool], feeders: dict[Point, str], supply: Supply) -> None:
    isolated = supply.model == "matching"
    cure = "Close a cabin, or add a substation."
    if isolated:
        cure = "Under supply.model = matching each section needs its own; use load-flow."
    live = {point: name for point, name in feeders.items() if name not in supply.out_of_service}
    problems = []
    for island in _groups(spans, {point for point, closed in cabins.items() if isolated or not closed}):
        if not _fed_by(island, live):
            key = "supply.out_of_service" if _fed_by(island, feeders) else "supply.substations"
            sections = ", ".join(dict.fromkeys(span.section for span in island))
            problems.append(f"{key}: no substation in service feeds section {sections}. {cure}")
    if problems:
        raise InputError(*problems)
