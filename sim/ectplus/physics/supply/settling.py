"""Stepping through time: what the load flow and the matching rule both do around their own work.

A step is cut into slices where a train's power jumps. A mean across the jump would blunt the peaks that make losses,
and would let braking feed traction that had already ended.
"""

import numpy as np

from ectplus.physics.compiled import inner
from ectplus.physics.supply.accounts import Accounts, roll_hour
from ectplus.physics.supply.circuit import Circuit
from ectplus.physics.supply.traffic import Traffic, ask_of_line, next_jump_s, read_slice

SETTLED, FULL, SAGGED = range(3)
"""Why settling stopped: it is up to date, `exchanges` needs more room, or a train got less traction than it asked."""
THINNEST = 0.05
"""No slice is shorter than this share of a step."""


@inner
def lacks_room(accounts: Accounts) -> bool:
    progress = accounts.progress[0]
    return progress["exchanges"] + progress["trains"] ** 2 // 4 + 1 > len(accounts.exchanges)


@inner
def place_trains(traffic: Traffic, circuit: Circuit, accounts: Accounts) -> int:
    """Read the next slice, and give each train a node. Return the first of them."""
    progress = accounts.progress[0]
    start_s = accounts.origin_s + progress["step"] * accounts.step_s
    thinnest_s = THINNEST * accounts.step_s
    jump_s = next_jump_s(traffic, progress["trains"], start_s + progress["from_s"] + thinnest_s) - start_s
    progress["to_s"] = jump_s if jump_s < accounts.step_s - thinnest_s else accounts.step_s
    progress["trains"] = read_slice(traffic, progress["trains"], start_s, progress["from_s"], progress["to_s"])
    if progress["trains"]:
        roll_hour(accounts)
    first = np.uint32(circuit.fixed - progress["trains"]) + 0  # known not to be negative, which spares checks
    for n in range(first, circuit.fixed):
        node = circuit.nodes[n]
        node["slot"] = traffic.order[n - first]
        slot: np.void = traffic.slots[node["slot"]]
        node["wire"], node["along"], node["v"] = slot["wire"], slot["along"], slot["v"]
        node["full_power_w"] = slot["full_power_w"]
        ask_of_line(node, slot["traction_w"], slot["traction_w"] + slot["powered_w"] - slot["regenerated_w"])
    return int(first)


@inner
def end_slice(accounts: Accounts) -> bool:
    """Move on, and return whether that ended the step."""
    progress = accounts.progress[0]
    ended = progress["to_s"] == accounts.step_s
    progress["from_s"] = 0.0 if ended else progress["to_s"]
    progress["step"] += ended
    progress["solved"] += ended and progress["trains"] > 0 and progress["last_failed"] != progress["step"]
    return ended
