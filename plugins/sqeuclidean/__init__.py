"""The squared distance and other quadratic forms, whose cells are the convex polygons of a power diagram."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs
import numpy as np
from numpy.typing import NDArray

import sdot

if TYPE_CHECKING:
    from sdot.kernels import Sites, Tracer

Floats = NDArray[np.float64]


@attrs.frozen
class QuadraticForm:
    """The cost ``xx*dx**2 + 2*xy*dx*dy + yy*dy**2``, which must be positive definite."""

    xx: float
    xy: float
    yy: float

    @classmethod
    def of(cls, matrix: Floats) -> QuadraticForm:
        """Return the form of a symmetric matrix."""
        return cls(float(matrix[0, 0]), float(matrix[0, 1]), float(matrix[1, 1]))

    @property
    def degree(self) -> float:
        return 2.0

    @property
    def formula(self) -> str:
        terms = {"dx**2": self.xx, "dx*dy": 2 * self.xy, "dy**2": self.yy}
        written = (f"{factor!r}*{term}".removeprefix("1.0*") for term, factor in terms.items() if factor)
        return " + ".join(written).replace("+ -", "- ").replace(".0*", "*")

    def evaluate(self, dx: Floats, dy: Floats) -> tuple[Floats, Floats, Floats]:
        dx, dy = np.broadcast_arrays(np.asarray(dx, dtype=float), np.asarray(dy, dtype=float))
        nx, ny = self.xx * dx + self.xy * dy, self.xy * dx + self.yy * dy
        return dx * nx + dy * ny, 2.0 * nx, 2.0 * ny

    def tracer(self, sites: Sites) -> Tracer:
        from .tracer import PowerTracer

        return PowerTracer(sites, self.xx, self.xy, self.yy)


class SquaredDistance(QuadraticForm):
    """The squared distance dx**2 + dy**2, with no factor of one half."""

    def __init__(self) -> None:
        super().__init__(1.0, 0.0, 1.0)

    @property
    def space_form(self) -> Floats:
        return np.eye(3)


@sdot.hookimpl
def sdot_register_costs() -> dict[str, Callable[..., sdot.Cost]]:
    return {"sqeuclidean": SquaredDistance}
