"""Simulating cases, in whichever process has them."""

import gc
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from typing import Any, NamedTuple

from ectplus.engine.diagram import Diagram
from ectplus.engine.forecast import Forecast
from ectplus.engine.laying_out import diagram_of
from ectplus.engine.simulation import Day, run_day
from ectplus.engine.strategies import strategy_named
from ectplus.engine.strategies.base import Strategy
from ectplus.errors import InputError
from ectplus.physics.kernel_cache import cache_root
from ectplus.stages import watching
from ectplus.studies.runner.cases import Case, FailedDayError, Outcome
from ectplus.studies.runner.digests import code_digest

CLEAR_AFTER_DAYS = 12
"""A diagram remembers the plans and profiles of its days. To keep memory level, all is let go after so many days."""


class Batch(NamedTuple):
    """Cases on one diagram, which one process simulates in turn."""

    diagram_digest: str
    cases: list[Case]


class Performer:
    """Simulates cases one after another. It keeps its last diagram, since the next case often has the same."""

    def __init__(self) -> None:
        self._digest = ""
        self._diagram: Diagram | None = None
        self._days = 0

    def value(self, case: Case, diagram_digest: str, on_tick: Callable[[float], None] | None = None) -> Any:
        """What the case measures, or its whole day. `on_tick` is told the share of the day that is done."""
        make_strategy = case.own_strategy or strategy_named(case.strategy)

        def planned(diagram: Diagram, forecast: Forecast) -> Strategy:
            strategy = make_strategy(diagram, forecast)
            if on_tick:
                on_tick(0.0)  # Only now, since planning is a stage of its own and would spoil the time left.
            return strategy

        day = run_day(self._diagram_for(case, diagram_digest), planned, on_tick, shown=case.is_shown)
        if case.measure:
            return case.measure(day)
        return day if case.stays_here else _without_advice(day)

    def outcome(self, case: Case, diagram_digest: str) -> Outcome:
        """Whatever goes wrong spoils only this day."""
        try:
            with watching(None):
                return Outcome(self.value(case, diagram_digest))
        except InputError as error:
            return Outcome(None, " ".join(error.problems), is_bad_input=True)
        except FailedDayError as error:
            return Outcome(None, f"under {case.strategy} {error}")
        except Exception as error:
            return Outcome(None, f"{case.strategy} ended with {type(error).__name__}: {error}")

    def _diagram_for(self, case: Case, digest: str) -> Diagram:
        """Days and diagrams refer to themselves, and so wait for Python's collector, which may come seldom."""
        is_clearing = self._days > 0 and self._days % CLEAR_AFTER_DAYS == 0
        if is_clearing or digest != self._digest:
            self._diagram = None
        if self._days > 0:
            gc.collect(2 if is_clearing else 1)
        self._days += 1
        if self._diagram is None:
            self._diagram = diagram_of(case.scenario)
            self._digest = digest
        return self._diagram.under(case.scenario)


class _NotesOnly(NamedTuple):
    said: list[str]

    def notes(self) -> list[str]:
        return self.said


def _without_advice(day: Day) -> Day:
    """A day that is only compared with can be sent anywhere. It keeps no diagram, and of its strategy the notes."""
    for record in day.records:
        record.advice = record.driving
    return replace(day, strategy=_NotesOnly(day.strategy.notes()), diagram=None)  # type: ignore[arg-type]


_of_this_thread = threading.local()


def perform(batch: Batch, code: str) -> list[Outcome]:
    """What a worker does with a batch. `code` is the digest of the sender's sources."""
    if code != code_digest():
        raise InputError("a worker has another version of ectplus. Install the same one everywhere, and restart it.")
    if not hasattr(_of_this_thread, "performer"):
        _of_this_thread.performer = Performer()
    return [_of_this_thread.performer.outcome(case, batch.diagram_digest) for case in batch.cases]


def compile_kernels(case: Case) -> None:
    """Run a few of its trips here, so that the workers find the kernels on disk and do not each compile them."""
    root = cache_root()
    scenario = case.scenario
    if root is None or case.own_strategy:
        return
    done = root / "compiled" / f"{code_digest()[:16]}-{case.strategy}-{scenario.supply.model}-numba-{version('numba')}"
    if done.exists():
        return
    middle = len(scenario.trips) // 2
    few = replace(
        scenario,
        trips=scenario.trips[max(middle - 2, 0) : middle + 2],
        delays=scenario.delays.model_copy(update={"incidents": {}}),
    )
    if not Performer().outcome(Case(few, case.strategy), "").error:
        with suppress(OSError):
            done.parent.mkdir(exist_ok=True)
            done.touch()
