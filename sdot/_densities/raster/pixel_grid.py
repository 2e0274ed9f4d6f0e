"""A grid of pixels, and what a piece of an outline sweeps in each."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._engine.curves.lattice import Cuts, Lattice, Place, cut_piece
from ..._engine.curves.pieces import FLUX, MAX_TERMS, Curves, Span, span_of
from ..._engine.plane import EPS, Point
from ..._runtime.compile import hot, kernel
from ..._runtime.types import Floats

_INVERSES = 1.0 / np.arange(2 * MAX_TERMS).clip(1)


class Grid(NamedTuple):
    """Pixels with a border of zeros, the first row lowest.

    ``table[row + 1, column + 1]`` is a pixel's value, and the integral along its row up to its left side.
    """

    table: Floats
    lattice: Lattice
    size: Point

    @classmethod
    def of(cls, values: Floats, corner: Floats, size: Floats) -> Grid:
        """Return the grid with this lowest corner. Its running integrals are left at zero."""
        table = np.zeros((values.shape[0] + 2, values.shape[1] + 2, 2))
        table[1:-1, 1:-1, 0] = values
        lines = (corner[axis] + size[axis] * np.arange(values.shape[1 - axis] + 1) for axis in range(2))
        return cls(table, Lattice.of(*lines), tuple(size.tolist()))


class Work(NamedTuple):
    cuts: Cuts
    series: Floats
    segment: Floats
    gates: Floats  # Where an outline crosses a grid line: the line, the place along it, and the sense.


def work_for(grid: Grid, gates: int = 0) -> Work:
    """Return the buffers of one kernel call."""
    return Work(
        Cuts.room_for(grid.lattice), np.empty((2 * MAX_TERMS, 3)), np.zeros((2, 3)), np.empty((gates, 3))
    )


def clear_outside(grid: Grid, loops: Curves) -> None:
    """Zero the pixels that ``loops`` enclose no part of. It uses the running integrals, still zero."""
    _add_cover(grid, loops, work_for(grid))
    leftward = grid.table[:, ::-1, 1]
    np.cumsum(leftward, axis=1, out=leftward)
    grid.table[..., 0][grid.table[..., 1] <= 16 * EPS * math.prod(grid.size) / min(*grid.size, 1.0)] = 0.0


@hot
def value_of(grid: Grid, pixel: Place) -> float:
    return grid.table[pixel[1] + 1, pixel[0] + 1, 0]


@hot
def write_primitives(terms: Floats, span: Span, series: Floats) -> int:
    """Write three power series, less their constant term: of y, and of two integrals from t = 0.

    Those are of the flux, and of ``(x - x(0)) dy``, which has the most terms. Returns the piece's degree.
    """
    first, degree = np.uint64(span[0]), np.uint64(span[1] - span[0] - 1)
    one = np.uint64(1)
    for k in range(degree + degree + one):
        series[k, 2] = 0.0
    for k in range(degree + one):
        series[k, 0] = terms[first + k + one, 1] if k < degree else 0.0
        series[k, 1] = terms[first + k, FLUX] * _INVERSES[k + one]
    for m in range(degree):
        rate = series[m, 0] * (m + one)
        for k in range(one, degree + one):
            series[k + m, 2] += terms[first + k, 0] * rate
    for k in range(degree + degree):
        series[k, 2] *= _INVERSES[k + one]
    return int(degree)


@hot
def primitives_at(series: Floats, degree: int, t: float) -> tuple[float, float, float]:
    """Evaluate what `write_primitives` wrote. The upper half of the longest series is a chain of its own."""
    y = swept = area = upper = 0.0
    power = 1.0
    for k in range(degree - 1, -1, -1):
        low, high = np.uint64(k), np.uint64(k + degree)
        y, swept = y * t + series[low, 0], swept * t + series[low + np.uint64(1), 1]
        area, upper, power = area * t + series[low, 2], upper * t + series[high, 2], power * t
    return y * t, (swept * t + series[0, 1]) * t, (area + power * upper) * t


@kernel
def _add_cover(grid: Grid, loops: Curves, work: Work) -> None:
    """Write in place of the running integrals how much more of each pixel is enclosed than of the next."""
    cuts, lines = work.cuts, grid.lattice.lines
    for piece in range(len(loops.neighbour)):
        span = span_of(loops, piece)
        degree = write_primitives(loops.terms, span, work.series)
        y0, _, area0 = primitives_at(work.series, degree, -1.0)
        for cut in range(cut_piece(grid.lattice, loops.terms, span, 0.0, cuts)):
            y, _, area = primitives_at(work.series, degree, cuts.end[cut])
            column, row = cuts.box[cut, 0], cuts.box[cut, 1]
            if column >= 0:
                within = (loops.terms[span[0], 0] - lines[0, column]) * (y - y0) + (area - area0)
                grid.table[row + 1, column + 1, 1] += within
                grid.table[row + 1, column, 1] += grid.size[0] * (y - y0) - within
            y0, area0 = y, area
