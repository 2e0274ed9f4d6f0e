"""A projection on a box, as a polynomial.

PROJ's results are noisy in their last four or five digits, which a quadrature takes for a rough integrand.
A polynomial that agrees with them to that noise is smooth to rounding, and quicker too.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._runtime.compile import kernel
from .._runtime.types import Floats, Ints

Map = Callable[[Floats], Floats]
Bounds = tuple[float, float, float, float]

# Odd, so that no node lies in the middle of the box. That is often a pole, where PROJ is at its worst.
_DEGREES = (5, 7, 11, 17, 27)
# As a share of the box's image. The last coefficients of a good fit are below this, or level with noise...
_EXACT = 1e-14
# ...and noise is no larger than this.
_NOISE = 1e-9
# What PROJ is taken to lose where no polynomial measures it, as a share of the box's image.
_UNMEASURED = 1e-12
# The step of a finite difference, as a share of the box: long beside noise, and short beside curvature.
_STEP = 1e-5


class Polynomial(NamedTuple):
    """A map in Chebyshev form. ``error`` is how far it may be off, as a share of the box's image.

    ``series[i, k]`` has the terms of both coordinates and of the Jacobian, of which the first
    ``lengths[i]`` matter.
    """

    centre: Floats
    half: Floats
    origin: Floats
    series: Floats
    lengths: Ints
    error: float

    def __call__(self, points: Floats) -> Floats:
        return self.with_jacobian(points.reshape(-1, 2))[:, :2].reshape(points.shape)

    def with_jacobian(self, points: Floats) -> Floats:
        """Return the images of (n, 2) points, and the Jacobian determinant in a third column."""
        out = np.empty((len(points), 3))
        _evaluate(self, np.array(points, dtype=float, order="C"), np.empty(len(self.series)), out)
        return out


class Sampled(NamedTuple):
    """A map that no polynomial follows, because the box holds a pole or a seam."""

    function: Map
    step: float
    error: float = _UNMEASURED

    def __call__(self, points: Floats) -> Floats:
        return self.function(points)

    def with_jacobian(self, points: Floats) -> Floats:
        """Return the images of (n, 2) points, and the Jacobian determinant in a third column."""
        images = self.function(points)
        (a, c), (b, d) = (self._slope(points, images, along).T for along in np.eye(2))
        return np.column_stack([images, a * d - b * c])

    def _slope(self, points: Floats, images: Floats, along: Floats) -> Floats:
        """Take a central difference, or beside a seam the shorter of the one-sided ones."""
        sides = [sign * (self.function(points + sign * self.step * along) - images) for sign in (1, -1)]
        ahead, behind = (np.nan_to_num(np.hypot(*side.T), nan=np.inf)[:, None] for side in sides)
        smooth = (ahead < 2 * behind) & (behind < 2 * ahead)
        return np.where(smooth, np.mean(sides, axis=0), np.where(ahead < behind, *sides)) / self.step


SmoothMap = Polynomial | Sampled


def sampled(function: Map, bounds: Bounds) -> Sampled:
    """Return ``function`` with a Jacobian, for use on a box."""
    return Sampled(function, _STEP * float(np.ptp(np.reshape(bounds, (2, 2)), axis=0).max()))


def smoothed(function: Map, bounds: Bounds, margin: float = 0.01) -> SmoothMap:
    """Return a polynomial that follows ``function`` on a box and a margin round it, if there is one."""
    low, high = np.reshape(bounds, (2, 2))
    centre, half = (low + high) / 2, (0.5 + margin) * (high - low)
    best: Polynomial | None = None
    for degree in _DEGREES:
        fit = _interpolant(function, centre, half, degree)
        if fit.error < 0.1 * (_NOISE if best is None else best.error):
            best = fit
        elif best is not None:
            break
        if fit.error < _EXACT:
            break
    return sampled(function, bounds) if best is None else best


def _interpolant(function: Map, centre: Floats, half: Floats, degree: int) -> Polynomial:
    # These nodes include the box's edges, so that a seam cannot hide just inside one.
    nodes = chebyshev.chebpts2(degree + 1)
    values = function(centre + half * np.stack(np.meshgrid(nodes, nodes, indexing="ij"), axis=-1))
    origin = values[degree // 2, degree // 2]
    size = float(np.abs(values - origin).max())
    inverse = np.linalg.inv(chebyshev.chebvander(nodes, degree))
    series = np.einsum("ai,bk,ikc->abc", inverse, inverse, values - origin, optimize=True)
    tail = float(max(np.abs(series[-2:]).max(), np.abs(series[:, -2:]).max()))
    # Terms that are no larger than the tail are noise, and only cost time.
    matters = np.abs(series).max(axis=2) > tail
    lengths = np.where(matters, np.arange(1, degree + 2), 0).max(axis=1)
    slopes = chebyshev.chebvander(nodes, degree - 1) @ chebyshev.chebder(inverse)
    (a, c), (b, d) = (
        np.einsum(form, slopes, values - origin) / side
        for form, side in zip(("ij,jkc->cik", "kj,ijc->cik"), half, strict=True)
    )
    jacobian = inverse @ (a * d - b * c) @ inverse.T
    return Polynomial(centre, half, origin, np.dstack([series, jacobian]), lengths, tail / (size or np.nan))


@kernel
def _evaluate(fit: Polynomial, points: Floats, basis: Floats, out: Floats) -> None:
    series, longest = fit.series, 2
    for length in fit.lengths:
        longest = max(longest, length)
    for n in range(len(points)):
        s, t = (points[n, 0] - fit.centre[0]) / fit.half[0], (points[n, 1] - fit.centre[1]) / fit.half[1]
        basis[0], basis[1] = 1.0, t
        for k in range(2, longest):
            basis[k] = 2.0 * t * basis[k - 1] - basis[k - 2]
        u = v = jacobian = 0.0
        before, across = s, 1.0
        for i in range(len(fit.lengths)):
            du = dv = dj = 0.0
            for k in range(fit.lengths[i]):
                du, dv = du + series[i, k, 0] * basis[k], dv + series[i, k, 1] * basis[k]
                dj += series[i, k, 2] * basis[k]
            u, v, jacobian = u + across * du, v + across * dv, jacobian + across * dj
            before, across = across, 2.0 * s * across - before
        out[n, 0], out[n, 1], out[n, 2] = fit.origin[0] + u, fit.origin[1] + v, jacobian
