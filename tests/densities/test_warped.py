"""Rasters that are not upright in the plane, against recounts on their own pixels, and against symmetry."""

import pickle

import numpy as np
import pytest
import shapely
from support.files import write, write_geotiff
from support.maps import onto_plane

import sdot

pyproj = pytest.importorskip("pyproj")
pytest.importorskip("rasterio")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

VALUES = np.random.default_rng(1).uniform(0.2, 1, (6, 8)).round() * np.arange(1, 49).reshape(6, 8)
WORLD = np.random.default_rng(2).uniform(1, 9, (90, 180)).round()
HALF = 20037508.342789244
FIJI = shapely.box(177, -19, 183, -15)
CAP = shapely.box(-180, 80, 180, 90)


def converted(points, source, target):
    return np.column_stack(pyproj.Transformer.from_crs(source, target, always_xy=True).transform(*points.T))


def problem_on(folder, values, place, crs, sites, domain=None, **options):
    """Sites and domain are in longitude and latitude."""
    rows = "\n".join(f"{x!r},{y!r}" for x, y in np.array(sites, float).tolist())
    return sdot.read_problem(
        write(folder / "s.csv", f"lon,lat\n{rows}"),
        density=write_geotiff(folder / "d.tif", values, place, crs),
        domain=domain and write(folder / "r.wkt", f"SRID=4326;{domain.wkt}"),
        **options,
    )


def recounted(cells, values, place, crs, west=-180):
    """Lay polygons in longitude and latitude over the pixels, cutting them where the raster's map is cut."""
    dx, _, left, _, dy, top = place
    row, column = np.nonzero(values)
    pixels = shapely.box(left + dx * column, top + dy * (row + 1), left + dx * (column + 1), top + dy * row)
    tree, amounts = shapely.STRtree(pixels), np.zeros(len(cells))
    for index, cell in enumerate(cells):
        for turn in (-360, 0, 360):
            moved = shapely.transform(cell, lambda xy, turn=turn: xy + np.array([turn, 0]))
            part = (moved & shapely.box(west + 1e-9, -90, west + 360 - 1e-9, 90)).segmentize(
                1 if crs == "EPSG:4326" else 0.005
            )
            part = shapely.transform(part, lambda xy: converted(xy, 4326, crs))
            under = tree.query(part)
            amounts[index] += (
                shapely.area(shapely.intersection(part, pixels[under])) @ values[row, column][under]
            )
    return amounts / amounts.sum()


MAPS = {
    "north": (VALUES, (0.25, 0, 10, 0, -0.2, 60), "EPSG:4326", (11, 59.4), None, -180),
    "past 180": (VALUES, (0.25, 0, 179, 0, -0.2, -16), "EPSG:4326", (180, -16.6), None, 0),
    "mercator": (VALUES, (3e4, 0, 1e6, 0, -3e4, 7.1e6), "EPSG:3857", (10, 53.1), None, -180),
    "world": (WORLD, (2, 0, -180, 0, -2, 90), "EPSG:4326", (180, -17), FIJI, -180),
    "overshoot": (WORLD, (2.01, 0, -180.9, 0, -2, 90), "EPSG:4326", (180, -17), FIJI, -180),
    "0 to 360": (WORLD, (2, 0, 0, 0, -2, 90), "EPSG:4326", (0, 51), shapely.box(-3, 49, 2, 53), 0),
    "270": (WORLD, (2, 0, 0, 0, -2, 90), "EPSG:4326", (-90, 41), shapely.box(-93, 39, -88, 43), 0),
    "mollweide": (WORLD, (200460, 0, -18041400, 0, -2e5, 9e6), "ESRI:54009", (180, -17), FIJI, -180),
    "web": (WORLD, (HALF / 90, 0, -HALF, 0, -HALF / 90, HALF / 2), "EPSG:3857", (180, -17), FIJI, -180),
    "pole": (WORLD[:, :18], (20, 0, -180, 0, -2, 90), "EPSG:4326", None, CAP, -180),
}


@pytest.fixture(scope="module", params=MAPS)
def case(request, tmp_path_factory):
    values, place, crs, middle, domain, west = MAPS[request.param]
    rng = np.random.default_rng(0)
    sites = rng.uniform((-180, 82), (180, 89), (5, 2)) if middle is None else rng.normal(middle, 0.3, (5, 2))
    problem = problem_on(tmp_path_factory.mktemp("map"), values, place, crs, sites, domain)
    return sdot.solve(problem), (values, place, crs, west)


def test_cells_hold_their_shares_of_the_files_own_pixels(case):
    solution, raster = case
    cells = sdot.tessellate(solution.problem, solution.weights).polygons(
        1e-7 * solution.problem.region.area**0.5
    )
    np.testing.assert_allclose(recounted(cells, *raster), 0.2, rtol=1e-5)
    assert 0 < solution.error_estimate < 1e-10


