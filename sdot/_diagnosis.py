"""Naming the likely cause of a solve that fails."""

from __future__ import annotations

import numpy as np

from ._integrals.smooth import ROUGH_DENSITY
from ._plane import EPS, EUCLIDEAN
from ._task import Task
from ._tessellation import Tessellation

_FLAT = "The cost may be nearly flat along an edge, as a p-norm is for p far from 2."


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
    if unusual := _unusual_layout(cells):
        cause += f" {unusual}"
    elif cells.kappa is not None and floor.max() > 1e-14:
        needle = cells.kappa < 1e-4
        cause += f" Some cell is a needle (kappa = {cells.kappa:.1e})." if needle else ""
        if _may_be_flat(cells) and not (needle and reached and floor.max() * cells.kappa <= 1e-14):
            cause += f" {_FLAT}"
    if reached:
        return f"{cause} Ask for atol={3 * errors[missed].max():.0e} or more."
    return f"{cause} Targets that are further apart, or nearer their cells, need fewer digits."


def stall(cells: Tessellation) -> str:
    """Suggest why the iteration gets nowhere, when the rounding at this iterate does not account for it."""
    cause = _unusual_layout(cells) or (_FLAT if _may_be_flat(cells) else "")
    return f"{cause} Try another guess, or looser rtol and atol.".lstrip()


def _may_be_flat(cells: Tessellation) -> bool:
    return cells.kappa is not None and cells._engine.tracer.address != EUCLIDEAN


def _unusual_layout(cells: Tessellation) -> str:
    """Name a distance that is so long or short, beside the domain's size, that it uses up the digits."""
    points, (one, two) = cells._tree.points, cells._evaluation.graph
    furthest, closest = np.hypot(*points.T).max(), np.hypot(*(points[one] - points[two]).T).min(initial=1.0)
    if furthest > 1e3:
        return f"A target is about {furthest:.0e} times the domain's size away from it."
    return f"Two targets are only about {closest:.0e} of the domain's size apart." if closest < 1e-8 else ""


def untrusted_integrals(task: Task, cells: Tessellation) -> str | None:
    """Explain integrals whose own error exceeds the tolerance, or return ``None``."""
    errors = cells._engine.outward(cells._evaluation.errors)
    if np.all(errors <= np.maximum(task._allowed, 64 * EPS)):
        return None
    if unusual := _unusual_layout(cells):
        advice = f"Double precision is the limit. {unusual}"
    elif cells._engine.ground.is_sampled:
        advice = ROUGH_DENSITY
    elif task.quadrature is not None:
        advice = "Try quadrature='auto', or loosen rtol and atol."
    else:
        advice = "Double precision is the limit: the cost is too flat along some edge to fix it more closely"
        advice += "." if cells._engine.ground.is_uniform else ", or the domain grazes a very heavy pixel."
    return f"The masses are known only to {errors.max():.1e}, which is more than the tolerance. {advice}"
