"""An outline as arcs that are monotone in x and y, and nearly straight, so that boxes can be told apart."""

from __future__ import annotations

import math

import numpy as np

from ..._engine.curves.pieces import MAX_TERMS, Curves, Span, bend, point_at, span_of
from ..._engine.curves.roots import turning_points
from ..._engine.plane import Box, Point, widened
from ..._runtime.compile import hot, inline
from ..._runtime.types import Floats, Ints
from .mosaic import NUDGE
from .parts import FULL

# The columns of an arc. Its ends are (t, x, y). It stays within SAG of its chord, whose NORMAL points right,
# and runs ahead or behind along it by at most LAG. BULGE is from the chord's middle to its own.
PIECE, TAIL, HEAD, NORMAL, SAG, LAG, BULGE = 0, 1, 4, 7, 9, 10, 11
COLUMNS = 13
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
    arc[LAG] = bend(terms, span, (-normal[1], normal[0])) * (t[1] - t[0]) ** 2 / 8.0
    x, y = point_at(terms, span, 0.5 * (t[0] + t[1]))
    arc[BULGE], arc[BULGE + 1] = x - 0.5 * (tail[0] + head[0]), y - 0.5 * (tail[1] + head[1])


@hot
def box_round(arcs: Floats, count: int) -> Box:
    """Return a box round a closed outline, with a little to spare."""
    box = (math.inf, math.inf, -math.inf, -math.inf)
    for arc in range(count):
        box = widened(box, arcs[arc, TAIL + 1], arcs[arc, TAIL + 2])
    return box[0] - 2 * NUDGE, box[1] - 2 * NUDGE, box[2] + 2 * NUDGE, box[3] + 2 * NUDGE


@hot
def sift(arcs: Floats, box: Box, lists: Ints, first: int, last: int) -> tuple[int, bool]:
    """From a list of arcs, list after it those that are level with a box, and not wholly to its left.

    An entry is twice the arc's row, plus one if it may touch the box. Returns where the new list ends, and
    whether any arc may touch. The tests are too even a bet to branch on.
    """
    end, touched = np.uint64(last), False
    for entry in range(np.uint64(first), np.uint64(last)):
        arc = np.uint64(lists[entry] >> 1)
        x0, y0, x1, y1 = arcs[arc, TAIL + 1], arcs[arc, TAIL + 2], arcs[arc, HEAD + 1], arcs[arc, HEAD + 2]
        nx, ny, sag = arcs[arc, NORMAL], arcs[arc, NORMAL + 1], arcs[arc, SAG]
        low, high = ny * (box[1] - y0), ny * (box[3] - y0)
        level = (max(y0, y1) >= box[1]) & (min(y0, y1) < box[3])
        kept = level & (max(x0, x1) >= box[0] - 2 * NUDGE) & (nx * (box[0] - x0) + min(low, high) <= sag)
        touches = kept & (min(x0, x1) <= box[2]) & (nx * (box[2] - x0) + max(low, high) >= -sag)
        lists[end], end, touched = 2 * np.int64(arc) + touches, end + np.uint64(kept), touched | touches
    return int(np.int64(end)), touched


@hot
def winding(arcs: Floats, box: Box, lists: Ints, first: int, last: int) -> float:
    """Return how often the outline winds round a box, from a list of the arcs that pass to its right.

    It is found from how far they rise, which unlike a count of crossings is not upset by rounding's gaps.
    """
    rise = 0.0
    for entry in range(first, last):
        y0, y1 = arcs[lists[entry] >> 1, TAIL + 2], arcs[lists[entry] >> 1, HEAD + 2]
        rise += min(max(y1, box[1]), box[3]) - min(max(y0, box[1]), box[3])
    return np.floor(rise / (box[3] - box[1]) + 0.5)
