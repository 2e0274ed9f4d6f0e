"""The paper's Newton method and its two comparators, through `sdot.solve`."""

import subprocess
import sys

import numpy as np
import pytest
import shapely
from scipy.optimize import linprog

import sdot
from sdot_plugins.paper.cases import recovered_cases
from sdot_plugins.paper.discrete import optimal_prices
from sdot_plugins.paper.newton import complement_of_ones
from sdot_plugins.simpson import Simpson

CASES = {case.id: case for case in recovered_cases()}
METHODS = ["paper", "bfgs", "boundary"]


@pytest.mark.parametrize(
    "name", ["E2", "E4", "cost-3-5-7", "toward-one-5", "lopsided-10", "corner-a", "disk"]
)
def test_the_papers_method_and_the_default_engine_agree(name):
    problem = CASES[name].problem()
    ours, engine = (sdot.solve(problem, rtol=0, atol=1e-11, method=method) for method in ("paper", "newton"))
    np.testing.assert_allclose(ours.weights, engine.weights, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "guess"),
    [("density-uniform", "grid"), ("triangle", "zero"), ("pentagon", "zero"), ("disk", "zero")],
)
def test_it_ends_on_the_printed_error(name, guess):
    """The last error is a fingerprint of the whole iteration."""
    solution = sdot.solve(CASES[name].problem(), rtol=0, atol=1e-8, guess=guess, method="paper")
    assert solution.history[-1].residual == pytest.approx(CASES[name].printed[""].error, rel=0.01, abs=0)


def test_the_plugins_import_nothing_heavy():
    script = "import sys; from sdot_plugins import grid, homotopy, paper, simpson; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"numba", "scipy", "shapely", "rich", "matplotlib"} & set(loaded.split())


@pytest.mark.parametrize("count", [1, 2, 7])
def test_q_is_an_orthonormal_basis_of_the_zero_sums(count):
    q = complement_of_ones(count)
    np.testing.assert_allclose(q.T @ q, np.eye(count - 1), atol=1e-15)
    np.testing.assert_allclose(q.sum(axis=0), 0, atol=1e-15)


def test_the_chosen_rule_is_the_one_that_integrates():
    class Doubling:
        def integrate(self, *arguments):
            values, errors = Simpson().integrate(*arguments)
            return 2 * values, errors

    with pytest.raises(sdot.ConvergenceError, match="add up to 2,"):
        sdot.solve(sdot.Problem([[0.25, 0.5], [0.75, 0.5]]), method="paper", quadrature=Doubling())


def test_refuses_an_unknown_hessian():
    with pytest.raises(sdot.InputError, match="analytic, forward, centred"):
        sdot.solve(CASES["E1"].problem(), method={"kind": "paper", "hessian": "backward"})


@pytest.mark.parametrize("method", ["bfgs", "boundary"])
@pytest.mark.parametrize("name", ["E2", "cost-3", "triangle", "disk"])
def test_a_comparator_nears_the_reference(method, name):
    solution = sdot.solve(CASES[name].problem(), rtol=0, atol=1e-5, guess="zero", method=method)
    np.testing.assert_allclose(solution.weights, CASES[name].reference.weights, rtol=0, atol=2e-4)


@pytest.mark.parametrize("method", ["bfgs", "boundary"])
def test_a_comparator_takes_a_region_with_a_hole_in_any_units(method):
    region = shapely.box(0, 0, 3000, 2000) - shapely.Point(1000, 900).buffer(400, 3)
    problem = sdot.Problem([[500, 300], [2500, 1500], [1000, 900]], [1, 2, 3], domain=region)
    solution = sdot.solve(problem, rtol=0, atol=1e-5, method=method)
    np.testing.assert_allclose(solution.weights, sdot.solve(problem).weights, atol=0.3)


@pytest.mark.parametrize("method", METHODS)
def test_one_target(method):
    assert sdot.solve(sdot.Problem([[0.3, 0.4]]), method=method).iterations == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("most", [0, 2])
def test_running_out_of_iterations_is_a_failure(method, most):
    with pytest.raises(sdot.ConvergenceError, match="iterations") as caught:
        sdot.solve(CASES["E4"].problem(), guess="zero", method=method, max_iterations=most)
    assert caught.value.solution.iterations == most


@pytest.mark.parametrize("method", ["paper", "bfgs"])
def test_a_stall_is_a_failure_that_keeps_its_weights(method):
    with pytest.raises(sdot.ConvergenceError) as caught:
        sdot.solve(CASES["E3"].problem(), rtol=0, atol=1e-18, method=method)
    assert caught.value.solution.residual < 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_the_discrete_solver_closes_the_duality_gap(seed):
    rng = np.random.default_rng(seed)
    # Rounded costs make many ties.
    costs, supplies, demands = (
        rng.random((40, 5)).round(1 + seed),
        rng.dirichlet(np.ones(40)),
        rng.dirichlet(np.ones(5)),
    )
    sums = np.vstack([np.kron(np.eye(40), np.ones(5)), np.tile(np.eye(5), 40)])
    least = linprog(costs.ravel(), A_eq=sums, b_eq=np.concatenate([supplies, demands])).fun

    prices = optimal_prices(costs, supplies, demands, rng.random(5))
    assert supplies @ (costs - prices).min(axis=1) + demands @ prices == pytest.approx(least, abs=1e-9)


def test_the_discrete_solver_reports_an_infeasible_problem():
    costs = np.array([[0, np.inf], [1, 2]])
    assert optimal_prices(costs, np.array([0.7, 0.3]), np.array([0.5, 0.5]), np.zeros(2)) is None
