"""What trains have published, read one slice of time after another."""

from math import inf
from typing import NamedTuple

import numpy as np

from ectplus.physics.compiled import inner, lean_kernel
from ectplus.physics.train.profile import moment, seek
from ectplus.physics.train.vehicle import Vehicle

SLOT = np.dtype(
    [
        ("trip", "i8"),
        ("run", "i8"),
        ("on_s", "f8"),
        ("off_s", "f8"),
        ("auxiliary_w", "f8"),
        ("earlier_w", "f8"),
        ("standing", "f8"),
        ("traction_efficiency", "f8"),
        ("regeneration_efficiency", "f8"),
        ("full_power_w", "f8"),
        # The published run, and how far it has been read.
        ("departure_s", "f8"),
        ("points", "i8"),
        ("cursor", "i8"),
        ("jump", "i8"),
        ("jump_s", "f8"),
        ("jump_w", "f8"),
        ("stretch", "i8"),
        ("last_stretch", "i8"),
        ("x", "f8"),
        ("traction_j", "f8"),
        ("electric_j", "f8"),
        # The slice being settled. Powers are electrical, and means over the slice.
        ("wire", "i8"),
        ("along", "f8"),
        ("v", "f8"),
        ("traction_w", "f8"),
        ("regenerated_w", "f8"),
        ("powered_w", "f8"),
        ("asked_j", "f8"),
        ("cut_j", "f8"),
        ("newest_exchange", "i8"),
        ("fed_step", "i8"),
    ]
)
"""One train on the line. At point `jump` of its profile, and at time `jump_s`, its power next changes by more than
`jump_w`. Of the traction `asked_j` in this step, the line did not deliver `cut_j`.

All the units that stand at one stop share a slot, whose `standing` is 1. When their power changes `on_s` moves up,
and `earlier_w` is their mean power in the part of the step before it."""
JUMP_SHARE = 0.12
"""A change of power counts as a jump if it is more than this share of the run's highest."""


class Traffic(NamedTuple):
    slots: np.ndarray
    profiles: np.ndarray
    """A row for each slot."""
    order: np.ndarray
    """The slots in use, by wire and along it, and then the free ones."""
    wire_stretches: np.ndarray
    stores: np.ndarray
    """The store of each unit that has one."""
    carried: np.ndarray
    """For each trip, a row with the numbers of its units' stores. Rows are filled up with `NO_STORE`."""


