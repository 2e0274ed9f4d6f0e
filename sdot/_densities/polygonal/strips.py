"""What a cell holds of a mosaic, as signed strips.

By Green's theorem, a cell's part of a trapezoid is the sum of the level strips that run from the trapezoid's
left side to the outline, or to its right side if that comes first. A strip counts as positive where the
outline rises. It shrinks to nothing as the outline leaves, so a doubtful crossing costs only rounding, and an
outline may run along an edge. A node of the tree that no arc touches is taken whole, or not at all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._engine.curves.pieces import MAX_TERMS, Curves, Span, bend, jet, point_at, span_of
from ..._engine.curves.roots import parameter_at, sign_changes
from ..._engine.plane import Point
from ..._runtime.compile import hot, inline
from ..._runtime.types import Floats, Ints
from .arcs import COLUMNS, HEAD, PIECE, TAIL, box_round, sift, write_arcs
from .mosaic import NUDGE, Mosaic, children, sides_at
from .trapezoids import BOTTOM, FULL, LEFT, RIGHT, TOP

# A strip is (item, kind, begin, end). If it ends on the outline, its kind is that piece, between two t.
ACROSS = -1
"""The whole width of a trapezoid, from one height to another."""
WHOLE = -2
"""A node or a trapezoid, ``begin`` times."""

Stop = tuple[float, float, float]
"""A place on a piece: t, x and y."""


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
        end, touched, times = sift(work.arcs, box, work.lists, first, last)
        if not touched:
            count = _add(work.strips, count, item, WHOLE, times, 0.0)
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


@inline
def _add_arc(mosaic: Mosaic, item: int, curves: Curves, entry: int, work: Work, count: int) -> int:
    """Add the strips of one trapezoid to one arc."""
    shapes, k, arcs, arc = mosaic.shapes, item - len(mosaic.ranges), work.arcs, entry >> 1
    tail = arcs[arc, TAIL], arcs[arc, TAIL + 1], arcs[arc, TAIL + 2]
    head = arcs[arc, HEAD], arcs[arc, HEAD + 1], arcs[arc, HEAD + 2]
    bottom, top = shapes[k, BOTTOM], shapes[k, TOP]
    begin, end = min(max(tail[2], bottom), top), min(max(head[2], bottom), top)
    if not entry & 1:
        return _add(work.strips, count, item, ACROSS, begin, end)
    if begin == end and tail[2] != head[2]:
        return count
    terms, piece = curves.terms, int(arcs[arc, PIECE])
    span, cuts = span_of(curves, piece), work.scratch[1]
    tail, head = _at_height(terms, span, tail, head, begin), _at_height(terms, span, head, tail, end)
    found = _add_crossings(terms, span, tail, head, shapes, k, LEFT, work.scratch, 0)
    found = _add_crossings(terms, span, tail, head, shapes, k, RIGHT, work.scratch, found)
    t = tail[0]
    while t < head[0]:
        stop = head[0]
        for cut in range(found):
            stop = min(stop, cuts[cut]) if cuts[cut] > t else stop
        x, y = point_at(terms, span, 0.5 * (t + stop))
        left, right = sides_at(shapes, k, y)
        height = end if stop == head[0] else min(max(point_at(terms, span, stop)[1], bottom), top)
        if x + NUDGE >= right:
            count = _add(work.strips, count, item, ACROSS, begin, height)
        elif x + NUDGE >= left:
            count = _add(work.strips, count, item, piece, t, stop)
        t, begin = stop, height
    return count


@hot
def _at_height(terms: Floats, span: Span, near: Stop, far: Stop, height: float) -> Stop:
    """Return the place on an arc that has a given height: the end ``near``, if that has it."""
    if height == near[2]:
        return near
    low, high, rising = min(near[0], far[0]), max(near[0], far[0]), (far[2] > near[2]) == (far[0] > near[0])
    t, x = near[0] + (far[0] - near[0]) * ((height - near[2]) / (far[2] - near[2])), near[1]
    for _ in range(60):
        x, y, dx, dy = jet(terms, span, t)
        step = (height - y) / dy
        # Newton's method doubles the digits, so this last step leaves only rounding.
        if abs(step) < 1e-9 and low <= t + step <= high:
            return t + step, x + step * dx, height
        if y == height or high - low < 1e-15:
            break
        low, high = (t, high) if (y < height) == rising else (low, t)
        t = t + step if low < t + step < high else 0.5 * (low + high)
    return t, x, height


@hot
def _add_crossings(
    terms: Floats,
    span: Span,
    tail: Stop,
    head: Stop,
    shapes: Floats,
    k: int,
    side: int,
    scratch: Floats,
    found: int,
) -> int:
    """Add to ``scratch[1]`` the t at which an arc crosses a side, and maybe others. Returns their number."""
    below, above = shapes[k, side] - NUDGE, shapes[k, side + 1] - NUDGE
    if min(tail[1], head[1]) > max(below, above) or max(tail[1], head[1]) < min(below, above):
        return found
    u: Point = shapes[k, TOP] - shapes[k, BOTTOM], below - above
    level = u[0] * below + u[1] * shapes[k, BOTTOM]
    before, after = u[0] * tail[1] + u[1] * tail[2] - level, u[0] * head[1] + u[1] * head[2] - level
    sag = bend(terms, span, u) * (head[0] - tail[0]) ** 2 / 8.0
    if abs(after - before) >= 4.0 * sag:  # It is monotone across the side.
        if before * after >= 0.0:
            return found
        scratch[1, found] = parameter_at(terms, span, u, level, tail[0], head[0])
        return found + 1
    if min(before, after) > sag or max(before, after) < -sag:
        return found
    for row in range(span[0], span[1]):
        scratch[0, row - span[0]] = u[0] * terms[row, 0] + u[1] * terms[row, 1]
    scratch[0, 0] -= level
    return found + sign_changes(scratch[0], span[1] - span[0], scratch[1, found : found + MAX_TERMS])
