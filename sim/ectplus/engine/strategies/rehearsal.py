"""Rehearsing a network plan: the timetabled day, with no delays, in the real load flow.

What storage and inverters make of a surplus, and which quarter of an hour is a substation's worst, depend on the
whole day. A rehearsal measures them, the plan is made again with those prices, and the best plan rehearsed is kept.
"""

from functools import partial

import numpy as np

from ectplus.engine.diagram import Diagram, Run
from ectplus.engine.forecast import Forecast
from ectplus.engine.simulation import Day, run_day
from ectplus.engine.strategies.coast import Coast
from ectplus.optimise.network.day_plan import NetworkPlan
from ectplus.optimise.network.zones import Zones
from ectplus.physics.train.motion import Plan
from ectplus.railway.scenario import Scenario
from ectplus.units import KWH

PEAK_ROUNDS = 5
PEAK_WIDTH = 0.02
"""A quarter's surcharge falls by a factor e for each such share that its load is below the peak."""


class Rehearsal:
    """The undisturbed day under the plan as it stands."""

    def __init__(self, network: NetworkPlan, diagram: Diagram) -> None:
        self.options = network.choices["option"].copy()
        scenario = diagram.scenario
        day = run_day(diagram, partial(_Rehearsed, network), disturbed=False)
        self.quarters_kw = day.quarters_j / 900e3
        self.worth = surplus_worth(day, network.zones)
        self.cost_kwh = (day.accounts.ledger["grid"].sum() - _sold_j(day)) / KWH
        self.cost_kwh += scenario.control.peak_weight * self.quarters_kw.max(axis=0).sum()


class _Rehearsed(Coast):
    def __init__(self, network: NetworkPlan, diagram: Diagram, forecast: Forecast) -> None:
        super().__init__(diagram, forecast)
        self._network, self._planned_s = network, forecast.departure_s.copy()

    def plan(self, run: Run, now_s: float) -> Plan:
        on_time = abs(now_s - self._planned_s[run.index]) < 1e-3
        return self._network.plan(run.index) if on_time else super().plan(run, now_s)


def needs_rehearsal(scenario: Scenario) -> bool:
    return bool(scenario.keeps_surplus or scenario.control.peak_weight)


def refine(network: NetworkPlan, diagram: Diagram) -> None:
    """Fit the plan to the scenario's storage, inverters and weight on peaks, if it has any."""
    scenario = diagram.scenario
    if not needs_rehearsal(scenario):
        return
    tried = [Rehearsal(network, diagram)]
    if scenario.keeps_surplus:
        network.value_surplus(tried[0].worth)
        network.anneal()
        tried.append(Rehearsal(network, diagram))
    surcharges = [np.zeros(tried[0].quarters_kw.shape)] * len(tried)
    for done in range(PEAK_ROUNDS if scenario.control.peak_weight else 0):
        load_kw = tried[-1].quarters_kw
        weights = np.exp((load_kw / np.maximum(load_kw.max(axis=0), 1e-9) - 1) / PEAK_WIDTH)
        # One kW more over a quarter of an hour is a quarter of a kWh. The mean over all rounds keeps prices steady.
        latest = 4 * scenario.control.peak_weight * (weights / weights.sum(axis=0)).round(3)
        surcharges.append(surcharges[-1] + (latest - surcharges[-1]) / (done + 1))
        network.price_peaks(surcharges[-1])
        network.improve(np.argsort(network.choices["start"], kind="stable"), 4)
        tried.append(Rehearsal(network, diagram))
    best = int(np.argmin([each.cost_kwh for each in tried]))
    network.adopt(tried[best].options)
    if scenario.control.peak_weight:
        network.price_peaks(surcharges[best])


def surplus_worth(day: Day, zones: Zones) -> np.ndarray:
    """The share of each zone's surplus that came back, from the sections in which the zone has shares."""
    ledger = day.accounts.ledger
    returned_j = ledger["returned"].sum(axis=0)
    surplus_j = returned_j + (ledger["charged"] + ledger["resistor"]).sum(axis=0)
    kept = ledger["discharged"].sum() / max(ledger["charged"].sum(), 1.0)
    regained_j = min(kept, 1.0) * ledger["charged"].sum(axis=0) + _sold_j(day) / max(returned_j.sum(), 1) * returned_j
    weights = zones.shares / np.bincount(zones.sections)[zones.sections, None]
    regained_j, surplus_j = ((weights * joules[zones.sections, None]).sum(axis=0) for joules in (regained_j, surplus_j))
    return (regained_j / np.maximum(surplus_j, 1.0)).round(3)


def _sold_j(day: Day) -> float:
    """Returned energy, at its worth in energy bought."""
    scenario = day.diagram.scenario
    sold_j = (day.accounts.minutes["returned"].sum(axis=0) * scenario.supply.return_efficiencies).sum()
    return float(sold_j * scenario.tariff.returned_worth)
