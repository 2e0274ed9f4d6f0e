"""Naming the likely cause of a solve that fails."""

from __future__ import annotations

import numpy as np

from ._integrals.smooth import ROUGH_DENSITY
from ._plane import EPS
from ._task import Task
from ._tessellation import Tessellation
from ._types import Floats


def rounding_floor(cells: Tessellation) -> Floats:
    """Return how far each mass moves when weights and costs are rounded in their last digit."""
    found, engine = cells._evaluation, cells._engine
    (one, two), weights, points = found.graph, cells._inner, engine.sites.points
    apart = points[one] - points[two]
    sizes = (
        np.abs(weights[one])
        + np.abs(weights[two])
        + cells.problem.cost.evaluate(*apart.T)[0] / engine.tracer.unit
    )
    blur = EPS * sizes * found.conductance[0]
    outline = EPS * np.sqrt(found.masses[0]) / np.sqrt(engine.ground.total().mass)
    return engine.outward(
        np.bincount(one, blur, len(weights)) + np.bincount(two, blur, len(weights)) + outline
    )


def precision_limit(task: Task, cells: Tessellation) -> str | None:
    """Explain a residual that is no more than rounding, or return ``None``."""
    errors = np.abs(cells.masses - task.problem.masses)
    missed = errors > task._allowed
    floor = rounding_floor(cells)
    if not missed.any() or errors[missed].max() > 30 * floor.max():
        return None
    shape = ""
    if cells.kappa is not None and cells.kappa < 1e-4:
        shape = f" Some cell is a needle (kappa = {cells.kappa:.1e})."
    elif floor.max() > 1e-12:
        shape = " The cost is nearly flat along some edge, as a p-norm is for p far from 2."
    return (
        f"Double precision is the limit: rounding a weight moves a mass by up to {floor.max():.1e}.{shape} "
        f"Ask for atol={2 * errors[missed].max():.0e} or more."
    )


def untrusted_integrals(task: Task, cells: Tessellation) -> str | None:
    """Explain integrals whose own error exceeds the tolerance, or return ``None``."""
    errors = cells._engine.outward(cells._evaluation.errors)
    if np.all(errors <= np.maximum(task._allowed, 64 * EPS)):
        return None
    if cells._engine.ground.is_sampled:
        advice = ROUGH_DENSITY
    elif task.quadrature is not None:
        advice = "Try quadrature='auto', or loosen rtol and atol."
    else:
        advice = "Double precision is the limit: the cost is too flat along some edge to fix it more closely."
    return f"The masses are known only to {errors.max():.1e}, which is more than the tolerance. {advice}"
