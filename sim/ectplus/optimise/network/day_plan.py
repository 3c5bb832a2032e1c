"""The network problem: an option for each run of the day, such that the substations supply the least."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from ectplus.optimise.firefly import Draws, draw
from ectplus.optimise.network.descent import CHOICE, LINKS, QUARTER_S, SearchState, descend, enter, room_for_quote
from ectplus.optimise.network.menu import Menu
from ectplus.optimise.network.options import EARLIER_S, FULL_SCALE, TOLERANCE_S
from ectplus.optimise.network.swarm import fly
from ectplus.optimise.network.zones import WHOLE, Zones
from ectplus.physics.compiled import specialised
from ectplus.physics.train.motion import Plan
from ectplus.stages import tell_stage

HOT_PASSES, COLD_PASSES, HEAT_PER_PASS_S, MOST_HEAT_S = 8, 2, 1 / 32, 0.25
"""The first temperature of annealing is in seconds of a train's full power. Fewer passes start cooler."""
MANY_RUNS = 20_000
"""A day with more gets half the hot passes. A smaller one whose options are sketched gets twice as many, which makes
up for the sketches."""
NOISES = 8192
MOST_OPTIONS = 100 * len(EARLIER_S)
SWARM_PASSES, SWARM_DRAWS = 4, 64
"""How often a swarm visits each run of the day, and how many different swarms there are."""


