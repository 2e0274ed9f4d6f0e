"""Adaptive composite Simpson: Algorithms 8 to 10 of Dieci and Omarov (arXiv 2310.07489), in batches.

Three safeguards go beyond the printed algorithms:

- No piece is accepted with fewer than 16 subintervals, since five equal samples prove little.
- A piece whose error does not fall at Simpson's rate is halved at once, and halving may go on past the
  paper's last level until the whole integral is within its tolerance. This is what resolves a kink or a jump.
- The work on one integral is bounded. Past the bound, the error that is left is reported.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

import sdot

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Integrand: TypeAlias = Callable[[Ints, Floats], Floats]
NodeSums: TypeAlias = Callable[[Ints, Floats, Floats, int], Floats]
"""``sums(which, first, step, count)``: the (m, k) sums of integrands over ``count`` equally spaced nodes."""

_LEAST_SUBINTERVALS = 16
_LEAST_GAIN = (
    6.0  # Doubling the nodes divides the error by 16 if the integrand is smooth, and by 4 at a kink.
)
_ROUNDING = 8 * np.finfo(float).eps
_MAX_LEVELS = 50
_MAX_PIECES = 512
_MAX_NODES = 2**20
_INTEGRALS_AT_ONCE = 2**12
_NODES_AT_ONCE = 2**15


class _Pieces(NamedTuple):
    """Intervals that are still open, each a part of the integral ``which``."""

    which: Ints
    lower: Floats
    width: Floats
    tolerance: Floats

    def select(self, chosen: NDArray[np.bool_] | Ints) -> _Pieces:
        return _Pieces(self.which[chosen], self.lower[chosen], self.width[chosen], self.tolerance[chosen])

    def halved(self) -> _Pieces:
        lower = np.column_stack([self.lower, self.lower + self.width / 2]).ravel()
        return _Pieces(self.which.repeat(2), lower, self.width.repeat(2) / 2, self.tolerance.repeat(2) / 2)


def adapt_simpson(sums: NodeSums, lower: Floats, upper: Floats, tolerance: Floats) -> tuple[Floats, Floats]:
    """Algorithm 8, AdaptSimpson: halve the pieces on which Algorithm 9 gives up, and their tolerances.

    Returns the (m, k) integrals and their (m,) estimated errors. The rule only ever needs sums over nodes,
    so a caller can supply compiled ``sums`` that never store them.
    """
    blocks = [
        _adapt_block(sums, slice(first, first + _INTEGRALS_AT_ONCE), lower, upper, tolerance)
        for first in range(0, max(len(lower), 1), _INTEGRALS_AT_ONCE)
    ]
    return np.concatenate([values for values, _ in blocks]), np.concatenate([errors for _, errors in blocks])


def _adapt_block(
    sums: NodeSums, block: slice, lower: Floats, upper: Floats, tolerance: Floats
) -> tuple[Floats, Floats]:
    allowed = tolerance[block]
    count = len(allowed)
    pieces = _Pieces(block.start + np.arange(count), lower[block], upper[block] - lower[block], allowed)
    errors, work = np.zeros(count), np.zeros(count)
    for level in range(_MAX_LEVELS + 1):
        value, error, nodes = _comp_simpson(sums, pieces, most=1024 * 8 ** min(level // 3, 2))
        if level == 0:
            values = np.zeros_like(value)
        owner = pieces.which - block.start
        failed = error > _attainable(pieces.tolerance, value)
        work += np.bincount(owner, nodes, count)
        unfinished = errors + np.bincount(owner, error, count) > allowed
        affordable = (work < _MAX_NODES) & (np.bincount(owner, failed, count) < _MAX_PIECES)
        again = failed & (unfinished & affordable)[owner] & (level < _MAX_LEVELS)
        np.add.at(values, owner[~again], value[~again])
        errors += np.bincount(owner[~again], error[~again], count)
        if not again.any():
            break
        pieces = pieces.select(again).halved()
    return values, np.where(np.isnan(errors), np.inf, errors)


def _comp_simpson(sums: NodeSums, pieces: _Pieces, most: int) -> tuple[Floats, Floats, Floats]:
    """Algorithm 9, CompSimpson: double the subintervals until two results agree, or ``most`` will not do.

    Returns each piece's integral, its estimated error, and the number of subintervals used.
    """
    ends = sums(pieces.which, pieces.lower, pieces.width, 2)
    even = np.zeros_like(ends)
    odd = sums(pieces.which, pieces.lower + pieces.width / 2, pieces.width, 1)
    value = _simpson(pieces.width / 2, ends, odd, even)
    error, used = np.full(len(ends), np.inf), np.zeros(len(ends))
    live, n = np.arange(len(ends)), 2
    while len(live):
        open_ = pieces.select(live)
        step = open_.width / n
        even[live] += odd[live]
        odd[live] = sums(open_.which, open_.lower + step / 2, step, n)
        finer = _simpson(step / 2, ends[live], odd[live], even[live])
        change = 16 / 15 * np.abs(finer - value[live]).max(axis=1)
        allowed = _attainable(open_.tolerance, finer)
        # The paper's forecast n (err / TOL)^(1/4) > most, without the division.
        hopeful = (change * (n / most) ** 4 <= allowed) & (change * _LEAST_GAIN < error[live])
        value[live], error[live], used[live] = finer, change, 2 * n
        n *= 2
        live = live[((change > allowed) & hopeful) | (n < _LEAST_SUBINTERVALS)]
    return value, error, used


def _simpson(h: Floats, ends: Floats, odd: Floats, even: Floats) -> Floats:
    """Algorithm 10, Simpson: the one-third rule, from the sums over the end, odd and even nodes."""
    return h[:, None] / 3 * (ends + 4 * odd + 2 * even)


def _attainable(tolerance: Floats, value: Floats) -> Floats:
    return np.maximum(tolerance, _ROUNDING * np.abs(value).max(axis=1))


def node_sums(f: Integrand) -> NodeSums:
    """Sum a batch integrand over nodes, a bounded number of them in each call."""

    def sums(which: Ints, first: Floats, step: Floats, count: int) -> Floats:
        rows = max(_NODES_AT_ONCE // count, 1)
        totals = []
        for part in (slice(start, start + rows) for start in range(0, max(len(which), 1), rows)):
            nodes = first[part, None] + step[part, None] * np.arange(count)
            values = f(which[part].repeat(count), nodes.ravel())
            # NumPy sums pairwise, with little rounding, only along a contiguous axis.
            totals.append(np.ascontiguousarray(values.T).reshape(values.shape[1], -1, count).sum(axis=2).T)
        return np.concatenate(totals)

    return sums


@attrs.frozen
class Simpson:
    """The paper's adaptive composite Simpson rule (Algorithms 8 to 10)."""

    def integrate(
        self, f: Integrand, lower: Floats, upper: Floats, tolerance: Floats
    ) -> tuple[Floats, Floats]:
        """Compute m integrals at once, as `sdot.Quadrature` describes."""
        lower, upper, tolerance = np.broadcast_arrays(lower, upper, tolerance)
        return adapt_simpson(node_sums(f), lower.astype(float), upper.astype(float), tolerance)


@sdot.hookimpl
def sdot_register_quadratures() -> dict[str, Callable[..., sdot.Quadrature]]:
    return {"simpson": Simpson}
