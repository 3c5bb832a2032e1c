"""A diagram as the search for shifts sees it."""

from math import ceil, floor, inf, log

import numpy as np

from ectplus.engine.diagram import FLAT_OUT, Diagram, Interstation, Run
from ectplus.engine.strategies.planning import arriving_share, steady_loads
from ectplus.optimise.network.menu import Menu, menu_for
from ectplus.optimise.network.zones import Zones
from ectplus.optimise.retiming.costs import CHUNK, DEMAND_BITS
from ectplus.optimise.retiming.groups import BEYOND_S
from ectplus.optimise.retiming.problem import BAND, KIND, RUN, Day, Lateness
from ectplus.railway.scenario import Scenario
from ectplus.railway.strategies import TRAITS, Traits

MOST_CHANGE_S = 40
"""No run gains or loses more than this, however far calls may move."""
MOST_OPTIONS, MOST_WITH_DELAYS = 64, 16
"""Of each duration's options these, the cheapest in themselves, are tried. Delays blur what the others would gain."""
MASS_STEP = 0.25
"""Trains of one type whose masses differ by less than about this share are planned as one."""
SAMPLE_DAYS, FEWEST_SAMPLE_DAYS, SAMPLE_BYTES = 24, 4, 200e6
SLOPE_OVER_S = 8
"""A second of lateness costs what a second saves over this much more than a run's shortest time."""


def lateness_of(scenario: Scenario) -> Lateness:
    return Lateness(scenario.delays.departure_mean_s, scenario.delays.dwell_mean_s)


def day_of(diagram: Diagram, zones: Zones, worth: np.ndarray) -> Day:
    """`worth` is the share of each zone's surplus that stores and inverters save."""
    scenario, (examples, kind_of) = diagram.scenario, _like_interstations(diagram)
    origin_s = min(run.departure_s for run in diagram.runs) - scenario.retime.earlier_s - 1
    runs = np.array([_run(run, kind_of[run.interstation], origin_s, scenario) for run in diagram.runs], RUN)
    runs["spare"][1:] = np.maximum(runs["spare"][1:] - (runs["start"] + runs["takes"])[:-1], 0)
    runs["spare"][[trip[0].index for trip in diagram.trips]] = 0
    durations = _durations(runs, len(examples))
    windows = [(kind, float(duration), float(duration)) for kind, each in enumerate(durations) for duration in each]
    menu = menu_for([(each.vehicle, each.course) for each in examples], arriving_share(diagram), windows)
    kinds = np.array([_kind(menu, at, each, zones, scenario) for at, each in enumerate(examples)], KIND)
    blocks = _blocks(menu, runs, kinds, durations, TRAITS[scenario.control.strategy])
    blocks = blocks[:, : MOST_WITH_DELAYS if any(lateness_of(scenario)) else (blocks >= 0).sum(axis=1).max()]
    seconds = int((runs["start"] + runs["longest"]).max() + scenario.retime.later_s) + BEYOND_S
    fit = int(SAMPLE_BYTES / (2 * len(worth) * seconds))
    samples = min(max(fit, FEWEST_SAMPLE_DAYS), SAMPLE_DAYS) if any(lateness_of(scenario)) else 1
    demand = np.repeat(_auxiliaries(diagram, zones, origin_s, seconds, menu.unit_w)[None], samples, axis=0)
    placed, carried = np.full((len(runs), samples, 2), -1, np.int32), np.zeros((len(runs), samples), np.int32)
    return Day(runs, kinds, blocks, menu.options, menu.powers, 1.0 - worth, demand, placed, carried)


def may_lose_s(run: Run, margin_pct: float) -> int:
    """The whole seconds that a run has beyond its margin."""
    return max(floor(run.arrival_s - run.departure_s - run.interstation.fastest_s * (1 + margin_pct / 100)), 0)


