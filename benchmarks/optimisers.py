"""Firefly, coordinate descent and annealing on the network problem, at equal computing time.

    python benchmarks/optimisers.py

All are compiled, start from each run's least-energy option, and minimise the same cost over the same menu. Each plan
is then driven through the bundled day in the load flow.
"""

import time

import numpy as np
from markdown_tables import heading, row

import ectplus
from ectplus.engine.forecast import Forecast
from ectplus.engine.laying_out import diagram_of
from ectplus.engine.strategies.network import Network
from ectplus.engine.strategies.rehearsal import Rehearsal
from ectplus.optimise.firefly import draw

BUDGETS_S = (0.3, 1.0, 3.0)
FIREFLIES = 8


def firefly(size):
    """A firefly is a choice for `size` successive runs. The whole day's 4,872 dimensions would be hopeless."""

    def search(network, runs, effort):
        """More time buys both longer searches and more passes over the day."""
        random, passes = np.random.default_rng(1), max(round((effort / 4) ** 0.5), 1)
        groups = runs[: len(runs) // size * size].reshape(-1, size).tolist()
        for _ in range(passes):
            draws = [draw(random, FIREFLIES, size, round(effort / passes)) for _ in range(16)]
            for i, group in enumerate(groups):
                network.fly(group, [network.options_of(run) for run in group], draws[i % len(draws)])

    return search


def main():
    diagram = diagram_of(ectplus.load_scenario("line250"))
    network = Network(diagram, Forecast(diagram)).network
    start, runs = network.choices["first"][:, 0].copy(), np.argsort(network.choices["start"], kind="stable")
    searches = {"Firefly, one run at a time": firefly(1), "Firefly, two runs at a time": firefly(2)}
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
        effort, cells = 4, []
        seconds = timed(search, effort)
        for budget_s in BUDGETS_S:
            effort = max(round(effort * budget_s / seconds), 1)
            seconds = timed(search, effort)
            cells.append(f"{Rehearsal(network, diagram).cost_kwh:,.0f} ({seconds:.1f})")
        row(name, *cells)


if __name__ == "__main__":
    main()
