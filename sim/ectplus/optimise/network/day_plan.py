"""The network problem: an option for each run of the day, such that the substations supply the least."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ectplus.optimise.network.descent import CHOICE, LINKS, QUARTER_S, SearchState, descend, enter
from ectplus.optimise.network.menu import Menu
from ectplus.optimise.network.options import EARLIER_S, FULL_SCALE, TOLERANCE_S
from ectplus.optimise.network.zones import WHOLE, Zones
from ectplus.physics.train.motion import Plan
from ectplus.stages import tell_stage


class Cooling(NamedTuple):
    hot_passes: int
    first_heat_s: float
    """The first temperature of annealing, in seconds of a train's full power."""
    cold_passes: int


COOLING, BRIEF_COOLING = Cooling(8, 0.25, 2), Cooling(4, 0.1, 1)
"""The second is for large days. It gives up about 0.02 points of saving."""
NOISES = 8192
MOST_OPTIONS = 100 * len(EARLIER_S)


class NetworkPlan:
    """Holds a choice for every run. Times count from the start of the zones, which is a full quarter of an hour.

    `zones` has two places for each of the menu's interstations: near its start and near its end.
    """

    def __init__(
        self, menu: Menu, zones: Zones, turns_s: Sequence[float], interstations: Sequence[int], seed: int
    ) -> None:
        self.menu, self.zones, self._random = menu, zones, np.random.default_rng(seed)
        self.choices = np.zeros(len(interstations), CHOICE)
        self.choices["interstation"], self.choices["option"] = interstations, -1
        self._windows = [(0.0, 0.0)] * len(interstations)
        self._shares = np.hstack((zones.shares, zones.meters))
        self._links = _links(self._shares, turns_s)
        self._links["per_square"] = zones.loss_per_w.reshape(-1, 2).mean(axis=1) * menu.unit_w
        self._demand = np.zeros((self._shares.shape[1], 0), np.int32)
        self._prices = np.zeros((self._shares.shape[1], 0))
        self._usual_prices = 1.0 * (np.arange(self._shares.shape[1]) < zones.shares.shape[1])
        self._blocks = cache(self._list_blocks)
        self._silence = np.zeros(MOST_OPTIONS)

    @property
    def state(self) -> SearchState:
        return SearchState(self.choices, self._links, self.menu.options, self.menu.powers, self._demand, self._prices)

    def add_auxiliaries(
        self, from_s: np.ndarray, to_s: np.ndarray, watts: np.ndarray, places: np.ndarray | None = None
    ) -> None:
        """Add steady demands at places of the zones. Without `places` there is one for each run, where it ends."""
        places = 2 * self.choices["interstation"] + 1 if places is None else places
        self._cover(int(to_s.max()) + 1)
        ends, units = np.stack((from_s, to_s)).clip(0).round().astype(int), watts / self.menu.unit_w
        for demand, shares in zip(self._demand, self._shares.T, strict=True):
            loads = np.flatnonzero((shares > 0)[places])
            steps, each = np.zeros_like(demand), (shares[places[loads]] * units[loads]).astype(np.int32)
            np.add.at(steps, ends[0, loads], each)
            np.subtract.at(steps, ends[1, loads], each)
            demand += steps.cumsum(dtype=np.int32)

    def place(self, runs: np.ndarray, departures_s: np.ndarray, opens_s: np.ndarray, closes_s: np.ndarray) -> None:
        """Put runs at new departure times, each with its least-energy option."""
        enter(self.state, runs[self.choices["option"][runs] >= 0], -1)
        windows = zip(
            (opens_s - departures_s).round(6).tolist(), (closes_s - departures_s).round(6).tolist(), strict=True
        )
        for run, interstation, window in zip(
            runs.tolist(), self.choices["interstation"][runs].tolist(), windows, strict=True
        ):
            self._windows[run], self.choices[run] = window, self._blocks(interstation, *window)
        self.choices["start"][runs] = departures_s.round()
        self._cover(int((departures_s + self.menu.options["seconds"][self.choices["option"][runs]]).max()) + 1)
        enter(self.state, runs, 1)

    def adopt(self, options: np.ndarray) -> None:
        """Go back to options that all runs had before."""
        runs = np.arange(len(options))
        enter(self.state, runs, -1)
        self.choices["option"] = options
        enter(self.state, runs, 1)

    def value_surplus(self, worth: np.ndarray) -> None:
        """Say what a joule that no train takes is worth in each zone, thanks to storage and inverters."""
        self._usual_prices[: len(worth)] = 1 - worth
        self._prices[: len(worth)] = 1 - worth[:, None]
        self._links["per_energy"] = ((self.zones.shares * worth).sum(axis=1) / WHOLE).reshape(-1, 2).mean(axis=1)

    def price_peaks(self, surcharges: np.ndarray) -> None:
        """Set what energy costs beyond 1, with a row for each quarter of an hour and a column for each substation."""
        quarters = min(len(surcharges), self._prices.shape[1])
        self._prices[self.zones.shares.shape[1] :, :quarters] = surcharges[:quarters].T

    def anneal(self, hot_passes: int | None = None) -> None:
        """Improve the whole day: passes with falling noise, which frees runs from each other's first choices."""
        runs = np.argsort(self.choices["start"], kind="stable")
        cooling = BRIEF_COOLING if self.menu.detail.sketched else COOLING
        hot_passes = cooling.hot_passes if hot_passes is None else hot_passes
        gumbel = self._random.gumbel(size=NOISES + MOST_OPTIONS).round(4)
        for left in range(hot_passes, 0, -1):
            heat = cooling.first_heat_s * FULL_SCALE * WHOLE * left / hot_passes
            tell_stage("Planning the day", 1 - left / (hot_passes + 1))
            descend(self.state, runs, heat * gumbel, self._random.integers(NOISES, size=len(runs)))
        self.improve(runs, cooling.cold_passes)

    def improve(self, runs: np.ndarray, passes: int) -> None:
        """Let each of `runs` take its cheapest option, until none changes or `passes` are done."""
        for _ in range(passes):
            if not descend(self.state, runs, self._silence, np.zeros(len(runs), np.int64)):
                break

    def plan(self, run: int) -> Plan:
        """How to drive a run. The latest arrival on offer is stretched to the very end of the window."""
        choice = self.choices[run]
        option = int(choice["option"])
        stretched_s = self.stretched_s(run)
        latest = stretched_s is not None and choice["first"][0] <= option < choice["end"][0]
        return self.menu.plan(int(choice["interstation"]), option, stretched_s if latest else None)

    def stretched_s(self, run: int) -> float | None:
        """How long the options of a run's first block really take, unless that is their own whole seconds."""
        shortest_s, longest_s = self._windows[run]
        return longest_s if longest_s % 1 or shortest_s > longest_s - TOLERANCE_S else None

    def _list_blocks(self, interstation: int, shortest_s: float, longest_s: float) -> np.void:
        choice, blocks = np.zeros(1, CHOICE)[0], self.menu.blocks(interstation, shortest_s, longest_s)
        choice["interstation"], choice["option"], choice["blocks"] = interstation, blocks[0][0], len(blocks)
        choice["first"][: len(blocks)], choice["end"][: len(blocks)] = zip(*blocks, strict=True)
        return choice

    def _cover(self, seconds: int) -> None:
        if seconds >= self._demand.shape[1]:
            quarters = seconds // QUARTER_S + 8 - self._prices.shape[1]
            self._demand = np.pad(self._demand, ((0, 0), (0, quarters * QUARTER_S)))
            self._prices = np.hstack((self._prices, np.repeat(self._usual_prices[:, None], quarters, axis=1)))


def _links(shares: np.ndarray, turns_s: Sequence[float]) -> np.ndarray:
    links = np.zeros(len(turns_s), LINKS)
    links["turn_s"] = turns_s
    for each, early, late in zip(links, shares[::2], shares[1::2], strict=True):
        zones = np.flatnonzero(early + late)
        each["count"] = count = len(zones)
        each["zone"][:count], each["early"][:count], each["late"][:count] = zones, early[zones], late[zones]
    return links
