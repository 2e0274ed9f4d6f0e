"""The layers of a picture, from the bottom up: density, cells, region and targets."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from shapely.geometry.base import BaseGeometry

from ..._geo.systems import transform
from ..._model.polygons.lines import ring_lines
from ..._model.problem import internals
from ..._model.sampling import pixel_centres, values_inside
from ..._runtime.types import Floats, Shapes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..._model.problem import Problem
    from .frame import View

SAMPLES = 600
# Past this many shapes a layer goes into SVG and PDF as an image, which keeps the file small.
MOST_VECTORS = 20_000
_SHADES = LinearSegmentedColormap.from_list("sdot", ["white", "0.24"])


def draw_density(ax: Axes, problem: Problem, view: View, colorbar: bool) -> bool:
    """Shade the region in grey, and tell whether there was anything to show."""
    density = internals(problem).source.density
    picture = density.picture()
    xmin, ymin, xmax, ymax = view.region.bounds
    extent = (xmin, xmax, ymin, ymax)
    points = pixel_centres(extent, SAMPLES, SAMPLES)
    if view.chart is not None and problem.crs is not None:
        points = transform(points, problem.crs.source, problem.crs.plane)
    values = values_inside(problem, points, density.values if picture is None else picture).reshape(
        SAMPLES, SAMPLES
    )
    if not (values > 0).any():
        return False
    # A few extreme pixels would leave all the others white.
    top, usual = np.nanmax(values), np.quantile(values[values > 0], 0.99)
    clipped = top > 1.5 * usual
    if picture and view.chart is None and picture.values.size <= 4 * SAMPLES**2:
        values, extent = picture.values, picture.extent
    norm = Normalize(0, usual if clipped else top)
    image = ax.imshow(values, _SHADES, norm, extent=extent, origin="upper", zorder=0)
    image.set_clip_path(_paths([view.region])[0], ax.transData)
    if colorbar:
        extend = "max" if clipped else "neither"
        bar = ax.figure.colorbar(
            image, ax=ax, location="bottom", shrink=0.5, aspect=30, pad=0.02, extend=extend
        )
        bar.set_label("density (pixel value)" if density.own_pixels() else "density", fontsize=9)
        bar.ax.tick_params(labelsize=8)
    return True


def draw_cells(ax: Axes, shapes: Shapes, colours: Floats, shaded: bool) -> None:
    """Fill the cells, thinly where the density has to show through."""
    count = len(shapes)
    fills = colours * (1, 1, 1, 0.42 if shaded else 0.6)
    width = float(np.clip(10 / np.sqrt(count), 0, 0.7)) if count <= MOST_VECTORS else 0
    layer = PathCollection(_paths(shapes), facecolors=fills, edgecolors="0.2", linewidths=width, zorder=1)
    layer.set(rasterized=count > MOST_VECTORS, joinstyle="round", snap=False)
    ax.add_collection(layer, autolim=False)


def draw_region(ax: Axes, region: BaseGeometry) -> None:
    """Outline the region."""
    ax.add_artist(PathPatch(_paths([region])[0], fill=False, edgecolor="0.1", linewidth=0.9, zorder=2))


def draw_ties(ax: Axes, targets: Floats, shapes: Shapes, colours: Floats) -> None:
    """Join each target that lies apart from its cell to it, with a dotted line."""
    points = shapely.points(targets)
    apart = ~shapely.is_empty(shapes) & ~shapely.intersects(shapes, points)
    if apart.any():
        lines = shapely.get_coordinates(shapely.shortest_line(points[apart], shapes[apart])).reshape(-1, 2, 2)
        ties = LineCollection(list(lines), colors=_darker(colours[apart]), linewidths=0.7, linestyles=":")
        ax.add_collection(ties, autolim=False)


def draw_sizes(ax: Axes, amounts: Floats, radii: Floats, corner: Any) -> None:
    """Show what the largest disc and a smaller one stand for."""
    most = float(f"{amounts.max():.1g}")
    per_amount = 2 * radii.max() / np.sqrt(amounts.max())
    style: dict[str, Any] = {"marker": "o", "linestyle": "", "color": "0.1", "mfc": "0.75", "mew": 0.6}
    shown = (most, most / 5)
    discs = [Line2D([], [], markersize=per_amount * np.sqrt(amount), **style) for amount in shown]
    labels = [f"{amount:,.10g}" for amount in shown]
    # Not `ax.legend`, which is the user's to call.
    key = Legend(ax, discs, labels, loc=corner, title="mass", fontsize=8, title_fontsize=8, labelspacing=0.9)
    key.get_frame().set_linewidth(0)
    ax.add_artist(key)


def draw_targets(ax: Axes, targets: Floats, masses: Floats, colours: Floats) -> Floats:
    """Draw discs whose areas follow the masses, and return their radii in points."""
    count = len(targets)
    usual = min(45.0, 2500 / count, 60 / np.sqrt(count) if count > 1700 else np.inf)
    areas = np.maximum(masses * min(usual * count, 5 * usual / masses.max()), usual / 8)
    order = np.argsort(-areas, kind="stable")
    few = count <= 300
    fills = np.where(masses[:, None] > 0, _darker(colours), 1.0)[order] if few else "0.1"
    ax.scatter(
        targets[order, 0],
        targets[order, 1],
        s=areas[order],
        facecolors=fills,
        edgecolors="0.1",
        linewidths=0.6 if few else 0,
        zorder=3,
        rasterized=count > MOST_VECTORS,
    )
    return np.sqrt(areas) / 2


def _darker(colours: Floats) -> Floats:
    return colours * (0.88, 0.88, 0.88, 1)


def _paths(shapes: Any) -> list[Path]:
    """Return one compound path for each polygon, with its holes and parts."""
    parts, shape_of_part = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    rings, part_of_ring = ring_lines(parts)
    codes = np.full(len(rings.points), Path.LINETO)
    codes[rings.start[:-1]], codes[rings.start[1:] - 1] = Path.MOVETO, Path.CLOSEPOLY
    cuts = rings.start[np.searchsorted(shape_of_part[part_of_ring], np.arange(len(shapes) + 1))].tolist()
    return [Path(rings.points[a:b], codes[a:b]) for a, b in itertools.pairwise(cuts)]
