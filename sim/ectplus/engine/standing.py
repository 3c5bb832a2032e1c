"""The process of one unit between its trips: stand, run empty, and be ready for the next."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import simpy

from ectplus.engine.controller import Process
from ectplus.engine.diagram import Diagram, Run
from ectplus.engine.duties import STATES, Duty, Move, Spell, Turn
from ectplus.engine.monitor import SectionMonitor

EXACT_S = 1e-7


@dataclass(slots=True)
class UnitRecord:
    """How long a unit stood in each state, and the energy that it asked for there."""

    seconds: dict[str, float] = field(default_factory=lambda: dict.fromkeys(STATES, 0.0))
    joules: dict[str, float] = field(default_factory=lambda: dict.fromkeys(STATES, 0.0))


class Fleet:
    """Works the diagram's duties. A trip that has an event in `ready` must not start before it."""

    def __init__(self, env: simpy.Environment, diagram: Diagram, monitor: SectionMonitor) -> None:
        self._env, self._diagram, self._monitor = env, diagram, monitor
        self._awaited = Counter(
            step.trip
            for duty in diagram.duties
            for step in duty.steps
            if isinstance(step, Turn) and step.after is not None
        )
        self.ready = {trip: env.event() for trip in self._awaited}
        self._drawing: dict[str, dict[int, float]] = defaultdict(dict)
        """For each stop, the power of each unit that stands there."""
        self.records = [UnitRecord() for _ in diagram.duties]
        for number, duty in enumerate(diagram.duties):
            env.process(self._work(number, duty))

    def _work(self, number: int, duty: Duty) -> Process:
        """A spell ends as planned, or at once if the unit is late. The last before a trip ends when that starts."""
        env, free_s = self._env, 0.0
        if not isinstance(duty.steps[0], Turn):
            yield from self._until(duty.steps[0].from_s)
        for step, then in zip(duty.steps, [*duty.steps[1:], None], strict=True):
            if isinstance(step, Turn):
                yield self._monitor.left[step.trip]
                free_s = env.now
            elif isinstance(step, Move):
                yield from self._run_empty(self._diagram.empty_runs[number, step])
            else:
                since_s = env.now
                self._draw(number, step, step.watts)
                yield from self._hand_over(then, free_s) if isinstance(then, Turn) else self._until(step.to_s)
                self._draw(number, step, 0.0)
                self.records[number].seconds[step.state] += env.now - since_s
                self.records[number].joules[step.state] += (env.now - since_s) * step.watts

    def _until(self, time_s: float) -> Process:
        if time_s > self._env.now + EXACT_S:
            yield self._env.timeout(time_s - self._env.now)

    def _hand_over(self, turn: Turn, free_s: float) -> Process:
        if turn.after is not None:
            # A hair early, so that rounding never makes a punctual train late.
            yield from self._until(free_s + turn.least_s - 10 * EXACT_S)
            self._awaited[turn.trip] -= 1
            if not self._awaited[turn.trip]:
                self.ready[turn.trip].succeed()
        yield self._monitor.entered[turn.trip]

    def _draw(self, number: int, spell: Spell, watts: float) -> None:
        here = self._drawing[spell.stop]
        if watts:
            here[number] = watts
        elif not here.pop(number, 0.0):
            return
        self._monitor.stand(spell.stop, sum(here.values()))

    def _run_empty(self, run: Run) -> Process:
        """An empty run is taken to have a path of its own: it claims no block, and low voltage does not slow it."""
        driving = run.interstation.driving(self._diagram.empty_plan)
        slot = self._monitor.switch_on(self, run)
        self._monitor.publish(slot, run, self._env.now, driving)
        yield self._env.timeout(driving.duration_s)
        self._monitor.leave(slot)

    def cut_traction(self, from_s: float, to_s: float, served: float) -> None:
        """What an empty run did not get is booked as unserved, and no more."""

    def recover(self) -> None:
        """It has no time to make up."""
