"""The cells that given weights make."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._cells.tree import Tree
from ._checks import non_negative, per_target, read_only
from ._curves.pieces import piece_cells, polylines
from ._engine import Engine, Evaluation
from ._errors import InputError
from ._graph import laplacian
from ._plane import EPS
from ._problem import Problem
from ._types import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array
    from shapely.geometry.base import BaseGeometry


class Outlines(NamedTuple):
    """The arcs round the unclipped cells. Arc a is ``points[start[a]:start[a + 1]]``, both ends included."""

    points: Floats
    start: Ints
    cell: Ints
    neighbour: Ints


class Tessellation:
    """The cells of a problem's targets under given weights, as `sdot.tessellate` returns them.

    Each attribute is computed when first asked for. Arrays are read-only, and in the order of the targets.
    """

    def __init__(
        self, engine: Engine, weights: Floats, accuracy: float, known: Evaluation | None = None
    ) -> None:
        self._engine = engine
        self._weights = read_only(weights)
        self._accuracy = accuracy
        self._inner = engine.inward(weights)
        if known is not None:
            self.__dict__["_evaluation"] = known

    @property
    def problem(self) -> Problem:
        return self._engine.problem

    @property
    def weights(self) -> Floats:
        return self._weights

    @cached_property
    def _evaluation(self) -> Evaluation:
        found = self._engine.evaluate(self._inner, self._accuracy)
        if (error := found.errors.max()) > self._accuracy > 1e-10:
            # A loose pass takes short cuts, and can miss its aim.
            return self._engine.evaluate(
                self._inner, self._accuracy * max(0.1 * self._accuracy / error, 0.01)
            )
        return found

    @cached_property
    def _tree(self) -> Tree:
        return self._engine.sites.tree(self._inner)

    @cached_property
    def _moments(self) -> Floats:
        if self._engine.ground.is_sampled:
            _ = self._evaluation  # Settles how finely the density must be sampled.
        return self._engine.outward(self._engine.moments(self._inner, min(self._accuracy, 1e-12)))

    @cached_property
    def masses(self) -> Floats:
        """(N,) Each cell's share of the density."""
        return read_only(self._engine.outward(self._evaluation.masses[0]))

    @cached_property
    def error_estimate(self) -> float:
        """The estimated error in any one mass, from the integrals and from rounding."""
        return float(self._evaluation.errors.max() + 0.5 * self._rounding.max())

    @cached_property
    def _rounding(self) -> Floats:
        """How far each mass moves when weights, costs and coordinates change in their last digit."""
        found, engine, weights = self._evaluation, self._engine, np.abs(self._inner)
        (one, two), (xmin, ymin, xmax, ymax) = found.graph, engine.sites.window
        largest = self.problem.cost.evaluate(np.array([xmax - xmin]), np.array([ymax - ymin]))[0][0]
        blur = (weights[one] + weights[two] + 0.5 * largest / engine.tracer.unit) * found.conductance[0]
        outline = 4.0 * np.sqrt(found.masses[0] / engine.ground.total().mass)
        return EPS * engine.outward(
            np.bincount(one, blur, len(weights)) + np.bincount(two, blur, len(weights)) + outline
        )

    @cached_property
    def hessian(self) -> csr_array:
        """(N, N) The derivative of the masses by the weights: a sparse, positive semi-definite Laplacian."""
        from scipy.sparse import csr_array

        found, order = self._evaluation, self._engine.sites.order
        parts = laplacian(found.graph, found.conductance[0] / self._engine.unit, order, self._engine.threads)
        return csr_array(parts, shape=(len(order), len(order)))

    @cached_property
    def kappa(self) -> float | None:
        """``min 1 - |w_i - w_j| / c(y_i - y_j)``, or ``None`` if the cost is not a norm."""
        return self._engine.tracer.kappa(self._tree)

    @property
    def transport_cost(self) -> float:
        """The mean cost of carrying a unit of mass to its cell's target."""
        return float(self.cell_costs.sum())

    @cached_property
    def cell_costs(self) -> Floats:
        """(N,) Each cell's part of `transport_cost`."""
        return read_only(np.maximum(self._moments[:, 0], 0.0) * self._engine.unit)

    @cached_property
    def centroids(self) -> Floats:
        """(N, 2) Each cell's centre of mass, in the coordinates of the targets. NaN for an empty cell."""
        held, problem = self.masses > 4 * EPS, self.problem
        offsets = self._moments[held, 1:3] / self.masses[held, None] * self._engine.ground.frame.scale
        points = problem.plane_targets[held] + offsets
        out = np.full((len(held), 2), np.nan)
        out[held] = points if problem.crs is None else problem.crs.from_plane(points)
        return read_only(out)

    @cached_property
    def target_gradient(self) -> Floats:
        """(N, 2) The derivative of the transport cost by each target's position, in fixed cells."""
        return read_only(0.0 - self._moments[:, 3:] * (self._engine.unit / self._engine.ground.frame.scale))

    def polygons(self, tolerance: float | None = None) -> tuple[BaseGeometry, ...]:
        """Return the cells as Shapely geometries, whose edges stray at most ``tolerance``."""
        from ._polygons import cell_polygons

        return cell_polygons(self, tolerance)

    def _nearest(self, points: Floats) -> Ints:
        return self._engine.owners(self._tree, points)

    def _outlines(self, deviation: Floats | float) -> Outlines:
        """Follow each arc with chords that stray at most ``deviation``: one number, or one a cell."""
        engine, tree, order = self._engine, self._tree, self._engine.sites.order
        allowed = np.broadcast_to(deviation, order.shape)[order] / engine.ground.frame.scale

        def work(first: int, last: int) -> Outlines:
            _, curves = engine.outline(tree, first, last, 1e-14)
            cell, across = first + piece_cells(curves), curves.neighbour
            points, begins = polylines(
                curves, np.minimum(allowed[cell], allowed[np.where(across < 0, cell, across)])
            )
            opens = np.flatnonzero((np.diff(cell, prepend=-1) != 0) | (np.diff(across, prepend=-99) != 0))
            stops = np.append(opens[1:], len(cell))[: len(opens)]
            # Each arc ends on the point that the next begins with, and a cell's last on its very first.
            own = cell[opens] - first
            onward = np.where(stops == curves.start[own + 1], curves.start[own], stops)
            points = np.insert(points, begins[stops], points[begins[onward]], axis=0)
            lengths = begins[stops] - begins[opens] + 1
            return Outlines(
                points,
                lengths,
                order[cell[opens]],
                np.where(across[opens] < 0, -1, order[across[opens].clip(0)]),
            )

        points, lengths, cell, neighbour = map(np.concatenate, zip(*engine.batches(work), strict=True))
        return Outlines(
            engine.ground.frame.outward(points), np.append(0, np.cumsum(lengths)), cell, neighbour
        )

    def __repr__(self) -> str:
        return f"Tessellation({len(self._weights)} cells)"


def checked_problem(problem: object) -> Problem:
    """Return ``problem``, which must be one."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem: expected an sdot.Problem, not {type(problem).__name__}")
    return problem


def tessellate(
    problem: Problem,
    weights: ArrayLike,
    *,
    quadrature: object = "auto",
    tolerance: float = 1e-13,
    threads: int | None = None,
) -> Tessellation:
    """Return the cells in which each target has the least ``c(x - y_i) - weights[i]``.

    Parameters
    ----------
    problem : Problem
        Its masses play no part.
    weights : (N,) array
        Any finite numbers. A target that they leave no room has an empty cell.
    quadrature : str, dict or quadrature object
    tolerance : float
        The error to aim for in each mass.
    threads : int, optional

    Examples
    --------
    >>> import sdot
    >>> sdot.tessellate(sdot.Problem([[0.2, 0.5], [0.6, 0.5]]), [0, 0]).masses.round(12)
    array([0.4, 0.6])
    """
    checked = per_target(weights, len(checked_problem(problem).targets), "weights")
    return Tessellation(
        Engine(problem, quadrature, threads), checked, max(non_negative(tolerance, "tolerance"), 1e-16)
    )
