"""What only comes into play with hundreds of targets: coarse starts, threads, and gaps in the density."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

import sdot
from sdot._engine.graph import Graph
from sdot._solver.newton.limits import lift
from sdot._solver.newton.step import Network


def towns(count, **options):
    rng = np.random.default_rng(0)
    return sdot.Problem(
        rng.choice(rng.uniform(0.2, 0.8, (3, 2)), count) + rng.normal(0, 0.03, (count, 2)), **options
    )


def patchy():
    return sdot.Raster(np.random.default_rng(1).random((12, 12)).round() * np.arange(1, 13))


@pytest.mark.parametrize("cost", ["l2", "sqeuclidean"])
def test_the_coarse_start_saves_steps_and_changes_no_answer(cost):
    problem = towns(700, cost=cost)
    usual, from_zero = sdot.solve(problem), sdot.solve(problem, guess=np.zeros(700))
    assert_allclose(usual.weights, from_zero.weights, rtol=0, atol=1e-8)
    assert usual.iterations < from_zero.iterations
    assert from_zero.history[0].residual == pytest.approx(
        np.abs(sdot.tessellate(problem, np.zeros(700)).masses - 1 / 700).max(), rel=1e-3
    )


@pytest.mark.parametrize("options", [{}, {"density": patchy()}, {"density": "1 + x", "cost": "sqeuclidean"}])
def test_the_threads_change_no_digit(options):
    one, three = (sdot.solve(towns(900, **options), threads=threads) for threads in (1, 3))
    assert np.array_equal(one.weights, three.weights)
    assert np.array_equal(one.cell_costs, three.cell_costs)


def test_a_start_near_the_answer_is_not_thrown_away_on_a_density_with_gaps():
    problem = towns(200, density=patchy())
    answer = sdot.solve(problem)
    start = answer.weights.copy()
    start[0] -= 1e-9
    assert sdot.solve(problem, guess=start).iterations <= 3


@pytest.mark.parametrize("excess", [1e-2, 1e-5, 1e-8])
def test_a_sliver_of_a_share_is_fetched_from_across_the_sea(excess):
    islands = shapely.box(0, 0, 1, 1).union(shapely.box(5, 0, 6, 1))
    problem = sdot.Problem(
        [[0.5, 0.5], [5.5, 0.5]], [0.5 + excess, 0.5 - excess], domain=islands, cost="sqeuclidean"
    )
    weights = sdot.solve(problem, rtol=0, atol=1e-13).weights
    assert weights[0] - weights[1] == pytest.approx(10 * (2 + 2 * excess), abs=1e-10)


def test_lifting_gives_the_least_weights_that_keep_every_limit():
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import shortest_path

    rng = np.random.default_rng(0)
    one, two = np.unique(np.sort(rng.integers(0, 40, (120, 2))), axis=0).T.copy()
    limits, weights = rng.uniform(0.1, 1, len(one)), rng.normal(0, 1, 40)
    distances = shortest_path(coo_array((limits, (one, two)), shape=(40, 40)).tocsr(), directed=False)
    network = Network(Graph(one, two), limits, limits, np.zeros(len(one)), np.zeros(40))
    assert_allclose(weights + lift(network, weights), (weights - distances).max(axis=1), atol=1e-14)


def test_many_targets_are_placed_from_fewer():
    problem = sdot.Problem([[0.5, 0.5]], cost="sqeuclidean")
    moves = []
    placed = sdot.place(problem, count=1001, gtol=0.02, progress=False, callback=moves.append)
    assert {len(each.weights) for each in [*moves, placed]} == {1001}
    # Regular hexagons would cost this much, and the walls of the square add a little.
    assert 1 < placed.transport_cost / (5 / (18 * 3**0.5) / 1001) < 1.025
    assert_allclose(placed.masses, 1 / 1001, rtol=1e-7)
