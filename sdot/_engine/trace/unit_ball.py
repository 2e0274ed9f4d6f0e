"""The curve ``c(z) = 1`` as polynomial pieces, in each of which t is linear in the angle."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import kernel
from ..._runtime.types import Floats, Ints
from ..curves.chebyshev import NODES, TO_CHEBYSHEV, TO_POWERS
from ..curves.pieces import MAX_TERMS
from ..plane import EPS, cost_of

# Pieces are halved until they fit, which grades them toward the cost's kinks. These bound the work.
_MAX_HALVINGS, _MAX_PIECES = 40, 4096


class UnitBall(NamedTuple):
    """Piece p runs from ``angles[p]`` to ``angles[p + 1]``, and all of them from -pi to pi.

    Attributes
    ----------
    angles : (m + 1,) array
    offset : (m + 1,) array
    terms : (rows, 3) array
        As in `Curves`. The flux is for a unit rise in the radius.
    errors : (m,) array
        The area between each piece and the curve.
    """

    angles: Floats
    offset: Ints
    terms: Floats
    errors: Floats


def unit_ball(address: int, degree: float, tolerance: float) -> UnitBall:
    """Fit the unit ball of a compiled cost, each piece to an area of ``tolerance``."""
    starts, width = np.pi * np.arange(-4, 4) / 4, np.pi / 4
    done: list[tuple[Floats, Floats, Floats]] = []
    for remaining in range(_MAX_HALVINGS, -1, -1):
        series, errors = _fitted(address, degree, starts, width)
        fits = (errors <= 0.5 * tolerance) | (remaining == 0 or len(starts) > _MAX_PIECES)
        done.append((starts[fits], series[fits], errors[fits]))
        if fits.all():
            break
        width /= 2
        starts = np.concatenate([starts[~fits], starts[~fits] + width])
    starts, series, errors = map(np.concatenate, zip(*done, strict=True))
    order = np.argsort(starts)
    series, sizes = series[order], np.hypot(series[order, :, 0], series[order, :, 1])
    # All later work goes by the number of terms, so those that the tolerance can spare are dropped.
    tails = 2.0 * sizes[:, 1:2] * np.cumsum(sizes[:, ::-1], axis=1)[:, ::-1]
    kept = (tails > 0.5 * tolerance) | (np.arange(MAX_TERMS) < 3)
    terms = np.einsum("pk,mkc->mpc", TO_POWERS, series * kept[..., None])[kept]
    offset, dropped = np.append(0, np.cumsum(kept.sum(axis=1))), np.where(kept, 0.0, tails).max(axis=1)
    return UnitBall(np.append(starts[order], np.pi), offset, terms, errors[order] + dropped)


def _fitted(address: int, degree: float, starts: Floats, width: float) -> tuple[Floats, Floats]:
    """Return the Chebyshev series of pieces, and their errors beyond what rounding blurs."""
    angles = starts[:, None] + 0.5 * width * (1.0 + NODES)
    x, y, radius = np.cos(angles), np.sin(angles), np.empty_like(angles)
    _radii(address, degree, x.ravel(), y.ravel(), radius.reshape(-1))
    values = np.stack([radius * x, radius * y, 0.5 * width * radius**2], axis=-1)
    middle = values[:, MAX_TERMS // 2]
    series = np.einsum("kn,mnc->mkc", TO_CHEBYSHEV[0], values - middle[:, None])
    series[:, 0] += middle
    sizes = np.hypot(series[..., 0], series[..., 1])
    blur = 2.0 * EPS * (sizes[:, 0] + 2.0 * np.pi * sizes[:, 1] / width)
    return series, 2.0 * sizes[:, 1] * np.maximum(sizes[:, -1] + 0.3 * sizes[:, -2] - blur, 0.0)


@kernel
def _radii(address: int, degree: float, x: Floats, y: Floats, out: Floats) -> None:
    for n in range(len(out)):
        out[n] = cost_of(address, x[n], y[n]) ** (-1.0 / degree)
