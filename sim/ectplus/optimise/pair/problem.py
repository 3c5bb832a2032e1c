"""The pair problem of Urbaniak, Kardas-Cinal and Jacyna (2019): B brakes into a stop while A pulls out of one.

F = w1 E_P - w2 E_R is minimised over the two steady speeds. Times count from B's departure.
"""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

import numpy as np

from ectplus.optimise.firefly import Draws, move
from ectplus.optimise.pair.steady_runs import Choices
from ectplus.physics.compiled import inner, kernel

CREDIT = np.dtype([("t", "f8"), ("power_w", "f8")])
"""Power that earlier pairs have counted on, as steps that end at `t`. The last never ends."""
NO_CREDIT = np.array([(inf, 0.0)], CREDIT)

FLOW = np.dtype([("from_s", "f8"), ("to_s", "f8"), ("sent_w", "f8"), ("received_w", "f8")])
"""A time in which B sends constant power, of which A receives the share phi."""

SKEW = 6
"""A firefly's first coordinate is raised to this power to give A's speed. A faster A seldom lowers F, and an even
spread over its speeds would hide which of several dips along B's speed is the deepest."""
TIE_J = 1.0
"""Costs that differ by less are equal."""


class Meeting(NamedTuple):
    """When and where A leaves, and how the exchange is valued. Every number must be a float."""

    a_leaves_s: float
    a_start_m: float
    """Along B's way, from where B starts."""
    a_direction: float
    """1 if A runs the same way as B, else -1."""
    phi: float
    phi_fall_per_m: float
    w1: float


class Problem(NamedTuple):
    a: Choices
    b: Choices
    meeting: Meeting
    to_a: np.ndarray = NO_CREDIT
    """What other trains already give to A."""
    from_b: np.ndarray = NO_CREDIT
    """What B already gives to other trains."""
    to_b: np.ndarray = NO_CREDIT
    """What other trains give to B's own start, in which it is their A."""


class Terms(NamedTuple):
    """The paper's energies, in joules at the pantograph."""

    traction_j: float
    """E: B's traction for its whole run, and A's until B stands."""
    exchanged_j: float
    """E_RS: the integral of min(phi P_B, P_A)."""
    recovered_j: float
    """E_R: all that B regenerates."""
    net_j: float
    """E_P = E - E_RS."""
    objective_j: float
    """F."""
    received_j: float
    """What B's own start takes from other trains."""
    cost_j: float
    """What the search minimises: F, less w1 times `received_j`."""


class Search(NamedTuple):
    """The best run of A and of B, and those that were tried, by iteration and firefly."""

    best: tuple[int, int]
    a: np.ndarray
    b: np.ndarray


def search(problem: Problem, draws: Draws) -> Search:
    """Fly a swarm of two dimensions over the runs of A and B."""
    tried, costs = np.empty((2, len(draws.steps) + 1, len(draws.start)), np.int64), np.empty(len(draws.start))
    flows = _room(problem)
    _fly(problem, draws.start.copy(), draws.steps, tried[0], tried[1], costs, flows)
    a, b = tried[:, -1, costs.argmin()].tolist()
    # F ignores what A does after B stands, so many speeds of A can be equal. The slowest takes the least energy.
    if a and _evaluate(problem, 0, b, flows)[0].cost_j < costs.min() + TIE_J:
        a = 0
    return Search((a, b), tried[0], tried[1])


def evaluate(problem: Problem, a: int, b: int) -> tuple[Terms, np.ndarray]:
    """The terms for one run of each, and the flows between the two."""
    flows = _room(problem)
    terms, count = _evaluate(problem, a, b, flows)
    return terms, flows[:count].copy()


def credit(parts: Iterable[tuple[np.ndarray, float]], power: str) -> np.ndarray:
    """The sum of the field `power` over several sets of flows, each moved later by its number of seconds."""
    times, changes = [np.array([inf])], [np.zeros(1)]
    for flows, shift_s in parts:
        times += [flows["from_s"] + shift_s, flows["to_s"] + shift_s]
        changes += [flows[power], -flows[power]]
    if len(times) == 1:
        return NO_CREDIT
    ends, index = np.unique(np.concatenate(times), return_inverse=True)
    steps = np.zeros(len(ends), CREDIT)
    steps["t"] = ends
    steps["power_w"][1:-1] = np.cumsum(np.bincount(index, np.concatenate(changes)))[:-2].clip(0)
    return steps


def _room(problem: Problem) -> np.ndarray:
    """Space for the flows of any two runs: each flow ends where one of four curves has a step."""
    steps = sum(int((runs["end"] - runs["first"]).max()) for runs in (problem.a.runs, problem.b.runs))
    return np.empty(steps + len(problem.to_a) + len(problem.from_b), FLOW)


