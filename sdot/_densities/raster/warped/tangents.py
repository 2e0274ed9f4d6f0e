"""The way back from a sheet to the plane, as Taylor series about the nodes of a lattice.

Being local, they need no care at a pole, and reach a little past the rim of a map of the world.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._engine.plane import Box, Point
from ...._geo.smooth_map import Map
from ...._runtime.compile import hot, kernel
from ...._runtime.types import Floats

# Along each side. Second-order series are then good to 1e-8 of a continent, and to rounding in a city.
_NODES = 193

Affine = tuple[float, float, float, float, float, float]
"""The image (x, y) of a point, and the derivatives of both by u and then by v."""


class Tangents(NamedTuple):
    """``table[j, i]`` has the pairs: node, image, by u, by v, by u twice, by u and v, and by v twice."""

    table: Floats
    corner: Point
    step: Point

    def bends(self) -> Floats:
        """Return the usual size of the second derivatives along u, and along v."""
        uu, uv, vv = np.median(np.linalg.norm(self.table[:, :, 4:], axis=-1), axis=(0, 1))
        return np.array([max(uu, uv), max(vv, uv)])

    def jacobians(self, box: Box, shape: tuple[int, ...]) -> Floats:
        """Return the Jacobian in the middle of each pixel of a box, with the first row lowest."""
        out = np.empty(shape)
        _jacobians(self, box, out)
        return out


def tangents_of(back: Map, box: Box) -> Tangents:
    """Tabulate a map on a box. Where it gives NaN, the nearest node at which it does not stands in."""
    u, v = np.linspace(box[:2], box[2:], _NODES).T
    nodes = np.stack(np.meshgrid(u, v), axis=-1)
    du, dv = (box[2] - box[0]) / (_NODES - 1), (box[3] - box[1]) / (_NODES - 1)
    images = back(nodes)
    by_v, by_u = np.gradient(images, dv, du, axis=(0, 1), edge_order=2)
    by_uv, by_uu = np.gradient(by_u, dv, du, axis=(0, 1), edge_order=2)
    by_vv = np.gradient(by_v, dv, axis=0, edge_order=2)
    table = np.stack([nodes, images, by_u, by_v, by_uu, by_uv, by_vv], axis=2)
    lost = np.isnan(table).any(axis=(2, 3))
    if lost.any():
        from scipy.ndimage import distance_transform_edt

        table = table[tuple(distance_transform_edt(lost, return_distances=False, return_indices=True))]
    return Tangents(np.ascontiguousarray(table), (box[0], box[1]), (du, dv))


@hot
def _expand(table: Floats, j: int, i: int, axis: int, d: Point, size: Point) -> tuple[float, float, float]:
    uu, uv, vv = table[j, i, 4, axis], table[j, i, 5, axis], table[j, i, 6, axis]
    by_u, by_v = table[j, i, 2, axis] + uu * d[0] + uv * d[1], table[j, i, 3, axis] + uv * d[0] + vv * d[1]
    rise = 0.5 * ((table[j, i, 2, axis] + by_u) * d[0] + (table[j, i, 3, axis] + by_v) * d[1])
    return table[j, i, 1, axis] + rise + (uu * size[0] ** 2 + vv * size[1] ** 2) / 24.0, by_u, by_v


@hot
def affine_at(tangents: Tangents, middle: Point, size: Point) -> Affine:
    """Return the affine map that is nearest to the true one on a pixel. It keeps the centre of mass."""
    table = tangents.table
    i = int(min(max((middle[0] - tangents.corner[0]) / tangents.step[0] + 0.5, 0.0), _NODES - 1))
    j = int(min(max((middle[1] - tangents.corner[1]) / tangents.step[1] + 0.5, 0.0), _NODES - 1))
    offset = (middle[0] - table[j, i, 0, 0], middle[1] - table[j, i, 0, 1])
    x, xu, xv = _expand(table, j, i, 0, offset, size)
    y, yu, yv = _expand(table, j, i, 1, offset, size)
    return x, y, xu, yu, xv, yv


@hot
def determinant(affine: Affine) -> float:
    return affine[2] * affine[5] - affine[3] * affine[4]


@kernel
def _jacobians(tangents: Tangents, box: Box, out: Floats) -> None:
    size = ((box[2] - box[0]) / out.shape[1], (box[3] - box[1]) / out.shape[0])
    for row in range(out.shape[0]):
        for column in range(out.shape[1]):
            middle = (box[0] + (column + 0.5) * size[0], box[1] + (row + 0.5) * size[1])
            out[row, column] = abs(determinant(affine_at(tangents, middle, size)))
