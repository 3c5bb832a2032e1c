"""Random instants on random railways, and their voltages from ectplus and from ngspice.

The netlist is written from the description of the line and its supply. It shares no code with the solver, and has
each track's catenary and rails as resistors of their own.
"""

import re
import subprocess
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from ectplus.physics.supply.newton import solve_instant
from ectplus.physics.supply.wiring import wire_stretches_of, wire_up
from ectplus.railway.line import Line
from ectplus.railway.supply import Supply
from support.railways import SYSTEMS, long_network, random_network

MOST_TRAINS = 9


class Load(NamedTuple):
    """A train. Its store can take `charge_w` and give `discharge_w`. Without a `full_power_w` it is at full power."""

    branch: str
    km: float
    rising: bool
    traction_w: float = 0.0
    auxiliary_w: float = 0.0
    offered_w: float = 0.0
    charge_w: float = 0.0
    discharge_w: float = 0.0
    full_power_w: float = 0.0
    lane: int = 0


class Snapshot(NamedTuple):
    line: Line
    supply: Supply
    trains: list[Load]


def random_snapshots(seed, railways, each):
    random = np.random.default_rng(seed)
    for i in range(railways):
        line, supply = random_network(random, list(SYSTEMS)[i % len(SYSTEMS)], tracks=i % 3 > 0)
        for _ in range(each):
            yield Snapshot(line, supply, _random_trains(random, line.layout, supply))


def long_snapshots(seed, railways, each):
    """A few groups of trains on lines of up to 500 km, with nothing between them."""
    random = np.random.default_rng(seed)
    for i in range(railways):
        line, supply = long_network(random, list(SYSTEMS)[i % len(SYSTEMS)])
        length_km, usual_w = line.layout.stops[-1].km, supply.no_load_v * random.choice([1000, 4000])
        for _ in range(each):
            trains, braking = [], random.choice([0.3, 0.6, 0.9])
            for centre_km in random.uniform(0, length_km, random.integers(1, 6)):
                for km in (centre_km + random.normal(0, 4, random.integers(1, 9))) % length_km:
                    kind = "offered_w" if random.random() < braking else random.choice(["traction_w", "auxiliary_w"])
                    watts = random.uniform(0.02, 1) * usual_w * (0.05 if kind == "auxiliary_w" else 1)
                    powers = {kind: watts, "full_power_w": usual_w}
                    trains.append(Load("main", round(km, 4), bool(random.integers(2)), **powers))
            yield Snapshot(line, supply, trains)


