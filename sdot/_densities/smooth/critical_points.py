"""Where a density has a feature too small for a quadrature to come across by chance.

A small disk or a narrow peak is hard to find in the density, which is flat all round it. But it lies at an
extreme of a part of the formula, such as ``(x - a)**2 + (y - b)**2``, whose slope leads there from afar.
A small rectangle or triangle is found by its corners, where two jumps cross.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._engine.plane import Box
from ..._runtime.types import Field, Flags, Floats

_SIDE = 129
_MOST = 256  # Of the points followed in one search, and of the extremes and the corners kept.
_AROUND = np.array([(0, 0), *((i, k) for i in (-1, 0, 1) for k in (-1, 0, 1) if i or k)], dtype=float)


class CriticalPoints(NamedTuple):
    """(n, 2) points that a quadrature must not pass by."""

    extremes: Floats
    corners: Floats


def find_critical_points(
    density: Field, jumps: Sequence[Field], peaks: Sequence[Field], window: Box
) -> CriticalPoints:
    """Search ``window`` for the extremes of ``jumps`` and ``peaks``, and the crossings of the first."""
    if not (jumps or peaks):
        return CriticalPoints(np.empty((0, 2)), np.empty((0, 2)))
    grid = np.stack(np.meshgrid(*np.linspace(window[:2], window[2:], _SIDE).T), axis=-1)
    step = grid[1, 1] - grid[0, 0]
    sampled = [(part, part(grid[..., 0], grid[..., 1])) for part in (*jumps, *peaks)]
    extremes = [_extremes(part, values, sign, grid) for part, values in sampled for sign in (1.0, -1.0)]
    changes = [(jump, _changes_sign(values)) for jump, values in sampled[: len(jumps)]]
    crossings = [
        _crossings(one, two, grid[:-1, :-1][here & there][:_MOST], step)
        for (one, here), (two, there) in itertools.combinations(changes, 2)
        if (here & there).any()
    ]
    rough = _rough(density, _distinct(extremes, window), step)
    return CriticalPoints(rough[:_MOST], _distinct(crossings, window)[:_MOST])


def _distinct(found: list[Floats], window: Box) -> Floats:
    points = np.concatenate([np.empty((0, 2)), *found])
    points = points[((points > window[:2]) & (points < window[2:])).all(axis=1)]
    return points[np.unique(points.round(9), axis=0, return_index=True)[1]]


def _rough(density: Field, points: Floats, step: Floats) -> Floats:
    """Return the points about which the density is no parabola at the scale of ``step``, roughest first."""
    if len(points) == 0:
        return points
    wide, narrow = (_prominence(density, points, reach) for reach in (step, step / 2))
    roughness = np.abs(wide - 4 * narrow)
    rough = np.flatnonzero(roughness > 0.2 * np.abs(wide))
    return points[rough[np.argsort(-roughness[rough])]]


def _around(field: Field, points: Floats, reach: Floats) -> Floats:
    """Return the (n, 9) values at each point and its neighbours, the point's own first."""
    return field(*(points[:, None] + _AROUND * reach[..., None, :]).transpose(2, 0, 1))


def _prominence(density: Field, points: Floats, reach: Floats) -> Floats:
    values = _around(density, points, reach)
    return (values[:, :1] - values[:, 1:]).mean(axis=1)


def _extremes(part: Field, values: Floats, sign: float, grid: Floats) -> Floats:
    """Find the local minima of ``sign * part`` on a grid, and walk downhill with ever shorter steps."""

    def height(x: Floats, y: Floats) -> Floats:
        return np.nan_to_num(sign * part(x, y), nan=np.inf)

    low, high = grid[0, 0], grid[-1, -1]
    padded = np.pad(np.nan_to_num(sign * values, nan=np.inf), 1, mode="reflect")
    here = padded[1:-1, 1:-1]
    beside = np.array([padded[1 + i :, 1 + k :][:_SIDE, :_SIDE] for i, k in _AROUND[1:].astype(int)])
    # A minimum halfway between nodes ties with its neighbours, but a level valley has two on one line.
    lowest = (here <= beside.min(axis=0)) & ~((beside[:4] == here) & (beside[:3:-1] == here)).any(axis=0)
    points = grid[lowest][np.argsort(here[lowest])[:_MOST]]
    reach = np.tile((high - low) / (_SIDE - 1), (len(points), 1))
    for _ in range(120 if len(points) else 0):
        best = _around(height, points, reach).argmin(axis=1)
        points = np.clip(points + _AROUND[best] * reach, low, high)
        reach[best == 0] /= 2
        if reach.max() < 1e-12:
            break
    return points


def _changes_sign(values: Floats) -> Flags:
    """Tell for each square of the grid whether its corners differ in sign."""
    above = values > 0
    first = above[:-1, :-1]
    return (first != above[1:, :-1]) | (first != above[:-1, 1:]) | (first != above[1:, 1:])


def _crossings(one: Field, two: Field, squares: Floats, step: Floats) -> Floats:
    """Return the common zeros that Newton's method finds from the squares with these lowest corners."""
    x, y = (squares + step / 2).T
    with np.errstate(all="ignore"):
        for _ in range(12):
            (f, fx, fy), (g, gx, gy) = (
                (part(x, y), part(x + 1e-8, y) - part(x, y), part(x, y + 1e-8) - part(x, y))
                for part in (one, two)
            )
            move = 1e-8 * np.array([g * fy - f * gy, f * gx - g * fx]) / (fx * gy - fy * gx)
            x, y = x + move[0], y + move[1]
    return np.column_stack([x, y])[np.abs(move).max(axis=0) < 1e-10]
