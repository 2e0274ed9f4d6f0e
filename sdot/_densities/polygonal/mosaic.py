"""A sum of linear functions on trapezoids, with a tree of boxes to search them by."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._engine.frame import Frame
from ..._engine.hierarchy import node_ranges, search_stack
from ..._engine.plane import Box, Point
from ..._engine.trace.tree import sort_into_tree
from ..._runtime.compile import hot, kernel
from ..._runtime.types import Floats, Ints
from .trapezoids import BOTTOM, LEFT, RIGHT, TOP, Edges, trapezoids_of

# The columns of a plane: its value at the point (X, Y), and from SLOPE on its gradient.
X, Y, VALUE, SLOPE = 0, 1, 2, 3
NUDGE = 1e-14
"""What lies on an edge, to within rounding, is taken to be this far beside it, and so in just one polygon."""

_LEAF = 6


class Facets(NamedTuple):
    """Polygons, and for each the plane that is its density.

    Moments use the ``gentle`` planes. Their fans carry a plane all the way to the target, and across a needle
    it may be so steep that rounding would outweigh all that the slope adds.
    """

    edges: Edges
    planes: Floats
    gentle: Floats

    def inward(self, frame: Frame) -> Facets:
        """Return the same values in working coordinates."""
        rows = frame.inward(self.edges.rows.reshape(-1, 2)).reshape(-1, 4)

        def moved(planes: Floats) -> Floats:
            points, values, slopes = np.hsplit(planes, [VALUE, SLOPE])
            return np.hstack([frame.inward(points), values, slopes * frame.scale])

        return Facets(Edges(rows, self.edges.start), moved(self.planes), moved(self.gentle))


class Mosaic(NamedTuple):
    """The trapezoids that hold any mass, in the order of a tree. See `node_ranges`.

    Attributes
    ----------
    shapes, planes, gentle
        Each trapezoid's corners, and the planes of its facet.
    ranges
        The trapezoids of each node.
    boxes, masses
        Those of the nodes, and after them those of the trapezoids.
    """

    shapes: Floats
    planes: Floats
    gentle: Floats
    ranges: Ints
    boxes: Floats
    masses: Floats


def mosaic_of(facets: Facets, window: Box) -> Mosaic:
    """Return what lies within a box."""
    shapes, facet = trapezoids_of(facets.edges, window)
    heavy = facets.planes[facet, VALUE] > 0
    shapes, facet = shapes[heavy], facet[heavy]
    if len(facet) == 0:
        planes = facets.planes[facet]
        return Mosaic(shapes, planes, planes, np.zeros((0, 2), np.int64), np.zeros((0, 4)), np.zeros(0))
    order, ranges = np.arange(len(facet)), node_ranges(len(facet), _LEAF)
    centres = np.column_stack([shapes[:, LEFT:].sum(axis=1) / 4, shapes[:, :LEFT].sum(axis=1) / 2])
    sort_into_tree(centres, order, ranges, np.zeros((len(ranges), 4)))
    facet, items = facet[order], len(ranges) + len(facet)
    planes = facets.planes[facet]
    gentle = planes if np.array_equal(facets.gentle, facets.planes) else facets.gentle[facet]
    mosaic = Mosaic(shapes[order], planes, gentle, ranges, np.zeros((items, 4)), np.zeros(items))
    _sum_up(mosaic)
    return mosaic


@hot
def children(mosaic: Mosaic, node: int) -> tuple[int, int]:
    """Return the range of the nodes, or of the trapezoids after them, that are directly under a node."""
    nodes = len(mosaic.ranges)
    if 2 * node < nodes:
        return 2 * node, 2 * node + 2
    return nodes + mosaic.ranges[node, 0], nodes + mosaic.ranges[node, 1]


@hot
def sides_at(shapes: Floats, k: int, y: float) -> Point:
    """Return the x of a trapezoid's two sides at a height, or at the nearest height that it has."""
    share = min(max((y - shapes[k, BOTTOM]) / (shapes[k, TOP] - shapes[k, BOTTOM]), 0.0), 1.0)
    return (
        shapes[k, LEFT] + share * (shapes[k, LEFT + 1] - shapes[k, LEFT]),
        shapes[k, RIGHT] + share * (shapes[k, RIGHT + 1] - shapes[k, RIGHT]),
    )


