"""The kernel that builds a batch of cells, and integrates over each."""

from __future__ import annotations

from typing import NamedTuple

from ...._runtime.compile import inline, kernel
from ...._runtime.types import Floats, Ints
from .cell import FACES, GRAZING, OVERFLOW, RIVAL, SIDES, STEP, Cell
from .integrals import (
    AREA,
    PERIMETER,
    flux_through,
    moments_of,
    shorten_arcs,
    sum_areas,
    sum_powers,
    volume_of,
)
from .search import Surroundings, build_cell

# What is wanted of each cell.
VOLUMES, MOMENTS, AREAS = 0, 1, 2


class Tally(NamedTuple):
    """What was found in some cells.

    Attributes
    ----------
    sizes : (n,) array
        How many faces each has.
    totals : (9, n) array
        Its volume, the error in that, and any `Integrals`.
    rivals, values : (f,) arrays
        What is beyond each face, and its flux, or its area if that was wanted.
    """

    sizes: Ints
    totals: Floats
    rivals: Ints
    values: Floats


@kernel
def tally_cells(
    cell: Cell,
    around: Surroundings,
    first: int,
    wanted: int,
    rule: Floats,
    sums: Floats,
    stack: Ints,
    out: Tally,
) -> int:
    """Fill the zeroed ``out`` from target ``first`` on. Returns the faces, or -1 for want of room."""
    faces = 0
    for n in range(len(out.sizes)):
        if not build_cell(cell, around, first + n, stack):
            continue
        shorten_arcs(cell)
        if cell.counts[OVERFLOW] or faces + cell.counts[FACES] > len(out.rivals):
            return -1
        sum_powers(cell, rule, sums)
        out.totals[0, n], out.totals[1, n] = volume_of(cell, sums)
        if wanted == MOMENTS:
            out.totals[2, n], offset, gradient = moments_of(cell, rule, sums)
            for axis in range(3):
                out.totals[3 + axis, n], out.totals[6 + axis, n] = offset[axis], gradient[axis]
        if wanted == AREAS:
            sum_areas(cell, rule, sums)
        for face in range(cell.counts[FACES]):
            if cell.labels[SIDES, face]:
                out.rivals[faces] = cell.labels[RIVAL, face]
                out.values[faces] = (
                    _area(cell, sums, face) if wanted == AREAS else flux_through(cell, sums, face)
                )
                out.sizes[n] += 1
                faces += 1
    return faces


@inline
def _area(cell: Cell, sums: Floats, face: int) -> float:
    """A face that is no wider than the nudges is an edge."""
    return (
        sums[AREA, face] if sums[AREA, face] > GRAZING * cell.lengths[STEP] * sums[PERIMETER, face] else 0.0
    )
