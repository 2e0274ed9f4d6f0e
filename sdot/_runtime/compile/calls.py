"""Calling generated code from a kernel, by its address.

An address is a plain integer, so one compiled kernel serves every cost and density.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

NORM_SIGNATURE = types.float64(types.float64, types.float64, types.CPointer(types.float64))
"""``norm(dx, dy, gradient)`` returns the value, and writes ``gradient[0]`` and ``gradient[1]``."""

DENSITY_SIGNATURE = types.float64(types.float64, types.float64)
"""``density(x, y)``."""

_DOUBLE = ir.DoubleType()


def _norm_at(typing_context: Any, address: Any, dx: Any, dy: Any) -> Any:
    """In a kernel, ``norm_at(address, dx, dy)`` gives a norm's value and gradient as ``(c, gx, gy)``."""
    result = types.UniTuple(types.float64, 3)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = ir.FunctionType(_DOUBLE, [_DOUBLE, _DOUBLE, _DOUBLE.as_pointer()])
        gradient = cgutils.alloca_once(builder, _DOUBLE, size=2)
        value = builder.call(builder.inttoptr(arguments[0], shape.as_pointer()), [*arguments[1:], gradient])
        slopes = [builder.load(cgutils.gep(builder, gradient, k)) for k in range(2)]
        return context.make_tuple(builder, result, [value, *slopes])

    return result(types.int64, types.float64, types.float64), generate


def _density_at(typing_context: Any, address: Any, x: Any, y: Any) -> Any:
    """In a kernel, ``density_at(address, x, y)`` gives a compiled density's value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = ir.FunctionType(_DOUBLE, [_DOUBLE, _DOUBLE])
        return builder.call(builder.inttoptr(arguments[0], shape.as_pointer()), arguments[1:])

    return types.float64(types.int64, types.float64, types.float64), generate


norm_at: Any = intrinsic(_norm_at)
density_at: Any = intrinsic(_density_at)
