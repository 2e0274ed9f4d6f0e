"""Slightly broken boundaries are repaired aloud, in whatever form they come. Real bow ties are refused."""

import numpy as np
import pytest
import shapely
from support.files import write

import sdot

SQUARE = [(0, 0), (100, 0), (100, 100), (0, 100)]


def twisted(size):
    """The square, with a backward triangle of area size**2 / 2 hanging from its corner (100, 100)."""
    return [(0, 0), (100, 0), (100, 100 + size), (100 + size, 100), (0, 100)]


def region(domain):
    return sdot.Problem([[1, 1]], domain=domain).region


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("form", ["vertices", "shapely", "wkt", "geojson", "file"])
def test_a_small_loop_in_every_form(tmp_path, form, step):
    polygon = shapely.Polygon(twisted(1)[::step])
    forms = {"vertices": twisted(1)[::step], "shapely": polygon, "wkt": polygon.wkt}
    forms |= {"geojson": polygon.__geo_interface__, "file": write(tmp_path / "r.wkt", polygon.wkt)}
    sites = write(tmp_path / "s.csv", "x,y\n1,1\n")
    title = r"r\.wkt" if form == "file" else "domain"
    with pytest.warns(UserWarning, match=rf"{title}: repaired.* at \(100, 100\).* 0\.005% of") as said:
        found = sdot.read_problem(sites, domain=forms[form]).region
    assert len({str(warning.message) for warning in said}) == 1
    assert found.equals(shapely.Polygon(SQUARE) | shapely.Polygon([(100, 100), (100, 101), (101, 100)]))


def test_the_limit_is_a_thousandth_of_the_area():
    with pytest.warns(UserWarning, match="0.097%"):
        region(twisted(4.4))
    with pytest.raises(sdot.InputError, match=r"at \(100, 100\).*0\.11% of the area in doubt"):
        region(twisted(4.6))


@pytest.mark.parametrize(
    ("domain", "area"),
    [
        (shapely.Polygon([(0, 0), (100, 0), (150, 0), *SQUARE[1:]]), 10_000),
        (shapely.Polygon([(0, 0), (50, 0), (40, 20), (60, 20), (50, 0), *SQUARE[1:]]), 9_800),
        (shapely.Polygon(SQUARE, [[(0, 10), (10, 10), (10, 20), (0, 20)]]), 9_900),
        ({"type": "MultiPolygon", "coordinates": [[SQUARE], [[(200, 0), (201, 0)]]]}, 10_000),
        ([shapely.Polygon(twisted(30)), shapely.box(100, 0, 200, 200)], 30_000),
    ],
    ids=["spike", "inverted hole", "hole on an edge", "collapsed island", "loop inside a neighbour"],
)
def test_flaws_that_leave_no_doubt(domain, area):
    with pytest.warns(UserWarning, match="give the same region"):
        assert region(domain).area == area


@pytest.mark.parametrize(
    "domain",
    [
        [(0, 0), (100, 0), (100, 100), (20, 100), (20, 20), (80, 20), (80, 80), (0, 80)],
        SQUARE * 2,
        shapely.Polygon(SQUARE, [shapely.box(90, 10, 120, 20).exterior]),
        shapely.Polygon(SQUARE, [shapely.box(10, 10, 50, 50).exterior, shapely.box(30, 30, 70, 70).exterior]),
        np.random.default_rng(0).random((30, 2)),
        np.random.default_rng(0).random((20_000, 2)),
    ],
    ids=["wound twice", "listed twice", "hole across the edge", "overlapping holes", "shuffled", "scribble"],
)
def test_what_is_in_doubt_is_refused(domain):
    with pytest.raises(sdot.InputError, match=r"domain: the polygon .* at \("):
        region(domain)


def test_the_place_is_that_of_the_flaw_that_matters():
    ring = [(0, -0.1), (-0.1, 0), *twisted(30)[1:]]
    for vertices in (ring, ring[::-1]):
        with pytest.raises(sdot.InputError, match=r"at \(100, 100\)"):
            region(vertices)


@pytest.mark.parametrize("seed", range(5))
def test_a_jittery_coast_agrees_with_geos(seed):
    angles = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    noise = np.random.default_rng(seed).normal(size=(2000, 2))
    polygon = shapely.Polygon(1000 * np.c_[np.cos(angles), np.sin(angles)] + 2 * noise + (4e5, 5e6))
    with pytest.warns(UserWarning, match="repaired"):
        found = region(polygon)
    assert (
        found.symmetric_difference(shapely.make_valid(polygon, method="structure")).area < 1e-9 * found.area
    )


@pytest.mark.parametrize("crs", [None, "EPSG:32616", "EPSG:4326"])
@pytest.mark.parametrize("form", [list, shapely.Polygon, lambda ring: shapely.Polygon(ring).wkt])
def test_a_repair_is_reported_once(form, crs, tmp_path):
    pytest.importorskip("pyproj")
    ring = np.array([[0, 0], [1, 0], [1, 1], [0.5, 1], [0.5, 1.5], [0.5, 1], [0, 1]])
    ring = ring * 1000 + (5e5, 4.6e6) if crs == "EPSG:32616" else ring + 2
    (tmp_path / "sites.csv").write_text("x,y\n{},{}\n".format(*ring.mean(axis=0)))
    for make, targets in ((sdot.Problem, ring[:1]), (sdot.read_problem, tmp_path / "sites.csv")):
        with pytest.warns(UserWarning, match="repaired") as seen:
            make(targets, domain=form(ring.tolist()), crs=crs)
        assert len(seen) == 1