def test_the_hessian_and_the_gradient_are_derivatives(case):
    problem, weights = case[0].problem, case[0].weights
    here, step = sdot.tessellate(problem, weights), np.array([0.1, -0.2, 0, 0.3, 0.05])
    ahead, behind = (sdot.tessellate(problem, weights + sign * step) for sign in (1, -1))
    change = (ahead.masses - behind.masses) / 2
    np.testing.assert_allclose(here.hessian @ step, change, atol=2e-4 * np.abs(change).max())


def test_moments_agree_with_a_fine_sum_over_the_pixels(case):
    solution, (values, (dx, _, left, _, dy, top), crs, _) = case
    problem = solution.problem
    # One cell that is the whole region, so that the sum needs no cell's edge.
    whole = sdot.tessellate(problem.replace(targets=problem.targets[:1]), [0])
    if problem.targets[0, 1] > 80:
        lon, lat = np.meshgrid(np.arange(-179.875, 180, 0.25), np.arange(80.01, 90, 0.02))
        own = np.column_stack([lon.ravel(), lat.ravel()])
        points, inside = converted(own, crs, problem.crs.plane), np.ones(len(own))
    else:
        low, high = np.reshape(problem.bounds, (2, 2))
        steps = (np.arange(60_000)[:, None] * [0.7548776662466927, 0.5698402909980532]) % 1
        points = low + (high - low) * steps
        points = points[shapely.contains_xy(problem.region, points)]
        inside = problem.density_at(*points.T)
        assert inside.sum() * np.prod(high - low) / len(steps) == pytest.approx(1, rel=1e-3)
        own = None
    weights = inside if own is None else values[tuple(((own - (left, top)) / (dx, dy)).astype(int).T[::-1])]
    cost = np.average(np.hypot(*(points - problem.plane_targets[0]).T), weights=weights)
    assert whole.transport_cost == pytest.approx(cost, rel=1e-3)


@pytest.mark.parametrize("cost", ["l2", "l3", "sqeuclidean"])
def test_moments_agree_with_gauss_on_each_pixel(cost):
    # The target is outside, and off every axis through the region, so the integrand is smooth.
    raster = sdot.Raster(VALUES, (10, 14, 58, 61))
    problem = sdot.Problem([[7.0, 56.0]], density=raster, crs=4326, cost=cost)
    nodes, weights = np.polynomial.legendre.leggauss(6)
    lon, lat = ((np.arange(n)[:, None] + (nodes + 1) / 2).ravel() / 2 for n in (8, 6))
    points = problem.crs.to_plane(np.stack(np.meshgrid(10 + lon, 61 - lat), axis=-1).reshape(-1, 2))
    mass = np.kron(VALUES, np.outer(weights, weights)).ravel() / (4 * VALUES.sum())
    costs, gx, gy = problem.cost.evaluate(*(points - problem.plane_targets[0]).T)
    found = sdot.tessellate(problem, [0])
    # The region's own outline follows the raster's to 1e-7 of its size.
    assert found.transport_cost == pytest.approx(costs @ mass, rel=1e-7)
    np.testing.assert_allclose(found.target_gradient[0], [-gx @ mass, -gy @ mass], rtol=1e-7)
    np.testing.assert_allclose(problem.crs.to_plane(found.centroids)[0], mass @ points, atol=0.03)


@pytest.mark.parametrize("mirror", [1, -1])
@pytest.mark.parametrize("angle", [0.3, np.pi / 2, 2.5])
def test_turning_a_raster_with_its_targets_changes_nothing(tmp_path, angle, mirror):
    values = np.kron(VALUES, np.ones((12, 12)))
    sites = np.random.default_rng(0).uniform((0, -72), (96, 0), (7, 2))
    upright = sdot.solve(sdot.Problem(sites, density=sdot.Raster(values, (0, 96, -72, 0))))
    turn = np.array([[np.cos(angle), -mirror * np.sin(angle)], [np.sin(angle), mirror * np.cos(angle)]])
    np.savetxt(tmp_path / "s.csv", sites @ turn.T + 500, delimiter=",", header="x,y", comments="")
    path = write_geotiff(tmp_path / "d.tif", values, np.column_stack([turn * (1, -1), [500, 500]]).ravel())
    turned = sdot.tessellate(sdot.read_problem(tmp_path / "s.csv", density=path), upright.weights)
    np.testing.assert_allclose(turned.masses, upright.masses, rtol=1e-10)
    np.testing.assert_allclose(turned.cell_costs, upright.cell_costs, rtol=1e-9)
    np.testing.assert_allclose(turned.centroids, upright.centroids @ turn.T + 500, rtol=1e-11)
    np.testing.assert_allclose(turned.target_gradient, upright.target_gradient @ turn.T, atol=1e-9)


