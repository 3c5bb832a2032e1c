"""The DC circuit at one instant, and its linear equations.

Nodes are numbered in the order in which they are eliminated: first the trains, along each wire, and then the fixed
nodes. Trains fill the end of their part of the arrays, so the circuit of the moment is `nodes[first:]`. The work of
a solve is proportional to the number of nodes.
"""

from typing import NamedTuple

import numpy as np

from ectplus.physics.compiled import inner
from ectplus.physics.supply.elements import Taper

CONDUCTOR = np.dtype(
    [
        ("factor", "f8"),
        ("siemens", "f8"),
        ("row", "u4"),
        ("column", "u4"),
        ("section", "u4"),
        ("next_out", "i4"),
        ("amps", "f8"),
        ("empty_siemens", "f8"),
    ]
)
"""An entry of the nodal matrix, with row < column. One that only elimination fills in has no conductance, and
`empty_siemens` is that without trains. Indices are unsigned, so that no check for a negative one is compiled."""
WIRE = np.dtype([("start", "u4"), ("end", "u4"), ("ohm", "f8"), ("conductor", "u4"), ("section", "u4"), ("span", "i8")])
"""One track's catenary and return, as one loop resistance between two fixed nodes; or a substation's feeder."""

CLOSEST_OHM = 1e-6
"""The resistance between a train and something at the very same place."""
LEAK_SIEMENS = 1e-7
LOST_PIVOT = 0.05
"""A pivot has gone if it is less than this share of the conductance to later nodes."""


class Rails(NamedTuple):
    """The return rails as a network of their own. It is empty unless they run on through an open cabin."""

    share: float
    """Of a track's loop resistance."""
    nodes: np.ndarray
    steps: np.ndarray


class Circuit(NamedTuple):
    nodes: np.ndarray
    conductors: np.ndarray
    fills: np.ndarray
    """For each pair of a node's conductors, the one that joins their far ends once the node is eliminated."""
    wires: np.ndarray
    fixed: int
    """The first fixed node. Train node n owns conductors 2n and 2n + 1, and fill n."""
    taper: Taper
    rails: Rails


@inner
def connect(circuit: Circuit, first: int) -> None:
    """Cut each wire at the trains on it, which are sorted by wire and along it."""
    nodes, conductors = circuit.nodes, circuit.conductors
    for conductor in conductors[2 * circuit.fixed :]:
        conductor["factor"] = conductor["siemens"] = conductor["empty_siemens"]
    for n in range(first, circuit.fixed):
        node, back, ahead = nodes[n], conductors[2 * n], conductors[2 * n + 1]
        wire, siemens = circuit.wires[node["wire"]], 0.0
        if n == first or nodes[n - 1]["wire"] != node["wire"]:
            whole, siemens = conductors[wire["conductor"]], 1 / max(node["along"] * wire["ohm"], CLOSEST_OHM)
            whole["factor"] = whole["siemens"] = max(whole["siemens"] - 1 / wire["ohm"], 0.0)
        last = n + 1 == circuit.fixed or nodes[n + 1]["wire"] != node["wire"]
        gap = (1.0 if last else nodes[n + 1]["along"]) - node["along"]
        back["section"] = ahead["section"] = node["section"] = wire["section"]
        back["column"], ahead["column"] = wire["start"], wire["end"] if last else n + 1
        back["factor"] = back["siemens"] = siemens
        ahead["factor"] = ahead["siemens"] = 1 / max(gap * wire["ohm"], CLOSEST_OHM)
        circuit.fills[n] = wire["conductor"] if last else 2 * n + 2


@inner
def solve_linear(circuit: Circuit, first: int) -> None:
    """Set each node's `aim_v`, given the conductance `shunt` and the current `source` that stand for what is at it.

    Nearly every node has two conductors to later ones. Saying so lets the compiler unroll their loops.
    """
    nodes = circuit.nodes
    for node in nodes[first:]:
        if node["degree"] == 2:
            _eliminate(circuit, node, np.uint32(2))
        else:
            _eliminate(circuit, node, node["degree"])
    for n in range(len(nodes) - 1, first - 1, -1):
        node = nodes[np.uint64(n)]
        if node["degree"] == 2:
            _substitute(circuit, node, np.uint32(2))
        else:
            _substitute(circuit, node, node["degree"])


@inner
def _eliminate(circuit: Circuit, node: np.void, degree: np.uint32) -> None:
    """The star-mesh transform: share the node's shunt and source among its later neighbours, and join those.

    Behind blocked diodes, trains of constant power make a shunt negative, and the matrix indefinite. Dividing by a
    pivot near zero would then magnify every later one. So such a node is taken to draw a constant current. At the
    last node that sends all voltages far in the direction of the imbalance, until a kink stops them.
    """
    conductors, link, fill = circuit.conductors, np.int64(node["link"]), np.int64(node["fill"])
    shunt, source, onward = node["shunt"], node["source"], 0.0
    for i in range(degree):
        onward += conductors[link + i]["factor"]
    if shunt + (1 - LOST_PIVOT) * onward < LEAK_SIEMENS:
        node["slope"] += LEAK_SIEMENS - shunt
        shunt, source = LEAK_SIEMENS, source + (LEAK_SIEMENS - shunt) * node["v"]
    inverse = 1 / (shunt + onward)
    node["aim_v"] = source * inverse
    for i in range(degree):
        conductor = conductors[link + i]
        later, share = circuit.nodes[conductor["column"]], conductor["factor"] * inverse
        later["shunt"] += share * shunt
        later["source"] += share * source
        conductor["factor"] = share
        for k in range(i + 1, np.int64(degree)):
            conductors[circuit.fills[fill]]["factor"] += share * conductors[link + k]["factor"]
            fill += 1


@inner
def _substitute(circuit: Circuit, node: np.void, degree: np.uint32) -> None:
    """Add its shares of the later nodes' voltages, and leave its conductors ready for the next elimination."""
    volts, link = node["aim_v"], np.int64(node["link"])
    for i in range(degree):
        conductor = circuit.conductors[link + i]
        volts += conductor["factor"] * circuit.nodes[conductor["column"]]["aim_v"]
        conductor["factor"] = conductor["siemens"]
    node["aim_v"] = volts
