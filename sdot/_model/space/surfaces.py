"""How closely the surfaces of cells in space follow their curved faces."""

from __future__ import annotations

import numpy as np

from ..._engine.space.cells import Surfaces
from ..._runtime.checks import non_negative
from ..._runtime.errors import InputError
from ..evaluator import Evaluation
from .evaluator import SpaceEvaluator

# The default tolerance, as a share of the side of a cube that has the volume of the median cell.
_DEFAULT = 2e-3
# A curved face needs triangles in proportion to its size over the tolerance. This bounds that ratio's sum.
_MOST_FINENESS = 2e7


def cell_surfaces(evaluator: SpaceEvaluator, found: Evaluation, tolerance: float | None) -> Surfaces:
    """Return the surfaces of the cells that were ``found``, with read-only arrays."""
    sides = np.cbrt(found.masses[found.masses > 0] * evaluator.volume)
    deviation = (
        _DEFAULT * float(np.median(sides)) if tolerance is None else non_negative(tolerance, "tolerance")
    )
    if evaluator.problem.cost.degree == 1 and sides.sum() > _MOST_FINENESS * deviation:
        least = sides.sum() / _MOST_FINENESS
        raise InputError(
            f"tolerance: {deviation:.3g} would take too many triangles. Give one above {least:.2g}."
        )
    surfaces = evaluator.surfaces(found.weights, deviation)
    for array in surfaces:
        array.flags.writeable = False
    return surfaces
