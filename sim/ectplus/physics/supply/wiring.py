"""Turning a line and its supply into a circuit."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import combinations, pairwise, permutations, repeat
from typing import NamedTuple, TypeVar

import numpy as np

from ectplus.physics.supply.circuit import CLOSEST_OHM, CONDUCTOR, WIRE, Circuit, Rails
from ectplus.physics.supply.elements import NODE, Taper
from ectplus.physics.supply.rails import RAIL_NODE, RAIL_STEP
from ectplus.physics.supply.storage import STORE, store_of
from ectplus.railway.feeding import Feeding, Point
from ectplus.railway.line import Link
from ectplus.railway.supply import Supply
from ectplus.railway.track_counts import track_number

WIRE_STRETCH = np.dtype([("end_m", "f8"), ("wire", "i8"), ("along", "f8"), ("along_per_m", "f8")])
"""The part of a route that lies under one wire, up to `end_m`. At x the train is `along + x along_per_m` of the way
from the wire's start to its end."""

Node = TypeVar("Node", bound=Hashable)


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
    wires, rail_joints = _track_wires(feeding, supply)
    sections = {end: wire.section for wire in reversed(wires) for end in (wire.start, wire.end)}
    _split_junctions(wires, sections, feeding)
    busbars: list[Hashable] = []
    for substation in supply.substations:
        point = feeding.point(substation.branch, substation.km)
        ohm = supply.values_of(substation).feeder_ohm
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
    circuit, number = _circuit(wires, rail_joints, trains, supply)
    for node, section in sections.items():
        circuit.nodes["section"][number[node]] = section
    for stand, i in stands.items():
        stores["node"][i] = number[stand]
        circuit.nodes["equipped"][number[stand]] = True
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


def _track_wires(feeding: Feeding, supply: Supply) -> tuple[list[_Wire], dict[Hashable, Hashable]]:
    """Tracks are joined at substations, stores, junctions and closed cabins, and where their number changes.
    Elsewhere each wire runs on, or ends, alone. Also return the rails' joint for each end at an open cabin."""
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
    rail_joints: dict[Hashable, Hashable] = {}

    def node(point: Point, index: int, track: int) -> Hashable:
        joint = point if point in joints else (point, track)
        if point not in opened:
            return joint
        rail_joints[point, index, track] = joint
        return point, index, track

    for index, span in enumerate(feeding.spans):
        ohm, section = span.ohm_km * (span.to_km - span.from_km), sections[span.section]
        for track in range(span.stretch.running):
            wires.append(_Wire(node(span.start, index, track), node(span.end, index, track), ohm, section, index))
    return wires, rail_joints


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


def _circuit(
    wires: list[_Wire], rail_joints: dict[Hashable, Hashable], trains: int, supply: Supply
) -> tuple[Circuit, dict[Hashable, int]]:
    later = dict(_eliminated((wire.start, wire.end, wire.ohm) for wire in wires))
    number = {node: trains + i for i, node in enumerate(later)}
    pairs = [(number[node], number[other]) for node, others in later.items() for other in others]
    entry = {frozenset(pair): 2 * trains + i for i, pair in enumerate(pairs)}
    fills = [entry[frozenset((number[a], number[b]))] for each in later.values() for a, b in combinations(each, 2)]
    ends = [(number[wire.start], number[wire.end]) for wire in wires]
    table = np.array(
        [(*pair, w.ohm, entry[frozenset(pair)], w.section, w.span) for pair, w in zip(ends, wires, strict=True)], WIRE
    )
    conductors = np.zeros(2 * trains + len(pairs), CONDUCTOR)
    conductors["row"][: 2 * trains] = np.arange(2 * trains) // 2
    conductors["row"][2 * trains :], conductors["column"][2 * trains :] = np.array(pairs).T
    conductors["section"][table["conductor"]] = table["section"]
    np.add.at(conductors["empty_siemens"], table["conductor"], 1 / table["ohm"])
    nodes = np.zeros(trains + len(number), NODE)
    degrees = np.array([2] * trains + [len(others) for others in later.values()])
    meshes = degrees * (degrees - 1) // 2
    nodes["degree"], nodes["link"], nodes["fill"] = degrees, degrees.cumsum() - degrees, meshes.cumsum() - meshes
    nodes["v"] = supply.no_load_range_v[1]
    nodes["high_v"] = np.inf
    traction_v = supply.traction_none_v, supply.traction_full_v
    taper = Taper(*traction_v, supply.regeneration_full_v, supply.regeneration_none_v, supply.headroom_v / 8)
    rails = _rails(table, {number[end]: joint for end, joint in rail_joints.items()}, len(nodes), supply)
    return Circuit(nodes, conductors, np.array([0] * trains + fills, np.uint32), table, trains, taper, rails), number


def _eliminated(resistors: Iterable[tuple[Node, Node, float]]) -> Iterator[tuple[Node, dict[Node, float]]]:
    """Take a network apart by star-mesh transforms. Yield each node with its conductances to later ones.

    Nodes with the fewest neighbours go first, which on a railway fills in little. Those of one round are no
    neighbours of each other, so that the processor can overlap their work.
    """
    siemens: dict[Node, dict[Node, float]] = defaultdict(lambda: defaultdict(float))
    for start, end, ohm in resistors:
        siemens[start][end] = siemens[end][start] = siemens[start][end] + 1 / ohm
    while siemens:
        fewest, touched = max(min(map(len, siemens.values())), 2), set[Node]()
        for node in list(siemens):
            if len(siemens[node]) <= fewest and node not in touched:
                star = siemens.pop(node)
                touched.update(star)
                for one in star:
                    del siemens[one][node]
                for one, other in permutations(star, 2):
                    siemens[one][other] += star[one] * star[other] / sum(star.values())
                yield node, star


def _rails(wires: np.ndarray, joints: dict[int, Hashable], count: int, supply: Supply) -> Rails:
    """`joints` names the joint in the rails at each of the `count` nodes that is at an open cabin."""
    share = supply.rail_ohm_km / (supply.rail_ohm_km + supply.catenary_ohm_km)
    nodes, steps = np.zeros(count if joints and share else 0, RAIL_NODE), []
    if len(nodes):
        standing_for = {joint: node for node, joint in joints.items()}
        joint = nodes["joint"] = [standing_for[joints[node]] if node in joints else node for node in range(count)]
        resistors = ((joint[start], joint[end], ohm) for start, end, ohm in wires[["start", "end", "ohm"]].tolist())
        for node, star in _eliminated(resistors):
            ohm = nodes["ohm"][node] = 1 / sum(star.values()) if star else 0.0
            steps += [(node, other, siemens * ohm) for other, siemens in star.items()]
    return Rails(share, nodes, np.array(steps, RAIL_STEP))


def _equip(wiring: Wiring, supply: Supply) -> None:
    for substation, busbar in zip(supply.substations, wiring.busbars, strict=True):
        if substation.name in supply.out_of_service:
            continue
        node = wiring.circuit.nodes[busbar]
        values = supply.values_of(substation)
        node["v"] = node["source_v"] = values.no_load_v
        node["source_siemens"] = 1 / values.internal_ohm
        if inverter := supply.inverter_at(substation.name):
            node["equipped"] = True
            node["return_w"] = inverter.units * inverter.power_kw * 1000
            node["return_v"] = supply.return_threshold_v(inverter)
