"""Problems in space, and periodic boxes, in files and pictures."""

import base64
import json
import zlib
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image, ImageSequence
from support.surfaces import enclosed, is_closed

import sdot

SAMPLE = Path(__file__).with_name("saved") / "version_2_space.json"
BOX = {"kind": "box", "extent": [10, 16, -3, 2, 0, 7], "periodic": "xz"}
SIMPLEX = {"kind": "polyhedron", "vertices": [[0, 0, 0], [4, 0, 0], [0, 3, 0], [0, 0, 2]]}
POINTS = np.random.default_rng(0).uniform((8, -3, -2), (18, 2, 9), (200, 3))


def solved(cost="sqeuclidean", **options):
    masses = None if options else np.arange(1, 8)
    return sdot.solve(
        sdot.Problem(POINTS[:7], masses, cost=cost, domain=BOX, names=list("abcdefg"), **options)
    )


class Prism:
    def corners(self):
        return [(x, y, z) for x, y in ((0, 0), (2, 0), (0, 2)) for z in (0, 1)]


@pytest.mark.parametrize(
    "make",
    [
        lambda: solved("2*l2"),
        lambda: solved("dx**2 + 2*dy**2 + dz**2 + dx*dz", at_most=32),
        lambda: sdot.solve(sdot.Problem(POINTS[:3], cost="sqeuclidean", domain=SIMPLEX)),
        lambda: sdot.solve(sdot.Problem(POINTS[:3], cost="sqeuclidean", domain=Prism())),
        lambda: sdot.solve(sdot.Problem(POINTS[:4, :2], domain={"kind": "square", "periodic": "y"})),
        lambda: sdot.solve(solved().problem.replace(masses=[0, 1, 1, 1, 0, 1, 2])),
    ],
)
def test_a_saved_solution_comes_back_whole(make, tmp_path):
    solution = make()
    solution.save(tmp_path / "a.json")
    loaded, points = sdot.load(tmp_path / "a.json"), POINTS[:, : solution.problem.dimension]
    for name in ("weights", "masses", "centroids", "target_gradient", "amounts"):
        assert np.array_equal(getattr(loaded, name), getattr(solution, name), equal_nan=True)
    for name in ("targets", "plane_targets", "periods", "bounds"):
        assert np.array_equal(getattr(loaded.problem, name), getattr(solution.problem, name))
    assert np.array_equal(loaded.assign(points), solution.assign(points))
    assert sdot.solve(loaded.problem, guess=loaded).iterations == 0
    loaded.save(tmp_path / "b.json")
    assert (tmp_path / "b.json").read_text() == (tmp_path / "a.json").read_text()


def test_the_sample_opens_even_without_its_plugins(tmp_path):
    (tmp_path / "a.json").write_text(SAMPLE.read_text().replace('"kind": "box"', '"kind": "gone"'))
    with pytest.warns(UserWarning, match="the domain 'gone' .* not registered"):
        bare = sdot.load(tmp_path / "a.json")
    for solution in (sdot.load(SAMPLE), bare):
        assert solution.problem.periods.tolist() == [6, 0, 7]
        cells = sdot.tessellate(solution.problem, solution.weights)
        assert cells.masses == pytest.approx(np.arange(1, 8) / 28, abs=1e-8)


