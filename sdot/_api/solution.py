"""The answer to a problem, with its pictures and files."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING

import attrs

from .._model.result import Result
from .._runtime.errors import ConvergenceError, Interrupted

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.frozen(eq=False, repr=False, kw_only=True, getstate_setstate=False)
class Solution(Result):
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

    def plot(self, ax: Axes | None = None, **options: object) -> Axes:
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
        from .._io.plot import plot

        return plot(self, ax, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the solution and its problem as JSON, which `sdot.load` reads back."""
        from .._io.saved import save

        save(self, path)

    def export(self, path: str | os.PathLike[str], **options: object) -> None:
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
        from .._io.exports import export

        export(self, path, options)


def solution_of(result: Result) -> Solution:
    """Return a result as users get it."""
    return Solution(**{str(field.alias): getattr(result, field.name) for field in attrs.fields(Result)})


@contextlib.contextmanager
def failing_with_solutions() -> Iterator[None]:
    """Turn the last iterate that a failure carries into a `Solution`."""
    try:
        yield
    except (ConvergenceError, Interrupted) as error:
        error.solution = error.solution and solution_of(error.solution)
        raise
