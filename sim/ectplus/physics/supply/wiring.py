"""Turning a line and its supply into a circuit."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations, pairwise, repeat
from typing import NamedTuple

import networkx as nx
import numpy as np

from ectplus.physics.supply.circuit import CLOSEST_OHM, CONDUCTOR, FILL, WIRE, Circuit
from ectplus.physics.supply.elements import NODE, Taper
from ectplus.physics.supply.storage import STORE, store_of
from ectplus.railway.feeding import Feeding, Point
from ectplus.railway.line import Link
from ectplus.railway.supply import Supply
from ectplus.railway.track_counts import track_number

WIRE_STRETCH = np.dtype([("end_m", "f8"), ("wire", "i8"), ("along", "f8"), ("along_per_m", "f8")])
"""The part of a route that lies under one wire, up to `end_m`. At x the train is `along + x along_per_m` of the way
from the wire's start to its end."""


class Wiring(NamedTuple):
    """The wires of the tracks come first, as `Feeding.first_wires` numbers them. Feeders and straps follow."""

    circuit: Circuit
    busbars: np.ndarray
    """The node of each substation."""
    stores: np.ndarray


class _Wire(NamedTuple):
    start: Hashable
    end: Hashable
    ohm: float
    section: int
    span: int


def wire_up(feeding: Feeding, supply: Supply, trains: int) -> Wiring:
    """The circuit, with room for `trains` trains at once."""
    wires = _track_wires(feeding, supply)
    sections = {end: wire.section for wire in reversed(wires) for end in (wire.start, wire.end)}
    _split_junctions(wires, sections, feeding)
    busbars: list[Hashable] = []
    for substation in supply.substations:
        point = feeding.point(substation.branch, substation.km)
        ohm = supply.feeder_ohm if substation.feeder_ohm is None else substation.feeder_ohm
        busbars.append((point, "busbar") if ohm else point)
        if ohm:
            wires.append(_Wire(busbars[-1], point, ohm, sections[point], -1))
            sections[busbars[-1]] = sections[point]
    stores = np.zeros(len(supply.storage), STORE)
    stands: dict[Hashable, int] = {}
    for i, storage in enumerate(supply.storage.values()):
        stores[i] = store_of(storage, supply)
        if storage.units:
            point = feeding.point(storage.branch, storage.km)
            # A node has room for one store, so a second at the same place is strapped to it.
            stand: Hashable = (point, "store", i) if point in stands else point
            if stand != point:
                wires.append(_Wire(stand, point, CLOSEST_OHM, sections[point], -1))
            stands[stand], sections[stand] = i, sections[point]
    circuit, number = _circuit(wires, trains, supply)
    for node, section in sections.items():
        circuit.nodes["section"][number[node]] = section
    for stand, i in stands.items():
        stores["node"][i] = number[stand]
    wiring = Wiring(circuit, np.array([number[busbar] for busbar in busbars]), stores)
    _equip(wiring, supply)
    return wiring


def wire_stretches_of(feeding: Feeding, links: Sequence[Link], lanes: Iterable[int] = repeat(0)) -> np.ndarray:
    """The wires over consecutive links, in one lane on each."""
    wire_stretches, start_m = [], 0.0
    for link, lane in zip(links, lanes, strict=False):
        low, high = sorted((link.from_km, link.to_km))
        for index in feeding.spans_between(link.branch, low, high)[:: 1 if link.rising else -1]:
            span = feeding.spans[index]
            length_km = span.to_km - span.from_km
            per_m = (1 if link.rising else -1) / (1000 * length_km)
            leaves_km = min(span.to_km, high) if link.rising else max(span.from_km, low)
            along = (link.from_km - span.from_km) / length_km - start_m * per_m
            wire = feeding.first_wires[index] + track_number(span.stretch, link.rising, lane)
            wire_stretches.append((start_m + abs(leaves_km - link.from_km) * 1000, wire, along, per_m))
        start_m += link.length_m
    return np.array(wire_stretches, WIRE_STRETCH)


