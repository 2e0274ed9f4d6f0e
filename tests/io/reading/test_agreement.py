"""One town, written in many systems, must always come out as the same problem."""

import re
import sys

import numpy as np
import pytest
import shapely
from support.files import write, write_ascii_grid, write_geojson, write_geotiff, write_layer

import sdot
from sdot._geo.systems import system

pyproj = pytest.importorskip("pyproj")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

UTM = "EPSG:32633"
SITES = np.array([[402e3, 5802e3], [407e3, 5803e3], [404e3, 5807e3]])
TOWN = shapely.Polygon([(400e3, 5800e3), (410e3, 5801e3), (408e3, 5809e3), (401e3, 5808e3)]).segmentize(200)
PEOPLE = np.random.default_rng(0).uniform(1, 9, (10, 10))


def converted(xy, crs):
    return np.column_stack(pyproj.Transformer.from_crs(UTM, crs, always_xy=True).transform(*xy.T))


def town_in(crs):
    return shapely.transform(TOWN, lambda xy: converted(xy, crs))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    lonlat = converted(SITES, 4326)
    tables = {
        "utm": ("x,y", SITES),
        "lonlat": ("lon,lat", lonlat),
        "xy_degrees": ("x,y", lonlat),
        "yx_degrees": ("x,y", lonlat[:, ::-1]),
        "yx_utm": ("x,y", SITES[:, ::-1]),
        "both": ("lon,lat,x,y", np.hstack([lonlat, SITES])),
        "mercator": ("x,y", converted(SITES, 3857)),
    }
    for name, (header, rows) in tables.items():
        np.savetxt(folder / f"{name}.csv", rows, delimiter=",", header=header, comments="")
    write_geojson(folder / "points.geojson", shapely.points(lonlat))
    write(folder / "utm.wkt", TOWN.wkt)
    write(folder / "degrees.wkt", town_in(4326).wkt)
    write_geojson(folder / "lonlat.geojson", [town_in(4326)])
    write_geojson(folder / "utm.geojson", [TOWN])
    write_geojson(folder / "legacy.geojson", [TOWN], crs={"type": "name", "properties": {"name": UTM}})
    write_layer(folder / "mercator.gpkg", [town_in(3857)], "EPSG:3857")
    for name in ("bare", "stated"):
        write_ascii_grid(folder / f"{name}.asc", PEOPLE, 400e3, 5800e3, 1000)
    write(folder / "stated.prj", pyproj.CRS(UTM).to_wkt("WKT1_ESRI"))
    write_geotiff(folder / "utm.tif", PEOPLE, (1000, 0, 400e3, 0, -1000, 5810e3), UTM)
    return folder


def read(folder, sites, domain=None, density=None, crs=None):
    return sdot.read_problem(
        folder / sites, domain=domain and folder / domain, density=density and folder / density, crs=crs
    )


@pytest.mark.parametrize(
    "files",
    [
        ("utm.csv", "utm.wkt", "bare.asc"),
        ("utm.csv", "utm.geojson", "bare.asc"),
        ("utm.csv", "utm.wkt", "stated.asc"),
        ("utm.csv", "lonlat.geojson", "utm.tif"),
        ("utm.csv", "lonlat.geojson", "bare.asc", UTM),
        ("both.csv", "utm.wkt", "bare.asc"),
        ("both.csv", "lonlat.geojson", "bare.asc", UTM),
        ("lonlat.csv", "lonlat.geojson", "bare.asc", UTM),
        ("lonlat.csv", "lonlat.geojson", "stated.asc"),
        ("lonlat.csv", "utm.wkt", "stated.asc"),
        ("lonlat.csv", "mercator.gpkg", "utm.tif"),
        ("xy_degrees.csv", "lonlat.geojson", "utm.tif"),
        ("xy_degrees.csv", "degrees.wkt", "utm.tif", "EPSG:4326"),
        ("mercator.csv", "lonlat.geojson", "utm.tif", "EPSG:3857"),
    ],
    ids=" ".join,
)
def test_every_mixture_lands_on_the_pixels_of_the_raster(folder, files):
    assert_is_the_town(read(folder, *files))


@pytest.mark.parametrize("sites", ["utm.csv", "points.geojson"])
def test_a_grid_that_lost_its_prj_borrows_a_system_aloud(folder, sites):
    with pytest.warns(UserWarning, match=r"bare\.asc: .*no \.prj.*EPSG:32633"):
        assert_is_the_town(read(folder, sites, "legacy.geojson", "bare.asc"))
    assert_is_the_town(read(folder, sites, "legacy.geojson", "bare.asc", UTM))


