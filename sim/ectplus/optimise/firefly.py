"""The firefly algorithm, minimising over a unit box of any number of dimensions.

The caller owns the loop, so it can be a kernel or plain Python:

    draws = draw(np.random.default_rng(seed), fireflies, dimensions, iterations)
    swarm = draws.start.copy()
    for steps in draws.steps:
        move(swarm, costs_of(swarm), steps)
    best = swarm[costs_of(swarm).argmin()]
"""

from math import exp
from typing import NamedTuple

import numpy as np

from ectplus.physics.compiled import kernel

# The paper gives no values, so all four are assumed.
BETA0 = 1.0
"""Attraction at no distance."""
GAMMA = 50.0
"""How fast attraction falls with the squared distance, taken as a mean over the dimensions."""
FIRST_STEP, LAST_STEP = 0.4, 0.02
"""The standard deviation of the random step shrinks geometrically from the one to the other."""


class Draws(NamedTuple):
    """All the chance in one search."""

    start: np.ndarray
    """Places, by firefly and dimension."""
    steps: np.ndarray
    """Random steps, by iteration, firefly and dimension."""


def draw(generator: np.random.Generator, fireflies: int, dimensions: int, iterations: int) -> Draws:
    """A start that spreads the swarm evenly over each dimension, walls included, and ever smaller steps."""
    start = generator.permuted(np.tile(np.linspace(0, 1, fireflies)[:, None], dimensions), axis=0)
    sizes = np.geomspace(FIRST_STEP, LAST_STEP, iterations)
    return Draws(start, sizes[:, None, None] * generator.standard_normal((iterations, fireflies, dimensions)))


@kernel
def move(swarm: np.ndarray, costs: np.ndarray, steps: np.ndarray) -> None:
    """Move each firefly towards all that are brighter, by beta0 exp(-gamma r²) of the way, and then by its step.

    A lower cost is brighter. The brightest stays, so the swarm always holds the best place found.
    """
    fireflies, dimensions = swarm.shape
    order = np.empty(fireflies, np.int64)
    for i in range(fireflies):
        rank = i
        while rank and costs[order[rank - 1]] > costs[i]:
            order[rank] = order[rank - 1]
            rank -= 1
        order[rank] = i
    # The dimmest moves first, so each flies towards places whose brightness is known.
    for rank in range(fireflies - 1, 0, -1):
        i = order[rank]
        for brighter in range(rank - 1, -1, -1):
            j = order[brighter]
            squared = 0.0
            for d in range(dimensions):
                squared += (swarm[j, d] - swarm[i, d]) ** 2
            attraction = BETA0 * exp(-GAMMA * squared / dimensions) if costs[j] < costs[i] else 0.0
            for d in range(dimensions):
                swarm[i, d] += attraction * (swarm[j, d] - swarm[i, d])
        for d in range(dimensions):
            swarm[i, d] = min(max(swarm[i, d] + steps[i, d], 0.0), 1.0)
