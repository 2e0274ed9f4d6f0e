"""Vectors in space, as kernels see them."""

from __future__ import annotations

from typing import TypeAlias

from ..._runtime.compile import hot
from ..._runtime.types import Floats

Vector: TypeAlias = tuple[float, float, float]


@hot
def row(table: Floats, k: int) -> Vector:
    """Return the first three entries of a row."""
    return table[k, 0], table[k, 1], table[k, 2]


@hot
def plus(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@hot
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@hot
def times(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@hot
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@hot
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
