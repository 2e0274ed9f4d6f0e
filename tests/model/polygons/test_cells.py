import pickle

import numpy as np
import pytest
import shapely

import sdot

DONUT = shapely.Point(0.5, 0.5).buffer(0.5).difference(shapely.box(0.4, 0.35, 0.6, 0.7))
ELL = shapely.Polygon([(0, 0), (1, 0), (1, 0.5), (0.5, 0.5), (0.5, 1), (0, 1)])
ISLANDS = shapely.MultiPolygon(
    [shapely.box(0, 0, 0.45, 1), shapely.box(0.55, 0, 1, 0.6), shapely.box(0.8, 0.8, 0.801, 0.801)]
)


def grid(k):
    return (np.stack(np.meshgrid(np.arange(k), np.arange(k)), axis=-1).reshape(-1, 2) + 0.5) / k


def assert_tiling(cells, region, rel=1e-9):
    assert shapely.is_valid(cells).all()
    assert {cell.geom_type for cell in cells} <= {"Polygon", "MultiPolygon"}
    assert shapely.coverage_is_valid(cells)
    assert shapely.area(cells).sum() == pytest.approx(region.area, rel=rel)
    # Only if neighbours share their vertices does no inner edge survive.
    assert shapely.coverage_union_all(cells).length == pytest.approx(region.length, rel=rel)


def assert_right(tessellation, rel=1e-9):
    cells, region = tessellation.polygons(), tessellation.problem.region
    assert_tiling(cells, region, rel)
    assert shapely.area(cells) / region.area == pytest.approx(tessellation.masses, abs=1e-5)
    sizeable = tessellation.masses > 1e-7
    areas = shapely.area(cells)[sizeable] / region.area
    assert areas == pytest.approx(tessellation.masses[sizeable], rel=1e-3)
    return cells


@pytest.mark.parametrize("cost", ["l2", "l3", "l1.25", "sqeuclidean"])
@pytest.mark.parametrize(
    "domain", ["square", "disk", DONUT, ISLANDS], ids=["square", "disk", "hole", "parts"]
)
def test_cells_tile_the_region_with_the_right_areas(cost, domain):
    rng = np.random.default_rng(1)
    problem = sdot.Problem(rng.uniform(-0.1, 1.1, (60, 2)), cost=cost, domain=domain)
    assert_right(sdot.tessellate(problem, rng.normal(0, 0.03, 60)))


@pytest.mark.parametrize("cost", ["l2", "l4", "sqeuclidean"])
def test_a_grid_gives_squares_even_where_edges_lie_on_the_boundary(cost):
    targets = grid(6)
    cells = assert_right(sdot.tessellate(sdot.Problem(targets, cost=cost, domain=ELL), np.zeros(36)))
    for target, cell in zip(targets, cells, strict=True):
        if (target > 0.5).all():
            assert cell.is_empty
        else:
            assert cell.geom_type == "Polygon"
            assert cell.bounds == pytest.approx((*(target - 1 / 12), *(target + 1 / 12)), abs=1e-9)


@pytest.mark.parametrize("noise", [1e-14, 1e-12, 1e-11, 1e-10, 1e-8])
def test_a_grid_that_is_off_by_rounding_still_tiles(noise):
    rng = np.random.default_rng(6)
    targets = grid(8)[rng.random(64) < 0.85]
    problem = sdot.Problem(targets + rng.normal(0, noise, targets.shape), cost="l1.25", domain=ELL)
    assert_right(sdot.tessellate(problem, np.zeros(len(targets))))


def test_cocircular_targets_meet_in_one_corner():
    angles = np.arange(17) * 2 * np.pi / 17
    targets = 0.5 + 0.3 * np.column_stack([np.cos(angles), np.sin(angles)])
    assert_right(sdot.tessellate(sdot.Problem(targets), np.zeros(17)))


def test_one_target_gets_the_region():
    (cell,) = sdot.solve(sdot.Problem([[3, 3]], domain=ISLANDS)).cells
    assert cell.equals(ISLANDS)


@pytest.mark.parametrize("kappa", [1e-3, 1e-7])
def test_nested_needles(kappa):
    targets = np.array([0.2, 0.3]) + np.outer(np.arange(4), [0.08, 0.06])
    weights = -0.1 * np.cumsum([0, 1 - 2 * kappa, 1 - 1.5 * kappa, 1 - kappa])
    tessellation = sdot.tessellate(sdot.Problem(targets), weights)
    cells = assert_right(tessellation)
    assert [cell.geom_type for cell in cells] == ["Polygon"] * 4
    assert shapely.area(cells) == pytest.approx(tessellation.masses, rel=1e-3)


@pytest.mark.parametrize(("origin", "size"), [((4e5, 4.6e6), 3e4), ((1e3, -2e3), 1e-3), ((1e6, 1e6), 1e-3)])
def test_far_from_the_origin(origin, size):
    rng = np.random.default_rng(2)
    domain = shapely.transform(ELL, lambda xy: origin + size * xy)
    problem = sdot.Problem(origin + size * rng.random((40, 2)), domain=domain)
    assert_right(sdot.tessellate(problem, size * rng.normal(0, 0.02, 40)), rel=1e-5)


