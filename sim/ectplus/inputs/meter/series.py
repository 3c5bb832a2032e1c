"""From one meter's stamped values to readings: an energy between a start and an end."""

from collections import Counter
from math import lcm

import numpy as np

from ectplus.inputs.tables.cells import DAY_S
from ectplus.units import HOUR_S

READING = np.dtype([("meter", "i8"), ("start_s", "f8"), ("end_s", "f8"), ("kwh", "f8")])
QUARTER_S = 900
STEADY = 8
"""So many equal steps in a row are a meter's interval, and not gaps."""
LEAST_COVERED = 0.8
"""Of a quarter-hour that is made up of shorter readings."""

# Why rows are left out, as said of one and of several.
Reason = tuple[str, str]
REPEATED = ("repeats an earlier one", "repeat earlier ones")
TWICE = ("shares its time with another", "share their time with another, as when the clocks go back")
UNPLACED = ("has no period's number", "have no period's number, or are of a day on which the clocks change")
EMPTY = ("holds no number", "hold no number")
BACKWARDS = ("ends before it starts", "end before they start")
ZERO = ("is zero or less, which is taken for a fault", "are zero or less, which is taken for a fault")


def once_each(readings: np.ndarray, left_out: Counter[Reason]) -> np.ndarray:
    """In order of time. Of two values for one time neither can be placed, so both become gaps."""
    distinct = np.array(sorted({(*row[:3], str(row[3])): row for row in readings.tolist()}.values()), READING)
    left_out[REPEATED] += len(readings) - len(distinct)
    _, firsts, counts = np.unique(distinct["start_s"], return_index=True, return_counts=True)
    left_out[TWICE] += int(counts[counts > 1].sum())
    single = distinct[firsts]
    left_out[EMPTY] += int(np.isnan(single["kwh"][counts == 1]).sum())
    single["kwh"][counts > 1] = np.nan
    return single


def is_register(values: np.ndarray) -> bool:
    """Whether these are a counter's totals, which all but never fall."""
    steps = np.diff(values[values > 0])
    return bool(len(steps) >= 12 and np.mean(steps < 0) <= 0.01 and np.mean(steps > 0) > 0.5)


def differences(stamped: np.ndarray) -> np.ndarray:
    readings = stamped[1:].copy()
    readings["start_s"] = stamped["end_s"][:-1]
    readings["kwh"] = np.diff(np.where(stamped["kwh"] > 0, stamped["kwh"], np.nan))
    return readings


def with_lengths(stamped: np.ndarray, at_end: bool) -> np.ndarray:
    """Each stamp stands for one interval, which may change in the course of the file."""
    stamps, readings = stamped["start_s"], stamped.copy()
    steps = np.diff(stamps)
    if not len(steps) or not (stamps % DAY_S).any():
        lengths = np.full(len(stamps), steps.min() if len(steps) else DAY_S)
        if lengths[0] >= 28 * DAY_S:
            months = stamps.astype("datetime64[s]").astype("datetime64[M]") - int(at_end)
            lengths = ((months + 1).astype("datetime64[s]") - months.astype("datetime64[s]")).astype(float)
    else:
        runs = np.cumsum(np.diff(steps, prepend=0) != 0)
        sure = np.flatnonzero((np.bincount(runs)[runs] >= STEADY) | (steps == commonest(steps)))
        lengths = steps[sure[np.maximum(np.searchsorted(sure, np.arange(len(stamps)) - at_end, "right") - 1, 0)]]
        lengths = np.minimum(lengths, np.insert(steps, 0 if at_end else len(steps), np.inf))
    readings["start_s"], readings["end_s"] = stamps - lengths * at_end, stamps + lengths * (not at_end)
    return readings


def with_exact_ends(readings: np.ndarray) -> np.ndarray:
    """An end may be written as the last second, minute or day that is included, or lie across a change of clocks."""
    readings = readings.copy()
    if len(readings) > 1 and (gap := commonest(readings["start_s"][1:] - readings["end_s"][:-1])) in (1, 60, DAY_S):
        readings["end_s"] += gap
    lengths = readings["end_s"] - readings["start_s"]
    if (usual := commonest(lengths)) <= HOUR_S:
        readings["end_s"] = readings["start_s"] + np.where(np.abs(lengths - usual) == HOUR_S, usual, lengths)
    return readings


def pooled(readings: np.ndarray) -> np.ndarray:
    """Short readings, added up to quarter-hours. No model knows in which minute a train took power."""
    lengths = readings["end_s"] - readings["start_s"]
    if not (short := lengths < QUARTER_S).any():
        return readings
    length_s = lcm(max(round(commonest(lengths[short])), 1), QUARTER_S)
    length_s = length_s if length_s <= HOUR_S else QUARTER_S
    starts, group = np.unique(readings["start_s"][short] // length_s * length_s, return_inverse=True)
    covered = np.bincount(group, lengths[short]) / length_s
    sums = np.zeros(len(starts), READING)
    sums["meter"], sums["start_s"], sums["end_s"] = readings["meter"][0], starts, starts + length_s
    sums["kwh"] = np.bincount(group, readings["kwh"][short]) / covered
    return np.sort(np.concatenate((readings[~short], sums[covered >= LEAST_COVERED])))


def commonest(values: np.ndarray) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])
