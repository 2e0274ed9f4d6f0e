import numpy as np
import pytest

from sdot._engine.graph import Graph
from sdot._model.capacities import Capacities
from sdot._solver.newton.complementarity import Complementarity
from sdot._solver.newton.step import Network


@pytest.mark.parametrize("with_rim", [False, True])
def test_a_step_meets_the_conditions_of_its_model(with_rim):
    """Narrow bounds on uneven networks, from wrong states, are what sends an active set round in circles."""
    misses = []
    for seed in range(150):
        rng, count = np.random.default_rng(seed), 12
        one, two = np.nonzero(np.triu(rng.random((count, count)) < 0.15, 2) | np.eye(count, k=1, dtype=bool))
        rim = with_rim * rng.lognormal(0, 2, count) * (np.arange(count) < 2)
        network = Network(
            Graph(one.copy(), two.copy()), rng.lognormal(0, 2, len(one)), None, np.zeros(len(one)), rim
        )
        sizes, masses, weights = (
            rng.dirichlet(np.ones(count)),
            rng.dirichlet(np.ones(count)),
            rng.normal(size=count),
        )
        bounds = Capacities(0.9 * sizes, 1.1 * sizes, np.inf)
        step, _ = Complementarity(bounds, network, weights, masses, 1e-10).solve(rng.integers(-1, 2, count))
        matrix = np.diag(rim)
        for i, k, conductance in zip(one, two, network.conductance, strict=True):
            matrix[np.ix_([i, k], [i, k])] += conductance * np.array([[1, -1], [-1, 1]])
        reached = masses + matrix @ step
        misses.append(np.abs(reached - bounds.wanted(weights + step, reached)).max())
    assert max(misses) < 1e-8
