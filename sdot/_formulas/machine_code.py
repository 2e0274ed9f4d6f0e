"""Compiling generated source, and the compiled functions that go with it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import cast

import numpy as np

from .._runtime.compile import DENSITY_SIGNATURE, NORM_SIGNATURE, Callback, callback, inline, kernel, norm_at
from .._runtime.types import Floats

_SIGNATURES = {"norm": NORM_SIGNATURE, "density": DENSITY_SIGNATURE}
_compiled: dict[str, Callback] = {}


def address_of(source: str, kind: str) -> int:
    """Compile the source of a ``"norm"`` or a ``"density"``. The address is good until the process ends."""
    if source not in _compiled:
        scope = {"__name__": __name__, "math": math, "np": np}
        scope |= {helper.__name__: helper for helper in (choose, cube_root, over, power, sign)}
        exec(source, scope)
        function = callback(cast(Callable[..., float], scope["generated"]), _SIGNATURES[kind])
        # If two threads race, the first result is the one that stays alive.
        _compiled.setdefault(source, function)
    return int(_compiled[source].address)


# Generated code calls these in place of branching itself: numba's passes cannot take hundreds of branches.


@inline
def choose(test: bool, then: float, otherwise: float) -> float:
    return then if test else otherwise


@inline
def over(top: float, bottom: float) -> float:
    return 0.0 if bottom == 0.0 else top / bottom


@inline
def power(base: float, exponent: float) -> float:
    return 1.0 if base == 1.0 else base**exponent


@inline
def sign(value: float) -> float:
    return math.copysign(1.0, value) if abs(value) > 0.0 else value


# The cube root on [1, 2], to 2e-6, in powers of s - 1.5.
_C0, _C1, _C2, _C3, _C4, _C5 = 1.14471295, 0.25438165, -0.05643629, 0.02088632, -0.01027117, 0.00507295
_SEEDS = np.cbrt([1.0, 2.0, 4.0])


@inline
def cube_root(s: float) -> float:
    """The cube root within one ulp: a polynomial in the mantissa, then one step of Halley's method."""
    if not 1e-290 < s < 1e290:
        return np.cbrt(s)
    bits = np.float64(s).view(np.int64)
    t = np.int64((bits & 0x000FFFFFFFFFFFFF) | 0x3FF0000000000000).view(np.float64) - 1.5
    exponent = bits >> 52
    scale = np.int64((exponent // 3 + 682) << 52).view(np.float64) * _SEEDS[exponent % 3]
    square = t * t
    root = scale * ((_C0 + _C1 * t) + square * (_C2 + _C3 * t) + square * square * (_C4 + _C5 * t))
    cube = root * root * root
    return root + root * ((s - cube) / (cube + cube + s))


@kernel
def evaluate_norm(address: int, dx: Floats, dy: Floats, out: Floats) -> None:
    """Fill the three rows of ``out`` with a norm and its gradient."""
    for i in range(len(dx)):
        out[0, i], out[1, i], out[2, i] = norm_at(address, dx[i], dy[i])
