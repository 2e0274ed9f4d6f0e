"""Carrying outlines onto a sheet: each piece is mapped at Chebyshev nodes, and halved until it fits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._engine.curves.chebyshev import NODES, TO_CHEBYSHEV, TO_POWERS
from ...._engine.curves.pieces import FLUX, MAX_TERMS, Curves, pin_ends, point_at, span_of
from ...._runtime.compile import hot, kernel
from ...._runtime.types import Floats, Ints
from .sheets import Sheet

# Pieces with no more terms than this are first tried on every second node.
_FEW_TERMS = 4
# Halving this often narrows a jump in the map to rounding. A chord then bridges it.
_LEVELS = 48
# At a kink halving gains only a bit at a time. A part may stray further if it is shorter than this.
_SHORT = 1e-3
# Noise would be halved for ever. It is taken as it is, and reported, at this many parts for each piece,
# or this many of one piece, such as a chord through the pole.
_MOST_PARTS, _MOST_OF_ONE = 64, 512
# Rounding in sheet coordinates, below which no fit can be told from a better one.
_FINEST = 2e-15


class Refitted(NamedTuple):
    """Outlines on a sheet, whose pieces are parts of those in the plane.

    Attributes
    ----------
    curves : Curves
        Their flux is the area swept on the sheet.
    piece : (m,) array
        The piece that each is a part of, in rising order.
    stray : (m,) array
        The area between each part and the true image of its piece.
    """

    curves: Curves
    piece: Ints
    stray: Floats

    def successors(self, following: Ints) -> Ints:
        """Return the part that follows each, given the piece that follows each piece."""
        first = np.searchsorted(self.piece, np.arange(len(following) + 1))
        onward = np.arange(1, len(self.piece) + 1)
        onward[first[1:] - 1] = first[following]
        return onward


class _Parts(NamedTuple):
    """Parts of pieces, each from ``middle - half`` to ``middle + half`` in its piece's parameter."""

    piece: Ints
    middle: Floats
    half: Floats

    def take(self, which: Ints) -> _Parts:
        return _Parts(self.piece[which], self.middle[which], self.half[which])

    def halves(self) -> _Parts:
        half = self.half / 2
        middle = np.concatenate([self.middle - half, self.middle + half])
        return _Parts(np.tile(self.piece, 2), middle, np.tile(half, 2))


class _Fits(NamedTuple):
    """The terms of each part, and their number, which is zero if it does not fit."""

    terms: Floats
    length: Ints
    stray: Floats


def refitted(curves: Curves, sheet: Sheet, tolerance: float) -> Refitted:
    """Return the images of outlines, to within a distance of about ``tolerance`` on the sheet."""
    tolerance = max(tolerance, sheet.error, _FINEST)
    total = len(curves.neighbour)
    pieces = _Parts(np.arange(total), np.zeros(total), np.ones(total))
    settled = np.zeros(total, dtype=bool)
    simple = pieces.take(np.flatnonzero(np.diff(curves.offset) <= _FEW_TERMS))
    rounds = [(simple, _fitted(curves, sheet, simple, 2, tolerance, False))]
    settled[simple.piece] = rounds[0][1].length > 0
    parts, level = pieces.take(np.flatnonzero(~settled)), 0
    while len(parts.piece):
        level += 1
        last = np.bincount(parts.piece)[parts.piece] > _MOST_OF_ONE
        last |= level > _LEVELS or len(parts.piece) > _MOST_PARTS * total
        if last.any():
            ended, parts = parts.take(np.flatnonzero(last)), parts.take(np.flatnonzero(~last))
            rounds.append((ended, _fitted(curves, sheet, ended, 1, tolerance, True)))
        fits = _fitted(curves, sheet, parts, 1, tolerance, False)
        rounds.append((parts, fits))
        parts = parts.take(np.flatnonzero(fits.length == 0)).halves()
    return _in_order(curves, rounds)


def _fitted(curves: Curves, sheet: Sheet, parts: _Parts, stride: int, tolerance: float, last: bool) -> _Fits:
    count, nodes = len(parts.piece), len(NODES[::stride])
    points, flux = np.empty((count * nodes, 2)), np.empty(count * nodes)
    _sample(curves, parts, stride, points, flux)
    images = sheet.with_jacobian(points)
    images[:, FLUX] *= flux
    fits = _Fits(np.empty((count * nodes, 3)), np.empty(count, dtype=np.int64), np.empty(count))
    _fit(images, stride, tolerance, last, np.empty((MAX_TERMS, 3)), fits)
    return fits._replace(terms=fits.terms[: fits.length.sum()])


