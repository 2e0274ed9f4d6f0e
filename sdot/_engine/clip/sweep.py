"""Closed chains cut into pieces that each run one way along a sweep coordinate, and how two of them cross.

The sweep coordinate is ``x + SHEAR * y``. The shear keeps the edges of rectangles, grids and regular
polygons from standing edge-on to the sweep. "Above" means a greater y at the same sweep coordinate.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.compile import hot, inline
from ..._runtime.types import Floats
from ..curves.pieces import (
    Curves,
    Span,
    bend,
    blank_curves,
    close_piece,
    copy_part,
    has_room,
    jet,
    piece_box,
    point_at,
    span_of,
)
from ..curves.roots import parameter_at, turning_points

SHEAR = 0.3719054123
FULL = -1

# The columns of `Chains.ends`. A piece's head is the very number that is the next one's tail, so that
# what two pieces add to a winding number cancels exactly where they meet.
TAIL, HEAD, TAIL_X, TAIL_Y, HEAD_X, HEAD_Y, BOTTOM, TOP = range(8)

_ROUNDING = 4e-16
_LEVELS = 44
_MAX_STEPS = 20_000


class Chains(NamedTuple):
    """Monotone pieces, with the sweep coordinate and position of their ends, and their range of y."""

    curves: Curves
    ends: Floats


def blank_chains(loops: int, pieces: int, rows: int | None = None) -> Chains:
    """Return buffers for a kernel to fill."""
    return Chains(blank_curves(loops, pieces, rows), np.empty((pieces, 8)))


@inline
def add_loop(curves: Curves, loop: int, scratch: Floats, out: Chains, first: int) -> int:
    """Write a closed loop as monotone pieces, from index ``first``. Returns the next index, or FULL."""
    piece, series, turns = first, scratch[0], scratch[1]
    for source in range(curves.start[loop], curves.start[loop + 1]):
        span = span_of(curves, source)
        count = turning_points(curves.terms, span, (1.0, SHEAR), series, turns)
        for part in range(count + 1):
            if not has_room(out.curves, piece):
                return FULL
            t0, t1 = (turns[part - 1] if part else -1.0), (turns[part] if part < count else 1.0)
            copy_part(curves.terms, span, t0, t1, out.curves.terms, out.curves.offset[piece])
            piece = close_piece(out.curves, piece, span[1] - span[0], curves.neighbour[source])
    ends = out.ends
    for this in range(first, piece):
        before = this - 1 if this > first else piece - 1
        x, y = point_at(out.curves.terms, span_of(out.curves, this), -1.0)
        ends[this, TAIL] = ends[before, HEAD] = x + SHEAR * y
        ends[this, TAIL_X] = ends[before, HEAD_X] = x
        ends[this, TAIL_Y] = ends[before, HEAD_Y] = y
        _, ends[this, BOTTOM], _, ends[this, TOP] = piece_box(out.curves.terms, span_of(out.curves, this))
    return piece


@hot
def sweep_range(ends: Floats, piece: int) -> tuple[float, float]:
    return min(ends[piece, TAIL], ends[piece, HEAD]), max(ends[piece, TAIL], ends[piece, HEAD])


@hot
def parameter(chains: Chains, piece: int, level: float) -> float:
    """Return the t at which a piece has the given sweep coordinate."""
    if level == chains.ends[piece, TAIL] or level == chains.ends[piece, HEAD]:
        return -1.0 if level == chains.ends[piece, TAIL] else 1.0
    return parameter_at(chains.curves.terms, span_of(chains.curves, piece), (1.0, SHEAR), level, -1.0, 1.0)


@hot
def clear_of(one: Curves, a: int, two: Curves, b: int) -> float:
    """Return a positive number if piece a is above a strip round piece b, negative if below, else 0."""
    (first, last), (base, end) = span_of(one, a), span_of(two, b)
    dx, dy = two.terms[base + 1, 0], two.terms[base + 1, 1]
    left = dx * (one.terms[first, 1] - two.terms[base, 1]) - dy * (one.terms[first, 0] - two.terms[base, 0])
    reach = 1e-14 * (abs(dx) + abs(dy))
    for row in range(first + 1, last):
        reach += abs(dx * one.terms[row, 1] - dy * one.terms[row, 0])
    for row in range(base + 2, end):
        reach += abs(dx * two.terms[row, 1] - dy * two.terms[row, 0])
    return math.copysign(1.0, left) * (dx + SHEAR * dy) if abs(left) > reach else 0.0


@inline
def _wander(terms: Floats, span: Span, t0: float, t1: float, width: float) -> tuple[float, float]:
    """Bound how far a part of a piece strays in y from its chord, and the same for its slope times width."""
    if span[1] - span[0] == 2:
        return 0.0, 0.0
    slope = (point_at(terms, span, t1)[1] - point_at(terms, span, t0)[1]) / width
    half = 0.5 * abs(t1 - t0)
    curvature = bend(terms, span, (-slope, 1.0 - slope * SHEAR))
    slowest = 0.5 * width / half - bend(terms, span, (1.0, SHEAR)) * half
    return 0.5 * curvature * half * half, (width * curvature * half / slowest if slowest > 0.0 else math.inf)


@inline
def _meet(
    one: Floats, a: Span, s0: float, s1: float, two: Floats, b: Span, t0: float, t1: float, mix: float
) -> tuple[float, float, float]:
    """Newton's method for the crossing of two parts. Returns its sweep coordinate and parameters, or NaN."""
    s, t = s0 + mix * (s1 - s0), t0 + mix * (t1 - t0)
    for _ in range(8):
        ax, ay, adx, ady = jet(one, a, s)
        bx, by, bdx, bdy = jet(two, b, t)
        size = abs(ax) + abs(ay) + abs(adx) + abs(ady) + abs(bdx) + abs(bdy)
        if abs(ax - bx) + abs(ay - by) <= _ROUNDING * size:
            return ax + SHEAR * ay, s, t
        determinant = adx * bdy - ady * bdx
        s += ((bx - ax) * bdy - (by - ay) * bdx) / determinant
        t += ((bx - ax) * ady - (by - ay) * adx) / determinant
        if math.isnan(s + t):
            break
        s, t = min(max(s, min(s0, s1)), max(s0, s1)), min(max(t, min(t0, t1)), max(t0, t1))
    return math.nan, s, t


