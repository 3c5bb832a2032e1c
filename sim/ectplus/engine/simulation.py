"""One simulated day."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from math import floor

import numpy as np
import simpy
from simpy.core import EmptySchedule

from ectplus.engine.controller import Controller
from ectplus.engine.diagram import Diagram
from ectplus.engine.dispatcher import Dispatcher
from ectplus.engine.disturbances import draw
from ectplus.engine.forecast import Forecast
from ectplus.engine.itineraries import Itineraries
from ectplus.engine.layovers import Layovers, layovers_of
from ectplus.engine.monitor import SectionMonitor
from ectplus.engine.signals import Signals
from ectplus.engine.standing import Fleet, UnitRecord
from ectplus.engine.strategies import StrategyMaker
from ectplus.engine.strategies.base import Strategy
from ectplus.engine.train import Railway, RunRecord, TrainProcess
from ectplus.physics.supply.accounts import Accounts
from ectplus.railway.control import Delays
from ectplus.units import HOUR_S

EVENTS_PER_TICK = 1000


class _JamError(Exception):
    """A day has ended with trains that wait for each other."""


@dataclass(frozen=True, eq=False)
class Day:
    """The raw record of a day, in SI units."""

    diagram: Diagram
    records: list[RunRecord]
    """One for each of the diagram's runs."""
    accounts: Accounts
    wayside_stores: np.ndarray
    onboard_stores: np.ndarray
    """One for each unit that has a store."""
    strategy: Strategy
    units: list[UnitRecord]
    """One for each of the diagram's duties."""
    others: np.ndarray
    """Like `accounts.runs`, for the diagram's `others`."""
    layovers: Layovers
    is_dispatched: bool
    """Whether the signals alone would have let the day jam, so that the dispatcher granted its blocks."""

    @property
    def quarters_j(self) -> np.ndarray:
        """Grid energy, with a row for each quarter of an hour of the clock and a column for each substation."""
        minutes = self.accounts.minutes
        return minutes["grid"].reshape(-1, 15, minutes.shape[1]).sum(axis=1)


def run_day(
    diagram: Diagram,
    make_strategy: StrategyMaker,
    on_tick: Callable[[float], None] | None = None,
    disturbed: bool = True,
    shown: bool = True,
) -> Day:
    """Simulate until the last train has arrived. `on_tick` is told the share of the timetable that has passed.

    A day that is not `shown` has all its figures, but neither exchanges nor whole profiles, which are most of its size.

    The dispatcher rules out every jam, but must think about every block that it grants. Few days need that, so a day is
    first run under the signals alone, and is run again with the dispatcher only if it jams.
    """
    try:
        day = _simulate(diagram, make_strategy, on_tick, disturbed, shown, is_dispatched=False)
    except _JamError:
        day = _simulate(diagram, make_strategy, on_tick, disturbed, shown, is_dispatched=True)
    if on_tick:
        on_tick(1.0)
    return day


def _simulate(
    diagram: Diagram,
    make_strategy: StrategyMaker,
    on_tick: Callable[[float], None] | None,
    disturbed: bool,
    shown: bool,
    is_dispatched: bool,
) -> Day:
    first_s = min(run.departure_s for run in diagram.runs)
    start_s = 0.0 if diagram.scenario.units else floor(first_s / HOUR_S) * HOUR_S
    end_s = max(run.arrival_s for run in diagram.runs)
    env = simpy.Environment(start_s)
    disturbances = draw(diagram, diagram.scenario.delays if disturbed else Delays())
    forecast = Forecast(diagram)
    # Planning comes before the monitor, whose kernels another process may be compiling meanwhile.
    strategy = make_strategy(diagram, forecast)
    monitor = SectionMonitor(env, diagram, shown)
    controller = Controller(env, forecast, strategy)
    signals = Signals(env)
    layovers = layovers_of(diagram)
    dispatcher = Dispatcher(env, signals, Itineraries(diagram, layovers.at_platform)) if is_dispatched else None
    railway = Railway(
        env, diagram, signals, monitor, controller, disturbances, shown, dispatcher, layovers.at_platform, {}
    )
    fleet = Fleet(env, diagram, monitor)
    trains = [TrainProcess(railway, runs, fleet.ready.get(i)) for i, runs in enumerate(diagram.trips)]
    with suppress(EmptySchedule):
        while True:
            for _ in range(EVENTS_PER_TICK):
                env.step()
            if on_tick:
                on_tick(min((env.now - start_s) / (end_s - start_s), 1.0))
    if any(train.process.is_alive for train in trains):
        raise _JamError
    monitor.close()
    accounts = monitor.accounts._replace(runs=monitor.accounts.runs[: len(diagram.runs)])
    records = [record for train in trains for record in train.records]
    stores = monitor.wiring.stores, monitor.traffic.stores
    others = monitor.accounts.runs[len(diagram.runs) :]
    return Day(diagram, records, accounts, *stores, strategy, fleet.records, others, layovers, is_dispatched)
