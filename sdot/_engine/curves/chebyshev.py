"""Interpolation at Chebyshev points, whose last coefficients show its error."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import chebyshev

from ..._runtime.types import Floats
from .pieces import MAX_TERMS

NODES = np.sin(0.5 * np.pi * np.linspace(-1.0, 1.0, MAX_TERMS))
"""Every second one is also a set of Chebyshev points, of half the degree."""


def _to_chebyshev(stride: int) -> Floats:
    nodes = NODES[::stride]
    table = np.zeros((MAX_TERMS, MAX_TERMS))
    table[: len(nodes), ::stride] = np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1))
    return table


def _to_ends(stride: int) -> Floats:
    inner, row = NODES[stride:-1:stride], np.zeros(MAX_TERMS)
    degree = len(inner) - 1
    row[stride:-1:stride] = chebyshev.chebvander(-1.0, degree) @ np.linalg.inv(
        chebyshev.chebvander(inner, degree)
    )
    return row


def _to_powers() -> Floats:
    table = np.zeros((MAX_TERMS, MAX_TERMS))
    for degree in range(MAX_TERMS):
        table[: degree + 1, degree] = chebyshev.cheb2poly(np.eye(degree + 1)[degree])
    return table


TO_CHEBYSHEV = np.array([_to_chebyshev(1), _to_chebyshev(2)])
"""``TO_CHEBYSHEV[stride - 1] @ values`` gives the coefficients from every ``stride``-th node."""

TO_ENDS = np.array([_to_ends(1), _to_ends(2)])
"""``TO_ENDS[stride - 1] @ values`` extrapolates to the first node, from every ``stride``-th inner one."""

TO_POWERS = _to_powers()
"""Turns Chebyshev coefficients into those of powers of t."""

MIDPOINTS = chebyshev.chebvander(NODES, MAX_TERMS - 1) @ TO_CHEBYSHEV[1]
"""Predicts the values at all nodes from those at every second one."""
