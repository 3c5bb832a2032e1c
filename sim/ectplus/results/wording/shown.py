"""The days whose figures a result of `run` or `compare` holds, whether simulated just now or read from files."""

from dataclasses import dataclass
from typing import Any

from ectplus.railway.strategies import BASELINE, TRAITS, Traits
from ectplus.results.net import outside_charge_kwh
from ectplus.results.period import Period, period_in

Record = dict[str, Any]


@dataclass(frozen=True)
class Shown:
    summary: Record
    strategy: str
    """That of the run, or in a comparison the one that takes least from the grid and from its stores' first charge."""
    figures: dict[str, Record]
    """By strategy, with the baseline if it was simulated."""

    @property
    def own(self) -> Record:
        return self.figures[self.strategy]

    @property
    def traits(self) -> Traits:
        return TRAITS[self.strategy]

    @property
    def period(self) -> Period:
        return period_in(self.summary)

    @property
    def has_baseline(self) -> bool:
        """Whether a saving was measured. A day that was simulated alone has none, even if its strategy is cruise."""
        return "saving" in self.own

    @property
    def is_compared(self) -> bool:
        """Whether the day is shown beside another one, which is the baseline."""
        return self.has_baseline and self.strategy != BASELINE

    @property
    def baseline(self) -> Record:
        return self.figures[BASELINE]


def _bought_kwh(day: Record) -> float:
    return day["energy"]["grid_kwh"] + outside_charge_kwh(day["supply"])


def shown_in(summary: Record) -> Shown:
    if summary["kind"] == "compare":
        figures = summary["strategies"]
        best = min(figures, key=lambda name: (_bought_kwh(figures[name]), name != BASELINE))
        return Shown(summary, best, figures)
    figures = {}
    if "baseline" in summary:
        figures[BASELINE] = summary["baseline_figures"] | {"energy": summary["baseline"]}
    figures[summary["strategy"]] = summary
    return Shown(summary, summary["strategy"], figures)
