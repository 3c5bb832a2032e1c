"""Allowing for the delays that a day is expected to have.

A second spent on the way saves energy, but no longer absorbs a long dwell: the next run may leave late, must hurry,
and may miss its window. Dynamic programming back along each trip weighs the two, with a price on a missed window.
That gives each run an arrival to aim for, by how late it leaves. Trains are taken not to hinder each other.
"""

from collections.abc import Sequence
from math import exp, floor, inf, sqrt
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ectplus.optimise.driving.least_energy import least_energy, net_energy_j
from ectplus.optimise.driving.sketch import drivable_sketch
from ectplus.optimise.threads import in_threads
from ectplus.physics.compiled import inner, kernel
from ectplus.physics.train.drive_losses import with_drive_losses
from ectplus.physics.train.motion import Leg, drive
from ectplus.physics.train.vehicle import Vehicle
from ectplus.railway.control import Delays

RUN = np.dtype(
    [
        *((name, "f8") for name in ("departure_s", "opens_s", "closes_s", "dwell_s", "fastest_s")),
        *((name, "i8") for name in ("interstation", "call")),
    ]
)
"""A run as timetabled, with the shortest dwell before it. Runs are in the order of their trips."""
CURVE_POINTS = 10
CURVE = np.dtype([("margin_s", "f8"), ("joules", "f8", (CURVE_POINTS,))])
"""The least energy of a run, at margins over flat out whose roots are evenly spaced up to that of `margin_s`."""
CHANCE = np.dtype([("wait", "f8"), ("error", "f8")])
"""An exponential and a normal draw, both of unit scale."""

LATEST_S, EARLIEST_S = 240, 60
"""How late a departure is told apart from later ones, and how far before its window closes a run may aim."""
BRAKING_WORTH = 0.75
"""The share of further braking energy that is assumed to find a use."""
MISS_PRICES = (1 / 256, 2.0)
"""The range in which the price of a missed window is sought, in the energy of an average run."""
SAMPLES, CHANCES, MOST_TRIED = 12, 1021, 6000
"""The number of sample days, of different draws for them, and of runs on which prices are tried."""
UNCORRECTED_S = 36.0
"""A driver who corrects still arrives off by the error of about this much driving, as measured in the simulation."""
HURRIED_S = 0.5
"""What such a driver still makes up, being hurried as the window is about to close."""
ERRORS = np.linspace(-2.5, 2.5, 11)
ERROR_WEIGHTS = (np.exp(-(ERRORS**2) / 2) / np.exp(-(ERRORS**2) / 2).sum()).round(9)


class Odds(NamedTuple):
    """The scenario's delays, with the drivers' error as a share."""

    departure_s: float
    dwell_s: float
    reaction_s: float
    error: float
    corrects: bool


class Samples(NamedTuple):
    """The times of each run on each sample day."""

    departures_s: np.ndarray
    arrivals_s: np.ndarray


