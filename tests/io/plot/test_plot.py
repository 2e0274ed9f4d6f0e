import itertools
import subprocess
import sys

import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import sdot
from sdot._io.plot.colours import cell_colours


def drawn(solution, **options):
    canvas = FigureCanvasAgg(Figure(figsize=(6, 6)))
    ax = canvas.figure.add_subplot()
    assert solution.plot(ax, **options) is ax
    canvas.draw()
    return ax


def colour_at(ax, point):
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    x, y = ax.transData.transform(point)
    return pixels[len(pixels) - int(y), int(x), :3].astype(int)


def test_neighbours_differ_in_colour():
    solution = sdot.solve(sdot.Problem(np.random.default_rng(0).random((400, 2))))
    first, second = shapely.STRtree(solution.cells).query(solution.cells, predicate="touches")
    colours = cell_colours(solution)
    assert (colours[first] != colours[second]).any(axis=1).all()


def test_the_density_is_the_right_way_up_and_holes_stay_white():
    domain = shapely.box(0, 0, 1, 1).difference(shapely.box(0.1, 0.6, 0.3, 0.9))
    for density in (sdot.Raster([[9], [1]]), "y"):
        ax = drawn(sdot.solve(sdot.Problem([[0.5, 0.5]], domain=domain, density=density)))
        assert colour_at(ax, (0.8, 0.8)).sum() < colour_at(ax, (0.8, 0.2)).sum() - 80
        assert colour_at(ax, (0.2, 0.75)).tolist() == [255, 255, 255]
        assert len(ax.figure.axes) == 2


def test_names_are_literal_and_do_not_overlap():
    targets = 0.4 + 0.2 * np.random.default_rng(1).random((12, 2))
    names = [rf"$\nonsense{{{k}$" for k in range(12)]
    ax = drawn(sdot.solve(sdot.Problem(targets, names=names)), title=r"$\frac$")
    shown = [text for text in ax.texts if text.get_visible()]
    assert len(shown) >= 8
    assert {text.get_text() for text in shown} <= set(names)
    boxes = [Text.get_window_extent(text) for text in shown]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_a_map_is_in_degrees_with_its_true_shape_and_a_scale():
    pytest.importorskip("pyproj")
    problem = sdot.Problem([[10.2, 60], [10.8, 60]], domain=shapely.box(10, 59.8, 11, 60.2), crs=4326)
    ax = drawn(sdot.solve(problem))
    assert ax.get_aspect() == pytest.approx(2, rel=0.01)
    assert ax.get_xlim() == pytest.approx((10, 11), abs=0.1)
    assert "10 km" in [text.get_text() for text in ax.findobj(Text)]


def test_many_cells_fill_the_region():
    ax = drawn(sdot.solve(sdot.Problem(np.random.default_rng(2).random((2500, 2))), rtol=1e-3), targets=False)
    assert len(ax.collections[0].get_paths()) == 2500
    assert all(
        colour_at(ax, point).min() < 240 for point in np.random.default_rng(3).uniform(0.01, 0.99, (50, 2))
    )


def test_a_figure_of_its_own_has_a_key_to_names_and_sizes(monkeypatch):
    figure = FigureCanvasAgg(Figure()).figure
    monkeypatch.setattr("matplotlib.pyplot.figure", lambda **options: figure)
    names = [f"site {k}" for k in range(30)]
    problem = sdot.Problem(
        np.random.default_rng(4).uniform(-0.6, 0.6, (30, 2)),
        np.linspace(100, 500, 30),
        domain="disk",
        names=names,
    )
    lines = {
        line for text in sdot.solve(problem).plot().findobj(Text) for line in text.get_text().split("\n")
    }
    assert lines >= {*names, "29", "mass", "500", "100"}


def test_files_are_written_without_pyplot(tmp_path):
    script = (
        "import sys, sdot\n"
        "solution = sdot.solve(sdot.Problem([[0.2, 0.2], [0.7, 0.6]], names=['a<b', '\\x1b東']))\n"
        "for suffix in ('png', 'svg', 'pdf'): solution.export('a.' + suffix)\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    for suffix, start in [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]:
        assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)