def test_many_solved_cells_tile_with_few_vertices():
    solution = sdot.solve(sdot.Problem(np.random.default_rng(3).random((1500, 2))))
    assert_tiling(solution.cells, solution.problem.region)
    assert shapely.area(solution.cells) == pytest.approx(solution.masses, abs=1e-5)
    assert shapely.intersects_xy(solution.cells, solution.problem.targets).mean() > 0.9
    assert shapely.get_num_coordinates(solution.cells).mean() < 40


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-7])
def test_the_true_curve_is_within_the_tolerance(tolerance):
    cells = sdot.tessellate(sdot.Problem([[0.3, 0.5], [0.7, 0.5]]), [0.1, -0.1]).polygons(tolerance)
    y = np.linspace(0, 1, 1001)
    hyperbola = shapely.points(0.5 + 0.1 * np.sqrt(1 + (y - 0.5) ** 2 / 0.03), y)
    distances = shapely.distance(cells[0].boundary, hyperbola)
    assert tolerance / 100 < distances.max() <= tolerance


def test_a_coarse_tolerance_still_tiles():
    solution = sdot.solve(sdot.Problem(0.3 * np.random.default_rng(4).random((40, 2)), domain=DONUT))
    assert_tiling(solution.polygons(0.1), solution.problem.region)


def test_cells_beyond_the_region_cost_few_vertices():
    targets = np.random.default_rng(7).uniform(-1, 2, (40, 2))
    cells = assert_right(
        sdot.tessellate(problem := sdot.Problem(targets, domain=ELL), sdot.solve(problem).weights)
    )
    assert shapely.get_num_coordinates(cells).sum() < 10_000


@pytest.mark.parametrize("tolerance", [0, -1, float("nan"), "fine", 1e-18])
def test_unusable_tolerances_are_refused(tolerance):
    with pytest.raises(sdot.InputError, match="tolerance"):
        sdot.tessellate(sdot.Problem(grid(2)), np.zeros(4)).polygons(tolerance)


def test_longitude_and_latitude_follow_the_curves_of_the_plane():
    pytest.importorskip("pyproj")
    targets = (10, 58) + np.random.default_rng(5).random((12, 2)) * (4, 2)
    solution = sdot.solve(sdot.Problem(targets, domain=shapely.box(10, 58, 14, 60), crs="EPSG:4326"))
    assert_tiling(solution.cells, shapely.box(10, 58, 14, 60), rel=1e-4)
    back = shapely.transform(shapely.segmentize(solution.cells, 1e-3), solution.problem.crs.to_plane)
    assert shapely.area(back) / solution.problem.region.area == pytest.approx(solution.masses, abs=1e-5)


@pytest.mark.parametrize("cost", ["l2", "l3"])
def test_each_polygon_has_its_own_area_however_small(cost):
    rng = np.random.default_rng(8)
    masses = rng.choice([1e-3, 1, 1, 50, 500], 80)
    problem = sdot.Problem(rng.uniform(-0.2, 1.2, (80, 2)), masses, cost=cost, domain=DONUT)
    solution = sdot.solve(problem, atol=1e-8)
    assert_tiling(solution.cells, DONUT)
    assert shapely.area(solution.cells) == pytest.approx(solution.masses * DONUT.area, rel=1e-3, abs=0)


def test_areas_hold_under_a_density_for_a_cell_that_barely_enters_the_region():
    targets, weights = [[0.5, 0.5], [1.3, 0.5]], [0.0, -0.2 + 2e-5]
    exact = sdot.tessellate(sdot.Problem(targets), weights).masses
    cells = sdot.tessellate(sdot.Problem(targets, density="1 + 9*x"), weights).polygons()
    assert 0 < exact[1] < 1e-6
    assert shapely.area(cells) == pytest.approx(exact, rel=1e-3, abs=0)


def test_small_cells_on_a_map_have_their_areas_however_their_sides_are_read():
    pytest.importorskip("pyproj")
    rng = np.random.default_rng(9)
    targets = rng.normal((12, 59), 0.1, (40, 2))
    masses = rng.choice([1, 30, 1000], 40)
    solution = sdot.solve(sdot.Problem(targets, masses, domain=shapely.box(8, 58, 16, 61), crs=4326))
    problem = solution.problem
    assert shapely.coverage_is_valid(solution.cells)
    for cells in (solution.cells, shapely.segmentize(solution.cells, 2e-3)):
        areas = shapely.area(shapely.transform(cells, problem.crs.to_plane))
        assert areas == pytest.approx(problem.masses * problem.region.area, rel=1e-3)


def test_the_cells_act_as_a_tuple():
    cells = sdot.solve(sdot.Problem(grid(2))).cells
    assert cells == tuple(cells) == pickle.loads(pickle.dumps(cells)) and hash(cells) == hash(tuple(cells))
    assert len(cells + cells) == 8
    with pytest.raises(TypeError):
        cells[0] = None
    with pytest.raises(TypeError):
        cells.sort(key=shapely.area)
