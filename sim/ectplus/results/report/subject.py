"""The day that a report of `run` or `compare` shows in detail, whether simulated just now or read from files."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ectplus.railway.control import BASELINE
from ectplus.results.files import Table, table_of
from ectplus.results.report.parts import Record, rows_of

if TYPE_CHECKING:
    from ectplus.engine.simulation import Day

MEANINGS = {
    "flat-out": "as fast as allowed, then waiting at the platform",
    "cruise": "the lowest steady speed that keeps the timetable",
    "ect": "steady speeds, tuned so that one train brakes as another starts",
    "coast": "each train alone takes the least energy within its arrival window",
    "smooth": "the best that each train can do alone: coasting, with its own power kept even",
    "driver": "as people drive without advice",
    "advice": "as the given advice says",
    "controller": "as the given function advises",
    "network": "coasting, with all trains coordinated against the supply network",
}
DRIVING = {
    "flat-out": "running flat out",
    "ect": "each train's own choice of speed",
    "coast": "slower driving with coasting",
    "smooth": "slower and smoother driving",
    "driver": "the drivers' own habits",
    "advice": "the given advice",
    "controller": "the controller's advice",
    "network": "each train's own slower driving",
}
"""What a strategy changes for a train on its own."""
COOPERATING = ("ect", "network")


@dataclass(frozen=True)
class Subject:
    summary: Record
    strategy: str
    """That of the run, or in a comparison the one that takes least from the grid."""
    figures: dict[str, Record]
    """By strategy, with the baseline if it was simulated."""
    tables: Mapping[str, Table]
    baseline_tables: Mapping[str, Table]
    days: "Mapping[str, Day]"

    @property
    def own(self) -> Record:
        return self.figures[self.strategy]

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

    @property
    def has_runs(self) -> bool:
        """A comparison has no table of runs, so once it has been read from files they are unknown."""
        return "runs" in self.tables or bool(self.days)

    def runs_table(self) -> Table:
        if "runs" in self.tables:
            return self.tables["runs"]
        return _tables(self.days[self.strategy], "runs")["runs"]


def subject_of(summary: Record, tables: Mapping[str, Table], days: "Mapping[str, Day]") -> Subject:
    if summary["kind"] == "run":
        strategy = summary["strategy"]
        figures = {}
        if "baseline" in summary:
            figures[BASELINE] = summary["baseline_figures"] | {"energy": summary["baseline"]}
        figures[strategy] = summary
    else:
        figures = summary["strategies"]
        strategy = min(figures, key=lambda name: (figures[name]["energy"]["grid_kwh"], name != BASELINE))
        tables = {"sections": table_of([row for row in rows_of(tables["sections"]) if row["strategy"] == strategy])}
        if days:
            tables |= _tables(days[strategy], "hours", "substations", "load", "voltages", "storage")
    beside = {}
    if BASELINE in days and strategy != BASELINE:
        beside = _tables(days[BASELINE], "substations", "load", "voltages")
    return Subject(summary, strategy, figures, tables, beside, days)


def _tables(day: "Day", *names: str) -> dict[str, Table]:
    # Imported here, so that a result read from files needs no kernels.
    from ectplus.results import runs, supply

    return {name: getattr(runs if name == "runs" else supply, f"{name}_table")(day) for name in names}
