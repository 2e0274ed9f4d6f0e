"""Vectors in the plane, as kernels see them."""

from __future__ import annotations

import math
from typing import TypeAlias

from .._runtime.compile import hot, norm_at

Point: TypeAlias = tuple[float, float]
Box: TypeAlias = tuple[float, float, float, float]
"""``(xmin, ymin, xmax, ymax)``."""

EPS = 2.0**-52
EUCLIDEAN = 0
"""Stands for l2 wherever the address of a compiled cost is expected."""


@hot
def cross(a: Point, b: Point) -> float:
    return a[0] * b[1] - a[1] * b[0]


@hot
def minus(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1]


@hot
def widened(box: Box, x: float, y: float) -> Box:
    """Return the least box that holds ``box`` and a point."""
    return min(box[0], x), min(box[1], y), max(box[2], x), max(box[3], y)


@hot
def cost_at(address: int, x: float, y: float) -> tuple[float, float, float]:
    """Return a cost and its gradient."""
    if address == EUCLIDEAN:
        c = math.sqrt(x * x + y * y)
        inverse = 1.0 / (c + 1e-300)
        return c, x * inverse, y * inverse
    return norm_at(address, x, y)


@hot
def cost_of(address: int, x: float, y: float) -> float:
    """Return a cost alone."""
    return cost_at(address, x, y)[0]
