"""The day that a report of `run` or `compare` shows in detail, whether simulated just now or read from files."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ectplus.railway.strategies import BASELINE
from ectplus.results.files import Table, table_of
from ectplus.results.report.parts import Record, rows_of
from ectplus.results.wording.shown import Shown, shown_in

if TYPE_CHECKING:
    from ectplus.engine.simulation import Day


@dataclass(frozen=True)
class Subject(Shown):
    tables: Mapping[str, Table]
    baseline_tables: Mapping[str, Table]
    days: "Mapping[str, Day]"

    @property
    def has_runs(self) -> bool:
        """A comparison has no table of runs, so once it has been read from files they are unknown."""
        return "runs" in self.tables or bool(self.days)

    def runs_table(self) -> Table:
        if "runs" in self.tables:
            return self.tables["runs"]
        return _tables(self.days[self.strategy], "runs")["runs"]


def subject_of(summary: Record, tables: Mapping[str, Table], days: "Mapping[str, Day]") -> Subject:
    shown = shown_in(summary)
    strategy = shown.strategy
    if summary["kind"] == "compare":
        tables = {"sections": table_of([row for row in rows_of(tables["sections"]) if row["strategy"] == strategy])}
        if days:
            tables |= _tables(days[strategy], "hours", "substations", "load", "voltages", "storage")
    beside = {}
    if BASELINE in days and strategy != BASELINE:
        beside = _tables(days[BASELINE], "substations", "load", "voltages")
    return Subject(summary, strategy, shown.figures, tables, beside, days)


def _tables(day: "Day", *names: str) -> dict[str, Table]:
    # Imported here, so that a result read from files needs no kernels.
    from ectplus.results import runs, supply

    return {name: getattr(runs if name == "runs" else supply, f"{name}_table")(day) for name in names}
