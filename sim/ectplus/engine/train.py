"""The process of one train: wait, ask for a plan, run, dwell."""

from collections import deque
from dataclasses import dataclass
from math import inf
from typing import NamedTuple, cast

import numpy as np
import simpy
from simpy.resources.resource import Request

from ectplus.engine.controller import Controller, Process
from ectplus.engine.diagram import Block, Diagram, Driving, Run, platform, stall_error, whereabouts
from ectplus.engine.disturbances import Disturbances
from ectplus.engine.monitor import SectionMonitor
from ectplus.engine.signals import Signals
from ectplus.errors import InputError
from ectplus.physics.motion import Plan, StallError, drive
from ectplus.physics.revision import joined, onward, starved, until
from ectplus.physics.timing import SLOWEST_MS

EXACT_S = 1e-7
ARRIVED_M = 1e-3
STRANDED_S = 600.0
"""A train that the supply cannot get moving for this long ends the day with an error."""


@dataclass(slots=True)
class RunRecord:
    """What became of one run."""

    departure_s: float
    advice: Driving
    """What the controller advised at departure."""
    driving: Driving
    signal_checks: int = 0
    """How often it had to brake for an occupied block, or wait for one before leaving."""


class Railway(NamedTuple):
    """All that the trains of one day share."""

    env: simpy.Environment
    diagram: Diagram
    signals: Signals
    monitor: SectionMonitor
    controller: Controller
    disturbances: Disturbances


