"""The contract of a density."""

from __future__ import annotations

import math

import numpy as np
import shapely

from .._api.solving import solve
from .._densities.base import FullDensity
from .._densities.choosing import as_density
from .._model.problem import Problem, internals
from .._model.sampling import drawn_points, pixel_centres
from .._model.tessellation import tessellate
from .._runtime.types import Floats
from ._contract import checking, pickled, place, real_array, require

# The points along each side of the grid on which values are compared.
_SIDE = 400
# How closely sums over that grid stand for integrals, when the grid sees all of the mass.
_GRID_ERROR = 0.01


def check_density(density: object, domain: object = None, *, total: float | None = None) -> None:
    """Check that a density has usable values, and that each of its optional methods agrees with them.

    Values must be finite and not negative, depend on nothing but the point, and survive pickling. They are
    zero beyond ``support()``, and ``spec()`` makes the same density again. The masses of cells agree with a
    sum over a grid, their Hessian with differences, and a small problem converges.

    Parameters
    ----------
    density : str, dict, callable, Raster or density object
    domain : as for `Problem`, optional
        Where to check it. By default its support, or else the unit square.
    total : float, optional
        Its integral over the domain, if that is known. It must be met to nine digits.

    Raises
    ------
    AssertionError
        Naming the broken property, and a point where it breaks.
    """
    with checking("interface"):
        full = as_density(density)
        support = full.support()
        plain = Problem([[0.0, 0.0]], domain=support if domain is None else domain)
    xmin, ymin, xmax, ymax = plain.bounds
    points = pixel_centres((xmin, xmax, ymin, ymax), _SIDE, _SIDE)
    points = points[shapely.contains_xy(plain.region, points)]
    values = _values(full, points)
    _check_copies(full, points, values)
    if support is not None:
        beyond = shapely.get_coordinates(support.buffer(1e-3 * math.sqrt(support.area)))
        _require_same(_values(full, beyond), np.zeros(len(beyond)), beyond, "support", "beyond the support")
    with checking("picture"):
        full.picture()
    with checking("integration"):
        problem = Problem(points[:1], domain=plain.domain, density=full)
        problem = problem.replace(targets=drawn_points(plain, 5, np.random.default_rng(0)))
        source = internals(problem).source
        found = source.total().mass * source.integrator.scale * source.region.frame.scale**2
    if total is not None:
        require(
            abs(found - total) <= 1e-9 * total, "total", f"its integral is {found:.12g}, not {total:.12g}"
        )
    amounts = values * (xmax - xmin) * (ymax - ymin) / _SIDE**2
    # A grid can miss a narrow peak that the density declares, and then has nothing to say.
    _check_cells(
        problem,
        points,
        None if full.peaks() and abs(amounts.sum() / found - 1) > _GRID_ERROR else amounts / found,
    )


def _values(density: FullDensity, points: Floats) -> Floats:
    with checking("values"):
        given = density.values(*points.T.copy())
    values = real_array(given, (len(points),), "the result of values()")
    i = np.argmin(np.isfinite(values) & (values >= 0))
    require(np.isfinite(values[i]), "finiteness", f"it is {values[i]} at {place(points[i])}")
    require(values[i] >= 0, "sign", f"it is {values[i]:.6g} at {place(points[i])}")
    return values


def _require_same(values: Floats, wanted: Floats, points: Floats, term: str, how: str) -> None:
    i = np.argmax(np.abs(values - wanted))
    detail = f"{how}, it is {values[i]:.12g} at {place(points[i])}, and not {wanted[i]:.12g}"
    require(abs(values[i] - wanted[i]) <= 1e-12 * wanted.max(), term, detail)


def _check_copies(density: FullDensity, points: Floats, values: Floats) -> None:
    some = np.random.default_rng(0).permutation(len(points))[: len(points) // 7 + 1]
    points, values = points[some], values[some]
    _require_same(_values(density, points), values, points, "repeatability", "asked again for fewer points")
    _require_same(_values(pickled(density), points), values, points, "pickling", "in a copy")
    with checking("spec"):
        spec = (density.record() or {}).get("spec")
        again = density if spec is None else as_density(spec)
    _require_same(_values(again, points), values, points, "spec", "made again from its spec")


def _check_cells(problem: Problem, points: Floats, shares: Floats | None) -> None:
    step = 1e-7 * math.sqrt(problem.region.area) * np.array([1.0, -1.0, 0.5, 0.0, -0.5])
    with checking("integration"):
        cells = tessellate(problem, np.zeros(5))
        masses, costs = cells.masses, cells.cell_costs
        change = (tessellate(problem, step).masses - tessellate(problem, -step).masses) / 2
    if shares is not None:
        distances = np.linalg.norm(points[:, None] - problem.targets, axis=2)
        owner, length = distances.argmin(axis=1), distances.min(axis=1)
        for term, found, each in (("masses", masses, shares), ("moments", costs, shares * length)):
            summed = np.bincount(owner, each, 5)
            i = np.argmax(np.abs(found - summed))
            require(
                abs(found[i] - summed[i]) <= _GRID_ERROR * summed.sum(),
                term,
                f"the cell of the target at {place(problem.targets[i])} has {found[i]:.6g}, "
                f"but its values on a grid sum to {summed[i]:.4g}",
            )
    gap = np.abs(cells.hessian @ step - change).max()
    detail = (
        f"the integrals along edges miss the change in a mass by {gap:.3g}, in {np.abs(change).max():.3g}"
    )
    require(gap <= 1e-2 * np.abs(change).max() + 1e-11, "flux", detail)
    with checking("convergence"):
        solve(problem)
