"""Triangles that fill plane regions, from the edges that bound them.

A convex region is a fan round its middle. Such a fan closes any region, but may overlap itself, and then
shapely triangulates the region in its place.
"""

from __future__ import annotations

import numpy as np
import shapely

from ..._runtime.types import Floats, Ints

# A triangle of a fan that is turned over by less than this share of the region's area is flat.
_FLAT = 1e-12


def caps(points: Floats, start: Ints, end: Ints, region: Ints) -> tuple[Floats, Ints, Ints]:
    """Fill each region, which lies left of its edges.

    Returns more points, to be numbered after the others; triangles; and for each, an edge of its region.
    """
    label = np.unique(region, return_inverse=True)[1]
    middles = np.column_stack([np.bincount(label, x) / np.bincount(label) for x in points[start].T])
    fans, proper = np.column_stack([len(points) + label, start, end]), np.ones(len(start), dtype=bool)
    areas = _areas(np.vstack([points, middles]), fans)
    triangles, edges = [], []
    folded = np.unique(label[areas < -_FLAT * np.bincount(label, np.abs(areas))[label]])
    order, bounds = np.argsort(label, kind="stable"), np.append(0, np.bincount(label).cumsum())
    for each in folded:
        rows = order[bounds[each] : bounds[each + 1]]
        if (found := _triangulated(points, start[rows], end[rows])) is not None:
            proper[rows] = False
            triangles.append(found)
            edges.append(np.full(len(found), rows[0]))
    return middles, np.vstack([fans[proper], *triangles]), np.concatenate([np.flatnonzero(proper), *edges])


def _areas(points: Floats, triangles: Ints) -> Floats:
    a, b, c = points[triangles.T]
    return 0.5 * ((b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0])


def _triangulated(points: Floats, start: Ints, end: Ints) -> Ints | None:
    """Triangulate a region that may have holes and several parts; or None, if its edges cross or touch."""
    number = dict(zip(map(tuple, points[start].tolist()), start.tolist(), strict=True))
    try:
        area = shapely.build_area(shapely.multilinestrings(np.stack([points[start], points[end]], axis=1)))
        corners = shapely.get_coordinates(shapely.constrained_delaunay_triangles(area)).reshape(-1, 4, 2)
    except shapely.errors.GEOSException:
        return None
    found = [number.get(tuple(corner), -1) for corner in corners[:, :3].reshape(-1, 2).tolist()]
    triangles = np.array(found, np.int64).reshape(-1, 3)
    if _areas(points, triangles).sum() < 0:
        triangles = triangles[:, ::-1]
    sides = set(zip(triangles.ravel().tolist(), triangles[:, [1, 2, 0]].ravel().tolist(), strict=True))
    outline = sorted((a, b) for a, b in sides if (b, a) not in sides)
    closes = len(sides) == triangles.size and outline == sorted(
        zip(start.tolist(), end.tolist(), strict=True)
    )
    return triangles if closes else None


def unmatched(start: Ints, end: Ints, rows: Ints) -> Ints:
    """Return those of the ``rows`` that are left when each edge cancels one that runs the other way."""
    a, b = start[rows], end[rows]
    key = np.minimum(a, b) * (1 + start.max()) + np.maximum(a, b)
    edge, sense = np.unique(key, return_inverse=True)[1], np.sign(b - a)
    net = np.bincount(edge, sense).astype(np.int64)
    example, surplus = np.zeros(len(net), np.int64), sense * net[edge] > 0
    example[edge[surplus]] = rows[surplus]
    return np.repeat(example, np.abs(net))
