"""Driving by advice from outside: a table, or a function that is asked at each departure."""

from collections.abc import Callable

from ectplus.engine.diagram import Diagram, Interstation, Run
from ectplus.engine.following import kept_within, needs_time, plan_for, profile_of
from ectplus.engine.forecast import Forecast
from ectplus.engine.strategies.base import Strategy
from ectplus.engine.strategies.coast import Coast
from ectplus.engine.strategies.steady import Cruise
from ectplus.physics.train.motion import Leg, Plan
from ectplus.railway.advice import Advice

ROUNDING_S = 2.0
"""Advice that overruns its window by less than this is taken to mean the window's end. Advice that misses the arrival
that it states by more gets a note."""

Adviser = Callable[[Run, float, Forecast], Advice | None]
"""Gives the advice for a run that leaves at a time, if it has any."""


class Advised(Strategy):
    """Follows the advice as it stands, and drives a run that has none as `Cruise`.

    A train that leaves so late that it would miss its window raises all the advised speeds by one share. A run that a
    signal or low voltage slows is finished as by `Coast`, at the advised time.
    """

    review_every_s: float | None = 30.0  # keeps overdue trains out of the forecast

    def __init__(self, diagram: Diagram, forecast: Forecast, adviser: Adviser) -> None:
        super().__init__(diagram, forecast)
        self._adviser, self._cruise, self._coast = adviser, Cruise(diagram, forecast), Coast(diagram, forecast)
        self._plans: dict[tuple[Interstation, tuple[object, ...], float], Plan] = {}
        self._arrivals_s: dict[Run, float] = {}
        self._amiss: list[tuple[float, str]] = []

    def plan(self, run: Run, now_s: float) -> Plan:
        advice, interstation = self._adviser(run, now_s, self.forecast), run.interstation
        if advice is None:
            return self._cruise.plan(run, now_s)
        plan = self.as_advised(run, advice, now_s)
        driving = interstation.driving(plan)
        meant_s = now_s if needs_time(advice) else min(advice.departure_s or run.departure_s, now_s)
        meant_s += driving.duration_s
        if advice.arrival_s is not None and abs(meant_s - advice.arrival_s) > ROUNDING_S:
            self._amiss.append((abs(meant_s - advice.arrival_s), advice.where))
        plan = kept_within(
            interstation, plan, (run.closes_s if meant_s < run.closes_s + ROUNDING_S else meant_s) - now_s
        )
        self._arrivals_s[run] = now_s + interstation.driving(plan).duration_s
        return plan

    def replan(self, run: Run, now_s: float, leg: Leg) -> Plan:
        if run not in self._arrivals_s:
            return self._cruise.replan(run, now_s, leg)
        return self._coast.within(run.interstation, leg, self._arrivals_s[run] - now_s)

    def as_advised(self, run: Run, advice: Advice, now_s: float) -> Plan:
        duration_s = round((advice.arrival_s or run.closes_s) - now_s, 6) if needs_time(advice) else 0.0
        key = (run.interstation, advice[1:-2], duration_s)
        if key not in self._plans:
            self._plans[key] = plan_for(run.interstation, profile_of(run.interstation, advice, duration_s))
        return self._plans[key]

    def notes(self) -> list[str]:
        if not self._amiss:
            return []
        by_s, where = max(self._amiss)
        return [
            f"Runs whose advice, driven as it stands, misses the arrival that it states by over {ROUNDING_S:g} s: "
            f"{len(self._amiss):,}. The worst is {by_s:.1f} s off ({where})."
        ]
