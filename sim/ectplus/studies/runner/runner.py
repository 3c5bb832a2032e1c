"""The runner: it gives each case's outcome, in the order in which they were asked for.

A day is simulated only if no case like it has been, in this study or in one that saved to the same folder. Cases are
drawn only a little ahead of their outcomes, and outcomes wait on disk, so memory stays level however many there are.
"""

import os
import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Self

from ectplus.errors import InputError, StudyError
from ectplus.folders import check_folder
from ectplus.studies.runner.cases import Case, Outcome
from ectplus.studies.runner.cluster import Cluster
from ectplus.studies.runner.digests import Digests
from ectplus.studies.runner.performing import Batch, Performer, compile_kernels
from ectplus.studies.runner.processes import Processes, process_count
from ectplus.studies.runner.saved import SAVED, save, saved_row

WORTH_PROCESSES_S = 3.0
"""A process takes over a second to start. Less work than this is done in turn, unless processes were asked for."""
AHEAD = 12
"""How many cases are drawn ahead for each process."""
LOOK_S = 0.5


@dataclass(eq=False)
class _Task:
    """A batch that is waiting or under way."""

    diagram_digest: str
    cases: dict[str, Case] = field(default_factory=dict)
    future: Future[list[Outcome]] | None = None

    @property
    def stays_here(self) -> bool:
        return any(case.stays_here for case in self.cases.values())


