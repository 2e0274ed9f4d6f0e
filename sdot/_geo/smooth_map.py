"""A projection on a box, as a polynomial.

PROJ's results are noisy in their last four or five digits, which a quadrature takes for a rough integrand.
A polynomial that agrees with them to that noise is smooth to rounding, and quicker too.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._runtime.types import Floats

Map = Callable[[Floats], Floats]

_DEGREES = (5, 8, 12, 18, 27)
# As a share of the box's image. The last coefficients of a good fit are below this, or level with noise...
_EXACT = 1e-14
# ...and noise is no larger than this.
_NOISE = 1e-9


class _Polynomial(NamedTuple):
    centre: Floats
    half: Floats
    origin: Floats
    series: Floats

    def __call__(self, points: Floats) -> Floats:
        degree = len(self.series) - 1
        u, v = (
            chebyshev.chebvander(t, degree) for t in ((points.reshape(-1, 2) - self.centre) / self.half).T
        )
        offsets = [np.einsum("nk,nk->n", u @ self.series[..., axis], v) for axis in range(2)]
        return (self.origin + np.column_stack(offsets)).reshape(points.shape)


def smoothed(function: Map, bounds: tuple[float, float, float, float]) -> Map:
    """Return a polynomial that follows ``function`` on a box, unless that holds a pole or a seam."""
    low, high = np.reshape(bounds, (2, 2))
    centre, half = (low + high) / 2, 0.51 * (high - low)
    origin, best, least = function(centre[None])[0], function, _NOISE
    for degree in _DEGREES:
        nodes = chebyshev.chebpts1(degree + 1)
        values = (
            function(centre + half * np.stack(np.meshgrid(nodes, nodes, indexing="ij"), axis=-1)) - origin
        )
        inverse = np.linalg.inv(chebyshev.chebvander(nodes, degree))
        series = np.einsum("ai,bk,ikc->abc", inverse, inverse, values)
        tail = max(np.abs(series[-2:]).max(), np.abs(series[:, -2:]).max()) / np.abs(values).max()
        if tail < 0.1 * least:
            best, least = _Polynomial(centre, half, origin, series), tail
        elif best is not function:
            break
        if tail < _EXACT:
            break
    return best
