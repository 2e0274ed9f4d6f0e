"""Cells as Shapely polygons that tile the region.

The engine outlines each cell by itself. `network` keeps one copy of each edge and joins the corners.
A cell well inside the region is then just its ring. `overlay` cuts the others by the region's boundary.
`charts` carries the result from the plane to the input's coordinates.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..._runtime.checks import non_negative
from ..._runtime.errors import InputError
from ..._runtime.types import Flags, Floats, Shapes
from .charts import Chart, input_chart
from .lines import Lines, boundary_lines
from .network import Network, join_outlines
from .overlay import cut_cells, near_lines

if TYPE_CHECKING:
    from ..diagram import Diagram

AREA_ERROR = 1e-5
MAX_POINTS = 50_000_000
# Two close edges can cross where their curves do not. Such cells are outlined again, more finely.
REFINEMENTS = 4


def cell_polygons(diagram: Diagram, tolerance: float | None) -> tuple[BaseGeometry, ...]:
    """Return each cell's part of the region, in the coordinates of the targets.

    Parameters
    ----------
    tolerance : float or None
        How far an edge may be from the true curve, in the plane's units. By default each cell looks
        smooth, and has its area right to 1e-5 of the region's.
    """
    return tuple(charted_cells(diagram, tolerance, input_chart(diagram.problem)))


def charted_cells(
    diagram: Diagram, tolerance: float | None, chart: Chart | None, refinements: int = REFINEMENTS
) -> Shapes:
    """Return the cells as an array, in the coordinates of ``chart``, or in the plane without one."""
    problem = diagram.problem
    bounds = np.reshape(problem.bounds, (2, 2))
    size = float(np.hypot(*(bounds[1] - bounds[0])))
    rounding = max(1e-11 * size, 4 * float(np.spacing(np.abs(bounds).max())))
    deviation = _deviations(diagram, tolerance, bounds, size)
    bend = 0.0 if chart is None else chart.bend(problem.region)
    boundary = boundary_lines(problem.region).densified(bend / (AREA_ERROR * size))
    for _ in range(1 + refinements):
        deviation = np.maximum(deviation, rounding)
        network = join_outlines(diagram.outlines(deviation / 2 if bend else deviation), deviation, rounding)
        network = network._replace(lines=network.lines.densified(2 * bend / deviation[network.left]))
        cells, tangled = _tile(diagram, network, boundary, rounding)
        if chart is not None:
            cells = chart.draw(cells)
            tangled |= ~shapely.is_valid(cells)
        if not (deviation[tangled] > rounding).any():
            break
        deviation = np.where(tangled, deviation / 16, deviation)
    cells[tangled] = shapely.make_valid(cells[tangled], method="structure", keep_collapsed=False)
    return shapely.orient_polygons(cells)


def _deviations(diagram: Diagram, tolerance: float | None, bounds: Floats, size: float) -> Floats:
    """Choose how closely to follow each cell's curves, from a rough outline of it."""
    if tolerance is not None and non_negative(tolerance, "tolerance") == 0:
        raise InputError("tolerance: expected a distance above zero")
    count = len(diagram.weights)
    if tolerance is not None and count * np.sqrt(4 * size / tolerance) <= MAX_POINTS:
        return np.full(count, float(tolerance))
    rough = diagram.outlines(1e-2 * size / np.sqrt(count))
    lines = Lines(np.clip(rough.points, *bounds) - bounds[0], rough.start)
    tail, head, arc = lines.segments()
    perimeter = np.bincount(rough.cell[arc], np.hypot(*(head - tail).T), count) + 1e-9 * size
    if tolerance is not None:
        if np.sqrt(perimeter / tolerance).sum() > MAX_POINTS:
            raise InputError(
                f"tolerance: {tolerance:g} is too fine for a region {size:.3g} across: "
                f"the cells would have more than {MAX_POINTS:,} vertices"
            )
        return np.full(count, float(tolerance))
    area = np.bincount(rough.cell[arc], tail[:, 0] * head[:, 1] - tail[:, 1] * head[:, 0], count) / 2
    # A chord misses two thirds of its length times its deviation.
    by_area = AREA_ERROR * diagram.problem.region.area / perimeter
    # The rough outline can miss a needle's width altogether, and a cell beyond the bounds has none.
    tail, head, _ = Lines(rough.points, rough.start).segments()
    extent = np.minimum(np.bincount(rough.cell[arc], np.hypot(*(head - tail).T), count), size)
    by_width = np.where(area > 0, np.maximum(0.02 * area / perimeter, 1e-6 * extent), 1e-4 * extent)
    return np.minimum(by_area, by_width)


def _tile(diagram: Diagram, network: Network, boundary: Lines, rounding: float) -> tuple[Shapes, Flags]:
    """Return the cells in the plane, and which of them have edges that cross."""
    region = diagram.problem.region
    cells, corner = network.closed_cells(len(diagram.weights))
    closed = ~shapely.is_missing(cells)
    simple = shapely.is_valid(cells) & shapely.is_ccw(shapely.get_exterior_ring(cells))
    cells[~simple] = None
    # A faulty ring may cross its neighbours' rings, so they are cut together, like those on the boundary.
    knives = boundary.joined(network.around(closed & ~simple).lines)
    whole = simple & ~near_lines(cells, knives, 2 * rounding)
    shapely.prepare(region)
    inside = shapely.contains_xy(region, corner)
    cut, tangled = cut_cells(diagram, network.around(~whole), boundary, ~whole, rounding)
    cells = np.where(whole, cells, cut)
    cells[shapely.is_missing(cells) | (whole & ~inside)] = shapely.Polygon()
    return cells, tangled | (closed & ~simple & inside)
