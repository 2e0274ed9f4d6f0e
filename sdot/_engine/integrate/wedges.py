"""Cutting clipped cells into wedges about their targets, so that a density is sampled only inside them.

A wedge is swept by the ray from the target to a part of one piece, its far side. Where the cell is not
star-shaped the ray begins at another piece, the near side, and not at the target.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.compile import hot, kernel, with_room
from ..._runtime.types import Flags, Floats, Ints
from ..curves.pieces import MAX_TERMS, Curves, Span, jet, piece_cells, point_at, span_of
from ..curves.roots import parameter_at, sign_changes
from ..plane import Point

_SLIVER = 2e-15


class Parts(NamedTuple):
    """Parts of pieces. ``piece`` is negative where there is none."""

    piece: Ints
    low: Floats
    high: Floats

    def take(self, rows: Ints | slice) -> Parts:
        return Parts(self.piece[rows], self.low[rows], self.high[rows])

    def followed_by(self, other: Parts) -> Parts:
        return Parts._make(map(np.concatenate, zip(self, other, strict=True)))


class Wedges(NamedTuple):
    """The cell of each wedge, and its two sides."""

    cell: Ints
    far: Parts
    near: Parts


def cut_wedges(curves: Curves, centres: Floats) -> Wedges:
    """Return wedges that tile the cells."""
    cells = piece_cells(curves)
    origins = centres[cells]
    parts, sense = _split(curves, origins, np.zeros(len(cells), dtype=bool))
    tangled = np.zeros(len(centres), dtype=bool)
    tangled[cells[parts.piece[sense < 0]]] = True
    if tangled.any():
        parts, sense = _split(curves, origins, tangled[cells])
    plain = ~tangled[cells[parts.piece]]
    far = parts.take(np.flatnonzero(plain))
    near = Parts(np.full(len(far.piece), -1), far.low, far.high)
    if tangled.any():
        paired = _pair(curves, origins, cells, parts.take(np.flatnonzero(~plain)), sense[~plain])
        far, near = far.followed_by(paired[0]), near.followed_by(paired[1])
    return Wedges(cells[far.piece], far, near)


def _split(curves: Curves, origins: Floats, by_quadrant: Flags) -> tuple[Parts, Floats]:
    """Cut pieces where they turn back as seen from their origins, and optionally at the axes."""

    def attempt(size: int) -> tuple[Parts, Floats] | None:
        parts, sense = Parts(np.empty(size, np.int64), np.empty(size), np.empty(size)), np.empty(size)
        count = _split_pieces(curves, origins, by_quadrant, np.empty((2, 6 * MAX_TERMS)), parts, sense)
        return None if count < 0 else (parts.take(slice(count)), sense[:count])

    return with_room(attempt, 2 * len(origins) + 16)


@hot
def _turning_series(terms: Floats, span: Span, origin: Point, series: Floats) -> int:
    """Write ``z x dz/dt`` as a power series, and return its length."""
    count = span[1] - span[0]
    series[: 2 * count] = 0.0
    for k in range(count):
        x = terms[span[0] + k, 0] - (origin[0] if k == 0 else 0.0)
        y = terms[span[0] + k, 1] - (origin[1] if k == 0 else 0.0)
        for m in range(1, count):
            series[k + m - 1] += m * (x * terms[span[0] + m, 1] - y * terms[span[0] + m, 0])
    return 2 * count - 3


@kernel
def _split_pieces(
    curves: Curves, origins: Floats, by_quadrant: Flags, scratch: Floats, out: Parts, sense: Floats
) -> int:
    terms, series, cuts, total = curves.terms, scratch[0], scratch[1], 0
    for piece in range(len(origins)):
        span, origin = span_of(curves, piece), (origins[piece, 0], origins[piece, 1])
        count = sign_changes(series, _turning_series(terms, span, origin, series), cuts)
        for axis in range(2 if by_quadrant[piece] else 0):
            for k in range(span[1] - span[0]):
                series[k] = terms[span[0] + k, axis] - (origin[axis] if k == 0 else 0.0)
            count += sign_changes(series, span[1] - span[0], cuts[count:])
        low = -1.0
        while low < 1.0:
            high = 1.0
            for k in range(count):
                high = min(high, cuts[k]) if cuts[k] > low else high
            x, y, dx, dy = jet(terms, span, 0.5 * (low + high))
            turning = (x - origin[0]) * dy - (y - origin[1]) * dx
            if abs(turning) > 4e-16 * (abs(dx) + abs(dy)):  # A part that points at the target has no fan.
                if total == len(sense):
                    return -1
                out.piece[total], out.low[total], out.high[total] = piece, low, high
                sense[total] = math.copysign(1.0, turning)
                total += 1
            low = high
    return total


def _pair(curves: Curves, origins: Floats, cells: Ints, parts: Parts, sense: Floats) -> tuple[Parts, Parts]:
    """Cut at every angle where a part ends, and between two such angles match the sides by distance."""
    angles = np.empty((len(sense), 2))
    _end_angles(curves, origins, parts, angles)
    keys, rank = np.unique(cells[parts.piece][:, None] + 1j * angles, return_inverse=True)
    rank = rank.reshape(-1, 2)
    covered = rank[:, 1] - rank[:, 0]
    part = np.repeat(np.arange(len(sense)), covered)
    sector = rank[part, 0] + np.arange(len(part)) - np.repeat(np.cumsum(covered) - covered, covered)
    wide = keys.imag[sector + 1] - keys.imag[sector] > _SLIVER
    part, sector = part[wide], sector[wide]
    cut, radius = parts.take(part), np.empty(len(part))
    _narrow(
        curves,
        origins,
        cut,
        angles[part],
        np.column_stack([keys.imag[sector], keys.imag[sector + 1]]),
        radius,
    )

    def outermost_first(side: Ints) -> tuple[Ints, Ints]:
        side = side[np.lexsort((-radius[side], sector[side]))]
        depth = np.arange(len(side)) - np.searchsorted(sector[side], sector[side])
        return side, sector[side] * len(sense) + depth

    (far, far_keys), (near, near_keys) = (outermost_first(np.flatnonzero(sense[part] == s)) for s in (1, -1))
    _, with_near, its_near = np.intersect1d(far_keys, near_keys, assume_unique=True, return_indices=True)
    partner = np.full(len(far), -1)
    partner[with_near] = part[near[its_near]]
    sides = parts.take(partner)
    return cut.take(far), sides._replace(piece=np.where(partner < 0, -1, sides.piece))


@kernel
def _end_angles(curves: Curves, origins: Floats, parts: Parts, out: Floats) -> None:
    """Find the least and the greatest angle of each part, which lies within one quadrant."""
    for n in range(len(out)):
        piece = parts.piece[n]
        span, ox, oy = span_of(curves, piece), origins[piece, 0], origins[piece, 1]
        upper = point_at(curves.terms, span, 0.5 * (parts.low[n] + parts.high[n]))[1] - oy
        for end, t in enumerate((parts.low[n], parts.high[n])):
            x, y, dx, dy = jet(curves.terms, span, t)
            x, y = x - ox, y - oy
            if abs(x) + abs(y) < 1e-14:  # A part that ends on the target arrives along its tangent.
                x, y = (-dx, -dy) if end else (dx, dy)
            out[n, end] = math.atan2(math.copysign(y, upper), x)
        out[n, 0], out[n, 1] = min(out[n, 0], out[n, 1]), max(out[n, 0], out[n, 1])


@hot
def _toward(terms: Floats, span: Span, origin: Point, direction: Point, low: float, high: float) -> float:
    """Return the t at which a part lies in the given direction from ``origin``."""
    normal = -direction[1], direction[0]
    return parameter_at(terms, span, normal, normal[0] * origin[0] + normal[1] * origin[1], low, high)


@kernel
def _narrow(
    curves: Curves, origins: Floats, parts: Parts, own: Floats, sectors: Floats, radius: Floats
) -> None:
    """Shrink each part, in place, to its sector, and find how far away it crosses the sector's middle."""
    for n in range(len(radius)):
        piece, low, high = parts.piece[n], parts.low[n], parts.high[n]
        span, origin = span_of(curves, piece), (origins[piece, 0], origins[piece, 1])
        for k in range(3):
            angle = sectors[n, 0] + 0.5 * k * (sectors[n, 1] - sectors[n, 0])
            t = _toward(curves.terms, span, origin, (math.cos(angle), math.sin(angle)), low, high)
            if k == 0 and sectors[n, 0] > own[n, 0]:
                parts.low[n] = t
            elif k == 2 and sectors[n, 1] < own[n, 1]:
                parts.high[n] = t
            elif k == 1:
                x, y = point_at(curves.terms, span, t)
                radius[n] = math.hypot(x - origin[0], y - origin[1])


