"""The DC circuit at one instant, and its solution.

Nodes are numbered in the order in which they are eliminated: first the trains, along each wire, and then the fixed
nodes. Trains fill the end of their part of the arrays, so the circuit of the moment is `nodes[first:]`. The work of
a solve is proportional to the number of nodes.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from ectplus.physics.compiled import inner, kernel
from ectplus.physics.supply.elements import Taper, fixed_draw, train_draw

CONDUCTOR = np.dtype(
    [
        ("row", "u4"),
        ("column", "u4"),
        ("siemens", "f8"),
        ("section", "u4"),
        ("factor", "f8"),
        ("amps", "f8"),
        ("next_out", "i8"),
    ]
)
"""An entry of the nodal matrix, with row < column. One that only elimination fills in has no conductance.
Indices are unsigned, so that no check for a negative one is compiled."""
FILL = np.dtype([("first", "u4"), ("second", "u4"), ("target", "u4")])
"""Eliminating the node that two conductors share joins their far ends, through conductor `target`."""
WIRE = np.dtype([("start", "u4"), ("end", "u4"), ("ohm", "f8"), ("conductor", "u4"), ("section", "u4"), ("span", "i8")])
"""One track's catenary and return, as one loop resistance between two fixed nodes; or a substation's feeder."""

CLOSEST_OHM = 1e-6
"""The resistance between a train and something at the very same place."""
SMALLEST_PIVOT = 1e-7
LOST_PIVOT = 0.05
"""A pivot has gone if it is less than this share of the conductance to later nodes."""
PAST_KINK_V = 1e-6
TOLERANCE = 2e-4
"""A last Newton step of this share of the voltage leaves an error of about its square."""
QUICK_ITERATIONS = 12
BALANCED_A = 1e-5


class Circuit(NamedTuple):
    nodes: np.ndarray
    conductors: np.ndarray
    fills: np.ndarray
    wires: np.ndarray
    fixed: int
    """The first fixed node. Train node n owns conductors 2n and 2n + 1, and fill n."""
    taper: Taper


@kernel
def solve_instant(circuit: Circuit, first: int) -> bool:
    """Connect and solve the train nodes from `first` on, which are sorted by wire and along it."""
    connect(circuit, first)
    return solve(circuit, first)


@inner
def connect(circuit: Circuit, first: int) -> None:
    """Cut each wire at the trains on it."""
    nodes, conductors, wires = circuit.nodes, circuit.conductors, circuit.wires
    for i in range(2 * circuit.fixed, len(conductors)):
        conductors[i]["siemens"] = 0.0
    n = first
    for w in range(len(wires)):
        wire = wires[w]
        if n == circuit.fixed or nodes[n]["wire"] != w:
            conductors[wire["conductor"]]["siemens"] += 1 / wire["ohm"]
            continue
        siemens = 1 / max(nodes[n]["along"] * wire["ohm"], CLOSEST_OHM)
        while n < circuit.fixed and nodes[n]["wire"] == w:
            last = n + 1 == circuit.fixed or nodes[n + 1]["wire"] != w
            back, ahead, fill = conductors[2 * n], conductors[2 * n + 1], circuit.fills[n]
            back["row"] = ahead["row"] = n
            back["section"] = ahead["section"] = nodes[n]["section"] = wire["section"]
            back["column"], back["siemens"] = wire["start"], siemens
            ahead["column"] = wire["end"] if last else n + 1
            gap = (1.0 if last else nodes[n + 1]["along"]) - nodes[n]["along"]
            ahead["siemens"] = 1 / max(gap * wire["ohm"], CLOSEST_OHM)
            fill["first"], fill["second"], fill["target"] = 2 * n, 2 * n + 1, wire["conductor"] if last else 2 * n + 2
            siemens = 0.0
            n += 1


@inner
def solve(circuit: Circuit, first: int) -> bool:
    """Find the node voltages, starting from those they have. Return whether that converged.

    Newton's method comes first, with each node stopped at the next kink of its own characteristic. If that cycles,
    or ends in a sag, where a second, collapsed solution may exist, the solve starts again from the highest voltage
    and moves all nodes together from kink to kink. Coming from above, it meets the highest solution first.
    """
    nodes, taper = circuit.nodes, circuit.taper
    if _iterate(circuit, first, np.bool_(False)):
        lowest = inf
        for n in range(first, circuit.fixed):
            lowest = min(lowest, nodes[n]["v"])
        if lowest >= taper.traction_full_v:
            return True
    for n in range(first, len(nodes)):
        nodes[n]["v"] = taper.regeneration_none_v - PAST_KINK_V
    return _iterate(circuit, first, np.bool_(True)) or _balanced(circuit, first)


@inner
def _balanced(circuit: Circuit, first: int) -> bool:
    """Whether no current is left over. Behind blocked diodes a load of microwatts makes the voltage drift for ever."""
    _linearise(circuit, first)
    balanced = True
    for n in range(first, len(circuit.nodes)):
        balanced &= abs(circuit.nodes[n]["change"]) < BALANCED_A
    return balanced


@inner
def _iterate(circuit: Circuit, first: int, together: np.bool_) -> bool:
    nodes, taper = circuit.nodes, circuit.taper
    for _ in range(200 + 20 * (len(nodes) - first) if together else QUICK_ITERATIONS):
        _linearise(circuit, first)
        _eliminate(circuit, first)
        _substitute(circuit, first)
        share, largest, past_kink = 1.0, 0.0, False
        for n in range(first, len(nodes)):
            node = nodes[n]
            room = node["high_v"] - node["v"] if node["change"] > 0 else node["v"] - node["low_v"]
            size = abs(node["change"])
            largest = max(largest, size) if size < inf else inf
            past_kink |= size > room + 2 * PAST_KINK_V
            if together:
                share = min(share, (room + PAST_KINK_V) / size) if size > room + 2 * PAST_KINK_V else share
            else:
                v = min(max(node["v"] + node["change"], node["low_v"] - PAST_KINK_V), node["high_v"] + PAST_KINK_V)
                node["v"] = min(max(v, 0.5 * taper.traction_none_v), taper.regeneration_none_v - PAST_KINK_V)
        for n in range(first, len(nodes) if together else first):
            nodes[n]["v"] += share * nodes[n]["change"]
        if not past_kink and largest < TOLERANCE * taper.traction_full_v:
            return True
    return False


@inner
def _linearise(circuit: Circuit, first: int) -> None:
    """Set each node's `pivot` to its diagonal of the Jacobian, and `change` to the current left over at it."""
    nodes, conductors = circuit.nodes, circuit.conductors
    for n in range(first, len(nodes)):
        node = nodes[n]
        node["low_v"], node["high_v"] = 0.0, inf
        if n < circuit.fixed:
            amps, siemens = train_draw(node, circuit.taper)
        else:
            amps, siemens = fixed_draw(node, circuit.taper)
        node["change"], node["pivot"] = -amps, siemens
    for i in range(2 * first, len(conductors)):
        conductor = conductors[i]
        one, other, siemens = nodes[conductor["row"]], nodes[conductor["column"]], conductor["siemens"]
        amps = siemens * (one["v"] - other["v"])
        one["change"] -= amps
        other["change"] += amps
        one["pivot"] += siemens
        other["pivot"] += siemens
        conductor["factor"] = siemens


