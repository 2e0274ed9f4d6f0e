"""Following a domain's curve by polynomial pieces, to rounding."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ..._plugins.protocols import Curve
from ..._runtime.errors import InputError
from ..._runtime.limits import MAX_COORDINATE, MAX_VERTICES
from ..._runtime.types import Flags, Floats
from ..curves.chebyshev import NODES, TO_CHEBYSHEV, TO_POWERS
from ..curves.pieces import MAX_TERMS
from ..plane import EPS

BAD_SIZE = f"domain: its size must be between {1 / MAX_COORDINATE:g} and {MAX_COORDINATE:g}"

_FIRST_PIECES = 32
_MAX_PIECES = 20_000
# Towards t = 0 a piece could be halved a thousand times. This many follow even t**0.05.
_MAX_HALVINGS = 200
# A step between two samples is bridged by a chord up to this share of the curve's size. More is a jump.
_MAX_GAP = 1e-3
# How far the polyline may stray from the curve, as a share of the curve's size.
_POLYGON_DEVIATION = 5e-8
# A small spline may stray this many times as far, and still has the area of its polygon right to 1e-4.
_MOST_COARSENED = 500


class Fitted(NamedTuple):
    """A curve's pieces as (n, 13, 2) power series, and their points at the nodes, relative to its origin."""

    origin: Floats
    series: Floats
    values: Floats
    pieces: int


def sample(curve: Curve, t: Floats) -> Floats:
    """Return a curve's points, relative to its origin, in an array of shape ``(*t.shape, 2)``."""
    # Rounding must not carry t past an end, where a square root may stop being real.
    flat = t.ravel().clip(min(curve.start, curve.stop), max(curve.start, curve.stop))
    try:
        with np.errstate(all="ignore"):
            points = _points(curve, flat)
    except (TypeError, ValueError, ArithmeticError, LookupError) as error:
        raise InputError(
            "domain: a curve's function must take an array of t and return the two real arrays x, y "
            f"({type(error).__name__}: {error})"
        ) from error
    bad = ~np.isfinite(points).all(axis=1)
    if bad.any():
        raise InputError(f"domain: a boundary curve is not finite at t = {float(flat[bad.argmax()])!r}")
    if np.abs(points).max() > MAX_COORDINATE:
        raise InputError(BAD_SIZE)
    return points.reshape(*t.shape, 2)


def _points(curve: Curve, t: Floats) -> Floats:
    try:
        found = curve.function(t.copy())
        x, y = np.transpose(found) if getattr(found, "shape", None) == (len(t), 2) else found
    except (TypeError, ValueError):
        # It is written for one t at a time, with math.cos or an if.
        x, y = np.array([curve.function(one) for one in t.tolist()]).T
    return np.column_stack(np.broadcast_arrays(x, y, t)[:2]).astype(float, casting="same_kind")