@kernel
def _rays(curves: Curves, centres: Floats, wedges: Wedges, which: Ints, t: Floats, out: Floats) -> None:
    for n in range(len(t)):
        wedge = which[n]
        origin = centres[wedges.cell[wedge], 0], centres[wedges.cell[wedge], 1]
        x, y, dx, dy = jet(curves.terms, span_of(curves, wedges.far.piece[wedge]), t[n])
        x, y, begin = x - origin[0], y - origin[1], 0.0
        if wedges.near.piece[wedge] >= 0 and (x != 0.0 or y != 0.0):
            span = span_of(curves, wedges.near.piece[wedge])
            hit = _toward(curves.terms, span, origin, (x, y), wedges.near.low[wedge], wedges.near.high[wedge])
            near_x, near_y = point_at(curves.terms, span, hit)
            begin = min(((near_x - origin[0]) * x + (near_y - origin[1]) * y) / (x * x + y * y), 1.0)
        out[0, n], out[1, n], out[2, n], out[3, n] = x, y, x * dy - y * dx, begin


def rays(curves: Curves, centres: Floats, wedges: Wedges, which: Ints, t: Floats) -> Floats:
    """Return as rows each ray's far end z, ``z x dz/dt``, and the share of z at which it begins."""
    out = np.empty((4, len(t)))
    _rays(curves, centres, wedges, np.array(which, dtype=np.int64), np.array(t, dtype=float), out)
    return out
