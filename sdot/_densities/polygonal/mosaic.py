"""A sum of linear functions on small polygons, with a tree of boxes to search them by.

By Green's theorem, the mass within a closed path is the integral of ``Q dy`` round it, where Q is that of the
density along x. Here Q starts from a part's *spine*, the line from its lowest vertex to its highest. So Q is
small all over the part, and even a slanting sliver keeps its digits.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._engine.frame import Frame
from ..._engine.hierarchy import node_ranges, search_stack, sort_into_tree
from ..._engine.plane import Box, Point
from ..._runtime.compile import hot, kernel
from ..._runtime.types import Floats, Ints
from .parts import Edges, parts_of

# The columns of a plane: its value at the point (X, Y), and from SLOPE on its gradient.
X, Y, VALUE, SLOPE = 0, 1, 2, 3
NUDGE = 1e-14
"""What lies on an edge, to within rounding, is taken to be this far beside it, and so in just one polygon."""

_LEAF = 8
_GAUSS_NODE = 0.5 / math.sqrt(3.0)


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
    """The parts that hold any mass, in the order of a tree. See `node_ranges`.

    Attributes
    ----------
    edges, planes, gentle
        Each part's edges, and the planes of its facet.
    spines
        The x and y of each spine's lower end, how far it runs along x, and one over its height.
    ranges
        The parts of each node.
    boxes, masses
        Those of the nodes, and after them those of the parts.
    """

    edges: Edges
    planes: Floats
    gentle: Floats
    spines: Floats
    ranges: Ints
    boxes: Floats
    masses: Floats


def mosaic_of(facets: Facets, window: Box) -> Mosaic:
    """Return what lies within a box."""
    (rows, start), facet = parts_of(facets.edges, window)
    low, high = (ends.reduceat(rows[:, :2], start[:-1]) for ends in (np.minimum, np.maximum))
    kept = np.flatnonzero((facets.planes[facet, VALUE] > 0) & (low < high).all(axis=1))
    ranges = node_ranges(len(kept), _LEAF) if len(kept) else np.zeros((0, 2), np.int64)
    sort_into_tree(0.5 * (low + high)[kept], kept, ranges, np.zeros((len(ranges), 4)))
    sizes = np.diff(start)[kept]
    begins = np.append(0, np.cumsum(sizes))
    edges = Edges(rows[np.repeat(start[kept] - begins[:-1], sizes) + np.arange(begins[-1])], begins)
    boxes = np.vstack([np.zeros((len(ranges), 4)), np.hstack([low, high])[kept]])
    planes, gentle = facets.planes[facet[kept]], facets.gentle[facet[kept]]
    mosaic = Mosaic(edges, planes, gentle, np.zeros((len(kept), 4)), ranges, boxes, np.zeros(len(boxes)))
    _sum_up(mosaic)
    return mosaic


@hot
def children(mosaic: Mosaic, node: int) -> tuple[int, int]:
    """Return the range of the nodes, or of the parts after them, that are directly under a node."""
    nodes = len(mosaic.ranges)
    if 2 * node < nodes:
        return 2 * node, 2 * node + 2
    return nodes + mosaic.ranges[node, 0], nodes + mosaic.ranges[node, 1]


@hot
def ends_of(rows: Floats, edge: int) -> tuple[Point, Point]:
    row = np.uint64(edge)
    return (rows[row, 0], rows[row, 1]), (rows[row, 2], rows[row, 3])


@hot
def plane_at(planes: Floats, k: int, x: float, y: float) -> float:
    return (
        planes[k, VALUE] + planes[k, SLOPE] * (x - planes[k, X]) + planes[k, SLOPE + 1] * (y - planes[k, Y])
    )


@hot
def is_flat(planes: Floats, k: int) -> bool:
    return (planes[k, SLOPE] == 0.0) & (planes[k, SLOPE + 1] == 0.0)


@hot
def from_spine(mosaic: Mosaic, k: int, x: float, y: float) -> float:
    """Return Q at a point of a part."""
    spines = mosaic.spines
    width = x - spines[k, 0] - spines[k, 2] * min(max((y - spines[k, 1]) * spines[k, 3], 0.0), 1.0)
    return width * plane_at(mosaic.planes, k, x - 0.5 * width, y)


@hot
def mass_along(mosaic: Mosaic, k: int, tail: Point, head: Point) -> float:
    """Integrate ``Q dy`` along a segment in a part. Gauss's rule with two nodes is exact."""
    x, y, dx, dy = 0.5 * (tail[0] + head[0]), 0.5 * (tail[1] + head[1]), head[0] - tail[0], head[1] - tail[1]
    if is_flat(mosaic.planes, k):
        return dy * from_spine(mosaic, k, x, y)
    u, v = _GAUSS_NODE * dx, _GAUSS_NODE * dy
    return 0.5 * dy * (from_spine(mosaic, k, x - u, y - v) + from_spine(mosaic, k, x + u, y + v))