@pytest.mark.parametrize(
    ("part", "key", "value", "message"),
    [
        ("cost", "form", np.diag([1, 1, -1]).tolist(), "not positive definite"),
        ("cost", "degree", 3, "only in the plane"),
        ("domain", "periodic", [True], "periodic should be"),
        ("domain", "corners", [[0, 0]] * 4, "corners should be"),
        ("domain", "corners", SIMPLEX["vertices"], "only a box"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_a_damaged_file_is_refused(part, key, value, message, tmp_path):
    document = json.loads(SAMPLE.read_text())
    document["problem"][part][key] = value
    (tmp_path / "a.json").write_text(json.dumps(document))
    with pytest.raises(sdot.InputError, match=message):
        sdot.load(tmp_path / "a.json")


@pytest.mark.parametrize(("cost", "error"), [("sqeuclidean", 1e-7), ("l2", 5e-3)])
def test_surfaces_are_closed_and_hold_their_volumes_within_the_box(cost, error):
    solution = solved(cost)
    surfaces = solution.surfaces()
    assert (surfaces.vertices >= (10, -3, 0)).all() and (surfaces.vertices <= (16, 2, 7)).all()
    assert is_closed(surfaces)
    assert enclosed(surfaces, 7) == pytest.approx(solution.amounts, rel=error)


def test_a_tolerance_that_would_exhaust_the_memory_is_refused():
    with pytest.raises(sdot.InputError, match="tolerance: 1e-09 is past the limit"):
        solved("l2").surfaces(1e-9)


@pytest.mark.parametrize("suffix", [".vtu", ".vtk", ".ply", ".obj"])
def test_surfaces_are_written(suffix, tmp_path):
    solution = solved()
    solution.export(tmp_path / f"cells{suffix}")
    mesh, surfaces = meshio.read(tmp_path / f"cells{suffix}"), solution.surfaces()
    assert np.array_equal(mesh.points[mesh.cells_dict["triangle"]], surfaces.vertices[surfaces.triangles])
    if suffix == ".ply":
        assert np.array_equal(mesh.point_data["cell"][surfaces.triangles[:, 0]], surfaces.cell)
    elif suffix != ".obj":
        assert np.array_equal(mesh.cell_data["neighbour"][0], surfaces.neighbour)
        assert np.array_equal(mesh.cell_data["mass"][0], solution.masses[mesh.cell_data["cell"][0]])


def test_each_voxel_has_the_label_of_its_centre(tmp_path):
    solution = sdot.solve(sdot.Problem(POINTS[:5] / 9, cost="sqeuclidean", domain=SIMPLEX))
    for suffix in (".npy", ".vti", ".vtk", ".tif"):
        solution.export(tmp_path / f"a{suffix}", format="labels", shape=(16, 10, 7))
    centres = (np.moveaxis(np.indices((16, 10, 7)), 0, -1) + 0.5) / (16, 10, 7)
    owners = solution.assign(centres.reshape(-1, 3) * (4, 3, 2)).reshape(16, 10, 7)
    labels = np.where(centres.sum(axis=-1) < 1, owners, -1)
    assert np.array_equal(np.load(tmp_path / "a.npy"), labels)
    with Image.open(tmp_path / "a.tif") as pages:
        assert np.array_equal([np.array(page) for page in ImageSequence.Iterator(pages)], labels.T)
    legacy = meshio.read(tmp_path / "a.vtk")
    assert np.array_equal(legacy.cell_data["cell"][0].ravel(), labels.T.ravel())
    assert legacy.points.max(axis=0) == pytest.approx([4, 3, 2])
    text = ElementTree.parse(tmp_path / "a.vti").find(".//DataArray").text.strip()
    assert zlib.decompress(base64.b64decode(text[44:])) == labels.T.astype("<i4").tobytes()


def test_labels_go_on_beyond_a_periodic_side_and_end_at_a_wall(tmp_path):
    solved().export(tmp_path / "a.npy", shape=(12, 7, 14), extent=(10, 22, -4, 3, -7, 7))
    labels = np.load(tmp_path / "a.npy")
    assert (labels[:, [0, -1]] == -1).all() and (labels[:, 1:-1] >= 0).all()
    assert np.array_equal(labels[:6, :, :7], labels[6:, :, 7:])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.geojson", {}, "'geojson' .*only in the plane"),
        ("a.asc", {}, "'labels' .*only in the plane"),
        ("a.stl", {"format": "surfaces"}, "end it in one of .vtu"),
        ("a.npy", {"shape": (10, 10)}, "shape: .*x, y and z"),
        ("a.npy", {"shape": (1, (2, 3), 4)}, "shape: "),
        ("a.npy", {"shape": (1000,) * 3}, "shape: .*limit"),
        ("a.npy", {"extent": (0, 1, 0, 1)}, "extent is .*zmax"),
        ("a.vtu", {"tolerance": -1}, "tolerance: "),
        ("a.png", {"cut": (1, 2)}, "cut: expected a point"),
        ("a.png", {"cut": (-99, 99, -99)}, "cut: nothing"),
        ("a.png", {"view": 30}, "view: expected"),
    ],
)
def test_a_bad_export_is_refused(name, options, message, tmp_path):
    with pytest.raises(sdot.InputError, match=message):
        solved().export(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_the_table_has_the_third_coordinate():
    table = (solution := solved()).to_dataframe()
    assert np.array_equal(table[["x", "y", "z"]], POINTS[:7])
    assert np.array_equal(table[["centroid_x", "centroid_y", "centroid_z"]], solution.centroids)


@pytest.mark.parametrize(("cut", "red"), [(False, 0.0), (None, 0.25), ((0.2, 0.6, 0.1), 0.48)])
def test_the_cut_lays_bare_what_is_under_it(cut, red):
    """From above, the lower of two slabs shows only where the upper is cut away."""
    solution = sdot.solve(sdot.Problem([[0.5, 0.5, 0.2], [0.5, 0.5, 0.8]], [3, 1], cost="sqeuclidean"))
    ax = Figure(figsize=(2, 2)).add_subplot()
    solution.plot(ax, values=[1, 0], cmap="bwr", view=(89.999, -89.999), cut=cut, colorbar=False)
    image = ax.images[0].get_array()
    shown = image[image[..., 3] == 1]
    reds, blues = (shown[:, 0] > shown[:, 2] + 0.3).sum(), (shown[:, 2] > shown[:, 0] + 0.3).sum()
    assert reds / (reds + blues) == pytest.approx(red, abs=0.01)
