"""A diagram as the optimisers see it: its menu of ways to drive, and its zones."""

from collections import Counter
from collections.abc import Callable
from copy import copy
from math import floor
from typing import TypeVar

import numpy as np

from ectplus.engine.diagram import Diagram
from ectplus.engine.forecast import Forecast
from ectplus.optimise.allowance import RUN, Allowance
from ectplus.optimise.network.day_plan import NetworkPlan
from ectplus.optimise.network.menu import Menu, Window, menu_for
from ectplus.optimise.network.zones import Zones, zones_of
from ectplus.physics.supply.wiring import wire_up
from ectplus.physics.train.vehicle import Vehicle
from ectplus.units import HOUR_S

Value = TypeVar("Value")


def _planned(diagram: Diagram, name: str, uses: object, work_out: Callable[[], Value]) -> Value:
    """What `work_out` gives, which is kept for the diagram's next day if that `uses` the same."""
    if name not in diagram.planned or diagram.planned[name][0] != uses:
        diagram.planned.pop(name, None)  # so that two large menus are never held at once
        diagram.planned[name] = (uses, work_out())
    return diagram.planned[name][1]


def menu_of(diagram: Diagram) -> Menu:
    """The timetable's blocks are made once. Each caller gets a copy, so no day depends on those before it."""
    allowance = allowance_of(diagram)

    def work_out() -> Menu:
        windows = [
            (run.interstation.index, round(run.opens_s - departure_s, 6), round(run.closes_s - departure_s, 6))
            for run, departure_s in zip(diagram.runs, Forecast(diagram).departure_s.tolist(), strict=True)
        ]
        windows += _likely_windows(allowance) if allowance else []
        return menu_for(courses_of(diagram), arriving_share(diagram), list(dict.fromkeys(windows)))

    return copy(_planned(diagram, "menu", (allowance, arriving_share(diagram)), work_out))


def _likely_windows(allowance: Allowance) -> list[Window]:
    """Those of the first two sample days."""
    runs = enumerate(allowance.runs[["interstation", "opens_s"]].tolist())
    return [
        (interstation, floor(opens_s - departure_s), floor(allowance.aim_s(run, departure_s) - departure_s + 1e-6))
        for run, (interstation, opens_s) in runs
        for departure_s in allowance.samples.departures_s[run, :2].tolist()
    ]


def courses_of(diagram: Diagram) -> list[tuple[Vehicle, np.ndarray]]:
    return [(interstation.vehicle, interstation.course) for interstation in diagram.interstations]


def allowance_of(diagram: Diagram) -> Allowance | None:
    """What runs should aim for in view of the scenario's random delays, if it has any and asks for that."""
    scenario = diagram.scenario
    control, delays = scenario.control, scenario.delays
    if control.punctuality is None and not delays.driver_corrects and control.link == "live":
        return None
    if not delays.are_random:
        return None
    punctuality = control.punctuality or 0.0
    foreseen = delays.model_copy(update={"seed": None, "incidents": {}})

    def work_out() -> Allowance:
        runs = [
            (
                run.departure_s,
                run.opens_s,
                run.closes_s,
                run.dwell_s,
                run.interstation.fastest_s,
                run.interstation.index,
                run.call,
            )
            for run in diagram.runs
        ]
        return Allowance(np.array(runs, RUN), courses_of(diagram), foreseen, punctuality, scenario.search_seed)

    return _planned(diagram, "allowance", (foreseen, punctuality, scenario.search_seed), work_out)


def empty_plan(diagram: Diagram, menu: Menu, swarm: tuple[int, int] | None = None) -> tuple[NetworkPlan, int]:
    """A plan that holds the day's steady loads but none of its runs yet, and the time from which it counts."""
    from_s, to_s, watts, places = steady_loads(diagram)
    origin_s = 0 if diagram.scenario.units else floor(from_s.min() / HOUR_S) * HOUR_S
    turns_s = [interstation.fastest_s / 2 for interstation in diagram.interstations]
    interstations = [run.interstation.index for run in diagram.runs]
    plan = NetworkPlan(menu, zones_for(diagram), turns_s, interstations, diagram.scenario.search_seed, swarm)
    plan.add_auxiliaries(from_s - origin_s, to_s - origin_s, watts, places)
    return plan, origin_s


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
    """Each interstation is seen at two places: where it draws the most, and where it brakes. They lie on the tracks
    that most of its runs are booked to take."""
    booked = Counter(
        (run.interstation, path.wire_stretches) for run, path in zip(diagram.runs, diagram.paths.of, strict=True)
    )
    rows = dict(key for key, _ in reversed(booked.most_common()))
    supply, wires, along = diagram.scenario.supply, [], []
    for interstation in diagram.interstations:
        wire_stretches = diagram.wire_stretches[rows[interstation][0] : rows[interstation][1] + 1]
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
