"""Zones and meshes along a horizontal line, by a sum over every side of every polygon."""

from __future__ import annotations

import numpy as np
import shapely
from numba import njit

import sdot

from .scenes import Floats


def sides_of(density: object, origin: Floats) -> Floats:
    """Return a row (x0, y0, x1, y1, a, b, c) for each side, with the density a + b x + c y on its left."""
    rows = [np.empty((0, 7))]
    if isinstance(density, sdot.Zones):
        polygons = shapely.orient_polygons(shapely.transform(density.polygons, lambda xy: xy - origin))
        for polygon, amount in zip(polygons, density.amounts, strict=True):
            for ring in shapely.get_rings(shapely.get_parts(polygon)):
                rows.append(_sides(shapely.get_coordinates(ring)[:-1], [amount / polygon.area, 0, 0]))
    if isinstance(density, sdot.Mesh):
        for triangle in density.triangles:
            corners = density.vertices[triangle] - origin
            system = np.column_stack([np.ones(3), corners])
            plane = np.linalg.solve(system, density.vertex_values[triangle])
            rows.append(_sides(corners if np.linalg.det(system) > 0 else corners[::-1], plane.tolist()))
    return np.concatenate(rows)


def _sides(ring: Floats, plane: list[float]) -> Floats:
    return np.hstack([ring, np.roll(ring, -1, axis=0), np.tile(plane, (len(ring), 1))])


@njit(cache=True)
def along_sides(sides: Floats, heights: Floats, start: Floats, stop: Floats) -> Floats:
    """Integrate along each segment. A rising side adds what lies before it, and a falling one takes it."""
    out = np.zeros(len(heights))
    for k in range(len(sides)):
        x0, y0, x1, y1, a, b, c = sides[k]
        for run, y in enumerate(heights):
            if (y0 <= y) != (y1 <= y):
                x = min(max(x0 + (y - y0) / (y1 - y0) * (x1 - x0), start[run]), stop[run])
                out[run] += np.sign(y1 - y0) * (x - start[run]) * (a + 0.5 * b * (x + start[run]) + c * y)
    return out