@hot
def plane_at(planes: Floats, k: int, x: float, y: float) -> float:
    return (
        planes[k, VALUE] + planes[k, SLOPE] * (x - planes[k, X]) + planes[k, SLOPE + 1] * (y - planes[k, Y])
    )


@hot
def mass_between(mosaic: Mosaic, k: int, begin: float, end: float) -> float:
    """Return a trapezoid's mass from one height to another, for which Simpson's rule is exact."""
    (a, b), (c, d) = sides_at(mosaic.shapes, k, begin), sides_at(mosaic.shapes, k, end)
    first, last = (
        plane_at(mosaic.planes, k, 0.5 * (a + b), begin),
        plane_at(mosaic.planes, k, 0.5 * (c + d), end),
    )
    return ((b - a) * (2.0 * first + last) + (d - c) * (first + 2.0 * last)) * (end - begin) / 6.0


@kernel
def _sum_up(mosaic: Mosaic) -> None:
    shapes, boxes, nodes = mosaic.shapes, mosaic.boxes, len(mosaic.ranges)
    for k in range(len(shapes)):
        item = nodes + k
        boxes[item, 0], boxes[item, 1] = min(shapes[k, LEFT], shapes[k, LEFT + 1]), shapes[k, BOTTOM]
        boxes[item, 2], boxes[item, 3] = max(shapes[k, RIGHT], shapes[k, RIGHT + 1]), shapes[k, TOP]
        mosaic.masses[item] = mass_between(mosaic, k, shapes[k, BOTTOM], shapes[k, TOP])
    for node in range(nodes - 1, 0, -1):
        first, last = children(mosaic, node)
        for item in range(first, last):
            mosaic.masses[node] += mosaic.masses[item]
            for side in range(4):
                own, other = boxes[node, side], boxes[item, side]
                boxes[node, side] = other if item == first or (other < own) == (side < 2) else own


def values_at(mosaic: Mosaic, points: Floats) -> Floats:
    """Return the sum of the planes over each point. The rim of all the trapezoids counts as inside."""
    out = np.zeros(len(points))
    if len(mosaic.shapes):
        _values(mosaic, points, search_stack(), out)
    return out


@hot
def _holds(shapes: Floats, k: int, x: float, y: float) -> bool:
    left, right = sides_at(shapes, k, y)
    return shapes[k, BOTTOM] <= y < shapes[k, TOP] and left <= x < right


@hot
def _grazes(shapes: Floats, k: int, x: float, y: float) -> bool:
    """Tell whether a point is within a few nudges of a trapezoid, given that it is so near to its box."""
    (a, b), (c, d) = sides_at(shapes, k, y - 4 * NUDGE), sides_at(shapes, k, y + 4 * NUDGE)
    return min(a, c) - 4 * NUDGE <= x <= max(b, d) + 4 * NUDGE


@kernel
def _values(mosaic: Mosaic, points: Floats, stack: Ints, out: Floats) -> None:
    boxes, nodes, reach = mosaic.boxes, len(mosaic.ranges), 2 * NUDGE
    for point in range(len(out)):
        x, y, inside, beside = points[point, 0], points[point, 1], 0.0, 0.0
        stack[0], depth, held = 1, 1, False
        while depth > 0:
            item, depth = stack[depth - 1], depth - 1
            if not (boxes[item, 0] - reach <= x <= boxes[item, 2] + reach):
                continue
            if not (boxes[item, 1] - reach <= y <= boxes[item, 3] + reach):
                continue
            if item < nodes:
                first, last = children(mosaic, item)
                for child in range(first, last):
                    stack[depth], depth = child, depth + 1
            elif _holds(mosaic.shapes, item - nodes, x + NUDGE, y + 0.61 * NUDGE):
                inside, held = inside + plane_at(mosaic.planes, item - nodes, x, y), True
            elif _grazes(mosaic.shapes, item - nodes, x, y):
                beside = plane_at(mosaic.planes, item - nodes, x, y)
        out[point] = max(inside if held else beside, 0.0)
