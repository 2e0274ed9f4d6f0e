import json

import numpy as np
import openpyxl
import pytest
from support.files import write

import sdot

BOX = ("--box", 0, 6, -1, 1, 0, 4, "--cost", "sqeuclidean")
TABLE = "name,x,y,depth,mass\nA,1,0,2,1\nB,5,0,2,2\n"


def test_a_table_becomes_surfaces_labels_and_a_picture(sdot_run, tmp_path):
    files = (
        "--surfaces",
        "a.vtu",
        "--surfaces",
        "a.obj",
        "--labels",
        "a.npy",
        "--plot",
        "a.png",
        "-o",
        "a.json",
    )
    result = sdot_run("solve", write(tmp_path / "s.csv", TABLE), "--z", "depth", *BOX, *files)
    assert result.code == 0 and "warning" not in result.err
    assert "at 'x', 'y' and 'depth'" in result.out and "z from 0 to 4" in result.out
    assert sdot.load("a.json").weights == pytest.approx([-4, 4])
    assert np.load("a.npy").mean() == pytest.approx(2 / 3, abs=0.01)
    assert all((tmp_path / name).stat().st_size > 500 for name in files[1::2])


def test_a_file_stays_in_the_plane_unless_z_is_named(tmp_path):
    assert sdot.read_problem(write(tmp_path / "s.csv", "x,y,z\n0.1,0.2,0.3\n")).dimension == 2


@pytest.mark.filterwarnings("ignore:.*taken as x, y, z and mass")
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "Z;Mass;Y;X\n0,3;1;0,2;0,1\n0,6;3;0,5;0,4\n"),
        ("a.txt", "0.1 0.2 0.3 1\n0.4 0.5 0.6 3\n"),
        ("a.json", "[[0.1, 0.2, 0.3, 1], [0.4, 0.5, 0.6, 3]]"),
        ("a.json", '[{"x": 0.1, "y": 0.2, "z": 0.3, "mass": 1}, {"x": 0.4, "y": 0.5, "z": 0.6, "mass": 3}]'),
        ("a.xlsx", [["x", "y", "z", "mass"], [0.1, 0.2, 0.3, 1], [0.4, 0.5, 0.6, 3]]),
    ],
)
def test_every_kind_of_table_has_a_z(name, content, tmp_path):
    if isinstance(content, str):
        write(tmp_path / name, content)
    else:
        book = openpyxl.Workbook()
        for row in content:
            book.active.append(row)
        book.save(tmp_path / name)
    problem = sdot.read_problem(tmp_path / name, z="z")
    assert problem.targets.tolist() == [[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]]
    assert problem.masses.tolist() == [0.25, 0.75]


def test_a_problem_file_and_flags_state_the_same_periodic_box(sdot_run, tmp_path):
    text = """targets = [[0, 0, 0], [3, -1, 1]]
cost = "sqeuclidean"
domain = { kind = "box", extent = [0, 2, 0, 2, 0, 2], periodic = [true, true, true] }"""
    bare = write(tmp_path / "s.txt", "0 0 0\n3 -1 1\n")
    flags = ("--z", "z", "--cost", "sqeuclidean", "--box", *[0, 2] * 3, "--periodic", "xyz")
    for words in ([write(tmp_path / "p.toml", text)], [bare, *flags]):
        assert sdot_run("solve", *words, "--json").json["transport_cost"] == pytest.approx(4 * 19 / 128)


def test_a_count_is_placed_in_a_polyhedron(sdot_run):
    domain = json.dumps({"kind": "polyhedron", "vertices": (4 * np.eye(4, 3)).tolist()})
    result = sdot_run("place", "--count", 1, "--domain", domain, "--cost", "sqeuclidean", "--json")
    assert result.json["targets"][0] == pytest.approx([1, 1, 1], abs=1e-4)


@pytest.mark.parametrize(
    ("table", "words", "message"),
    [
        (TABLE, BOX, "only two coordinates"),
        (TABLE, ("--z", "height"), "no column 'height' for the z"),
        (TABLE, ("--z", "y"), "cannot be both y and z"),
        (TABLE + "C,1,1,,1\n", ("--z", "depth"), "line 4"),
        (TABLE, ("--z", "depth", "--domain", "cube"), "line 2: targets: row 0"),
        ("lon,lat,z\n10,50,0\n", ("--z", "z"), "longitude and latitude"),
        (TABLE, ("--z", "depth", "--domain", "city.geojson"), "a map file is offered only in the plane"),
        (TABLE, ("--z", "depth", *BOX, "--density", "people.tif"), "density: "),
        (TABLE, ("--z", "depth", *BOX, "--crs", "EPSG:32633"), "crs: "),
        (TABLE, ("--z", "depth", *BOX, "--unserved-cost", 1), "a service radius"),
        (TABLE, ("--z", "depth", *BOX, "--geojson", "a.geojson"), "--geojson: "),
        (TABLE, ("--box", 0, 6, -1, 1, "--surfaces", "a.vtu"), "only in space"),
        (TABLE, ("--box", 0, 6, 1), "box: expected"),
        (TABLE, (*BOX, "--domain", "cube"), "only one of the two"),
        (TABLE, ("--periodic", "xy"), "periodic: needs a box"),
        (TABLE, ("--box", 0, 6, -1, 1, "--periodic", "xyz"), "among 'xy'"),
    ],
)
def test_what_space_lacks_is_refused_before_the_solve(table, words, message, sdot_run, tmp_path):
    result = sdot_run("solve", write(tmp_path / "s.csv", table), *words, "-o", "a.json")
    assert result.code == 2 and message in result.err, result.err
    assert not (tmp_path / "a.json").exists()
