"""An ectplus scenario on one unbranched line, rebuilt for Eclipse SUMO with its overhead-wire circuit.

The stops, trips, train and feed points are the scenario's. SUMO's sources have no diodes, so only times compare.
"""

import sys
import xml.etree.ElementTree as xml
from itertools import pairwise
from pathlib import Path
from subprocess import run

import numpy as np

from ectplus.physics.train.vehicle import vehicle_of
from ectplus.railway.timetable import MAIN_TRAIN

PROGRAMS = Path(sys.executable).parent
TRACKS = ("rising", "falling")
OVERRUN_M = 300.0


def prepare(scenario, folder):
    """Write the day into `folder`, and return the command that simulates it there."""
    layout = scenario.line.layout
    stops = {stop.name: 1000 * stop.km for stop in layout.branches()["main"]}
    _write_tracks(folder, list(stops.values()), layout.speed_limit_kmh / 3.6)
    _write_supply(folder, np.array([*stops.values()]), scenario.supply)
    _write_trips(folder, list(stops), scenario)
    options = {
        "net-file": "line.net.xml",
        "additional-files": "platforms.xml,supply.xml",
        "route-files": "trips.xml",
        "tripinfo-output": "arrivals.xml",
        "substations-output": "load.xml",
        "device.elechybrid.probability": 1,
        "xml-validation": "never",
        "xml-validation.routes": "never",
        "no-step-log": "true",
    }
    return [PROGRAMS / "sumo", *(f"--{name}={value}" for name, value in options.items())]


def _add(parent, tag, **attributes):
    return xml.SubElement(parent, tag, {name.rstrip("_"): str(value) for name, value in attributes.items()})


def _write_tracks(folder, stops_m, limit_ms):
    """Each stop has an edge on each track, which reaches halfway to its neighbours and ends at a signal."""
    ends_m = [stops_m[0] - OVERRUN_M, *((a + b) / 2 for a, b in pairwise(stops_m)), stops_m[-1] + OVERRUN_M]
    nodes, edges, platforms = (xml.Element(tag) for tag in ("nodes", "edges", "additional"))
    for side, track in enumerate(TRACKS):
        for i, x in enumerate(ends_m):
            kind = "priority" if x in (ends_m[0], ends_m[-1]) else "rail_signal"
            _add(nodes, "node", id=f"{track}-end{i}", x=x, y=10 * side, type=kind)
        for i, stop_m in enumerate(stops_m):
            enters, leaves, edge = i + side, i + 1 - side, f"{track}{i}"
            ends = {"from_": f"{track}-end{enters}", "to": f"{track}-end{leaves}"}
            _add(edges, "edge", id=edge, **ends, speed=limit_ms, allow="rail_electric")
            head_m = abs(stop_m - ends_m[enters])
            _add(platforms, "trainStop", id=edge, lane=f"{edge}_0", startPos=head_m - 150, endPos=head_m)
    for root, name in ((nodes, "line.nod.xml"), (edges, "line.edg.xml"), (platforms, "platforms.xml")):
        xml.ElementTree(root).write(folder / name)
    files = ("--node-files=line.nod.xml", "--edge-files=line.edg.xml", "--output-file=line.net.xml")
    options = ("--no-internal-links", "--xml-validation=never")
    run([PROGRAMS / "netconvert", *files, *options], cwd=folder, check=True, capture_output=True)


def _write_supply(folder, stops_m, supply):
    """One circuit, fed at the stop nearest to each substation, where a clamp joins the two tracks."""
    root = xml.Element("additional")
    fed = [int(np.abs(stops_m - 1000 * each.km).argmin()) for each in supply.substations]
    _add(root, "tractionSubstation", id="grid", voltage=supply.no_load_v, currentLimit=20_000)
    wires = {f"wire-{track}{i}": (track, i) for track in TRACKS for i in range(len(stops_m))}
    for wire, (track, i) in wires.items():
        source = "true" if track == TRACKS[0] and i in fed else "false"
        _add(root, "overheadWireSegment", id=wire, lane=f"{track}{i}_0", voltageSource=source)
    for i in fed:
        ends = {"idSegmentStartClamp": f"wire-rising{i}", "idSegmentEndClamp": f"wire-falling{i}"}
        _add(root, "overheadWireClamp", id=f"clamp{i}", substationId="grid", **ends)
    _add(root, "overheadWire", substationId="grid", segments=" ".join(wires), clamps=" ".join(f"clamp{i}" for i in fed))
    xml.ElementTree(root).write(folder / "supply.xml")


def _write_trips(folder, stops, scenario):
    root = xml.Element("routes")
    _add_train(root, scenario.trains[MAIN_TRAIN])
    for trip in sorted(scenario.trips, key=lambda trip: trip.departures_s[0]):
        calls = [stops.index(stop) for stop in trip.stops]
        edges = [f"{TRACKS[calls[0] > calls[1]]}{i}" for i in calls]
        depart = max(trip.departures_s[0] - 20, 0)
        vehicle = _add(root, "vehicle", id=trip.name, type="train", depart=depart, departPos="stop")
        _add(vehicle, "route", edges=" ".join(edges))
        for edge, departure_s in zip(edges, trip.departures_s, strict=True):
            _add(vehicle, "stop", trainStop=edge, duration=scenario.reserve.min_dwell_s, until=departure_s)
    xml.ElementTree(root).write(folder / "trips.xml")


def _add_train(root, train):
    ours, mass_kg, speeds = vehicle_of(train), 1000 * train.gross_t, np.arange(0.0, 26.0, 2.5)
    curves = {
        "speedTable": speeds,
        "tractionTable": np.minimum(ours.force_n, ours.power_w / np.maximum(speeds, 1)) / 1000,
        "resistanceTable": np.polyval((ours.resistance_c, ours.resistance_b, ours.resistance_a), speeds) / 1000,
    }
    kind = _add(
        root,
        "vType",
        **{"id": "train", "vClass": "rail_electric", "carFollowModel": "Rail", "trainType": "custom"},
        **{"length": ours.length_m, "mass": mass_kg, "massFactor": train.rotating_mass_factor},
        **{"maxSpeed": speeds[-1], "speedFactor": 1, "speedDev": 0, "decel": ours.braking_ms2},
        **{name: " ".join(map(str, curve.round(2))) for name, curve in curves.items()},
        emissionClass="Energy/unknown",
    )
    for key, value in {
        "maximumBatteryCapacity": 0,
        "overheadWireChargingPower": 0,
        "maximumPower": ours.power_w / ours.traction_efficiency,
        "constantPowerIntake": ours.auxiliary_w,
        "propulsionEfficiency": ours.traction_efficiency,
        "recuperationEfficiency": ours.regeneration_efficiency,
        "rotatingMass": ours.inertia_kg - mass_kg,
        "rollDragCoefficient": ours.resistance_a / ours.weight_n,
        "frontSurfaceArea": 10,
        "airDragCoefficient": ours.resistance_c / (0.5 * 1.2 * 10),
        "radialDragCoefficient": 0,
    }.items():
        _add(kind, "param", key=key, value=value)
