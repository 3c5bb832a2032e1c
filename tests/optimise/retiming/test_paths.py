"""One trip's cheapest shifts, against trying them all."""

from itertools import pairwise, product

import numpy as np
import pytest

from ectplus.optimise.retiming.paths import Chain, cheapest
from ectplus.optimise.retiming.problem import BAND

CHOICES, RUNS = 4, 3


def random_chain(random, lateness):
    extras = np.full((RUNS + 1, 2, BAND), np.inf)
    extras[..., :CHOICES] = random.random((RUNS + 1, 2, CHOICES))
    gains = np.column_stack((-random.integers(0, 3, RUNS), random.integers(0, 3, RUNS)))
    chances, costs = random.dirichlet(np.ones(lateness), RUNS), random.random((RUNS, BAND + lateness, BAND))
    return Chain(np.zeros(RUNS + 1, np.int64), extras, gains, random.integers(0, 4, RUNS), chances, costs)


def expected_cost(chain, shifts):
    """A train leaves when it is due or, if that is later, when it is ready."""
    total = chain.extras[-1, 0, shifts[-1][0]]
    for k, ((arrival, departure), (after, _)) in enumerate(pairwise(shifts)):
        if not chain.gains[k, 0] <= after - departure <= chain.gains[k, 1]:
            return np.inf
        starts = np.maximum(departure, arrival - chain.spares[k] + np.arange(chain.chances.shape[1]))
        total += chain.extras[k, 0, arrival] + chain.extras[k, 1, departure]
        total += chain.chances[k] @ chain.costs[k, starts, after]
    return total


@pytest.mark.parametrize("lateness", [1, 6])
@pytest.mark.parametrize("seed", range(5))
def test_no_other_shifts_cost_less(seed, lateness):
    chain, shifts = random_chain(np.random.default_rng(seed), lateness), np.zeros((RUNS + 1, 2), np.int64)
    cheapest(chain, np.empty((RUNS + 2, BAND)), np.zeros((RUNS + 1, BAND), np.int64), shifts)
    ends = [(each, each) for each in range(CHOICES)]
    between = [(arrival, departure) for departure in range(CHOICES) for arrival in range(departure + 1)]
    least = min(expected_cost(chain, each) for each in product(ends, between, between, ends))
    assert expected_cost(chain, shifts.tolist()) == pytest.approx(least)
    assert (shifts[:, 0] <= shifts[:, 1]).all()
