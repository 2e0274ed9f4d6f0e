"""The default quadrature: adaptive bisection with a Gauss-Lobatto rule.

The rule is closed, so a jump just inside the end of a panel cannot hide from it. Its error is judged from
the last Legendre coefficients of the polynomial through the samples: they fall quickly for a smooth
integrand, and hardly at all across a jump or a kink.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

import sdot

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Integrand = Callable[[Ints, Floats], Floats]

_ORDER = 17
_BATCH = 4096  # Panels to one call of the integrand, which bounds the memory.
_MAX_PANELS = 8192  # Of one integral. Those of one depth, half as many at most, fit in a batch.
_MAX_DEPTH = 60
_EPS = float(np.finfo(float).eps)


def _rule() -> tuple[Floats, Floats]:
    """Return the nodes on [0, 1], and the rows that give the integral and the last six coefficients."""
    last = legendre.Legendre.basis(_ORDER - 1)
    inner = np.sort(last.deriv().roots().real)
    inner -= last.deriv()(inner) / last.deriv(2)(inner)
    nodes = np.concatenate([[-1.0], (inner - inner[::-1]) / 2, [1.0]])
    modes = legendre.legvander(nodes, _ORDER - 1).T[-6:]
    weights = 1 / modes[-1] ** 2
    weights /= weights.sum()
    tail = modes * weights / np.sqrt(modes**2 @ weights)[:, None]
    return (nodes + 1) / 2, np.vstack([weights, tail - tail.sum(axis=1, keepdims=True) * weights])


_NODES, _ROWS = _rule()


class _Panels(NamedTuple):
    """Stretches still to be measured, sorted by integral. Those of one integral have one depth."""

    which: Ints
    lower: Floats
    upper: Floats
    depth: Ints
    parent_error: Floats
    stalls: Ints  # Halvings in a row that left both halves about as bad as the whole.

    def take(self, part: slice) -> _Panels:
        return _Panels._make(field[part] for field in self)

    def followed_by(self, other: _Panels) -> _Panels:
        return _Panels._make(map(np.concatenate, zip(self, other, strict=True)))


@attrs.frozen
class Lobatto:
    """Adaptive Gauss-Lobatto quadrature with 17 nodes, exact to degree 31. The default."""

    def integrate(
        self, f: Integrand, lower: Floats, upper: Floats, tolerance: Floats
    ) -> tuple[Floats, Floats]:
        """Compute many integrals at once, as `sdot.Quadrature` describes."""
        lower, upper, tolerance = np.broadcast_arrays(
            *(np.asarray(a, float) for a in (lower, upper, tolerance))
        )
        count = len(lower)
        if count == 0:
            return np.asarray(f(np.empty(0, np.int64), np.empty(0)), dtype=float), np.empty(0)
        run = _Run(f, tolerance)
        waiting, started = _whole(lower, upper, 0, 0), 0
        while started < count or len(waiting.which):
            # Unfinished integrals go first, and new ones fill the batch, so few panels ever wait.
            stop = min(count, started + max(0, _BATCH - len(waiting.which)))
            if stop > started:
                waiting, started = waiting.followed_by(_whole(lower, upper, started, stop)), stop
            cut = len(waiting.which)
            if cut > _BATCH:
                cut = int(np.searchsorted(waiting.which, waiting.which[_BATCH]))
            waiting = run.refine(waiting.take(slice(cut))).followed_by(waiting.take(slice(cut, None)))
        return run.totals, run.errors


def _whole(lower: Floats, upper: Floats, start: int, stop: int) -> _Panels:
    zeros = np.zeros(stop - start, np.int64)
    unknown = np.full(stop - start, np.inf)
    return _Panels(
        np.arange(start, stop, dtype=np.int64), lower[start:stop], upper[start:stop], zeros, unknown, zeros
    )


class _Run:
    """The sums over the panels accepted so far."""

    def __init__(self, f: Integrand, tolerance: Floats) -> None:
        self.f = f
        self.tolerance = tolerance
        self.totals = np.empty((0, 0))
        self.errors = np.zeros(len(tolerance))
        self.used = np.zeros(len(tolerance), np.int64)

    def refine(self, panels: _Panels) -> _Panels:
        """Add up the panels that are good enough, or past helping, and return the halves of the others."""
        values, error, size = _measure(self.f, panels)
        if not len(self.totals):
            self.totals = np.zeros((len(self.errors), values.shape[1]))
        first = np.flatnonzero(np.diff(panels.which, prepend=-1))
        owners, active = panels.which[first], np.diff(first, append=len(error))
        self.used[owners] += active
        # The allowance is not shared out by width, since the error at a jump only falls as fast as that.
        left = self.tolerance[owners] - self.errors[owners]
        finished = (np.add.reduceat(error, first) <= left) | (self.used[owners] + 2 * active > _MAX_PANELS)
        split = error > np.repeat(np.where(finished, np.inf, left / (4 * active)), active)
        stalls = panels.stalls
        if split.any():
            stalls = _stalls(panels, error)
            split &= _can_improve(panels, error, size, stalls)
            values[split] = 0.0
        with np.errstate(invalid="ignore"):
            self.totals[owners] += values if len(first) == len(error) else np.add.reduceat(values, first)
        self.errors[owners] += np.add.reduceat(np.where(split, 0.0, error), first)
        return _halves(panels._replace(parent_error=error, stalls=stalls), np.flatnonzero(split))


def _measure(f: Integrand, panels: _Panels) -> tuple[Floats, Floats, Floats]:
    """Return each panel's integrals, their largest error, and the largest integral of |f|."""
    width = panels.upper - panels.lower
    t = panels.lower + _NODES[:, None] * width
    t[-1] = panels.upper
    samples = np.asarray(f(np.tile(panels.which, _ORDER), t.ravel()), dtype=float).reshape(_ORDER, -1)

    def largest(means: Floats) -> Floats:
        return np.ascontiguousarray(means.reshape(len(width), -1).T).max(axis=0) * np.abs(width)

    with np.errstate(all="ignore"):
        sums, size = _ROWS @ samples, _ROWS[0] @ np.abs(samples)
        error = largest(_error(np.abs(sums[1:]), _EPS * size))
        values = sums[0].reshape(len(width), -1) * width[:, None]
        return values, np.where(np.isnan(error), np.inf, error), largest(size)


