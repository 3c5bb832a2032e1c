"""The accounts that the section monitor keeps, in joules. No entry is found by subtracting the others."""

from typing import NamedTuple

import numpy as np

from ectplus.physics.compiled import inner

SOURCES = ("grid", "regenerated", "discharged", "imported")
SINKS = ("traction", "auxiliary", "loss", "resistor", "returned", "charged", "exported")
TERMS = (*SOURCES, *SINKS, "exchanged")
LEDGER = np.dtype([(term, "f8") for term in (*TERMS, "offered", "unserved", "standing")])
"""`offered` is what was regenerated beyond a train's own needs. `unserved` is demand that low voltage cut off.
`standing` is the part of `auxiliary` that units took between trips."""

MINUTE = np.dtype([("grid", "f8"), ("returned", "f8"), ("amps2_s", "f8"), ("peak_w", "f8"), ("peak_a", "f8")])
HEATING = np.dtype([("last_hour_a2s", "f8"), ("worst_hour_a2s", "f8")])
"""The integral of a substation's squared current over the hour that ends now, and the most that this has been."""
RUN = np.dtype([("resistor", "f8"), ("given", "f8"), ("received", "f8"), ("unserved", "f8"), ("lowest_v", "f8")])
VOLTAGE = np.dtype(
    [
        ("lowest_v", "f8"),
        ("highest_v", "f8"),
        ("drawn_j", "f8"),
        ("drawn_as", "f8"),
        ("under_s", "f8"),
        ("over_lasting_s", "f8"),
        ("over_brief_s", "f8"),
    ]
)
"""Pantograph voltage in one bin of the line. The drawn energy and charge are those of trains under traction."""
SPAN = np.dtype(
    [("from_km", "f8"), ("length_km", "f8"), ("first_bin", "i8"), ("bins", "i8"), ("start", "i8"), ("end", "i8")]
)
EXCHANGE = np.dtype(
    [
        ("from_run", "i8"),
        ("to_trip", "i8"),
        ("start_s", "f8"),
        ("end_s", "f8"),
        ("from_span", "i8"),
        ("to_span", "i8"),
        ("from_km", "f8"),
        ("to_km", "f8"),
        ("sent", "f8"),
        ("delivered", "f8"),
        ("older", "i8"),
    ]
)
"""What one spell of braking gave to one other train. Places are those at its start."""
PROGRESS = np.dtype(
    [
        ("step", "i8"),
        ("from_s", "f8"),
        ("to_s", "f8"),
        ("trains", "i8"),
        ("exchanges", "i8"),
        ("solved", "i8"),
        ("failed", "i8"),
        ("last_failed", "i8"),
        ("first_failed_s", "f8"),
        ("first_step", "i8"),
        ("end_step", "i8"),
        ("hour_row", "i8"),
    ]
)
"""`from_s` and `to_s` bound the slice that is being settled, and count from the start of its step. `last_failed` is
the step after the last one in which a slice failed. Something has been on the line from `first_step` until just before
`end_step`, which is 0 until then. `hour_row` is the current step's row in `Accounts.last_hour`."""


class Accounts(NamedTuple):
    ledger: np.ndarray
    """By hour and section."""
    minutes: np.ndarray
    """By minute and substation."""
    heating: np.ndarray
    """By substation."""
    last_hour: np.ndarray
    """The integral of the squared current, by step and substation. Its rows are a ring that holds one hour."""
    runs: np.ndarray
    voltages: np.ndarray
    spans: np.ndarray
    exchanges: np.ndarray
    progress: np.ndarray
    origin_s: float
    """When step 0, minute 0 and hour 0 begin."""
    step_s: float
    lowest_v: float
    highest_lasting_v: float
    highest_brief_v: float


@inner
def step_index(accounts: Accounts, period_s: float) -> int:
    """The minute or hour in which the current step lies."""
    return int((accounts.progress[0]["step"] + 0.5) * accounts.step_s / period_s)


@inner
def slice_s(accounts: Accounts) -> float:
    return accounts.progress[0]["to_s"] - accounts.progress[0]["from_s"]


@inner
def book_train(accounts: Accounts, entry: np.void, slot: np.void, node: np.void, resistor_w: float) -> None:
    """Book a train's demand in full, with what it regenerated and burnt."""
    seconds = slice_s(accounts)
    entry["traction"] += slot["traction_w"] * seconds
    entry["auxiliary"] += slot["powered_w"] * seconds
    entry["standing"] += slot["standing"] * slot["powered_w"] * seconds
    entry["regenerated"] += slot["regenerated_w"] * seconds
    entry["offered"] += node["offered_w"] * seconds
    if resistor_w:
        entry["resistor"] += resistor_w * seconds
        accounts.runs[slot["run"]]["resistor"] += resistor_w * seconds