class Allowance:
    """The aims that take the least energy while the share `punctuality` of arrivals is expected in their window.

    If no price in `MISS_PRICES` is enough for that, the highest is taken, and `expected` is below the share.
    """

    def __init__(
        self,
        runs: np.ndarray,
        interstations: Sequence[tuple[Vehicle, np.ndarray]],
        delays: Delays,
        punctuality: float,
        seed: int,
    ) -> None:
        self.runs, self._curves = runs, _curves(runs, interstations)
        departure_s, dwell_s, reaction_s = map(float, (delays.departure_mean_s, delays.dwell_mean_s, delays.reaction_s))
        self._odds = Odds(departure_s, dwell_s, reaction_s, delays.driver_error_pct / 100, delays.driver_corrects)
        # A stream of its own, which tells nothing of the delays that the day has in store.
        self._chances = _chances(np.random.default_rng([seed, SAMPLES, CHANCES]))
        self._earlier_s, self.samples, self.expected = self._solve(runs, self._price_j(punctuality))

    def aim_s(self, run: int, departure_s: float) -> float:
        """The latest arrival for a run that leaves then. Short of the window's end, it takes whole seconds."""
        timetabled_s, opens_s, closes_s = self.runs[run].item()[:3]
        earlier_s = self._earlier_s.item(run, min(max(round(departure_s - timetabled_s), 0), LATEST_S - 1))
        aim_s = departure_s + round(closes_s - earlier_s - departure_s)
        return closes_s if not earlier_s else aim_s if aim_s > opens_s else aim_s + 1

    def foresee(self, samples: Samples, runs: np.ndarray, ready_s: np.ndarray, now_s: float) -> None:
        """Draw the times of `runs` again, in rising order, from the arrivals before them. None has left by `now_s`,
        and none can before its `ready_s`."""
        _play(self.runs, self._earlier_s, self._odds, self._chances, runs, ready_s, float(now_s), samples)

    def leave(self, samples: Samples, run: int, departure_s: float) -> None:
        """Draw the arrivals of a run that has left."""
        runs, none = np.array([run]), self._odds._replace(departure_s=0.0, dwell_s=0.0)
        if self.runs[run]["call"]:
            samples.arrivals_s[run - 1] = -inf
        _play(self.runs, self._earlier_s, none, self._chances, runs, np.zeros(1), departure_s, samples)
        samples.departures_s[run] = departure_s

    def _price_j(self, punctuality: float) -> float:
        trips = np.cumsum(self.runs["call"] == 0)
        tried = self.runs[(trips - 1) % -(-len(self.runs) // MOST_TRIED) == 0]
        if not punctuality or self._solve(tried, 0.0)[2] >= punctuality:
            return 0.0
        low, high = np.abs(self._curves["joules"][tried["interstation"], -1]).mean() * np.array(MISS_PRICES)
        for _ in range(7):
            middle = sqrt(low * high)
            low, high = (low, middle) if self._solve(tried, middle)[2] >= punctuality else (middle, high)
        return float(high)

    def _solve(self, runs: np.ndarray, price_j: float) -> tuple[np.ndarray, Samples, float]:
        earlier_s, samples = np.zeros((len(runs), LATEST_S), np.uint8), Samples(*np.zeros((2, len(runs), SAMPLES)))
        _choose_aims(runs, self._curves, self._odds, price_j, earlier_s, *np.zeros((2, EARLIEST_S + LATEST_S)))
        _play(runs, earlier_s, self._odds, self._chances, np.arange(len(runs)), np.zeros(len(runs)), -inf, samples)
        in_time_s = runs["closes_s"][:, None] + (HURRIED_S if self._odds.corrects and self._odds.error else 1e-6)
        return earlier_s, samples, float((samples.arrivals_s <= in_time_s).mean())


def _curves(runs: np.ndarray, interstations: Sequence[tuple[Vehicle, np.ndarray]]) -> np.ndarray:
    curves = np.ones(len(interstations), CURVE)
    np.maximum.at(curves["margin_s"], runs["interstation"], runs["closes_s"] - runs["departure_s"] - runs["fastest_s"])

    def joules(index: int) -> list[float]:
        vehicle, course = interstations[index]
        cells, fastest_s = drivable_sketch(vehicle, course)
        durations_s = fastest_s + curves[index]["margin_s"] * np.linspace(0, 1, CURVE_POINTS) ** 2
        plans = (least_energy(vehicle, cells, duration_s, Leg(), BRAKING_WORTH) for duration_s in durations_s)
        profiles = (with_drive_losses(vehicle, drive(vehicle, cells, plan)) for plan in plans)
        return [round(net_energy_j(vehicle, profile, BRAKING_WORTH)) for profile in profiles]

    curves["joules"] = list(in_threads(joules, range(len(curves)), "Allowing for delays"))
    return curves


def _chances(random: np.random.Generator) -> np.ndarray:
    """Each run's draws are spread evenly over their distributions, so that a few sample days stand for all."""
    chances = np.zeros((CHANCES, SAMPLES), CHANCE)
    strata = random.permuted(np.tile(np.arange(SAMPLES), (2, CHANCES, 1)), axis=-1)
    waits, errors = ((strata + random.random(strata.shape)) / SAMPLES).clip(1e-3, 1 - 1e-3)
    chances["wait"], chances["error"] = -np.log1p(-waits).round(4), np.vectorize(NormalDist().inv_cdf)(errors).round(4)
    return chances


@kernel
def _choose_aims(
    runs: np.ndarray,
    curves: np.ndarray,
    odds: Odds,
    price_j: float,
    earlier_s: np.ndarray,
    leaving_j: np.ndarray,
    arriving_j: np.ndarray,
) -> None:
    """Fill `earlier_s`, by run and lateness. The last two are room for what the rest of a trip will cost, by a run's
    lateness on leaving, and by its arrival in seconds from `EARLIEST_S` before its window closes."""
    for index in range(len(runs) - 1, -1, -1):
        run, goes_on = runs[index], index + 1 < len(runs) and runs[index + 1]["call"] > 0
        if goes_on:
            _wait_for(runs[index + 1], run["closes_s"] - EARLIEST_S, odds, leaving_j, arriving_j)
        for second in range(len(arriving_j)):
            arriving_j[second] = (arriving_j[second] if goes_on else 0.0) + (price_j if second > EARLIEST_S else 0.0)
        curve, width_s = curves[run["interstation"]], min(floor(run["closes_s"] - run["opens_s"]), EARLIEST_S)
        for late_s in range(LATEST_S):
            spare_s, leaving_j[late_s] = run["closes_s"] - run["departure_s"] - late_s - run["fastest_s"], inf
            for aim_s in range(min(max(floor(spare_s) + 1, 0), width_s) + 1):
                margin_s = max(spare_s - aim_s, 0.0)
                cost_j = _between(curve["joules"], (CURVE_POINTS - 1) * sqrt(margin_s / curve["margin_s"]))
                for k in range(len(ERRORS)):
                    lost_s = _beyond_flat_out_s(run, odds, margin_s, ERRORS[k])
                    cost_j += ERROR_WEIGHTS[k] * _between(arriving_j, EARLIEST_S - spare_s + lost_s)
                if cost_j < leaving_j[late_s]:
                    leaving_j[late_s], earlier_s[index, late_s] = cost_j, aim_s


@inner
def _wait_for(run: np.void, first_s: float, odds: Odds, leaving_j: np.ndarray, arriving_j: np.ndarray) -> None:
    """What `run` and those after it are expected to cost, for each second of arrival before it from `first_s` on.

    An exponential wait has no memory, so the mean for one second follows from that for the next.
    """
    stays, leaving_j = exp(-1 / odds.dwell_s) if odds.dwell_s else 0.0, leaving_j[:LATEST_S]
    ready_s = first_s + run["dwell_s"] - run["departure_s"] + (0.5 if odds.dwell_s >= 1 else odds.dwell_s)
    mean_j = _between(leaving_j, max(ready_s + len(arriving_j), 0.0))
    for second in range(len(arriving_j) - 1, -1, -1):
        now_j = _between(leaving_j, max(ready_s + second, 0.0))
        arriving_j[second] = mean_j = (1 - stays) * now_j + stays * mean_j


@inner
def _between(values: np.ndarray, place: float) -> float:
    place = min(max(place, 0.0), len(values) - 1.0)
    below = min(int(place), len(values) - 2)
    return values[below] + (place - below) * (values[below + 1] - values[below])


@inner
def _beyond_flat_out_s(run: np.void, odds: Odds, margin_s: float, error: float) -> float:
    """How much longer than flat out a run takes that aims to use `margin_s`. A slow driver is slow flat out too."""
    slower = 1 / (1 - odds.error * error) - 1
    stray_s = slower * UNCORRECTED_S if odds.corrects else slower * (run["fastest_s"] + margin_s) + odds.reaction_s
    return max(margin_s + stray_s, max(run["fastest_s"] * slower, 0.0) + odds.reaction_s)


@kernel
def _play(
    runs: np.ndarray,
    earlier_s: np.ndarray,
    odds: Odds,
    chances: np.ndarray,
    which: np.ndarray,
    ready_s: np.ndarray,
    now_s: float,
    samples: Samples,
) -> None:
    for i in range(len(which)):
        index, run = which[i], runs[which[i]]
        # Until a train is due to leave, nobody sees whether it is ready.
        waited_s = now_s if now_s > run["departure_s"] else -inf
        for day in range(SAMPLES):
            chance = chances[index % CHANCES, day]
            from_s = samples.arrivals_s[index - 1, day] + run["dwell_s"] if run["call"] else run["departure_s"]
            leaves_s = max(from_s, waited_s) + chance["wait"] * (odds.dwell_s if run["call"] else odds.departure_s)
            leaves_s = max(leaves_s, max(run["departure_s"], 0.0 if run["call"] else ready_s[i]))
            aim_s = run["closes_s"] - earlier_s[index, min(int(leaves_s - run["departure_s"] + 0.5), LATEST_S - 1)]
            lost_s = _beyond_flat_out_s(run, odds, max(aim_s - leaves_s - run["fastest_s"], 0.0), chance["error"])
            samples.departures_s[index, day] = leaves_s
            samples.arrivals_s[index, day] = leaves_s + run["fastest_s"] + lost_s
