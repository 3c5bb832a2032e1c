"""A diagram as the optimisers see it: its menu of ways to drive, and its zones."""

from copy import copy
from weakref import WeakKeyDictionary

import numpy as np

from ectplus.engine.diagram import Diagram
from ectplus.engine.forecast import Forecast
from ectplus.optimise.network.menu import Menu, menu_for
from ectplus.optimise.network.zones import Zones, zones_of
from ectplus.physics.supply.wiring import wire_up

_MENUS: WeakKeyDictionary[Diagram, Menu] = WeakKeyDictionary()


def menu_of(diagram: Diagram) -> Menu:
    """The timetable's blocks are made once. Each caller gets a copy, so no day depends on those before it."""
    if diagram not in _MENUS:
        windows = [
            (run.interstation.index, round(run.opens_s - departure_s, 6), round(run.closes_s - departure_s, 6))
            for run, departure_s in zip(diagram.runs, Forecast(diagram).departure_s.tolist(), strict=True)
        ]
        interstations = [(interstation.vehicle, interstation.course) for interstation in diagram.interstations]
        _MENUS[diagram] = menu_for(interstations, arriving_share(diagram), list(dict.fromkeys(windows)))
    return copy(_MENUS[diagram])


def steady_loads(diagram: Diagram) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """From when to when the timetable has auxiliaries and standing units on, their power, and their places in the
    zones. A run's are counted where it ends."""
    places = {each.route[0]: 2 * each.index for each in diagram.interstations}
    places |= {each.route[-1]: 2 * each.index + 1 for each in diagram.interstations}
    loads = [
        (run.departure_s, run.trip.departures_s[run.call + 1], run.auxiliary_w, 2 * run.interstation.index + 1)
        for run in diagram.runs
    ]
    loads += [(each.from_s, each.to_s, each.watts, places[each.stop]) for each in diagram.spells if each.stop in places]
    from_s, to_s, watts, place = np.array(loads).T
    return from_s, to_s, watts, place.astype(int)


def arriving_share(diagram: Diagram) -> float:
    """Under `matching`, phi between two trains a third of a section apart. The load flow's losses are in the zones."""
    supply, feeding = diagram.scenario.supply, diagram.scenario.line.feeding
    if supply.model != "matching":
        return 1.0
    section_km = sum(span.to_km - span.from_km for span in feeding.spans) / len(feeding.sections)
    return max(supply.phi - supply.phi_fall_per_km * section_km / 3, 0.0)


def zones_for(diagram: Diagram) -> Zones:
    """Each interstation is seen at two places: where it draws the most, and where it brakes."""
    supply, wires, along = diagram.scenario.supply, [], []
    for interstation in diagram.interstations:
        wire_stretches = diagram.wire_stretches[interstation.wire_stretches[0] : interstation.wire_stretches[1] + 1]
        inset_m = min(interstation.length_m / 8, 300.0)
        for x in (inset_m, interstation.length_m - inset_m):
            stretch = wire_stretches[min(int(np.searchsorted(wire_stretches["end_m"], x)), len(wire_stretches) - 1)]
            wires.append(stretch["wire"])
            along.append(stretch["along"] + x * stretch["along_per_m"])
    offers_w = [
        run.interstation.vehicle.electric_w * run.interstation.vehicle.regeneration_efficiency for run in diagram.runs
    ]
    braking_w = float(np.median([watts for watts in offers_w if watts] or [1.0]))
    wiring = wire_up(diagram.scenario.line.feeding, supply, 0)
    zones = zones_of(wiring, supply, np.array(wires), np.clip(along, 0, 1), braking_w)
    return zones if diagram.scenario.control.peak_weight else zones._replace(meters=zones.meters[:, :0])
