"""The arcs of any norm's cells, as polynomial pieces.

An arc is cut where it crosses a line on which the norm is not smooth, or is flat, and each stretch is
interpolated in ``u = asinh(s / waist)``. For l2 that is the hyperbola's own parameter, and for other norms it
spreads a needle's sharp tip and long sides just as evenly. Pieces are halved until the area between them and
the true arc is within their part of the cell's tolerance, which grades them toward the cuts.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._runtime.compile import inline, kernel
from ..._runtime.types import Floats, Ints
from ..curves.pieces import Curves
from ..plane import EPS, Box, Point, cost_at, cross, minus
from .bisectors import (
    Edge,
    arc_hit,
    balance,
    excess,
    graph_coordinates,
    graph_point,
    side,
    waist,
)
from .diagram import CELL, Rings
from .interpolation import LAST, Arc, Piece, S, T, fit_piece, write_piece
from .rings import FULL, ring_arc
from .tree import Tree

_LEVELS = 40
_MAX_PIECES = 400
# However short a piece is, it may use this part of the error that is still allowed.
_LEAST_PART = 0.125
# A piece is halved at most so many times for the sake of its flux.
_FLUX_LEVELS = 4
# A stretch that sags by less than this part of its chord gets a waist so wide that sinh is linear.
_STRAIGHT, _LINEAR = 1e-2, 1e4


class Fitting(NamedTuple):
    """A norm, the directions of its kinks and flats (both ways), and how closely to follow it."""

    address: int
    kinks: Floats
    corners: bool
    window: Box
    tolerance: float


@inline
def _is_straight(address: int, edge: Edge, tail: Point, head: Point) -> bool:
    middle = 0.5 * (tail[0] + head[0]), 0.5 * (tail[1] + head[1])
    _, gx, gy = cost_at(address, middle[0], middle[1])
    _, hx, hy = cost_at(address, middle[0] - edge[0], middle[1] - edge[1])
    return abs(excess(address, edge, middle)) < _STRAIGHT * abs(cross((gx - hx, gy - hy), minus(head, tail)))


@inline
def _stretch(fitting: Fitting, edge: Edge, tail: Point, head: Point, origin: Point, across: int) -> Arc:
    """Between a norm's corners an edge can be all but straight, and is best interpolated in s itself."""
    address, _, corners, window, tolerance = fitting
    lead, distance = balance(address, edge)
    scale = waist(lead, distance)
    if corners and _is_straight(address, edge, tail, head):
        scale = _LINEAR * (
            abs(graph_coordinates(edge, tail)[0]) + abs(graph_coordinates(edge, head)[0]) + scale
        )
    return Arc(address, corners, edge, lead, distance, scale, origin, window, tolerance, across)


@inline
def _fit_stretch(
    arc: Arc, tail: Point, head: Point, allowed: float, table: Floats, out: Curves, piece: int
) -> tuple[int, float]:
    """Write the pieces of a smooth stretch. Returns the index of the next piece, or FULL, and the error."""
    (s0, t), end = graph_coordinates(arc.edge, tail), graph_coordinates(arc.edge, head)
    u0, u1 = math.asinh(s0 / arc.waist), math.asinh(end[0] / arc.waist)
    panel = 1 << _LEVELS
    whole = panel * (1 + int(abs(u1 - u0) / 2.5))
    position, width, limit, total = 0, panel, piece + _MAX_PIECES, 0.0
    while position < whole:
        half = 0.5 * (u1 - u0) * (width / whole)
        part = max(allowed - total, _LEAST_PART * allowed) * max(width / (whole - position), _LEAST_PART)
        middle = u0 + (u1 - u0) * (position / whole) + half
        span = Piece(
            middle,
            half,
            (s0, t),
            end,
            position == 0,
            position + width == whole,
            width > panel >> _FLUX_LEVELS,
        )
        count, error = fit_piece(arc, table, span, part)
        if count < 0 and width > 1 and piece < limit:
            width //= 2
            continue
        first, t = graph_point(arc.edge, table[S, 0], table[T, 0]), table[T, LAST]
        last = graph_point(arc.edge, table[S, LAST], t)
        position += width
        # Rounding can leave a corner well off the arc, and pulling a long piece to it would bend all of it.
        slip = arc.tolerance / (abs(last[0] - first[0]) + abs(last[1] - first[1]) + EPS) + 8.0 * EPS
        if abs(first[0] - tail[0]) + abs(first[1] - tail[1]) > slip:
            piece, tail = write_piece(arc, table, 0, (tail, first), out, piece), first
        if position == whole and abs(last[0] - head[0]) + abs(last[1] - head[1]) <= slip:
            last = head
        piece = write_piece(arc, table, abs(count), (tail, last), out, piece)
        if piece == FULL:
            return FULL, total
        tail, width, total = last, min(position & -position, panel), total + error
    return (piece if tail == head else write_piece(arc, table, 0, (tail, head), out, piece)), total


@inline
def _next_kink(fitting: Fitting, edge: Edge, tail: Point, head: Point) -> Point:
    """Return the first point after ``tail`` where the norm is not smooth about either target, or ``head``."""
    after = side(edge, tail) + 1e-9 * min(side(edge, head) - side(edge, tail), abs(side(edge, tail)))
    for ray in range(2 * len(fitting.kinks)):
        u = fitting.kinks[ray // 2, 0], fitting.kinks[ray // 2, 1]
        z = arc_hit(fitting.address, edge, tail, head, u, ray % 2 == 1)
        if side(edge, z) > after:
            head = z
    return head


@kernel
def fit_rings(
    tree: Tree,
    ghosts: Floats,
    rings: Rings,
    chosen: Ints,
    fitting: Fitting,
    table: Floats,
    out: Curves,
    errors: Floats,
) -> bool:
    """Write the chosen rings as polynomial pieces. False if ``out`` is too small."""
    piece = 0
    for n in range(len(chosen)):
        cell, errors[n] = chosen[n], 0.0
        origin = tree.points[rings.first + cell, 0], tree.points[rings.first + cell, 1]
        for row in range(rings.start[cell], rings.start[cell + 1]):
            edge, tail, end = ring_arc(tree, ghosts, rings, cell, row)
            across = rings.neighbour[row]
            for remaining in range(4 * len(fitting.kinks) if across >= 0 else 0, -1, -1):
                head = _next_kink(fitting, edge, tail, end) if remaining else end
                stretches = rings.start[cell + 1] - row + (head != end)
                allowed = (
                    max(CELL * fitting.tolerance - errors[n], _LEAST_PART * fitting.tolerance) / stretches
                )
                stretch = _stretch(fitting, edge, tail, head, origin, across)
                piece, error = _fit_stretch(stretch, tail, head, allowed, table, out, piece)
                if piece == FULL:
                    return False
                tail, errors[n] = head, errors[n] + error
                if head == end:
                    break
        out.start[n + 1] = piece
    return True
