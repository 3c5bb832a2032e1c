"""The process of one train: wait, ask for a plan, run, dwell."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple, cast

import numpy as np
import simpy

from ectplus.engine.claims import Claims
from ectplus.engine.controller import Controller, Process
from ectplus.engine.diagram import Diagram, Driving, Run, stall_error, whereabouts
from ectplus.engine.dispatcher import DispatchedClaims, Dispatcher
from ectplus.engine.disturbances import Disturbances
from ectplus.engine.monitor import SectionMonitor
from ectplus.engine.paths import train_length_m
from ectplus.engine.signals import Berth, Signals, Train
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
    lanes: tuple[int, ...] = ()
    """The track that it took on each link."""


class Railway(NamedTuple):
    """All that the trains of one day share."""

    env: simpy.Environment
    diagram: Diagram
    signals: Signals
    monitor: SectionMonitor
    controller: Controller
    disturbances: Disturbances
    keeps_profiles: bool
    dispatcher: Dispatcher | None
    """Without one, the signals alone grant the blocks."""
    at_platform: dict[int, int]
    """For each trip whose train keeps its last platform, the trip for which it keeps it."""
    laying_over: dict[int, Claims]
    """By the trip that it waits for, each train that now keeps a platform."""

    def claims_of(self, runs: list[Run], train: Train) -> Claims:
        given = (self.signals, self.diagram.paths, runs[0].trip_index, train, train_length_m(runs))
        return DispatchedClaims(self.dispatcher, *given) if self.dispatcher else Claims(*given)


class TrainProcess:
    """Works one trip. A train draws power from when it takes its first platform until its trip is due to end."""

    def __init__(self, railway: Railway, runs: list[Run], ready: simpy.Event | None = None) -> None:
        """A trip that must wait for its units starts once they are `ready`."""
        self._railway, self._env, paths = railway, railway.env, railway.diagram.paths
        self.records: list[RunRecord] = []
        self._run, self._path, self._slot, self._plan = runs[0], paths.of[runs[0].index], -1, Plan()
        self._claims = railway.claims_of(runs, self)
        self._stop_m = inf
        """The red signal that it is braking for."""
        self._moving = self._asleep = self._woken = self._recovered = False
        self._was_cut = False
        """Whether low voltage has slowed it on this run."""
        self._stranded_s = self._keeps_until_s = 0.0
        """Before the second, it has nothing to give up."""
        self.process = railway.env.process(self._work(runs, ready))

    def _work(self, runs: list[Run], ready: simpy.Event | None) -> Process:
        env = self._env
        railway = self._railway
        diagram = railway.diagram
        disturbances = railway.disturbances
        first = runs[0]
        yield env.timeout(first.departure_s + disturbances.dwell_s[first.index] - env.now)
        if ready:
            yield ready
        platform = diagram.paths.origins[first.trip_index]
        yield from self._claims.start(platform, railway.laying_over.pop(first.trip_index, None))
        self._slot = railway.monitor.switch_on(self, first, self._path)
        for run in runs:
            ready_s = env.now + (run.dwell_s + disturbances.dwell_s[run.index] if run.call else 0.0)
            # Rounding must not make a punctual train late by a hair.
            ready_s = ready_s if ready_s > run.departure_s + EXACT_S else run.departure_s
            yield env.timeout(max(ready_s + disturbances.held_s[run.index] - env.now, 0.0))
            try:
                yield from self._depart(run)
                yield from self._travel()
            except StallError as stall:
                raise stall_error(diagram.scenario, run.trip, run.interstation, stall) from None
            railway.controller.forecast.expect_arrival(run, env.now)
            if not railway.keeps_profiles:
                record = self.records[-1]
                record.advice = record.driving = record.driving.totals_only()
        yield env.timeout(max(runs[-1].arrival_s - env.now, 0.0))
        railway.monitor.leave(self._slot)
        if first.trip_index in railway.at_platform:
            self._claims.lay_over(self._path.blocks[-1])
            railway.laying_over[railway.at_platform[first.trip_index]] = self._claims
        else:
            self._claims.leave_line()

    def _depart(self, run: Run) -> Process:
        """Leave as soon as the first block is free."""
        env = self._env
        monitor = self._railway.monitor
        controller = self._railway.controller
        drivers = self._railway.disturbances.drivers
        path = self._railway.diagram.paths.of[run.index]
        if 0 in path.middles:
            path = self._claims.onward_path(path)
        grant = self._claims.claim(path.blocks[0])
        if grant:
            yield grant
        monitor.settle()
        self._run = run
        self._path = path
        advised = cast(Plan, (yield controller.ask(run)))
        if drivers.reaction_s:
            yield env.timeout(drivers.reaction_s)
            monitor.settle()
        advice = run.interstation.driving(advised)
        self._plan, driving = drivers.follow(run, advised, env.now)
        self.records.append(RunRecord(env.now, advice, driving, 1 if grant else 0, path.lanes))
        monitor.publish(self._slot, run, env.now, driving, path)
        controller.forecast.expect_arrival(run, env.now + advice.duration_s)

    def _travel(self) -> Process:
        """Ask for each block that it could not take early at the last moment to brake for it."""
        env, claims, record = self._env, self._claims, self.records[-1]
        self._moving, self._keeps_until_s = True, 0.0
        self._was_cut = False
        while True:
            block = claims.take_early(self._path)
            due_s = self._needs_s(block.start_m) if block else self._surely_at_rest_s()
            if due_s > env.now + EXACT_S:
                yield from self._sleep(due_s)
            elif block:
                yield from self._pass_signal()
            else:
                break
        claims.give_up(record.driving.end_m)
        self._moving = False
        claims.next_run(self._run.interstation.length_m)

    def _surely_at_rest_s(self) -> float:
        """When it comes to rest. But a train that crawls in on a weak supply may still pull in its last step, and then
        only the end of that step shows whether it got there."""
        record = self.records[-1]
        rests_s = record.departure_s + record.driving.duration_s
        if not self._was_cut:
            return rests_s
        monitor = self._railway.monitor
        end_s = monitor.step_end_s(rests_s)
        profile = record.driving.profile
        before = until(profile, end_s - monitor.accounts.step_s - record.departure_s)
        return end_s if before[-1]["traction_j"] < profile[-1]["traction_j"] else rests_s

    def _needs_s(self, signal_m: float) -> float:
        record = self.records[-1]
        return record.departure_s + record.driving.passing_s(signal_m, self._run.interstation.sure_braking_ms2)

    def _pass_signal(self) -> Process:
        """Claim the next block, and brake for its signal until it is granted."""
        claims, record = self._claims, self.records[-1]
        if claims.next in self._path.middles and (path := claims.onward_path(self._path)) is not self._path:
            self._path, record.lanes = path, path.lanes
            self._railway.monitor.publish(self._slot, self._run, record.departure_s, record.driving, path)
        block = self._path.blocks[claims.next]
        if grant := claims.claim(block):
            record.signal_checks += 1
            self._stop_m, self._plan = block.start_m, self._plan._replace(brake_ms2=inf, electric_share=inf)
            self._drive_on(until(record.driving.profile, self._env.now - record.departure_s))
            while not grant.triggered:
                yield from self._sleep(inf, grant)
            self._stop_m = inf
            yield from self._replan()

    def _sleep(self, until_s: float, grant: simpy.Event | None = None) -> Process:
        """Drive on until then, until the grant, or until there is a block to give up or time to make up."""
        env = self._env
        if self._claims.is_awaited:
            until_s = min(until_s, self._clear_s(self._claims.awaited_m()))
        event = env.timeout(max(until_s - env.now, 0.0)) if until_s < inf else cast(simpy.Event, grant)
        self._asleep = True
        try:  # noqa: SIM105  (contextlib.suppress is slow)
            yield event | grant if grant and until_s < inf else event
        except simpy.Interrupt:
            pass
        self._asleep = self._woken = False
        self._railway.monitor.settle()
        if self._claims.is_awaited:
            self._keeps_until_s = 0.0
            self.free_passed()
        if self._recovered:
            self._recovered = False
            yield from self._replan()

    def _wake(self) -> None:
        if self._asleep and not self._woken:
            self._woken = True
            self.process.interrupt()

    def _clear_s(self, head_m: float) -> float:
        """The end of the step in which the head gets there, when the step can no longer be redone."""
        record = self.records[-1]
        if head_m > record.driving.end_m:
            return inf
        passes_s = record.departure_s + record.driving.passing_s(head_m)
        return min(self._railway.monitor.step_end_s(passes_s), self._surely_at_rest_s())

    def free_passed(self) -> None:
        now_s, held = self._env.now + EXACT_S, self._claims.held
        if self._moving and now_s >= self._keeps_until_s:
            self._railway.monitor.settle()
            while held and (clear_s := self._clear_s(held[0][0])) <= now_s:
                self._claims.give_up(held[0][0])
            self._keeps_until_s = clear_s if held else 0.0

    def give_back(self, berth: Berth) -> None:
        if (index := self._claims.taken_early(self._path, berth)) is not None:
            self._railway.monitor.settle()
            if self._needs_s(self._path.blocks[index].start_m) > self._env.now + EXACT_S:
                self._claims.give_back(index)
                self._wake()

    def make_way(self) -> None:
        self._claims.is_awaited = True
        self._wake()

    def _replan(self) -> Process:
        railway, record = self._railway, self.records[-1]
        railway.monitor.settle()
        head = until(record.driving.profile, self._env.now - record.departure_s)
        if head[-1]["x"] < self._run.interstation.length_m - 1:
            leg = onward(head)
            advised = cast(Plan, (yield railway.controller.ask(self._run, leg)))
            self._plan = railway.disturbances.drivers.resume(self._run, advised, self._env.now, leg)
            self._drive_on(head)
            railway.controller.forecast.expect_arrival(self._run, record.departure_s + record.driving.duration_s)

    def _drive_on(self, head: np.ndarray) -> None:
        """Publish the run anew: `head`, and from there the present plan."""
        interstation, record, leg = self._run.interstation, self.records[-1], onward(head, self._stop_m)
        if leg.start_m < min(interstation.length_m, self._stop_m) - ARRIVED_M:
            head = joined(head, drive(interstation.vehicle, interstation.course, self._plan, leg))
        else:
            head[-1]["v"] = 0.0
        record.driving, self._keeps_until_s = Driving.of(head), 0.0
        self._railway.monitor.publish(self._slot, self._run, record.departure_s, record.driving, self._path)

    def cut_traction(self, from_s: float, to_s: float, served: float) -> None:
        record, interstation = self.records[-1], self._run.interstation
        profile, start_s = record.driving.profile, record.departure_s
        stands_at_signal = self._stop_m < inf and to_s - start_s >= record.driving.duration_s
        if not self._moving or stands_at_signal:
            return
        self._was_cut = True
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

    def recover(self) -> None:
        if self._asleep and self._stop_m == inf:
            self._recovered = True
            self._wake()
