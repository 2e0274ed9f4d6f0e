"""Integrals of zones and meshes over cells, against other densities, Shapely and the oracle."""

import numpy as np
import pytest
import shapely
import shapely.affinity
from numpy.testing import assert_allclose
from scipy.spatial import Delaunay
from support.degenerate import DISK
from support.exact import SOME_COSTS, lattice, polygon_cost

import sdot
import sdot.testing
from benchmarks.sweep import oracle
from benchmarks.sweep.districts import DISTRICTS, total
from benchmarks.sweep.generator import REGIONS
from benchmarks.sweep.scenes import Scene

LAGOON = REGIONS["lagoon"](np.random.default_rng(1))
costs = pytest.mark.parametrize("cost", SOME_COSTS)
kinds = pytest.mark.parametrize("kind", DISTRICTS)


def drawn(seed, count=9, spread=0.03):
    rng = np.random.default_rng(seed)
    return rng.uniform(-0.1, 1.1, (count, 2)), rng.normal(0, spread, count)


def assert_same_cells(one, two, targets, weights, hessian=True, **options):
    found, wanted = (
        sdot.tessellate(sdot.Problem(targets, density=d, **options), weights) for d in (one, two)
    )
    for name, allowed in (("masses", 1e-12), ("cell_costs", 1e-11), ("target_gradient", 1e-10)):
        assert_allclose(getattr(found, name), getattr(wanted, name), rtol=0, atol=allowed, err_msg=name)
    held = wanted.masses > 1e-3
    assert_allclose(found.centroids[held], wanted.centroids[held], rtol=0, atol=1e-9)
    if hessian:
        assert_allclose(found.hessian.toarray(), wanted.hessian.toarray(), rtol=1e-7, atol=1e-8)


def squares_and_raster(side):
    values = np.random.default_rng(3).integers(0, 5, (side, side))
    rows, columns = np.indices(values.shape).reshape(2, -1)
    boxes = shapely.box(columns / side, 1 - (rows + 1) / side, (columns + 1) / side, 1 - rows / side)
    return sdot.Zones(boxes, values.ravel()), sdot.Raster(values)


@costs
@pytest.mark.filterwarnings("ignore:.*beyond the raster")
def test_square_zones_are_a_raster(cost):
    assert_same_cells(*squares_and_raster(12), *drawn(1), cost=cost, domain=LAGOON)


@costs
@pytest.mark.parametrize("side", [2, 4, 8])
def test_edges_may_run_along_the_sides_of_zones(cost, side):
    assert_same_cells(*squares_and_raster(8), lattice(side), np.zeros(side**2), hessian=False, cost=cost)


@pytest.mark.parametrize("angle", [0, 1e-16, 1e-13, 1e-9, 0.3, np.pi / 4])
@pytest.mark.parametrize("jitter", [0, 1e-16, 1e-13, 0.05])
def test_cells_walls_and_zones_may_nearly_share_their_edges_at_any_angle(angle, jitter):
    def turned(points):
        return points @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]

    # So many vertices that the squares are halved, along lines that the cells have too.
    squares = shapely.transform(shapely.segmentize(squares_and_raster(4)[0].polygons, 1 / 64), turned)
    domain = shapely.transform(shapely.box(0, 0, 1, 1) - shapely.box(0.25, 0.5, 0.5, 0.75), turned)
    zones, weights = sdot.Zones(squares, np.ones(16)), np.random.default_rng(12).normal(0, jitter, 64)
    assert_same_cells(zones, None, turned(lattice(8)), weights, hessian=False, domain=domain)


@costs
def test_a_mesh_of_a_linear_function_is_that_function(cost):
    points = np.vstack([np.random.default_rng(4).random((60, 2)), [[0, 0], [0, 1], [1, 0], [1, 1]]])
    mesh = sdot.Mesh(points, Delaunay(points).simplices, 1 + points @ [3, -1])
    assert_same_cells(mesh, "1 + 3*x - y", *drawn(2), cost=cost, domain=DISK)


def test_a_needle_of_a_triangle_does_no_harm():
    points = [[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0.5 + 1e-12]]
    whole = sdot.Mesh(points, [[0, 1, 2], [0, 2, 4], [0, 4, 3], [4, 2, 3]], [1, 1, 1, 1, 9])
    without = sdot.Mesh(points, [[0, 1, 2], [0, 4, 3], [4, 2, 3]], [1, 1, 1, 1, 9])
    assert_same_cells(whole, without, *drawn(3), domain="square")


