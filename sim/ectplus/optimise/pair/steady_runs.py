"""One run at many steady speeds, each driven once and kept as its power over time."""

from itertools import takewhile
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from ectplus.physics.compiled import inner, kernel
from ectplus.physics.train.drive_losses import with_drive_losses
from ectplus.physics.train.motion import Leg, Plan, drive
from ectplus.physics.train.profile import ACCELERATE, BRAKE
from ectplus.physics.train.timing import TOLERANCE_S, steady_speed
from ectplus.physics.train.vehicle import Vehicle
from ectplus.railway.track import Piece, Track

STEP = np.dtype([("t", "f8"), ("x", "f8"), ("power_w", "f8")])
"""A time of constant power that ends at `t` and `x`. The power is what traction draws at the pantograph or, if
negative, what regeneration offers there once the train's own auxiliaries are served."""

STEADY_RUN = np.dtype(
    [
        ("speed_ms", "f8"),
        ("first", "i8"),
        ("end", "i8"),
        ("traction_j", "f8"),
        ("regenerated_j", "f8"),
        ("accelerated_s", "f8"),
        ("leaves_section_s", "f8"),
        ("enters_section_s", "f8"),
        ("brakes_s", "f8"),
        ("arrives_s", "f8"),
    ]
)
"""A run at one steady speed. Its steps are `first` to `end`, the first being the standing start. Times count from the
departure: it ends its first acceleration, leaves its first feeder section, enters its last, and begins its last
braking."""

TICKS = 256
"""Neighbouring speeds differ in running time by at most this part of a whole arrival window."""
SHORT_RUN_M = 1000.0
"""Shorter runs get the speeds of one this long, since their energy changes faster than their time."""
LONGEST_STEP_S = 10.0


class Choices(NamedTuple):
    """The runs that a train may choose from, by rising speed, and the steps that they point into."""

    runs: np.ndarray
    steps: np.ndarray


class SpeedRange(NamedTuple):
    """The steady speeds that a run may have, and how far over them its start and its braking can reach in time."""

    low_ms: float
    high_ms: float
    accelerated_s: float
    brakes_s: float
    arrives_s: float


class SteadyRuns:
    """One train over the `course` of a `track`, from stop to stop. A whole arrival window is `window_s` wide."""

    def __init__(self, vehicle: Vehicle, course: np.ndarray, track: Track, window_s: float) -> None:
        self.length_m = track.stops_m[-1]
        self.top_ms = float(drive(vehicle, course)["v"].max())
        self._vehicle, self._course = vehicle, course
        self._sections_m = _section_m(track.pieces), self.length_m - _section_m(track.pieces[::-1])
        self._tick_s_m = max(window_s, 1.0) / TICKS / max(self.length_m, SHORT_RUN_M)
        self._runs, self._steps = np.empty(TICKS, STEADY_RUN), np.empty(0, STEP)
        self._used = 0
        self._by_speed: dict[float, int] = {}
        self._ranges: dict[tuple[float, float], SpeedRange] = {}
        self._by_range: dict[SpeedRange, np.ndarray] = {}

    def at(self, *speeds_ms: float) -> Choices:
        rows = [self._row(float(speed)) for speed in speeds_ms]
        return Choices(self._runs.take(rows), self._steps)

    def speeds(self, shortest_s: float, longest_s: float) -> SpeedRange:
        """The speeds whose running time lies between the two. Only flat out, if even that takes longer."""
        if (shortest_s, longest_s) not in self._ranges:
            low = self.speed_for(longest_s)
            high = max(low, self.speed_for(shortest_s + TOLERANCE_S))
            slow, fast = self.at(low, high).runs
            times_s = float(fast["accelerated_s"]), float(fast["brakes_s"]), float(slow["arrives_s"])
            self._ranges[shortest_s, longest_s] = SpeedRange(low, high, *times_s)
        return self._ranges[shortest_s, longest_s]

    def within(self, speeds: SpeedRange) -> Choices:
        """Runs all over a range, its ends included."""
        if speeds not in self._by_range:
            low, high = speeds.low_ms, speeds.high_ms
            # Speeds are even in time per metre and the same for every range, so that ranges share their runs.
            ticks = np.arange(ceil(1 / high / self._tick_s_m), ceil(1 / low / self._tick_s_m))
            each = {low, high, *np.clip(1 / (ticks * self._tick_s_m), low, high).tolist()}
            self._by_range[speeds] = np.array([self._row(speed) for speed in sorted(each)], np.int32)
        return Choices(self._runs.take(self._by_range[speeds]), self._steps)

    def speed_for(self, duration_s: float) -> float:
        """The lowest steady speed that takes no longer, or else the highest that the train reaches."""
        return min(steady_speed(self._vehicle, self._course, Leg(), float(duration_s)), self.top_ms)

    def plan(self, speed_ms: float) -> Plan:
        return Plan(speed_ms if speed_ms < self.top_ms else inf)

    def _row(self, speed_ms: float) -> int:
        if speed_ms in self._by_speed:
            return self._by_speed[speed_ms]
        profile = with_drive_losses(self._vehicle, drive(self._vehicle, self._course, self.plan(speed_ms)))
        row = self._by_speed[speed_ms] = len(self._by_speed)
        self._runs, self._steps = _roomy(self._runs, row + 1), _roomy(self._steps, self._used + len(profile))
        train = self._vehicle.traction_efficiency, self._vehicle.regeneration_efficiency, self._vehicle.auxiliary_w
        self._used = _record(profile, speed_ms, train, self._sections_m, self._runs, row, self._steps, self._used)
        return row


