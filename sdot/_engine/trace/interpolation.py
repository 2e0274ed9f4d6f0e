"""One piece of a norm's edge: its points at Chebyshev nodes, the polynomial through them, and its error.

Under a norm with corners the gradient jumps at the two ends of a stretch, so those are never solved for.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._runtime.compile import hot, inline
from ..._runtime.types import Floats
from ..curves.chebyshev import MIDPOINTS, NODES, TO_CHEBYSHEV, TO_ENDS, TO_POWERS
from ..curves.pieces import FLUX, MAX_TERMS, Curves, close_piece, has_room, pin_ends
from ..plane import EPS, Box, Point, cost_of
from .bisectors import (
    Edge,
    excess,
    graph_point,
    solve_graph,
)
from .rings import FULL

# The rows of the scratch table: values at the nodes, then the Chebyshev coefficients of the first three.
S, T, SWEEP, SLOPE, S_TERMS, T_TERMS, SWEEP_TERMS = range(7)
ROWS = 7
LAST = MAX_TERMS - 1

# Each pair of terms is taken to be at least the first of these, over ``count**2``, times the pair before,
# and at most the second.
_FASTEST, _SLOWEST = 5.0, 0.8
# A point is on an edge if the two costs agree to this part of their size.
_ON_EDGE = 16.0 * EPS
# A flux is wild if its last terms come to this part of its least value.
_WILD = 0.05


class Arc(NamedTuple):
    """A smooth stretch of an edge. ``lead`` and ``distance`` are those of `balance`."""

    address: int
    corners: bool
    edge: Edge
    lead: float
    distance: float
    waist: float
    origin: Point
    window: Box
    tolerance: float
    neighbour: int


class Piece(NamedTuple):
    """A range of u. ``start`` has about its first t, and ``end`` is the (s, t) at which its stretch ends."""

    middle: float
    half: float
    start: Point
    end: Point
    is_first: bool
    is_last: bool
    is_long: bool


@inline
def _straightened(arc: Arc, s: float, t: float) -> float:
    """Where rounding cannot tell, keep the edge level with its apex. For a mirror pair that is exact."""
    level = 0.5 + 0.5 * arc.lead / arc.distance
    return level if excess(arc.address, arc.edge, graph_point(arc.edge, s, level)) == 0.0 else t


@inline
def _sample(arc: Arc, table: Floats, node: int, s: float, guess: float, half: float) -> None:
    """Solve for one node. Its flux is ``|d|**2 (ds/dt) / F_t``, with t the piece's parameter."""
    square = arc.edge[0] ** 2 + arc.edge[1] ** 2
    size = square * (s * s + guess * guess + EPS)
    accuracy = min(max(0.02 * math.sqrt(arc.tolerance / size), 1e-9), 1e-2)
    if arc.corners:  # A step across one does not square the error.
        accuracy *= accuracy
    t, by_t, by_s = solve_graph(arc.address, arc.edge, s, guess, accuracy)
    # A nearly flat norm can make F constant to rounding over a whole region.
    floor = 4.0 * EPS * arc.distance
    if by_t < 1e-3 * arc.distance:
        t = _straightened(arc, s, t)
    table[S, node], table[T, node] = s, t
    table[SWEEP, node] = square * half * math.sqrt(s * s + arc.waist**2) / max(by_t, floor)
    table[SLOPE, node] = -by_s / by_t if by_t > 100.0 * floor else math.nan


@hot
def _predict(table: Floats, node: int, s: float, end: Point) -> float:
    """Extrapolate from the even nodes before ``node``; with no slope to go by, aim at the arc's end."""
    run, slope = s - table[S, node - 2], table[SLOPE, node - 2]
    if math.isnan(slope):
        slope = (end[1] - table[T, node - 2]) / (end[0] - table[S, node - 2])
    elif node >= 4 and not math.isnan(table[SLOPE, node - 4]):
        slope += 0.5 * (slope - table[SLOPE, node - 4]) * run / (table[S, node - 2] - table[S, node - 4])
    guess = table[T, node - 2] + slope * run
    return guess if abs(guess) < math.inf else table[T, node - 2]


@inline
def _misfit(arc: Arc, table: Floats, stride: int) -> float:
    """Interpolate every ``stride``-th node. Returns the area error, beyond what rounding blurs.

    That is twice the sum of the terms left out, for each has an alias, were they to shrink as the last do.
    They shrink slowly next to
    a kink, or where the norm is nearly flat, and then count for far more than the last.
    """
    count = LAST // stride + 1
    for row in range(3):
        for k in range(count):
            total = 0.0
            for node in range(0, MAX_TERMS, stride):
                total += TO_CHEBYSHEV[stride - 1, k, node] * (table[row, node] - table[row, 0])
            table[S_TERMS + row, k] = total + (table[row, 0] if k == 0 else 0.0)
    s_range, t_range = abs(table[S_TERMS, 1]), abs(table[T_TERMS, 1]) + abs(table[T_TERMS, 2])
    square = arc.edge[0] ** 2 + arc.edge[1] ** 2
    reach = 1.0 + abs(table[S_TERMS, 0]) + abs(table[T_TERMS, 0])
    least = math.inf
    for node in range(0, MAX_TERMS, stride):
        least = min(least, abs(table[SWEEP, node]))
    blur = EPS * reach * (arc.distance * least + square * (s_range + t_range))
    # Pairs of terms are taken together, and the slower of two rates, since any one can be small by chance.
    first = middle = last = 0.0
    for k in range(count - 6, count, 2):
        t_terms, s_terms = (
            abs(table[T_TERMS, k]) + abs(table[T_TERMS, k + 1]),
            abs(table[S_TERMS, k]) + abs(table[S_TERMS, k + 1]),
        )
        first, middle = middle, last
        last = max(square * (t_terms * s_range + s_terms * t_range) - 4.0 * blur, 0.0)
    shrinking = min(max(last / (middle + 1e-300), middle / (first + 1e-300), _FASTEST / count**2), _SLOWEST)
    last = max(last, middle * shrinking) if last > 0.0 else 0.0
    return 2.0 * last * shrinking / (1.0 - shrinking)


