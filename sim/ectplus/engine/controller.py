"""The ECT+ controller: the process that tells trains how to drive."""

from collections import deque
from collections.abc import Generator

import simpy

from ectplus.engine.diagram import Run
from ectplus.engine.forecast import Forecast
from ectplus.engine.strategies.base import Strategy
from ectplus.physics.train.motion import Leg

Process = Generator[simpy.Event, object, None]


class Controller:
    """Answers each request with the strategy's plan, and lets the strategy look ahead at intervals."""

    def __init__(self, env: simpy.Environment, forecast: Forecast, strategy: Strategy) -> None:
        self._env, self.forecast, self.strategy = env, forecast, strategy
        self._requests: deque[tuple[Run, Leg | None, simpy.Event]] = deque()
        self._called = env.event()
        env.process(self._answer())
        if self.strategy.review_every_s:
            env.process(self._review(self.strategy.review_every_s))

    def ask(self, run: Run, leg: Leg | None = None) -> simpy.Event:
        """An event whose value is the plan for a run that leaves now, or for the `leg` that is left of it."""
        answer = self._env.event()
        self._requests.append((run, leg, answer))
        if not self._called.triggered:
            self._called.succeed()
        return answer

    def _answer(self) -> Process:
        while True:
            yield self._called
            self._called = self._env.event()
            while self._requests:
                run, leg, answer = self._requests.popleft()
                if leg is None:
                    self.forecast.record_departure(run, self._env.now)
                    answer.succeed(self.strategy.plan(run, self._env.now))
                else:
                    answer.succeed(self.strategy.replan(run, self._env.now, leg))

    def _review(self, every_s: float) -> Process:
        # With no other event to come the day is over, or deadlocked.
        while self._env.peek() < simpy.core.Infinity:
            self.forecast.note_overdue(self._env.now)
            self.strategy.review(self._env.now)
            yield self._env.timeout(every_s)