@inner
def roll_hour(accounts: Accounts) -> None:
    """Move the rolling hour on, so that it ends with the current step. Steps with an empty line may have passed."""
    progress = accounts.progress[0]
    if progress["end_step"] == 0:
        progress["first_step"] = progress["step"]
    steps = len(accounts.last_hour)
    for step in range(max(progress["end_step"], progress["step"] + 1 - steps), progress["step"] + 1):
        row = progress["hour_row"] = step % steps
        for i in range(len(accounts.heating)):
            accounts.heating[i]["last_hour_a2s"] -= accounts.last_hour[row, i]
            accounts.last_hour[row, i] = 0.0
    progress["end_step"] = progress["step"] + 1


@inner
def book_substation(
    accounts: Accounts, entry: np.void, minutes: np.ndarray, substation: int, watts: float, amps: float
) -> None:
    """Book a substation's output in its section's `entry`, in the current row of `minutes` and in the rolling hour."""
    seconds = slice_s(accounts)
    amps2_s = amps * amps * seconds
    entry["grid"] += watts * seconds

    minute = minutes[substation]
    minute["grid"] += watts * seconds
    minute["amps2_s"] += amps2_s
    minute["peak_w"] = max(minute["peak_w"], watts)
    minute["peak_a"] = max(minute["peak_a"], amps)

    accounts.last_hour[accounts.progress[0]["hour_row"], substation] += amps2_s
    heating = accounts.heating[substation]
    heating["last_hour_a2s"] += amps2_s
    heating["worst_hour_a2s"] = max(heating["worst_hour_a2s"], heating["last_hour_a2s"])


@inner
def book_exchange(
    accounts: Accounts,
    wires: np.ndarray,
    entry: np.void,
    giver: np.void,
    taker: np.void,
    sent_w: float,
    delivered_w: float,
) -> None:
    """Book a flow between two trains, in the section of the one that takes it."""
    progress, seconds = accounts.progress[0], slice_s(accounts)
    entry["exchanged"] += delivered_w * seconds
    accounts.runs[giver["run"]]["given"] += delivered_w * seconds
    accounts.runs[taker["run"]]["received"] += delivered_w * seconds
    if giver["fed_step"] < progress["step"] - 1:
        giver["newest_exchange"] = -1
    giver["fed_step"], i = progress["step"], giver["newest_exchange"]
    while i >= 0 and accounts.exchanges[i]["to_trip"] != taker["trip"]:
        i = accounts.exchanges[i]["older"]
    start_s = accounts.origin_s + progress["step"] * accounts.step_s
    if i < 0:
        i = progress["exchanges"]
        progress["exchanges"] += 1
        row = accounts.exchanges[i]
        row["older"], giver["newest_exchange"] = giver["newest_exchange"], i
        row["from_run"], row["to_trip"], row["start_s"] = giver["run"], taker["trip"], start_s
        row["from_span"], row["to_span"] = wires[giver["wire"]]["span"], wires[taker["wire"]]["span"]
        row["from_km"], row["to_km"] = _km(accounts, row["from_span"], giver), _km(accounts, row["to_span"], taker)
    row = accounts.exchanges[i]
    row["end_s"] = start_s + accounts.step_s
    row["sent"] += sent_w * seconds
    row["delivered"] += delivered_w * seconds


@inner
def _km(accounts: Accounts, index: int, slot: np.void) -> float:
    span = accounts.spans[index]
    return span["from_km"] + slot["along"] * span["length_km"]


@inner
def book_voltage(accounts: Accounts, wires: np.ndarray, slot: np.void, volts: float, amps: float) -> None:
    seconds = slice_s(accounts)
    span, run = accounts.spans[wires[slot["wire"]]["span"]], accounts.runs[slot["run"]]
    place = accounts.voltages[span["first_bin"] + min(int(slot["along"] * span["bins"]), span["bins"] - 1)]
    run["lowest_v"] = min(run["lowest_v"], volts)
    place["lowest_v"], place["highest_v"] = min(place["lowest_v"], volts), max(place["highest_v"], volts)
    if slot["traction_w"] > 0 and amps > 0:
        place["drawn_j"] += amps * volts * seconds
        place["drawn_as"] += amps * seconds
    place["under_s"] += seconds * (volts < accounts.lowest_v)
    place["over_lasting_s"] += seconds * (volts > accounts.highest_lasting_v)
    place["over_brief_s"] += seconds * (volts > accounts.highest_brief_v + 1e-3)
