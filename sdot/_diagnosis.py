"""Naming the likely cause of a solve that fails."""

from __future__ import annotations

import numpy as np

from ._integrals.smooth import ROUGH_DENSITY
from ._plane import EPS
from ._task import Task
from ._tessellation import Tessellation


def precision_limit(task: Task, cells: Tessellation, hopeless: bool = False) -> str | None:
    """Explain a residual that rounding accounts for, or return ``None``.

    If the iteration is ``hopeless``, it is enough that rounding alone would exceed the tolerance.
    """
    errors, floor = np.abs(cells.masses - task.problem.masses), cells._rounding
    missed = errors > task._allowed
    if not missed.any():
        return None
    reached = errors[missed].max() <= 10 * floor.max()
    if not (reached or (hopeless and (floor > task._allowed).any())):
        return None
    cause = f"Double precision is the limit: rounding a weight moves a mass by up to {floor.max():.1e}."
    if cells.kappa is not None and floor.max() > 1e-14:
        needle = cells.kappa < 1e-4
        cause += f" Some cell is a needle (kappa = {cells.kappa:.1e})." if needle else ""
        if not needle or floor.max() * cells.kappa > 1e-14:
            cause += " The cost may be nearly flat along an edge, as a p-norm is for p far from 2."
    if reached:
        return f"{cause} Ask for atol={3 * errors[missed].max():.0e} or more."
    return f"{cause} Targets that are further apart, or nearer their cells, need fewer digits."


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
        advice = "Double precision is the limit: the cost is too flat along some edge to fix it more closely"
        advice += "." if cells._engine.ground.is_uniform else ", or the domain grazes a very heavy pixel."
    return f"The masses are known only to {errors.max():.1e}, which is more than the tolerance. {advice}"
