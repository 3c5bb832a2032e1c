"""What `ect`'s steady speeds cost the substations, in the reduced circuit that `network` uses."""

from functools import cache

import numpy as np

from ectplus.engine.diagram import Diagram, Interstation, Run
from ectplus.engine.forecast import Forecast
from ectplus.engine.strategies.planning import arriving_share, courses_of, empty_plan
from ectplus.optimise.firefly import Draws
from ectplus.optimise.network.descent import CHOICE
from ectplus.optimise.network.menu import Menu
from ectplus.optimise.pair.steady_runs import SpeedRange, SteadyRuns

Leaving = tuple[Run, float, SpeedRange]
"""A run, when it leaves, and the speeds that it may have."""


class GridSearch:
    """Holds every run of the day at the speed last chosen for it, and at first at its slowest."""

    def __init__(
        self, diagram: Diagram, forecast: Forecast, steady: dict[Interstation, SteadyRuns], draws: Draws
    ) -> None:
        self._diagram, self._forecast, self._steady = diagram, forecast, steady
        self._draws = {1: Draws(draws.start[:, :1].copy(), draws.steps[:, :, :1].copy()), 2: draws}
        self._menu = Menu(courses_of(diagram), arriving_share(diagram))
        self._network, self._origin_s = empty_plan(diagram, self._menu)
        self._known: dict[Interstation, dict[float, int]] = {each: {} for each in steady}
        self._options = cache(self._list_options)
        self._placed_s = np.full(len(diagram.runs), -np.inf)
        self.follow_forecast(np.arange(len(diagram.runs)))

    def best(self, *leavings: Leaving) -> tuple[int, ...]:
        """The speeds of one run or two that the swarm finds cheapest, given all others, as places in their ranges."""
        options = [self._options(run.interstation, speeds) for run, _, speeds in leavings]
        self._put([(run, departure_s, each) for (run, departure_s, _), each in zip(leavings, options, strict=True)])
        return self._network.fly([run.index for run, _, _ in leavings], options, self._draws[len(leavings)])

    def follow_forecast(self, runs: np.ndarray) -> None:
        """Put those of `runs` whose forecast has moved at their new time and slowest speed."""
        moved = []
        for index in runs[np.abs(self._forecast.departure_s[runs] - self._placed_s[runs]) > 0.5].tolist():
            run, departure_s = self._diagram.runs[index], self._forecast.departure_s.item(index)
            window_s = round(run.opens_s - departure_s, 6), round(run.closes_s - departure_s, 6)
            speeds = self._steady[run.interstation].speeds(*window_s)
            moved.append((run, departure_s, self._options(run.interstation, speeds._replace(high_ms=speeds.low_ms))))
        if moved:
            self._put(moved)

    def _put(self, moved: list[tuple[Run, float, np.ndarray]]) -> None:
        runs, chosen = np.array([run.index for run, _, _ in moved]), np.zeros(len(moved), CHOICE)
        self._placed_s[runs], seconds = [departure_s for _, departure_s, _ in moved], self._menu.options["seconds"]
        chosen["interstation"] = self._network.choices["interstation"][runs]
        chosen["start"] = (self._placed_s[runs] - self._origin_s).round()
        had = self._network.choices["option"][runs]
        chosen["option"] = [
            each if each in options else options[0] for each, (*_, options) in zip(had, moved, strict=True)
        ]
        chosen["seconds"] = [seconds[options].max() for _, _, options in moved]
        self._network.put(runs, chosen)

    def _list_options(self, interstation: Interstation, speeds: SpeedRange) -> np.ndarray:
        steady, known = self._steady[interstation], self._known[interstation]
        speeds_ms = steady.within(speeds).runs["speed_ms"].tolist()
        if new := [speed_ms for speed_ms in speeds_ms if speed_ms not in known]:
            block = self._menu.makers[interstation.index].block_of([steady.plan(speed_ms) for speed_ms in new])
            known |= zip(new, range(*self._menu.add(block)), strict=True)
        return np.array([known[speed_ms] for speed_ms in speeds_ms])
