"""The squared distance, whose cells are the convex polygons of a power diagram."""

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
class SquaredDistance:
    """The squared distance dx**2 + dy**2, with no factor of one half."""

    @property
    def degree(self) -> float:
        return 2.0

    def evaluate(self, dx: Floats, dy: Floats) -> tuple[Floats, Floats, Floats]:
        dx, dy = np.broadcast_arrays(np.asarray(dx, dtype=float), np.asarray(dy, dtype=float))
        return dx * dx + dy * dy, 2.0 * dx, 2.0 * dy

    def tracer(self, sites: Sites) -> Tracer:
        from .tracer import PowerTracer

        return PowerTracer(sites)


@sdot.hookimpl
def sdot_register_costs() -> dict[str, Callable[..., sdot.Cost]]:
    return {"sqeuclidean": SquaredDistance}
