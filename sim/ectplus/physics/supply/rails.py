"""Return rails that run on where the contact line is cut.

Where both take the same paths, each track is one loop resistance. Past an open cabin, return current also finds paths
that the contact line lacks. Let y be the voltages that the present currents would cause in loop resistances joined as
the contact lines are, and z those in ones joined as the rails are. The true voltage is then y + share (z - y), where
`share` is the rails' part of the resistance. The second term is a node's `offset_v`. It is linear along each wire.
"""

import numpy as np

from ectplus.physics.compiled import inner
from ectplus.physics.supply.circuit import Circuit

RAIL_NODE = np.dtype([("joint", "u4"), ("ohm", "f8"), ("v", "f8"), ("offset_v", "f8")])
"""One for each node of the circuit. Those that the rails join have the same `joint`, which holds z in `v`, and in
`ohm` the inverse of its pivot. `offset_v` is the latest estimate."""
RAIL_STEP = np.dtype([("row", "u4"), ("column", "u4"), ("share", "f8")])
"""The factors of the rails' matrix, which never changes, in the order of elimination."""


@inner
def apply_offsets(circuit: Circuit, first: int) -> None:
    """Give each node its offset, and as `stray_a` the current that stands in for the offsets in the equations."""
    nodes, rails = circuit.nodes, circuit.rails.nodes
    for n in range(first, len(nodes)):
        node = nodes[n]
        node["stray_a"], node["offset_v"] = 0.0, rails[n]["offset_v"]
        if n < circuit.fixed:
            wire = circuit.wires[node["wire"]]
            start_v, end_v = rails[wire["start"]]["offset_v"], rails[wire["end"]]["offset_v"]
            node["offset_v"] = start_v + node["along"] * (end_v - start_v)
    for conductor in circuit.conductors[2 * first :]:
        one, other = nodes[conductor["row"]], nodes[conductor["column"]]
        amps = conductor["siemens"] * (one["offset_v"] - other["offset_v"])
        one["stray_a"] += amps
        other["stray_a"] -= amps


@inner
def revise_offsets(circuit: Circuit) -> float:
    """Send the contact lines' currents back through the rails. Return the most that this changes any wire's drop."""
    nodes, (share, rails, steps) = circuit.nodes, circuit.rails
    for rail in rails:
        rail["v"] = 0.0
    for wire in circuit.wires:
        amps = (contact_v(nodes[wire["start"]]) - contact_v(nodes[wire["end"]])) / wire["ohm"]
        rails[rails[wire["start"]]["joint"]]["v"] += amps
        rails[rails[wire["end"]]["joint"]]["v"] -= amps
    for step in steps:
        rails[step["column"]]["v"] += step["share"] * rails[step["row"]]["v"]
    for rail in rails:
        rail["v"] *= rail["ohm"]
    for i in range(len(steps) - 1, -1, -1):
        rails[steps[i]["row"]]["v"] += steps[i]["share"] * rails[steps[i]["column"]]["v"]
    for n in range(circuit.fixed, len(nodes)):
        # A constant changes no current. This one keeps the offsets small.
        joined_v = circuit.taper.regeneration_full_v + rails[rails[n]["joint"]]["v"]
        rails[n]["offset_v"] = share * (joined_v - contact_v(nodes[n]))
    most_v = 0.0
    for wire in circuit.wires:
        start, end = wire["start"], wire["end"]
        change_v = rails[start]["offset_v"] - nodes[start]["offset_v"] - rails[end]["offset_v"] + nodes[end]["offset_v"]
        most_v = max(most_v, abs(change_v))
    return most_v


@inner
def contact_v(node: np.void) -> float:
    """y, down which current flows in the contact line."""
    return node["v"] - node["offset_v"]
