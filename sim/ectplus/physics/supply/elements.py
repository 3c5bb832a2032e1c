"""What stands at a node of the circuit, and the current that it draws at the node's voltage.

Every characteristic is continuous, and made of ramps. Reading one also narrows the node's `low_v` and `high_v` to
the stretch in which it has no kink. Rising thresholds give the order in which braking energy is used: other trains,
storage, inverters, and last the resistor.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ectplus.physics.compiled import inner

NODE = np.dtype(
    [
        # What the solver needs most often comes first, so that it shares the processor's cache lines.
        ("v", "f8"),
        ("aim_v", "f8"),
        ("shunt", "f8"),
        ("source", "f8"),
        ("link", "u4"),
        ("fill", "u4"),
        ("degree", "u4"),
        ("equipped", "u4"),
        ("amps", "f8"),
        ("slope", "f8"),
        ("low_v", "f8"),
        ("high_v", "f8"),
        ("stray_a", "f8"),
        # A rectifier, with its inverter.
        ("source_v", "f8"),
        ("source_siemens", "f8"),
        ("return_w", "f8"),
        ("return_v", "f8"),
        # A train: where it is, and what it asks of the line once it has met its own needs.
        ("slot", "u4"),
        ("wire", "u4"),
        ("along", "f8"),
        ("traction_w", "f8"),
        ("auxiliary_w", "f8"),
        ("offered_w", "f8"),
        ("full_power_w", "f8"),
        # A store: the most that it can take and give now, and the voltages at which it starts to.
        ("charge_w", "f8"),
        ("charge_v", "f8"),
        ("discharge_w", "f8"),
        ("discharge_v", "f8"),
        # For booking and tracing.
        ("section", "i8"),
        ("far_section", "i8"),
        ("offset_v", "f8"),
        ("change", "f8"),
        ("taken_a", "f8"),
        ("out_a", "f8"),
        ("traced_a", "f8"),
        ("first_out", "i4"),
        ("next_open", "i4"),
    ]
)
"""A node draws `amps` at `v`, with that `slope`. It has `degree` conductors to later nodes, from number `link` on, and
its fills start at number `fill`. A fixed node is `equipped` if it has a store or an inverter. A train's traction
would take `full_power_w` from the line at the most. A cabin's node borders on `far_section` as well as its own.
The size must be no power of two, or all nodes would compete for the same few cache lines."""


class Taper(NamedTuple):
    """Voltages at which trains change their demand."""

    traction_none_v: float
    traction_full_v: float
    regeneration_full_v: float
    regeneration_none_v: float
    band_v: float
    """Stores and inverters go from nothing to full power over this many volts."""


class TrainFlows(NamedTuple):
    """What becomes of a train's demand and offer, in watts."""

    traction: float
    auxiliary: float
    resistor: float
    charged: float
    discharged: float
    drawn: float
    """From the line; negative when the train feeds it."""
    slope: float
    """How `drawn` changes with the voltage."""


@inner
def ramp(node: np.void, none_v: float, full_v: float) -> tuple[float, float]:
    """A share that goes from 0 at `none_v` to 1 at `full_v`, and its slope."""
    low, high = min(none_v, full_v), max(none_v, full_v)
    if node["v"] <= low:
        node["high_v"] = min(node["high_v"], low)
        return (0.0 if none_v < full_v else 1.0), 0.0
    if node["v"] >= high:
        node["low_v"] = max(node["low_v"], high)
        return (1.0 if none_v < full_v else 0.0), 0.0
    node["low_v"], node["high_v"] = max(node["low_v"], low), min(node["high_v"], high)
    slope = 1 / (full_v - none_v)
    return (node["v"] - none_v) * slope, slope


@inner
def storage_w(node: np.void, taper: Taper) -> tuple[float, float, float, float]:
    """Charging power and its slope with voltage, then discharging power and its slope."""
    charge = charge_slope = discharge = discharge_slope = 0.0
    if node["charge_w"] > 0:
        charge, charge_slope = ramp(node, node["charge_v"], node["charge_v"] + taper.band_v)
    if node["discharge_w"] > 0:
        discharge, discharge_slope = ramp(node, node["discharge_v"], node["discharge_v"] - taper.band_v)
    most, least = node["charge_w"], node["discharge_w"]
    return most * charge, most * charge_slope, least * discharge, least * discharge_slope


