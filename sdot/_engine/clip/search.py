"""Sorting the boundary, for one cell, into the pieces that may meet its outline and the runs that cannot.

The search goes down the boundary's tree with the list of the cell's pieces that still come near. A node
that none comes near is clear: it lies wholly inside the cell or wholly outside, and for winding numbers its
pieces count as their chords. So a cell pays for its crossings, and not for the vertices that it holds.
"""

from __future__ import annotations

from typing import NamedTuple

from ..._runtime.compile import hot, inline
from ..._runtime.types import Ints
from ..curves.pieces import bend, jet, span_of
from ..plane import Box, Point
from .boundary import Boundary, box_of_node
from .sweep import BOTTOM, FULL, SHEAR, TOP, Chains, sweep_range

# Wider than the rounding of any of the tests here.
_MARGIN = 1e-14


class Search(NamedTuple):
    """``near`` gets pieces of the boundary and ``clear`` its nodes. The others are scratch."""

    near: Ints
    clear: Ints
    stack: Ints
    active: Ints


@hot
def sweep_box(boundary: Boundary, node: int) -> Box:
    """Return a box round a node, in the sweep coordinate and y."""
    left, bottom, right, top = box_of_node(boundary, node)
    return left + SHEAR * bottom, bottom, right + SHEAR * top, top


@hot
def _offset(box: Box, x: float, y: float, dx: float, dy: float) -> Point:
    """Return how far the middle of a box is to the left of a line, and the box's half width across it."""
    left = dx * (0.5 * (box[1] + box[3]) - y) - dy * (0.5 * (box[0] + box[2]) - x)
    return left, 0.5 * (abs(dx) * (box[3] - box[1] + _MARGIN) + abs(dy) * (box[2] - box[0] + _MARGIN))


@hot
def side_of_strip(cell: Chains, piece: int, box: Box) -> float:
    """Return a positive number if a box is above a strip round a piece, negative if below, and else 0."""
    terms, (first, last) = cell.curves.terms, span_of(cell.curves, piece)
    dx, dy = terms[first + 1, 0], terms[first + 1, 1]
    left, width = _offset(box, terms[first, 0], terms[first, 1], dx, dy)
    for row in range(first + 2, last):
        width += abs(dx * terms[row, 1] - dy * terms[row, 0])
    return left * (dx + SHEAR * dy) if abs(left) > width else 0.0


@inline
def _clear_of_tangent(cell: Chains, piece: int, box: Box) -> bool:
    """Tell whether a box is clear of a bent piece, by the tangent at the part that passes it."""
    terms, span = cell.curves.terms, span_of(cell.curves, piece)
    ex, ey = terms[span[0] + 1, 0], terms[span[0] + 1, 1]
    slowest, x, y, dx, dy = ex * ex + ey * ey, terms[span[0], 0], terms[span[0], 1], ex, ey
    for k in range(2, span[1] - span[0]):
        slowest -= k * abs(ex * terms[span[0] + k, 0] + ey * terms[span[0] + k, 1])
    if not slowest > 0.0:
        return False
    t = 0.0
    for _ in range(2):
        t = min(max(t - _offset(box, x, y, -ey, ex)[0] / (ex * dx + ey * dy), -1.0), 1.0)
        x, y, dx, dy = jet(terms, span, t)
    ahead, length = _offset(box, x, y, -ey, ex)
    passing = min((abs(ahead) + length) / slowest, 2.0)
    left, width = _offset(box, x, y, dx, dy)
    return abs(left) > width + 0.5 * bend(terms, span, (-dy, dx)) * passing * passing


@hot
def _comes_near(cell: Chains, piece: int, box: Box, swept: Box) -> bool:
    low, high = sweep_range(cell.ends, piece)
    if (
        high < swept[0]
        or low > swept[2]
        or cell.ends[piece, TOP] < box[1]
        or cell.ends[piece, BOTTOM] > box[3]
    ):
        return False
    if side_of_strip(cell, piece, box) != 0.0:
        return False
    first, last = span_of(cell.curves, piece)
    small = 8.0 * (swept[2] - swept[0]) < high - low + cell.ends[piece, TOP] - cell.ends[piece, BOTTOM]
    return not (small and last - first > 2 and _clear_of_tangent(cell, piece, box))


@inline
def sort_boundary(boundary: Boundary, cell: Chains, size: int, around: Box, out: Search) -> tuple[int, int]:
    """Fill ``out.near`` and ``out.clear``, and return their lengths, or FULL.

    Nodes below or beside ``around``, a box round the cell in sweep coordinate and y, wind round none of it.
    """
    near = clear = 0
    stack, active = out.stack, out.active
    for piece in range(size):
        active[piece] = piece
    stack[0], stack[1], stack[2], height = 1, 0, size, 3
    while height > 0:
        height -= 3
        node, first, last = stack[height], stack[height + 1], stack[height + 2]
        box, swept = box_of_node(boundary, node), sweep_box(boundary, node)
        if swept[3] < around[1] or swept[2] < around[0] or swept[0] > around[2]:
            continue
        if last + size > len(active) or clear == len(out.clear):
            return FULL, FULL
        end = last
        for entry in range(first, last if swept[1] <= around[3] else first):
            active[end] = active[entry]
            end += _comes_near(cell, active[entry], box, swept)
        if end == last:
            out.clear[clear] = node
            clear += 1
        elif 2 * node < len(boundary.ranges):
            for child in (2 * node + 1, 2 * node):
                stack[height], stack[height + 1], stack[height + 2] = child, last, end
                height += 3
        else:
            for piece in range(boundary.ranges[node, 0], boundary.ranges[node, 1]):
                out.near[near] = piece
                near += 1
    return near, clear
