import numpy as np
import pytest
import shapely
from support.maps import onto_plane

import sdot
from sdot._densities.raster import grids
from sdot._densities.raster.density import GridDensity
from sdot._densities.raster.grids import Grid, regridded
from sdot._model.projecting import Systems, reconcile

pytest.importorskip("pyproj")
VALUES = np.random.default_rng(1).uniform(0, 1, (6, 8)).round() * np.arange(1, 49).reshape(6, 8)


@pytest.fixture(autouse=True)
def coarse(monkeypatch):
    monkeypatch.setattr(grids, "LEAST_PIXELS", 40_000)


def centres(raster):
    xmin, xmax, ymin, ymax = raster.extent
    rows, columns = raster.values.shape
    x, y = np.linspace(xmin, xmax, 2 * columns + 1)[1::2], np.linspace(ymax, ymin, 2 * rows + 1)[1::2]
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


@pytest.mark.parametrize(
    ("crs", "extent"),
    [
        (4326, (10, 12, 59, 60)),
        (4326, (179, 181, -18, -16)),
        (4326, (200, 202, 20, 21)),
        (4326, (-180, 180, 84, 90)),
        (3857, (1e6, 1.2e6, 7e6, 7.1e6)),
    ],
)
def test_mass_is_conserved_and_stays_where_it_was(crs, extent):
    old = sdot.Raster(VALUES, extent)
    reference, region, new = onto_plane(crs, centres(old)[:1], None, old)
    assert new.values.sum() == pytest.approx(VALUES.sum(), rel=1e-12)
    # Carry each new pixel back to the old pixel under it. Only those on an edge can go astray.
    back = reference.from_plane(centres(new))
    if crs == 4326:
        back[:, 0] = (back[:, 0] - extent[0]) % 360 + extent[0]
    owner = sdot.Raster(np.arange(1, 49).reshape(6, 8), extent)(*back.T).astype(int)
    gathered = np.bincount(owner, new.values.ravel(), 49)[1:]
    assert np.abs(gathered - VALUES.ravel()).sum() < 0.04 * VALUES.sum()
    assert shapely.box(*np.array(new.extent)[[0, 2, 1, 3]]).covers(region)


def test_a_fit_system_keeps_its_pixels():
    metres = sdot.Raster(VALUES, (4e5, 4.08e5, 46e5, 46.06e5))
    assert onto_plane(26916, centres(metres), None, metres)[1:] == (None, metres)
    feet = sdot.Raster(VALUES, (1.1e6, 1.18e6, 1.9e6, 1.96e6))
    scaled = onto_plane(3435, centres(feet), None, feet)[2]
    np.testing.assert_array_equal(scaled.values, VALUES)
    np.testing.assert_allclose(scaled.extent, np.array(feet.extent) * 1200 / 3937, rtol=1e-12)


@pytest.mark.parametrize("per_area", [False, True])
def test_values_are_counts_unless_they_are_per_area(per_area):
    grid = Grid(np.ones((20, 5)), np.array([[1.0, 0, 10], [0, -0.5, 70]]), per_area)
    reference, _, raster = reconcile(
        Systems(*["EPSG:4326"] * 3), np.array([[12.0, 65.0]]), None, GridDensity(grid)
    )
    north, south = raster(*reference.to_plane([[12.5, 69.25], [12.5, 60.75]]).T)
    expected = 1 if per_area else np.cos(np.radians(60.75)) / np.cos(np.radians(69.25))
    assert north / south == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("west", "middle"), [(-180, 180), (0, 0), (0, -90), (-180, 20)])
def test_a_world_raster_is_cut_to_the_region_even_at_its_seam(west, middle):
    world = sdot.Raster(np.ones((180, 360)), (west, west + 360, -90, 90))
    box = shapely.box(middle - 1, 10, middle + 1, 12)
    _, region, raster = onto_plane(4326, np.array([[middle, 11.0]]), box, world)
    inside = shapely.contains_xy(region, centres(raster))
    assert raster.values.ravel()[inside].sum() == pytest.approx(4, rel=5e-3)


@pytest.mark.parametrize("angle", [0.3, np.pi / 4, np.pi / 2, 2.5])
def test_a_turned_grid_keeps_its_mass_and_its_centre_of_mass(angle):
    c, s = np.cos(angle), np.sin(angle)
    grid = Grid(VALUES, np.array([[2 * c, -s, 100], [2 * s, c, 200]]))
    raster = regridded(grid, None, None, grid.outline().bounds)
    old = grid.at(np.arange(8) + 0.5, np.arange(6) + 0.5).reshape(-1, 2)
    assert raster.values.sum() == pytest.approx(VALUES.sum(), rel=1e-12)
    np.testing.assert_allclose(raster.values.ravel() @ centres(raster), VALUES.ravel() @ old, rtol=1e-5)


def test_a_raster_beside_the_region_is_refused():
    with pytest.raises(sdot.InputError, match="do not overlap"):
        onto_plane(
            4326, np.array([[10.5, 50.5]]), shapely.box(10, 50, 11, 51), sdot.Raster(VALUES, (13, 14, 50, 51))
        )
