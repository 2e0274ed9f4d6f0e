"""Version 2: a raster that is not upright in the plane is saved whole."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely

import sdot

pytest.importorskip("pyproj")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SAMPLE = Path(__file__).with_name("version_2.json")
SITES = [[179.99, -17.0], [-179.99, -17.01], [179.995, -16.99]]


def across_the_antimeridian():
    world = sdot.Raster(np.tile([[1, 2, 3], [4, 0, 6]], (1, 12_000)), (-180, 180, -17.02, -16.98))
    region = shapely.box(179.985, -17.015, 180.015, -16.985)
    return sdot.Problem(SITES, [1, 2, 3], density=world, domain=region, crs=4326)


def test_every_number_comes_back(tmp_path):
    solution = sdot.solve(across_the_antimeridian())
    solution.save(tmp_path / "a.json")
    loaded = sdot.load(tmp_path / "a.json")
    again = sdot.tessellate(loaded.problem, loaded.weights)
    np.testing.assert_allclose(again.masses, solution.masses, rtol=1e-9)
    np.testing.assert_allclose(again.cell_costs, solution.cell_costs, rtol=1e-9)
    loaded.save(tmp_path / "b.json")
    first, second = (json.loads((tmp_path / name).read_text()) for name in ("a.json", "b.json"))
    assert first["version"] == 2
    assert first["problem"]["density"] == second["problem"]["density"]


def test_a_file_that_needs_no_more_stays_at_version_1(tmp_path):
    raster = sdot.Raster([[1, 2]], (4e5, 4.1e5, 46e5, 46.1e5))
    sdot.solve(sdot.Problem([[4.01e5, 46.01e5]], density=raster, crs=26916)).save(tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["version"] == 1


def test_version_2_opens_whole():
    loaded = sdot.load(SAMPLE)
    assert loaded.weights.tolist() == json.loads(SAMPLE.read_text())["weights"]
    for problem in (loaded.problem, across_the_antimeridian()):
        np.testing.assert_allclose(sdot.tessellate(problem, loaded.weights).masses, np.arange(1, 4) / 6, 1e-6)


@pytest.mark.parametrize(
    "change",
    [
        {"matrix": [[1, 1, 0], [1, 1, 0]]},
        {"bounds": [0, 0, 0, 1]},
        {"rows": 1},
        {"columns": -1},
        {"blocks": []},
        {"per_area": None},
        {"crs": {"source": 3}},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_damaged_record_is_refused(tmp_path, change):
    document = json.loads(SAMPLE.read_text())
    document["problem"]["density"] |= change
    (tmp_path / "a.json").write_text(json.dumps(document))
    with pytest.raises(sdot.InputError, match="cannot open"):
        sdot.load(tmp_path / "a.json")
