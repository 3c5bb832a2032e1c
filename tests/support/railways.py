"""Small railways for tests: built to order, or drawn at random from a seed."""

import tomllib
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np

from ectplus.engine.laying_out import diagram_of
from ectplus.engine.simulation import run_day
from ectplus.engine.strategies import strategy_named
from ectplus.errors import InputError
from ectplus.railway.control import Control, Delays
from ectplus.railway.layout import Layout
from ectplus.railway.line import build_line
from ectplus.railway.scenario import Scenario, Simulation
from ectplus.railway.supply import Supply
from ectplus.railway.timetable import MAIN_TRAIN, Trip
from ectplus.railway.train import Train
from ectplus.railway.units import Units
from support import ROOT, ideal_train

SYSTEMS = {"600v": ("tram", 0.6), "750v": ("metro", 1.0), "1500v": ("metro", 1.5), "3kv": ("impuls-45we", 2.5)}
"""For each bundled supply, a train that suits it and a usual distance between stops in km."""


def model(folder, name):
    values = tomllib.loads((ROOT / "models" / folder / f"{name}.toml").read_text(encoding="utf-8"))
    return {key: value for key, value in values.items() if key not in ("format", "sources")}


def bundled_train(name, **changes):
    return Train(**model("trains", name) | changes)


def supply_of(kms=(0,), system="3kv", **changes):
    """Substations S1, S2 ... at `kms`."""
    substations = [{"name": f"S{i + 1}", "km": km} for i, km in enumerate(kms)]
    return Supply(**model("supplies", system) | {"substations": substations} | changes)


def layout_of(kms, platforms=1, **changes):
    """A level line with stops A, B ... at `kms`, and a limit of 20 m/s."""
    stops = [{"name": chr(ord("A") + i), "km": km, "platforms": platforms} for i, km in enumerate(kms)]
    return Layout(**{"stops": stops, "speed_limit_kmh": 72} | changes)


def trip(name, stops, departure_s, run_s=80, dwell_s=20, train=MAIN_TRAIN):
    """`run_s` is one time for all runs, or one for each."""
    arrivals_s, departures_s = [float(departure_s)], [float(departure_s)]
    for each_s in np.broadcast_to(run_s, len(stops) - 1).tolist():
        arrivals_s.append(departures_s[-1] + each_s)
        departures_s.append(arrivals_s[-1] + dwell_s)
    return Trip(name, tuple(stops), tuple(arrivals_s), (*departures_s[:-1], arrivals_s[-1]), train)


def railway(layout, trips, supply=None, train=None, fleet=(), step_s=1.0, **settings):
    """A scenario that is driven flat out, by default with the ideal train."""
    supply, trains = supply or supply_of(), {MAIN_TRAIN: train or ideal_train(), **dict(fleet)}
    settings = {"control": Control(strategy="flat-out"), "simulation": Simulation(step_s=step_s)} | settings
    return Scenario("test", build_line(layout, supply), supply, trains, tuple(trips), source="test.toml", **settings)


def day_of(scenario, strategy=None):
    return run_day(diagram_of(scenario), strategy_named(strategy or scenario.control.strategy))


def random_network(random, system, tracks=False):
    """A layout and its supply. Draws in which a section is unfed, or things collide, are refused and drawn again."""
    while True:
        layout = _random_layout(random, SYSTEMS[system][1])
        layout = _with_random_tracks(random, layout) if tracks else layout
        try:
            supply = _random_supply(random, layout, system)
            supply = _with_random_resistance(random, layout, supply) if tracks else supply
            return build_line(layout, supply), supply
        except InputError:
            continue


def long_network(random, system):
    """Up to 500 km and 500 substations, with a stop at each."""
    count = int(random.choice([50, 200, 500]))
    gaps = min(500 / count, 4 * SYSTEMS[system][1]) * random.uniform(0.5, 1.3, count - 1)
    kms = np.cumsum([0, *gaps]).round(3).tolist()
    no_load_v = model("supplies", system)["no_load_v"] * (1 - random.choice([0, 0.02]) * random.random(count))
    substations = [{"name": f"S{i}", "km": km, "no_load_v": no_load_v[i]} for i, km in enumerate(kms)]
    closed = random.random(count) > random.choice([0, 0, 0.1])
    cabins = [{"km": round((a + b) / 2, 3), "closed": closed[i]} for i, (a, b) in enumerate(pairwise(kms))]
    supply = supply_of(system=system, substations=substations, cabins=cabins)
    stops = [{"name": f"M{i}", "km": km} for i, km in enumerate(kms)]
    return build_line(Layout(stops=stops, speed_limit_kmh=80), supply), supply


