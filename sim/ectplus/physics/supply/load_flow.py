"""Settling the day's steps by solving the circuit."""

import numpy as np

from ectplus.physics.compiled import inner, lean_kernel
from ectplus.physics.supply.accounts import (
    Accounts,
    book_exchange,
    book_substation,
    book_train,
    book_voltage,
    slice_s,
    step_index,
)
from ectplus.physics.supply.circuit import Circuit, connect
from ectplus.physics.supply.elements import rectified_a, returned_w, storage_w, train_flows
from ectplus.physics.supply.newton import solve
from ectplus.physics.supply.rails import contact_v
from ectplus.physics.supply.settling import FULL, SAGGED, SETTLED, end_slice, lacks_room, place_trains
from ectplus.physics.supply.storage import cycle_on_board, cycle_store, offer_on_board, offer_store
from ectplus.physics.supply.traffic import Traffic
from ectplus.physics.supply.wiring import Wiring
from ectplus.units import HOUR_S

SMALLEST_A = 1e-6
"""Currents below this are rounding noise, and are not traced."""


@lean_kernel
def settle_load_flow(traffic: Traffic, wiring: Wiring, accounts: Accounts, until_step: int) -> int:
    """Solve and book each step before `until_step`. A slice that does not converge books nothing, and is counted."""
    progress, circuit = accounts.progress[0], wiring.circuit
    while progress["step"] < until_step and progress["trains"]:
        if lacks_room(accounts):
            return FULL
        first = place_trains(traffic, circuit, accounts)
        if progress["trains"]:
            _offer_stores(traffic, wiring, first, slice_s(accounts))
            connect(circuit, first)
            if solve(circuit, first):
                ledger = accounts.ledger[step_index(accounts, HOUR_S)]
                _book_trains(traffic, circuit, first, accounts, ledger)
                _book_equipment(wiring, accounts, ledger)
                _book_conductors(circuit, first, accounts, ledger)
                _trace(traffic, circuit, first, accounts, ledger)
            elif progress["last_failed"] <= progress["step"]:
                if not progress["failed"]:
                    progress["first_failed_s"] = accounts.origin_s + progress["step"] * accounts.step_s
                progress["failed"], progress["last_failed"] = progress["failed"] + 1, progress["step"] + 1
        if end_slice(accounts) and _sagged(traffic, progress["trains"]):
            return SAGGED
    progress["step"] = until_step
    return SETTLED


@inner
def _sagged(traffic: Traffic, count: int) -> bool:
    """Whether any train's traction was cut in this step."""
    cut_j = 0.0
    for k in range(count):
        cut_j += traffic.slots[traffic.order[k]]["cut_j"]
    return cut_j > 0


@inner
def _offer_stores(traffic: Traffic, wiring: Wiring, first: int, seconds: float) -> None:
    nodes = wiring.circuit.nodes
    if len(traffic.stores):
        for n in range(first, wiring.circuit.fixed):
            trip = traffic.slots[nodes[n]["slot"]]["trip"]
            offer_on_board(traffic.stores, traffic.carried, trip, nodes[n], seconds)
    for i in range(len(wiring.stores)):
        if wiring.stores[i]["capacity_j"] > 0:
            offer_store(wiring.stores[i], nodes[wiring.stores[i]["node"]], seconds)


@inner
def _book_storage(entry: np.void, charged_w: float, discharged_w: float, seconds: float) -> None:
    entry["charged"] += charged_w * seconds
    entry["discharged"] += discharged_w * seconds


@inner
def _book_trains(traffic: Traffic, circuit: Circuit, first: int, accounts: Accounts, ledger: np.ndarray) -> None:
    seconds = slice_s(accounts)
    for n in range(first, circuit.fixed):
        node = circuit.nodes[n]
        slot, entry, flows = traffic.slots[node["slot"]], ledger[node["section"]], train_flows(node, circuit.taper)
        slot["v"], node["taken_a"] = node["v"], node["amps"]
        if node["v"] < circuit.taper.traction_full_v:
            cut_w, dimmed_w = node["traction_w"] - flows.traction, node["auxiliary_w"] - flows.auxiliary
            entry["unserved"] += (cut_w + dimmed_w) * seconds
            accounts.runs[slot["run"]]["unserved"] += (cut_w + dimmed_w) * seconds
            slot["powered_w"] -= dimmed_w
            if cut_w > 1e-9 * slot["traction_w"]:
                slot["cut_j"] += cut_w * seconds
                slot["traction_w"] -= cut_w
        book_train(accounts, entry, slot, node, flows.resistor)
        book_voltage(accounts, circuit.wires, slot, node["v"], node["amps"])
        if flows.charged + flows.discharged > 0:
            _book_storage(entry, flows.charged, flows.discharged, seconds)
            cycle_on_board(traffic.stores, traffic.carried, slot["trip"], flows.charged, flows.discharged, seconds)


