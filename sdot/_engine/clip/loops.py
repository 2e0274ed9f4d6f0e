"""From a domain's own description of its boundary to checked, oriented loops of polynomial pieces."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.polynomial import polynomial
from shapely.geometry.base import BaseGeometry

from ..._plugins.protocols import Curve
from ..._runtime.checks import point_array
from ..._runtime.errors import InputError
from ..._runtime.limits import MAX_COORDINATE, MAX_VERTICES
from ..._runtime.types import Flags, Floats, Ints, Shapes
from ..curves.chebyshev import NODES, TO_CHEBYSHEV, TO_POWERS
from ..curves.pieces import MAX_TERMS, Curves
from ..plane import EPS

_FIRST_PIECES = 32
_MAX_PIECES = 20_000
_POLYGON_DEVIATION = 5e-8
_BAD_SIZE = f"domain: its size must be between {1 / MAX_COORDINATE:g} and {MAX_COORDINATE:g}"


class _Fitted(NamedTuple):
    """A curve's pieces as (n, 13, 2) power series, and a polyline along it, both relative to its origin."""

    origin: Floats
    series: Floats
    polyline: Floats


Part = Floats | _Fitted


class Loops:
    """A domain's boundary.

    Attributes
    ----------
    region : Shapely geometry
        With the very vertices that were given, and curves followed closely.
    """

    def __init__(self, boundary: Sequence[object]) -> None:
        self._loops = [[_checked(part) for part in parts_of(loop)] for loop in boundary]
        self.curved = any(isinstance(part, _Fitted) for loop in self._loops for part in loop)
        rings = [np.concatenate([_polyline(part) for part in loop]) for loop in self._loops if loop]
        if not rings or len(rings) < len(self._loops) or min(len(ring) for ring in rings) < 3:
            raise InputError("domain: a boundary needs at least one loop, and a loop at least three vertices")
        sizes = [len(ring) for ring in rings]
        if sum(sizes) > MAX_VERTICES:
            raise InputError(f"domain: it has {sum(sizes):,} vertices, and the limit is {MAX_VERTICES:,}")
        vertices = np.concatenate(rings)
        if np.abs(vertices).max() > MAX_COORDINATE or np.ptp(vertices, axis=0).max() < 1 / MAX_COORDINATE:
            raise InputError(_BAD_SIZE)
        closed = shapely.linearrings(vertices, indices=np.repeat(np.arange(len(rings)), sizes))
        self.region, holes = _nest(closed)
        self._backward = shapely.is_ccw(closed) == holes
        self._order = _by_position(np.array([ring[0] for ring in rings]))

    def curves(self, centre: Floats, scale: float) -> Curves:
        """Return the loops with the region on their left, in the coordinates ``(x - centre) / scale``."""
        rows, lengths = zip(
            *(_loop_terms(self._loops[k], centre, bool(self._backward[k])) for k in self._order), strict=True
        )
        terms = np.zeros((sum(len(block) for block in rows), 3))
        terms[:, :2] = np.concatenate(rows) / scale
        start = np.cumsum([0, *(len(block) for block in lengths)])
        offset = np.concatenate([[0], np.cumsum(np.concatenate(lengths))])
        return Curves(start, offset, terms, np.full(start[-1], -1))


def parts_of(loop: object) -> Sequence[object]:
    """Tell a list of curves and runs of vertices from a plain list of vertices."""
    if isinstance(loop, list | tuple) and (
        any(isinstance(part, Curve) for part in loop) or (len(loop) > 0 and np.ndim(loop[0]) == 2)
    ):
        return [part if isinstance(part, Curve) or np.ndim(part) == 2 else [part] for part in loop]
    return [loop]


def _checked(part: object) -> Part:
    return _fit(part) if isinstance(part, Curve) else point_array(part, "domain: a loop's vertices")


def _polyline(part: Part) -> Floats:
    return part.origin + part.polyline if isinstance(part, _Fitted) else part


def _sample(curve: Curve, t: Floats) -> Floats:
    x, y = curve.function(t.ravel())
    points = np.stack(np.broadcast_arrays(x, y, t.ravel())[:2], axis=-1).astype(float)
    bad = ~np.isfinite(points).all(axis=1)
    if bad.any():
        raise InputError(f"domain: a boundary curve is not finite at t = {float(t.ravel()[bad.argmax()])!r}")
    if np.abs(points).max() > MAX_COORDINATE:
        raise InputError(_BAD_SIZE)
    return points.reshape(*t.shape, 2)