def long_railway(seed):
    """Groups of trains that work a few stops each, far apart on a long line."""
    random = np.random.default_rng(seed)
    system = list(SYSTEMS)[seed % len(SYSTEMS)]
    line, supply = long_network(random, system)
    stops, trips = line.layout.stops, []
    for centre in random.integers(len(stops) - 8, size=random.integers(1, 6)):
        for first in centre + random.integers(5, size=random.integers(1, 7)):
            calls = stops[first : first + 4][:: random.choice([1, -1])]
            run_s = [40 + 50 * abs(b.km - a.km) for a, b in pairwise(calls)]
            trips.append(trip(f"T{len(trips)}", [stop.name for stop in calls], random.uniform(0, 400), run_s))
    return railway(line.layout, trips, supply, bundled_train(SYSTEMS[system][0]))


def _random_layout(random, spacing_km):
    def places(count, first_km):
        gaps = spacing_km * random.choice([0.08, 0.5, 1, 1.5], count - 1, p=[0.1, 0.3, 0.4, 0.2])
        return (first_km + np.cumsum([0, *gaps * random.uniform(0.8, 1.2, count - 1)])).round(3).tolist()

    shape, count = random.choice(["line", "branch", "ring"], p=[0.35, 0.45, 0.2]), int(random.integers(4, 7))
    names = [f"M{i}" for i in range(count)]
    branches = {"main": [*names[:-1], names[0]] if shape == "ring" else names}
    if shape == "branch":
        branch = [names[random.integers(1, count - 1)], "B1", "B2"]
        branches["side"] = branch[:: random.choice([1, -1])]
    stops, gradients = [], []
    for branch, names in branches.items():
        kms = places(len(names), random.choice([0, -3.2, 41.5]))
        for name, km in zip(names, kms, strict=True):
            stops.append({"name": name, "km": km, "branch": branch, "platforms": int(random.choice([1, 1, 1, 2, 3]))})
        for low, high in pairwise(kms):
            gradients.append({"from_km": low, "to_km": high, "branch": branch, "permille": random.uniform(-20, 20)})
    slow = {"from_km": stops[1]["km"] - 0.2, "to_km": stops[1]["km"] + 0.3, "limit_kmh": 30}
    return Layout(
        stops=stops,
        gradients=gradients,
        speed_limit_kmh=random.choice([50, 70, 110]),
        speed_limits=[slow] * random.integers(2),
        block_m=random.choice([60, 300, 2000]),
        platform_m=random.choice([40, 200]),
    )


def _with_random_tracks(random, layout):
    """Rows end at stops, beside their platforms, or anywhere. A ring may be one-way, and so may a pair of streets."""
    counts = [[1, 1, 1, 2], [3, 4, 4, 2], [1, 2, 3, 4]][random.choice([0, 0, 1, 2])]
    rows, stops = [], [stop.model_dump() for stop in layout.stops]
    for branch, listed in layout.branches().items():
        kms = [stop.km for stop in listed]
        cuts = {km + off for km in kms[1:-1] for off in [[], [0], [0], [-0.12, 0.12], [0.03]][random.integers(5)]}
        cuts |= set(random.uniform(kms[0], kms[-1], random.integers(3)))
        streets = kms[1:3] if branch == "main" and random.random() < 0.25 else []
        cuts = {round(km, 3) for km in [*cuts, *streets] if kms[0] < km < kms[-1]}
        circular = listed[0].name == listed[-1].name and not streets and random.random() < 0.3
        for low, high in pairwise([kms[0], *sorted(cuts), kms[-1]]):
            row = {"from_km": low, "to_km": high, "branch": branch, "count": int(random.choice(counts))}
            one_way = circular or (streets and streets[0] <= low < streets[1])
            rows.append(row | {"direction": "up", "count": min(row["count"], 2)} if one_way else row)
        if streets:
            back = [listed[2].name, "Back", listed[1].name][:: random.choice([1, 1, 2])]
            stops += [{"name": name, "km": 0.4 * i, "branch": "street"} for i, name in enumerate(back)]
            rows.append({"from_km": 0, "to_km": stops[-1]["km"], "branch": "street", "count": 1, "direction": "up"})
    return Layout(**layout.model_dump() | {"stops": stops, "tracks": rows})


def _with_random_resistance(random, layout, supply):
    first, *_, last = layout.branches()["main"]
    ends = sorted(random.uniform(first.km, last.km, 2).round(3).tolist())
    ohm_km = (supply.catenary_ohm_km + supply.rail_ohm_km) * random.choice([0.4, 2])
    rows = [{"from_km": ends[0], "to_km": ends[1], "ohm_km": ohm_km}] * random.integers(2)
    return Supply(**supply.model_dump() | {"resistances": rows})


