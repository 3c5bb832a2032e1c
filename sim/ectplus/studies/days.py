"""The same day under several strategies, on every core."""

import mmap
import os
from collections.abc import Callable, Collection
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from ectplus.cores import FEWEST_RUNS_ASIDE, Aside, can_fork, usable_cores
from ectplus.engine.diagram import Diagram
from ectplus.engine.forecast import Forecast
from ectplus.engine.simulation import Day, run_day
from ectplus.engine.strategies import StrategyMaker, strategy_named
from ectplus.engine.strategies.base import Strategy
from ectplus.stages import tell_stage

Progress = Callable[[str, float], None]

SHARE_THE_MENU = ("smooth", "network")
"""Of these the second to be planned has little left to do."""


def run_days(
    diagram: Diagram,
    strategies: list[str],
    progress: Progress | None = None,
    *,
    own: StrategyMaker | None = None,
    unshown: Collection[str] = (),
) -> dict[str, Day]:
    """The same day, with the same delays, under each strategy.

    The last is simulated here, by `own` if that is given, and the others meanwhile in copies of this process. Only the
    last keeps its `strategy` and its advice. Days that are `unshown` keep only what their figures need.
    """
    last = strategies[-1]
    others = [name for name in dict.fromkeys(strategies) if name != last]
    after_plan = [name for name in others if name in SHARE_THE_MENU and last in SHARE_THE_MENU]
    at_once = [name for name in others if name not in after_plan]
    with ExitStack() as stack:
        days = _Days(diagram, [*others, last], progress, unshown, stack)
        for first in range(usable_cores()):
            days.start(at_once[first :: usable_cores()])

        def planned(diagram: Diagram, forecast: Forecast) -> Strategy:
            strategy = (own or strategy_named(last))(diagram, forecast)
            days.start(after_plan)
            return strategy

        days.simulate(last, planned)
        days.collect()
    return {name: days.finished[name] for name in strategies}


class _Days:
    def __init__(
        self, diagram: Diagram, names: list[str], progress: Progress | None, unshown: Collection[str], stack: ExitStack
    ) -> None:
        self._diagram, self._names, self._progress, self._unshown = diagram, names, progress, unshown
        self._stack, self._asides = stack, list[Aside[dict[str, Day]]]()
        self._forks = can_fork() and len(diagram.runs) >= FEWEST_RUNS_ASIDE
        # In memory that the copies share, so that they can tell how far they are.
        self._done = np.frombuffer(mmap.mmap(-1, 8 * len(names)))
        self._done[:] = -1.0
        self._told = self._done.copy()
        self._home = os.getpid()
        self.finished: dict[str, Day] = {}

    def start(self, names: list[str]) -> None:
        if names:
            diagram = self._diagram
            shared = [diagram, diagram.scenario, *diagram.interstations] if self._forks else []
            self._asides.append(Aside(partial(self._without_strategies, names), self._forks, shared))
            self._stack.callback(self._asides[-1].cancel)

    def simulate(self, name: str, make_strategy: StrategyMaker) -> Day:
        tick = partial(self._advance, self._names.index(name))

        def made(diagram: Diagram, forecast: Forecast) -> Strategy:
            strategy = make_strategy(diagram, forecast)
            tick(0.0)  # Only now, since planning is a stage of its own and would spoil the time left.
            return strategy

        day = run_day(self._diagram, made, tick, shown=name not in self._unshown)
        self.finished[name] = day
        return day

    def collect(self) -> None:
        for aside in self._asides:
            self.finished |= aside.result(self._tell)
        self._tell()

    def _without_strategies(self, names: list[str]) -> dict[str, Day]:
        days = {name: replace(self.simulate(name, strategy_named(name)), strategy=None) for name in names}  # type: ignore[arg-type]
        for day in days.values():
            for record in day.records:
                record.advice = record.driving
        return days

    def _advance(self, index: int, done: float) -> None:
        self._done[index] = done
        self._tell()

    def _tell(self) -> None:
        if os.getpid() != self._home:
            return
        for index in np.flatnonzero(self._done != self._told):
            done = self._told[index] = float(self._done[index])
            tell_stage(f"Simulating {self._names[index]}", done)
            if self._progress:
                self._progress(self._names[index], done)