class TrainProcess:
    """Works one trip. A train draws power from when it takes its first platform until its trip is due to end."""

    def __init__(self, railway: Railway, runs: list[Run]) -> None:
        self._railway, self._env = railway, railway.env
        self.records: list[RunRecord] = []
        self._run, self._slot, self._plan = runs[0], -1, Plan()
        self._length_m = max(runs[0].way.vehicle.length_m, 1.0)
        self._held: deque[tuple[Request, float]] = deque()
        """Each block held, with where along the run the head is when the tail leaves it."""
        self._stop_m = inf
        """The red signal that it is braking for."""
        self._moving = self._asleep = False
        self._stranded_s = 0.0
        self.process = railway.env.process(self._work(runs))

    def _work(self, runs: list[Run]) -> Process:
        env, diagram, signals, monitor, controller, disturbances = self._railway
        first = runs[0]
        yield env.timeout(first.departure_s + disturbances.dwell_s[first.index] - env.now)
        request = signals.request(platform(diagram.scenario.line, first.trip.stops[0], first.way.links[0], 0.0, 0.0))
        yield request
        self._held.append((request, self._length_m))
        self._slot = monitor.board(self, first)
        for run in runs:
            ready_s = env.now + (run.dwell_s + disturbances.dwell_s[run.index] if run.call else 0.0)
            # Rounding must not make a punctual train late by a hair.
            ready_s = ready_s if ready_s > run.departure_s + EXACT_S else run.departure_s
            yield env.timeout(max(ready_s + disturbances.held_s[run.index] - env.now, 0.0))
            try:
                yield from self._travel(run)
            except StallError as stall:
                raise stall_error(diagram.scenario, run.trip, run.way, stall) from None
            controller.forecast.expect_arrival(run, env.now)
        yield env.timeout(max(runs[-1].arrival_s - env.now, 0.0))
        monitor.leave(self._slot)
        for request, _ in self._held:
            signals.release(request)

    def _travel(self, run: Run) -> Process:
        """Leave as soon as the first block is free, and ask for each further one at the last moment to brake for it."""
        env, _, _, monitor, controller, disturbances = self._railway
        way, ahead = run.way, deque(run.way.blocks)
        request = self._claim(ahead.popleft())
        if checked := not request.triggered:
            yield request
        monitor.settle()
        self._run, self._plan = run, cast(Plan, (yield controller.ask(run)))
        advice = way.driving(self._plan)
        record = RunRecord(env.now, advice, advice, int(checked))
        self.records.append(record)
        if disturbances.speed_factor[run.index] != 1:
            self._plan = _misjudged(run, advice, disturbances.speed_factor[run.index])
            record.driving = Driving.of(drive(way.vehicle, way.course, self._plan))
        monitor.publish(self._slot, run, env.now, record.driving.profile)
        controller.forecast.expect_arrival(run, env.now + advice.duration_s)
        self._moving = True
        while ahead:
            block = ahead.popleft()
            yield from self._drive_until(block)
            request = self._claim(block)
            if not request.triggered:
                record.signal_checks += 1
                self._stop_m, self._plan = block.start_m, self._plan._replace(brake_ms2=inf, electric_share=inf)
                self._drive_on(until(record.driving.profile, env.now - record.departure_s))
                yield from self._drive_until(request)
                self._stop_m = inf
                yield from self._replan()
        yield from self._drive_until(None)
        self._moving = False
        self._held = deque((request, clear_m - way.length_m) for request, clear_m in self._held)

    def _claim(self, block: Block) -> Request:
        request = self._railway.signals.request(block)
        self._held.append((request, block.end_m + self._length_m))
        return request

    def _drive_until(self, goal: Block | Request | None) -> Process:
        """Drive until it is time to ask for a block, until a block is granted, or to the stop; free blocks on the way.

        A block is freed at the end of the step in which the tail leaves it, when the step can no longer be redone.
        """
        env, monitor, record = self._env, self._railway.monitor, self.records[-1]
        grant = goal if isinstance(goal, Request) else None
        while not (grant and grant.triggered):
            driving, due_s = record.driving, inf
            if not grant:
                place = (goal.start_m, self._run.way.sure_braking_ms2) if isinstance(goal, Block) else None
                due_s = record.departure_s + (driving.passing_s(*place) if place else driving.duration_s)
            clear_s = record.departure_s + driving.passing_s(self._held[0][1]) if len(self._held) > 1 else inf
            if clear_s < inf:
                clear_s = min(monitor.step_end_s(clear_s), record.departure_s + driving.duration_s)
            wake_s = min(due_s, clear_s)
            if wake_s > env.now + EXACT_S:
                event = env.timeout(wake_s - env.now) if wake_s < inf else cast(Request, grant)
                self._asleep = True
                try:
                    yield event | grant if grant and wake_s < inf else event
                except simpy.Interrupt:
                    yield from self._replan()
                self._asleep = False
                monitor.settle()
                if record.driving is not driving or wake_s > env.now + EXACT_S:
                    continue
            if due_s < clear_s:
                return
            self._railway.signals.release(self._held.popleft()[0])

    def _replan(self) -> Process:
        railway, record = self._railway, self.records[-1]
        self._asleep = False
        railway.monitor.settle()
        head = until(record.driving.profile, self._env.now - record.departure_s)
        if head[-1]["x"] < self._run.way.length_m - 1:
            self._plan = cast(Plan, (yield railway.controller.ask(self._run, onward(head))))
            self._drive_on(head)
            railway.controller.forecast.expect_arrival(self._run, record.departure_s + record.driving.duration_s)

    def _drive_on(self, head: np.ndarray) -> None:
        """Publish the run anew: `head`, and from there the present plan."""
        way, record, leg = self._run.way, self.records[-1], onward(head, self._stop_m)
        if leg.start_m < min(way.length_m, self._stop_m) - ARRIVED_M:
            head = joined(head, drive(way.vehicle, way.course, self._plan, leg))
        else:
            head[-1]["v"] = 0.0
        record.driving = Driving.of(head)
        self._railway.monitor.publish(self._slot, self._run, record.departure_s, head)

    def starve(self, from_s: float, to_s: float, served: float) -> float:
        record, way = self.records[-1], self._run.way
        profile, start_s = record.driving.profile, record.departure_s
        if not self._moving or to_s - start_s >= record.driving.duration_s:
            return float(profile[-1]["traction_j"])
        head = starved(way.vehicle, way.course, profile, from_s - start_s, to_s - start_s, served)
        self._stranded_s = self._stranded_s + to_s - from_s if head[-1]["v"] < SLOWEST_MS / 2 else 0.0
        scenario = self._railway.diagram.scenario
        if self._stranded_s > STRANDED_S:
            train = whereabouts(self._run.trip, way, head[-1]["x"])
            raise InputError(
                f"{scenario.source}: supply: the voltage is too low to move {train}. "
                "Add substations, or lower the resistances."
            )
        try:
            self._drive_on(head)
        except StallError as stall:
            raise stall_error(scenario, self._run.trip, way, stall) from None
        return float(head[-1]["traction_j"])

    def recover(self) -> None:
        if self._asleep and self._stop_m == inf:
            self._asleep = False
            self.process.interrupt()


def _misjudged(run: Run, advice: Driving, factor: float) -> Plan:
    """The advised speeds, all too high or too low by `factor`. Limits and service braking still hold."""
    profile = advice.profile
    return Plan(target_ms=factor * np.sqrt(np.interp(run.way.course["x"], profile["x"], profile["v"] ** 2)))
