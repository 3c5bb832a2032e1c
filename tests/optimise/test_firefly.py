"""The firefly optimiser, on functions whose least value is known."""

from math import exp

import numpy as np
import pytest

from ectplus.optimise.firefly import BETA0, GAMMA, draw, move


def minimise(cost, dimensions, seed, fireflies=24, iterations=60):
    draws = draw(np.random.default_rng(seed), fireflies, dimensions, iterations)
    swarm, history = draws.start.copy(), []
    for steps in draws.steps:
        history.append(cost(swarm).min())
        move(swarm, cost(swarm), steps)
        assert ((swarm >= 0) & (swarm <= 1)).all()
    return swarm[cost(swarm).argmin()], history


def test_the_dimmer_firefly_moves_by_the_papers_attraction():
    swarm = np.array([[0.5], [0.4]])
    move(swarm, np.array([2.0, 1.0]), np.full((2, 1), 0.01))
    assert swarm[:, 0] == pytest.approx([0.5 - 0.1 * BETA0 * exp(-GAMMA * 0.1**2) + 0.01, 0.4])


@pytest.mark.parametrize("dimensions", [1, 2, 5, 12])
def test_it_finds_the_bottom_of_a_bowl_and_never_loses_its_best(dimensions):
    bottom = np.linspace(0.2, 0.9, dimensions)
    best, history = minimise(lambda swarm: ((swarm - bottom) ** 2).sum(axis=1), dimensions, seed=1)
    assert best == pytest.approx(bottom, abs=0.04)
    assert (np.diff(history) <= 0).all()


@pytest.mark.parametrize("seed", range(5))
def test_it_finds_the_deepest_of_many_dips(seed):
    def rastrigin(swarm):
        x = 5 * (swarm - [0.3, 0.65])
        return (x**2 + 2 * (1 - np.cos(2 * np.pi * x))).sum(axis=1)

    assert minimise(rastrigin, 2, seed)[0] == pytest.approx([0.3, 0.65], abs=0.01)


def test_it_reaches_a_corner_exactly():
    assert minimise(lambda swarm: swarm[:, 0] - swarm[:, 1], 2, seed=1)[0].tolist() == [0, 1]


def test_only_the_seed_decides():
    def best(seed):
        return minimise(lambda swarm: abs(swarm - 0.37).sum(axis=1), 3, seed)[0].tolist()

    assert best(1) == best(1) != best(2)
