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
from ectplus.engine.signals import Claim, Signals
from ectplus.errors import InputError
from ectplus.physics.train.motion import Plan, StallError, drive
from ectplus.physics.train.revision import joined, onward, until, with_traction_cut
from ectplus.physics.train.timing import SLOWEST_MS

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
        self._length_m = max(runs[0].interstation.vehicle.length_m, 1.0)
        self._held: deque[tuple[Claim, float]] = deque()
        """Each block held, with where along the run the head is when the tail leaves it."""
        self._stop_m = inf
        """The red signal that it is braking for."""
        self._followed = False
        """Whether another train has waited for one of its blocks. Until then it need not wake just to free them."""
        self._moving = self._asleep = self._woken = self._recovered = False
        self._stranded_s = 0.0
        self.process = railway.env.process(self._work(runs))

    def _work(self, runs: list[Run]) -> Process:
        env, diagram, signals, monitor, controller, disturbances = self._railway
        first = runs[0]
        yield env.timeout(first.departure_s + disturbances.dwell_s[first.index] - env.now)
        if grant := self._claim(
            platform(diagram.scenario.line, first.trip.stops[0], first.interstation.links[0], 0.0, 0.0)
        ):
            yield grant
        self._slot = monitor.switch_on(self, first)
        for run in runs:
            ready_s = env.now + (run.dwell_s + disturbances.dwell_s[run.index] if run.call else 0.0)
            # Rounding must not make a punctual train late by a hair.
            ready_s = ready_s if ready_s > run.departure_s + EXACT_S else run.departure_s
            yield env.timeout(max(ready_s + disturbances.held_s[run.index] - env.now, 0.0))
            try:
                yield from self._travel(run)
            except StallError as stall:
                raise stall_error(diagram.scenario, run.trip, run.interstation, stall) from None
            controller.forecast.expect_arrival(run, env.now)
        yield env.timeout(max(runs[-1].arrival_s - env.now, 0.0))
        monitor.leave(self._slot)
        for claim, _ in self._held:
            signals.release(claim)

    def _travel(self, run: Run) -> Process:
        """Leave as soon as the first block is free, and ask for each further one at the last moment to brake for it."""
        env, _, _, monitor, controller, disturbances = self._railway
        interstation = run.interstation
        if grant := self._claim(interstation.blocks[0]):
            yield grant
        monitor.settle()
        self._run, self._plan = run, cast(Plan, (yield controller.ask(run)))
        advice = interstation.driving(self._plan)
        record = RunRecord(env.now, advice, advice, 1 if grant else 0)
        self.records.append(record)
        if disturbances.speed_factor[run.index] != 1:
            self._plan = _misjudged(run, advice, disturbances.speed_factor[run.index])
            record.driving = Driving.of(drive(interstation.vehicle, interstation.course, self._plan))
        monitor.publish(self._slot, run, env.now, record.driving.profile)
        controller.forecast.expect_arrival(run, env.now + advice.duration_s)
        self._moving = True
        for block in interstation.blocks[1:]:
            yield from self._drive_until(block)
            if grant := self._claim(block):
                record.signal_checks += 1
                self._stop_m, self._plan = block.start_m, self._plan._replace(brake_ms2=inf, electric_share=inf)
                self._drive_on(until(record.driving.profile, env.now - record.departure_s))
                yield from self._drive_until(grant)
                self._stop_m = inf
                yield from self._replan()
        yield from self._drive_until(None)
        self._moving = False
        self._held = deque([(claim, clear_m - interstation.length_m) for claim, clear_m in self._held])

    def _claim(self, block: Block) -> Request | None:
        """Ask for a block, and return the event to wait for if it is taken."""
        claim = self._railway.signals.claim(block, self._make_way)
        self._held.append((claim, block.end_m + self._length_m))
        return claim.grant

    def _make_way(self) -> None:
        """Another train wants a block: free those that lie behind, and from now on free each as soon as may be."""
        if self._moving and not self._followed:
            self._railway.monitor.settle()
            self._free_passed(self._env.now)
            self._wake()
        self._followed = True

    def _free_passed(self, now_s: float) -> float:
        """Free the blocks that the tail has left, and return when it will have left the next.

        A block is freed at the end of the step in which the tail leaves it, when the step can no longer be redone.
        """
        record, held = self.records[-1], self._held
        if now_s + EXACT_S >= record.departure_s + record.driving.duration_s:
            stands_m = record.driving.end_m
            while len(held) > 1 and held[0][1] <= stands_m:
                self._railway.signals.release(held.popleft()[0])
            return inf
        while len(held) > 1 and (passes_s := record.driving.passing_s(held[0][1])) < inf:
            clear_s = self._railway.monitor.step_end_s(record.departure_s + passes_s)
            clear_s = min(clear_s, record.departure_s + record.driving.duration_s)
            if clear_s > now_s + EXACT_S:
                return clear_s
            self._railway.signals.release(held.popleft()[0])
        return inf

    def _wake(self) -> None:
        if self._asleep and not self._woken:
            self._woken = True
            self.process.interrupt()

    def _drive_until(self, goal: Block | Request | None) -> Process:
        """Drive until it is time to ask for a block, until a block is granted, or to the stop."""
        env, record = self._env, self.records[-1]
        grant = goal if isinstance(goal, Request) else None
        while not (grant and grant.triggered):
            now_s, due_s = env.now, inf
            if goal is None:
                due_s = record.departure_s + record.driving.duration_s
            elif isinstance(goal, Block):
                due_s = record.departure_s + record.driving.passing_s(
                    goal.start_m, self._run.interstation.sure_braking_ms2
                )
            due = due_s <= now_s + EXACT_S
            clear_s = self._free_passed(now_s) if self._followed or (due and goal is None) else inf
            if due:
                return
            wake_s = clear_s if grant else min(due_s, clear_s, now_s + self._railway.monitor.look_every_s)
            event = env.timeout(wake_s - now_s) if wake_s < inf else cast(Request, grant)
            self._asleep = True
            try:  # noqa: SIM105  (contextlib.suppress is slow)
                yield event | grant if grant and wake_s < inf else event
            except simpy.Interrupt:
                pass
            self._asleep = self._woken = False
            self._railway.monitor.settle()
            if self._recovered:
                self._recovered = False
                yield from self._replan()

    def _replan(self) -> Process:
        railway, record = self._railway, self.records[-1]
        railway.monitor.settle()
        head = until(record.driving.profile, self._env.now - record.departure_s)
        if head[-1]["x"] < self._run.interstation.length_m - 1:
            self._plan = cast(Plan, (yield railway.controller.ask(self._run, onward(head))))
            self._drive_on(head)
            railway.controller.forecast.expect_arrival(self._run, record.departure_s + record.driving.duration_s)

    def _drive_on(self, head: np.ndarray) -> None:
        """Publish the run anew: `head`, and from there the present plan."""
        interstation, record, leg = self._run.interstation, self.records[-1], onward(head, self._stop_m)
        if leg.start_m < min(interstation.length_m, self._stop_m) - ARRIVED_M:
            head = joined(head, drive(interstation.vehicle, interstation.course, self._plan, leg))
        else:
            head[-1]["v"] = 0.0
        record.driving = Driving.of(head)
        self._railway.monitor.publish(self._slot, self._run, record.departure_s, head)

    def cut_traction(self, from_s: float, to_s: float, served: float) -> float:
        record, interstation = self.records[-1], self._run.interstation
        profile, start_s = record.driving.profile, record.departure_s
        if not self._moving or to_s - start_s >= record.driving.duration_s:
            return float(profile[-1]["traction_j"])
        head = with_traction_cut(
            interstation.vehicle, interstation.course, profile, from_s - start_s, to_s - start_s, served
        )
        self._stranded_s = self._stranded_s + to_s - from_s if head[-1]["v"] < SLOWEST_MS / 2 else 0.0
        scenario = self._railway.diagram.scenario
        if self._stranded_s > STRANDED_S:
            train = whereabouts(self._run.trip, interstation, head[-1]["x"])
            raise InputError(
                f"{scenario.source}: supply: the voltage is too low to move {train}. "
                "Add substations, or lower the resistances."
            )
        try:
            self._drive_on(head)
        except StallError as stall:
            raise stall_error(scenario, self._run.trip, interstation, stall) from None
        return float(head[-1]["traction_j"])

    def recover(self) -> None:
        if self._asleep and self._stop_m == inf:
            self._recovered = True
            self._wake()


def _misjudged(run: Run, advice: Driving, factor: float) -> Plan:
    """The advised speeds, all too high or too low by `factor`. Limits and service braking still hold."""
    profile = advice.profile
    return Plan(target_ms=factor * np.sqrt(np.interp(run.interstation.course["x"], profile["x"], profile["v"] ** 2)))
