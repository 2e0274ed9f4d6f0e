"""Pictures of solutions."""

from __future__ import annotations

import io
import warnings
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from ..._model.display import cost_name, cost_text
from ..._runtime.checks import check_options, non_negative
from ..._runtime.errors import InputError
from ..._runtime.text import counted, printable
from .colours import cell_colours
from .frame import View, corner_crowding, draw_frame
from .layers import draw_cells, draw_density, draw_region, draw_sizes, draw_targets, draw_ties
from .names import draw_key, draw_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..._model.result import Result

MOST_NAMED = 20
MOST_IN_KEY = 100


def plot(solution: Result, ax: Axes | None = None, **options: Any) -> Axes:
    """Draw on ``ax``, or on a new pyplot figure. `Solution.plot` lists the options."""
    check_options(_draw, options)
    view = View.of(solution.problem)
    if ax is not None:
        return _draw(solution, view, ax, False, **options)
    import matplotlib.pyplot as plt

    figure = plt.figure(figsize=view.figure_size, layout="compressed")
    return _draw(solution, view, figure.add_subplot(), True, **options)


def render(solution: Result, format: str, dpi: float, **options: Any) -> bytes:
    """Return the picture in an image format, without touching pyplot."""
    check_options(_draw, options)
    if not 10 <= non_negative(dpi, "dpi") <= 1200:
        raise InputError(f"dpi: expected a number from 10 to 1200, not {dpi:g}")
    view = View.of(solution.problem)
    figure = Figure(figsize=view.figure_size, layout="compressed")
    _draw(solution, view, figure.add_subplot(), True, **options)
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(stream, format=format, dpi=dpi, bbox_inches="tight", facecolor="white")
    return stream.getvalue()


def _draw(
    solution: Result,
    view: View,
    ax: Axes,
    alone: bool,
    *,
    title: str | None = None,
    cells: bool = True,
    targets: bool = True,
    density: bool = True,
    colorbar: bool = True,
    names: bool | None = None,
    tolerance: float | None = None,
) -> Axes:
    problem = solution.problem
    count = len(problem.targets)
    colours = cell_colours(solution)
    shaded = density and problem.density is not None and draw_density(ax, problem, view, colorbar)
    if cells:
        shapes = view.cells(solution, tolerance)
        draw_cells(ax, shapes, colours, shaded)
        if targets and count <= MOST_IN_KEY:
            draw_ties(ax, view.targets, shapes, colours)
    draw_region(ax, view.region)
    draw_frame(ax, problem, view)
    if targets:
        radii = draw_targets(ax, view.targets, problem.masses, colours)
        crowding, corner = corner_crowding(view, "upper", 0.9)
        if alone and crowding < 0.2 and problem.masses.min() < 0.9 * problem.masses.max():
            draw_sizes(ax, problem.masses * problem.total_mass, radii, corner)
        keyed = names is None and alone and problem.names is not None and MOST_NAMED < count <= MOST_IN_KEY
        if keyed:
            draw_names(ax, view.targets, radii, [str(row) for row in range(count)])
            draw_key(ax, problem.names or ())
        elif names or (names is None and problem.names is not None and count <= MOST_NAMED):
            draw_names(ax, view.targets, radii, problem.names or [str(row) for row in range(count)])
    lines = (_title(solution) if title is None else str(title)).split("\n")
    ax.set_title("\n".join(map(printable, lines)), fontsize=11, parse_math=False, usetex=False)
    return ax


def _title(solution: Result) -> str:
    problem = solution.problem
    measure = "distance" if getattr(problem.cost, "euclidean", None) == 1 else f"cost ({cost_name(problem)})"
    title = counted(len(problem.targets), "target")
    try:
        title += (
            f", mean {measure} {cost_text(solution, ',.5g' if solution.transport_cost < 1e4 else ',.0f')}"
        )
    except (ValueError, RuntimeError):
        if solution.converged:
            raise
    return title if solution.converged else f"NOT CONVERGED: {title}"