def _error(tail: Floats, rounding: Floats) -> Floats:
    """Estimate the error from the last coefficients, in pairs because symmetry may zero every other one.

    Where they fall fast, the error at degree 32 is far below the last. Little credit is taken for that,
    since a small jump could lie hidden under them.
    """
    early, middle, late = tail[0::2] + tail[1::2]
    smooth = (5 * late < middle) & (5 * middle < early)
    error = np.where(smooth, late / 4, 2 * np.maximum(late, middle))
    return np.where(late + middle < 12 * rounding, rounding, np.maximum(error, rounding))


def _stalls(panels: _Panels, error: Floats) -> Ints:
    halves = np.flatnonzero(panels.depth)
    better_half = error.copy()
    better_half[halves] = np.repeat(np.minimum(error[halves[0::2]], error[halves[1::2]]), 2)
    return np.where(better_half > panels.parent_error / 32, panels.stalls + 1, 0)


def _can_improve(panels: _Panels, error: Floats, size: Floats, stalls: Ints) -> NDArray[np.bool_]:
    """Rule out panels at the limit of precision, and those whose error is noise in the integrand.

    Noise looks like an oscillation not yet resolved, so the larger it is, the more halvings it is given.
    """
    middle = (panels.lower + panels.upper) / 2
    divisible = (panels.depth < _MAX_DEPTH) & (middle != panels.lower) & (middle != panels.upper)
    noise = np.where(stalls > 0, 1e-15 * 10.0**stalls, 2 * _EPS)
    return divisible & (error > noise * size) & np.isfinite(error)


def _halves(panels: _Panels, chosen: Ints) -> _Panels:
    halves = _Panels._make(np.repeat(field[chosen], 2) for field in panels)
    halves.upper[0::2] = halves.lower[1::2] = (halves.lower[0::2] + halves.upper[0::2]) / 2
    return halves._replace(depth=halves.depth + 1)


@sdot.hookimpl
def sdot_register_quadratures() -> dict[str, Callable[..., sdot.Quadrature]]:
    return {"lobatto": Lobatto}


@sdot.hookimpl
def sdot_parse_shorthand(role: str, value: object) -> sdot.Quadrature | None:
    return Lobatto() if role == "quadrature" and isinstance(value, str) and value == "default" else None
