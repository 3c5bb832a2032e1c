"""Driving by advice from outside: a table, or a function that is asked at each departure.

Advice is obeyed or refused. Where a run cannot be driven just as it says, a note counts the runs and names one.
"""

from collections import defaultdict
from collections.abc import Callable

from ectplus.engine.diagram import FLAT_OUT, Diagram, Interstation, Run
from ectplus.engine.following import Followed, follow, kept_within, needs_time, rest_of_run, unmet_columns
from ectplus.engine.forecast import Forecast
from ectplus.engine.strategies.base import Strategy
from ectplus.engine.strategies.steady import Cruise
from ectplus.physics.train.motion import Leg, Plan
from ectplus.railway.advice import CLOCK_ROUNDING_S, Advice

ROUNDING_S = 2.0
"""Advice that overruns its window by less than this is taken to mean the window's end, as far as its caps allow. Advice
that misses the arrival that it states by more gets a note."""

Adviser = Callable[[Run, float, Forecast], Advice | None]
"""Gives the advice for a run that leaves at a time, if it has any."""

_OTHER_DEPARTURE = "Runs that did not leave at the departure that their advice states, since no advice moves one"
_TOO_SLOW = "Runs whose advice is too slow for their window even if they leave on time, and was driven all the same"
_HURRIED = "Runs that were driven faster than advised, to make their window"
_REPLANNED = "Runs that a signal or low voltage slowed, and that then left their advice to regain its arrival"
_BY_DRIVERS = "Runs on which the drivers' errors and corrections, as set in [delays], may exceed the caps on power"


