"""Where an arc enters a trapezoid, and where it leaves."""

from __future__ import annotations

from ..._engine.curves.pieces import MAX_TERMS, Span, bend, jet
from ..._engine.curves.roots import parameter_at, sign_changes
from ..._engine.plane import Point
from ..._runtime.compile import hot, inline
from ..._runtime.types import Floats
from .arcs import BULGE, HEAD, LAG, NORMAL, SAG, TAIL
from .mosaic import NUDGE
from .trapezoids import BOTTOM, LEFT, RIGHT, TOP

Stop = tuple[float, float, float]
"""A place on a piece: t, x and y."""
Line = tuple[float, float, float]
"""The points with ``a x + b y = c``. A point's excess is the left of that, less the right."""

# Newton's method doubles the digits, so a step this short leaves only rounding.
_LAST_STEP = 1e-8


@hot
def stop_of(arc: Floats, end: int) -> Stop:
    return arc[end], arc[end + 1], arc[end + 2]


@hot
def side_line(shape: Floats, side: int) -> Line:
    """Return a side of a trapezoid, with a positive excess toward the inside."""
    sign = 1.0 if side == LEFT else -1.0
    a, b = sign * (shape[TOP] - shape[BOTTOM]), sign * (shape[side] - shape[side + 1])
    return a, b, a * (shape[side] - NUDGE) + b * shape[BOTTOM]


@hot
def _excess(line: Line, stop: Stop) -> float:
    return line[0] * stop[1] + line[1] * stop[2] - line[2]


@hot
def offsets(arc: Floats, shape: Floats) -> Point:
    """Return the least and the most by which a trapezoid lies to the right of an arc's chord."""
    x, nx = arc[TAIL + 1], arc[NORMAL]
    low, high = (
        arc[NORMAL + 1] * (shape[BOTTOM] - arc[TAIL + 2]),
        arc[NORMAL + 1] * (shape[TOP] - arc[TAIL + 2]),
    )
    return (
        min(nx * (shape[LEFT] - x) + low, nx * (shape[LEFT + 1] - x) + high),
        max(nx * (shape[RIGHT] - x) + low, nx * (shape[RIGHT + 1] - x) + high),
    )


@hot
def _guess(arc: Floats, line: Line) -> float:
    """Return how far along an arc it crosses a line: its chord's crossing, put right for its bulge."""
    before = _excess(line, stop_of(arc, TAIL))
    inverse = 1.0 / (before - _excess(line, stop_of(arc, HEAD)))
    share, bulge = before * inverse, 4.0 * (line[0] * arc[BULGE] + line[1] * arc[BULGE + 1]) * inverse
    return min(max(share + bulge * share * (1.0 - share), 0.0), 1.0)


@hot
def _refined(terms: Floats, span: Span, arc: Floats, line: Line, guess: float) -> Stop:
    low, high, rising = (
        arc[TAIL],
        arc[HEAD],
        _excess(line, stop_of(arc, TAIL)) < _excess(line, stop_of(arc, HEAD)),
    )
    t, x, y = low + (high - low) * guess, 0.0, 0.0
    for _ in range(60):
        x, y, dx, dy = jet(terms, span, t)
        excess = _excess(line, (t, x, y))
        step = -excess / (line[0] * dx + line[1] * dy)
        if (abs(step) < _LAST_STEP) & (low <= t + step) & (t + step <= high):
            return t + step, x + step * dx, y + step * dy
        if excess == 0.0 or high - low < 1e-15:
            break
        low, high = (t, high) if (excess < 0.0) == rising else (low, t)
        t = t + step if (low < t + step) & (t + step < high) else 0.5 * (low + high)
    return t, x, y


@inline
def at_height(terms: Floats, span: Span, arc: Floats, end: int, height: float) -> Stop:
    """Return the place on an arc that has a given height: one of its ends, if that has it."""
    line = (0.0, 1.0, height)
    return (
        stop_of(arc, end) if height == arc[end + 2] else _refined(terms, span, arc, line, _guess(arc, line))
    )