@lean_kernel
def publish(
    slots: np.ndarray,
    profiles: np.ndarray,
    index: int,
    run: int,
    departure_s: float,
    profile: np.ndarray,
    wire_stretches: tuple[int, int],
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
    slot["stretch"], slot["last_stretch"] = wire_stretches
    slot["departure_s"], slot["points"], slot["cursor"] = departure_s, len(profile), 1
    slot["jump"], slot["jump_s"], slot["jump_w"] = 0, departure_s, 0.0
    for i in range(len(profile)):
        profiles[index, i] = profile[i]
        if i:
            slot["jump_w"] = max(slot["jump_w"], JUMP_SHARE * abs(_force_n(profile, i)) * profile[i]["v"])


@inner
def _force_n(profile: np.ndarray, i: int) -> float:
    """The motors' force in the segment that ends at point `i`."""
    before, after = profile[i - 1], profile[i]
    work_j = after["traction_j"] - before["traction_j"] - after["electric_j"] + before["electric_j"]
    return work_j / max(after["x"] - before["x"], 1e-6)


@inner
def next_jump_s(traffic: Traffic, count: int, after_s: float) -> float:
    """When a train's power next jumps. Energy carried over from an earlier run has no times, so it needs a step."""
    first_s = inf
    for index in traffic.order[:count]:
        slot = traffic.slots[index]
        if slot["traction_j"] < 0 or slot["electric_j"] < 0:
            return inf
        profile = traffic.profiles[index, : slot["points"]]
        while slot["jump_s"] < after_s:
            i = slot["jump"] = slot["jump"] + 1
            if i >= len(profile) - 1:
                slot["jump_s"] = inf
            elif abs(_force_n(profile, i + 1) - _force_n(profile, i)) * profile[i]["v"] > slot["jump_w"]:
                slot["jump_s"] = slot["departure_s"] + profile[i]["t"]
        first_s = min(first_s, slot["jump_s"] if slot["jump"] else inf)
    return first_s


@inner
def read_slice(traffic: Traffic, count: int, step_start_s: float, from_s: float, to_s: float) -> int:
    """Update each train's place and powers for one slice, and sort them. Return how many are still on the line."""
    slots, order, kept = traffic.slots, traffic.order, 0
    start_s, end_s, seconds = step_start_s + from_s, step_start_s + to_s, to_s - from_s
    per_s = 1 / seconds
    for k in range(count):
        index = order[k]
        slot = slots[index]
        if slot["off_s"] <= step_start_s:
            continue
        profile = traffic.profiles[index, : slot["points"]]
        slot["cursor"] = seek(profile, end_s - slot["departure_s"], slot["cursor"])
        now = moment(profile, slot["cursor"], end_s - slot["departure_s"])
        slot["traction_w"] = max(now.traction_j - slot["traction_j"], 0.0) * per_s / slot["traction_efficiency"]
        slot["regenerated_w"] = max(now.electric_j - slot["electric_j"], 0.0) * slot["regeneration_efficiency"] * per_s
        slot["powered_w"] = slot["auxiliary_w"] * max(min(end_s, slot["off_s"]) - max(start_s, slot["on_s"]), 0) * per_s
        if slot["on_s"] > start_s:
            slot["powered_w"] += slot["earlier_w"] * (min(end_s, slot["on_s"]) - start_s) * per_s
        x = 0.5 * (slot["x"] + now.x)
        slot["x"] = now.x
        slot["traction_j"] = now.traction_j
        # A step that was redone may have less braking than was booked for it. The next braking makes that good.
        slot["electric_j"] = max(now.electric_j, slot["electric_j"])
        if from_s == 0:
            slot["asked_j"] = slot["cut_j"] = 0.0
        slot["asked_j"] += slot["traction_w"] * seconds
        while slot["stretch"] < slot["last_stretch"] and x > traffic.wire_stretches[slot["stretch"]]["end_m"]:
            slot["stretch"] += 1
        stretch = traffic.wire_stretches[slot["stretch"]]
        slot["wire"], slot["along"] = stretch["wire"], min(max(stretch["along"] + x * stretch["along_per_m"], 0.0), 1.0)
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


def switch_on(slot: np.void, trip: int, now_s: float, volts: float) -> None:
    """Give a cleared slot to something that comes onto the line. It draws nothing yet."""
    slot["trip"] = trip
    slot["run"] = -1
    slot["fed_step"] = -2
    slot["v"] = volts
    slot["on_s"] = now_s
    slot["off_s"] = inf
    slot["traction_efficiency"] = slot["regeneration_efficiency"] = 1.0


def power_train(slot: np.void, vehicle: Vehicle, auxiliary_w: float) -> None:
    """Tell a slot what its train draws. Full power is that at the pantograph, with the drive's losses."""
    slot["auxiliary_w"] = auxiliary_w
    slot["traction_efficiency"] = vehicle.traction_efficiency
    slot["regeneration_efficiency"] = vehicle.regeneration_efficiency
    slot["full_power_w"] = vehicle.power_w / vehicle.traction_efficiency + vehicle.drive_loss_w


def change_power(slot: np.void, step_start_s: float, now_s: float, watts: float) -> None:
    """Standing units draw `watts` from now on. With none, their slot is given up at the end of the step."""
    on_s = max(slot["on_s"], step_start_s)
    if now_s > on_s:
        drawn_j = slot["earlier_w"] * (on_s - step_start_s) + slot["auxiliary_w"] * (now_s - on_s)
        slot["earlier_w"] = drawn_j / (now_s - step_start_s)
    slot["on_s"], slot["off_s"], slot["auxiliary_w"] = now_s, inf if watts else now_s, watts