def even_cuts(curve: Curve, least: int) -> Floats:
    """Cut a curve's range of t into at least so many equal stretches, and at the joints of its pieces."""
    if not isinstance(curve.pieces, int | np.integer) or not 1 <= curve.pieces <= MAX_VERTICES:
        raise InputError(
            f"domain: a curve's pieces must be a count from 1 to {MAX_VERTICES:,}, not {curve.pieces!r}"
        )
    return np.linspace(curve.start, curve.stop, curve.pieces * -(-least // curve.pieces) + 1)


def fit(curve: Curve) -> Fitted:
    """Halve a curve's pieces until each is a polynomial to rounding, or as good as straight.

    At a corner or an infinite slope no piece ever becomes smooth in t. But its points still lie on the
    curve, so once they enclose no area with their chord, the chord takes their place.
    """
    if not np.isfinite([curve.start, curve.stop]).all() or curve.start == curve.stop:
        raise InputError(f"domain: a curve needs a finite range of t, not {curve.start} to {curve.stop}")
    cuts = even_cuts(curve, _FIRST_PIECES)
    values = _at_nodes(curve, cuts[:-1], cuts[1:])
    for halvings in range(_MAX_HALVINGS + 1):
        smooth, straight = _judged(values)
        rough = np.flatnonzero(~smooth & ~straight)
        if len(rough) == 0:
            break
        low, high = cuts[rough], cuts[rough + 1]
        middles = 0.5 * (low + high)
        stuck = (middles == low) | (middles == high)
        if stuck.any() or halvings == _MAX_HALVINGS:
            raise InputError(
                f"domain: a boundary curve jumps near t = {middles[stuck.argmax()]:.6g}, or has an infinite "
                "slope there that is too steep to follow. Split it at a jump. At a slope, choose a "
                "parameter in which it is smooth, such as the polar angle, or give that stretch as vertices."
            )
        if len(cuts) > _MAX_PIECES + curve.pieces:
            raise InputError(
                f"domain: a boundary curve is noisy, or has too many corners, near t = {middles[0]:.6g}. "
                "Compute it in double precision, or give it as vertices."
            )
        values[rough] = _at_nodes(curve, low, middles)
        values = np.insert(values, rough + 1, _at_nodes(curve, middles, high), axis=0)
        cuts = np.insert(cuts, rough + 1, middles)
    return Fitted(np.array(curve.origin, dtype=float), _series(values, smooth), values, curve.pieces)


def _at_nodes(curve: Curve, low: Floats, high: Floats) -> Floats:
    t = low[:, None] + np.outer(high - low, 0.5 + 0.5 * NODES)
    # Where the slope is infinite, the last digit of t would open a gap between neighbours.
    t[:, -1] = high
    return sample(curve, t)


def _size(values: Floats) -> float:
    return float(np.ptp(values.reshape(-1, 2), axis=0).max())


def _judged(values: Floats) -> tuple[Flags, Flags]:
    """Return which pieces are polynomials to rounding, and which may be replaced by their chords."""
    offsets, size, rounding = values - values[:, :1], _size(values), 8 * EPS * np.abs(values).max()
    tail = np.abs((TO_CHEBYSHEV[0] @ offsets)[:, -2:]).max(axis=(1, 2))
    chord = offsets[:, -1:]
    # Twice the area of the largest triangle between the chord and a point of the piece.
    area = np.abs(offsets[..., 0] * chord[..., 1] - offsets[..., 1] * chord[..., 0]).max(axis=1)
    length, reach = np.abs(chord).max(axis=(1, 2)), np.ptp(values, axis=1).max(axis=1)
    flat = area <= np.maximum(rounding * length, 0.01 * EPS * size**2)
    # A piece that turns back, as at a cusp, must be tiny before its tip may be cut off.
    onward = reach - length <= np.sqrt(EPS) * size
    return tail <= rounding, flat & onward & (
        np.abs(np.diff(values, axis=1)).max(axis=(1, 2)) <= _MAX_GAP * size
    )


def _series(values: Floats, smooth: Flags) -> Floats:
    """Return the power series of each piece, or of its chord if it is not smooth."""
    offsets = values - values[:, :1]
    series = TO_POWERS @ (TO_CHEBYSHEV[0] @ offsets)
    series[~smooth] = 0
    series[~smooth, :2] = 0.5 * offsets[~smooth, -1:]
    series[:, 0] += values[:, 0]
    moving = offsets.any(axis=(1, 2))
    return series[moving] if moving.any() else series[:1]


def polyline(curve: Fitted, whole: float) -> Floats:
    """Return points along a curve, relative to its origin, in a domain whose size is ``whole``."""
    series, values = curve.series, curve.values
    size, powers = _size(values), np.arange(MAX_TERMS)
    # A spline has a point at each joint, and may be one of hundreds of islands. The domain's size will do.
    scale = size if curve.pieces == 1 else min(max(whole, size), _MOST_COARSENED * size)
    sag = 0.5 * np.hypot(series[..., 0], series[..., 1]) @ (powers * (powers - 1))
    steps = np.ceil(np.sqrt(sag / (_POLYGON_DEVIATION * scale + 1e-300))).astype(int).clip(1, None)
    points = np.vstack(
        [polynomial.polyval(np.linspace(-1, 1, n + 1)[:-1], c).T for c, n in zip(series, steps, strict=True)]
    )
    # Points that only rounding keeps apart could make the ring cross itself. So could a last point on the
    # next part's first, which is why it is drawn back a little.
    end, near = values[-1, -1], 1e-9 * size
    points = points[np.r_[True, np.abs(np.diff(points, axis=0)).max(axis=1) > near]]
    while len(points) > 1 and np.abs(points[-1] - end).max() <= 2 * near:
        points = points[:-1]
    back = points[-1] - end
    return np.vstack([points, end + back * near / (np.abs(back).max() + near + 1e-300)])
