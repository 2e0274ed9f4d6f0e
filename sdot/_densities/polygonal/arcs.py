"""An outline as arcs that are monotone in x and y, and nearly straight, so that boxes can be told apart."""

from __future__ import annotations

import math

from ..._engine.curves.pieces import MAX_TERMS, Curves, Span, bend, point_at, span_of
from ..._engine.curves.roots import turning_points
from ..._engine.plane import Box, Point, widened
from ..._runtime.compile import hot, inline
from ..._runtime.types import Floats, Ints
from .mosaic import NUDGE
from .trapezoids import FULL

# The columns of an arc. Its ends are (t, x, y). It stays within SAG of its chord, whose NORMAL points right.
PIECE, TAIL, HEAD, NORMAL, SAG = 0, 1, 4, 7, 9
COLUMNS = 10
_MOST_PARTS = 256


@inline
def write_arcs(curves: Curves, cell: int, grain: float, scratch: Floats, arcs: Floats) -> int:
    """Write a cell's arcs, which sag by about ``grain`` at most. Returns their number, or FULL."""
    terms, x_turns, y_turns, count = curves.terms, scratch[1], scratch[2], 0
    for piece in range(curves.start[cell], curves.start[cell + 1]):
        span = span_of(curves, piece)
        x_turns[turning_points(terms, span, (1.0, 0.0), scratch[0], x_turns[:MAX_TERMS])] = 1.0
        y_turns[turning_points(terms, span, (0.0, 1.0), scratch[0], y_turns[:MAX_TERMS])] = 1.0
        sag = 0.5 * bend(terms, span, _normal(terms[span[0] + 1, 0], terms[span[0] + 1, 1]))
        parts = 1 + int(min(math.sqrt(sag / grain), _MOST_PARTS))
        t, tail, next_x, next_y, part = -1.0, point_at(terms, span, -1.0), 0, 0, 1
        while t < 1.0:
            if count == len(arcs):
                return FULL
            even = 2.0 * part / parts - 1.0
            end = min(x_turns[next_x], y_turns[next_y], even)
            next_x, next_y = next_x + (x_turns[next_x] == end), next_y + (y_turns[next_y] == end)
            head, arcs[count, PIECE] = point_at(terms, span, end), piece
            _write_arc(terms, span, (t, end), tail, head, arcs[count])
            t, tail, part, count = end, head, part + (even == end), count + 1
    return count


@hot
def _normal(dx: float, dy: float) -> Point:
    length = math.copysign(math.sqrt(dx * dx + dy * dy), dy)
    return (dy / length, -dx / length) if length != 0.0 else (1.0, 0.0)


@hot
def _write_arc(terms: Floats, span: Span, t: Point, tail: Point, head: Point, arc: Floats) -> None:
    arc[TAIL], arc[TAIL + 1], arc[TAIL + 2] = t[0], tail[0], tail[1]
    arc[HEAD], arc[HEAD + 1], arc[HEAD + 2] = t[1], head[0], head[1]
    normal = _normal(head[0] - tail[0], head[1] - tail[1])
    arc[NORMAL], arc[NORMAL + 1] = normal
    arc[SAG] = bend(terms, span, normal) * (t[1] - t[0]) ** 2 / 8.0 + 2 * NUDGE


@hot
def box_round(arcs: Floats, count: int) -> Box:
    """Return a box round a closed outline, with a little to spare."""
    box = (math.inf, math.inf, -math.inf, -math.inf)
    for arc in range(count):
        box = widened(box, arcs[arc, TAIL + 1], arcs[arc, TAIL + 2])
    return box[0] - 2 * NUDGE, box[1] - 2 * NUDGE, box[2] + 2 * NUDGE, box[3] + 2 * NUDGE


@hot
def sift(arcs: Floats, box: Box, lists: Ints, first: int, last: int) -> tuple[int, bool, float]:
    """From a list of arcs, list after it those that are level with a box, and not wholly to its left.

    An entry is twice the arc's row, plus one if it may touch the box. Returns where the new list ends,
    whether any arc may touch, and how often the others wind round the box. That is found from how far they
    rise beside it, which unlike a count of crossings is not upset by a gap that rounding has left.
    """
    end, touched, rise = last, False, 0.0
    for entry in range(first, last):
        arc = lists[entry] >> 1
        x0, y0, x1, y1 = arcs[arc, TAIL + 1], arcs[arc, TAIL + 2], arcs[arc, HEAD + 1], arcs[arc, HEAD + 2]
        if max(y0, y1) < box[1] or min(y0, y1) >= box[3] or max(x0, x1) < box[0] - 2 * NUDGE:
            continue
        nx, ny = arcs[arc, NORMAL], arcs[arc, NORMAL + 1]
        low, high = ny * (box[1] - y0), ny * (box[3] - y0)
        if nx * (box[0] - x0) + min(low, high) > arcs[arc, SAG]:
            continue
        touches = min(x0, x1) <= box[2] and nx * (box[2] - x0) + max(low, high) >= -arcs[arc, SAG]
        lists[end], end, touched = 2 * arc + touches, end + 1, touched or touches
        rise += min(max(y1, box[1]), box[3]) - min(max(y0, box[1]), box[3])
    return end, touched, math.floor(rise / (box[3] - box[1]) + 0.5)