@pytest.mark.parametrize(("kind", "cost"), list(zip(DISTRICTS, ["l2", *SOME_COSTS], strict=True)))
def test_masses_match_the_oracle(kind, cost):
    targets, weights = drawn(7)
    scene = Scene(targets, None, cost, LAGOON, DISTRICTS[kind](np.random.default_rng(5)))
    masses = sdot.tessellate(scene.problem(), weights).masses
    assert_allclose(masses, oracle.masses(scene, weights, 1e-10), rtol=0, atol=2e-10)


@pytest.mark.parametrize("kind", ["overlapping zones", "graded mesh"])
def test_the_contract_holds(kind):
    density = DISTRICTS[kind](np.random.default_rng(6))
    sdot.testing.check_density(density, total=total(density))


@kinds
def test_the_derivatives_match_differences(kind):
    targets, weights = drawn(5)
    problem = sdot.Problem(targets, cost="l3", density=DISTRICTS[kind](np.random.default_rng(7)))
    nudge = 1e-7 * np.random.default_rng(6).normal(size=9)
    here, ahead, behind = (sdot.tessellate(problem, weights + k * nudge) for k in (0, 1, -1))
    change = ahead.masses - behind.masses
    assert_allclose(2 * here.hessian @ nudge, change, rtol=0, atol=2e-12)
    assert ahead.transport_cost - behind.transport_cost == pytest.approx(weights @ change, abs=2e-12)


@pytest.mark.parametrize("cost", ["l2", "sqeuclidean"])
@pytest.mark.parametrize("jitter", [0, 1e-14, 1e-9])
def test_zones_that_are_the_cells_keep_their_amounts(cost, jitter):
    rng = np.random.default_rng(8)
    seeds, amounts = rng.random((200, 2)), rng.uniform(1, 9, 200)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds), ordered=True))
    zones = sdot.Zones(shapely.intersection(cells, shapely.box(0, 0, 1, 1)), amounts)
    found = sdot.tessellate(sdot.Problem(seeds, cost=cost, density=zones), rng.normal(0, jitter, 200))
    assert_allclose(found.masses, amounts / amounts.sum(), rtol=0, atol=1e-13 + 1e4 * jitter)


def test_polygons_of_many_vertices_match_shapely():
    rng = np.random.default_rng(9)
    angles = np.linspace(0, 2 * np.pi, 3000, endpoint=False)
    radii = 0.4 + 0.1 * np.sin(9 * angles) + rng.uniform(0, 0.03, 3000)
    coast = shapely.Polygon(0.5 + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
    polygons, amounts = (
        np.array([coast - shapely.affinity.scale(coast, 0.4, 0.3), shapely.box(0, 0, 1, 0.4)]),
        [5, 2],
    )
    seeds = rng.random((30, 2))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds), ordered=True))
    wanted = shapely.area(shapely.intersection(cells[:, None], polygons)) / shapely.area(polygons) @ amounts
    found = sdot.tessellate(sdot.Problem(seeds, density=sdot.Zones(polygons, amounts)), np.zeros(30))
    assert_allclose(found.masses, wanted / 7, rtol=0, atol=1e-13)


@costs
def test_the_cost_of_overlapping_zones_is_the_mean_of_theirs(cost):
    rings = [[(0, 0), (3, 0), (3, 1), (1, 1), (1, 2), (0, 2)], [(0.5, 0.5), (4, -1), (2, 3)]]
    zones, target = sdot.Zones([shapely.Polygon(ring) for ring in rings], [3, 1]), np.array([0.7, 1.4])
    means = [polygon_cost(ring, target, cost) / shapely.Polygon(ring).area for ring in rings]
    found = sdot.solve(sdot.Problem([target], cost=cost, density=zones)).transport_cost
    assert found == pytest.approx(0.75 * means[0] + 0.25 * means[1], rel=1e-10)


@kinds
def test_a_plugin_could_do_the_same(kind):
    density = DISTRICTS[kind](np.random.default_rng(10))

    class Outside:
        def values(self, x, y):
            return density.values(x, y)

        def support(self):
            return density.support()

        def integrator(self, window):
            return density.integrator(window)

    one, two = (sdot.solve(sdot.Problem(drawn(11)[0], density=each)) for each in (density, Outside()))
    assert np.array_equal(one.weights, two.weights)
    assert one.transport_cost == two.transport_cost
