"""All trains coordinated against the supply network: a plan for the whole day, revised as trains run late."""

from math import floor

import numpy as np

from ectplus.engine.diagram import Diagram, Run
from ectplus.engine.forecast import Forecast
from ectplus.engine.strategies.coast import Coast
from ectplus.engine.strategies.planning import menu_of, steady_loads, zones_for
from ectplus.engine.strategies.rehearsal import refine
from ectplus.optimise.network.day_plan import NetworkPlan
from ectplus.physics.train.motion import Plan
from ectplus.units import HOUR_S

REVIEW_PASSES = 2
_zones = zones_for


class Network(Coast):
    """Plans the timetabled day before it starts. A run that a signal or low voltage slows is finished as by `Coast`."""

    review_every_s = 30.0

    def __init__(self, diagram: Diagram, forecast: Forecast) -> None:
        super().__init__(diagram, forecast)
        runs = diagram.runs
        self.origin_s = 0 if diagram.scenario.units else floor(forecast.departure_s.min() / HOUR_S) * HOUR_S
        self._opens_s, self._closes_s = np.array([(run.opens_s, run.closes_s) for run in runs]).T - self.origin_s
        self._placed_s = forecast.departure_s.copy()
        self._upset = False
        self.network = NetworkPlan(
            menu_of(diagram),
            zones_for(diagram),
            [interstation.fastest_s / 2 for interstation in diagram.interstations],
            [run.interstation.index for run in runs],
            diagram.scenario.seed,
        )
        from_s, to_s, watts, places = steady_loads(diagram)
        self.network.add_auxiliaries(from_s - self.origin_s, to_s - self.origin_s, watts, places)
        self._place(np.arange(len(runs)))
        self.network.anneal()
        refine(self.network, diagram)

    def plan(self, run: Run, now_s: float) -> Plan:
        if now_s != self._placed_s[run.index]:
            self._place(np.array([run.index]))
            self._upset = True
        if self._upset:
            self.network.improve(np.array([run.index]), 1)
        return self.network.plan(run.index)

    def review(self, now_s: float) -> None:
        """Move the runs within the horizon to their forecast times, and if any has moved, plan them all again."""
        expected_s = self.forecast.departure_s
        ahead = self.forecast.waiting(now_s + self.diagram.scenario.control.horizon_s)
        moved = ahead[np.abs(expected_s[ahead] - self._placed_s[ahead]) > 0.5]
        if len(moved):
            self._place(moved)
        if len(moved) or self._upset:
            self.network.improve(ahead[np.argsort(expected_s[ahead], kind="stable")], REVIEW_PASSES)
        self._upset = bool(len(moved))

    def _place(self, runs: np.ndarray) -> None:
        self._placed_s[runs] = self.forecast.departure_s[runs]
        self.network.place(runs, self._placed_s[runs] - self.origin_s, self._opens_s[runs], self._closes_s[runs])