def _track_wires(feeding: Feeding, supply: Supply) -> list[_Wire]:
    """Tracks are joined at substations, stores, junctions and closed cabins, and where their number changes.
    Elsewhere each wire runs on, or ends, alone."""
    joints: set[Point] = {feeding.point(each.branch, each.km) for each in supply.substations}
    joints |= {feeding.point(each.branch, each.km) for each in supply.storage.values() if each.units}
    joints |= {point for point, closed in feeding.cabins.items() if closed} | set(feeding.junctions.values())
    joints |= {
        one.end
        for one, other in pairwise(feeding.spans)
        if one.end == other.start and one.stretch.running != other.stretch.running
    }
    opened = {point for point, closed in feeding.cabins.items() if not closed}
    sections, wires = {name: i for i, name in enumerate(feeding.sections)}, []
    for index, span in enumerate(feeding.spans):
        for track in range(span.stretch.running):
            start, end = (
                (point, index, track) if point in opened else point if point in joints else (point, track)
                for point in (span.start, span.end)
            )
            wires.append(_Wire(start, end, span.ohm_km * (span.to_km - span.from_km), sections[span.section], index))
    return wires


def _split_junctions(wires: list[_Wire], sections: dict[Hashable, int], feeding: Feeding) -> None:
    """Give each further section at a junction's cabin a node of its own, so that no node borders on more than two."""
    hubs = set(feeding.junctions.values())
    straps: dict[Hashable, _Wire] = {}

    def terminal(end: Hashable, section: int) -> Hashable:
        if end not in hubs or sections[end] == section:
            return end
        side = (end, "section", section)
        sections[side], straps[side] = section, _Wire(side, end, CLOSEST_OHM, sections[end], -1)
        return side

    wires[:] = [w._replace(start=terminal(w.start, w.section), end=terminal(w.end, w.section)) for w in wires]
    wires += straps.values()


def _circuit(wires: list[_Wire], trains: int, supply: Supply) -> tuple[Circuit, dict[Hashable, int]]:
    """Number the fixed nodes by least degree, which on a railway fills in next to nothing.

    Among equals, one that waits for the fewest earlier nodes comes first, so that the processor can overlap them.
    """
    graph: nx.Graph = nx.Graph((wire.start, wire.end) for wire in wires)
    later: dict[Hashable, list[Hashable]] = {}
    depth = dict.fromkeys(graph, 0)
    while graph:
        node = min(graph, key=lambda each: (len(graph[each]), depth[each]))
        later[node] = list(graph[node])
        depth |= {other: max(depth[other], depth[node] + 1) for other in later[node]}
        graph.add_edges_from(combinations(later[node], 2))
        graph.remove_node(node)
    number = {node: trains + i for i, node in enumerate(later)}
    pairs = [(node, other) for node, others in later.items() for other in others]
    entry = {frozenset(pair): 2 * trains + i for i, pair in enumerate(pairs)}
    conductors = np.zeros(2 * trains + len(pairs), CONDUCTOR)
    conductors["row"][2 * trains :], conductors["column"][2 * trains :] = np.array(
        [[number[n] for n in p] for p in pairs]
    ).T
    fills = [(0, 0, 0)] * trains + [
        (entry[frozenset((node, one))], entry[frozenset((node, other))], entry[frozenset((one, other))])
        for node, others in later.items()
        for one, other in combinations(others, 2)
    ]
    table = np.array(
        [(number[w.start], number[w.end], w.ohm, entry[frozenset((w.start, w.end))], w.section, w.span) for w in wires],
        WIRE,
    )
    conductors["section"][table["conductor"]] = table["section"]
    nodes = np.zeros(trains + len(number), NODE)
    nodes["v"] = supply.no_load_v
    taper = Taper(
        supply.traction_none_v,
        supply.traction_full_v,
        supply.regeneration_full_v,
        supply.regeneration_none_v,
        supply.headroom_v / 8,
    )
    return Circuit(nodes, conductors, np.array(fills, FILL), table, trains, taper), number


def _equip(wiring: Wiring, supply: Supply) -> None:
    for substation, busbar in zip(supply.substations, wiring.busbars, strict=True):
        if substation.name in supply.out_of_service:
            continue
        node = wiring.circuit.nodes[busbar]
        node["source_v"] = substation.no_load_v or supply.no_load_v
        node["source_siemens"] = 1 / (substation.internal_ohm or supply.internal_ohm)
        if inverter := supply.inverter_at(substation.name):
            node["return_w"] = inverter.units * inverter.power_kw * 1000
            node["return_v"] = supply.return_threshold_v(inverter)
