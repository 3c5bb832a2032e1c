"""All trains coordinated against the supply network: a plan for the whole day, revised as trains run late."""

import numpy as np

from ectplus.engine.diagram import Diagram, Run
from ectplus.engine.forecast import Forecast
from ectplus.engine.strategies.coast import Coast
from ectplus.engine.strategies.planning import allowance_of, empty_plan, menu_of
from ectplus.engine.strategies.rehearsal import needs_rehearsal, refine
from ectplus.optimise.allowance import SAMPLES, Allowance, Samples
from ectplus.physics.train.motion import Plan

REVIEW_PASSES, SAMPLE_PASSES = 2, 2
NEAR_ENOUGH_S = 5.0
"""A run whose likely departure has moved by no more than this keeps its option until it leaves."""
MOST_SAMPLED = 40e6
"""Zones times seconds times sample days. A larger railway gets fewer sample days."""


class Network(Coast):
    """Plans the timetabled day before it starts. A run that a signal or low voltage slows is finished as by `Coast`.

    With an allowance for delays, the runs that have not yet left stand at other times on each of a few sample days.
    """

    review_every_s = 30.0

    def __init__(self, diagram: Diagram, forecast: Forecast) -> None:
        super().__init__(diagram, forecast)
        control, runs = diagram.scenario.control, np.arange(len(diagram.runs))
        swarm = (control.fireflies, control.iterations) if control.optimiser == "firefly" else None
        self.network, self.origin_s = empty_plan(diagram, menu_of(diagram), swarm)
        self._opens_s, self._closes_s = np.array([(run.opens_s, run.closes_s) for run in diagram.runs]).T
        self._placed_s = forecast.departure_s.copy()
        self._upset, self._allowance = False, allowance_of(diagram)
        self._place(runs, self._placed_s, self._closes_s)
        if not self._allowance or needs_rehearsal(diagram.scenario):
            self.network.anneal()
            refine(self.network, diagram)
        if self._allowance:
            self._samples = Samples(*map(np.copy, self._allowance.samples))
            self.network.use_samples(int(np.clip(MOST_SAMPLED // self.network.state.demand.size, 1, SAMPLES)))
            self._place_samples(self._allowance, runs)
            self.network.improve(self._in_order(runs), SAMPLE_PASSES, "Planning the day")

    def plan(self, run: Run, now_s: float) -> Plan:
        runs = np.array([run.index])
        if self._allowance:
            self._allowance.leave(self._samples, run.index, now_s)
            self._place_samples(self._allowance, runs)
        elif now_s != self._placed_s[run.index]:
            self._place(runs, np.array([now_s]), self._closes_s[runs])
            self._upset = True
        if self._upset or self._allowance:
            self.network.improve(runs, 1)
        return self.network.plan(run.index)

    def unlinked(self, run: Run, now_s: float) -> Plan:
        """How to drive a run that leaves now, knowing only the plan made before the day."""
        if not self._allowance and now_s == self._placed_s[run.index]:
            return self.network.plan(run.index)
        times_s = now_s, run.opens_s, self._aim_s(run, now_s)
        return self.network.trial(run.index, *(each_s - self.origin_s for each_s in times_s))

    def aim_s(self, run: Run) -> float:
        return self._aim_s(run, self.forecast.departure_s.item(run.index))

    def review(self, now_s: float) -> None:
        """Move the runs within the horizon to their forecast times, and if any has moved, plan them all again."""
        forecast = self.forecast
        ahead = forecast.waiting(now_s + self.diagram.scenario.control.horizon_s)
        if self._allowance and len(ahead):
            ahead = np.sort(ahead)
            gone = ahead[forecast.departed[ahead - 1]] - 1
            self._samples.arrivals_s[gone] = forecast.arrival_s[gone, None]
            self._allowance.foresee(self._samples, ahead, forecast.departure_s[ahead], now_s)
            moved = self._place_samples(self._allowance, ahead, within_s=NEAR_ENOUGH_S)
            self.network.improve(self._in_order(moved), 1)
            return
        moved = ahead[np.abs(forecast.departure_s[ahead] - self._placed_s[ahead]) > 0.5]
        if len(moved):
            self._place(moved, forecast.departure_s[moved], self._closes_s[moved])
        if len(moved) or self._upset:
            self.network.improve(ahead[np.argsort(forecast.departure_s[ahead], kind="stable")], REVIEW_PASSES)
        self._upset = bool(len(moved))

    def notes(self) -> list[str]:
        wanted = self.diagram.scenario.control.punctuality or 0.0
        if not self._allowance or self._allowance.expected > wanted - 0.005:
            return []
        return [
            f"control.punctuality asks for {100 * wanted:.1f} % of arrivals in their window, but with these delays the "
            f"timetable allows about {100 * self._allowance.expected:.1f} %."
        ]

    def _aim_s(self, run: Run, departure_s: float) -> float:
        return self._allowance.aim_s(run.index, departure_s) if self._allowance else run.closes_s

    def _in_order(self, runs: np.ndarray) -> np.ndarray:
        return runs[np.argsort(self._placed_s[runs], kind="stable")]

    def _place(self, runs: np.ndarray, departures_s: np.ndarray, aims_s: np.ndarray, shifts: object = 0) -> None:
        self._placed_s[runs], origin_s = departures_s, self.origin_s
        self.network.place(runs, departures_s - origin_s, self._opens_s[runs] - origin_s, aims_s - origin_s, shifts)

    def _place_samples(self, allowance: Allowance, runs: np.ndarray, within_s: float = -1.0) -> np.ndarray:
        """Plan each run for its median departure, unless it is planned for one `within_s` of that, and return those
        that moved. On a sample day a run's start and its braking are shifted, each by itself."""
        departures_s, arrivals_s = (times_s[runs] for times_s in self._samples)
        usual_s = np.sort(departures_s, axis=1)[:, SAMPLES // 2]
        moves = np.abs(usual_s - self._placed_s[runs]) > within_s
        usual_s = np.where(moves, usual_s, self._placed_s[runs])
        aims_s = np.array(list(map(allowance.aim_s, runs.tolist(), usual_s.tolist())))
        ends_s = np.maximum(aims_s, usual_s + allowance.runs["fastest_s"][runs])
        shifts = np.stack((departures_s - usual_s[:, None], arrivals_s - ends_s[:, None]), axis=-1).round()
        shifts = np.maximum(shifts[:, : self.network.samples], self.origin_s - usual_s[:, None, None].round())
        if moves.any():
            self._place(runs[moves], usual_s[moves], aims_s[moves], shifts[moves])
        if not moves.all():
            self.network.shift(runs[~moves], shifts[~moves])
        return runs[moves]