@pytest.mark.parametrize("crs", ["EPSG:4326", "none"])
def test_default_polygons_hold_their_shares_where_edges_cross_small_towns(crs):
    rng = np.random.default_rng(3)
    values = np.zeros((300, 300))
    for row, column in rng.integers(20, 280, (5, 2)):
        values[row : row + 2, column : column + 2] = rng.integers(1, 300, (2, 2))
    sites, masses = rng.uniform((20, 45), (23, 48), (12, 2)), rng.uniform(1, 20, 12)
    solution = sdot.solve(sdot.Problem(sites, masses, density=sdot.Raster(values, (20, 23, 45, 48)), crs=crs))
    held = recounted(solution.cells, values, (0.01, 0, 20, 0, -0.01, 48), "EPSG:4326")
    assert held == pytest.approx(masses / masses.sum(), rel=1e-4)


def test_an_edge_along_the_antimeridian(tmp_path):
    problem = problem_on(
        tmp_path, np.ones((90, 180)), MAPS["world"][1], 4326, [[179, -17], [-179, -17]], FIJI
    )
    found, step = sdot.tessellate(problem, [0, 0]), np.array([1.0, 0])
    np.testing.assert_allclose(found.masses, 0.5, rtol=1e-7)
    change = sdot.tessellate(problem, step).masses - found.masses
    np.testing.assert_allclose(found.hessian @ step, change, rtol=1e-4)


def test_a_region_across_a_gap_in_the_map_is_refused(tmp_path):
    goode = (WORLD, (222222, 0, -2e7, 0, -2e5, 9e6), "+proj=igh +datum=WGS84")
    with pytest.raises(sdot.InputError, match="interrupted"):
        problem_on(tmp_path, *goode, [[-41, 65]], shapely.box(-48, 62, -32, 70))
    # Where two of its projections meet, it only bends.
    solution = sdot.solve(problem_on(tmp_path, *goode, [[3, 40], [7, 42]], shapely.box(0, 36, 12, 46)))
    cells = sdot.tessellate(solution.problem, solution.weights).polygons(0.1)
    np.testing.assert_allclose(recounted(cells, *goode), 0.5, rtol=1e-5)


def test_one_value_per_area_is_the_uniform_density(tmp_path):
    sites, place = [[11, 61], [14, 68], [12, 64]], (2.5, 0, 10, 0, -5, 70)
    problem = problem_on(tmp_path, np.full((2, 2), 7.0), place, 4326, sites, per_area=True)
    uniform = sdot.solve(sdot.Problem(sites, domain=shapely.box(10, 60, 15, 70), crs=4326))
    found = sdot.tessellate(problem, uniform.weights)
    np.testing.assert_allclose(found.masses, 1 / 3, rtol=1e-6)
    assert found.transport_cost == pytest.approx(uniform.transport_cost, rel=1e-6)
    assert problem.density_at(*problem.plane_targets.T) == pytest.approx(1 / problem.region.area, rel=1e-5)


def test_counts_are_denser_where_pixels_are_smaller():
    problem = sdot.Problem([[12, 69.25], [12, 60.75]], density=sdot.Raster([[1]], (10, 15, 60, 70)), crs=4326)
    north, south = problem.density_at(*problem.plane_targets.T)
    assert north / south == pytest.approx(np.cos(np.radians(60.75)) / np.cos(np.radians(69.25)), rel=2e-3)


def test_a_fit_system_keeps_its_pixels():
    metres = sdot.Raster(VALUES, (4e5, 4.08e5, 46e5, 46.06e5))
    assert onto_plane(26916, np.array([[4.01e5, 46.01e5]]), None, metres)[1:] == (None, metres)
    feet = sdot.Raster(VALUES, (1.1e6, 1.18e6, 1.9e6, 1.96e6))
    _, region, scaled = onto_plane(3435, np.array([[1.11e6, 1.91e6]]), None, feet)
    assert region is None
    np.testing.assert_array_equal(scaled.values, VALUES)
    np.testing.assert_allclose(scaled.extent, np.array(feet.extent) * 1200 / 3937, rtol=1e-12)


