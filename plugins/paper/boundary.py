"""The boundary method of Dieci and Walsh, which is the first comparator of the paper's Table 3.

The density is lumped at the centres of a grid, which is halved again and again. Squares deep inside a cell
are left whole, and stay with its target. Only those along an edge are refined, and shared out again by an
exact discrete solver, whose dual variables are the weights.

Two things differ from the original. Shortest paths take the place of its auction. And a square counts as
inside when the triangle inequality proves it, not when its neighbours agree, so no edge can slip out of the
refined band, and the weights are optimal for the whole fine grid.
"""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np

import sdot

from ..simpson import Floats
from .discrete import optimal_prices
from .scope import check_scope

FIRST_LEVEL = 4
"""The first grid has squares of ``2**-FIRST_LEVEL`` of the bounding box. Each iteration halves them."""

_LAST_LEVEL = 26
_CLIPPING_LEVEL = 9
_MAX_TARGETS = 200
_MAX_PAIRS = 20_000_000
_QUARTERS = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]]) / 4


class _Band(NamedTuple):
    """The fine squares along the edges, their costs to each target, and each cell's mass in the others."""

    masses: Floats
    costs: Floats
    interior: Floats


@attrs.frozen
class BoundaryMethod:
    """Dieci and Walsh's boundary method: refine a grid along the cells' edges, and solve on it exactly."""

    def solve(self, task: sdot.Task, start: Floats) -> Floats:
        """Halve the grid until the true masses of its weights meet the tolerance."""
        check_scope(task.problem, "boundary", max_targets=_MAX_TARGETS)
        grid, weights, level = _Grid(task.problem), start, FIRST_LEVEL
        while True:
            masses = task.tessellate(weights).masses
            task.report(weights, masses)
            if task.converged(masses):
                return weights
            if level - FIRST_LEVEL >= task.max_iterations:
                task.fail(f"The boundary method used all {task.max_iterations} iterations (max_iterations).")
            finer = grid.optimal_weights(weights, level) if level <= _LAST_LEVEL else None
            if finer is None:
                task.fail(
                    f"The boundary method cannot afford a grid of 2^-{level}. Its error falls little faster "
                    "than the grid size: raise atol, or use method='newton'."
                )
            weights, level = finer - finer.mean(), level + 1


class _Grid:
    """Nested grids on a domain's bounding box. Centres are measured from its lower left corner."""

    def __init__(self, problem: sdot.Problem) -> None:
        self.problem = problem
        self.corner, far = np.reshape(problem.bounds, (2, 2))
        self.sides = far - self.corner
        self.targets = problem.plane_targets - self.corner
        self.fills_box = problem.region.area >= self.sides.prod() * (1 - 1e-14)
        # The cost of going from the centre of the box to its dearest corner.
        self.radius = problem.cost.evaluate(self.sides[[0, 0]] / 2, self.sides[1] * np.array([0.5, -0.5]))[
            0
        ].max()

    def optimal_weights(self, weights: Floats, level: int) -> Floats | None:
        """Return the optimal weights on the grid of a level, or ``None`` if its band is too large to hold."""
        margin = 2 * self.radius / 2**level
        while (band := self._band(weights, level, margin)) is not None:
            demands = self.problem.masses * (band.masses.sum() + band.interior.sum()) - band.interior
            prices = optimal_prices(band.costs, band.masses, demands, weights)
            # A larger change might have claimed squares that were left out.
            if prices is not None and np.ptp(prices - weights) <= margin:
                return prices
            margin *= 2
        return None

    def _band(self, weights: Floats, level: int, margin: float) -> _Band | None:
        """Refine every square whose owner could change if the weights moved by ``margin``."""
        interior = np.zeros(len(weights))
        centres, cut = self.sides[None] / 2, np.array([not self.fills_box])
        for depth in range(1, level + 1):
            if 4 * len(centres) * len(weights) > _MAX_PAIRS:
                return None
            centres = (centres[:, None] + _QUARTERS * self.sides / 2 ** (depth - 1)).reshape(-1, 2)
            centres, cut = self._in_region(centres, cut.repeat(4), depth)
            if depth < FIRST_LEVEL:
                continue
            costs = self.problem.cost.evaluate(*(centres[:, None] - self.targets).transpose(2, 0, 1))[0]
            owners = (costs - weights).argmin(axis=1)
            slack = costs - weights - (costs - weights).min(axis=1, keepdims=True)
            # Within a square, a difference of two costs changes by at most twice the square's radius.
            in_reach = slack <= margin + (2 * self.radius / 2**depth if depth < level else 0.0)
            open_ = (in_reach.sum(axis=1) > 1) | (cut & (depth < min(level, _CLIPPING_LEVEL)))
            interior += np.bincount(
                owners[~open_], self._masses(centres[~open_], cut[~open_], depth), len(weights)
            )
            centres, cut = centres[open_], cut[open_]
        return _Band(self._masses(centres, cut, level), np.where(in_reach, costs, np.inf)[open_], interior)

    def _squares(self, centres: Floats, depth: int) -> np.ndarray:
        import shapely

        half = self.sides / 2 ** (depth + 1)
        return shapely.box(*(self.corner + centres - half).T, *(self.corner + centres + half).T)

    def _in_region(self, centres: Floats, doubtful: np.ndarray, depth: int) -> tuple[Floats, np.ndarray]:
        """Drop the doubtful squares that are outside the region. Returns the rest, and which are cut."""
        import shapely

        squares, touching, cut = self._squares(centres[doubtful], depth), ~doubtful, doubtful.copy()
        shapely.prepare(self.problem.region)
        touching[doubtful] = shapely.intersects(self.problem.region, squares)
        cut[doubtful] = ~shapely.covers(self.problem.region, squares)
        return centres[touching], cut[touching]

    def _masses(self, centres: Floats, cut: np.ndarray, depth: int) -> Floats:
        """Integrate over whole squares by Gauss's rule, and over cut ones by the value at their centroid."""
        import shapely

        sides = self.sides / 2**depth
        nodes, shares = np.polynomial.legendre.leggauss(6 if depth < 9 else 2)
        x, y = (self.corner + centres[~cut]).T
        values = self.problem.density_at(
            x[:, None, None] + sides[0] / 2 * nodes[:, None], y[:, None, None] + sides[1] / 2 * nodes
        )
        masses = np.zeros(len(centres))
        masses[~cut] = values @ shares @ shares * sides.prod() / 4
        if cut.any():
            parts = shapely.intersection(self._squares(centres[cut], depth), self.problem.region)
            solid = shapely.area(parts) > 0
            x, y = shapely.get_coordinates(shapely.centroid(parts[solid])).T
            masses[np.flatnonzero(cut)[solid]] = shapely.area(parts[solid]) * self.problem.density_at(x, y)
        return masses
