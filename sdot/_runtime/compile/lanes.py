"""Eight doubles at once, for loops too short for the compiler to vectorise by itself.

In a kernel, ``load(table, row, first)`` gives lanes, on which arithmetic, `abs`, `root` and `clamp` work,
with floats allowed on the right. ``any_at_most(a, b)`` compares them, `positive` gives a bit for each lane
above zero, and `total` and `largest` reduce them. LLVM lowers this to whatever vector instructions the
processor has.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Protocol, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ..types import Floats
from .calls import Context, Definition

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class Lanes(Protocol):
    """Eight doubles, as a kernel's source sees them."""

    def __add__(self, other: Lanes | float) -> Lanes: ...
    def __sub__(self, other: Lanes | float) -> Lanes: ...
    def __mul__(self, other: Lanes | float) -> Lanes: ...
    def __truediv__(self, other: Lanes | float) -> Lanes: ...
    def __abs__(self) -> Lanes: ...


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("sdot.lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: object, numba_type: types.Type) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _LanesType()


def _spread(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    """Return ``value`` as a vector, repeating it if it is a single double."""
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _call(builder: ir.IRBuilder, name: str, value: ir.Value) -> ir.Value:
    symbol, shape = f"llvm.{name}.v{WIDTH}f64", ir.FunctionType(_VECTOR, [_VECTOR])
    function = builder.module.globals.get(symbol) or ir.Function(builder.module, shape, symbol)
    return builder.call(function, [value])


def _load(
    typing_context: object, table: types.Array, row: types.Type, first: types.Type
) -> Definition | None:
    def generate(context: Context, builder: ir.IRBuilder, _: object, values: Sequence[ir.Value]) -> ir.Value:
        array = context.make_array(table)(context, builder, values[0])
        offset = builder.add(builder.mul(values[1], builder.extract_value(array.shape, 1)), values[2])
        pointer = builder.gep(array.data, [offset])
        return builder.load(builder.bitcast(pointer, _VECTOR.as_pointer()), align=8)

    return (
        (_LANES(table, types.intp, types.intp), generate) if (table.layout, table.ndim) == ("C", 2) else None
    )


def _root(typing_context: object, a: types.Type) -> Definition:
    return _LANES(_LANES), lambda context, builder, _, values: _call(builder, "sqrt", values[0])


def _clamp(typing_context: object, a: types.Type, bound: types.Type) -> Definition:
    """Limit each lane to ``[-bound, bound]``."""

    def generate(context: Context, builder: ir.IRBuilder, _: object, values: Sequence[ir.Value]) -> ir.Value:
        value, high, low = (
            values[0],
            _spread(builder, values[1]),
            _spread(builder, builder.fneg(values[1])),
        )
        value = builder.select(builder.fcmp_ordered("<", value, high), value, high)
        return builder.select(builder.fcmp_ordered(">", value, low), value, low)

    return _LANES(_LANES, types.float64), generate


def _any_at_most(typing_context: object, a: types.Type, b: types.Type) -> Definition:
    def generate(context: Context, builder: ir.IRBuilder, _: object, values: Sequence[ir.Value]) -> ir.Value:
        flags = builder.fcmp_ordered("<=", values[0], _spread(builder, values[1]))
        bits = builder.bitcast(flags, ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_LANES, b if b == _LANES else types.float64), generate


def _positive(typing_context: object, a: types.Type) -> Definition:
    def generate(context: Context, builder: ir.IRBuilder, _: object, values: Sequence[ir.Value]) -> ir.Value:
        bits = builder.bitcast(builder.fcmp_ordered(">", values[0], _VECTOR(None)), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(_LANES), generate


def _highest_bit(typing_context: object, bits: types.Type) -> Definition:
    def generate(context: Context, builder: ir.IRBuilder, _: object, values: Sequence[ir.Value]) -> ir.Value:
        return builder.sub(values[0].type(63), builder.ctlz(values[0], ir.IntType(1)(0)))

    return types.int64(types.int64), generate


def _folded(
    builder: ir.IRBuilder, value: ir.Value, join: Callable[[ir.Value, ir.Value], ir.Value]
) -> ir.Value:
    """Join the lanes, in a fixed order."""
    parts = [builder.extract_element(value, ir.IntType(32)(k)) for k in range(WIDTH)]
    while (half := len(parts) // 2) > 0:
        parts = [join(a, b) for a, b in zip(parts[:half], parts[half:], strict=True)]
    return parts[0]


def _total(typing_context: object, a: types.Type) -> Definition:
    return types.float64(_LANES), lambda context, builder, _, values: _folded(
        builder, values[0], builder.fadd
    )


def _largest(typing_context: object, a: types.Type) -> Definition:
    def generate(context: Context, builder: ir.IRBuilder, _: object, values: Sequence[ir.Value]) -> ir.Value:
        return _folded(builder, values[0], lambda a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))

    return types.float64(_LANES), generate


total = cast(Callable[[Lanes], float], intrinsic(_total))
largest = cast(Callable[[Lanes], float], intrinsic(_largest))
positive = cast(Callable[[Lanes], int], intrinsic(_positive))
highest_bit = cast(Callable[[int], int], intrinsic(_highest_bit))
load = cast(Callable[[Floats, int, int], Lanes], intrinsic(_load))
root = cast(Callable[[Lanes], Lanes], intrinsic(_root))
clamp = cast(Callable[[Lanes, float], Lanes], intrinsic(_clamp))
any_at_most = cast(Callable[[Lanes, Lanes | float], bool], intrinsic(_any_at_most))


def _define(function: Callable[..., object], instruction: str) -> None:
    type_callable(function)(
        lambda context: lambda a, b: _LANES if a == _LANES and b in (_LANES, types.float64) else None
    )
    for right in (_LANES, types.float64):
        lower_builtin(function, _LANES, right)(
            lambda context, builder, _, values: getattr(builder, instruction)(
                values[0], _spread(builder, values[1])
            )
        )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
type_callable(abs)(lambda context: lambda a: _LANES if a == _LANES else None)
lower_builtin(abs, _LANES)(lambda context, builder, _, values: _call(builder, "fabs", values[0]))