@inline
def crossings(
    one: Chains, a: int, two: Chains, b: int, low: float, high: float, out: Floats
) -> tuple[bool, int]:
    """Compare two pieces between two sweep coordinates.

    Writes each crossing to ``out``, in order, as its sweep coordinate and the two parameters. Returns
    whether the first piece starts above the second, and the number of crossings.
    """
    terms_a, span_a = one.curves.terms, span_of(one.curves, a)
    terms_b, span_b = two.curves.terms, span_of(two.curves, b)
    left, s0, t0 = low, parameter(one, a, low), parameter(two, b, low)
    gap0 = point_at(terms_a, span_a, s0)[1] - point_at(terms_b, span_b, t0)[1]
    above, count, steps = gap0 > 0.0, 0, 0
    position, width, whole = 0, 1 << _LEVELS, 1 << _LEVELS
    while position < whole:
        right = (
            high
            if position + width == whole
            else min(low + (high - low) * ((position + width) / whole), high)
        )
        s1, t1 = parameter(one, a, right), parameter(two, b, right)
        gap1 = point_at(terms_a, span_a, s1)[1] - point_at(terms_b, span_b, t1)[1]
        sag_a, turn_a = _wander(terms_a, span_a, s0, s1, right - left)
        sag_b, turn_b = _wander(terms_b, span_b, t0, t1, right - left)
        swaps = (gap0 > 0.0) != (gap1 > 0.0)
        apart = not swaps and min(abs(gap0), abs(gap1)) > sag_a + sag_b
        settled = apart or abs(gap1 - gap0) > turn_a + turn_b or not sag_a + sag_b > _ROUNDING
        mix = gap0 / (gap0 - gap1)
        level, s, t = math.nan, 0.0, 0.0
        if swaps and settled:
            level, s, t = _meet(terms_a, span_a, s0, s1, terms_b, span_b, t0, t1, mix)
        steps += 1
        if (math.isnan(level) if swaps else not settled) and width > 1 and steps < _MAX_STEPS:
            width //= 2
            continue
        if swaps:
            if math.isnan(level):
                level, s, t = left + mix * (right - left), s0 + mix * (s1 - s0), t0 + mix * (t1 - t0)
            # Pieces that coincide can swap without end. Dropping two swaps keeps the chain closed.
            if count == len(out):
                count -= 1
            else:
                out[count, 0], out[count, 1], out[count, 2] = min(max(level, left), right), s, t
                count += 1
        position += width
        left, s0, t0, gap0, width = right, s1, t1, gap1, position & -position
    return above, count
