"""What the search for shifts is given. Times are whole seconds, and energy is in the menu's units."""

from typing import NamedTuple

import numpy as np

from ectplus.optimise.network.zones import MOST_ZONES

BAND = 32
"""The shifts of one call that are compared at a time."""
LATENESS = 128
"""A train that is ready later than this is costed as if it were not."""
ARRIVAL, DEPARTURE = range(2)

RUN = np.dtype(
    [
        *((name, "i8") for name in ("kind", "start", "takes", "shortest", "longest", "blocks", "spare")),
        *((name, "i8") for name in ("may_lose", "may_gain")),
        *((name, "f8") for name in ("fastest_s", "grace_s")),
    ]
)
"""A run as published. It leaves at `start`, aims to arrive `takes` later, and misses its window `grace_s` after
that. Its options for a duration from `shortest` to `longest` are at `blocks` + duration. The dwell
before it can absorb a delay of `spare`. Retiming may take `may_lose` from its running time, or add `may_gain`."""

KIND = np.dtype(
    [
        *((name, "i8") for name in ("turn", "count")),
        *((name, "f8") for name in ("per_square", "per_miss", "per_late_s", "spread_s")),
        ("zone", "i8", (2 * MOST_ZONES,)),
        ("share", "i8", (2, 2 * MOST_ZONES)),
    ]
)
"""Like trains between two stops. They are joined to `count` zones, by one row of shares until `turn` and by the other
after it. A run also pays for its squared power, for missing its window and for each second by which it is late.
`spread_s` is how much drivers' running times vary."""


class Day(NamedTuple):
    """The runs, their options, and sample days on which they are placed."""

    runs: np.ndarray
    kinds: np.ndarray
    blocks: np.ndarray
    """The options for a kind and a duration, the cheapest first, and then -1."""
    options: np.ndarray
    powers: np.ndarray
    lost: np.ndarray
    """The share of each zone's surplus that no store or inverter saves."""
    demand: np.ndarray
    """Net power by sample day, zone and second."""
    placed: np.ndarray
    """By run and sample day: the second at which it leaves, and its option or -1."""
    carried: np.ndarray
    """By run and sample day: how late the run before it has arrived."""


class Limits(NamedTuple):
    """The shifts allowed. Event 2 c is the arrival at call c and 2 c + 1 the departure; calls count trip by trip."""

    lowest: np.ndarray
    highest: np.ndarray
    gaps: np.ndarray
    """Rows of an event, a later one, and the seconds by which the time between them may shrink."""


class Lateness(NamedTuple):
    """The means of the exponential delays."""

    departure_s: float
    dwell_s: float
