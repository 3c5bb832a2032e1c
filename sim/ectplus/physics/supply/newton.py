"""Finding the voltages at which the circuit balances."""

from math import inf

import numpy as np

from ectplus.physics.compiled import inner, lean_kernel
from ectplus.physics.supply.circuit import Circuit, connect, solve_linear
from ectplus.physics.supply.elements import fixed_draw, train_draw
from ectplus.physics.supply.rails import apply_offsets, revise_offsets

PAST_KINK_V = 1e-6
BALANCED_SHARE = 1e-6
BALANCED_A = 1e-5
"""A node is balanced if no more is left over at it than this, and that share of its current."""
QUICK_ITERATIONS = 20
RAIL_ROUNDS = 2000
QUICK, TOGETHER, AFRESH = range(3)


@lean_kernel
def solve_instant(circuit: Circuit, first: int) -> bool:
    """Connect and solve the train nodes from `first` on, which are sorted by wire and along it."""
    connect(circuit, first)
    return solve(circuit, first)


@inner
def solve(circuit: Circuit, first: int) -> bool:
    """Find the node voltages, starting from those they have. Return whether that converged.

    Newton's method comes first, with each node stopped at the next kink of its own characteristic. If that cycles,
    all nodes move together from kink to kink (Katzenelson, 1965). Below half the highest voltage a second, collapsed
    solution may exist. Then they start afresh from the highest voltage, and so meet the highest solution first.
    Where the rails run on through an open cabin, they and the contact lines are solved in turn until they agree.
    """
    nodes, highest_v = circuit.nodes, circuit.taper.regeneration_none_v
    attempt, apart = np.int64(QUICK), len(circuit.rails.nodes) > 0
    for _ in range(RAIL_ROUNDS):
        if apart:
            apply_offsets(circuit, first)
        converged = _iterate(circuit, first, attempt != QUICK)
        if converged and apart and revise_offsets(circuit) > BALANCED_SHARE * circuit.taper.traction_full_v:
            continue
        high = converged
        for n in range(first, circuit.fixed):
            high &= nodes[n]["v"] >= highest_v / 2
        if high or attempt == AFRESH:
            return converged
        attempt += 1
        if attempt == AFRESH:
            for n in range(first, len(nodes)):
                nodes[n]["v"] = highest_v - PAST_KINK_V
    return False


@inner
def _iterate(circuit: Circuit, first: int, together: bool) -> bool:
    nodes, taper, share = circuit.nodes, circuit.taper, 0.0
    floor_v = 1.0 if together else 0.5 * taper.traction_none_v
    ceiling_v = inf if together else taper.regeneration_none_v - PAST_KINK_V
    for _ in range(200 + 20 * (len(nodes) - first) if together else QUICK_ITERATIONS):
        balanced = share > 0
        for node in nodes[first : circuit.fixed]:
            expected_a = _move(node, share, floor_v, ceiling_v)
            balanced &= _linearise(node, train_draw(node, taper), expected_a)
        for node in nodes[circuit.fixed :]:
            if not (node["source_siemens"] or node["equipped"] or node["slope"]):
                # Half of them only join wires. Their equations are exact, so they need no more than this.
                volts = min(max(node["v"] + share * (node["aim_v"] - node["v"]), floor_v), ceiling_v)
                balanced &= abs(volts - node["aim_v"]) <= 2 * PAST_KINK_V
                node["v"], node["shunt"], node["source"] = volts if share else node["v"], 0.0, node["stray_a"]
                continue
            expected_a = _move(node, share, floor_v, ceiling_v)
            balanced &= _linearise(node, fixed_draw(node, taper), expected_a)
        if balanced:
            return True
        solve_linear(circuit, first)
        share = _to_first_kink(nodes[first:]) if together else 1.0
    return False


@inner
def _move(node: np.void, share: float, floor_v: float, ceiling_v: float) -> float:
    """Go that share of the way to `aim_v`, or just past the next kink. Return the current that the linear equations
    expected there, or infinity if the node fell short of its aim."""
    before_v, aim_v = node["v"], node["aim_v"]
    if share > 0:
        volts = min(before_v + share * (aim_v - before_v), min(node["high_v"] + PAST_KINK_V, ceiling_v))
        node["v"] = max(volts, max(node["low_v"] - PAST_KINK_V, floor_v))
    node["low_v"], node["high_v"] = 0.0, inf
    arrived = abs(aim_v - node["v"]) <= 2 * PAST_KINK_V
    return node["amps"] + node["slope"] * (node["v"] - before_v) if arrived else inf


@inner
def _linearise(node: np.void, draw: tuple[float, float], expected_a: float) -> bool:
    """Stand in for the node's characteristic with its tangent. Return whether the node is balanced."""
    amps, slope = draw
    node["amps"], node["slope"] = amps, slope
    node["shunt"], node["source"] = slope, slope * node["v"] - amps + node["stray_a"]
    return abs(amps - expected_a) <= BALANCED_A + BALANCED_SHARE * abs(amps)


@inner
def _to_first_kink(nodes: np.ndarray) -> float:
    """The share of the way to their aims at which the first node is just past a kink."""
    share = 1.0
    for node in nodes:
        size_v = abs(node["aim_v"] - node["v"])
        room_v = node["high_v"] - node["v"] if node["aim_v"] > node["v"] else node["v"] - node["low_v"]
        if size_v > room_v + 2 * PAST_KINK_V:
            share = min(share, (room_v + PAST_KINK_V) / size_v)
    return share
