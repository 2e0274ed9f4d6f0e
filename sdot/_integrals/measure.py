"""What every kind of density offers. All of it is in working coordinates, and not yet normalised."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

from .._curves.pieces import Curves
from .._interfaces import Cost, Quadrature
from .._types import Floats

Field = Callable[[Floats, Floats], Floats]
"""A function of x and y, on arrays."""

MOMENTS = 5
"""The integrals over a cell of c(z), of z and of the gradient of c, where z is relative to its target."""


class Effort(NamedTuple):
    """How to integrate.

    Attributes
    ----------
    rule : Quadrature
    chosen : bool
        Whether the user named the rule. If not, closed forms and compiled rules may stand in for it.
    tolerance : float
        For each cell's integral.
    panel : float
        The longest stretch to hand to the rule in one piece, lest it step over a narrow peak.
    """

    rule: Quadrature
    chosen: bool
    tolerance: float
    panel: float


class Integrand(NamedTuple):
    """A cost in Python, and compiled. The first is ``unit`` times the second."""

    cost: Cost
    address: int
    unit: float


class Masses(NamedTuple):
    """Each cell's mass and its estimated error, and the mass that each piece sweeps per unit of weight."""

    mass: Floats
    error: Floats
    flux: Floats


class Measure(Protocol):
    """A density that can be integrated over clipped cells, whose targets are ``centres``."""

    def masses(self, curves: Curves, centres: Floats, effort: Effort) -> Masses:
        """Integrate the density over each cell, and along each piece."""

    def moments(self, curves: Curves, centres: Floats, integrand: Integrand, effort: Effort) -> Floats:
        """Return the (n, MOMENTS) moments of the compiled cost."""
