"""Masses, weights and costs that are known in closed form."""

import math

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from support.degenerate import BOX, ELL, FRAME
from support.exact import SOME_COSTS, SQUARE_FROM_CENTRE, beyond_hyperbola, lattice, polygon_cost, tight

import sdot

PAIR = [[0.25, 0.5], [0.75, 0.5]]
SYMMETRIC_COSTS = ["l2", "sqeuclidean", "l1.5", "l3"]


def exactly(value):
    return pytest.approx(value, rel=0, abs=2e-13)


@pytest.mark.parametrize("side", [1, 2, 3, 7, 24])
def test_a_centred_grid(side):
    solution = tight(sdot.Problem(lattice(side)))
    assert solution.transport_cost == exactly(SQUARE_FROM_CENTRE / side)
    assert_allclose(solution.weights, 0, atol=1e-13)
    assert_allclose(solution.centroids, lattice(side), rtol=0, atol=1e-12)
    assert_allclose(solution.target_gradient, 0, atol=1e-13)
    assert (solution.iterations, solution.kappa) == (0, 1)


@pytest.mark.parametrize("cost", [*SYMMETRIC_COSTS, "l1.03125", "l1.125", "0.5*l2 + 0.5*l4", "l8", "l32"])
@pytest.mark.parametrize("side", [1, 2, 5])
def test_a_centred_grid_under_other_costs(cost, side):
    problem = sdot.Problem(lattice(side), cost=cost)
    expected = polygon_cost(BOX, (0.5, 0.5), cost) / side**problem.cost.degree
    solution = tight(problem)
    assert solution.transport_cost == pytest.approx(expected, rel=0, abs=1e-11)
    assert_allclose(solution.weights, 0, atol=1e-10)


@pytest.mark.parametrize("cost", [*SOME_COSTS, "l1.03125", "l32"])
@pytest.mark.parametrize("target", [(0.2, 0.3), (0.5, 0.5), (0.75, 0.75), (1e-7, 0.4), (1, 0), (-2, 0.25)])
def test_one_target_inside_outside_and_on_the_edge_of_an_ell(cost, target):
    solution = tight(sdot.Problem([target], cost=cost, domain=ELL))
    assert solution.transport_cost == pytest.approx(polygon_cost(*ELL.loops, target, cost) / 0.75, rel=2e-12)
    assert solution.masses == exactly([1])
    assert solution.centroids[0] == pytest.approx([5 / 12, 5 / 12], abs=1e-12)


def test_a_target_in_a_hole():
    solution = tight(sdot.Problem([[0.5, 0.5]], domain=FRAME))
    assert solution.transport_cost == exactly(SQUARE_FROM_CENTRE * (1 - 1 / 8) / 0.75)


@pytest.mark.parametrize(
    ("target", "cost", "density", "expected"),
    [
        ((0, 0), "l2", None, 2 / 3),
        ((0, 1), "l2", None, 32 / (9 * math.pi)),
        ((0.6, -0.8), "l2", None, 32 / (9 * math.pi)),
        ((0, 0), "l2", "x**2 + y**2", 4 / 5),
        ((0, 0), "l2", "sqrt(x**2 + y**2)", 3 / 4),
        ((3, 4), "sqeuclidean", None, 25.5),
    ],
)
def test_one_target_and_a_disk(target, cost, density, expected):
    solution = tight(sdot.Problem([target], cost=cost, domain="disk", density=density))
    assert solution.transport_cost == pytest.approx(expected, rel=0, abs=1e-11)


@pytest.mark.parametrize("cost", SYMMETRIC_COSTS)
@pytest.mark.parametrize("x", [0.0, 0.3, 0.999])
def test_a_chord_of_a_disk(cost, x):
    problem = sdot.Problem([[x - 0.5, 0.1], [x + 0.5, 0.1]], cost=cost, domain="disk")
    segment = (math.acos(x) - x * math.sqrt(1 - x * x)) / math.pi
    assert sdot.tessellate(problem, [0, 0]).masses == exactly([1 - segment, segment])


@pytest.mark.parametrize("lead", [1e-9, 0.1, 0.4, 0.499, 0.5 - 1e-6])
@pytest.mark.parametrize("density", [None, "1 + 0*x", sdot.Raster(np.ones((3, 7)))], ids=str)
def test_the_area_beyond_a_hyperbola(lead, density):
    cells = sdot.tessellate(sdot.Problem(PAIR, density=density), [lead, 0])
    assert cells.masses[1] == exactly(beyond_hyperbola(0.25, lead))
    assert cells.kappa == pytest.approx(1 - 2 * lead, abs=1e-15)


@pytest.mark.parametrize("cost", SYMMETRIC_COSTS)
@pytest.mark.parametrize(
    ("density", "left"),
    [
        ("x*y", 1 / 4),
        ("x**5 * (1 + y**3)", 1 / 64),
        (lambda x, y: 1e-30 * np.exp(3 * x), math.expm1(1.5) / math.expm1(3)),
        (lambda x, y: 1e30 * np.sqrt(x), 0.5**1.5),
        (sdot.Raster([[1, 2, 3], [4, 0, 6]]), 6 / 16),
        (sdot.Raster([[1, 2], [4, np.nan]]), 5 / 7),
        (sdot.Raster([[1, 1], [0, 1]], extent=(0.25, 1.25, -0.5, 0.7)), 0.15 / 0.475),
    ],
)
def test_the_left_half_of_a_density(cost, density, left):
    problem = sdot.Problem(PAIR, cost=cost, domain="square", density=density)
    assert_allclose(sdot.tessellate(problem, [0, 0]).masses, [left, 1 - left], rtol=0, atol=1e-12)


@pytest.mark.parametrize("cost", SOME_COSTS)
@pytest.mark.parametrize("target", [(0.3, 0.6), (1, 0.5), (2.5, -0.2)])
def test_the_cost_of_a_raster_is_the_sum_over_its_pixels(cost, target):
    values = np.array([[1, 0, 5], [2, 7, 3]])
    pixels = [BOX * (1, 0.5) + (column, 0.5 - row / 2) for row, column in np.ndindex(2, 3)]
    expected = values.ravel() @ [polygon_cost(pixel, target, cost) for pixel in pixels] / 9
    problem = sdot.Problem([target], cost=cost, density=sdot.Raster(values, (0, 3, 0, 1)))
    assert tight(problem).transport_cost == pytest.approx(expected, rel=1e-12)


def test_separate_parts_each_go_to_their_own_target():
    parts = shapely.MultiPolygon([shapely.box(0, 0, 1, 1), shapely.box(5, 0, 7, 2)])
    solution = tight(sdot.Problem([[0.5, 0.5], [6, 1]], [1, 4], domain=parts))
    assert solution.cell_costs == exactly([0.2 * SQUARE_FROM_CENTRE, 1.6 * SQUARE_FROM_CENTRE])


def test_a_multiple_of_a_norm_scales_the_weights_and_the_cost():
    one, three = (tight(sdot.Problem(PAIR, [1, 2], cost=cost)) for cost in ("l2", "3*l2"))
    assert_allclose(three.weights, 3 * one.weights, rtol=0, atol=1e-10)
    assert three.transport_cost == pytest.approx(3 * one.transport_cost, abs=1e-10)
    assert three.kappa == pytest.approx(one.kappa, abs=1e-10)
