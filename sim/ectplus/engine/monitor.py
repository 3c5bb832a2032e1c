"""The section monitor: it settles the energy of each step as the day goes, from what trains have published."""

from collections.abc import Callable
from math import ceil, floor
from typing import Protocol

import networkx as nx
import numpy as np
import simpy

from ectplus.engine.controller import Process
from ectplus.engine.diagram import Diagram, Driving, Run
from ectplus.engine.onboard import onboard_stores
from ectplus.engine.paths import Path
from ectplus.errors import InputError
from ectplus.physics.compiled import specialised
from ectplus.physics.supply import accounts
from ectplus.physics.supply.load_flow import settle_load_flow
from ectplus.physics.supply.matching import Matching, settle_matching
from ectplus.physics.supply.settling import FULL, SAGGED
from ectplus.physics.supply.storage import NO_STORE
from ectplus.physics.supply.traffic import SLOT, Traffic, change_power, power_train, publish, switch_on
from ectplus.physics.supply.wiring import Wiring, wire_up
from ectplus.physics.train.drive_losses import with_drive_losses
from ectplus.physics.train.profile import POINT
from ectplus.railway.feeding import Feeding
from ectplus.railway.scenario import Scenario
from ectplus.units import HOUR_S

OVERRUN_H = 24
"""How long after its last timetabled arrival a day may go on."""
VOLTAGE_BIN_KM = 0.25
FIRST_EXCHANGES = 4096
LOOK_S, WEAK_SUPPLY_LOOK_S = 30.0, 3.0
"""While trains move, the monitor is never further behind than this, before and after the day's first sag. So a train
that was slowed soon learns that it may make up time."""
AT_REST = Driving(np.zeros(1, POINT), 0.0, 0.0)


class Powered(Protocol):
    """What the monitor needs of a train."""

    def cut_traction(self, from_s: float, to_s: float, served: float) -> object:
        """Redo the step with less traction, and publish that."""

    def recover(self) -> None:
        """The voltage is back."""