@kernel
def _fly(
    problem: Problem,
    swarm: np.ndarray,
    steps: np.ndarray,
    tried_a: np.ndarray,
    tried_b: np.ndarray,
    costs: np.ndarray,
    flows: np.ndarray,
) -> None:
    for k in range(len(steps) + 1):
        for i in range(len(swarm)):
            a = tried_a[k, i] = int(swarm[i, 0] ** SKEW * (len(problem.a.runs) - 1) + 0.5)
            b = tried_b[k, i] = int(swarm[i, 1] * (len(problem.b.runs) - 1) + 0.5)
            twin = 0
            while tried_a[k, twin] != a or tried_b[k, twin] != b:
                twin += 1
            costs[i] = costs[twin] if twin < i else _evaluate(problem, a, b, flows)[0].cost_j
        if k < len(steps):
            move(swarm, costs, steps[k])


@kernel
def _evaluate(problem: Problem, a: int, b: int, flows: np.ndarray) -> tuple[Terms, int]:
    run_a, run_b, w1 = problem.a.runs[a], problem.b.runs[b], problem.meeting.w1
    count = _exchange(problem, run_a, run_b, flows)
    exchanged = 0.0
    for i in range(count):
        exchanged += flows[i]["received_w"] * (flows[i]["to_s"] - flows[i]["from_s"])
    traction = run_b["traction_j"] + _drawn(problem.a.steps, run_a, run_b["arrives_s"] - problem.meeting.a_leaves_s)
    objective = w1 * (traction - exchanged) - (1 - w1) * run_b["regenerated_j"]
    received = _taken(problem.b.steps, run_b, problem.to_b)
    cost = objective - w1 * received
    return Terms(traction, exchanged, run_b["regenerated_j"], traction - exchanged, objective, received, cost), count


@inner
def _exchange(problem: Problem, run_a: np.void, run_b: np.void, flows: np.ndarray) -> int:
    """Fill `flows` for as long as both trains are in the feeder section where they meet, and return their number."""
    meeting, steps_a, steps_b = problem.meeting, problem.a.steps, problem.b.steps
    now = max(meeting.a_leaves_s, run_b["enters_section_s"])
    end_s = min(meeting.a_leaves_s + run_a["leaves_section_s"], run_b["arrives_s"])
    a, b = run_a["first"], run_b["first"]
    given = taken = count = 0
    while now < end_s:
        while steps_a[a]["t"] + meeting.a_leaves_s <= now:
            a += 1
        while steps_b[b]["t"] <= now:
            b += 1
        while problem.from_b[given]["t"] <= now:
            given += 1
        while problem.to_a[taken]["t"] <= now:
            taken += 1
        until = min(steps_a[a]["t"] + meeting.a_leaves_s, steps_b[b]["t"])
        until = min(min(until, end_s), min(problem.from_b[given]["t"], problem.to_a[taken]["t"]))
        spare_w = -steps_b[b]["power_w"] - problem.from_b[given]["power_w"]
        wanted_w = steps_a[a]["power_w"] - problem.to_a[taken]["power_w"]
        if spare_w > 0 and wanted_w > 0:
            middle = (now + until) / 2
            a_m = meeting.a_start_m + meeting.a_direction * _place(steps_a, a, middle - meeting.a_leaves_s)
            phi = meeting.phi - meeting.phi_fall_per_m * abs(a_m - _place(steps_b, b, middle))
            if phi > 0:
                flow = flows[count]
                flow["from_s"], flow["to_s"], flow["received_w"] = now, until, min(phi * spare_w, wanted_w)
                flow["sent_w"] = flow["received_w"] / phi
                count += 1
        now = until
    return count


@inner
def _place(steps: np.ndarray, i: int, t: float) -> float:
    before, after = steps[i - 1], steps[i]
    return before["x"] + (after["x"] - before["x"]) * (t - before["t"]) / (after["t"] - before["t"])


@inner
def _drawn(steps: np.ndarray, run: np.void, until_s: float) -> float:
    """Traction energy up to a time."""
    energy = 0.0
    for i in range(run["first"] + 1, run["end"]):
        if steps[i - 1]["t"] >= until_s:
            break
        energy += max(steps[i]["power_w"], 0.0) * (min(steps[i]["t"], until_s) - steps[i - 1]["t"])
    return energy


@inner
def _taken(steps: np.ndarray, run: np.void, offered: np.ndarray) -> float:
    """How much of the power `offered` a run's traction takes."""
    energy = now = 0.0
    i, k = run["first"], 0
    while i < run["end"] and k < len(offered) - 1:
        until = min(steps[i]["t"], offered[k]["t"])
        if until > now:
            energy += max(min(steps[i]["power_w"], offered[k]["power_w"]), 0.0) * (until - now)
            now = until
        if steps[i]["t"] <= now:
            i += 1
        else:
            k += 1
    return energy
