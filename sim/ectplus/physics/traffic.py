"""What trains have published, read one step at a time."""

from math import inf
from typing import NamedTuple

import numpy as np

from ectplus.physics.compiled import inner, kernel
from ectplus.physics.profile import moment, seek

SLOT = np.dtype(
    [
        ("trip", "i8"),
        ("run", "i8"),
        ("on_s", "f8"),
        ("off_s", "f8"),
        ("auxiliary_w", "f8"),
        ("traction_efficiency", "f8"),
        ("regeneration_efficiency", "f8"),
        # The published run, and how far it has been read.
        ("departure_s", "f8"),
        ("points", "i8"),
        ("cursor", "i8"),
        ("reach", "i8"),
        ("last_reach", "i8"),
        ("x", "f8"),
        ("traction_j", "f8"),
        ("electric_j", "f8"),
        # The step being settled. Powers are electrical, and means over the step.
        ("wire", "i8"),
        ("along", "f8"),
        ("v", "f8"),
        ("traction_w", "f8"),
        ("regenerated_w", "f8"),
        ("powered_w", "f8"),
        ("served", "f8"),
        ("newest_exchange", "i8"),
        ("fed_step", "i8"),
    ]
)
"""One train on the line. `served` is the share of its traction that the line delivered in the last step."""


class Traffic(NamedTuple):
    slots: np.ndarray
    profiles: np.ndarray
    """A row for each slot."""
    order: np.ndarray
    """The slots in use, by wire and along it, and then the free ones."""
    reaches: np.ndarray
    stores: np.ndarray
    """Storage on board, for each trip."""


@kernel
def publish(
    slots: np.ndarray,
    profiles: np.ndarray,
    index: int,
    run: int,
    departure_s: float,
    profile: np.ndarray,
    reaches: tuple[int, int],
) -> None:
    """Replace a slot's profile with a revised one, or with that of the next run."""
    slot = slots[index]
    if run != slot["run"]:
        if slot["points"]:
            # What is left unread of the last run is carried into the next step.
            end = profiles[index, slot["points"] - 1]
            slot["traction_j"] -= end["traction_j"]
            slot["electric_j"] -= end["electric_j"]
        slot["run"], slot["x"] = run, 0.0
    slot["reach"], slot["last_reach"] = reaches
    slot["departure_s"], slot["points"], slot["cursor"] = departure_s, len(profile), 1
    for i in range(len(profile)):
        profiles[index, i] = profile[i]


@inner
def read_step(traffic: Traffic, count: int, start_s: float, step_s: float) -> int:
    """Update each train's place and powers for one step, and sort them. Return how many are still on the line."""
    slots, order, end_s = traffic.slots, traffic.order, start_s + step_s
    kept = 0
    for k in range(count):
        index = order[k]
        slot = slots[index]
        if slot["off_s"] <= start_s:
            continue
        profile = traffic.profiles[index, : slot["points"]]
        slot["cursor"] = seek(profile, end_s - slot["departure_s"], slot["cursor"])
        now = moment(profile, slot["cursor"], end_s - slot["departure_s"])
        slot["traction_w"] = max(now.traction_j - slot["traction_j"], 0.0) / (slot["traction_efficiency"] * step_s)
        slot["regenerated_w"] = max(now.electric_j - slot["electric_j"], 0.0) * slot["regeneration_efficiency"] / step_s
        slot["powered_w"] = (
            slot["auxiliary_w"] * max(min(end_s, slot["off_s"]) - max(start_s, slot["on_s"]), 0) / step_s
        )
        x = 0.5 * (slot["x"] + now.x)
        slot["x"], slot["traction_j"], slot["electric_j"], slot["served"] = now.x, now.traction_j, now.electric_j, 1.0
        while slot["reach"] < slot["last_reach"] and x > traffic.reaches[slot["reach"]]["end_m"]:
            slot["reach"] += 1
        reach = traffic.reaches[slot["reach"]]
        slot["wire"], slot["along"] = reach["wire"], min(max(reach["along"] + x * reach["along_per_m"], 0.0), 1.0)
        order[k] = order[kept]
        place = kept
        while place > 0 and _behind(slot, slots[order[place - 1]]):
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
        kept += 1
    return kept


@inner
def _behind(slot: np.void, other: np.void) -> bool:
    return slot["wire"] < other["wire"] or (slot["wire"] == other["wire"] and slot["along"] < other["along"])


@inner
def ask_of_line(node: np.void, traction_w: float, net_w: float) -> None:
    """Fill in a train's node. What it regenerates has gone to its own auxiliaries first, which leaves `net_w`."""
    node["offered_w"] = max(-net_w, 0.0)
    node["traction_w"] = min(traction_w, max(net_w, 0.0))
    node["auxiliary_w"] = max(net_w, 0.0) - node["traction_w"]
    node["charge_w"] = node["discharge_w"] = 0.0


def board(
    slot: np.void, trip: int, now_s: float, auxiliary_w: float, efficiencies: tuple[float, float], volts: float
) -> None:
    """Give a cleared slot to a train that comes onto the line."""
    slot["trip"], slot["run"], slot["fed_step"], slot["v"] = trip, -1, -2, volts
    slot["on_s"], slot["off_s"], slot["auxiliary_w"] = now_s, inf, auxiliary_w
    slot["traction_efficiency"], slot["regeneration_efficiency"] = efficiencies
