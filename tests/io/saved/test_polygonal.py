"""Version 2: zones and meshes are saved whole."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely

import sdot

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FRAME = shapely.box(0, 0, 1, 1) - shapely.box(0.2, 0.2, 0.4, 0.7)
PARTS = shapely.box(1, 0, 2, 0.3) | shapely.box(1.1, 0.6, 1.7, 1)
DENSITIES = {
    "zones": sdot.Zones([FRAME, None, PARTS], [30.1, 0, 12]),
    "mesh": sdot.Mesh([[0, 0], [2, 0], [2, 1], [0, 1.1]], [[0, 1, 2], [0, 2, 3]], [0, 0.1, 4, 2]),
}
kinds = pytest.mark.parametrize("kind", DENSITIES)


def problem_with(kind):
    return sdot.Problem([[0.1, 0.1], [0.9, 0.8], [1.5, 0.5]], [1, 2, 3], density=DENSITIES[kind])


def sample(kind):
    return Path(__file__).with_name(f"version_2_{kind}.json")


@kinds
def test_every_number_comes_back(tmp_path, kind):
    solution = sdot.solve(problem_with(kind))
    solution.save(tmp_path / "a.json")
    loaded = sdot.load(tmp_path / "a.json")
    assert type(loaded.problem.density) is type(solution.problem.density)
    assert loaded.problem.demand == solution.problem.demand
    np.testing.assert_allclose(sdot.solve(loaded.problem).weights, solution.weights, rtol=1e-12)
    loaded.save(tmp_path / "b.json")
    first, second = (json.loads((tmp_path / name).read_text()) for name in ("a.json", "b.json"))
    assert first["version"] == 2
    assert first["problem"]["density"] == second["problem"]["density"]


def test_zones_on_a_map_come_back_in_the_plane(tmp_path):
    pytest.importorskip("pyproj")
    problem = sdot.Problem([[0.1, 0.1], [1.5, 0.5]], density=DENSITIES["zones"], crs=4326)
    sdot.solve(problem).save(tmp_path / "a.json")
    loaded = sdot.load(tmp_path / "a.json")
    np.testing.assert_allclose(sdot.tessellate(loaded.problem, loaded.weights).masses, 0.5, rtol=1e-8)


@kinds
def test_version_2_opens_whole(kind):
    loaded = sdot.load(sample(kind))
    for problem in (loaded.problem, problem_with(kind)):
        np.testing.assert_allclose(sdot.tessellate(problem, loaded.weights).masses, np.arange(1, 4) / 6, 1e-7)


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("zones", {"amounts": [1, 2]}),
        ("zones", {"amounts": [1, 0, -2]}),
        ("zones", {"polygons": [1, 1, 2]}),
        ("zones", {"rings": [2, 2, 0]}),
        ("zones", {"lengths": [5, 5, 7, 3]}),
        ("zones", {"vertices": None}),
        ("mesh", {"triangles": {}}),
    ],
)
def test_a_damaged_record_is_refused(tmp_path, kind, change):
    document = json.loads(sample(kind).read_text())
    document["problem"]["density"] |= change
    (tmp_path / "a.json").write_text(json.dumps(document))
    with pytest.raises(sdot.InputError, match="cannot open"):
        sdot.load(tmp_path / "a.json")
