"""Stepping through time: what the load flow and the matching rule both do before their own work."""

import numpy as np

from ectplus.physics.books import Books
from ectplus.physics.circuit import Circuit
from ectplus.physics.compiled import inner
from ectplus.physics.traffic import Traffic, ask_of_line, read_step

SETTLED, FULL, SAGGED = range(3)
"""Why settling stopped: it is up to date, `exchanges` needs more room, or a train got less traction than it asked."""


@inner
def lacks_room(books: Books) -> bool:
    progress = books.progress[0]
    return progress["exchanges"] + progress["trains"] ** 2 // 4 + 1 > len(books.exchanges)


@inner
def place_trains(traffic: Traffic, circuit: Circuit, books: Books) -> int:
    """Read the current step, and give each train a node. Return the first of them."""
    progress = books.progress[0]
    start_s = books.origin_s + progress["step"] * books.step_s
    progress["trains"] = read_step(traffic, progress["trains"], start_s, books.step_s)
    first = circuit.fixed - progress["trains"]
    for n in range(first, circuit.fixed):
        node = circuit.nodes[n]
        node["slot"] = traffic.order[n - first]
        slot: np.void = traffic.slots[node["slot"]]
        node["wire"], node["along"], node["v"] = slot["wire"], slot["along"], slot["v"]
        ask_of_line(node, slot["traction_w"], slot["traction_w"] + slot["powered_w"] - slot["regenerated_w"])
    return first