def _in_order(curves: Curves, rounds: list[tuple[_Parts, _Fits]]) -> Refitted:
    """Put the parts that fit in the order of their pieces."""
    piece, middle, _, terms, count, stray = (
        np.concatenate(column) for column in zip(*((*parts, *fits) for parts, fits in rounds), strict=True)
    )
    kept = np.flatnonzero(count)
    kept = kept[np.lexsort((middle[kept], piece[kept]))]
    begins, offset = np.cumsum(count) - count, np.append(0, np.cumsum(count[kept]))
    rows = np.repeat(begins[kept] - offset[:-1], count[kept]) + np.arange(offset[-1])
    piece = piece[kept]
    mapped = Curves(
        np.searchsorted(piece, curves.start), offset, terms.take(rows, 0), curves.neighbour[piece]
    )
    return Refitted(mapped, piece, stray[kept])


@kernel
def _sample(curves: Curves, parts: _Parts, stride: int, points: Floats, flux: Floats) -> None:
    n = 0
    for part in range(len(parts.piece)):
        span = span_of(curves, parts.piece[part])
        for node in range(0, MAX_TERMS, stride):
            t, rate = parts.middle[part] + parts.half[part] * NODES[node], 0.0
            for row in range(span[1] - 1, span[0] - 1, -1):
                rate = rate * t + curves.terms[row, FLUX]
            points[n, 0], points[n, 1] = point_at(curves.terms, span, t)
            flux[n] = rate * parts.half[part]
            n += 1


@hot
def _to_series(images: Floats, first: int, nodes: int, stride: int, series: Floats) -> None:
    """Write the Chebyshev series through some images. It starts from the first, which keeps more digits."""
    for k in range(nodes):
        x = y = flux = 0.0
        for node in range(nodes):
            weight, row = TO_CHEBYSHEV[stride - 1, k, node * stride], first + node
            x += weight * (images[row, 0] - images[first, 0])
            y += weight * (images[row, 1] - images[first, 1])
            flux += weight * images[row, FLUX]
        series[k, 0], series[k, 1], series[k, FLUX] = x, y, flux


@hot
def _to_powers(series: Floats, count: int, terms: Floats, row: int) -> None:
    for power in range(count):
        for column in range(3):
            total = 0.0
            for k in range(power, count, 2):
                total += TO_POWERS[power, k] * series[k, column]
            terms[row + power, column] = total


@hot
def _size(series: Floats, k: int) -> float:
    return abs(series[k, 0]) + abs(series[k, 1])


@hot
def _terms_needed(series: Floats, nodes: int, allowed: float) -> tuple[int, float]:
    """Return how many terms to keep, and the size of those that are dropped."""
    count, dropped = nodes, 0.0
    while count > 2 and dropped + _size(series, count - 1) <= allowed:
        # The flux only steers Newton's method, and needs fewer digits.
        if abs(series[count - 1, FLUX]) > 1e4 * allowed * abs(series[0, FLUX]):
            break
        count, dropped = count - 1, dropped + _size(series, count - 1)
    return count, dropped


@kernel
def _fit(images: Floats, stride: int, tolerance: float, last: bool, series: Floats, out: _Fits) -> None:
    nodes, row = (MAX_TERMS - 1) // stride + 1, 0
    for part in range(len(out.length)):
        first, final = part * nodes, (part + 1) * nodes - 1
        _to_series(images, first, nodes, stride, series)
        tail, length = _size(series, nodes - 1) + _size(series, nodes - 2), 2.0 * _size(series, 1)
        if not (last or tail * min(length / _SHORT, 1.0) <= tolerance):
            out.length[part] = 0
            continue
        count, dropped = _terms_needed(series, nodes, 0.5 * tolerance)
        if tail > _SHORT * length:  # A kink or a jump, about which a polynomial would only swing.
            count = 2
        _to_powers(series, count, out.terms, row)
        x, y = images[first, 0], images[first, 1]
        head = (images[final, 0] - x, images[final, 1] - y)
        pin_ends(out.terms, (row, row + count), (0.0, 0.0), head, (x, y))
        # A chord across a jump is the same for the cells on both sides of it, and so moves no mass.
        bridge = last and tail > _SHORT * length
        out.length[part], out.stray[part] = count, 0.0 if bridge else max(tail, dropped) * length
        row += count
