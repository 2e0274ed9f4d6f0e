"""The default quadrature: adaptive bisection with a closed Gauss-Lobatto rule.

The rule is closed so that a jump just inside the end of a panel cannot hide from it.
"""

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
_SLICE = 4096  # Panels to a call of the integrand.
_MAX_DEPTH = 60
_MAX_PANELS = 4096  # Of one integral.
_EPS = float(np.finfo(float).eps)


def _rule() -> tuple[Floats, Floats]:
    """Return the nodes on [0, 1], and rows that give the integral and six last Legendre coefficients."""
    last = legendre.Legendre.basis(_ORDER - 1)
    inner = last.deriv().roots().real
    inner -= last.deriv()(inner) / last.deriv(2)(inner)
    nodes = np.concatenate([[-1.0], (inner - inner[::-1]) / 2, [1.0]])
    weights = 1 / last(nodes) ** 2
    weights /= weights.sum()
    modes = legendre.legvander(nodes, _ORDER - 1).T[-6:]
    tail = modes * weights / np.sqrt(modes**2 @ weights)[:, None]
    return (nodes + 1) / 2, np.vstack([weights, tail - tail.sum(axis=1, keepdims=True) * weights])


_NODES, _ROWS = _rule()


class _Panels(NamedTuple):
    which: Ints
    lower: Floats
    upper: Floats


def _measure(f: Integrand, panels: _Panels) -> tuple[Floats, Floats, Floats]:
    """Return each panel's integrals, their largest error, and the rounding in them."""
    width = panels.upper - panels.lower
    t = panels.lower + _NODES[:, None] * width
    t[-1] = panels.upper
    samples = np.asarray(f(np.tile(panels.which, _ORDER), t.ravel()), dtype=float).reshape(_ORDER, -1)
    with np.errstate(all="ignore"):
        sums = _ROWS @ samples
        size = _ROWS[0] @ np.abs(samples)
        tail = np.abs(sums[1:])
        early, middle, late = tail[0::2] + tail[1::2]
        decay = np.fmax(late / middle, middle / early)
        error = np.where(decay < 0.1, late * (10 * decay) ** 2, 2 * np.maximum(late, middle))
        error[late + middle < 16 * _EPS * size] = 0.0
        shape, scale = (len(width), -1), np.abs(width)
        values = sums[0].reshape(shape) * width[:, None]
        return (
            values,
            error.reshape(shape).max(axis=1) * scale,
            _EPS * size.reshape(shape).max(axis=1) * scale,
        )


@attrs.frozen
class Lobatto:
    """Adaptive Gauss-Lobatto quadrature with 17 nodes, exact to degree 31."""

    def integrate(
        self, f: Integrand, lower: Floats, upper: Floats, tolerance: Floats
    ) -> tuple[Floats, Floats]:
        """Compute many integrals at once, as `sdot.Quadrature` describes."""
        lower, upper, tolerance = np.broadcast_arrays(
            *(np.asarray(a, float) for a in (lower, upper, tolerance))
        )
        m = len(lower)
        if m == 0:
            return np.asarray(f(np.empty(0, np.int64), np.empty(0)), dtype=float), np.empty(0)
        panels = _Panels(np.arange(m), lower, upper)
        totals, errors, counts = None, np.zeros(m), np.zeros(m)
        for depth in range(_MAX_DEPTH + 1):
            parts = [
                _measure(f, _Panels(*(a[i : i + _SLICE] for a in panels)))
                for i in range(0, len(panels.which), _SLICE)
            ]
            values, error, rounding = map(np.concatenate, zip(*parts, strict=True))
            which = panels.which
            if totals is None:
                totals = np.zeros((m, values.shape[1]))
            active = np.bincount(which, minlength=m)
            counts += active
            left = tolerance - errors
            fits = np.bincount(which, error, m) <= left
            middle = (panels.lower + panels.upper) / 2
            done = fits[which] | ~(error > np.maximum(0.25 * left[which] / active[which], rounding))
            done |= (
                (counts[which] > _MAX_PANELS)
                | (depth == _MAX_DEPTH)
                | (middle == panels.lower)
                | (middle == panels.upper)
            )
            np.add.at(totals, which[done], values[done])
            errors += np.bincount(which[done], np.maximum(error, rounding)[done], m)
            if done.all():
                break
            go = ~done
            panels = _Panels(
                np.tile(which[go], 2),
                np.concatenate([panels.lower[go], middle[go]]),
                np.concatenate([middle[go], panels.upper[go]]),
            )
        assert totals is not None
        return totals, np.where(np.isfinite(totals).all(axis=1), errors, np.inf)


@sdot.hookimpl
def sdot_register_quadratures() -> dict[str, Callable[..., sdot.Quadrature]]:
    return {"lobatto": Lobatto}


@sdot.hookimpl
def sdot_parse_shorthand(role: str, value: object) -> sdot.Quadrature | None:
    return Lobatto() if role == "quadrature" and isinstance(value, str) and value == "default" else None
