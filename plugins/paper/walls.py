"""The boundary of a convex domain as numbered walls, and where a ray meets it (Algorithms 3 and 7).

The paper lists the four sides of a square. Here a wall is any polynomial arc P(s), with s from -1 to 1: a
polygon's side has degree one, and a curve is cut into arcs that follow it to rounding error.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

import sdot
from sdot.kernels import inline

from ..simpson import Floats
from .scope import refusal

_TERMS = 14
_MAX_WALLS = 2000
_FIT = 4e-15
_SHORTEST = 1e-13
_CLEARANCE = 1e-12


def fit_walls(domain: sdot.Domain, origin: Floats, scale: float) -> Floats:
    """Return the walls, anticlockwise, in the coordinates ``(x - origin) / scale``.

    ``walls[k, n]`` is the point that multiplies ``s**n`` on wall k.
    """
    loops = domain.boundary()
    if len(loops) != 1:
        raise refusal("a convex domain, and this one has holes or separate parts")
    walls = _joined([arc for part in _parts(loops[0]) for arc in _arcs(part, origin, scale)])
    starts = _points(walls, -1.0)
    middles = _points(walls, 0.0)
    outline = np.stack([starts, middles], axis=1).reshape(-1, 2)
    if _cross(outline, np.roll(outline, -1, axis=0)).sum() < 0:
        walls = walls[::-1] * (-1.0) ** np.arange(_TERMS)[:, None]
    _check_convex(walls)
    return walls if walls[:, 2:].any() else walls[:, :2]


def enclosing(walls: Floats, targets: Floats) -> Floats:
    """Halve curved walls until the corners alone surround every target, so that no wall spans half a turn.

    Refuses a target that is not strictly inside the domain.
    """
    while True:
        starts, chords = corners(walls), _points(walls, 1.0) - corners(walls)
        depths = np.array([_cross(chords, target - starts) for target in targets]) / np.hypot(*chords.T)
        bulges = 2 * np.abs(walls[:, 2:]).sum(axis=(1, 2))
        outside = (depths + bulges < 2 * _CLEARANCE).any(axis=1)
        if outside.any():
            raise refusal(
                f"every target inside the domain, and row {outside.argmax()} is outside it or on its edge"
            )
        tight = (depths < _CLEARANCE).any(axis=0)
        if not tight.any():
            return np.ascontiguousarray(walls)
        walls = np.concatenate(
            [_halves(wall) if cut else [wall] for wall, cut in zip(walls, tight, strict=True)]
        )


def _halves(wall: Floats) -> list[Floats]:
    """Substitute ``(s - 1) / 2`` and ``(s + 1) / 2`` for s, by the binomial theorem."""
    n = np.arange(len(wall))
    binomials = np.array([[math.comb(column, row) for column in n] for row in n]) / 2.0**n
    return [(binomials * side ** np.add.outer(n, n)) @ wall for side in (-1, 1)]


def corners(walls: Floats) -> Floats:
    """Return the point at which each wall starts."""
    return _points(walls, -1.0)


def _parts(loop: object) -> list[object]:
    if isinstance(loop, list | tuple) and any(isinstance(p, sdot.Curve) or np.ndim(p) == 2 for p in loop):
        return list(loop)
    return [loop]


def _arcs(part: object, origin: Floats, scale: float) -> list[Floats]:
    """Return a curve's polynomial arcs, or vertices as arcs of no length."""
    if isinstance(part, sdot.Curve):
        return _fit_curve(part, origin, scale)
    vertices = (np.asarray(part, dtype=float).reshape(-1, 2) - origin) / scale
    if len(vertices) > _MAX_WALLS:
        raise refusal(f"a domain with at most {_MAX_WALLS:,} sides")
    return [_segment(vertex, vertex) for vertex in vertices]


