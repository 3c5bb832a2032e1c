"""A lower bound on the day's energy over all choices from the menu, by Lagrangian duality.

Without storage the substations supply at least max(0, D(t)) in each second, where D is the trains' net demand. That is
at least price(t) D(t) for any price from 0 to 1. Under given prices each run finds its cheapest option alone, and
the sum is a bound. A subgradient search looks for the prices that make it highest.
"""

from copy import copy
from functools import cache
from math import inf

import numpy as np

from ectplus.optimise.network.day_plan import NetworkPlan
from ectplus.optimise.network.descent import SearchState, weighted_sum
from ectplus.optimise.network.options import FULL_SCALE, LANES
from ectplus.optimise.network.zones import WHOLE
from ectplus.physics.compiled import kernel
from ectplus.stages import tell_stage

ROUNDS = 60
FIRST_STEP, LAST_STEP = 0.5, 0.03
"""How far a second's price moves for a net demand of one train's full power."""


def menu_floor(network: NetworkPlan, base: np.ndarray) -> float:
    """The bound, in the menu's units, with a further demand `base` in each second."""
    state, base = _as_driven(network), np.pad(base, (0, LANES))
    prices, best = np.ones(len(base)), -inf
    for step in np.geomspace(FIRST_STEP, LAST_STEP, ROUNDS).round(4):
        whole, demand = (WHOLE * prices).round().astype(np.int16), base.copy()
        _respond(state, whole, demand)
        best = max(best, float((whole * demand).sum()) / WHOLE)
        prices = (prices + step * demand / FULL_SCALE).clip(0, 1)
    return best


def _as_driven(network: NetworkPlan) -> SearchState:
    """The choices, with the powers that a train would really draw.

    The search may count on others: where an option is stretched to a fraction of a second, or was made on a sketch.
    """
    menu, choices = copy(network.menu), network.choices.copy()

    @cache
    def driven(interstation: int, first: int, end: int, stretched_s: float | None) -> tuple[int, int]:
        maker = menu.makers[interstation]
        if stretched_s is None and not maker.sketched:
            return first, end
        return menu.add(maker.block_of([maker.plan(option, stretched_s) for option in menu.options[first:end]]))

    for run, choice in enumerate(choices):
        tell_stage("Bounding the day", run / len(choices))
        for block in range(choice["blocks"]):
            known = int(choice["interstation"]), int(choice["first"][block]), int(choice["end"][block])
            choice["first"][block], choice["end"][block] = driven(*known, None if block else network.stretched_s(run))
    return network.state._replace(choices=choices, options=menu.options, powers=menu.powers)


@kernel
def _respond(state: SearchState, prices: np.ndarray, demand: np.ndarray) -> None:
    """Add to `demand` each run's cheapest option."""
    no_floor = np.full(len(prices), -FULL_SCALE, np.int16)
    for choice in state.choices:
        least, cheapest = inf, state.powers[:0]
        for block in range(choice["blocks"]):
            for option in state.options[choice["first"][block] : choice["end"][block]]:
                powers = state.powers[option["first"] : option["first"] + option["seconds"]]
                cost = weighted_sum(prices[choice["start"] :], no_floor, powers)
                if cost < least:
                    least, cheapest = cost, powers
        for t in range(len(cheapest)):
            demand[choice["start"] + t] += cheapest[t]