@inner
def _book_equipment(wiring: Wiring, accounts: Accounts, ledger: np.ndarray) -> None:
    circuit, seconds = wiring.circuit, slice_s(accounts)
    minutes = accounts.minutes[step_index(accounts, 60.0)]
    for store in wiring.stores:
        if store["capacity_j"] > 0:
            circuit.nodes[store["node"]]["taken_a"] = 0.0
    for i in range(len(wiring.busbars)):
        node = circuit.nodes[wiring.busbars[i]]
        amps = rectified_a(node)
        book_substation(accounts, ledger[node["section"]], minutes, i, amps * node["v"], amps)
        if node["equipped"]:
            returned = returned_w(node, circuit.taper)[0]
            ledger[node["section"]]["returned"] += returned * seconds
            minutes[i]["returned"] += returned * seconds
            node["taken_a"] = returned / node["v"]
    for i in range(len(wiring.stores)):
        store = wiring.stores[i]
        if store["capacity_j"] > 0:
            node = circuit.nodes[store["node"]]
            charged, _, discharged, _ = storage_w(node, circuit.taper)
            _book_storage(ledger[node["section"]], charged, discharged, seconds)
            cycle_store(store, charged * seconds, discharged * seconds)
            node["taken_a"] += charged / node["v"]


@inner
def _book_conductors(circuit: Circuit, first: int, accounts: Accounts, ledger: np.ndarray) -> None:
    """Book I²R losses and the flow through each cabin, and if a train feeds the line, link each node to the conductors
    that drain it."""
    nodes, conductors, seconds = circuit.nodes, circuit.conductors, slice_s(accounts)
    fed = False
    for n in range(first, len(nodes)):
        node = nodes[n]
        fed |= node["taken_a"] < 0
        node["out_a"], node["traced_a"], node["first_out"], node["change"] = max(node["taken_a"], 0.0), 0.0, -1, 0.0
    for i in range(2 * first, len(conductors)):
        conductor = conductors[i]
        if conductor["siemens"] == 0:
            continue
        one, other = nodes[conductor["row"]], nodes[conductor["column"]]
        amps = conductor["amps"] = conductor["siemens"] * (contact_v(one) - contact_v(other))
        ledger[conductor["section"]]["loss"] += amps * (one["v"] - other["v"]) * seconds
        # A cabin's node belongs to one of its two sections. `change` sums what it sends to the other, on both tracks.
        if one["section"] != conductor["section"]:
            one["change"] += amps * one["v"]
            one["far_section"] = conductor["section"]
        if other["section"] != conductor["section"]:
            other["change"] -= amps * other["v"]
            other["far_section"] = conductor["section"]
        if fed:
            upstream = one if amps > 0 else other
            upstream["out_a"] += abs(amps)
            conductor["next_out"], upstream["first_out"] = upstream["first_out"], i
    for n in range(circuit.fixed, len(nodes)):
        node = nodes[n]
        if node["change"] != 0:
            here = ledger[node["section"]]
            there = ledger[node["far_section"]]
            (here if node["change"] > 0 else there)["exported"] += abs(node["change"]) * seconds
            (there if node["change"] > 0 else here)["imported"] += abs(node["change"]) * seconds


@inner
def _trace(traffic: Traffic, circuit: Circuit, first: int, accounts: Accounts, ledger: np.ndarray) -> None:
    """Follow each braking train's current downhill. At a node, all that leaves has the same mix of origins."""
    nodes, conductors = circuit.nodes, circuit.conductors
    for source in range(first, circuit.fixed):
        if nodes[source]["taken_a"] > -SMALLEST_A:
            continue
        giver, n = traffic.slots[nodes[source]["slot"]], source
        nodes[n]["traced_a"], nodes[n]["next_open"] = -nodes[n]["taken_a"], -1
        while n >= 0:
            node = nodes[n]
            share, node["traced_a"] = min(node["traced_a"] / node["out_a"], 1.0), 0.0
            amps = share * node["taken_a"]
            if n < circuit.fixed and amps > SMALLEST_A:
                taker = traffic.slots[node["slot"]]
                book_exchange(
                    accounts,
                    circuit.wires,
                    ledger[node["section"]],
                    giver,
                    taker,
                    amps * nodes[source]["v"],
                    amps * node["v"],
                )
            i = node["first_out"]
            while i >= 0:
                conductor = conductors[i]
                if share * abs(conductor["amps"]) > SMALLEST_A:
                    below = conductor["column"] if conductor["amps"] > 0 else conductor["row"]
                    _pass_on(nodes, n, below, share * abs(conductor["amps"]))
                i = conductor["next_out"]
            n = node["next_open"]


@inner
def _pass_on(nodes: np.ndarray, current: int, below: int, amps: float) -> None:
    """Add to a node's traced current, and queue it behind `current` by falling voltage."""
    if nodes[below]["traced_a"] == 0:
        volts = contact_v(nodes[below])
        while nodes[current]["next_open"] >= 0 and contact_v(nodes[nodes[current]["next_open"]]) > volts:
            current = nodes[current]["next_open"]
        nodes[below]["next_open"], nodes[current]["next_open"] = nodes[current]["next_open"], below
    nodes[below]["traced_a"] += amps
