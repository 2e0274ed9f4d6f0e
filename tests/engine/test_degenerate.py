"""Inputs in which things coincide, or nearly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.degenerate import BOX, DISK, ELL, costs_between, layout
from support.exact import SKEWED, SOME_COSTS, beyond_hyperbola, lattice, tight

import sdot
from benchmarks.sweep import oracle
from benchmarks.sweep.generator import moved
from benchmarks.sweep.scenes import Scene

EPS = np.finfo(float).eps
ANGLES = np.arange(8) * np.pi / 4
RING = 0.5 + 0.25 * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
LINE = np.linspace(0.1, 0.9, 5)
CASES = {
    "in a row": {"targets": np.column_stack([LINE, np.full(5, 0.5)]), "masses": [1, 2, 3, 2, 1]},
    "on the diagonal": {"targets": np.column_stack([LINE, LINE])},
    "along a wall": {"targets": np.column_stack([np.zeros(5), LINE]), "masses": [1, 2, 3, 2, 2]},
    "on a circle": {"targets": RING},
    "on a circle in a disk": {"targets": RING, "region": DISK},
    "on a grid": {"targets": lattice(3), "masses": [1, 2, 1, 2, 4, 2, 1, 2, 1]},
    "in the corners": {"targets": ELL.loops[0], "region": ELL},
    "close together": {"targets": [[0.4, 0.5], [0.4006, 0.5008]], "masses": [15, 1]},
    "by a wall": {"targets": [[1e-7, 0.4], [0.6, 0.7], [0.5, 1 - 1e-7]], "masses": [1, 2, 3]},
    "on pixel corners": {"targets": lattice(2), "density": sdot.Raster(1 + np.eye(4))},
}


@pytest.mark.parametrize("cost", SOME_COSTS)
@pytest.mark.parametrize("name", CASES)
def test_the_oracle_confirms(name, cost):
    scene = Scene(**CASES[name], cost=cost)
    solution = tight(scene.problem())
    assert_allclose(
        oracle.masses(scene, solution.weights, 1e-11), solution.problem.masses, rtol=0, atol=1e-10
    )


def test_two_targets_a_thousandth_apart():
    solution = tight(sdot.Problem([[0.4995, 0.5], [0.5005, 0.5]], [15, 1]))
    assert beyond_hyperbola(0.0005, -np.diff(solution.weights)[0]) == pytest.approx(1 / 16, abs=1.1e-11)


@pytest.mark.parametrize("cost", SOME_COSTS)
@pytest.mark.parametrize(("scale", "shift"), [(2**15, (430_000, 4_600_000)), (2**-10, (1e6, -3e6))])
@pytest.mark.parametrize("ground", [{}, {"region": DISK}, {"density": sdot.Raster([[1, 2], [3, 0]])}])
def test_far_from_the_origin(cost, scale, shift, ground):
    # All coordinates are short binary fractions, so moving them rounds nothing.
    unit = Scene(np.array([[3, 5], [11, 4], [9, 13], [5, 10]]) / 16, [1, 2, 3, 4], cost, **ground)
    near, far = tight(unit.problem()), tight(moved(unit, scale, np.array(shift)).problem())
    factor = scale**near.problem.cost.degree
    assert_allclose(far.weights / factor, near.weights, rtol=0, atol=1e-10)
    assert far.transport_cost / factor == pytest.approx(near.transport_cost, abs=1e-11)


def rounding(cells):
    """Return how far the masses may move when the weights and costs are rounded."""
    problem, weights = cells.problem, cells.weights
    blur = 4 * EPS * cells.hessian.diagonal().sum() * (1 + np.abs(weights).max())
    apart = costs_between(problem, problem.targets) + np.diag(np.full(len(weights), np.inf))
    # A cell that is within rounding of vanishing may or may not be a needle of width sqrt(eps).
    vanishing = np.abs(1 - np.abs(weights[:, None] - weights) / apart).min() < 1e-14
    return blur + (2e-7 if vanishing and cells.kappa is not None else 0)


@pytest.mark.parametrize(
    ("cost", "count"),
    [("l2", 300), ("sqeuclidean", 150), ("l3", 150), ("l1.5", 150), ("l1.125", 60), (SKEWED, 60)],
)
def test_coincidences_lose_no_mass_and_count_none_twice(cost, count):
    wrong = {}
    for seed in range(count):
        scene, weights = layout(seed, cost)
        cells = sdot.tessellate(scene.problem(), weights)
        if not abs(lost := cells.masses.sum() - 1) <= 1e-12 + rounding(cells):
            wrong[seed] = lost
    assert not wrong


@pytest.mark.parametrize(("cost", "seed"), [("l2", 3531), ("l2", 9241), ("l1.5", 468), ("l1.5", 575)])
def test_a_corner_on_a_needle_as_thin_as_rounding(cost, seed):
    scene, weights = layout(seed, cost)
    masses = sdot.tessellate(scene.problem(), weights).masses
    assert_allclose(masses, oracle.masses(scene, weights, 1e-10), rtol=0, atol=2e-7)


@pytest.mark.parametrize("cost", SOME_COSTS)
@pytest.mark.parametrize("density", [None, sdot.Raster(np.ones((4, 4))), "1 + 0*x"], ids=str)
def test_an_edge_along_a_wall_leaves_the_outer_cell_empty(cost, density):
    targets = [[0.75, 0.5], [1.25, 0.5]] if cost != SKEWED else [[0.75, 0.75], [1.25, 0.25]]
    cells = sdot.tessellate(sdot.Problem(targets, cost=cost, domain=BOX, density=density), [0, 0])
    assert_allclose(cells.masses, [1, 0], rtol=0, atol=1e-12)


@pytest.mark.parametrize("cost", ["l2", "sqeuclidean", "l3"])
def test_solving_starts_from_edges_that_lie_on_walls_and_pixel_lines(cost):
    scene = Scene(lattice(2), [1, 2, 3, 4], cost, ELL, sdot.Raster([[1, 1], [3, 2]]))
    assert_allclose(
        oracle.masses(scene, tight(scene.problem()).weights, 1e-11), [0.1, 0.2, 0.3, 0.4], atol=1e-10
    )