class Advised(Strategy):
    """Follows the advice as it stands, and drives a run that has none as `Cruise`.

    A train that leaves so late that it would miss its window raises all the advised speeds by one share. A run that a
    signal or low voltage slows is finished by coasting, at the advised time. Both keep within the caps on power.
    """

    review_every_s: float | None = 30.0  # keeps overdue trains out of the forecast

    def __init__(self, diagram: Diagram, forecast: Forecast, adviser: Adviser) -> None:
        super().__init__(diagram, forecast)
        self._adviser = adviser
        self._cruise = Cruise(diagram, forecast)
        self._followed: dict[tuple[Interstation, Advice, float], Followed] = {}
        self._advised: dict[Run, Advice] = {}
        self._arrivals_s: dict[Run, float] = {}
        self._missed_arrivals: list[tuple[float, str]] = []
        self._remarks: dict[str, dict[Run, str]] = defaultdict(dict)
        """For each remark, the runs that it is about, and where their advice came from."""

    def plan(self, run: Run, now_s: float) -> Plan:
        advice = self._adviser(run, now_s, self.forecast)
        if advice is not None:
            self._remark_on_unused(run, advice, now_s)
        if advice is None or not advice.drives:
            return self._cruise.plan(run, now_s)
        followed = self.as_advised(run, advice, now_s)
        duration_s = run.interstation.driving(followed.plan).duration_s
        meant_s = _meant_departure_s(run, advice, now_s) + duration_s
        self._remark_on_unmet(run, advice, followed, meant_s)
        latest_s = run.closes_s if meant_s < run.closes_s + ROUNDING_S else meant_s
        plan = kept_within(run.interstation, followed.plan, latest_s - now_s, followed.caps)
        driving = run.interstation.driving(plan)
        if plan is not followed.plan and (
            duration_s - driving.duration_s > ROUNDING_S
            or set(unmet_columns(run.interstation, advice, driving.profile)) - set(followed.unmet)
        ):
            self._remarks[_with_its_power(_HURRIED, advice)][run] = advice.where
        self._advised[run] = advice
        self._arrivals_s[run] = now_s + driving.duration_s
        return plan

    def replan(self, run: Run, now_s: float, leg: Leg) -> Plan:
        if run not in self._advised:
            return self._cruise.replan(run, now_s, leg)
        advice = self._advised[run]
        self._remarks[_with_its_power(_REPLANNED, advice)][run] = advice.where
        return rest_of_run(run.interstation, advice, leg, self._arrivals_s[run] - now_s)

    def as_advised(self, run: Run, advice: Advice, now_s: float) -> Followed:
        arrival_s = run.closes_s if advice.arrival_s is None else advice.arrival_s
        duration_s = round(arrival_s - now_s, 6) if needs_time(advice) else 0.0
        key = (run.interstation, advice.way_of_driving(), duration_s)
        if key not in self._followed:
            self._followed[key] = follow(run.interstation, advice, duration_s)
        return self._followed[key]

    def notes(self) -> list[str]:
        notes = []
        if self._missed_arrivals:
            by_s, where = max(self._missed_arrivals)
            notes.append(
                f"Runs whose advice, driven as it stands, misses the arrival that it states by over {ROUNDING_S:g} s: "
                f"{len(self._missed_arrivals):,}. The worst is {by_s:.1f} s off ({where})."
            )
        for remark, runs in self._remarks.items():
            notes.append(f"{remark}: {len(runs):,}. The first is from {next(iter(runs.values()))}.")
        total = len(self.diagram.runs)
        if len(self._advised) < total:
            notes.append(
                f"Runs without advice, which were driven as cruise: {total - len(self._advised):,} of {total:,}."
            )
        return notes

    def _remark_on_unused(self, run: Run, advice: Advice, now_s: float) -> None:
        """On what the advice holds that has no bearing on the driving."""
        for unused in advice.unused:
            self._remarks[f"Runs whose advice has {unused}, which was not used"][run] = advice.where
        # advice.csv gives the time at which the driver has reacted.
        latest_s = now_s + self.diagram.scenario.delays.reaction_s + CLOCK_ROUNDING_S
        if advice.departure_s is not None and not now_s - CLOCK_ROUNDING_S <= advice.departure_s <= latest_s:
            self._remarks[_OTHER_DEPARTURE][run] = advice.where

    def _remark_on_unmet(self, run: Run, advice: Advice, followed: Followed, arrives_s: float) -> None:
        """On what the advice asks for and does not get, when it is driven as it stands."""
        if advice.arrival_s is not None and abs(arrives_s - advice.arrival_s) > ROUNDING_S:
            self._missed_arrivals.append((abs(arrives_s - advice.arrival_s), advice.where))
        for column in followed.unmet:
            self._remarks[_unmet_remark(advice, column)][run] = advice.where
        if _is_too_slow(run, followed):
            self._remarks[_TOO_SLOW][run] = advice.where
        delays = self.diagram.scenario.delays
        if followed.caps is not FLAT_OUT and (
            delays.driver_error_pct or (delays.reaction_s and delays.driver_corrects)
        ):
            self._remarks[_BY_DRIVERS][run] = advice.where


def _meant_departure_s(run: Run, advice: Advice, now_s: float) -> float:
    """The departure for which the advice was made. Advice that leaves the speed open is fitted to the real one."""
    if needs_time(advice):
        return now_s
    if advice.asked_s is not None:
        return min(advice.asked_s, now_s)
    return min(run.departure_s if advice.departure_s is None else advice.departure_s, now_s)


def _is_too_slow(run: Run, followed: Followed) -> bool:
    """Whether the advice misses a window that the run could make. A slight overrun is made up, if the caps allow."""
    allowed_s = max(run.closes_s - run.departure_s, run.interstation.fastest_s)
    overrun_s = run.interstation.driving(followed.plan).duration_s - allowed_s
    capped_overrun_s = run.interstation.driving(followed.caps).duration_s - allowed_s
    return overrun_s > ROUNDING_S or min(overrun_s, capped_overrun_s) > 1e-3


def _with_its_power(remark: str, advice: Advice) -> str:
    """A remark on a run that left its advice, with what became of the advised power."""
    if advice.phases:
        return f"{remark}, with whatever power that took"
    if advice.traction_w is None and advice.electric_w is None:
        return remark
    return f"{remark}, as far as the caps on power allowed"


def _unmet_remark(advice: Advice, column: str) -> str:
    if advice.phases and column != "phases":
        return f"Runs whose {column} differs from their phases, which are driven (empty them to drive by the figures)"
    return f"Runs that could not keep to their {column}, given the line, the train and the rest of their advice"
