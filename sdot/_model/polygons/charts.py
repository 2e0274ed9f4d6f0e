"""Carrying polygons from the plane of the solve to other coordinates, such as longitude and latitude."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..._geo.systems import degrees_per_unit
from ..._runtime.types import Floats, Shapes

if TYPE_CHECKING:
    from ..problem import Problem


@attrs.frozen
class Chart:
    """A smooth map from the plane. ``west`` is where longitude starts again, if that is what x is."""

    from_plane: Callable[[Floats], Floats]
    west: float | None = None

    def bend(self, region: BaseGeometry) -> float:
        """Return the largest curvature, in the plane, of a line that is straight in this chart."""
        points = shapely.get_coordinates(region)
        points = points[:: 1 + len(points) // 200]
        step = 1e-2 * np.sqrt(region.area)
        centre = self.from_plane(points)

        def moved(dx: float, dy: float) -> Floats:
            change = self.from_plane(points + step * np.array([dx, dy])) - centre
            if self.west is not None:
                change[:, 0] -= 360 * np.round(change[:, 0] / 360)
            return change

        inverse = np.linalg.pinv(
            np.nan_to_num(np.stack([moved(1, 0), moved(0, 1)], axis=2), posinf=0, neginf=0)
        )
        directions = [(1.0, 0.0), (0.0, 1.0), (0.7, 0.7), (0.7, -0.7)]
        sags = [inverse @ (moved(dx, dy) + moved(-dx, -dy))[..., None] for dx, dy in directions]
        return float(np.nan_to_num(np.linalg.norm(sags, axis=2), posinf=0).max() / step)

    def draw(self, cells: Shapes) -> Shapes:
        """Return the cells in this chart, cut in two where they cross its edge."""
        cells = shapely.transform(cells, self.from_plane)
        if self.west is not None:
            low, _, high, _ = shapely.bounds(cells).T
            for cell in np.flatnonzero(high - low > 180):
                cells[cell] = _cut(cells[cell], self.west)
        return cells

    def bounds(self, region: BaseGeometry) -> Floats:
        """Return the lowest and the highest corner of ``region`` in this chart."""
        drawn = self.draw(np.array([shapely.segmentize(region, region.length / 400)]))
        return shapely.total_bounds(drawn).reshape(2, 2)


def input_chart(problem: Problem) -> Chart | None:
    """Return the chart of the targets' coordinates, or ``None`` if they are the plane's."""
    crs = problem.crs
    if crs is None or crs.source == crs.plane:
        return None
    in_degrees = crs.geographic and degrees_per_unit(crs.source) == 1
    return Chart(crs.from_plane, crs.meridian - 180 if in_degrees else None)


def _cut(cell: BaseGeometry, west: float) -> BaseGeometry:
    pieces = []
    for part in shapely.get_parts(cell):
        shell, *holes = (_enclosed(shapely.get_coordinates(ring), west) for ring in shapely.get_rings(part))
        pieces.append(shell.difference(shapely.union_all(holes)))
    return _areas(shapely.union_all(pieces))


def _enclosed(ring: Floats, west: float) -> BaseGeometry:
    """Return what a ring on the globe surrounds, as pieces between ``west`` and ``west + 360``."""
    turns = np.concatenate([[0], -np.cumsum(np.round(np.diff(ring[:, 0]) / 360))])
    pieces = []
    for shift in range(int(turns.min()), int(turns.max()) + 1):
        # Shifted afresh each time, so that the vertices that stay keep every bit.
        points = np.column_stack([ring[:, 0] + 360 * (turns - shift), ring[:, 1]])
        if turns[-1]:
            pole = np.copysign(90.0, ring[:, 1].mean())
            points = np.vstack([points, [points[-1, 0], pole], [points[0, 0], pole]])
        polygon = shapely.make_valid(shapely.Polygon(points), method="structure", keep_collapsed=False)
        pieces.append(_areas(polygon.intersection(shapely.box(west, -90, west + 360, 90))))
    return shapely.union_all(pieces)


def _areas(geometry: BaseGeometry) -> BaseGeometry:
    parts = [part for part in shapely.get_parts(geometry) if part.area > 0]
    return shapely.union_all(parts) if parts else shapely.Polygon()