def _fit(curve: Curve) -> _Fitted:
    """Halve a curve's pieces until each is a polynomial to rounding."""
    cuts = np.linspace(curve.start, curve.stop, _FIRST_PIECES + 1)
    while True:
        values = _sample(curve, cuts[:-1, None] + np.outer(np.diff(cuts), 0.5 + 0.5 * NODES))
        chebyshev = TO_CHEBYSHEV[0] @ (values - values[:, :1])
        size = np.ptp(values.reshape(-1, 2), axis=0).max()
        tail, length = np.abs(chebyshev[:, -2:]).max(axis=(1, 2)), np.ptp(values, axis=1).max(axis=1)
        # A piece across a corner never becomes smooth, but soon encloses no area to speak of.
        rough = (tail > 8 * EPS * np.abs(values).max()) & (tail * length > 0.01 * EPS * size**2)
        middles = 0.5 * (cuts[:-1] + cuts[1:])
        if not rough.any():
            break
        if len(cuts) > _MAX_PIECES or (middles == cuts[:-1])[rough].any():
            raise InputError(
                f"domain: a boundary curve jumps or is noisy near t = {middles[rough][0]:.6g}. "
                "Split it into smooth curves, or give that stretch as vertices."
            )
        cuts = np.insert(cuts, np.flatnonzero(rough) + 1, middles[rough])
    series = TO_POWERS @ chebyshev
    series[:, 0] += values[:, 0]
    powers = np.arange(MAX_TERMS)
    sag = 0.5 * np.hypot(series[..., 0], series[..., 1]) @ (powers * (powers - 1))
    steps = np.ceil(np.sqrt(sag / (_POLYGON_DEVIATION * size + 1e-300))).astype(int).clip(1, None)
    points = [
        polynomial.polyval(np.linspace(-1, 1, n + 1)[:-1], c).T for c, n in zip(series, steps, strict=True)
    ]
    # A last point that only rounding keeps from the next part's first would make the ring cross itself.
    last = values[-1, -1] + 1e-9 * (points[-1][-1] - values[-1, -1]) * size / (length[-1] + 1e-9 * size)
    return _Fitted(np.array(curve.origin, dtype=float), series, np.vstack([*points, last]))


def _nest(rings: Shapes) -> tuple[BaseGeometry, Flags]:
    """Return the region inside an odd number of rings, and which rings are holes."""
    disks = shapely.polygons(rings)
    depth, parent = np.zeros(len(rings), dtype=int), np.arange(len(rings))
    if len(rings) > 1 and shapely.is_valid(disks).all():
        outer, inner = shapely.STRtree(disks).query(disks, predicate="contains")
        outer, inner = outer[outer != inner], inner[outer != inner]
        depth = np.bincount(inner, minlength=len(rings))
        direct = (depth[outer] == depth[inner] - 1) & (depth[inner] % 2 == 1)
        parent[inner[direct]] = outer[direct]
    order = np.lexsort((depth, parent))
    parts = shapely.polygons(rings[order], indices=np.unique(parent[order], return_inverse=True)[1])
    region = parts[0] if len(parts) == 1 else shapely.multipolygons(parts)
    if not region.is_valid:
        raise InputError(
            f"domain: its boundary crosses itself or has no area ({shapely.is_valid_reason(region)})"
        )
    return region, depth % 2 == 1


def _by_position(points: Floats) -> Ints:
    """Order points in strips, so that loops that are near in the list are near in the plane."""
    strips = np.argsort(np.argsort(points[:, 0])) // max(1, round(len(points) ** 0.5))
    return np.lexsort((points[:, 1], strips))


def _loop_terms(loop: list[Part], centre: Floats, backward: bool) -> tuple[Floats, Ints]:
    """Return the coefficients of a loop's pieces, one to a row, and how many each piece has."""
    blocks: list[Floats] = []
    waiting: list[Floats] = []  # The vertices since the last curve.
    beginning = None
    for part in loop:
        if isinstance(part, _Fitted):
            series = part.series.copy()
            series[:, 0] += part.origin - centre
            waiting.append(polynomial.polyval(-1.0, series[0])[None])
        else:
            waiting.append(part - centre)
        beginning = waiting[0][:1] if beginning is None else beginning
        if isinstance(part, _Fitted):
            blocks += [_segments(np.concatenate(waiting)), series]
            waiting = [series[-1].sum(axis=0)[None]]
    blocks.append(_segments(np.concatenate([*waiting, beginning])))
    if backward:
        blocks = [block[::-1] * (-1.0) ** np.arange(block.shape[1])[:, None] for block in blocks[::-1]]
    rows = np.concatenate([block.reshape(-1, 2) for block in blocks])
    return rows, np.concatenate([np.full(len(block), block.shape[1]) for block in blocks])


def _segments(vertices: Floats) -> Floats:
    series = 0.5 * np.stack([vertices[1:] + vertices[:-1], vertices[1:] - vertices[:-1]], axis=1)
    return series[series[:, 1].any(axis=1)]
