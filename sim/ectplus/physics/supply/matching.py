"""Settling the day's steps by the paper's rule: trains in one feeder section exchange power, times phi."""

from math import inf
from typing import NamedTuple

import numpy as np

from ectplus.physics.compiled import inner, lean_kernel
from ectplus.physics.supply.accounts import Accounts, book_exchange, book_substation, book_train, slice_s, step_index
from ectplus.physics.supply.circuit import Circuit
from ectplus.physics.supply.settling import FULL, SETTLED, end_slice, lacks_room, place_trains
from ectplus.physics.supply.traffic import Traffic
from ectplus.physics.supply.wiring import Wiring
from ectplus.units import HOUR_S


class Matching(NamedTuple):
    phi: float
    phi_fall_per_km: float
    distances_km: np.ndarray
    """Between the ends of spans."""
    shares: np.ndarray
    """The share of its section's demand that each substation supplies."""


@lean_kernel
def settle_matching(traffic: Traffic, wiring: Wiring, accounts: Accounts, rule: Matching, until_step: int) -> int:
    """Match and book each step before `until_step`. The section's substations supply what is still needed."""
    progress, circuit = accounts.progress[0], wiring.circuit
    nodes = circuit.nodes
    while progress["step"] < until_step and progress["trains"]:
        if lacks_room(accounts):
            return FULL
        first = place_trains(traffic, circuit, accounts)
        ledger = accounts.ledger[step_index(accounts, HOUR_S)]
        minutes = accounts.minutes[step_index(accounts, 60.0)]
        for n in range(first, circuit.fixed):
            node = nodes[n]
            node["section"] = circuit.wires[node["wire"]]["section"]
            # `change` is the power that the train still needs, or with a minus sign still offers.
            node["change"] = node["traction_w"] + node["auxiliary_w"] - node["offered_w"]
        while _match_nearest(traffic, circuit, first, accounts, rule, ledger):
            pass
        for n in range(first, circuit.fixed):
            node = nodes[n]
            book_train(accounts, ledger[node["section"]], traffic.slots[node["slot"]], node, max(-node["change"], 0.0))
        for i in range(len(wiring.busbars)):
            busbar, watts = nodes[wiring.busbars[i]], 0.0
            for n in range(first, circuit.fixed):
                if nodes[n]["section"] == busbar["section"]:
                    watts += rule.shares[i] * max(nodes[n]["change"], 0.0)
            book_substation(accounts, ledger[busbar["section"]], minutes, i, watts, watts / busbar["v"])
        end_slice(accounts)
    progress["step"] = until_step
    return SETTLED


@inner
def _match_nearest(
    traffic: Traffic, circuit: Circuit, first: int, accounts: Accounts, rule: Matching, ledger: np.ndarray
) -> bool:
    """Let the nearest pair exchange all that it can. Return whether there was one."""
    nodes, nearest_km, giver, taker = circuit.nodes, inf, -1, -1
    for b in range(first, circuit.fixed):
        if nodes[b]["change"] < 0:
            for a in range(first, circuit.fixed):
                if nodes[a]["change"] > 0 and nodes[a]["section"] == nodes[b]["section"]:
                    distance_km = _distance_km(accounts.spans, circuit.wires, rule.distances_km, nodes[a], nodes[b])
                    if distance_km < nearest_km:
                        nearest_km, giver, taker = distance_km, b, a
    phi = rule.phi - rule.phi_fall_per_km * nearest_km
    if giver < 0 or phi <= 0:
        return False
    braking, drawing = nodes[giver], nodes[taker]
    sent = min(-braking["change"], drawing["change"] / phi)
    drawing["change"] = drawing["change"] - phi * sent if sent < drawing["change"] / phi else 0.0
    braking["change"] += sent
    entry = ledger[drawing["section"]]
    entry["loss"] += (1 - phi) * sent * slice_s(accounts)
    book_exchange(
        accounts, circuit.wires, entry, traffic.slots[braking["slot"]], traffic.slots[drawing["slot"]], sent, phi * sent
    )
    return True


@inner
def _distance_km(spans: np.ndarray, wires: np.ndarray, distances_km: np.ndarray, one: np.void, other: np.void) -> float:
    here, there = spans[wires[one["wire"]]["span"]], spans[wires[other["wire"]]["span"]]
    if wires[one["wire"]]["span"] == wires[other["wire"]]["span"]:
        return abs(one["along"] - other["along"]) * here["length_km"]
    shortest = inf
    for end, along in ((here["start"], one["along"]), (here["end"], 1 - one["along"])):
        for far_end, far_along in ((there["start"], other["along"]), (there["end"], 1 - other["along"])):
            via = along * here["length_km"] + distances_km[end, far_end] + far_along * there["length_km"]
            shortest = min(shortest, via)
    return shortest