@inline
def _is_outside(arc: Arc, table: Floats, half: float) -> bool:
    """Tell whether the even nodes lie well beyond one and the same side of the window."""
    left = right = below = above = True
    for node in range(0, LAST, 2):
        x0, y0 = graph_point(arc.edge, table[S, node], table[T, node])
        x1, y1 = graph_point(arc.edge, table[S, node + 2], table[T, node + 2])
        # Across the tip of a needle the chord is short, yet the arc reaches far beyond it.
        bulge = 0.15 * half * half * (abs(x0 - 0.5 * arc.edge[0]) + abs(y0 - 0.5 * arc.edge[1]))
        margin = 0.5 * (abs(x1 - x0) + abs(y1 - y0)) + bulge
        left &= max(x0, x1) + margin + arc.origin[0] < arc.window[0]
        below &= max(y0, y1) + margin + arc.origin[1] < arc.window[1]
        right &= min(x0, x1) - margin + arc.origin[0] > arc.window[2]
        above &= min(y0, y1) - margin + arc.origin[1] > arc.window[3]
    return left or right or below or above


@hot
def _place_end(arc: Arc, table: Floats, node: int, end: Point) -> bool:
    """Take an end of a stretch as it is, if it is on the edge. Solving for it could cross a corner."""
    z = graph_point(arc.edge, end[0], end[1])
    size = cost_of(arc.address, z[0], z[1]) + cost_of(arc.address, -z[0], -z[1]) + arc.distance
    table[S, node], table[T, node], table[SLOPE, node] = end[0], end[1], math.nan
    return abs(excess(arc.address, arc.edge, z)) <= _ON_EDGE * size


@hot
def _extend_sweep(table: Floats, stride: int) -> None:
    """Give the two ends the flux that the nodes between lead to. On a corner it could be either side's."""
    first = last = 0.0
    for node in range(stride, LAST, stride):
        first += TO_ENDS[stride - 1, node] * table[SWEEP, node]
        last += TO_ENDS[stride - 1, node] * table[SWEEP, LAST - node]
    table[SWEEP, 0], table[SWEEP, LAST] = first, last


@hot
def _is_flux_wild(table: Floats) -> bool:
    """Along a straight edge of a nearly flat norm, the flux can grow by more than a polynomial can follow."""
    least = math.inf
    for node in range(1, LAST):
        least = min(least, abs(table[SWEEP, node]))
    return abs(table[SWEEP_TERMS, LAST - 2]) + abs(table[SWEEP_TERMS, LAST - 3]) > _WILD * least


@inline
def fit_piece(arc: Arc, table: Floats, piece: Piece, allowed: float) -> tuple[int, float]:
    """Returns the piece's number of terms, negated if it misses, and its error."""
    middle, half = piece.middle, piece.half
    for node in range(0, MAX_TERMS, 2):
        at_end = (node == 0 and piece.is_first) or (node == LAST and piece.is_last)
        if arc.corners and at_end and _place_end(arc, table, node, piece.end if node else piece.start):
            continue
        s = arc.waist * math.sinh(middle + half * NODES[node])
        _sample(arc, table, node, s, _predict(table, node, s, piece.end) if node else piece.start[1], half)
    if _is_outside(arc, table, half):
        return 0, 0.0
    if arc.corners:
        _extend_sweep(table, 2)
    error = _misfit(arc, table, 2)
    # The flux has only these nodes to go by, so it must look smooth on them too.
    rough = abs(table[SWEEP_TERMS, 4 if arc.corners else 6]) * arc.distance > 1e6 * arc.tolerance
    if error <= allowed and not rough:
        return MAX_TERMS // 2 + 1, error
    for node in range(1, MAX_TERMS, 2):
        guess = 0.0
        for known in range(0, MAX_TERMS, 2):
            guess += MIDPOINTS[node, known] * table[T, known]
        _sample(arc, table, node, arc.waist * math.sinh(middle + half * NODES[node]), guess, half)
    if arc.corners:
        _extend_sweep(table, 1)
    error = _misfit(arc, table, 1)
    fits = error <= allowed and not (piece.is_long and _is_flux_wild(table))
    return (MAX_TERMS if fits else -MAX_TERMS), error


@inline
def write_piece(
    arc: Arc, table: Floats, count: int, ends: tuple[Point, Point], out: Curves, piece: int
) -> int:
    """Write the first ``count`` Chebyshev terms as a piece between ``ends``; none give a chord."""
    if piece == FULL or not has_room(out, piece):
        return FULL
    first = out.offset[piece]
    for power in range(max(count, 2)):
        s = t = sweep = 0.0
        for k in range(power, count, 2):
            s += TO_POWERS[power, k] * table[S_TERMS, k]
            t += TO_POWERS[power, k] * table[T_TERMS, k]
            sweep += TO_POWERS[power, k] * table[SWEEP_TERMS, k]
        out.terms[first + power, 0], out.terms[first + power, 1] = graph_point(arc.edge, s, t)
        out.terms[first + power, FLUX] = sweep
    pin_ends(out.terms, (first, first + max(count, 2)), ends[0], ends[1], arc.origin)
    return close_piece(out, piece, max(count, 2), arc.neighbour)