def assert_is_the_town(problem):
    np.testing.assert_allclose(problem.plane_targets, SITES, atol=1e-4, rtol=0)
    assert (problem.region ^ TOWN).area < 1e-6 * TOWN.area
    np.testing.assert_array_equal(problem.density.values, PEOPLE)
    np.testing.assert_allclose(problem.density.extent, (400e3, 410e3, 5800e3, 5810e3), atol=1e-4, rtol=0)


@pytest.mark.parametrize(
    "files",
    [("lonlat.csv", "degrees.wkt"), ("xy_degrees.csv", "lonlat.geojson"), ("mercator.csv", "mercator.gpkg")],
)
def test_degrees_and_mercator_are_never_flat(folder, files):
    problem = read(folder, *files)
    assert problem.region.area == pytest.approx(TOWN.area, rel=1e-3)
    np.testing.assert_array_equal(problem.targets, np.loadtxt(folder / files[0], delimiter=",", skiprows=1))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (("lonlat.csv", "lonlat.geojson", "bare.asc"), r"not share.*bare\.asc.*--crs EPSG:32633"),
        (("lonlat.csv", "utm.wkt"), r"not share.*utm\.wkt"),
        (("utm.csv", "lonlat.geojson"), r"not share.*utm\.csv"),
        (("utm.csv", "degrees.wkt"), "not share"),
        (("mercator.csv", "utm.wkt"), "not share"),
        (("utm.csv", "lonlat.geojson", None, "EPSG:32616"), "not share.*Check --crs"),
        (("xy_degrees.csv", "utm.wkt", None, UTM), "not share"),
        (("xy_degrees.csv", None, "utm.tif"), "--crs EPSG:4326"),
        (("yx_degrees.csv", "lonlat.geojson"), "swapped"),
        (("yx_utm.csv", "utm.wkt"), "swapped"),
        (("utm.csv", "utm.wkt", None, "EPSG:4326"), "not a longitude and latitude"),
        (("utm.csv",), "--domain"),
        (("xy_degrees.csv",), "--domain"),
        (("lonlat.csv",), "--domain"),
    ],
)
def test_inputs_that_do_not_belong_together(folder, files, message):
    with pytest.raises(sdot.InputError, match=message):
        read(folder, *files)


def test_what_looks_like_degrees_is_flat_only_aloud(folder):
    with pytest.warns(UserWarning, match="looks like longitude and latitude"):
        assert read(folder, "xy_degrees.csv", "degrees.wkt").crs is None
    assert read(folder, "lonlat.csv", "lonlat.geojson", crs="none").crs is None


@pytest.mark.parametrize("side", [1, 10, 50])
def test_a_drawing_in_geojson_is_flat(tmp_path, side):
    write_geojson(tmp_path / "r.geojson", [shapely.box(0, 0, side, side)])
    write(tmp_path / "s.csv", "x,y\n0.5,0.5\n")
    with pytest.warns(UserWarning, match="plain x and y"):
        assert read(tmp_path, "s.csv", "r.geojson").region.area == side**2


def test_columns_of_longitude_outweigh_the_look_of_a_drawing(tmp_path):
    write_geojson(tmp_path / "r.geojson", [shapely.box(0, 0, 1, 1)])
    write(tmp_path / "s.csv", "lon,lat\n0.5,0.5\n")
    assert read(tmp_path, "s.csv", "r.geojson").region.area == pytest.approx(111.32e3 * 110.57e3, rel=1e-3)


def test_an_array_is_stretched_across_the_antimeridian_or_needs_a_place(tmp_path):
    np.save(tmp_path / "d.npy", [[1, 3]])
    write(tmp_path / "r.wkt", "POLYGON ((179.9 -17, -179.9 -17, -179.9 -16.9, 179.9 -16.9, 179.9 -17))")
    write(tmp_path / "s.csv", "lon,lat\n179.95,-16.95\n-179.95,-16.95\n")
    problem = read(tmp_path, "s.csv", "r.wkt", "d.npy")
    west, east = problem.density(*problem.plane_targets.T)
    assert east / west == pytest.approx(3, rel=1e-3)
    with pytest.raises(sdot.InputError, match="--extent"):
        read(tmp_path, "s.csv", None, "d.npy")


def test_wkt_written_in_place_may_state_its_system(tmp_path):
    text = f"targets = [[13.6, 52.38]]\ndomain = 'SRID=4326;{town_in(4326).wkt}'"
    assert sdot.read_problem(write(tmp_path / "p.toml", text)).region.area == pytest.approx(
        TOWN.area, rel=1e-3
    )


