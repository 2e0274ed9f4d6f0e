"""A domain's boundary, under a tree of boxes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import hot, inline, kernel, with_room
from ..._runtime.types import Floats, Ints
from ..curves.pieces import MAX_TERMS, Curves, bend, piece_box, piece_cells, span_of, trimmed
from ..hierarchy import node_ranges
from ..plane import Box, widened
from .sweep import FULL, HEAD_X, HEAD_Y, TAIL_X, TAIL_Y, Chains, add_loop, blank_chains

OUTSIDE, INSIDE, STRADDLING = 0, 1, -1

_MARGIN = 1e-14
# Comparing a piece with a cell's outline costs as much as visiting many nodes, so leaves are small.
_LEAF_SIZE = 2


class Boundary(NamedTuple):
    """Closed loops with the domain on their left.

    Attributes
    ----------
    chains : Chains
        One "cell" for each loop.
    loop : (m,) array
        The loop of each piece.
    ranges, boxes : arrays
        The pieces under each node of the tree, and ``(xmin, ymin, xmax, ymax)`` round them.
    """

    chains: Chains
    loop: Ints
    ranges: Ints
    boxes: Floats


def index_boundary(loops: Curves) -> Boundary:
    """Prepare closed loops for clipping."""

    def attempt(extra: int) -> Chains | None:
        size = len(loops.neighbour) + extra
        out = blank_chains(len(loops.start) - 1, size, len(loops.terms) + extra * MAX_TERMS)
        if not _add_loops(loops, np.empty((2, MAX_TERMS)), out):
            return None
        return Chains(trimmed(out.curves), out.ends[: out.curves.start[-1]])

    chains = with_room(attempt, 64)
    ranges = node_ranges(len(chains.ends), _LEAF_SIZE)
    boundary = Boundary(chains, piece_cells(chains.curves), ranges, np.zeros((len(ranges), 4)))
    _enclose(boundary)
    return boundary


@kernel
def _add_loops(loops: Curves, scratch: Floats, out: Chains) -> bool:
    for loop in range(len(loops.start) - 1):
        out.curves.start[loop + 1] = add_loop(loops, loop, scratch, out, out.curves.start[loop])
        if out.curves.start[loop + 1] == FULL:
            return False
    return True


@hot
def box_of_piece(curves: Curves, piece: int) -> Box:
    box = piece_box(curves.terms, span_of(curves, piece))
    return box[0] - _MARGIN, box[1] - _MARGIN, box[2] + _MARGIN, box[3] + _MARGIN


@hot
def box_of_node(boundary: Boundary, node: int) -> Box:
    return boundary.boxes[node, 0], boundary.boxes[node, 1], boundary.boxes[node, 2], boundary.boxes[node, 3]


@hot
def union(a: Box, b: Box) -> Box:
    return widened(widened(a, b[0], b[1]), b[2], b[3])


@kernel
def _enclose(boundary: Boundary) -> None:
    for node in range(len(boundary.ranges) - 1, 0, -1):
        if 2 * node < len(boundary.ranges):
            box = union(box_of_node(boundary, 2 * node), box_of_node(boundary, 2 * node + 1))
        else:
            box = box_of_piece(boundary.chains.curves, boundary.ranges[node, 0])
            for piece in range(boundary.ranges[node, 0], boundary.ranges[node, 1]):
                box = union(box, box_of_piece(boundary.chains.curves, piece))
        for k in range(4):
            boundary.boxes[node, k] = box[k]


@hot
def open_runs(boundary: Boundary, node: int) -> tuple[int, int, int, int]:
    """Return the end pieces of two runs that wind as a node's pieces do, seen from outside its box.

    Whole loops wind round nothing there, so only the parts of the first and the last loop count.
    """
    first, last = boundary.ranges[node, 0], boundary.ranges[node, 1] - 1
    start = boundary.chains.curves.start
    return first, start[boundary.loop[first] + 1] - 1, start[boundary.loop[last]], last


@hot
def _apart(a: Box, b: Box) -> bool:
    return a[2] < b[0] or b[2] < a[0] or a[3] < b[1] or b[3] < a[1]


@hot
def _passes(ends: Floats, first: int, last: int, x: float) -> int:
    """Count how often a run of pieces passes over x from right to left, less the other way."""
    return int(x >= ends[last, HEAD_X]) - int(x >= ends[first, TAIL_X])


@inline
def locate_box(boundary: Boundary, box: Box, stack: Ints) -> int:
    """Return OUTSIDE or INSIDE if no piece of the boundary comes near ``box``, and else STRADDLING."""
    curves, ends = boundary.chains.curves, boundary.chains.ends
    x, y = 0.5 * (box[0] + box[2]), 0.5 * (box[1] + box[3])
    winding, stack[0], height = 0, 1, 1
    while height > 0:
        height -= 1
        node = stack[height]
        if _apart(box_of_node(boundary, node), box):
            if boundary.boxes[node, 1] > y:
                first, closing, opening, last = open_runs(boundary, node)
                winding += _passes(ends, first, closing, x) + _passes(ends, opening, last, x)
        elif 2 * node < len(boundary.ranges):
            stack[height], stack[height + 1] = 2 * node, 2 * node + 1
            height += 2
        else:
            for piece in range(boundary.ranges[node, 0], boundary.ranges[node, 1]):
                dx, dy = ends[piece, HEAD_X] - ends[piece, TAIL_X], ends[piece, HEAD_Y] - ends[piece, TAIL_Y]
                left = dx * (y - ends[piece, TAIL_Y]) - dy * (x - ends[piece, TAIL_X])
                reach = 0.5 * (abs(dx) * (box[3] - box[1] + _MARGIN) + abs(dy) * (box[2] - box[0] + _MARGIN))
                if not _apart(box_of_piece(curves, piece), box) and not (
                    abs(left) > reach + 0.5 * bend(curves.terms, span_of(curves, piece), (-dy, dx))
                ):
                    return STRADDLING
                if left * dx < 0.0:
                    winding += _passes(ends, piece, piece, x)
    return winding if OUTSIDE <= winding <= INSIDE else STRADDLING
