import itertools
import subprocess
import sys

import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import rgb_to_hsv
from matplotlib.figure import Figure
from matplotlib.legend import Legend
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


def test_a_key_has_the_row_and_the_colour_of_each_cell(monkeypatch):
    figure = FigureCanvasAgg(Figure(figsize=(7, 7))).figure
    monkeypatch.setattr("matplotlib.pyplot.figure", lambda **options: figure)
    names = [f"site {k}" for k in range(30)]
    targets = np.random.default_rng(4).uniform(-0.6, 0.6, (30, 2))
    solution = sdot.solve(sdot.Problem(targets, np.linspace(100, 500, 30), domain="disk", names=names))
    ax = solution.plot()
    sizes, key = ax.findobj(Legend)
    assert [text.get_text() for text in sizes.get_texts()] == ["500", "100"]
    assert [text.get_text().split(maxsplit=1) for text in key.get_texts()] == [
        [str(row), name] for row, name in enumerate(names)
    ]
    assert {text.get_text() for text in ax.texts} == set(map(str, range(30)))
    swatches = [patch.get_facecolor() for patch in key.legend_handles]
    assert swatches == pytest.approx(ax.collections[0].get_facecolors())


def bar_of(ax):
    (bar,) = (other for other in ax.figure.axes if other is not ax)
    return bar


@pytest.mark.parametrize(
    ("density", "top"),
    [(sdot.Raster([[900, 300], [0, 600]]), 900), ("40 * x", 40), (lambda x, y: 1e-6 * y, 1e-6)],
)
def test_the_colour_bar_shows_the_values_that_were_given(density, top):
    ax = drawn(sdot.solve(sdot.Problem([[0.5, 0.5]], density=density)))
    assert bar_of(ax).get_xlim() == pytest.approx((0, top), rel=0.01)


def test_the_colour_bar_of_a_raster_in_degrees_shows_its_pixel_values():
    pytest.importorskip("pyproj")
    people = sdot.Raster([[900, 300], [0, 600]], extent=(10, 12, 59, 60))
    ax = drawn(sdot.solve(sdot.Problem([[11, 59.5]], density=people, crs=4326)))
    assert bar_of(ax).get_xlim() == pytest.approx((0, 900))


@pytest.fixture(scope="module")
def halves():
    problem = sdot.Problem([[0.25, 0.5], [0.75, 0.5]], [1, 1], density="1 + y", names=["West", "East"])
    return sdot.solve(problem)


def test_cells_are_coloured_by_a_value(halves):
    ax = drawn(halves, values=[10, 30], cmap="bwr", label="beds")
    assert colour_at(ax, (0.1, 0.9)).tolist() == [0, 0, 255]
    assert colour_at(ax, (0.9, 0.1)).tolist() == [255, 0, 0]
    assert (bar_of(ax).get_xlim(), bar_of(ax).get_xlabel()) == ((10, 30), "beds")
    assert bar_of(drawn(halves, values="centroid_x")).get_xlim() == pytest.approx((0.25, 0.75))


def test_parts_can_be_left_out(halves):
    ax = drawn(halves, names=False, colorbar=False, title="", axis=False)
    assert ax.figure.axes == [ax]
    assert not (ax.texts or ax.get_title() or ax.axison)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"values": [1, 2, 3]}, "expected 2 numbers"),
        ({"values": "wieght"}, "weight"),
        ({"cmap": "nope"}, "colour maps"),
        ({"vmin": 2, "vmax": 1}, "below vmax"),
        ({"alpha": 2}, "from 0 to 1"),
        ({"figsize": 3}, "width, height"),
    ],
)
def test_a_bad_option_draws_nothing(halves, options, message):
    ax = Figure().add_subplot()
    with pytest.raises(sdot.InputError, match=message):
        halves.plot(ax, **options)
    assert not ax.has_data()


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize(("grid", "size"), [((1, 3), (10, 4)), ((2, 2), (6.4, 4.8))])
def test_panels_do_not_collide(halves, grid, size, layout):
    figure = FigureCanvasAgg(Figure(figsize=size, layout=layout)).figure
    for ax in figure.subplots(*grid).flat:
        halves.plot(ax)
    figure.canvas.draw()
    boxes = [ax.get_tightbbox() for ax in figure.axes]
    assert len(boxes) == 2 * np.prod(grid)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_cells_keep_their_hues_where_the_density_is_highest(halves):
    ax = drawn(halves)
    for x in (0.1, 0.9):
        light, dark = (rgb_to_hsv(colour_at(ax, (x, y)) / 255) for y in (0.05, 0.95))
        assert dark[:2] == pytest.approx(light[:2], abs=0.03)
        assert dark[2] < light[2] - 0.15


def test_needles_do_not_turn_black():
    strips = np.column_stack([np.linspace(0, 1, 3000), np.full(3000, 0.5)])
    ax = drawn(sdot.solve(sdot.Problem(strips, cost="sqeuclidean"), rtol=1e-3))
    seen = np.mean([colour_at(ax, (x, 0.8)) for x in np.linspace(0.1, 0.9, 50)]) / 255
    assert seen > 0.75 * ax.collections[0].get_facecolors()[:, :3].mean()


def test_a_name_that_no_font_has_is_reported_and_replaced_by_its_row(monkeypatch):
    monkeypatch.setattr("sdot._io.plot.fonts._installed", list)
    solution = sdot.solve(sdot.Problem([[0.2, 0.5], [0.8, 0.5]], names=["Ελλάδα", "東京"]))
    with pytest.warns(UserWarning, match="no installed font") as seen:
        ax = drawn(solution)
    assert len(seen) == 1
    assert [text.get_text() for text in ax.texts] == ["Ελλάδα", "1"]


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
