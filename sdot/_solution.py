"""The answer to a problem."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ._checks import finite_array, point_array, read_only
from ._problem import Problem
from ._tessellation import Tessellation, tessellate
from ._types import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from shapely.geometry.base import BaseGeometry


@attrs.frozen
class Iteration:
    """One line of a solve's history.

    Attributes
    ----------
    iteration : int
        0 for the starting guess.
    residual : float
        The largest absolute error in a cell's mass.
    relative_residual : float
        The largest error as a fraction of the cell's own share.
    step : float
        The fraction of the full step that was taken; 0 for the starting guess.
    seconds : float
        Since the solve began.
    weights : (N,) array or None
        Given to a callback, but not kept in the history.
    """

    iteration: int
    residual: float
    relative_residual: float
    step: float
    seconds: float
    weights: Floats | None = attrs.field(default=None, eq=False, repr=False)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Solution:
    """Weights, and the cells that they make. Arrays are read-only, and in the order of the targets.

    A point x belongs to the target with the least ``c(x - y_i) - weights[i]``.

    Attributes
    ----------
    problem : Problem
    weights : (N,) array
        In the units of the cost, summing to zero.
    masses : (N,) array
        The shares achieved.
    residual : float
        The largest absolute error in a share.
    error_estimate : float
        The estimated error of the integrals behind any one share.
    kappa : float or None
        ``min 1 - |w_i - w_j| / c(y_i - y_j)``: near zero when some cell is a needle. ``None`` for a
        cost that is not a norm.
    converged : bool
        False only for the last iterate that an exception carries.
    unique : bool
        False when gaps in the density leave groups of weights free to shift. These are then one valid
        choice.
    iterations, damped_steps : int
        Steps taken, and how many of them were shortened.
    history : tuple of Iteration
    settings : mapping
        The tolerances, guess, quadrature and method that were used.
    moves : int or None
        How many times `sdot.place` moved the targets; ``None`` if they were not placed. ``converged`` then
        speaks of the placing too, while ``iterations`` and ``history`` are those of its last solve.
    """

    problem: Problem
    weights: Floats = attrs.field(converter=read_only)
    masses: Floats = attrs.field(converter=read_only)
    residual: float
    error_estimate: float
    kappa: float | None
    converged: bool
    unique: bool
    iterations: int
    damped_steps: int
    history: tuple[Iteration, ...]
    settings: Mapping[str, Any]
    moves: int | None = None
    # Costly results by name, filled when first asked for, or from a file.
    _known: dict[str, Any] = attrs.field(factory=dict)

    @property
    def transport_cost(self) -> float:
        """The mean cost of carrying a unit of mass to its target."""
        return float(self.cell_costs.sum())

    @property
    def cell_costs(self) -> Floats:
        """(N,) Each cell's part of `transport_cost`."""
        return self._measured("cell_costs")

    @property
    def centroids(self) -> Floats:
        """(N, 2) Each cell's centre of mass, in the coordinates of the targets. NaN for an empty cell."""
        return self._measured("centroids")

    @property
    def target_gradient(self) -> Floats:
        """(N, 2) The derivative of the optimal cost by each target's position in the plane.

        The weights are optimal, so their own change drops out, and what is left is
        ``-integral over cell i of grad c(x - y_i) rho(x) dx``.
        """
        return self._measured("target_gradient")

    @property
    def cells(self) -> tuple[BaseGeometry, ...]:
        """The cells as Shapely geometries, each with its area right to 1e-5 of the region's."""
        if "cells" not in self._known:
            self._known["cells"] = self.polygons()
        return self._known["cells"]

    def polygons(self, tolerance: float | None = None) -> tuple[BaseGeometry, ...]:
        """Return the cells, with no edge further than ``tolerance`` from the true curve."""
        return self._tessellation().polygons(tolerance)

    def assign(self, points: ArrayLike) -> Ints:
        """Return the index of the target that each of (n, 2) points belongs to.

        The rule holds outside the domain too. A single ``(x, y)`` gives a single index.
        """
        given = finite_array(points, "points")
        if given.shape == (2,):
            return self.assign(given[None])[0]
        given = point_array(given.reshape(0, 2) if given.size == 0 else given, "points")
        crs = self.problem.crs
        return self._tessellation()._nearest(given if crs is None else crs.to_plane(given))

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the density, the cells and the targets, and return the Matplotlib axes.

        Parameters
        ----------
        ax : Axes, optional
            A new figure is made without one. Either way the data coordinates are those of the targets.
        title : str, optional
        cells, targets, density, colorbar : bool
            All are drawn by default.
        names : bool, optional
            By default up to 20 names stand beside their targets, and up to 100 in a key.
        tolerance : float, optional
            As for `polygons`.
        """
        from ._plot import plot

        return plot(self, ax, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the solution and its problem as JSON, which `sdot.load` reads back."""
        from ._saved import save

        save(self, path)

    def export(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write cells, a table, a label raster or a picture, according to the suffix of ``path``.

        Parameters
        ----------
        path : path
            Ends in .geojson; .csv; .tif, .asc or .npy for labels; or .png, .svg or .pdf for a picture.
        format : {"geojson", "csv", "labels", "picture"}, optional
            Where the suffix does not tell.
        tolerance : float, optional
            As for `polygons`.
        **options
            ``lonlat`` for GeoJSON, ``shape`` and ``extent`` for labels, and for a picture ``dpi`` and
            the options of `plot`.
        """
        from ._exports import export

        export(self, path, **options)

    def _tessellation(self) -> Tessellation:
        if "tessellation" not in self._known:
            self._known["tessellation"] = tessellate(self.problem, self.weights)
        return self._known["tessellation"]

    def _measured(self, name: str) -> Floats:
        if name not in self._known:
            self._known[name] = np.array(getattr(self._tessellation(), name))
        return read_only(self._known[name])

    def __reduce__(self) -> tuple[Any, ...]:
        fields = {field.alias: getattr(self, field.name) for field in attrs.fields(Solution)}
        fields["known"] = {name: value for name, value in self._known.items() if name != "tessellation"}
        return _rebuild, (fields,)

    def __repr__(self) -> str:
        from ._display import solution_text

        return solution_text(self)

    def _repr_html_(self) -> str:
        from ._display import solution_html

        return solution_html(self)


def _rebuild(fields: dict[str, Any]) -> Solution:
    return Solution(**fields)
