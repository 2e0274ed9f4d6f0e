"""Telling a flat stretch of a unit ball from a nearly flat one, in high precision."""

from __future__ import annotations

import operator
from typing import Any

import mpmath

from .._types import Floats
from .kinks import directions
from .tree import OPERATIONS, Node, fold

_DIGITS = 1500


def is_linear(tree: Node, angles: Floats) -> bool:
    """Tell whether a norm is additive on the first and last of these directions, to 1400 digits."""
    context = mpmath.mp.clone()
    context.dps = _DIGITS
    special = {"max": max, "min": min, "rint": context.nint, "%": operator.mod, "**": operator.pow}
    special |= {"if": lambda test, then, otherwise: then if test else otherwise}
    special |= {"/": lambda top, bottom: top / bottom if bottom else context.nan}

    def value(x: Any, y: Any) -> Any:
        def step(node: Node, *args: Any) -> Any:
            if not args:
                return {"x": x, "y": y}.get(
                    node.op, context.mpf(node.value.numerator) / node.value.denominator
                )
            function = special.get(node.op) or getattr(context, node.op, OPERATIONS[node.op].function)
            result = function(*args)  # type: ignore[operator]
            # An unselected branch may take the root of a negative number.
            return context.nan if isinstance(result, context.mpc) else result

        return fold([tree], step)[0]

    (x0, x1), (y0, y1) = (map(context.mpf, side.tolist()) for side in directions(angles[[0, -1]]))
    apart = value(x0, y0) + value(x1, y1)
    return not apart - value(x0 + x1, y0 + y1) > apart * context.mpf(10) ** (100 - _DIGITS)
