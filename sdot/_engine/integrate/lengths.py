"""The lengths of the pieces of outlines."""

from __future__ import annotations

import numpy as np

from ..._plugins.protocols import Quadrature
from ..._runtime.types import Floats, Ints
from ..curves.pieces import Curves, evaluate

_TOLERANCE = 1e-14


def lengths(curves: Curves, pieces: Ints, rule: Quadrature) -> Floats:
    """Integrate the speed along some pieces. That of a straight one is constant."""
    first = curves.offset[pieces]
    out = 2 * np.hypot(*curves.terms[first + 1, :2].T)
    curved = np.flatnonzero(curves.offset[pieces + 1] - first > 2)

    def speed(which: Ints, t: Floats) -> Floats:
        return np.hypot(*evaluate(curves, pieces[curved[which]], t)[2:4])[:, None]

    if len(curved):
        ones = np.ones(len(curved))
        out[curved] = rule.integrate(speed, -ones, ones, _TOLERANCE * ones)[0][:, 0]
    return out