@hot
def _is_plain(arc: Floats, line: Line) -> bool:
    """Tell whether some of an arc is inside a line, and it surely crosses at most once."""
    before, after = _excess(line, stop_of(arc, TAIL)), _excess(line, stop_of(arc, HEAD))
    nx, ny = arc[NORMAL], arc[NORMAL + 1]
    sag = abs(line[0] * nx + line[1] * ny) * arc[SAG] + abs(line[1] * nx - line[0] * ny) * arc[LAG]
    return ((abs(after - before) > 4.0 * sag) & (max(before, after) > 0.0)) | (min(before, after) > sag)


@hot
def _inside_from(
    terms: Floats, span: Span, arc: Floats, bounds: tuple[Line, Line, Line], end: int
) -> tuple[Stop, bool, bool]:
    """Go along an arc from one end until it is inside three lines.

    Also tells whether the last to be crossed was the third, and whether the guess of which it was is right.
    """
    near, sense = stop_of(arc, end), 1.0 if end == TAIL else -1.0
    out = _excess(bounds[0], near) < 0.0, _excess(bounds[1], near) < 0.0, _excess(bounds[2], near) < 0.0
    if not out[0] | out[1] | out[2]:
        return near, False, True
    far = (
        sense * _guess(arc, bounds[0]) if out[0] else -2.0,
        sense * _guess(arc, bounds[1]) if out[1] else -2.0,
        sense * _guess(arc, bounds[2]) if out[2] else -2.0,
    )
    furthest = max(far[0], far[1], far[2])
    third = far[2] == furthest
    second = (far[1] == furthest) & (not third)
    first = not second | third
    stop = _refined(
        terms, span, arc, bounds[2] if third else bounds[1] if second else bounds[0], sense * furthest
    )
    right = (first | (_excess(bounds[0], stop) >= 0.0)) & (second | (_excess(bounds[1], stop) >= 0.0))
    return stop, third, right & (third | (_excess(bounds[2], stop) >= 0.0))


@hot
def passage(terms: Floats, span: Span, arc: Floats, shape: Floats) -> tuple[Stop, Stop, bool, bool]:
    """Return where an arc enters a trapezoid and where it leaves, and whether each is on the right side.

    The first is not before the second if the arc may miss the trapezoid, or cross a side twice.
    """
    left, right, tail = side_line(shape, LEFT), side_line(shape, RIGHT), stop_of(arc, TAIL)
    if not _is_plain(arc, left) & _is_plain(arc, right):
        return tail, tail, False, False
    bottom, top, rising = (0.0, 1.0, shape[BOTTOM]), (0.0, -1.0, -shape[TOP]), arc[HEAD + 2] > tail[2]
    first, enters, sound = _inside_from(terms, span, arc, (bottom if rising else top, left, right), TAIL)
    last, leaves, also = _inside_from(terms, span, arc, (top if rising else bottom, left, right), HEAD)
    return first, last if sound & also else first, enters, leaves


@inline
def add_crossings(
    terms: Floats, span: Span, tail: Stop, head: Stop, line: Line, scratch: Floats, found: int
) -> int:
    """Add to ``scratch[1]`` the t at which a piece crosses a line between two stops, and maybe others.

    Returns their new number.
    """
    before, after, u = _excess(line, tail), _excess(line, head), (line[0], line[1])
    sag = bend(terms, span, u) * (head[0] - tail[0]) ** 2 / 8.0
    if abs(after - before) >= 4.0 * sag:  # It is monotone across the line.
        if before * after >= 0.0:
            return found
        scratch[1, found] = parameter_at(terms, span, u, line[2], tail[0], head[0])
        return found + 1
    if min(before, after) > sag or max(before, after) < -sag:
        return found
    for row in range(span[0], span[1]):
        scratch[0, row - span[0]] = u[0] * terms[row, 0] + u[1] * terms[row, 1]
    scratch[0, 0] -= line[2]
    return found + sign_changes(scratch[0], span[1] - span[0], scratch[1, found : found + MAX_TERMS])
