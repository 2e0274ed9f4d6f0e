"""A kd-tree of the targets in space, with a tilted plane above the weights in each node.

The cost is ``|x - y| ** degree``, of degree 1 or 2. To search the images of the targets under a shift, move
the point of the search the other way.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.compile import hot, inline, kernel
from ..._runtime.types import Floats, Ints
from .vectors import Vector, cross, dot, minus, plus, row, times

# A node's plane is fitted to about this many of its targets.
_SAMPLE = 24
# This share of their spread keeps the slope across coplanar or collinear targets near zero.
_RIDGE = 1e-4


class Tree(NamedTuple):
    """Targets and weights, arranged for search.

    Attributes
    ----------
    points : (N, 3) array
    weights : (N,) array
    ranges : (nodes, 2) array
        The targets of node n are ``ranges[n, 0] <= k < ranges[n, 1]``. See `node_ranges`.
    boxes : (nodes, 6) array
        The centre m, and the half widths, of each node's targets.
    planes : (nodes, 4) array
        ``(a, b)``, such that ``weights[k] <= b + a . (points[k] - m)`` within the node.
    shifts : (s, 3) array
        The translations to the images that can matter. The first is zero.
    """

    points: Floats
    weights: Floats
    ranges: Ints
    boxes: Floats
    planes: Floats
    shifts: Floats


@kernel
def fit_planes(tree: Tree) -> None:
    """Tilt each node's plane by least squares on a sample, then lift it above every weight."""
    for node in range(1, len(tree.ranges)):
        first, last = tree.ranges[node, 0], tree.ranges[node, 1]
        centre, slope, top = row(tree.boxes, node), _slope(tree, first, last), -np.inf
        for k in range(np.uint64(first), np.uint64(last)):
            top = max(top, tree.weights[k] - dot(slope, minus(row(tree.points, k), centre)))
        tree.planes[node, 0], tree.planes[node, 1], tree.planes[node, 2] = slope
        tree.planes[node, 3] = top


@inline
def _slope(tree: Tree, first: int, last: int) -> Vector:
    """Solve the normal equations, whose matrix has the rows x, y and z, by Cramer's rule."""
    stride, count = 1 + (last - first) // _SAMPLE, 0
    mean = x = y = z = rise = (0.0, 0.0, 0.0)
    for k in range(first, last, stride):
        mean, count = plus(mean, row(tree.points, k)), count + 1
    for k in range(first, last, stride):
        p = minus(row(tree.points, k), times(1.0 / count, mean))
        x, y, z = plus(x, times(p[0], p)), plus(y, times(p[1], p)), plus(z, times(p[2], p))
        rise = plus(rise, times(tree.weights[k] - tree.weights[first], p))
    ridge = _RIDGE * (x[0] + y[1] + z[2])
    x, y, z = (x[0] + ridge, x[1], x[2]), (y[0], y[1] + ridge, y[2]), (z[0], z[1], z[2] + ridge)
    determinant = dot(x, cross(y, z))
    if not determinant > 1e-290:
        return 0.0, 0.0, 0.0
    return times(1.0 / determinant, (dot(rise, cross(y, z)), dot(rise, cross(z, x)), dot(rise, cross(x, y))))


@hot
def cost_of(degree: int, offset: Vector) -> float:
    square = dot(offset, offset)
    return square if degree == 2 else math.sqrt(square)


@hot
def node_floor(tree: Tree, node: int, degree: int, factor: float, at: Vector) -> tuple[float, Vector]:
    """Bound ``factor * c(x - y_k) - w_k`` from below, for every target k of a node and every x.

    A convex cost lies above its tangent plane, here taken at the point of the node's box nearest to
    ``at``, or for the square at the point that gives the best bound. Returns the bound at ``x = at``, and
    its gradient in x.
    """
    offset, slope = minus(at, row(tree.boxes, node)), row(tree.planes, node)
    hx, hy, hz = tree.boxes[node, 3], tree.boxes[node, 4], tree.boxes[node, 5]
    aim = plus(offset, times(0.5 / factor, slope)) if degree == 2 else offset
    touch = min(max(aim[0], -hx), hx), min(max(aim[1], -hy), hy), min(max(aim[2], -hz), hz)
    cost = cost_of(degree, minus(offset, touch))
    gradient = times(factor * (2.0 if degree == 2 else 1.0 / (cost + 1e-150)), minus(offset, touch))
    tilt = plus(gradient, slope)
    slack = abs(tilt[0]) * hx + abs(tilt[1]) * hy + abs(tilt[2]) * hz
    return factor * cost + dot(gradient, touch) - tree.planes[node, 3] - slack, gradient


@hot
def push_children(tree: Tree, node: int, at: Vector, stack: Ints, height: int) -> int:
    """Stack the children of ``node``, with the nearer to ``at`` on top. Returns the new height."""
    left, right = minus(row(tree.boxes, 2 * node), at), minus(row(tree.boxes, 2 * node + 1), at)
    nearer = 2 * node + (dot(right, right) < dot(left, left))
    stack[height], stack[height + 1] = nearer ^ 1, nearer
    return height + 2


@hot
def stack_surroundings(tree: Tree, target: int, stack: Ints) -> int:
    """Stack nodes that cover all targets, from the far half of the tree down to the leaf of ``target``."""
    node, height = 1, 0
    while 2 * node < len(tree.ranges):
        node = 2 * node + (target >= tree.ranges[2 * node, 1])
        stack[height] = node ^ 1
        height += 1
    stack[height] = node
    return height + 1