def _like_interstations(diagram: Diagram) -> tuple[list[Interstation], dict[Interstation, int]]:
    """One of middling mass for each kind, and the kind of each."""
    kinds: dict[object, list[Interstation]] = {}
    for each in diagram.interstations:
        kinds.setdefault((each.train, each.route, round(log(each.vehicle.inertia_kg) / MASS_STEP)), []).append(each)
    examples = [sorted(like, key=lambda each: each.vehicle.inertia_kg)[len(like) // 2] for like in kinds.values()]
    return examples, {each: kind for kind, like in enumerate(kinds.values()) for each in like}


def _run(run: Run, kind: int, origin_s: float, scenario: Scenario) -> tuple[float, ...]:
    """For now `spare` is the last second at which the train may arrive and still leave on time."""
    limits, fastest_s = scenario.retime, run.interstation.fastest_s
    aim_s = run.closes_s if TRAITS[scenario.control.strategy].aims_at == "window" else run.arrival_s
    start, takes = round(run.departure_s - origin_s), floor(aim_s - run.departure_s + 1e-6)
    most = min(floor(limits.later_s) + floor(limits.earlier_s), MOST_CHANGE_S)
    may_lose = min(may_lose_s(run, limits.margin_pct), most)
    shortest = max(floor(fastest_s), takes - may_lose - BAND * any(lateness_of(scenario)))
    fields = {
        "kind": kind,
        "start": start,
        "takes": takes,
        "shortest": shortest,
        "longest": max(takes + most, shortest),
        "spare": start - ceil(run.dwell_s),
        "may_lose": may_lose,
        "may_gain": most,
        "fastest_s": fastest_s,
        "grace_s": run.closes_s - run.departure_s - takes,
    }
    return tuple(fields.get(name, 0) for name in RUN.names or ())


def _durations(runs: np.ndarray, kinds: int) -> list[list[int]]:
    """For each kind, every duration that one of its runs may take."""
    wanted: list[set[int]] = [set() for _ in range(kinds)]
    for kind, shortest, longest in set(runs[["kind", "shortest", "longest"]].tolist()):
        wanted[kind].update(range(shortest, longest + 1))
    return [sorted(each) for each in wanted]


def _blocks(menu: Menu, runs: np.ndarray, kinds: np.ndarray, durations: list[list[int]], traits: Traits) -> np.ndarray:
    """List the options for each duration, and tell the runs where they are."""
    blocks, first = np.full((sum(each[-1] + 1 - each[0] for each in durations), MOST_OPTIONS), -1, np.int32), 0
    for kind, wanted in enumerate(durations):
        runs["blocks"][runs["kind"] == kind] = zero = first - wanted[0]
        for duration in wanted:
            options = _driven(menu, kind, duration, traits, kinds[kind]["per_square"])
            blocks[zero + duration, : len(options)] = options
        first = zero + wanted[-1] + 1
    return blocks


def _driven(menu: Menu, kind: int, duration_s: int, traits: Traits, per_square: float) -> np.ndarray:
    """The options that stand for a strategy. Only cooperating trains have a choice. Drivers hold a steady speed."""
    if traits.aims_at == "earliest":
        duration_s = 0
    first, end = menu.blocks(kind, duration_s, duration_s)[0]
    options = menu.options[first:end]
    if traits.aims_at != "window":
        steady = (options["effort"] == 1) & (options["electric_share"] == inf) & (options["coast_m"] == inf)
        return first + steady.argmax(keepdims=True)
    line_losses = per_square * options["squares"] if traits.uses_menu else 0.0
    order = np.argsort(options["energy"] + line_losses, kind="stable")
    return first + order[: MOST_OPTIONS if traits.cooperates else 1]


def _kind(menu: Menu, kind: int, example: Interstation, zones: Zones, scenario: Scenario) -> np.ndarray:
    found, shares = np.zeros((), KIND), zones.shares[2 * example.index : 2 * example.index + 2]
    joined = np.flatnonzero(shares.any(axis=0))
    found["count"], found["turn"] = len(joined), CHUNK * floor(example.fastest_s / 2 / CHUNK)
    found["zone"][: len(joined)], found["share"][:, : len(joined)] = joined, shares[:, joined]
    found["per_square"] = zones.loss_per_w[2 * example.index : 2 * example.index + 2].mean() * menu.unit_w
    traction_j = example.driving(FLAT_OUT).profile[-1]["traction_j"] / example.vehicle.traction_efficiency
    found["per_miss"] = scenario.retime.missed_window_cost * traction_j / menu.unit_w
    ends = [menu.blocks(kind, duration, duration)[0][0] for duration in (0, floor(example.fastest_s) + SLOPE_OVER_S)]
    found["per_late_s"] = max(-np.diff(menu.options["energy"][ends])[0] / SLOPE_OVER_S, 0)
    found["spread_s"] = max(0.5 * example.fastest_s * scenario.delays.driver_error_pct / 100, 0.01)
    return found


def _auxiliaries(diagram: Diagram, zones: Zones, origin_s: float, seconds: int, unit_w: float) -> np.ndarray:
    """The demand of each zone if no train moved."""
    steps = np.zeros((seconds, zones.shares.shape[1]), np.int16)
    from_s, to_s, watts, places = steady_loads(diagram)
    demand = (zones.shares[places] * (watts / unit_w / 2**DEMAND_BITS)[:, None]).round().astype(np.int16)
    np.add.at(steps, (from_s - origin_s).round().astype(int).clip(0, seconds - 1), demand)
    np.subtract.at(steps, (to_s - origin_s).round().astype(int).clip(0, seconds - 1), demand)
    return steps.cumsum(axis=0, dtype=np.int16).T
