"""Rewriting powers as products and roots, which are several times quicker than ``pow``."""

from __future__ import annotations

import math
from fractions import Fraction

from .tree import Node, apply, constant_exponent, fold, number

_ROOTS = {2: ("sqrt",), 3: ("cbrt",), 4: ("sqrt", "sqrt"), 6: ("sqrt", "cbrt"), 8: ("sqrt", "sqrt", "sqrt")}


def multiply_out(roots: list[Node], *, share_roots: bool = False) -> list[Node]:
    """Replace whole powers by products.

    With ``share_roots``, ``s**(k + f)`` becomes ``s**k`` times the root ``s**f``, with 0 < f < 1, so
    that a power and its derivative need one root between them. For k < 0 this is taken as 0 where s is
    0: in the gradient of a smooth norm, the factor that goes with it vanishes faster.
    """

    def step(node: Node, *args: Node) -> Node:
        exponent = constant_exponent(node)
        if exponent is None or (exponent.denominator > 1 and not share_roots):
            return apply(node.op, *args) if args else node
        base, whole = args[0], math.floor(exponent)
        if exponent == whole:
            return _product(base, whole) if whole >= 0 else apply("/", number(1), _product(base, -whole))
        root = _root(base, exponent - whole)
        return apply("*" if whole > 0 else "over", root, _product(base, abs(whole))) if whole else root

    return fold(roots, step)


def _product(base: Node, count: int) -> Node:
    if count < 2:
        return base if count else number(1)
    if count % 2:
        return apply("*", _product(base, count - 1), base)
    half = _product(base, count // 2)
    return apply("*", half, half)


def _root(base: Node, exponent: Fraction) -> Node:
    if exponent.denominator not in _ROOTS or exponent.numerator > 3:
        return apply("**", base, number(exponent))
    for op in _ROOTS[exponent.denominator]:
        base = apply(op, base)
    return _product(base, exponent.numerator)