class SectionMonitor:
    """Trains call `settle` before they act. It books every whole step up to now, and never one beyond."""

    def __init__(self, env: simpy.Environment, diagram: Diagram, lists_exchanges: bool = True) -> None:
        self._env, self._scenario, self._lists_exchanges = env, diagram.scenario, lists_exchanges
        scenario = diagram.scenario
        # A train that has left keeps its slot until the step's end, while another may already have its platform.
        room = min(len(diagram.trips), 2 * diagram.paths.room)
        room += len(diagram.stands) + min(len(diagram.empty_runs), 2 * len(diagram.duties))
        self.wiring = wire_up(scenario.line.feeding, scenario.supply, room)
        self.accounts = _open_accounts(diagram, env.now)
        self.traffic = Traffic(
            np.zeros(room, SLOT),
            np.zeros((room, 256), POINT),
            np.arange(room),
            diagram.wire_stretches,
            *onboard_stores(diagram),
        )
        self._rule = (_matching(scenario, self.wiring),) if scenario.supply.model == "matching" else ()
        settle: Callable[..., int] = settle_matching if self._rule else settle_load_flow
        self._settle = specialised(settle, self.traffic, self.wiring, self.accounts, *self._rule, 0)
        self._publish = specialised(publish, *self.traffic[:2], 0, 0, 0.0, AT_REST.profile, (0, 0))
        self._origin_s, self._step_s, self._settled = self.accounts.origin_s, self.accounts.step_s, 0
        self._last_step = round(len(self.accounts.ledger) * HOUR_S / self.accounts.step_s)
        self._no_load_v = scenario.supply.no_load_range_v[1]
        self._trains: dict[int, Powered] = {}
        self._stands, self._standing = diagram.stands, dict[str, int]()
        """For each stop, the slot that the units which stand there had last."""
        self.entered, self.left = ([env.event() for _ in diagram.trips if diagram.duties] for _ in range(2))
        """If there are duties, an event for each trip as it comes onto the line, and one as it leaves it."""
        self._look_s, self._moving_until_s, self._moves = LOOK_S, 0.0, env.event()
        self._cut_at: dict[int, int] = {}
        self._sag = env.event()
        env.process(self._watch())
        env.process(self._look())

    def switch_on(self, train: Powered, run: Run, path: Path | None = None) -> int:
        """Put a train on the line, with the stores of its units, and return its slot."""
        slot = self._take_slot(run.trip_index)
        power_train(self.traffic.slots[slot], run.interstation.vehicle, run.auxiliary_w)
        for store in self.traffic.carried[run.trip_index].tolist():
            if store != NO_STORE:
                self.traffic.stores["trip"][store] = run.trip_index
        self._trains[slot] = train
        self.publish(slot, run, self._env.now, AT_REST, path)
        if run.trip_index < len(self.entered):
            self.entered[run.trip_index].succeed()
        return slot

    def _take_slot(self, trip: int) -> int:
        self.settle()
        progress = self.accounts.progress[0]
        slot = int(self.traffic.order[progress["trains"]])
        progress["trains"] += 1
        self.traffic.slots[slot : slot + 1].view(np.uint8)[:] = 0
        switch_on(self.traffic.slots[slot], trip, self._env.now, self._no_load_v)
        return slot

    def stand(self, stop: str, watts: float) -> None:
        """From now on the units that stand at `stop` draw this much between them."""
        self.settle()
        now_s, settled_s = self._env.now, self._origin_s + self._settled * self._step_s
        stand, index = self._stands[stop], self._standing.get(stop, -1)
        in_use = self.traffic.order[: self.accounts.progress[0]["trains"]]
        if index not in in_use or self.traffic.slots[index]["trip"] != stand.trip_index:
            index = self._standing[stop] = self._take_slot(stand.trip_index)
            self.traffic.slots[index]["standing"] = 1.0
            rows = (stand.wire_stretch, stand.wire_stretch)
            self._publish(*self.traffic[:2], index, stand.run_index, now_s, AT_REST.profile, rows)
        change_power(self.traffic.slots[index], settled_s, now_s, watts)

    def publish(self, slot: int, run: Run, departure_s: float, driving: Driving, path: Path | None = None) -> None:
        vehicle, profile = run.interstation.vehicle, driving.profile
        if departure_s + driving.duration_s > self._moving_until_s:
            self._moving_until_s = departure_s + driving.duration_s
            if not self._moves.triggered:
                self._moves.succeed()
        if vehicle.drive_loss_w:
            profile = with_drive_losses(vehicle, profile)
        profiles = self.traffic.profiles
        if len(profile) > profiles.shape[1]:
            wider = np.zeros((len(profiles), 2 * len(profile)), POINT)
            for used in self.traffic.order[: self.accounts.progress[0]["trains"]]:
                wider[used, : profiles.shape[1]] = profiles[used]
            self.traffic = self.traffic._replace(profiles=wider)
        self._publish(
            self.traffic.slots,
            self.traffic.profiles,
            slot,
            run.index,
            departure_s,
            profile,
            (path or run.interstation).wire_stretches,
        )

    def leave(self, slot: int) -> None:
        row = self.traffic.slots[slot]
        row["off_s"] = self._env.now
        if row["trip"] < len(self.left):
            self.left[row["trip"]].succeed()

    def step_end_s(self, time_s: float) -> float:
        """The first moment at which all up to `time_s` has been settled."""
        return self._origin_s + ceil((time_s - self._origin_s) / self._step_s - 1e-9) * self._step_s

    def settle(self, extra_steps: int = 0) -> None:
        until_step = floor((self._env.now - self._origin_s) / self._step_s + 1e-7) + extra_steps
        if until_step <= self._settled:
            return
        if until_step > self._last_step:
            raise InputError(
                f"{self._scenario.source}: trains are still running {OVERRUN_H} hours after the timetable ends. "
                "The line or its supply cannot carry this timetable; thin it out."
            )
        while status := self._settle(self.traffic, self.wiring, self.accounts, *self._rule, until_step):
            if status == FULL:
                self._make_room()
            elif status == SAGGED:
                self._slow_trains()
        self._settled = until_step

    def close(self) -> None:
        """Settle the last step, and let go of the room that the day needed, which cycles would keep for long."""
        self.settle(extra_steps=1)
        listed = self.accounts.progress[0]["exchanges"] if self._lists_exchanges else 0
        self.accounts.exchanges.resize(listed, refcheck=False)
        self.accounts = self.accounts._replace(last_hour=np.zeros((0, 0)))
        self.traffic = self.traffic._replace(profiles=np.zeros((0, 0), POINT))

    def _make_room(self) -> None:
        """Forget the exchanges so far if nobody will read them, or else let their list grow where it is."""
        rows, progress = self.accounts.exchanges, self.accounts.progress[0]
        if progress["exchanges"] > len(rows) // 2 and not self._lists_exchanges:
            rows.view(np.uint8)[:] = progress["exchanges"] = 0
            self.traffic.slots["newest_exchange"] = -1
        else:
            rows.resize(len(rows) + len(rows) // 8 + FIRST_EXCHANGES, refcheck=False)

    def _slow_trains(self) -> None:
        """Slowing only ever puts a train's events off, so none that it has slept through is missed.

        Only the traction that was delivered counts as read. A train that has come to rest in the step cannot be
        slowed any more, so it asks again for the remainder, and the ledger gets all the work that moved it.
        """
        step, count = int(self.accounts.progress[0]["step"]), self.accounts.progress[0]["trains"]
        end_s, slots = self.accounts.origin_s + step * self.accounts.step_s, self.traffic.slots
        active = self.traffic.order[:count]
        for slot in active[slots["cut_j"][active] > 0].tolist():
            served = max(1 - float(slots[slot]["cut_j"] / slots[slot]["asked_j"]), 0.0)
            self._trains[slot].cut_traction(end_s - self.accounts.step_s, end_s, served)
            slots[slot]["traction_j"] -= slots[slot]["cut_j"] * slots[slot]["traction_efficiency"]
            self._cut_at[slot] = step
        self._look_s = WEAK_SUPPLY_LOOK_S
        if not self._sag.triggered:
            self._sag.succeed()

    def _look(self) -> Process:
        env = self._env
        while True:
            yield self._moves
            while env.now < self._moving_until_s:
                self.settle()
                yield env.timeout(self._look_s)
            self._moves = env.event()

    def _watch(self) -> Process:
        """While the voltage sags, look at every step, to tell each train as soon as it may make up time."""
        while True:
            yield self._sag
            while self._cut_at:
                yield self._env.timeout(self.step_end_s(self._env.now + 1e-6) - self._env.now)
                self.settle()
                for slot in [slot for slot, step in self._cut_at.items() if step < self._settled]:
                    del self._cut_at[slot]
                    self._trains[slot].recover()
            self._sag = self._env.event()


def _open_accounts(diagram: Diagram, origin_s: float) -> accounts.Accounts:
    scenario = diagram.scenario
    supply, feeding = scenario.supply, scenario.line.feeding
    hours = ceil((max(run.arrival_s for run in diagram.runs) - origin_s) / HOUR_S) + OVERRUN_H
    spans = _spans(feeding)
    runs = np.zeros(len(diagram.runs) + len(diagram.others), accounts.RUN)
    voltages = np.zeros(spans["bins"].sum(), accounts.VOLTAGE)
    runs["lowest_v"] = voltages["lowest_v"] = np.inf
    return accounts.Accounts(
        np.zeros((hours, len(feeding.sections)), accounts.LEDGER),
        np.zeros((hours * 60, len(supply.substations)), accounts.MINUTE),
        np.zeros(len(supply.substations), accounts.HEATING),
        np.zeros((round(HOUR_S / scenario.simulation.step_s), len(supply.substations))),
        runs,
        voltages,
        spans,
        np.zeros(FIRST_EXCHANGES, accounts.EXCHANGE),
        np.zeros(1, accounts.PROGRESS),
        float(origin_s),
        scenario.simulation.step_s,
        supply.lowest_v,
        supply.highest_lasting_v,
        supply.highest_brief_v,
    )


def _spans(feeding: Feeding) -> np.ndarray:
    ends = {
        end: i for i, end in enumerate(dict.fromkeys(end for span in feeding.spans for end in (span.start, span.end)))
    }
    rows, first_bin = [], 0
    for span in feeding.spans:
        length_km = span.to_km - span.from_km
        bins = ceil(length_km / VOLTAGE_BIN_KM)
        rows.append((span.from_km, length_km, first_bin, bins, ends[span.start], ends[span.end]))
        first_bin += bins
    return np.array(rows, accounts.SPAN)


def _matching(scenario: Scenario, wiring: Wiring) -> Matching:
    graph: nx.MultiGraph = nx.MultiGraph()
    graph.add_weighted_edges_from(_spans(scenario.line.feeding)[["start", "end", "length_km"]].tolist())
    busbars = wiring.circuit.nodes[wiring.busbars]
    siemens = np.bincount(busbars["section"], busbars["source_siemens"])
    return Matching(
        scenario.supply.phi,
        scenario.supply.phi_fall_per_km,
        nx.floyd_warshall_numpy(graph, range(len(graph))),
        busbars["source_siemens"] / siemens[busbars["section"]],
    )
