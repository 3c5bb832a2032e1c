"""How a supply divides a line into feeder sections."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import networkx as nx

from ectplus.errors import InputError, suggest
from ectplus.railway.layout import Layout
from ectplus.railway.supply import Supply
from ectplus.railway.track_counts import Counted, counted_stretches

Point = tuple[str, float]
"""A branch and a kilometre. A junction is known by its place on the first branch that lists it."""


class Span(NamedTuple):
    """All tracks between two neighbouring points at which something is connected, or the conductors change."""

    branch: str
    from_km: float
    to_km: float
    start: Point
    end: Point
    section: str = ""
    stretch: Counted = Counted("", 0.0, 0.0)
    """Its tracks."""
    ohm_km: float = 0.0
    """Of each track's contact line and rails together."""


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

    @cached_property
    def first_wires(self) -> list[int]:
        """Each track of each span has a wire. They are numbered span by span."""
        return list(accumulate((span.stretch.running for span in self.spans), initial=0))

    @cached_property
    def _by_branch(self) -> dict[str, list[int]]:
        numbers = defaultdict(list)
        for index, span in enumerate(self.spans):
            numbers[span.branch].append(index)
        return numbers

    def spans_between(self, branch: str, low_km: float, high_km: float) -> list[int]:
        """The numbers of the spans that lie at least partly between two places, by rising kilometre."""
        numbers = self._by_branch[branch]
        first = bisect_right(numbers, low_km + 1e-6, key=lambda index: self.spans[index].to_km)
        return numbers[first : bisect_right(numbers, high_km - 1e-6, key=lambda index: self.spans[index].from_km)]


def plan_feeding(layout: Layout, supply: Supply) -> Feeding:
    """Cut the line at its cabins into feeder sections, and refuse a section that nothing can feed."""
    if problems := [*_misplaced(layout, supply), *_resistance_problems(layout, supply)]:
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
    stretches = counted_stretches(layout)
    places += [(each.branch, each.from_km) for rows in stretches.values() for each in rows]
    places += [(each.branch, km) for each in supply.resistances for km in (each.from_km, each.to_km)]
    spans = _named(_spans(layout, junctions, [*places, *cabins]), cabins, feeders)
    spans = list(_with_conductors(spans, stretches, supply))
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


def _resistances(supply: Supply) -> list[tuple[str, float, float, float]]:
    """Each row's branch, lower km, higher km and ohm/km, in that order."""
    return sorted(
        (row.branch, min(row.from_km, row.to_km), max(row.from_km, row.to_km), row.ohm_km) for row in supply.resistances
    )


def _resistance_problems(layout: Layout, supply: Supply) -> Iterator[str]:
    branches = layout.branches()
    rows = _resistances(supply)
    for branch, low_km, high_km, _ in rows:
        row = f"supply.resistances: the row from km {low_km:g} to {high_km:g}"
        if branch not in branches:
            yield f"{row} is on an unknown branch {branch!r}. {suggest(branch, branches)}"
        elif low_km == high_km:
            yield f"{row} has no length. Correct it."
        elif high_km <= (first_km := branches[branch][0].km) or low_km >= branches[branch][-1].km:
            yield f"{row} is off the line, which runs from km {first_km:g} to {branches[branch][-1].km:g}. Correct it."
    for (branch, _, high_km, _), (next_branch, low_km, next_km, _) in pairwise(rows):
        if branch == next_branch and low_km < high_km:
            yield (
                f"supply.resistances: two rows both cover km {low_km:g} to {min(high_km, next_km):g} of {branch}. "
                "Let one end where the other begins."
            )


def _with_conductors(spans: list[Span], stretches: dict[str, list[Counted]], supply: Supply) -> Iterator[Span]:
    rows = _resistances(supply)
    for span in spans:
        km, tracks = (span.from_km + span.to_km) / 2, stretches[span.branch]
        begun = bisect_right(rows, (span.branch, km))
        branch, _, high_km, ohm_km = rows[begun - 1] if begun else (None, km, km, 0.0)
        yield span._replace(
            stretch=tracks[bisect_right(tracks, km, key=lambda each: each.to_km)],
            ohm_km=ohm_km if branch == span.branch and km < high_km else supply.catenary_ohm_km + supply.rail_ohm_km,
        )


def _junctions(layout: Layout) -> dict[Point, Point]:
    places: dict[str, list[Point]] = {}
    for stop in layout.stops:
        places.setdefault(stop.name, []).append((stop.branch, round(stop.km, 6)))
    return {point: points[0] for points in places.values() if len(points) > 1 for point in points}


def _spans(layout: Layout, junctions: dict[Point, Point], places: list[Point]) -> list[Span]:
    spans, cuts = [], defaultdict(list)
    for branch, km in [*places, *junctions]:
        cuts[branch].append(km)
    for branch, stops in layout.branches().items():
        kms = [stops[0].km, stops[-1].km, *(km for km in cuts[branch] if stops[0].km < km < stops[-1].km)]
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
