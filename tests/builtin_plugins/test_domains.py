import pickle
from types import SimpleNamespace

import numpy as np
import pytest
import shapely

import sdot
from sdot._plugins.registry import resolve

SQUARE = [[0, 0], [4, 0], [4, 4], [0, 4]]
HOLE = [[1, 1], [2, 1], [2, 2], [1, 2]]
FRAME = shapely.Polygon(SQUARE, [HOLE])
ISLANDS = shapely.MultiPolygon([FRAME, shapely.box(5, 0, 6, 1)])
FEATURE = {"type": "Feature", "geometry": FRAME.__geo_interface__, "properties": {}}


def polygon(vertices, **options):
    return {"kind": "polygon", "vertices": vertices, **options}


@pytest.mark.parametrize(
    ("domain", "expected"),
    [
        ("square", shapely.box(0, 0, 1, 1)),
        ({"kind": "square", "extent": [1, 2, 3, 5]}, shapely.box(1, 3, 2, 5)),
        ({"kind": "rectangle", "extent": np.array([1, 2, 3, 5])}, shapely.box(1, 3, 2, 5)),
        (polygon(SQUARE[::-1]), shapely.Polygon(SQUARE)),
        (polygon([SQUARE[0], *SQUARE, SQUARE[0]]), shapely.Polygon(SQUARE)),
        (np.array(SQUARE), shapely.Polygon(SQUARE)),
        (polygon(SQUARE, holes=[HOLE]), FRAME),
        (shapely.force_3d(FRAME, 7), FRAME),
        (ISLANDS, ISLANDS),
        (list(ISLANDS.geoms), ISLANDS),
        (shapely.GeometryCollection([ISLANDS, shapely.Polygon()]), ISLANDS),
        (shapely.MultiPolygon([shapely.box(0, 0, 2, 1), shapely.box(1, 0, 3, 1)]), shapely.box(0, 0, 3, 1)),
        (ISLANDS.wkt.lower(), ISLANDS),
        (ISLANDS.__geo_interface__, ISLANDS),
        (SimpleNamespace(__geo_interface__=FEATURE), FRAME),
        ({"type": "FeatureCollection", "features": [FEATURE, {"type": "Feature", "geometry": None}]}, FRAME),
    ],
)
def test_loops_bound_the_region(domain, expected):
    loops = pickle.loads(pickle.dumps(resolve("domain", domain))).boundary()
    region = shapely.Polygon()
    for loop in loops:
        assert len(np.unique(loop, axis=0)) == len(loop)
        region ^= shapely.Polygon(loop)
    assert region.equals(expected)


def test_a_far_disk_keeps_its_digits():
    disk = resolve("domain", {"kind": "disk", "center": [4.6e6, 1], "radius": 1e-3})
    (circle,) = pickle.loads(pickle.dumps(disk)).boundary()
    assert circle.origin == (4.6e6, 1) and circle.stop - circle.start == 2 * np.pi
    np.testing.assert_allclose(np.hypot(*circle.function(np.linspace(0, 6, 9))), 1e-3, rtol=4e-16)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("domain", "message"),
    [
        ({"kind": "square", "extent": [0, 0, 1, 1]}, "xmin < xmax"),
        ({"kind": "square", "extent": [0, 1]}, "four finite numbers"),
        *[
            ({"kind": "disk", "radius": r}, "radius must be a positive")
            for r in (0, -1, np.inf, "1", True, [1])
        ],
        ({"kind": "disk", "center": [0, np.nan]}, "center must be"),
        ({"kind": "disk", "centre": [0, 0]}, "Did you mean 'center'"),
        (polygon([[0, 0], [1, np.nan], [0, 1]]), "row 1 of vertices"),
        (polygon([[0, 0], [1, 0], [0]]), "row 2 of vertices"),
        (polygon(np.zeros((4, 3))), "row 0 of vertices"),
        (polygon(5), "list of points"),
        (polygon([]), "three distinct"),
        (polygon([[0, 0], [1, 1], [0, 0]]), "three distinct"),
        (polygon([[0, 0], [1, 1], [3, 3]]), "zero area"),
        (polygon([[0, 0], [1, 1], [1, 0], [0, 1]]), r"crosses.* at \(0.5, 0.5\)"),
        (polygon(HOLE, holes=[np.add(HOLE, 5)]), "hole lies outside"),
        (polygon(SQUARE, holes=HOLE), "row 0 of hole 0"),
        (shapely.Polygon(), "empty"),
        (shapely.LineString(SQUARE), "LineString has no area"),
        ("POINT (0 0)", "Point has no area"),
        ("POLYGON ((0 0, 1 0, inf 1, 0 0))", "row 2 .* not finite"),
        ("POLYGON ((0 0, 1 0", "cannot read the WKT"),
        (f"{FRAME.wkt};{FRAME.wkt}", "cannot read the WKT"),
        ({"type": "Polygon"}, "cannot read the GeoJSON"),
        ({"type": "disk", "radius": 1}, "'kind'"),
        ({"vertices": SQUARE}, "needs a 'kind'"),
        ("disc", "Did you mean 'disk'"),
    ],
)
def test_bad_domains(domain, message):
    with pytest.raises(sdot.InputError, match=f"^domain.*{message}"):
        resolve("domain", domain)
