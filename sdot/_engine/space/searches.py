"""Searches of the tree from a point: its owner, the c-transform there, and the steepest climb in weight."""

from __future__ import annotations

import math

import numpy as np

from ..._runtime.compile import inline, kernel
from ..._runtime.types import Floats, Ints
from .lattice import nearest_shift
from .tree import Tree, cost_of, node_floor, push_children
from .vectors import Vector, minus, row

# Terms that are this many temperatures above the least one are left out of a soft minimum.
_CUTOFF = 18.0
# A node's bound is trusted to this share of the numbers in it, so that ties are always seen.
_ROUNDING = 1e-14


@inline
def _next_leaf(
    tree: Tree, degree: int, factor: float, at: Vector, ceiling: float, stack: Ints, height: int
) -> tuple[int, int, int]:
    """Go on to a leaf that may have ``factor * c - w <= ceiling``. Returns its range, and the new height."""
    while height > 0:
        height -= 1
        node = stack[height]
        rounding = _ROUNDING * (abs(ceiling) + abs(tree.planes[node, 3]))
        if node_floor(tree, node, degree, factor, at)[0] > ceiling + rounding:
            continue
        if 2 * node >= len(tree.ranges):
            return tree.ranges[node, 0], tree.ranges[node, 1], height
        height = push_children(tree, node, at, stack, height)
    return 0, 0, 0


@kernel
def find_least(
    tree: Tree, degree: int, labels: Ints, points: Floats, stack: Ints, owners: Ints, least: Floats
) -> None:
    """Write the least ``c(x - y) - w`` at each point, and its target's label; on a tie, the lowest."""
    for p in range(len(points)):
        best, owner = np.inf, 0
        for shift in range(len(tree.shifts)):
            at = minus(row(points, p), row(tree.shifts, shift))
            stack[0], height = 1, 1
            while height > 0:
                first, last, height = _next_leaf(tree, degree, 1.0, at, best, stack, height)
                for k in range(first, last):
                    value = cost_of(degree, minus(at, row(tree.points, k))) - tree.weights[k]
                    if value < best or (value == best and labels[k] < owner):
                        best, owner = value, labels[k]
        owners[p], least[p] = owner, best


@kernel
def soften(tree: Tree, degree: int, temperature: float, points: Floats, stack: Ints, least: Floats) -> None:
    """Turn the least term at each point into ``-T log sum exp(-term / T)``, over the nearest images."""
    for p in range(len(points)):
        ceiling, total = least[p] + _CUTOFF * temperature, 0.0
        for shift in range(len(tree.shifts)):
            at = minus(row(points, p), row(tree.shifts, shift))
            stack[0], height = 1, 1
            while height > 0:
                first, last, height = _next_leaf(tree, degree, 1.0, at, ceiling, stack, height)
                for k in range(first, last):
                    term = cost_of(degree, minus(at, row(tree.points, k))) - tree.weights[k]
                    offset = minus(row(points, p), row(tree.points, k))
                    if term <= ceiling and nearest_shift(tree.shifts, offset) == shift:
                        total += math.exp(min(least[p] - term, 0.0) / temperature)
        least[p] -= temperature * math.log(max(total, 1.0))


@kernel
def steepest_climb(tree: Tree, stack: Ints) -> float:
    """Return the largest ``(w_k - w_i) / |y_k - y_i|`` over all pairs of targets and their images."""
    steepest = 0.0
    for i in range(len(tree.points)):
        for shift in range(len(tree.shifts)):
            at = minus(row(tree.points, i), row(tree.shifts, shift))
            stack[0], height = 1, 1
            while height > 0:
                first, last, height = _next_leaf(tree, 1, steepest, at, -tree.weights[i], stack, height)
                for k in range(first, last):
                    rise = tree.weights[k] - tree.weights[i]
                    if rise > 0.0:
                        steepest = max(steepest, rise / cost_of(1, minus(at, row(tree.points, k))))
    return steepest
