"""The firefly algorithm on the network problem: a swarm flies over the options of one run, or of two at once."""

from math import inf

import numpy as np

from ectplus.optimise.firefly import move
from ectplus.optimise.network.descent import Quote, SearchState, cost_of, enter_run, quote_for, standing_cost
from ectplus.physics.compiled import inner, kernel


@kernel
def fly(
    state: SearchState,
    runs: tuple[int, int],
    options: tuple[np.ndarray, np.ndarray],
    swarm: np.ndarray,
    steps: np.ndarray,
    quotes: tuple[Quote, Quote],
) -> tuple[int, int]:
    """Give both runs the cheapest of their `options` that a swarm of two dimensions finds, and return their places
    in those lists. A swarm of one dimension serves the first run alone. What the runs had stays unless it is beaten,
    if it is on the lists. Each of `quotes` is room for one run's longest option."""
    count, sign = swarm.shape[1], int(np.int64(1))
    had_one, had_other = _place_of(state, runs[0], options[0]), _place_of(state, runs[1], options[1])
    for k in range(count):
        enter_run(state, runs[k], -sign)
    terms = quote_for(state, runs[0], quotes[0])
    known, costs = np.full((len(options[0]), len(options[1]) if count > 1 else 1), inf), np.empty(len(swarm))
    least, best = inf, (0, 0)
    for step in range(len(steps) + 1):
        # The last of the first round is no firefly, but what the runs had.
        for i in range(len(swarm) + (step == 0)):
            one, other = had_one, had_other if count > 1 else 0
            if i < len(swarm):
                one = int(swarm[i, 0] * (known.shape[0] - 1) + 0.5)
                other = int(swarm[i, count - 1] * (known.shape[1] - 1) + 0.5)
            if known[one, other] == inf:
                known[one, other] = _added_cost(state, runs[0], options[0][one], quotes[0], terms)
                if count > 1:
                    state.choices[runs[0]]["option"] = options[0][one]
                    enter_run(state, runs[0], sign)
                    other_terms = quote_for(state, runs[1], quotes[1])
                    known[one, other] += _added_cost(state, runs[1], options[1][other], quotes[1], other_terms)
                    enter_run(state, runs[0], -sign)
            if i < len(swarm):
                costs[i] = known[one, other]
            if known[one, other] < least:
                least, best = known[one, other], (one, other)
        if step < len(steps):
            move(swarm, costs, steps[step])
    for k in range(count):
        state.choices[runs[k]]["option"] = options[k][best[k]]
        enter_run(state, runs[k], sign)
    return best


@inner
def _place_of(state: SearchState, run: int, options: np.ndarray) -> int:
    for place in range(len(options)):
        if options[place] == state.choices[run]["option"]:
            return place
    return 0


@inner
def _added_cost(state: SearchState, run: int, index: int, quote: Quote, terms: int) -> float:
    """What an option costs beyond standing still."""
    option, start = state.options[index], int(np.int64(0))
    return cost_of(state, run, option, quote, terms) - standing_cost(quote, terms, start, option["seconds"])
