"""Eight doubles at once, for loops too short for the compiler to vectorise by itself.

In a kernel, ``load(table, row, first)`` gives lanes, on which ``+``, ``-``, ``*``, `abs`, `root` and `clamp`
work, with floats allowed on the right. ``any_at_most(a, b)`` compares them. LLVM lowers this to whatever
vector instructions the processor has.
"""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("sdot.lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _LanesType()


def _spread(builder: Any, value: Any) -> Any:
    """Return ``value`` as a vector, repeating it if it is a single double."""
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _call(builder: Any, name: str, value: Any) -> Any:
    shape = ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{WIDTH}f64"), [value]
    )


def _load(typing_context: Any, table: Any, row: Any, first: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(table)(context, builder, arguments[0])
        pointer = cgutils.get_item_pointer(context, builder, table, array, arguments[1:])
        return builder.load(builder.bitcast(pointer, _VECTOR.as_pointer()), align=8)

    return (_LANES(table, types.intp, types.intp), generate) if table.layout == "C" else None


def _root(typing_context: Any, a: Any) -> Any:
    return _LANES(_LANES), lambda context, builder, _, values: _call(builder, "sqrt", values[0])


def _clamp(typing_context: Any, a: Any, reach: Any) -> Any:
    """Limit each lane to ``[-reach, reach]``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, high, low = (
            arguments[0],
            _spread(builder, arguments[1]),
            _spread(builder, builder.fneg(arguments[1])),
        )
        value = builder.select(builder.fcmp_ordered("<", value, high), value, high)
        return builder.select(builder.fcmp_ordered(">", value, low), value, low)

    return _LANES(_LANES, types.float64), generate


def _any_at_most(typing_context: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<=", *arguments), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_LANES, _LANES), generate


load: Any = intrinsic(_load)
root: Any = intrinsic(_root)
clamp: Any = intrinsic(_clamp)
any_at_most: Any = intrinsic(_any_at_most)


def _define(function: Any, instruction: str) -> None:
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
type_callable(abs)(lambda context: lambda a: _LANES if a == _LANES else None)
lower_builtin(abs, _LANES)(lambda context, builder, _, values: _call(builder, "fabs", values[0]))