@inner
def returned_w(node: np.void, taper: Taper) -> tuple[float, float]:
    """What an inverter takes, and its slope with voltage."""
    if node["return_w"] == 0:
        return 0.0, 0.0
    share, slope = ramp(node, node["return_v"], node["return_v"] + taper.band_v)
    return node["return_w"] * share, node["return_w"] * slope


@inner
def rectified_a(node: np.void) -> float:
    return node["source_siemens"] * max(node["source_v"] - node["v"], 0.0)


@inner
def line_traction_w(node: np.void, taper: Taper, asked_w: float, asked_slope: float) -> tuple[float, float]:
    """What a train gets of the traction power that it asks of the line, and its slope with voltage.

    Low voltage limits the greatest current, as in EN 50388. With P the train's full power at the pantograph in W,
    and voltages in V, it may draw for traction

        I(U) = P / U_full * (U - U_none) / (U_full - U_none)

    amperes between U_none and U_full. A train that asks for less than U I(U) gets all that it asks. A store on board
    makes the request change with the voltage, by `asked_slope`. The characteristic has a kink wherever the parabola
    U I(U) crosses that straight line, and the train is cut between the two crossings.
    """
    share, share_slope = ramp(node, taper.traction_none_v, taper.traction_full_v)
    if share_slope == 0 or node["traction_w"] == 0:
        return asked_w * share, asked_slope * share
    volts = node["v"]
    # A mean over a slice can be a little above full power, and the characteristic must not jump at U_full.
    greatest_a = max(node["full_power_w"], node["traction_w"]) / taper.traction_full_v
    siemens = greatest_a * share_slope
    middle_v = 0.5 * (taper.traction_none_v + asked_slope / siemens)
    discriminant = middle_v**2 + (asked_w - asked_slope * volts) / siemens
    if discriminant <= 0:
        return asked_w, asked_slope
    lower_v = middle_v - sqrt(discriminant)
    upper_v = middle_v + sqrt(discriminant)
    if volts >= upper_v:
        node["low_v"] = max(node["low_v"], upper_v)
        return asked_w, asked_slope
    if volts <= lower_v:
        node["high_v"] = min(node["high_v"], lower_v)
        return asked_w, asked_slope
    node["low_v"] = max(node["low_v"], lower_v)
    node["high_v"] = min(node["high_v"], upper_v)
    allowed_a = greatest_a * share
    return allowed_a * volts, allowed_a + siemens * volts


@inner
def train_flows(node: np.void, taper: Taper) -> TrainFlows:
    """Traction and regeneration are constant powers until their tapers act. Where traction has gone, auxiliaries
    behave as a resistance, so the circuit has a solution however heavy the load."""
    charged, charge_slope, discharged, discharge_slope = storage_w(node, taper)
    if node["offered_w"] > 0:
        share, slope = ramp(node, taper.regeneration_none_v, taper.regeneration_full_v)
        left = node["offered_w"] - charged
        return TrainFlows(
            0.0, 0.0, left * (1 - share), charged, 0.0, -left * share, charge_slope * share - left * slope
        )
    traction, slope = line_traction_w(node, taper, node["traction_w"] - discharged, -discharge_slope)
    auxiliary = node["auxiliary_w"]
    if node["v"] < taper.traction_none_v:
        auxiliary *= (node["v"] / taper.traction_none_v) ** 2
        slope += 2 * auxiliary / node["v"]
    return TrainFlows(discharged + traction, auxiliary, 0.0, 0.0, discharged, traction + auxiliary, slope)


@inner
def train_draw(node: np.void, taper: Taper) -> tuple[float, float]:
    """The current that a train draws, and its slope with voltage."""
    flows = train_flows(node, taper)
    per_volt = 1 / node["v"]
    amps = flows.drawn * per_volt
    return amps, (flows.slope - amps) * per_volt


@inner
def fixed_draw(node: np.void, taper: Taper) -> tuple[float, float]:
    """The current that a substation or a wayside store draws, and its slope with voltage."""
    amps = siemens = 0.0
    if node["equipped"]:
        charged, charge_slope, discharged, discharge_slope = storage_w(node, taper)
        returned, return_slope = returned_w(node, taper)
        amps = (charged + returned - discharged) / node["v"]
        siemens = (charge_slope + return_slope - discharge_slope - amps) / node["v"]
    if node["source_siemens"] > 0:
        if node["v"] <= node["source_v"]:
            node["high_v"] = min(node["high_v"], node["source_v"])
            return amps - rectified_a(node), siemens + node["source_siemens"]
        node["low_v"] = max(node["low_v"], node["source_v"])
    return amps, siemens