class TestInLongitudeAndLatitude:
    RASTER = sdot.Raster(VALUES, (10, 12, 59, 60))
    SITES = ((10.5, 59.2), (11.5, 59.7), (11, 59.5))

    def problem(self, domain=None):
        return sdot.Problem(self.SITES, density=self.RASTER, domain=domain, crs=4326)

    def test_the_problems_density_is_still_a_raster_in_the_plane(self):
        problem = self.problem()
        seen = problem.density
        assert isinstance(seen, sdot.Raster)
        assert seen.values.sum() == pytest.approx(VALUES.sum(), rel=1e-10)
        assert shapely.box(*np.array(seen.extent)[[0, 2, 1, 3]]).covers(problem.region)
        x, y = problem.crs.to_plane([[10.1, 59.1], [11.9, 59.1], [11.1, 59.6]]).T
        np.testing.assert_allclose(
            seen(x, y) / seen(x, y).sum(), (d := problem.density_at(x, y)) / d.sum(), 1e-3
        )

    def test_it_pickles_small(self):
        problem = self.problem()
        data = pickle.dumps(problem)
        assert len(data) < 200_000
        masses = [sdot.tessellate(p, [0, 0, 0]).masses for p in (problem, pickle.loads(data))]
        np.testing.assert_array_equal(*masses)

    def test_placing_ends_at_the_centroids(self):
        problem = sdot.Problem(self.SITES, density=self.RASTER, crs=4326, cost="sqeuclidean")
        placed = sdot.place(problem, count=4)
        np.testing.assert_allclose(placed.centroids, placed.problem.targets, atol=2e-3)

    def test_partial_cover_is_reported(self):
        with pytest.warns(UserWarning, match=r"(49\.\d|50\.\d)% of the region lies beyond the raster"):
            self.problem(shapely.box(10, 59, 14, 60))
        with pytest.warns(UserWarning, match=r"(74\.9|75\.\d)% of the region lies beyond the raster"):
            sdot.Problem(self.SITES, density=self.RASTER, domain=shapely.box(10, 59, 14, 61))

    def test_a_raster_beside_the_region_is_refused(self):
        with pytest.raises(sdot.InputError, match="do not overlap"):
            self.problem(shapely.box(12.5, 59, 13, 60))


@pytest.mark.parametrize(
    ("crs", "place"), [(4326, (0.25, 0, 10, 0, -0.25, 60)), (32632, (1e4, 0, 5e5, 0, -1e4, 66e5))]
)
@pytest.mark.parametrize("outside", [-1e-7, -9999, np.inf, 1e30])
def test_pixels_outside_the_region_do_not_matter(tmp_path, crs, place, outside):
    # An L that follows the pixels' edges, so that the others touch it and lie within its bounds.
    corners = np.array([(1, 1), (7, 1), (7, 3), (4, 3), (4, 5), (1, 5)]) * place[::4] + place[2::3]
    region = write(tmp_path / "r.wkt", f"SRID={crs};{shapely.Polygon(corners).wkt}")
    np.savetxt(tmp_path / "s.csv", corners[:3], delimiter=",", header="x,y", comments="")
    inside = np.zeros((6, 8), bool)
    inside[1:3, 1:7] = inside[3:5, 1:4] = True

    def masses(values):
        path = write_geotiff(tmp_path / "d.tif", values, place, crs)
        problem = sdot.read_problem(tmp_path / "s.csv", domain=region, density=path)
        return sdot.tessellate(problem, [0, 0, 0]).masses

    np.testing.assert_allclose(masses(np.where(inside, VALUES, outside)), masses(VALUES * inside), rtol=1e-9)
    if outside != 1e30:
        inside[4, 3] = False
        with pytest.raises(sdot.InputError, match=r"d\.tif: the pixel in row 4, column 3"):
            masses(np.where(inside, VALUES, outside))


@pytest.mark.parametrize(
    ("crs", "place"), [(4326, (2e-4, 0, 4, 0, -2e-4, 56)), (32632, (10, 0, 2e5, 0, -10, 58.4e5))]
)
def test_only_the_window_of_a_huge_file_is_read(tmp_path, crs, place):
    import rasterio

    profile = {"crs": crs, "transform": rasterio.Affine(*place), "tiled": True, "sparse_ok": True}
    with rasterio.open(tmp_path / "d.tif", "w", "GTiff", 60_000, 60_000, 1, dtype="uint8", **profile) as file:
        file.write(np.ones((2000, 2000), "uint8"), 1, window=((29_000, 31_000), (29_000, 31_000)))
        middle = converted(np.array([file.xy(30_000, 30_000)]), crs, 4326)[0]
    sites = write(tmp_path / "s.csv", "lon,lat\n{},{}".format(*middle))
    region = write(tmp_path / "r.wkt", f"SRID=4326;{shapely.Point(middle).buffer(0.03).wkt}")
    found = sdot.solve(sdot.read_problem(sites, domain=region, density=tmp_path / "d.tif"))
    np.testing.assert_allclose(found.centroids[0], middle, atol=1e-5)
    with pytest.raises(sdot.InputError, match=r"limit is 100,000,000\. Give a smaller region"):
        sdot.read_problem(sites, density=tmp_path / "d.tif")
