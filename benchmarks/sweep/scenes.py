"""A problem in plain numbers, which the solver and the oracle each read in their own way."""

from __future__ import annotations

import math
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

import sdot

Floats = NDArray[np.float64]
Density = sdot.Raster | sdot.Zones | sdot.Mesh | Callable[[Floats, Floats], Floats] | None


@attrs.frozen
class Ellipse:
    """A closed loop: the ellipse about (x, y) with half-axes a along x and b along y."""

    x: float
    y: float
    a: float
    b: float

    def offsets(self, t: Floats) -> tuple[Floats, Floats]:
        """Return its points, from its centre."""
        return self.a * np.cos(t), self.b * np.sin(t)


@attrs.frozen(eq=False)
class Region:
    """The points that an odd number of loops surround. A loop is an array of vertices, or an ellipse."""

    loops: tuple[Floats | Ellipse, ...]

    def boundary(self) -> list[Floats | sdot.Curve]:
        """Return the loops as any plugin's domain does."""
        return [
            sdot.Curve(loop.offsets, 0.0, math.tau, (loop.x, loop.y)) if isinstance(loop, Ellipse) else loop
            for loop in self.loops
        ]


SQUARE = Region((np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]),))

COSTS: dict[str, list[tuple[float, ...]]] = {
    "l2": [(1, 2, 1, 1, 0, 1, 0)],
    "sqeuclidean": [(1, 2, 2, 1, 0, 1, 0)],
    "l1.03125": [(1, 1.03125, 1, 1, 0, 1, 0)],
    "l1.125": [(1, 1.125, 1, 1, 0, 1, 0)],
    "l1.5": [(1, 1.5, 1, 1, 0, 1, 0)],
    "l3": [(1, 3, 1, 1, 0, 1, 0)],
    "l4": [(1, 4, 1, 1, 0, 1, 0)],
    "l8": [(1, 8, 1, 1, 0, 1, 0)],
    "l32": [(1, 32, 1, 1, 0, 1, 0)],
    "0.5*l2 + 0.5*l4": [(0.5, 2, 1, 1, 0, 1, 0), (0.5, 4, 1, 1, 0, 1, 0)],
    "sqrt((dx + 0.8*dy)**2 + (0.4*dy)**2)": [(1, 2, 1, 1, 0.8, 0.4, 0)],
    "l1": [(1, 1, 1, 1, 0, 1, 0)],
    "linf": [(1, math.inf, 1, 1, 0, 1, 0)],
    "hypot(hypot(dx, dy) + 0.5*dx, dy)": [(1, 2, 1, 1, 0, 1, 0.5)],
}
"""Each cost's terms (k, p, degree, a, b, c, wind), which stand for ``k * r ** degree``.

Here ``r = |(a dx + b dy, c dy)|_p``. A wind that is not zero replaces r by ``hypot(r + wind dx, dy)``.
"""


def _floats(points: ArrayLike) -> Floats:
    return np.array(points, dtype=float)


@attrs.frozen(eq=False)
class Bounds:
    """Floors and ceilings on parts of ``demand``. Unless that is ``stated``, the solver must find it."""

    at_least: Floats
    at_most: Floats
    demand: float = 1.0
    unserved_cost: float | None = None
    stated: bool = True

    def shares(self) -> tuple[Floats, Floats]:
        """Return the floors and the ceilings as shares."""
        return self.at_least / self.demand, self.at_most / self.demand

    def is_short(self) -> bool:
        """Tell whether as much as possible is to be served, and there is too little room for all."""
        return self.unserved_cost == math.inf and self.at_most.sum() < (1 - 1e-13) * self.demand

    def reach(self) -> float:
        """Return the most that ``c - w`` may be where demand is served."""
        return 0.0 if self.is_short() else math.inf if self.unserved_cost is None else self.unserved_cost


@attrs.frozen(eq=False)
class Scene:
    """Targets with shares or bounds, a cost from `COSTS`, a region and a density.

    If the region is ``implied``, it is only a box round the density, and the solver is given no domain.
    """

    targets: Floats = attrs.field(converter=_floats)
    masses: Floats | None = None
    cost: str = "l2"
    region: Region = SQUARE
    density: Density = None
    label: str = ""
    bounds: Bounds | None = None
    implied: bool = False
    tie_break: float = 0.0

    def terms(self) -> Floats:
        """Return the terms of the cost that shapes the cells."""
        return np.array(
            COSTS[self.cost] + [(self.tie_break, *COSTS["l2"][0][1:])] * bool(self.tie_break), float
        )

    def problem(self) -> sdot.Problem:
        """Return the scene as the solver takes it."""
        domain, bounds = None if self.implied else self.region, self.bounds
        return sdot.Problem(
            self.targets,
            self.masses,
            cost=self.cost,
            domain=domain,
            density=self.density,
            at_least=None if bounds is None else bounds.at_least,
            at_most=None if bounds is None else bounds.at_most,
            demand=bounds.demand if bounds is not None and bounds.stated else None,
            unserved_cost=None if bounds is None else bounds.unserved_cost,
        )
