"""The best that a train can do without knowing where any other train is."""

from collections import Counter
from functools import cache

import numpy as np

from ectplus.engine.diagram import FLAT_OUT, Diagram, Interstation, Run
from ectplus.engine.forecast import Forecast
from ectplus.engine.strategies.coast import Coast
from ectplus.engine.strategies.planning import allowance_of, menu_of, zones_for
from ectplus.optimise.network.menu import Menu
from ectplus.optimise.usual_traffic import POWERS, UsualTraffic
from ectplus.physics.train.motion import Plan
from ectplus.railway.scenario import Scenario
from ectplus.railway.train import Train
from ectplus.units import HOUR_S


class Smooth(Coast):
    """Takes that option of `network`'s menu which costs the least in the line's usual traffic.

    It arrives as the window closes, or as much sooner as `network` allows for delays, so that the two differ in
    cooperation alone. A run that a signal or low voltage slows is finished as by `Coast`.
    """

    def __init__(self, diagram: Diagram, forecast: Forecast) -> None:
        super().__init__(diagram, forecast)
        self._menu, self._allowance = menu_of(diagram), allowance_of(diagram)
        self._costs = cache(UsualTraffic(zones_for(diagram), _moments(diagram, self._menu), self._menu.unit_w).costs)
        self._formations = {run.interstation: diagram.workings[run.trip_index].formation for run in diagram.runs}
        self._cheapest = cache(self._choose)

    def plan(self, run: Run, now_s: float) -> Plan:
        interstation, duration_s = run.interstation, round(self._aim_s(run, now_s) - now_s, 6)
        if duration_s <= interstation.fastest_s:
            return FLAT_OUT
        option = self._cheapest(interstation, *self._menu.blocks(interstation.index, duration_s, duration_s)[0])
        return self._menu.plan(interstation.index, option, duration_s if duration_s % 1 else None)

    def aim_s(self, run: Run) -> float:
        return self._aim_s(run, self.forecast.departure_s.item(run.index))

    def _aim_s(self, run: Run, departure_s: float) -> float:
        return self._allowance.aim_s(run.index, departure_s) if self._allowance else run.closes_s

    def _choose(self, interstation: Interstation, first: int, end: int) -> int:
        menu, scenario = self._menu, self.diagram.scenario
        trains = [scenario.trains[kind] for kind in self._formations[interstation]]
        costs = self._costs(interstation.index, sum(_kept(scenario, train) for train in trains) / len(trains))
        start, seconds = int(menu.options[first]["first"]), int(menu.options[first]["seconds"])
        powers = menu.powers[start : start + (end - first) * seconds].reshape(-1, seconds)
        drawn = powers + interstation.vehicle.auxiliary_w / menu.unit_w
        # Rounded, so that the last digit of a logarithm, which differs between processors, decides nothing.
        return first + int(np.interp(drawn, POWERS, costs).sum(axis=1).round(3).argmin())


def _moments(diagram: Diagram, menu: Menu) -> np.ndarray:
    """The day's traffic, spread evenly over the hours in which trips start. No time of any train is left in it."""
    kinds = Counter((run.interstation, round(run.closes_s - run.departure_s, 6), run.dwell_s) for run in diagram.runs)
    moments = np.zeros((len(diagram.interstations), 3))
    for (interstation, duration_s, dwell_s), count in kinds.items():
        least_energy = menu.blocks(interstation.index, duration_s, duration_s)[0][0]
        option, auxiliary = menu.options[least_energy], interstation.vehicle.auxiliary_w / menu.unit_w
        seconds, energy = duration_s + dwell_s, option["energy"]
        squares = option["squares"] + 2 * auxiliary * energy + auxiliary**2 * seconds
        moments[interstation.index] += count * np.array([seconds, energy + auxiliary * seconds, squares])
    return moments / (HOUR_S * len({trip[0].departure_s // HOUR_S for trip in diagram.trips}))


def _kept(scenario: Scenario, train: Train) -> float:
    """The share of this train's surplus that equipment brings back: its efficiency, as far as its power reaches.

    Returned energy counts at the tariff's ratio of prices, as it does for `network`.
    """
    supply, braking_kw = scenario.supply, train.units * train.electric_brake_kw * train.regeneration_efficiency
    if not (scenario.keeps_surplus and braking_kw):
        return 0.0

    def reach(power_kw: float) -> float:
        return min(power_kw / braking_kw, 1.0)

    stored = sum(each.efficiency**2 * reach(each.units * each.power_kw) for each in supply.storage.values())
    returned = sum(each.efficiency * reach(each.units * each.power_kw) for each in supply.inverters.values())
    beside = min((stored + scenario.tariff.returned_worth * returned) / len(supply.substations), 1.0)
    store = train.storage
    aboard = store.efficiency**2 * reach(train.units * store.units * store.power_kw) if store else 0.0
    return aboard + (1 - aboard) * beside