class Runner:
    """Use it in a `with` block, at whose end its workers go.

    Args:
        jobs: How many processes simulate at once; by default one for each core, if there is work enough.
        scheduler: The address of a dask scheduler, whose workers are used instead.
        folder: Where finished days are saved, so that a later study resumes.
        leads: Whether this process is one of those that simulate. That suits a study of a few days, all of which it
            needs: a day that fails then raises its error. Otherwise a day that fails has an outcome that says why.
        progress: If it leads, called with a case and the share of its day that is done.
    """

    def __init__(
        self,
        jobs: int | None = None,
        scheduler: str | None = None,
        folder: str | os.PathLike[str] | None = None,
        *,
        leads: bool = False,
        progress: Callable[[Case, float], None] | None = None,
    ) -> None:
        if jobs is not None and (jobs < 1 or scheduler is not None):
            raise InputError(
                "--jobs: give a number of processes from 1 up, or else --scheduler, or neither for all cores."
            )
        self._folder = None if folder is None else Path(folder, SAVED)
        if self._folder:
            check_folder(self._folder, [], "")
        self._jobs = jobs
        self._leads = leads
        self._progress = progress or (lambda case, done: None)
        self._stack = ExitStack()
        self._digests = Digests()
        self._performer = Performer()
        self._tasks: list[_Task] = []
        self._unsaved: dict[str, Outcome] = {}
        """Failures, which a later study tries again, and whole days."""
        self._work_s = 0.0
        self._may_start_processes = scheduler is None
        self._compiled: set[str] = set()
        self._workers: Processes | Cluster | None = None
        if scheduler is not None:
            self._workers = Cluster(scheduler)
            self._stack.callback(self._workers.close)
        self.simulated = 0
        """The days simulated so far. Those that were found saved do not count."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def start(self, cases: Iterable[Case]) -> None:
        """Let workers begin on cases that `run` will be asked for later, while this process does something else."""
        for case in cases:
            self._ask(case)
        self._send(self._tasks)

    def run(self, cases: Iterable[Case]) -> Iterator[Outcome]:
        """The outcome of each case, in their order."""
        asked: deque[tuple[str, Case]] = deque()
        for case in cases:
            asked.append((self._ask(case), case))
            self._send(self._tasks[:-1])  # The last may yet get another case.
            if len(asked) >= AHEAD * (self._workers.slots if self._workers else 1):
                yield self._outcome(*asked.popleft())
        self._send(self._tasks)
        while asked:
            yield self._outcome(*asked.popleft())

    def _ask(self, case: Case) -> str:
        """Make a task of the case, unless its day is known or asked for already. Return the day's digest."""
        digest = self._digests.of_day(case)
        if self._task_of(digest) or self._known(digest, case):
            return digest
        diagram_digest = self._digests.of_diagram(case.scenario)
        if not (self._tasks and _can_join(self._tasks[-1], case, diagram_digest)):
            self._tasks.append(_Task(diagram_digest))
        self._tasks[-1].cases[digest] = case
        if not case.stays_here:
            self._work_s += case.rough_s
        return digest

    def _task_of(self, digest: str) -> _Task | None:
        return next((task for task in self._tasks if digest in task.cases), None)

    def _send(self, tasks: list[_Task]) -> None:
        """Hand these tasks to the workers, if there are any, or if they are now worth starting."""
        tasks = [task for task in tasks if not task.future and not task.stays_here]
        if tasks and self._may_start_processes and (self._jobs or self._work_s > WORTH_PROCESSES_S):
            self._start_processes()
        if not self._workers:
            return
        for task in tasks:
            cases = [case.for_a_worker() for case in task.cases.values()]
            if isinstance(self._workers, Processes) and self._workers.slots > 1:
                self._compile_once(cases)
            task.future = self._workers.submit(Batch(task.diagram_digest, cases))

    def _start_processes(self) -> None:
        self._may_start_processes = False
        count = process_count(self._jobs)
        if count > 1:
            with suppress(OSError, NotImplementedError):
                self._workers = Processes(count - 1 if self._leads else count)
                self._stack.callback(self._workers.close)

    def _compile_once(self, cases: list[Case]) -> None:
        for case in cases:
            if case.strategy not in self._compiled:
                self._compiled.add(case.strategy)
                compile_kernels(case)

    def _outcome(self, digest: str, case: Case) -> Outcome:
        """Wait for a day. Meanwhile this process does what it can of the work."""
        while task := self._task_of(digest):
            self._send([task])
            self._collect()
            own = task if task.future is None else self._taken_back()
            if own:
                self._perform(own)
            elif task in self._tasks:
                wait([each.future for each in self._tasks if each.future], LOOK_S, FIRST_COMPLETED)
        outcome = self._known(digest, case)
        if outcome is None:
            raise StudyError(f"{self._place_for(case)}: a day that was saved there has gone. Run the study again.")
        return outcome

    def _taken_back(self) -> _Task | None:
        """A task for this process, if it leads: one that must stay here, or the last that no worker has begun."""
        if not self._leads:
            return None
        for task in reversed(self._tasks):
            if task.future is None or (self._workers and self._workers.can_give_back and task.future.cancel()):
                return task
        return None

    def _perform(self, task: _Task) -> None:
        for digest, case in task.cases.items():
            if self._leads:
                outcome = Outcome(self._performer.value(case, task.diagram_digest, partial(self._progress, case)))
            else:
                outcome = self._performer.outcome(case, task.diagram_digest)
            self._keep(digest, case, outcome)
        self._tasks.remove(task)

    def _collect(self) -> None:
        """Keep what the workers have finished, before any error of theirs is raised."""
        finished = [(task, task.future) for task in self._tasks if task.future and task.future.done()]
        for task, future in sorted(finished, key=lambda each: each[1].exception() is not None):
            outcomes = future.result()
            if self._leads and any(outcome.error for outcome in outcomes):
                self._perform(task)  # which raises the error just as one process would
                continue
            self._tasks.remove(task)
            for (digest, case), outcome in zip(task.cases.items(), outcomes, strict=True):
                self._keep(digest, case, outcome)
                self._progress(case, 1.0)
        if self._workers:
            self._workers.check()

    def _keep(self, digest: str, case: Case, outcome: Outcome) -> None:
        self.simulated += 1
        if outcome.error or case.measure is None:
            self._unsaved[digest] = outcome
        else:
            save(self._place_for(case), digest, outcome.value)

    def _known(self, digest: str, case: Case) -> Outcome | None:
        if digest in self._unsaved or case.measure is None:
            return self._unsaved.get(digest)
        row = saved_row(self._place_for(case), digest)
        return None if row is None else Outcome(row)

    def _place_for(self, case: Case) -> Path:
        return self._folder if self._folder and not case.own_strategy else self._temporary

    @cached_property
    def _temporary(self) -> Path:
        return Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="ectplus-")))


def _can_join(task: _Task, case: Case, diagram_digest: str) -> bool:
    """Two days go to one process if the second can then use the menu of the first."""
    if task.future or len(task.cases) > 1 or task.diagram_digest != diagram_digest:
        return False
    [first] = task.cases.values()
    return first.strategy != case.strategy and all(
        each.traits.uses_menu and not each.stays_here for each in (first, case)
    )