def _random_trains(random, layout, supply):
    trains, braking, branches = [], random.choice([0.1, 0.4, 0.7]), layout.branches()
    usual_w = supply.no_load_v * random.choice([300, 1000, 4000])
    cabins = {(cabin.branch, cabin.km) for cabin in supply.cabins}
    junctions = [(stop.branch, stop.km) for stops in branches.values() for stop in stops]
    changes = {(row.branch, km) for row in layout.tracks for km in (row.from_km, row.to_km)}
    for _ in range(random.integers(1, MOST_TRAINS + 1)):
        branch = list(branches)[random.integers(len(branches))]
        place = branch, round(random.uniform(branches[branch][0].km + 0.001, branches[branch][-1].km - 0.001), 4)
        if random.random() < 0.15:
            spots = [(each.branch, each.km) for each in (*supply.substations, *trains)]
            place = spots[random.integers(len(spots))]
        if place in cabins or (place in junctions and cabins) or place in changes:
            continue  # such a place has two sides
        watts, store_w = random.uniform(0.02, 1) * usual_w, random.choice([0, 0, 0, 0.4]) * usual_w
        if random.random() < braking:
            powers = {"offered_w": watts, "charge_w": min(store_w, watts)}
        else:
            watts *= random.random() < 0.8
            powers = {"traction_w": watts, "auxiliary_w": 0.05 * usual_w, "discharge_w": min(store_w, watts)}
        count, one_way = tracks_at(layout, *place)
        lane = int(random.integers(count if one_way else (count + 1) // 2))
        trains.append(Load(*place, bool(one_way or random.integers(2)), **powers, full_power_w=usual_w, lane=lane))
    return trains or _random_trains(random, layout, supply)


def tracks_at(layout, branch, km):
    """How many tracks there are, and which way they run if they are one-way."""
    rows = [row for row in layout.tracks if row.branch == branch and row.from_km <= km <= row.to_km]
    return (rows[0].count, rows[0].direction) if rows else (2, None)


def track_of(count, one_way, rising, lane):
    """Tracks 0 and 1 are the slow ones. Of three, both directions share track 2."""
    if one_way:
        return min(lane, count - 1)
    up, down = {1: ([0], [0]), 2: ([0], [1]), 3: ([0, 2], [1, 2]), 4: ([0, 2], [1, 3])}[count]
    return (up if rising else down)[-1 if lane else 0]


def thresholds_v(supply):
    """Where stores discharge and charge and inverters return by default, and the width of their ramps."""
    volts = [each.no_load_v or supply.no_load_v for each in supply.substations]
    headroom = max(supply.regeneration_full_v - max(volts), (supply.regeneration_none_v - max(volts)) / 4)
    return min(volts), max(volts) + headroom / 4, max(volts) + headroom / 2, headroom / 8


def greatest_a(train, supply):
    """The traction current of a train at full power, at the lowest voltage at which it may have that."""
    return (train.full_power_w or train.traction_w) / supply.traction_full_v


def is_cut(train, supply, volts):
    """Whether the train asks for more current than it may draw, even with all that its store can give."""
    allowed_a = np.interp(volts, (supply.traction_none_v, supply.traction_full_v), (0, greatest_a(train, supply)))
    return (train.traction_w - train.discharge_w) / volts > allowed_a


def load(wiring, snapshot):
    """Put the snapshot's trains on the circuit. Return the node of each."""
    line, supply, trains = snapshot
    nodes, fixed = wiring.circuit.nodes, wiring.circuit.fixed
    places, links = [], [link for *_, link in line.graph.edges(data="link")]
    for train in trains:
        link = next(
            link
            for link in links
            if (link.branch, link.rising) == (train.branch, train.rising)
            and min(link.from_km, link.to_km) <= train.km <= max(link.from_km, link.to_km)
        )
        x = abs(train.km - link.from_km) * 1000
        _, wire, along, per_m = next(
            row for row in wire_stretches_of(line.feeding, [link], [train.lane]).tolist() if x <= row[0] + 1e-6
        )
        places.append((wire, min(max(along + x * per_m, 0), 1)))
    numbers = fixed - len(trains) + np.argsort(sorted(range(len(trains)), key=places.__getitem__))
    nodes["wire"][numbers], nodes["along"][numbers] = zip(*places, strict=True)
    for name in Load._fields[3:-1]:
        nodes[name][numbers] = [getattr(train, name) for train in trains]
    nodes["discharge_v"], nodes["charge_v"] = thresholds_v(supply)[:2]
    for name in ("charge_w", "discharge_w"):
        nodes[name][wiring.stores["node"]] = wiring.stores["power_w"]
    return numbers


def our_voltages(snapshot, start_v=None):
    """At the trains, the busbars and the wayside stores, solved from the no-load voltage or from `start_v`."""
    wiring = wire_up(snapshot.line.feeding, snapshot.supply, len(snapshot.trains) + 2)
    numbers = load(wiring, snapshot)
    if start_v is not None:
        wiring.circuit.nodes["v"] = start_v
    assert solve_instant(wiring.circuit, int(numbers.min()))
    return wiring.circuit.nodes["v"][[*numbers, *wiring.busbars, *wiring.stores["node"]]]


def _ramp(volts, none, full):
    return f"min(1,max(0,({volts}-{none})/({full - none})))"


class Netlist:
    """The rails run on past an open cabin, unless the test of that cuts them."""

    def __init__(self, snapshot, through_rails=True):
        self.layout, self.supply, self.trains = snapshot.line.layout, snapshot.supply, snapshot.trains
        self.lines, self.probes, self._numbers, self._through_rails = [], [], {}, through_rails
        listed = [stop.name for stop in self.layout.stops]
        self._junctions = {(s.branch, s.km): s.name for s in self.layout.stops if listed.count(s.name) > 1}
        cabins = {self._site(cabin.branch, cabin.km): cabin.closed for cabin in self.supply.cabins}
        self._open = {site for site, closed in cabins.items() if not closed}
        self._equipment = [*self.supply.substations, *self.supply.storage.values()]
        self._joints = {self._site(each.branch, each.km) for each in self._equipment}
        self._joints |= {*cabins} - self._open | {*self._junctions.values()}
        for row in self.layout.tracks:
            for km in (row.from_km, row.to_km):
                if len({tracks_at(self.layout, row.branch, km + off)[0] for off in (-1e-5, 1e-5)}) > 1:
                    kms = [stop.km for stop in self.layout.branches()[row.branch]]
                    self._joints |= {self._site(row.branch, km)} if kms[0] < km < kms[-1] else set()
        self._conductors()
        for train in self.trains:
            self._train(train)
        for substation in self.supply.substations:
            self._substation(substation)
        for store in self.supply.storage.values():
            plus, minus = self._pair(store)
            watts = self._stored(f"V({plus},{minus})", store.power_kw * 1000, store.power_kw * 1000)
            self._draw(plus, minus, f"({watts[0]}-{watts[1]})/max(V({plus},{minus}),1)")
            self.probes.append((plus, minus))
        self._earth()

    def _earth(self):
        """One rail node of each separate part is earthed. Left to float, ngspice drowns in its own rounding."""
        for part in nx.connected_components(nx.Graph(line.split()[1:3] for line in self.lines)):
            self._add("V", min(node for node in part if node.startswith("rail")), 0, 0)

    def _site(self, branch, km):
        return self._junctions.get((branch, km), (branch, km))

    def _node(self, conductor, branch, km, track=None, side=None):
        site = self._site(branch, km)
        if site in self._open and not (conductor == "rail" and self._through_rails):
            key = branch, km, track, side
        else:
            key = site if site in self._joints else (site, track)
        return f"{conductor}{self._numbers.setdefault(key, len(self._numbers))}"

    def _pair(self, thing):
        place, track = (thing.branch, thing.km), None
        if isinstance(thing, Load):
            track = track_of(*tracks_at(self.layout, *place), thing.rising, thing.lane)
        return [self._node(each, *place, track) for each in ("wire", "rail")]

    def _add(self, kind, *words):
        self.lines.append(" ".join([f"{kind}{len(self.lines)}", *map(str, words)]))

    def _conductors(self):
        supply = self.supply
        for branch, stops in self.layout.branches().items():
            things = [*stops, *self._equipment, *supply.cabins, *self.trains]
            kms = {thing.km for thing in things if thing.branch == branch}
            rows = [row for row in (*self.layout.tracks, *supply.resistances) if row.branch == branch]
            kms |= {km for row in rows for km in (row.from_km, row.to_km) if km < stops[-1].km}
            usual_ohm_km = supply.catenary_ohm_km + supply.rail_ohm_km
            for low, high in pairwise(sorted(kms)):
                own = [row for row in supply.resistances if row.branch == branch and row.from_km <= low < row.to_km]
                length_km = (high - low) * (own[0].ohm_km / usual_ohm_km if own else 1)
                for conductor, ohm_km in (("wire", supply.catenary_ohm_km), ("rail", supply.rail_ohm_km)):
                    for track in range(tracks_at(self.layout, branch, (low + high) / 2)[0]):
                        ends = [self._node(conductor, branch, km, track, low) for km in (low, high)]
                        self._add("R", *ends, ohm_km * length_km)

    def _draw(self, plus, minus, amps):
        """The capacitor starts at the highest voltage, from which the circuit settles on its highest solution."""
        self._add("B", plus, minus, f"I={amps}")
        self._add("C", plus, minus, f"1m IC={self.supply.regeneration_none_v}")

    def _stored(self, volts, charge_w, discharge_w):
        below, above, _, band = thresholds_v(self.supply)
        return f"{charge_w}*{_ramp(volts, above, above + band)}", f"{discharge_w}*{_ramp(volts, below, below - band)}"

    def _train(self, train):
        supply, (plus, minus) = self.supply, self._pair(train)
        v = f"V({plus},{minus})"
        charged, discharged = self._stored(v, train.charge_w, train.discharge_w)
        if train.offered_w:
            watts = f"({charged}-{train.offered_w})*{_ramp(v, supply.regeneration_none_v, supply.regeneration_full_v)}"
        else:
            allowed_a = f"{greatest_a(train, supply)}*{_ramp(v, supply.traction_none_v, supply.traction_full_v)}"
            watts = f"min({train.traction_w}-{discharged},{allowed_a}*{v})"
            watts += f"+{train.auxiliary_w}*min(1,{v}*{v}/{supply.traction_none_v**2})"
        self._draw(plus, minus, f"({watts})/max({v},1)")
        self.probes.append((plus, minus))

    def _substation(self, substation):
        supply, (plus, minus) = self.supply, self._pair(substation)
        if substation.feeder_ohm:
            self._add("R", plus, f"bus{substation.name}", substation.feeder_ohm * 0.6)
            self._add("R", minus, f"return{substation.name}", substation.feeder_ohm * 0.4)
            plus, minus = f"bus{substation.name}", f"return{substation.name}"
        self.probes.append((plus, minus))
        if substation.name not in supply.out_of_service:
            v, (*_, above, band) = f"V({plus},{minus})", thresholds_v(supply)
            watts = sum(
                1000 * each.power_kw for each in supply.inverters.values() if each.substation == substation.name
            )
            rectified = f"max(0,{substation.no_load_v}-{v})/{supply.internal_ohm}"
            self._draw(plus, minus, f"{watts}*{_ramp(v, above, above + band)}/max({v},1)-{rectified}")


def ngspice_voltages(netlists, folder):
    """The probed voltages of each netlist once it has settled, from one run of ngspice."""
    script = ["batch", ".control", "set numdgt=10"]
    for i, netlist in enumerate(netlists):
        options = ".options reltol=1e-6 abstol=1e-4 chgtol=1e-6 method=gear"
        (folder / f"{i}.cir").write_text("\n".join(["snapshot", *netlist.lines, options, ".end", ""]))
        script += [f"source {i}.cir", "tran 1e-4 100 0 10 uic", "let n = length(time)-1", "print time[n]"]
        script += [f"print v({plus})[n]-v({minus})[n]" for plus, minus in netlist.probes]
        script += ["destroy all", "remcirc"]
    (folder / "batch.cir").write_text("\n".join([*script, "quit", ".endc", ".end", ""]))
    printed = run_ngspice(folder / "batch.cir")
    assert len(printed) == sum(1 + len(netlist.probes) for netlist in netlists)
    rows = np.split(printed, np.cumsum([1 + len(netlist.probes) for netlist in netlists])[:-1])
    assert all(row[0] == 100 for row in rows), "ngspice gave up on a circuit"
    return [row[1:] for row in rows]


def run_ngspice(path):
    command = ["ngspice", "-n", "-b", path.name]
    done = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, timeout=120, check=False)
    return np.array(re.findall(r"\[n\] = (\S+)", done.stdout), dtype=float)


def difference_v(snapshot, ours, theirs):
    """The largest one. Equipment above no load counts as at it, since in a part without trains its voltage is open.
    So is that of a train above the end of its taper, where only other trains' return currents can lift it."""
    supply, is_train = snapshot.supply, np.arange(len(ours)) < len(snapshot.trains)
    caps = np.where(is_train, supply.regeneration_none_v, thresholds_v(supply)[0])
    return np.abs(np.minimum(ours, caps) - np.minimum(theirs, caps)).max()


def features(snapshot, volts):
    """What is really at work in a snapshot with these voltages, and not merely installed."""
    (line, supply, trains), count = snapshot, len(snapshot.trains)
    discharge_v, charge_v, return_v, _ = thresholds_v(supply)
    pantographs = list(zip(trains, volts[:count], strict=True))
    busbars = [
        (each, v)
        for each, v in zip(supply.substations, volts[count:], strict=False)
        if each.name not in supply.out_of_service
    ]
    stores_v = volts[count + len(supply.substations) :]
    tracks = [(*tracks_at(line.layout, train.branch, train.km), train.lane) for train in trains]
    found = {
        "single track": (1, None, 0) in tracks,
        "middle track": (3, None, 1) in tracks,
        "fast track": (4, None, 1) in tracks,
        "one-way track": any(one_way for _, one_way, _ in tracks),
        "own resistance": any(row.from_km < train.km < row.to_km for row in supply.resistances for train in trains),
        "two tracks": len({train.rising for train in trains}) == 2,
        "branch": len({train.branch for train in trains}) == 2,
        "open cabin": not all(line.feeding.cabins.values()),
        "all diodes blocked": all(v > each.no_load_v + 1 for each, v in busbars),
        "overload": any(is_cut(train, supply, v) for train, v in pantographs),
        "low voltage without a cut": any(
            train.traction_w and not train.discharge_w and v < supply.traction_full_v and not is_cut(train, supply, v)
            for train, v in pantographs
        ),
        "outage": bool(supply.out_of_service),
        "inverter": any(supply.inverter_at(each.name) and v > return_v for each, v in busbars),
        "wayside store": any(not discharge_v - 0.1 < v < charge_v + 0.1 for v in stores_v),
        "store on board": any(
            (train.charge_w and v > charge_v) or (train.discharge_w and v < discharge_v) for train, v in pantographs
        ),
    }
    return [name for name, present in found.items() if present]
