"""A diagram as the search for shifts sees it."""

from collections.abc import Sequence
from math import ceil, floor, inf, log

import numpy as np

from ectplus.engine.diagram import FLAT_OUT, Diagram, Interstation, Run
from ectplus.engine.strategies.network import _arriving_share as arriving_share
from ectplus.optimise.network.menu import Menu
from ectplus.optimise.network.zones import Zones
from ectplus.optimise.retiming.costs import CHUNK, DEMAND_BITS
from ectplus.optimise.retiming.problem import BAND, KIND, LATENESS, RUN, Day, Lateness
from ectplus.railway.scenario import Scenario
from ectplus.stages import tell_stage

COASTING = ("coast", "smooth", "network")
"""The strategies that aim for the end of the window. The others aim for the timetabled arrival."""
MOST_CHANGE_S = 40
"""No run gains or loses more than this, however far calls may move."""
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
    menu = Menu([(each.vehicle, each.course) for each in examples], arriving_share(diagram))
    blocks = _blocks(menu, runs, examples, scenario)
    kinds = np.array([_kind(menu, at, each, zones, scenario) for at, each in enumerate(examples)], KIND)
    seconds = int(runs["start"].max() + menu.options["seconds"].max() + scenario.retime.later_s) + 4 * BAND + LATENESS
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
    limits, strategy, fastest_s = scenario.retime, scenario.control.strategy, run.interstation.fastest_s
    aim_s = run.closes_s if strategy in COASTING else run.arrival_s
    start, takes = round(run.departure_s - origin_s), floor(aim_s - run.departure_s + 1e-6)
    most = min(floor(limits.later_s) + floor(limits.earlier_s), MOST_CHANGE_S)
    early = floor(aim_s - run.opens_s) if strategy == "network" and not any(lateness_of(scenario)) else 0
    shortest = max(floor(fastest_s), takes - MOST_CHANGE_S - BAND)
    fields = {
        "kind": kind,
        "start": start,
        "takes": takes,
        "shortest": shortest,
        "longest": max(takes + most, shortest),
        "early": early,
        "spare": start - ceil(run.dwell_s),
        "may_lose": min(may_lose_s(run, limits.margin_pct), most),
        "may_gain": most,
        "fastest_s": fastest_s,
        "grace_s": run.closes_s - run.departure_s - takes,
    }
    return tuple(fields.get(name, 0) for name in RUN.names or ())


def _blocks(menu: Menu, runs: np.ndarray, examples: Sequence[Interstation], scenario: Scenario) -> np.ndarray:
    """Make the options for every duration that a run may take, and tell the runs where they are."""
    blocks: list[tuple[int, int]] = []
    for kind in range(len(examples)):
        tell_stage("Listing the ways to drive", kind / len(examples))
        ours = runs["kind"] == kind
        spans = set(runs[["shortest", "longest"]][ours].tolist())
        wanted = {duration for shortest, longest in spans for duration in range(shortest, longest + 1)}
        runs["blocks"][ours] = len(blocks) - min(wanted)
        blocks += [
            _driven(menu, kind, duration, scenario.control.strategy) if duration in wanted else (0, 0)
            for duration in range(min(wanted), max(wanted) + 1)
        ]
    return np.array(blocks)


def _driven(menu: Menu, kind: int, duration_s: int, strategy: str) -> tuple[int, int]:
    """The options that stand for a strategy: all, the one with the least energy, or the one at a steady speed."""
    duration_s *= strategy != "flat-out"
    first, end = menu.blocks(kind, duration_s, duration_s)[0]
    if strategy not in COASTING:
        options = menu.options[first:end]
        steady = (options["effort"] == 1) & (options["electric_share"] == inf) & (options["coast_m"] == inf)
        first += int(steady.argmax())
    return first, end if strategy == "network" else first + 1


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
    """The demand of each zone if no train moved. A run's is placed where it ends, until the next one starts."""
    steps = np.zeros((seconds, zones.shares.shape[1]), np.int16)
    rows = [
        (run.departure_s, run.trip.departures_s[run.call + 1], run.interstation.vehicle.auxiliary_w)
        for run in diagram.runs
    ]
    from_s, to_s, watts = np.array(rows).T
    shares = zones.shares[[2 * run.interstation.index + 1 for run in diagram.runs]]
    demand = (shares * (watts / unit_w / 2**DEMAND_BITS)[:, None]).round().astype(np.int16)
    np.add.at(steps, (from_s - origin_s).round().astype(int), demand)
    np.subtract.at(steps, (to_s - origin_s).round().astype(int), demand)
    return steps.cumsum(axis=0, dtype=np.int16).T
