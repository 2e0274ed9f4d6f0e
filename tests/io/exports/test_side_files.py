"""An export leaves no side file that would misplace it, and changes none of another file."""

import pytest
import shapely

import sdot

pyproj = pytest.importorskip("pyproj")

UTM = pyproj.CRS(32616).to_wkt("WKT1_ESRI")


@pytest.fixture(scope="module")
def plain():
    return sdot.solve(sdot.Problem([[0.2, 0.5], [0.8, 0.5]]))


@pytest.fixture(scope="module")
def mapped():
    box = shapely.box(499e3, 4.6e6, 501e3, 4.602e6)
    return sdot.solve(sdot.Problem([[4.995e5, 4.601e6], [5.005e5, 4.601e6]], domain=box, crs=32616))


@pytest.mark.parametrize(
    ("name", "stale"),
    [
        ("a.asc", ["a.prj", "a.asc.aux.xml"]),
        ("a.asc", ["a.PRJ"]),
        ("a.tif", ["a.tfw", "a.tif.aux.xml", "a.tif.ovr", "a.tif.msk"]),
        ("a.png", ["a.pgw", "a.wld", "a.png.aux.xml"]),
    ],
)
def test_stale_side_files_go(plain, tmp_path, name, stale):
    for old in (name, *stale, "a.csv", "b.prj"):
        (tmp_path / old).write_text(UTM)
    plain.export(tmp_path / name, format="labels", shape=(2, 2))
    assert {path.name for path in tmp_path.iterdir()} == {name, "a.csv", "b.prj"}


def test_a_side_file_that_another_file_may_own_stays(plain, tmp_path):
    for old in ("a.png", "a.jpg", "a.wld", "a.csv", "a.csvt", "b.geojson", "b.csvt"):
        (tmp_path / old).touch()
    plain.export(tmp_path / "a.png", format="labels", shape=(2, 2))
    plain.export(tmp_path / "a.csv")
    plain.export(tmp_path / "b.csv")
    assert [(tmp_path / name).exists() for name in ("a.wld", "a.csvt", "b.csvt")] == [True, False, True]


def test_a_grid_does_not_change_the_system_of_a_shapefile(plain, mapped, tmp_path):
    (tmp_path / "a.shp").touch()
    with pytest.raises(sdot.InputError, match=r"share a\.prj with a\.shp"):
        mapped.export(tmp_path / "a.asc", shape=(2, 2))
    (tmp_path / "a.prj").write_text(UTM)
    with pytest.raises(sdot.InputError, match=r"share a\.prj with a\.shp"):
        plain.export(tmp_path / "a.asc", shape=(2, 2))
    assert not (tmp_path / "a.asc").exists()
    mapped.export(tmp_path / "a.asc", shape=(2, 2))
    assert (tmp_path / "a.prj").read_text() == UTM