def _random_supply(random, layout, system):
    values, branches = model("supplies", system), layout.branches()

    def place():
        """Often right at a stop, so that things stand at junctions, at the ends and on each other."""
        branch = str(random.choice(list(branches)))
        kms = [stop.km for stop in branches[branch]]
        km = random.choice(kms) if random.random() < 0.4 else round(random.uniform(kms[0], kms[-1]), 3)
        return {"branch": branch, "km": km}

    names = [f"S{i}" for i in range(random.integers(1, 5))]
    substations = [
        {
            "name": name,
            **place(),
            "no_load_v": values["no_load_v"] * random.choice([1, 1, 0.98]),
            "feeder_ohm": values["internal_ohm"] * random.choice([0, 0, 0.5]),
        }
        for name in names
    ]
    store = {"capacity_kwh": random.uniform(0.5, 10), "power_kw": values["no_load_v"] / 3, "initial_charge": 0.5}
    spots = [place(), place()]
    weakness = random.choice([1, 1, 3, 8])
    values |= {
        "substations": substations,
        "cabins": [place() | {"closed": random.random() < 0.6} for _ in range(random.integers(4))],
        "out_of_service": names[:1] if random.random() < 0.3 else [],
        "catenary_ohm_km": values["catenary_ohm_km"] * weakness,
        "internal_ohm": values["internal_ohm"] * weakness,
        "storage": {f"E{i}": store | spots[random.integers(2)] for i in range(random.choice([0, 0, 1, 2]))},
        "inverters": {"I": {"substation": names[-1], "power_kw": store["power_kw"]}} if random.random() < 0.3 else {},
    }
    return Supply(**values)


def random_railway(seed, tracks=False):
    """A short, crowded day with mixed trains, on which anything may be awkward."""
    random = np.random.default_rng(seed)
    system = str(random.choice(list(SYSTEMS)))
    line, supply = random_network(random, system, tracks)
    if random.random() < 0.25:
        supply = supply.model_copy(update={"model": "matching", "cabins": None, "out_of_service": ()})
    name = SYSTEMS[system][0]
    storage = {"capacity_kwh": 2, "power_kw": 500, "mass_t": 1, "initial_charge": 0.3}
    fleet = {
        "coupled": bundled_train(name, units=3),
        "storing": bundled_train(name, storage=storage),
        "old": bundled_train(name, electric_brake_kw=0, auxiliary_kw=0, friction_brake_kn=150),
    }
    start_s, spread_s = random.choice([0, 3500.25, 86_300]), random.choice([200, 900])
    trips = [
        _random_trip(random, line, f"T{i}", start_s + random.uniform(0, spread_s), [MAIN_TRAIN, *fleet])
        for i in range(random.integers(*(5, 14) if tracks else (2, 9)))
    ]
    held = {"stop": trips[0].stops[-2], "at_s": start_s, "duration_s": random.uniform(30, 400)}
    delays = Delays(
        dwell_mean_s=random.choice([0, 15]),
        departure_mean_s=random.choice([0, 40]),
        driver_error_pct=random.choice([0, 0, 8]),
        driver_corrects=seed % 2 == 1,
        reaction_s=2.0 * (seed % 3 == 0),
        incidents={"held": held} if random.random() < 0.4 else {},
    )
    step_s = random.choice([0.5, 1, 1, 1, 2, 5])
    return railway(line.layout, trips, supply, bundled_train(name), fleet, step_s, delays=delays, seed=seed)


def turning_railway(seed):
    """A random day on mixed tracks, in which each train works up to three trips and lays over wherever they end."""
    scenario = random_railway(seed, tracks=True)
    random = np.random.default_rng([seed, 1])
    trips = []
    for first in scenario.trips[:6]:
        trips.append(replace(first, block=first.name))
        for number in range(random.integers(3)):
            leaves_s = trips[-1].arrivals_s[-1] + random.choice([0, 60, 500])
            name = f"{first.name}.{number}"
            onward = _random_trip(random, scenario.line, name, leaves_s, [first.train], trips[-1].stops[-1])
            trips.append(replace(onward, block=first.name))
    # Low voltage does not slow an empty run, so its energy can be audited only where there is no voltage.
    units = Units(stabled_share=0, empty_runs=scenario.supply.model == "matching")
    return replace(scenario, trips=tuple(trips), units=units)


def _random_trip(random, line, name, departure_s, trains, start=None):
    """It may skip stops, and may come back."""
    ends = random.choice(list(line.graph), 2, replace=False).tolist()
    if start:
        ends = [start, next(stop for stop in ends if stop != start)]
    first, *between, last = nx.shortest_path(line.graph, *ends)
    stops = [first, *(stop for stop in between if random.random() < 0.75), last]
    if random.random() < 0.25:
        both_ways = all(line.graph.has_edge(b, a) for a, b in pairwise([first, *between, last]))
        stops += stops[-2::-1] if both_ways else [first]
    lengths_m = np.array([sum(link.length_m for link in line.links(line.route(*run))) for run in pairwise(stops)])
    run_s = (25 + lengths_m / (line.layout.speed_limit_kmh / 3.6)) * random.uniform(0.9, 1.8)
    if random.random() < 0.5:
        departure_s, run_s = round(departure_s / 30 + 1) * 30, run_s.round()
    return trip(name, stops, departure_s, run_s, random.choice([0, 12.5, 30]), str(random.choice(trains)))