def _fit_curve(curve: sdot.Curve, origin: Floats, scale: float) -> list[Floats]:
    nodes = chebyshev.chebpts2(_TERMS)
    cuts = np.linspace(curve.start, curve.stop, curve.pieces * -(-8 // curve.pieces) + 1)
    pending = list(pairwise(cuts))
    arcs: list[Floats] = []
    while pending:
        start, stop = pending.pop(0)
        points = np.column_stack(curve.function((start + stop) / 2 + (stop - start) / 2 * nodes)) / scale
        series = chebyshev.chebfit(nodes, points - points[0], _TERMS - 1)
        if np.abs(series[-2:]).max() > _FIT * max(1.0, np.abs(points).max()):
            pending[:0] = [(start, (start + stop) / 2), ((start + stop) / 2, stop)]
            if len(pending) + len(arcs) > _MAX_WALLS:
                raise refusal("a smooth boundary between the corners")
            continue
        arc = np.zeros((_TERMS, 2))
        for axis in range(2):
            powers = chebyshev.cheb2poly(series[:, axis])
            arc[: len(powers), axis] = powers
        arc[0] += points[0] + (np.asarray(curve.origin) - origin) / scale
        arcs.append(arc)
    return arcs


def _segment(start: Floats, stop: Floats) -> Floats:
    wall = np.zeros((_TERMS, 2))
    wall[:2] = (start + stop) / 2, (stop - start) / 2
    return wall


def _joined(arcs: list[Floats]) -> Floats:
    """Bridge each gap with a straight wall, and drop the walls of no length."""
    given = np.array(arcs)
    gaps = zip(_points(given, 1.0), np.roll(_points(given, -1.0), -1, axis=0), strict=True)
    walls = np.array([wall for arc, gap in zip(arcs, gaps, strict=True) for wall in (arc, _segment(*gap))])
    return walls[np.abs(walls[:, 1:]).max(axis=(1, 2)) > _SHORTEST]


def _points(walls: Floats, s: float) -> Floats:
    return np.einsum("knd,n->kd", walls, s ** np.arange(walls.shape[1]))


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def _check_convex(walls: Floats) -> None:
    outline = np.stack([_points(walls, s) for s in np.arange(-8, 8) / 8], axis=1).reshape(-1, 2)
    ahead = np.roll(outline, -1, axis=0) - outline
    behind = np.roll(ahead, 1, axis=0)
    if (_cross(behind, ahead) < -1e-13 * (np.hypot(*ahead.T) + np.hypot(*behind.T))).any():
        raise refusal("a convex domain, and this one is not")


@inline
def wall_ahead(corners: Floats, x: float, y: float, ux: float, uy: float) -> int:
    """Return the wall that the ray from (x, y) along u meets: the one whose ends lie on either side of it."""
    left_of_ray = ux * (corners[0, 1] - y) - uy * (corners[0, 0] - x) > 0
    for k in range(1, len(corners)):
        was_left = left_of_ray
        left_of_ray = ux * (corners[k, 1] - y) - uy * (corners[k, 0] - x) > 0
        if left_of_ray and not was_left:
            return k - 1
    return len(corners) - 1


@inline
def bound(walls: Floats, k: int, x: float, y: float, ux: float, uy: float) -> tuple[float, float]:
    """Algorithm 3, Bound: the distance r from (x, y) along u to wall k, and dr/dtheta.

    On a straight wall the first pass is the paper's formula. On a curved one Newton's method, kept within a
    bracket, slides the tangent to where the ray crosses.
    """
    low, high, s = -1.0, 1.0, 0.0
    px = py = tx = ty = 0.0
    for _ in range(60):
        px = py = tx = ty = 0.0
        for n in range(walls.shape[1] - 1, -1, -1):
            tx, ty = tx * s + px, ty * s + py
            px, py = px * s + walls[k, n, 0], py * s + walls[k, n, 1]
        px, py = px - x, py - y
        side = ux * py - uy * px
        move = -side / (ux * ty - uy * tx)
        if walls.shape[1] == 2 or abs(move) < 1e-10:
            break
        low, high = (low, s) if side > 0 else (s, high)
        s = s + move if low - 1e-6 < s + move < high + 1e-6 else (low + high) / 2
    across = ux * ty - uy * tx
    r = (px * ty - py * tx) / across
    return r, r * (ux * tx + uy * ty) / across


@inline
def bound_bound(corners: Floats, k: int, x: float, y: float, theta: float) -> float:
    """Algorithm 7, BoundBound: the angle about (x, y) of the end of wall k, which is in view at ``theta``."""
    following = (k + 1) % len(corners)
    dx, dy = corners[following, 0] - x, corners[following, 1] - y
    ux, uy = math.cos(theta), math.sin(theta)
    return theta + abs(math.atan2(ux * dy - uy * dx, ux * dx + uy * dy))
