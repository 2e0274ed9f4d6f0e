"""A density given as a formula."""

from __future__ import annotations

from typing import Any

import attrs
from numpy.typing import ArrayLike

from .._types import Floats
from .arrays import ArrayFunction
from .parsing import parse
from .powers import multiply_out
from .source import density_source
from .switches import humps, never_negative, radicands, switches


@attrs.frozen(init=False)
class DensityFormula:
    """A formula in ``x`` and ``y``, callable on arrays. It is not normalised.

    Attributes
    ----------
    text : str
    switches : tuple of callables
        Functions ``g(x, y)`` that change sign where the formula may jump or kink.
    humps : tuple of callables
        Functions at whose extremes it may have a narrow peak.
    """

    text: str
    switches: tuple[ArrayFunction, ...] = attrs.field(eq=False, repr=False)
    humps: tuple[ArrayFunction, ...] = attrs.field(eq=False, repr=False)
    _function: ArrayFunction = attrs.field(eq=False, repr=False)
    _source: str = attrs.field(eq=False, repr=False)

    def __init__(self, text: str) -> None:
        tree = parse(text, ("x", "y"), "density")
        signed = [base for base in radicands(tree) if not never_negative(base)]
        value, *changes = multiply_out([tree, *dict.fromkeys(switches(tree) + signed)])
        self.__attrs_init__(
            text,
            tuple(map(ArrayFunction, changes)),
            tuple(map(ArrayFunction, multiply_out(humps(tree)))),
            ArrayFunction(value),
            density_source(value),
        )

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Floats:
        return self._function(x, y)

    @property
    def address(self) -> int:
        """The compiled formula, for `sdot.kernels.density_at`."""
        from .machine_code import address_of

        return address_of(self._source, "density")

    def __reduce__(self) -> tuple[Any, ...]:
        return DensityFormula, (self.text,)
