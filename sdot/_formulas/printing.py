"""Printing a sympy expression as sympy does, but with all its digits and only in our vocabulary."""

from __future__ import annotations

from collections.abc import Sequence

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from .._runtime.errors import InputError
from .._runtime.text import brief
from .expressions import listed
from .vocabulary import ALIASES, FUNCTIONS

_STRUCTURE = (
    *(sympy.Add, sympy.Mul, sympy.Pow, sympy.Symbol, sympy.Rational, sympy.Float, sympy.Tuple),
    *(sympy.core.relational.Relational, sympy.logic.boolalg.BooleanAtom),
)


class _Printer(StrPrinter):
    def _print_Float(self, number: sympy.Float) -> str:
        return repr(float(number))


def printed(value: sympy.Basic | sympy.MatrixBase, variables: Sequence[str]) -> str:
    """Return the text of an expression in ``variables``."""
    expression = _scalar(value, variables)
    if expression.has(sympy.Derivative, sympy.Sum, sympy.Product, sympy.UnevaluatedExpr):
        expression = expression.doit(integrals=False)
    names = {symbol: str(getattr(symbol, "name", symbol)) for symbol in expression.free_symbols}
    if strange := sorted(set(names.values()) - set(variables)):
        raise InputError(
            f"the expression has the symbol {brief(strange[0])!r}, and may have only {listed(variables)}. "
            "Give it a value, or another name, with subs()."
        )
    if expression.has(sympy.I):
        # As in Abs(dx + I*dy), which is real once the symbols are.
        real = {old: sympy.Symbol(name, real=True) for old, name in names.items()}
        expression, names = expression.xreplace(real), {new: new.name for new in real.values()}
    with sympy.evaluate(False):
        plain = _in_vocabulary(expression, {old: sympy.Symbol(name) for old, name in names.items()})
    return str(_Printer({"order": "none"}).doprint(plain))


def _scalar(value: sympy.Basic | sympy.MatrixBase, variables: Sequence[str]) -> sympy.Basic:
    """Unwrap a polynomial, a function of the variables, or a matrix of one entry such as ``z.T*A*z``."""
    if isinstance(value, sympy.Poly):
        return value.as_expr()
    if isinstance(value, sympy.Lambda) and len(value.variables) == len(variables):
        return _scalar(value(*sympy.symbols(list(variables), real=True)), variables)
    if getattr(value, "is_Matrix", False):
        if value.shape != (1, 1):
            raise InputError(f"expected one expression, not a matrix of shape {value.shape}")
        return value[0, 0]
    return value


def _in_vocabulary(part: sympy.Basic, symbols: dict[sympy.Basic, sympy.Basic]) -> sympy.Basic:
    """Return the same expression in plain symbols, with numbers for constants that we cannot name."""
    name = type(part).__name__
    known = ALIASES.get(name, name) in FUNCTIONS and not isinstance(part, AppliedUndef)
    if isinstance(part, sympy.sinc):
        angle = _in_vocabulary(part.args[0], symbols)
        return sympy.Piecewise((sympy.sin(angle) / angle, sympy.Ne(angle, 0)), (1, True))
    if known or isinstance(part, _STRUCTURE) or part in (sympy.pi, sympy.E, sympy.oo, -sympy.oo):
        if not part.args:
            return symbols.get(part, part)
        return part.func(*(_in_vocabulary(argument, symbols) for argument in part.args))
    if part.is_number:
        with sympy.evaluate(True):
            value = part.evalf(20)
        if not (value.is_Float or value.is_zero):
            raise InputError(f"the expression holds {brief(part)}, which is not a finite real number")
        return value
    raise InputError(
        f"the expression holds {brief(name)}, which a formula cannot. Make a Python function of it with "
        "sympy.lambdify, and give that."
    )