@kernel
def _sum_up(mosaic: Mosaic) -> None:
    """Fill in the spines, the masses, and the boxes of the nodes."""
    (rows, start), spines, boxes, nodes = mosaic.edges, mosaic.spines, mosaic.boxes, len(mosaic.ranges)
    for k in range(len(spines)):
        bottom, top, low, high = boxes[nodes + k, 1], boxes[nodes + k, 3], 0.0, 0.0
        for edge in range(start[k], start[k + 1]):
            x, y = rows[edge, 0], rows[edge, 1]
            low, high = x if y == bottom else low, x if y == top else high
        spines[k, 0], spines[k, 1] = low, bottom
        spines[k, 2], spines[k, 3] = high - low, 1.0 / max(top - bottom, 1e-300)
        for edge in range(start[k], start[k + 1]):
            tail, head = ends_of(rows, edge)
            mosaic.masses[nodes + k] += mass_along(mosaic, k, tail, head)
    for node in range(nodes - 1, 0, -1):
        first, last = children(mosaic, node)
        for item in range(first, last):
            mosaic.masses[node] += mosaic.masses[item]
            for side in range(4):
                own, other = boxes[node, side], boxes[item, side]
                boxes[node, side] = other if item == first or (other < own) == (side < 2) else own


def values_at(mosaic: Mosaic, points: Floats) -> Floats:
    """Return the sum of the planes over each point. The rim of all the parts counts as inside."""
    out = np.zeros(len(points))
    if len(mosaic.planes):
        _values(mosaic, points, search_stack(), out)
    return out


@hot
def _locate(edges: Edges, k: int, x: float, y: float) -> tuple[bool, bool]:
    """Tell whether a part holds a point, and whether one of its edges is within a few nudges of it."""
    inside = beside = False
    for edge in range(edges.start[k], edges.start[k + 1]):
        (x0, y0), (x1, y1) = ends_of(edges.rows, edge)
        if min(y0, y1) - 4 * NUDGE <= y <= max(y0, y1) + 4 * NUDGE:
            left = (x1 - x0) * (y - 0.5 * (y0 + y1)) - (y1 - y0) * (x - 0.5 * (x0 + x1))
            inside ^= (y0 <= y) != (y1 <= y) and left * (y1 - y0) > 0.0
            near = abs(left) <= 4 * NUDGE * (abs(x1 - x0) + abs(y1 - y0))
            beside |= near and min(x0, x1) - 4 * NUDGE <= x <= max(x0, x1) + 4 * NUDGE
    return inside, beside


@kernel
def _values(mosaic: Mosaic, points: Floats, stack: Ints, out: Floats) -> None:
    boxes, nodes, reach = mosaic.boxes, len(mosaic.ranges), 2 * NUDGE
    for point in range(len(out)):
        x, y, total, nearest = points[point, 0], points[point, 1], 0.0, 0.0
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
                continue
            inside, beside = _locate(mosaic.edges, item - nodes, x + NUDGE, y + 0.61 * NUDGE)
            if inside:
                total, held = total + plane_at(mosaic.planes, item - nodes, x, y), True
            elif beside:
                nearest = plane_at(mosaic.planes, item - nodes, x, y)
        out[point] = max(total if held else nearest, 0.0)
