"""Moving points that lie on a region's edge, or a hair beyond it, to just inside."""

from __future__ import annotations

import threading
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..._runtime.types import Flags, Floats

# As a share of the region's size: more than its polygon strays from a curved or projected boundary.
HAIR = 1e-6
# The tiles along each side of the grid that settles most points without a geometric test.
_TILES = 64
# The points of the edge at which a function is tried.
_EDGE_POINTS = 200
_CORNERS = np.array([[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]])
# Off the axes and diagonals, along which sides often run, and close enough together to enter a sharp corner.
_DIRECTIONS = np.exp(2j * np.pi * (np.arange(16) * 7 + 0.5) / 16).view(float).reshape(-1, 2)
_GEOS = threading.Lock()  # A prepared geometry builds its index on first use.


class Interior:
    """The points of ``region`` that are at least some depth, a share of its size, from its edge."""

    def __init__(self, region: BaseGeometry) -> None:
        self._region = region
        self._low, self._high = np.reshape(region.bounds, (2, 2))
        self.size = float((self._high - self._low).max())
        self._rounding = 4 * float(np.spacing(np.abs(region.bounds).max()))

    def well_inside(self, x: Floats, y: Floats) -> Flags:
        """Tell quickly which points are far from the edge. Most of those that are inside are."""
        # Unlike clip, fmax turns NaN into a valid index.
        column, row = (
            np.fmin(np.fmax((z - low) * (_TILES / (high - low)) + 1, 0), _TILES + 1).astype(np.intp)
            for z, low, high in zip((x, y), self._low, self._high, strict=True)
        )
        return self._inner_tiles.take(column * (_TILES + 2) + row)

    def holds(self, points: Floats, depth: float) -> Flags:
        """Tell which of (n, 2) points are that deep inside."""
        held = self.well_inside(*points.T)
        doubtful = np.flatnonzero(~held)
        held[doubtful] = self._surrounded(points[doubtful], self._length(depth))
        return held

    def entered(self, points: Floats, depth: float) -> Floats:
        """Return the points, each moved about as little as takes it that deep. NaN if it is far outside."""
        points, waiting = points.copy(), np.flatnonzero(~self.holds(points, depth))
        if len(waiting) == 0:
            return points
        margin, longest = self._length(depth), self._length(8 * HAIR)
        # One long step shows which way is in. Points for which no way is are not a hair outside.
        ways = np.full((len(waiting), 2), np.nan)
        near = self._touching(points[waiting], longest)
        for way in _DIRECTIONS:
            lost = np.flatnonzero(near & np.isnan(ways[:, 0]))
            if len(lost) == 0:
                break
            ways[lost[self._surrounded(points[waiting[lost]] + longest * way, self._length(HAIR))]] = way
        points[waiting[np.isnan(ways[:, 0])]] = np.nan
        waiting, ways = waiting[~np.isnan(ways[:, 0])], ways[~np.isnan(ways[:, 0])]
        step = margin
        while len(waiting):
            step = min(8 * step, longest)
            moved = points[waiting] + step * ways
            done = self._surrounded(moved, margin) | (step == longest)
            points[waiting[done]] = moved[done]
            waiting, ways = waiting[~done], ways[~done]
        return points

    def around_edge(self, distance: float) -> Floats:
        """Return (4, n, 2) points, that far in four directions from vertices and middles of sides."""
        rings = shapely.get_rings(shapely.get_parts(self._region))
        vertices, ring = shapely.get_coordinates(rings, return_index=True)
        side = np.flatnonzero(np.diff(ring) == 0)
        side = side[:: 1 + 2 * len(side) // _EDGE_POINTS]
        edge = np.vstack([vertices[side], (vertices[side] + vertices[side + 1]) / 2])
        return edge + self._length(distance) * _CORNERS[:, None]

    def _length(self, share: float) -> float:
        return share * self.size + self._rounding

    def _contains(self, points: Floats) -> Flags:
        with _GEOS:
            shapely.prepare(self._region)
            return np.asarray(shapely.contains_xy(self._region, points))

    def _surrounded(self, points: Floats, margin: float) -> Flags:
        kept = np.arange(len(points))
        for corner in _CORNERS:
            kept = kept[self._contains(points[kept] + margin * corner)]
        return np.bincount(kept, minlength=len(points)) > 0

    def _touching(self, points: Floats, margin: float) -> Flags:
        return np.any([self._contains(points + margin * way) for way in _DIRECTIONS[::2]], axis=0)

    @cached_property
    def _inner_tiles(self) -> Flags:
        """Which tiles are well inside. A further ring of them stands for everything beyond the bounds."""
        side, margin = (self._high - self._low) / _TILES, self._length(2 * HAIR)
        low = self._low + side * np.indices((_TILES, _TILES)).reshape(2, -1).T
        tiles = shapely.box(*(low - margin).T, *(low + side + margin).T)
        with _GEOS:
            shapely.prepare(self._region)
            inner = shapely.contains_properly(self._region, tiles)
        return np.pad(inner.reshape(_TILES, _TILES), 1)