@inner
def _eliminate(circuit: Circuit, first: int) -> None:
    """Sparse LDL, with the forward substitution of `change`. Afterwards `factor` holds -L.

    Behind blocked diodes, trains of constant power make the matrix indefinite. A node whose pivot has gone is then
    taken to draw a constant current, so that it passes on to later nodes no more than it gets. At the last node a
    tiny pivot sends all voltages far in the direction of the imbalance, and the next kink stops them.
    """
    nodes, conductors, fills = circuit.nodes, circuit.conductors, circuit.fills
    i, f = 2 * first, first
    for n in range(first, len(nodes)):
        onward, k = 0.0, i
        while k < len(conductors) and conductors[k]["row"] == n:
            onward += conductors[k]["factor"]
            k += 1
        pivot = nodes[n]["pivot"] if nodes[n]["pivot"] > LOST_PIVOT * onward else onward
        inverse, amps = 1 / max(pivot, SMALLEST_PIVOT), nodes[n]["change"]
        nodes[n]["change"] = amps * inverse
        while f < len(fills) and conductors[fills[f]["first"]]["row"] == n:
            joined = conductors[fills[f]["first"]]["factor"] * conductors[fills[f]["second"]]["factor"] * inverse
            conductors[fills[f]["target"]]["factor"] += joined
            f += 1
        while i < len(conductors) and conductors[i]["row"] == n:
            conductor = conductors[i]
            later, siemens = nodes[conductor["column"]], conductor["factor"]
            factor = conductor["factor"] = siemens * inverse
            later["pivot"] -= siemens * factor
            later["change"] += amps * factor
            i += 1


@inner
def _substitute(circuit: Circuit, first: int) -> None:
    """Back substitution, which leaves Newton's step of each voltage in `change`."""
    nodes, conductors = circuit.nodes, circuit.conductors
    for i in range(len(conductors) - 1, 2 * first - 1, -1):
        conductor = conductors[np.uint64(i)]
        nodes[conductor["row"]]["change"] += conductor["factor"] * nodes[conductor["column"]]["change"]