class NetworkPlan:
    """Holds a choice for every run. Times count from the start of the zones, which is a full quarter of an hour.

    `zones` has two places for each of the menu's interstations: near its start and near its end. Given `swarm`, the
    numbers of fireflies and of their moves, a run's options are searched by the firefly algorithm, and not all tried.
    """

    def __init__(
        self,
        menu: Menu,
        zones: Zones,
        turns_s: Sequence[float],
        interstations: Sequence[int],
        seed: int,
        swarm: tuple[int, int] | None = None,
    ) -> None:
        self.menu, self.zones, self._random = menu, zones, np.random.default_rng(seed)
        self.choices = np.zeros(len(interstations), CHOICE)
        self.choices["interstation"], self.choices["option"] = interstations, -1
        self._windows = [(0.0, 0.0)] * len(interstations)
        self._shares = np.hstack((zones.shares, zones.meters))
        self._links = _links(self._shares, turns_s)
        self._links["per_square"] = zones.loss_per_w.reshape(-1, 2).mean(axis=1) * menu.unit_w
        self._shifts = np.zeros((len(interstations), 1, 2), np.int32)
        self._demand = np.zeros((1, self._shares.shape[1], 0), np.int32)
        self._prices = np.zeros((self._shares.shape[1], 0))
        self._usual_prices = 1.0 * (np.arange(self._shares.shape[1]) < zones.shares.shape[1])
        self._blocks = cache(self._list_blocks)
        self._silence, self._quotes = np.zeros(MOST_OPTIONS), (room_for_quote(1, 0), room_for_quote(1, 0))
        self._swarms = [draw(self._random, swarm[0], 1, swarm[1]) for _ in range(SWARM_DRAWS)] if swarm else []

    @property
    def state(self) -> SearchState:
        menu = self.menu
        return SearchState(
            self.choices, self._shifts, self._links, menu.options, menu.powers, self._demand, self._prices
        )

    @property
    def samples(self) -> int:
        return len(self._demand)

    def use_samples(self, samples: int) -> None:
        """From now on, plan for the mean of so many sample days. They begin as copies of the one day so far."""
        self._shifts, self._demand = self._shifts.repeat(samples, axis=1), self._demand.repeat(samples, axis=0)
        seconds = self._quotes[0].weights.shape[1]
        self._quotes = room_for_quote(samples, seconds), room_for_quote(samples, seconds)

    def add_auxiliaries(self, from_s: np.ndarray, to_s: np.ndarray, watts: np.ndarray, places: np.ndarray) -> None:
        """Add steady demands at places of the zones."""
        self._cover(int(to_s.max()) + 1)
        ends, units = np.stack((from_s, to_s)).clip(0).round().astype(int), watts / self.menu.unit_w
        for demand, shares in zip(self._demand[0], self._shares.T, strict=True):
            loads = np.flatnonzero((shares > 0)[places])
            steps, each = np.zeros_like(demand), (shares[places[loads]] * units[loads]).astype(np.int32)
            np.add.at(steps, ends[0, loads], each)
            np.subtract.at(steps, ends[1, loads], each)
            demand += steps.cumsum(dtype=np.int32)

    def place(
        self, runs: np.ndarray, departures_s: np.ndarray, opens_s: np.ndarray, closes_s: np.ndarray, shifts: Any = 0
    ) -> None:
        """Put runs at new departure times, each with its least-energy option. See `SearchState` for `shifts`."""
        choices, chosen = self.choices, np.empty(len(runs), CHOICE)
        windows = zip(
            (opens_s - departures_s).round(6).tolist(), (closes_s - departures_s).round(6).tolist(), strict=True
        )
        for i, (run, interstation, window) in enumerate(
            zip(runs.tolist(), choices["interstation"][runs].tolist(), windows, strict=True)
        ):
            self._windows[run], chosen[i] = window, self._blocks(interstation, *window)
        chosen["start"] = departures_s.round()
        self.put(runs, chosen, shifts)

    def put(self, runs: np.ndarray, chosen: np.ndarray, shifts: Any = 0) -> None:
        """Give runs other rows of `choices`."""
        self._enter(self.state, runs[self.choices["option"][runs] >= 0], -1)
        self.choices[runs], self._shifts[runs], seconds = chosen, shifts, int(chosen["seconds"].max())
        self._cover(int(chosen["start"].max() + np.max(shifts, initial=0)) + seconds + 1)
        if seconds > self._quotes[0].weights.shape[1]:
            self._quotes = room_for_quote(self.samples, seconds), room_for_quote(self.samples, seconds)
        self._enter(self.state, runs, 1)

    def shift(self, runs: np.ndarray, shifts: np.ndarray) -> None:
        """Move runs on the sample days alone."""
        self.put(runs, self.choices[runs], shifts)

    def trial(self, run: int, departure_s: float, opens_s: float, closes_s: float) -> Plan:
        """The best way to drive a run if it leaves then, while all others keep to the plan, which stays as it is."""
        runs, window = np.array([run]), self._windows[run]
        chosen, shifts = self.choices[runs], self._shifts[runs]
        self.place(runs, *np.array([[departure_s], [opens_s], [closes_s]]))
        self.improve(runs, 1)
        plan, self._windows[run] = self.plan(run), window
        self.put(runs, chosen, shifts)
        return plan

    def adopt(self, options: np.ndarray) -> None:
        """Go back to options that all runs had before."""
        chosen = self.choices.copy()
        chosen["option"] = options
        self.put(np.arange(len(options)), chosen, self._shifts)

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
        if self._swarms:
            self.improve(runs, SWARM_PASSES, "Planning the day")
            return
        hot_passes = self._hot_passes() if hot_passes is None else hot_passes
        gumbel = self._random.gumbel(size=NOISES + MOST_OPTIONS).round(4)
        for left in range(hot_passes, 0, -1):
            heat = min(HEAT_PER_PASS_S * hot_passes, MOST_HEAT_S) * FULL_SCALE * WHOLE * left / hot_passes
            tell_stage("Planning the day", 1 - left / (hot_passes + 1))
            self._descend(
                self.state, runs, heat * gumbel, self._random.integers(NOISES, size=len(runs)), self._quotes[0]
            )
        self.improve(runs, COLD_PASSES if hot_passes >= HOT_PASSES else 1)

    def improve(self, runs: np.ndarray, passes: int, stage: str = "") -> None:
        """Let each of `runs` take its cheapest option, until none changes or `passes` are done."""
        for done in range(passes):
            if stage:
                tell_stage(stage, done / passes)
            if self._swarms:
                for run in runs.tolist():
                    # Which swarm it is depends on nothing that came before, so that a `trial` can be repeated.
                    self.fly([run], [self.options_of(run)], self._swarms[(run + 17 * done) % SWARM_DRAWS])
            elif not self._descend(self.state, runs, self._silence, np.zeros(len(runs), np.int64), self._quotes[0]):
                break

    def options_of(self, run: int) -> np.ndarray:
        """All that a run may choose from, latest arrival first."""
        choice = self.choices[run]
        blocks = zip(choice["first"].tolist()[: choice["blocks"]], choice["end"].tolist(), strict=False)
        return np.concatenate([np.arange(first, end) for first, end in blocks])

    def fly(self, runs: list[int], options: list[np.ndarray], draws: Draws) -> tuple[int, ...]:
        """Give one run, or two, the best of their `options` that a swarm finds. Return their places in those lists."""
        swarm, both = draws.start.copy(), ((runs[0], runs[-1]), (options[0], options[-1]))
        return self._fly(self.state, *both, swarm, draws.steps, self._quotes)[: len(runs)]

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

    def _hot_passes(self) -> int:
        if len(self.choices) > MANY_RUNS:
            return HOT_PASSES // 2
        return 2 * HOT_PASSES if self.menu.detail.sketched else HOT_PASSES

    def _list_blocks(self, interstation: int, shortest_s: float, longest_s: float) -> np.void:
        choice, blocks = np.zeros(1, CHOICE)[0], self.menu.blocks(interstation, shortest_s, longest_s)
        choice["interstation"], choice["option"], choice["blocks"] = interstation, blocks[0][0], len(blocks)
        choice["seconds"] = self.menu.options[blocks[0][0]]["seconds"]
        choice["first"][: len(blocks)], choice["end"][: len(blocks)] = zip(*blocks, strict=True)
        return choice

    @cached_property
    def _enter(self) -> Callable[..., None]:
        return specialised(enter, self.state, np.arange(0), 1)

    @cached_property
    def _descend(self) -> Callable[..., int]:
        return specialised(descend, self.state, np.arange(0), self._silence, np.arange(0), self._quotes[0])

    @cached_property
    def _fly(self) -> Callable[..., tuple[int, int]]:
        options, swarm = (np.arange(0), np.arange(0)), np.zeros((1, 1))
        return specialised(fly, self.state, (0, 0), options, swarm, swarm[None].copy(), self._quotes)

    def _cover(self, seconds: int) -> None:
        if seconds >= self._demand.shape[-1]:
            quarters = seconds // QUARTER_S + 8 - self._prices.shape[1]
            self._demand = np.pad(self._demand, ((0, 0), (0, 0), (0, quarters * QUARTER_S)))
            self._prices = np.hstack((self._prices, np.repeat(self._usual_prices[:, None], quarters, axis=1)))


def _links(shares: np.ndarray, turns_s: Sequence[float]) -> np.ndarray:
    links = np.zeros(len(turns_s), LINKS)
    links["turn_s"] = turns_s
    for each, early, late in zip(links, shares[::2], shares[1::2], strict=True):
        zones = np.flatnonzero(early + late)
        each["count"] = count = len(zones)
        each["zone"][:count], each["share"][:, :count] = zones, (early[zones], late[zones])
    return links
