"""What a cell holds of a mosaic, as signed strips.

By Green's theorem, a cell's part of a trapezoid is the sum of the level strips that run from the trapezoid's
left side to the outline, or to its right side if that comes first. A strip counts as positive where the
outline rises. It shrinks to nothing as the outline leaves, so a doubtful crossing costs only rounding, and an
outline may run along an edge. A node of the tree that no arc touches is taken whole, or not at all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._engine.curves.pieces import MAX_TERMS, Curves, point_at, span_of
from ..._runtime.compile import hot, inline
from ..._runtime.types import Floats, Ints
from .arcs import COLUMNS, HEAD, PIECE, SAG, TAIL, box_round, sift, winding, write_arcs
from .crossings import add_crossings, at_height, offsets, passage, side_line
from .mosaic import NUDGE, Mosaic, children, sides_at
from .trapezoids import BOTTOM, FULL, LEFT, RIGHT, TOP

# A strip is (item, kind, begin, end). If it ends on the outline, its kind is that piece, between two t.
ACROSS = -1
"""The whole width of a trapezoid, from one height to another."""
WHOLE = -2
"""A node or a trapezoid, ``begin`` times."""


class Work(NamedTuple):
    """The strips of one cell, and what is needed to find them."""

    strips: Floats
    arcs: Floats
    lists: Ints
    stack: Ints  # An item, and where the list of the arcs that matter to it begins and ends.
    scratch: Floats

    @classmethod
    def of_size(cls, size: int) -> Work:
        lists, stack = np.empty(size, np.int64), np.empty((128, 3), np.int64)
        return cls(
            np.empty((size, 4)),
            np.empty((size // 4, COLUMNS)),
            lists,
            stack,
            np.empty((3, 2 * MAX_TERMS + 1)),
        )


@inline
def write_strips(mosaic: Mosaic, grain: float, curves: Curves, cell: int, work: Work) -> int:
    """Write the strips of a cell. Returns their number, or FULL."""
    arcs = write_arcs(curves, cell, grain, work.scratch, work.arcs)
    if arcs == FULL:
        return FULL
    for arc in range(arcs):
        work.lists[arc] = 2 * arc
    stack, boxes, around = work.stack, mosaic.boxes, box_round(work.arcs, arcs)
    stack[0, 0], stack[0, 1], stack[0, 2], depth, count = 1, 0, arcs, int(len(boxes) > 0), 0
    while depth > 0:
        depth -= 1
        item, first, last = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        box = boxes[item, 0], boxes[item, 1], boxes[item, 2], boxes[item, 3]
        if box[0] > around[2] or box[1] > around[3] or box[2] < around[0] or box[3] < around[1]:
            continue
        if 2 * last - first > len(work.lists):
            return FULL
        end, touched = sift(work.arcs, box, work.lists, first, last)
        if not touched:
            count = _add(work.strips, count, item, WHOLE, winding(work.arcs, box, work.lists, last, end), 0.0)
        elif item < len(mosaic.ranges):
            begin, stop = children(mosaic, item)
            for child in range(begin, stop):
                stack[depth, 0], stack[depth, 1], stack[depth, 2], depth = child, last, end, depth + 1
        else:
            for entry in range(last, end):
                count = _add_arc(mosaic, item, curves, work.lists[entry], work, count)
    return count


@hot
def _add(strips: Floats, count: int, item: int, kind: int, begin: float, end: float) -> int:
    if count == FULL or count == len(strips):
        return FULL
    strips[count, 0], strips[count, 1], strips[count, 2], strips[count, 3] = item, kind, begin, end
    return count + int(begin != end)


@hot
def _add_arc(mosaic: Mosaic, item: int, curves: Curves, entry: int, work: Work, count: int) -> int:
    """Add the strips of one trapezoid to one arc."""
    shape, arc = mosaic.shapes[item - len(mosaic.ranges)], work.arcs[entry >> 1]
    begin, end = _within(shape, arc[TAIL + 2]), _within(shape, arc[HEAD + 2])
    if begin == end and arc[TAIL + 2] != arc[HEAD + 2]:
        return count
    least, most = offsets(arc, shape) if entry & 1 else (-np.inf, -np.inf)
    if most < -arc[SAG]:
        return _add(work.strips, count, item, ACROSS, begin, end)
    if least > arc[SAG]:
        return count
    piece = int(arc[PIECE])
    first, last, enters_right, leaves_right = passage(curves.terms, span_of(curves, piece), arc, shape)
    if not first[0] < last[0]:
        return _add_grazing(mosaic, item, curves, arc, work, count)
    count = _add(work.strips, count, item, ACROSS, begin, _within(shape, first[2]) if enters_right else begin)
    count = _add(work.strips, count, item, ACROSS, _within(shape, last[2]) if leaves_right else end, end)
    return _add(work.strips, count, item, piece, first[0], last[0])


@hot
def _within(shape: Floats, y: float) -> float:
    return min(max(y, shape[BOTTOM]), shape[TOP])


@inline
def _add_grazing(mosaic: Mosaic, item: int, curves: Curves, arc: Floats, work: Work, count: int) -> int:
    """Do the same for an arc that may run along a side: cut it at every crossing, and look at each part."""
    k, terms, piece = item - len(mosaic.ranges), curves.terms, int(arc[PIECE])
    shape, span, cuts = mosaic.shapes[k], span_of(curves, piece), work.scratch[1]
    begin, end = _within(shape, arc[TAIL + 2]), _within(shape, arc[HEAD + 2])
    tail, head = at_height(terms, span, arc, TAIL, begin), at_height(terms, span, arc, HEAD, end)
    found = 0
    for side in (LEFT, RIGHT):
        found = add_crossings(terms, span, tail, head, side_line(shape, side), work.scratch, found)
    t = tail[0]
    while t < head[0]:
        stop = head[0]
        for cut in range(found):
            stop = min(stop, cuts[cut]) if cuts[cut] > t else stop
        x, y = point_at(terms, span, 0.5 * (t + stop))
        left, right = sides_at(mosaic.shapes, k, y)
        height = end if stop == head[0] else _within(shape, point_at(terms, span, stop)[1])
        if x + NUDGE >= right:
            count = _add(work.strips, count, item, ACROSS, begin, height)
        elif x + NUDGE >= left:
            count = _add(work.strips, count, item, piece, t, stop)
        t, begin = stop, height
    return count
