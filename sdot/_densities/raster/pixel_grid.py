"""A grid of pixels, and the cutting of curves where they cross its lines."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._engine.curves.pieces import MAX_TERMS, Curves, Span, point_at, span_of
from ..._engine.curves.roots import parameter_at, turning_points, value_and_slope
from ..._engine.plane import EPS, Point
from ..._runtime.compile import hot, inline, kernel
from ..._runtime.types import Floats

Pixel = tuple[int, int]
"""``(column, row)``, with rows counted upward. Beyond the grid they stop at -1 and at the count."""


class Grid(NamedTuple):
    """Pixel values with a border of zeros, the first row lowest, and their running sums along each row."""

    values: Floats
    sums: Floats
    corner: Point
    size: Point


class Work(NamedTuple):
    cuts: Floats  # For each cut of one piece: the t at which it ends, its column, its row and two measures.
    scratch: Floats
    segment: Floats
    gates: Floats  # Where an outline crosses a grid line: the line, the place along it, and the sense.


def work_for(grid: Grid, gates: int = 0) -> Work:
    """Return the buffers of one kernel call."""
    cuts = np.empty((2 * MAX_TERMS * sum(grid.values.shape), 5))
    return Work(cuts, np.empty((4, 2 * MAX_TERMS)), np.zeros((2, 3)), np.empty((gates, 3)))


def clear_outside(grid: Grid, loops: Curves) -> None:
    """Zero the pixels that ``loops`` enclose no part of. It uses ``grid.sums``, which must be zero."""
    _add_cover(grid, loops, work_for(grid))
    cover = np.cumsum(grid.sums[:, ::-1], axis=1, out=grid.sums[:, ::-1])[:, ::-1]
    grid.values[cover <= 16 * EPS / min(*grid.size, 1.0)] = 0.0


@hot
def index_at(grid: Grid, axis: int, position: float) -> int:
    count = grid.values.shape[1 - axis] - 2
    return math.floor(min(max((position - grid.corner[axis]) / grid.size[axis], -1.0), count))


@hot
def pixel_at(grid: Grid, z: Point) -> Pixel:
    return index_at(grid, 0, z[0]), index_at(grid, 1, z[1])


@hot
def line_at(grid: Grid, axis: int, index: int) -> float:
    return grid.corner[axis] + index * grid.size[axis]


@hot
def value_of(grid: Grid, pixel: Pixel) -> float:
    return grid.values[pixel[1] + 1, pixel[0] + 1]


@inline
def _exit(
    grid: Grid, terms: Floats, span: Span, axis: int, index: int, goal: int, t0: float, t1: float
) -> float:
    """Return the t at which a monotone part leaves its column or row, on the way to ``goal``."""
    if index == goal:
        return math.inf
    level = line_at(grid, axis, index + 1 if goal > index else index)
    return parameter_at(terms, span, (1.0 - axis, 1.0 * axis), level, t0, t1)


@inline
def cut_piece(grid: Grid, terms: Floats, span: Span, work: Work) -> int:
    """Fill ``work.cuts``, and return their number."""
    series, x_turns, y_turns = work.scratch[0], work.scratch[1], work.scratch[2]
    x_turns[turning_points(terms, span, (1.0, 0.0), series, x_turns[:MAX_TERMS])] = 1.0
    y_turns[turning_points(terms, span, (0.0, 1.0), series, y_turns[:MAX_TERMS])] = 1.0
    column, row = pixel_at(grid, point_at(terms, span, -1.0))
    t, count, next_x, next_y = -1.0, 0, 0, 0
    while t < 1.0:
        end = min(x_turns[next_x], y_turns[next_y])
        next_x, next_y = next_x + (x_turns[next_x] == end), next_y + (y_turns[next_y] == end)
        goal = pixel_at(grid, point_at(terms, span, end))
        across = _exit(grid, terms, span, 0, column, goal[0], t, end)
        upward = _exit(grid, terms, span, 1, row, goal[1], t, end)
        while True:
            t = min(across, upward, end)
            work.cuts[count, 0], work.cuts[count, 1], work.cuts[count, 2] = t, column, row
            count += 1
            if (column, row) == goal:
                break
            if across <= upward and column != goal[0]:
                column += 1 if goal[0] > column else -1
                across = _exit(grid, terms, span, 0, column, goal[0], t, end)
            else:
                row += 1 if goal[1] > row else -1
                upward = _exit(grid, terms, span, 1, row, goal[1], t, end)
    return count


@hot
def _area_series(terms: Floats, span: Span, series: Floats) -> int:
    """Write the integral of ``(x(t) - x(0)) dy`` from 0 as a power series. Returns its length."""
    count = span[1] - span[0]
    for power in range(2 * count - 1):
        total = 0.0
        for k in range(max(1, power - count + 1), min(power, count)):
            total += terms[span[0] + k, 0] * (power - k) * terms[span[0] + power - k, 1]
        series[power] = total / max(power, 1)
    return 2 * count - 1


@hot
def measure_cuts(grid: Grid, terms: Floats, span: Span, work: Work) -> int:
    """Like `cut_piece`, and also write each cut's rise in y, and its integral of ``(x - left side) dy``."""
    count, series, cuts = cut_piece(grid, terms, span, work), work.scratch[3], work.cuts
    length = _area_series(terms, span, series)
    y0, area0 = point_at(terms, span, -1.0)[1], value_and_slope(series, length, -1.0)[0]
    for cut in range(count):
        y, area = point_at(terms, span, cuts[cut, 0])[1], value_and_slope(series, length, cuts[cut, 0])[0]
        middle = terms[span[0], 0] - line_at(grid, 0, int(cuts[cut, 1]))
        cuts[cut, 3], cuts[cut, 4] = y - y0, middle * (y - y0) + (area - area0)
        y0, area0 = y, area
    return count


@kernel
def _add_cover(grid: Grid, loops: Curves, work: Work) -> None:
    """Write in ``grid.sums`` how much more of each pixel is enclosed than of the one to its right."""
    for piece in range(len(loops.neighbour)):
        for cut in range(measure_cuts(grid, loops.terms, span_of(loops, piece), work)):
            column, row = int(work.cuts[cut, 1]), int(work.cuts[cut, 2])
            if column >= 0:
                share = work.cuts[cut, 4] / (grid.size[0] * grid.size[1])
                grid.sums[row + 1, column + 1] += share
                grid.sums[row + 1, column] += work.cuts[cut, 3] / grid.size[1] - share
