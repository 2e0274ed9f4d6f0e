"""What must hold for any weights, on every kind of domain and density."""

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.degenerate import DISK, FRAME
from support.exact import SOME_COSTS, tight

import sdot
from benchmarks.sweep import oracle
from benchmarks.sweep.generator import REGIONS, Hills, moved
from benchmarks.sweep.scenes import SQUARE, Scene

SHAPES = {
    "square": SQUARE,
    "frame": FRAME,
    "disk": DISK,
    "lagoon": REGIONS["lagoon"](np.random.default_rng(1)),
}
DENSITIES = {
    "uniform": None,
    "smooth": Hills(np.array([[0.3, 0.6]]), np.array([0.3]), 0.1),
    "raster": sdot.Raster(np.random.default_rng(2).integers(0, 5, (7, 9)), (-0.1, 1.05, 0.02, 1.1)),
}
costs = pytest.mark.parametrize("cost", SOME_COSTS)
shapes = pytest.mark.parametrize("shape", SHAPES)
densities = pytest.mark.parametrize("density", DENSITIES)


def drawn(seed, count, cost, shape, density, spread=0.03):
    rng = np.random.default_rng(seed)
    scene = Scene(rng.uniform(-0.1, 1.1, (count, 2)), None, cost, SHAPES[shape], DENSITIES[density])
    return scene, rng.normal(0, spread, count)


@costs
@shapes
@densities
def test_masses_sum_to_one_for_feasible_and_infeasible_weights(cost, shape, density):
    for seed, (count, spread) in enumerate([(3, 0.0), (8, 0.02), (20, 0.1), (12, 2.0)]):
        scene, weights = drawn(seed, count, cost, shape, density, spread)
        masses = sdot.tessellate(scene.problem(), weights).masses
        assert masses.min() >= 0
        assert masses.sum() == pytest.approx(1, abs=1e-12)


@costs
@shapes
@densities
def test_the_derivatives_match_differences(cost, shape, density):
    scene, weights = drawn(5, 7, cost, shape, density)
    problem, nudge = scene.problem(), 1e-6 * np.random.default_rng(6).normal(size=7)
    here, ahead, behind = (sdot.tessellate(problem, weights + k * nudge) for k in (0, 1, -1))
    assert_allclose(2 * here.hessian @ nudge, ahead.masses - behind.masses, rtol=0, atol=2e-12)
    # Mass that changes cells does so where c - w is equal, so the cost changes by w . dm.
    assert ahead.transport_cost - behind.transport_cost == pytest.approx(
        weights @ (ahead.masses - behind.masses), abs=2e-12
    )
    hessian = here.hessian.toarray()
    assert_allclose(hessian, hessian.T, rtol=1e-14)
    assert_allclose(hessian.sum(axis=1), 0, atol=1e-12)
    assert (hessian[~np.eye(7, dtype=bool)] <= 0).all()


@pytest.mark.parametrize("cost", [*SOME_COSTS, "l1.03125", "0.5*l2 + 0.5*l4", "l8"])
@densities
def test_masses_match_the_oracle(cost, density):
    scene, weights = drawn(7, 9, cost, "lagoon", density)
    masses = sdot.tessellate(scene.problem(), weights).masses
    assert_allclose(masses, oracle.masses(scene, weights, 1e-11), rtol=0, atol=5e-11)


@costs
@densities
def test_moving_scaling_and_reordering_change_nothing(cost, density):
    scene, _ = drawn(8, 6, cost, "frame", density)
    scene, order = attrs.evolve(scene, masses=np.arange(2, 8)), [4, 2, 0, 5, 1, 3]
    shuffled = attrs.evolve(scene, targets=scene.targets[order], masses=1e6 * scene.masses[order])
    first, second = tight(scene.problem()), tight(moved(shuffled, 37.3, np.array([-91.7, 55.1])).problem())
    factor = 37.3**first.problem.cost.degree
    assert_allclose(second.weights / factor, first.weights[order], rtol=0, atol=1e-9)
    assert_allclose(second.cell_costs / factor, first.cell_costs[order], rtol=0, atol=1e-10)
    assert_allclose((second.centroids - (-91.7, 55.1)) / 37.3, first.centroids[order], rtol=0, atol=1e-9)
    assert second.kappa == pytest.approx(first.kappa, abs=1e-8)


@costs
def test_a_constant_added_to_every_weight_changes_nothing(cost):
    scene, weights = drawn(9, 10, cost, "disk", "uniform")
    weights = np.round(weights * 2**20) / 2**20
    one, two = (sdot.tessellate(scene.problem(), weights + shift).masses for shift in (0, 2**30))
    assert_allclose(one, two, rtol=0, atol=1e-13)


@shapes
@densities
def test_the_closed_form_of_l2_matches_the_generated_one(shape, density):
    scene, weights = drawn(10, 25, "l2", shape, density)
    closed = scene.problem()
    generated = sdot.Problem(
        scene.targets,
        cost=attrs.evolve(closed.cost, euclidean=None),
        domain=scene.region,
        density=scene.density,
    )
    one, two = sdot.tessellate(closed, weights), sdot.tessellate(generated, weights)
    for name in ("masses", "cell_costs", "target_gradient", "kappa"):
        assert_allclose(getattr(one, name), getattr(two, name), rtol=0, atol=1e-12, err_msg=name)
    assert_allclose(one.hessian.toarray(), two.hessian.toarray(), rtol=1e-7, atol=1e-9)


@costs
@densities
def test_results_do_not_depend_on_the_threads(cost, density):
    scene, weights = drawn(11, 420, cost, "square", density, 1e-4)
    one, two = (sdot.tessellate(scene.problem(), weights, tolerance=1e-8, threads=n) for n in (1, 2))
    assert np.array_equal(one.masses, two.masses)
    assert (one.hessian != two.hessian).nnz == 0


def test_a_whole_solve_does_not_depend_on_the_threads():
    problem = sdot.Problem(np.random.default_rng(12).random((900, 2)))
    one, two = (sdot.solve(problem, threads=n) for n in (1, 2))
    assert np.array_equal(one.weights, two.weights)
    assert one.transport_cost == two.transport_cost
