"""The paper's problems, with the values that it prints for them."""

from __future__ import annotations

import functools
import json
from collections.abc import Mapping
from importlib import resources
from typing import Any

import attrs

import sdot


@attrs.frozen(kw_only=True)
class Figures:
    """The numbers of one row of a table. ``None`` where there is none, or the printed one is unreadable.

    Attributes
    ----------
    error : float
        The largest absolute error in a cell's mass.
    iterations, damped : int
        Steps of the method, and halvings that were needed to lower the error.
    steps : int
        Steps along a homotopy.
    level : int
        The boundary method's last grid has squares of side ``2**-level``.
    difference : float
        The largest gap between an entry of the analytic Hessian and its divided difference.
    """

    error: float | None = None
    kappa: float | None = None
    iterations: int | None = None
    damped: int | None = None
    steps: int | None = None
    level: int | None = None
    difference: float | None = None
    seconds: float | None = None


@attrs.frozen
class Reference:
    """An answer from a separate solver, with a mass residual under 1e-13. For checking only."""

    weights: tuple[float, ...] = attrs.field(converter=tuple)
    kappa: float
    transport_cost: float


@attrs.frozen(kw_only=True, eq=False)
class Case:
    """One of the paper's problems.

    Attributes
    ----------
    arguments : mapping
        The keyword arguments of `sdot.Problem`.
    printed : mapping
        The paper's rows by variant, such as ``"forward"`` in Table 1. Tables 4 to 10 have only ``""``.
    stand_in : bool
        The paper does not give the problem in full, so this one only resembles it, and has no reference.
    """

    id: str
    label: str
    tables: tuple[int, ...] = attrs.field(converter=tuple)
    arguments: Mapping[str, Any]
    printed: Mapping[str, Figures]
    reference: Reference | None = None
    stand_in: bool = False

    def problem(self) -> sdot.Problem:
        """Build the problem."""
        return sdot.Problem(**self.arguments)

    def kappa_as_printed(self, kappa: float) -> str:
        """Round kappa as the paper does: to five digits in Table 8, and to five decimals elsewhere."""
        return f"{kappa:.4e}" if 8 in self.tables else f"{kappa:.5f}"


@functools.cache
def all_cases() -> tuple[Case, ...]:
    """Return every problem in the order of the paper, the stand-in included."""
    text = resources.files(__package__).joinpath("cases.json").read_text(encoding="utf-8")
    return tuple(_case(entry) for entry in json.loads(text))


def recovered_cases() -> tuple[Case, ...]:
    """Return the 37 problems that are the paper's own."""
    return tuple(case for case in all_cases() if not case.stand_in)


def _case(entry: dict[str, Any]) -> Case:
    rows = {variant: Figures(**row) for variant, row in entry.pop("printed").items()}
    stored = entry.pop("reference", None)
    reference = Reference(**stored) if stored else None
    return Case(arguments=entry.pop("problem"), printed=rows, reference=reference, **entry)