def test_a_turned_geotiff_is_its_own_default_domain(tmp_path):
    write_geotiff(tmp_path / "d.tif", np.array([[1.0, 3.0]]), (3, 4, 100, 4, -3, 200))
    write(tmp_path / "s.csv", "x,y\n103,201\n")
    problem = read(tmp_path, "s.csv", None, "d.tif")
    assert problem.region.area == pytest.approx(50)
    assert problem.density_at([103.5, 106.5], [200.5, 204.5]) == pytest.approx([1 / 100, 3 / 100], rel=1e-9)


def test_without_the_extra(folder, monkeypatch):
    for name in ("pyproj", "rasterio", "pyogrio"):
        monkeypatch.setitem(sys.modules, name, None)
    system.cache_clear()
    assert read(folder, "utm.csv", "utm.geojson", "bare.asc").region.equals(TOWN)
    with pytest.warns(UserWarning, match="not checked"):
        assert read(folder, "both.csv", "utm.wkt", "stated.asc").targets.tolist() == SITES.tolist()
    for files in (("lonlat.csv", "degrees.wkt"), ("xy_degrees.csv", "lonlat.geojson")):
        with pytest.raises(sdot.InputError, match="'geo' extra"):
            read(folder, *files)


@pytest.mark.parametrize(
    "files",
    [
        ("lonlat.csv", "lonlat.geojson", "bare.asc"),
        ("xy_degrees.csv", "lonlat.geojson", "bare.asc"),
        ("xy_degrees.csv", None, "utm.tif"),
        ("utm.csv", "lonlat.geojson", "bare.asc"),
        ("mercator.csv", "lonlat.geojson", "utm.tif"),
    ],
)
def test_advice_to_give_a_system_works(folder, files):
    with pytest.raises(sdot.InputError) as refusal:
        read(folder, *files)
    problem = read(folder, *files, re.search(r"give --crs (EPSG:\d+)", str(refusal.value))[1])
    np.testing.assert_allclose(problem.plane_targets, SITES, atol=1e-4, rtol=0)


@pytest.mark.parametrize("crs", [None, UTM])
def test_advice_for_two_files_that_each_need_a_system_works(folder, tmp_path, crs):
    sites = write(tmp_path / "s.csv", (folder / "xy_degrees.csv").read_text())
    with pytest.raises(sdot.InputError) as refusal:
        read(folder, sites, "utm.wkt", "bare.asc", crs)
    code, name = re.search(r"write (\S+) in a file (\S+) beside it", str(refusal.value)).groups()
    write(tmp_path / name, code)
    assert_is_the_town(read(folder, sites, "utm.wkt", "bare.asc", UTM))


def test_a_prj_that_cannot_be_right_is_blamed_and_yields_to_crs(folder, tmp_path):
    region = write_layer(tmp_path / "r.shp", [TOWN], "EPSG:4326")
    with pytest.raises(sdot.InputError, match=r"r\.shp.*\.prj file states EPSG:4326.*--crs"):
        read(folder, "lonlat.csv", region, "utm.tif")
    with pytest.warns(UserWarning, match=r"\.prj file states EPSG:4326. So EPSG:32633 is used"):
        assert_is_the_town(read(folder, "lonlat.csv", region, "utm.tif", UTM))


def test_a_crs_that_does_not_fit_is_not_dropped_in_silence(folder):
    with pytest.warns(UserWarning, match=r"utm\.csv.*nowhere near the rest in EPSG:32616"):
        assert_is_the_town(read(folder, "utm.csv", "legacy.geojson", "utm.tif", "EPSG:32616"))


@pytest.mark.parametrize(
    ("table", "domain", "row"),
    [
        ("utm.csv", "utm.wkt", "0,0"),
        ("utm.csv", "utm.wkt", "5803000,404000"),
        ("utm.csv", "legacy.geojson", "404000,580300"),
        ("lonlat.csv", "lonlat.geojson", "0,0"),
        ("lonlat.csv", "lonlat.geojson", "52.4,13.6"),
    ],
)
def test_one_stray_site_is_reported_with_its_line(folder, tmp_path, table, domain, row):
    sites = write(tmp_path / "s.csv", (folder / table).read_text() + row)
    with pytest.warns(UserWarning) as seen:
        read(folder, sites, domain)
    assert re.search(r"s\.csv, line 5: the site at .* from the region", str(seen[-1].message))
    read(folder, sites, domain, crs="none")


def test_a_site_in_the_next_town_is_no_stray(folder, tmp_path):
    sites = write(tmp_path / "s.csv", (folder / "utm.csv").read_text() + "430000,5820000")
    assert len(read(folder, sites, "utm.wkt").targets) == 4
