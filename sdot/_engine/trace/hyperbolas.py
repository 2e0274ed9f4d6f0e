"""Closed forms for l2, whose edges are hyperbolas.

With ``f = |d| / 2``, ``a = delta / 2`` and ``b**2 = f**2 - a**2``, and e the unit vector along d, an edge is
``z = (f + a cosh u) e + b sinh u perp(e)``, and its flux is ``(f**2 sinh**2 u + b**2) / (2 b)``.
"""

from __future__ import annotations

import math

from ..._runtime.compile import hot, inline, kernel
from ..._runtime.types import Floats, Ints
from ..curves.pieces import FLUX, MAX_TERMS, Curves, close_piece, has_room, pin_ends
from ..plane import Box, Point, cross, widened
from .bisectors import Edge, side, waist
from .diagram import ClosedForms, Rings
from .rings import FULL, ring_arc
from .tree import Tree

# Thirteen terms of the exponential series reach rounding on a piece that spans this much of u.
_PIECE = 0.7


@hot
def _axes(edge: Edge) -> tuple[float, float, float]:
    length = math.sqrt(edge[0] ** 2 + edge[1] ** 2)
    return 0.5 * length, 0.5 * edge[2], length * waist(edge[2], length)


@hot
def _exponential(sinh: float) -> Point:
    """Return exp(u) and cosh(u) from sinh(u)."""
    cosh = math.sqrt(1.0 + sinh * sinh)
    return (cosh + sinh if sinh >= 0.0 else 1.0 / (cosh - sinh)), cosh


@kernel
def measure_rings(tree: Tree, ghosts: Floats, rings: Rings, out: ClosedForms) -> None:
    """Find each ring's area and box, and each arc's flux."""
    for cell in range(len(out.area)):
        area, box = 0.0, (0.0, 0.0, 0.0, 0.0)
        for row in range(rings.start[cell], rings.start[cell + 1]):
            edge, tail, head = ring_arc(tree, ghosts, rings, cell, row)
            f, a, b = _axes(edge)
            sinh0, sinh1 = side(edge, tail) / (2.0 * f * b), side(edge, head) / (2.0 * f * b)
            (exp0, cosh0), (exp1, cosh1) = _exponential(sinh0), _exponential(sinh1)
            growth, decay = exp1 / exp0, exp0 / exp1
            turn = math.log(growth)
            area += 0.5 * (cross(tail, head) + a * b * (turn - 0.5 * (growth - decay)))
            out.flux[row] = 0.25 * f * f * (sinh1 * cosh1 - sinh0 * cosh0 - turn) / b + 0.5 * b * turn
            x, y = _tangents_meet(edge, tail, head, 0.5 * (growth + decay))
            box = widened(widened(box, tail[0], tail[1]), x, y)
        out.area[cell] = area
        for k in range(4):
            out.box[cell, k] = box[k] + tree.points[rings.first + cell, k % 2]


@hot
def _hyperbola_point(edge: Edge, u: float) -> Point:
    f, a, b = _axes(edge)
    along, across = (f + a * math.cosh(u)) / (2.0 * f), b * math.sinh(u) / (2.0 * f)
    return along * edge[0] - across * edge[1], along * edge[1] + across * edge[0]


@hot
def _write_series(edge: Edge, middle: float, half: float, terms: Floats, row: int) -> int:
    """Write the Taylor series of the edge in ``t = (u - middle) / half``. Returns its length."""
    f, a, b = _axes(edge)
    ex, ey = edge[0] / (2.0 * f), edge[1] / (2.0 * f)
    sinh = math.sinh(middle)
    even, odd = math.sqrt(1.0 + sinh * sinh), sinh
    flux_even, flux_odd = even * even + sinh * sinh, 2.0 * sinh * even
    factor, flux_factor = 1.0, 0.25 * f * f * half / b
    count = 0
    while count < 2 or (count < MAX_TERMS and abs(factor) > 1e-17):
        along, across = a * even * factor, b * odd * factor
        terms[row + count, 0], terms[row + count, 1] = along * ex - across * ey, along * ey + across * ex
        terms[row + count, FLUX] = flux_factor * flux_even
        count += 1
        even, odd, flux_even, flux_odd = odd, even, flux_odd, flux_even
        factor, flux_factor = factor * half / count, flux_factor * 2.0 * half / count
    terms[row, 0] += 0.5 * edge[0]
    terms[row, 1] += 0.5 * edge[1]
    terms[row, FLUX] = 0.5 * half * ((f * sinh) ** 2 + b * b) / b
    return count


@hot
def _tangents_meet(edge: Edge, tail: Point, head: Point, cosh: float) -> Point:
    """Return the third corner of a triangle round an arc, given the cosh of the u that the arc spans."""
    x, y = (tail[0] + head[0] - edge[0]) / (1.0 + cosh), (tail[1] + head[1] - edge[1]) / (1.0 + cosh)
    return 0.5 * edge[0] + x, 0.5 * edge[1] + y


@hot
def _sides_beyond(window: Box, origin: Point, a: Point, b: Point, c: Point) -> int:
    """Return a bit for each side of the window that a triangle lies wholly beyond."""
    sides = 0
    for axis in range(2):
        sides |= int(origin[axis] + max(a[axis], b[axis], c[axis]) < window[axis]) << axis
        sides |= int(origin[axis] + min(a[axis], b[axis], c[axis]) > window[2 + axis]) << (2 + axis)
    return sides


@inline
def _expand_arc(
    edge: Edge, tail: Point, end: Point, origin: Point, window: Box, across: int, out: Curves, piece: int
) -> int:
    """Write one arc, with a chord for each run that is beyond the window. Returns the next index, or FULL."""
    f, _, b = _axes(edge)
    u0, u1 = math.asinh(side(edge, tail) / (2.0 * f * b)), math.asinh(side(edge, end) / (2.0 * f * b))
    parts = 1 + int(abs(u1 - u0) / _PIECE) if across >= 0 else 1
    half, begun, run = 0.5 * (u1 - u0) / parts, tail, 0
    cosh = math.cosh(2.0 * half)
    for part in range(parts):
        middle = u0 + (2 * part + 1) * half
        head = end if part == parts - 1 else _hyperbola_point(edge, middle + half)
        apex = _tangents_meet(edge, tail, head, cosh)
        sides = _sides_beyond(window, origin, tail, apex, head) if across >= 0 else 1
        if run & sides:
            piece, run = piece - 1, run & sides
        else:
            begun, run = tail, sides
        if not has_room(out, piece):
            return FULL
        first = out.offset[piece]
        out.terms[first : first + 2] = 0.0
        count = 2 if run else _write_series(edge, middle, half, out.terms, first)
        pin_ends(out.terms, (first, first + count), begun, head, origin)
        piece, tail = close_piece(out, piece, count, across), head
    return piece


@kernel
def expand_rings(tree: Tree, ghosts: Floats, rings: Rings, chosen: Ints, window: Box, out: Curves) -> bool:
    """Write the chosen rings as polynomial pieces, exact to rounding. False if ``out`` is too small."""
    piece = 0
    for n in range(len(chosen)):
        cell = chosen[n]
        origin = tree.points[rings.first + cell, 0], tree.points[rings.first + cell, 1]
        for row in range(rings.start[cell], rings.start[cell + 1]):
            edge, tail, head = ring_arc(tree, ghosts, rings, cell, row)
            piece = _expand_arc(edge, tail, head, origin, window, rings.neighbour[row], out, piece)
            if piece == FULL:
                return False
        out.start[n + 1] = piece
    return True