def _section_m(pieces: tuple[Piece, ...]) -> float:
    """How far the first feeder section reaches."""
    return float(sum(piece.length_m for piece in takewhile(lambda piece: piece.section == pieces[0].section, pieces)))


def _roomy(array: np.ndarray, needed: int) -> np.ndarray:
    if needed <= len(array):
        return array
    larger = np.empty(2 * needed, array.dtype)
    larger[: len(array)] = array
    return larger


@kernel
def _record(
    profile: np.ndarray,
    speed_ms: float,
    train: tuple[float, float, float],
    sections_m: tuple[float, float],
    runs: np.ndarray,
    row: int,
    steps: np.ndarray,
    first: int,
) -> int:
    """Write a profile as a run and its steps, joining neighbours of equal power. Return where the steps end."""
    traction_efficiency, regeneration_efficiency, auxiliary_w = train
    run, last = runs[row], first
    steps[last]["t"] = steps[last]["x"] = steps[last]["power_w"] = run["accelerated_s"] = run["brakes_s"] = 0.0
    for i in range(1, len(profile)):
        before, after = profile[i - 1], profile[i]
        seconds = after["t"] - before["t"]
        if seconds <= 0:
            continue
        power_w = (after["traction_j"] - before["traction_j"]) / traction_efficiency / seconds
        power_w -= max(
            (after["electric_j"] - before["electric_j"]) * regeneration_efficiency / seconds - auxiliary_w, 0.0
        )
        if (
            last == first
            or abs(power_w - steps[last]["power_w"]) > 1e-3
            or after["t"] - steps[last - 1]["t"] > LONGEST_STEP_S
        ):
            last += 1
        steps[last]["t"], steps[last]["x"], steps[last]["power_w"] = after["t"], after["x"], power_w
        if after["mode"] == ACCELERATE and run["accelerated_s"] == before["t"]:
            run["accelerated_s"] = after["t"]
        if after["mode"] != BRAKE and seconds > 1e-6:
            run["brakes_s"] = after["t"]
    end = profile[len(profile) - 1]
    run["speed_ms"], run["first"], run["end"], run["arrives_s"] = speed_ms, first, last + 1, end["t"]
    run["traction_j"] = end["traction_j"] / traction_efficiency
    run["regenerated_j"] = end["electric_j"] * regeneration_efficiency
    run["leaves_section_s"], run["enters_section_s"] = _passes(profile, sections_m[0]), _passes(profile, sections_m[1])
    return last + 1


@inner
def _passes(profile: np.ndarray, x: float) -> float:
    """When the train passes `x`."""
    for i in range(1, len(profile)):
        before, after = profile[i - 1], profile[i]
        if after["x"] > x:
            share = max(x - before["x"], 0.0) / (after["x"] - before["x"])
            return min(before["t"] + share * (after["t"] - before["t"]), after["t"])
    return profile[len(profile) - 1]["t"]
