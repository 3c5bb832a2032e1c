"""Firefly, coordinate descent and annealing on the network problem, at equal computing time.

    python benchmarks/optimisers.py

All three are compiled, start from each run's least-energy option, and minimise the same cost over the same menu. Each
plan is then driven through the bundled day in the load flow.
"""

import time

import numba
import numpy as np
from markdown_tables import heading, row

import ectplus
from ectplus.engine.diagram import Diagram
from ectplus.engine.forecast import Forecast
from ectplus.engine.strategies.network import Network
from ectplus.engine.strategies.rehearsal import Rehearsal
from ectplus.optimise.firefly import draw, move
from ectplus.optimise.network.descent import enter_run, own_cost

BUDGETS_S = (0.2, 0.6, 5.0)
FIREFLIES = 8
GROUPS = (1, 4, 16)
"""A firefly is a choice for this many successive runs. The whole day's 4,872 dimensions would be hopeless."""


@numba.njit
def set_option(state, choice, option):
    enter_run(state, choice, -1)
    choice["option"] = option
    enter_run(state, choice, 1)


@numba.njit
def option_at(choice, place):
    """The options of a run, laid side by side from 0 to 1."""
    rank = int(place * ((choice["end"] - choice["first"]).sum() - 1) + 0.5)
    block = 0
    while rank >= choice["end"][block] - choice["first"][block]:
        rank -= choice["end"][block] - choice["first"][block]
        block += 1
    return choice["first"][block] + rank


@numba.njit
def cost_of(state, runs, options, zones):
    cost, first, end = 0.0, state.demand.shape[1], 0
    for i in range(len(runs)):
        choice = state.choices[runs[i]]
        set_option(state, choice, options[i])
        cost += own_cost(state.links[choice["interstation"]], state.options[options[i]])
        first = min(first, choice["start"])
        end = max(end, choice["start"] + state.options[choice["first"][0]]["seconds"])
    for zone in range(zones):
        drawn = 0
        for demand in state.demand[zone, first:end]:
            drawn += max(demand, 0)
        cost += drawn
    return cost


@numba.njit
def fly(state, runs, start, steps, zones):
    """Search with the paper's algorithm, and keep what it finds if that beats the present choice."""
    swarm, costs = start[:, : len(runs)].copy(), np.empty(len(start))
    best = np.array([state.choices[run]["option"] for run in runs])
    least = cost_of(state, runs, best, zones)
    for step in steps:
        for k in range(len(swarm)):
            options = np.array([option_at(state.choices[runs[i]], swarm[k, i]) for i in range(len(runs))])
            costs[k] = cost_of(state, runs, options, zones)
            if costs[k] < least:
                least, best = costs[k], options
        move(swarm, costs, step[:, : len(runs)].copy())
    cost_of(state, runs, best, zones)


def firefly(size):
    def search(network, runs, iterations):
        """More time buys both longer searches and more passes over the day."""
        random, passes = np.random.default_rng(1), max(round((iterations / 4) ** 0.5), 1)
        state, zones = network.state, network.zones.shares.shape[1]
        for _ in range(passes):
            draws = [draw(random, FIREFLIES, size, round(iterations / passes)) for _ in range(16)]
            for first in range(0, len(runs), size):
                fly(state, runs[first : first + size], *draws[first // size % len(draws)], zones)

    return search


def main():
    diagram = Diagram(ectplus.load_scenario("line250"))
    network = Network(diagram, Forecast(diagram)).network
    start, runs = network.choices["first"][:, 0].copy(), np.argsort(network.choices["start"], kind="stable")
    searches = {f"Firefly, {size} at a time": firefly(size) for size in GROUPS}
    searches["Coordinate descent"] = lambda network, runs, passes: network.improve(runs, passes)
    searches["Annealed descent"] = lambda network, _, passes: network.anneal(max(passes - 2, 0))

    def timed(search, effort):
        network.adopt(start)
        began = time.process_time()
        search(network, runs, effort)
        return time.process_time() - began

    heading("Grid kWh, and the seconds really taken", "Optimiser", *(f"{budget:g} s" for budget in BUDGETS_S))
    network.adopt(start)
    row("None", *[f"{Rehearsal(network, diagram).cost_kwh:,.0f}"] * len(BUDGETS_S))
    for name, search in searches.items():
        timed(search, 1)
        each_s, cells = timed(search, 4) / 4, []
        for budget_s in BUDGETS_S:
            seconds = timed(search, max(round(budget_s / each_s), 1))
            cells.append(f"{Rehearsal(network, diagram).cost_kwh:,.0f} ({seconds:.1f})")
        row(name, *cells)


if __name__ == "__main__":
    main()
