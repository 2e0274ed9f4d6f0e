"""A density that is constant on each pixel, integrated exactly.

Each piece of an outline is cut where it crosses the grid. With R the integral of the density along a
row, a cell's mass is that of ``R dy`` round its outline, a polynomial on every cut. The work goes with
the cell's perimeter. Other moments are the sum of each pixel's fans: those to the outline, and those to
the pixel edges inside the cell, weighted by the jump in density across them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._compile import hot, inline, kernel, with_room
from .._curves.links import successors
from .._curves.pieces import MAX_TERMS, Curves, Span, flux_up_to, point_at, span_of
from .._curves.roots import parameter_at, turning_points
from .._curves.sorting import sort_rows
from .._plane import Box, Point
from .._types import Floats, Ints
from .fans import Fan, add_fan
from .measure import MOMENTS, Effort, Integrand, Masses

Pixel = tuple[int, int]
"""``(column, row)``, with rows counted upward. Beyond the grid they stop at -1 and at the count."""

FULL = -1


class Grid(NamedTuple):
    """Pixel values with a border of zeros, the first row lowest, and their running sums along each row."""

    values: Floats
    sums: Floats
    corner: Point
    size: Point


class _Work(NamedTuple):
    cuts: Floats  # For each cut of one piece: the t at which it ends, its column and its row.
    scratch: Floats
    segment: Floats
    gates: Floats  # Where an outline crosses a grid line: the line, the place along it, and the sense.


class Pixels:
    """The part of a raster, with the given extent in working coordinates, that lies in ``window``."""

    def __init__(self, values: Floats, extent: Box, window: Box) -> None:
        counts, low = np.array(values.shape[::-1]), np.array(extent[:2])
        size = (np.array(extent[2:]) - low) / counts
        first = np.clip(np.floor((np.array(window[:2]) - low) / size), 0, counts).astype(int)
        last = np.clip(np.ceil((np.array(window[2:]) - low) / size), first, counts).astype(int)
        padded = np.pad(values[::-1][first[1] : last[1], first[0] : last[0]], 1)
        self.peak = float(padded.max())
        padded /= self.peak or 1.0
        sums = np.zeros_like(padded)
        np.cumsum(padded[:, :-1], axis=1, out=sums[:, 1:])
        self._grid = Grid(padded, sums, tuple((low + first * size).tolist()), tuple(size.tolist()))

    def _work(self, gates: int) -> _Work:
        cuts = np.empty((2 * MAX_TERMS * sum(self._grid.values.shape), 3))
        return _Work(cuts, np.empty((4, 2 * MAX_TERMS)), np.zeros((2, 3)), np.empty((gates, 3)))

    def masses(self, curves: Curves, centres: Floats, effort: Effort) -> Masses:
        out = Masses(np.zeros(len(centres)), np.zeros(len(centres)), np.zeros(len(curves.neighbour)))
        _masses(self._grid, curves, self._work(0), out)
        return out

    def moments(self, curves: Curves, centres: Floats, integrand: Integrand, effort: Effort) -> Floats:
        following, degree = successors(curves), float(integrand.cost.degree)

        def attempt(size: int) -> Floats | None:
            out = np.zeros((len(centres), MOMENTS))
            fits = _moments(
                self._grid, curves, following, centres, integrand.address, degree, self._work(size), out
            )
            return out if fits else None

        return with_room(attempt, 8 * sum(self._grid.values.shape))


@hot
def _index(grid: Grid, axis: int, position: float) -> int:
    count = grid.values.shape[1 - axis] - 2
    return math.floor(min(max((position - grid.corner[axis]) / grid.size[axis], -1.0), count))


@hot
def _pixel(grid: Grid, z: Point) -> Pixel:
    return _index(grid, 0, z[0]), _index(grid, 1, z[1])


@hot
def _line(grid: Grid, axis: int, index: int) -> float:
    return grid.corner[axis] + index * grid.size[axis]


@hot
def _value(grid: Grid, pixel: Pixel) -> float:
    return grid.values[pixel[1] + 1, pixel[0] + 1]


@inline
def _exit(
    grid: Grid, terms: Floats, span: Span, axis: int, index: int, goal: int, t0: float, t1: float
) -> float:
    """Return the t at which a monotone part leaves its column or row, on the way to ``goal``."""
    if index == goal:
        return math.inf
    level = _line(grid, axis, index + 1 if goal > index else index)
    return parameter_at(terms, span, (1.0 - axis, 1.0 * axis), level, t0, t1)


@inline
def _cut_piece(grid: Grid, terms: Floats, span: Span, work: _Work) -> int:
    """Fill ``work.cuts``, and return their number."""
    series, x_turns, y_turns = work.scratch[0], work.scratch[1], work.scratch[2]
    x_turns[turning_points(terms, span, (1.0, 0.0), series, x_turns[:MAX_TERMS])] = 1.0
    y_turns[turning_points(terms, span, (0.0, 1.0), series, y_turns[:MAX_TERMS])] = 1.0
    column, row = _pixel(grid, point_at(terms, span, -1.0))
    t, count, next_x, next_y = -1.0, 0, 0, 0
    while t < 1.0:
        end = min(x_turns[next_x], y_turns[next_y])
        next_x, next_y = next_x + (x_turns[next_x] == end), next_y + (y_turns[next_y] == end)
        goal = _pixel(grid, point_at(terms, span, end))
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


@kernel
def _masses(grid: Grid, curves: Curves, work: _Work, out: Masses) -> None:
    terms, series = curves.terms, work.scratch[3]
    for cell in range(len(out.mass)):
        for piece in range(curves.start[cell], curves.start[cell + 1]):
            span = span_of(curves, piece)
            cuts, length = _cut_piece(grid, terms, span, work), _area_series(terms, span, series)
            mass = flux = y0 = area0 = swept0 = 0.0
            for cut in range(-1, cuts):
                t = work.cuts[cut, 0] if cut >= 0 else -1.0
                y, swept, area = point_at(terms, span, t)[1], flux_up_to(terms, span, t), 0.0
                for power in range(length - 1, -1, -1):
                    area = area * t + series[power]
                if cut >= 0:
                    column, row = int(work.cuts[cut, 1]), int(work.cuts[cut, 2])
                    value = _value(grid, (column, row))
                    running = grid.sums[row + 1, column + 1] * grid.size[0]
                    running += value * (terms[span[0], 0] - _line(grid, 0, column))
                    mass += running * (y - y0) + value * (area - area0)
                    flux += value * (swept - swept0)
                y0, area0, swept0 = y, area, swept
            out.mass[cell] += mass
            out.flux[piece] = flux


@inline
def _add_gates(source: Pixel, goal: Pixel, at: Point, gates: Floats, count: int) -> int:
    """Record the grid lines between two pixels as crossed at one point. Returns the count, or FULL.

    Line ``2 * index + axis`` is the one before that column or row. Its sense is +1 where the cell begins.
    """
    for axis in range(2):
        for index in range(min(source[axis], goal[axis]) + 1, max(source[axis], goal[axis]) + 1):
            if count == FULL or count == len(gates):
                return FULL
            sense = 1.0 if (goal[axis] > source[axis]) == (axis == 0) else -1.0
            gates[count, 0], gates[count, 1], gates[count, 2] = 2 * index + axis, at[1 - axis], sense
            count += 1
    return count


@inline
def _add_jumps(
    grid: Grid, fan: Fan, line: int, low: float, high: float, times: float, work: _Work, out: Floats
) -> None:
    """Add the fans to the pixel edges along a grid line, from ``low`` to ``high``."""
    index, axis = line // 2, line % 2
    along, segment, sums = 1 - axis, work.segment, work.scratch[3]
    segment[0, axis], segment[1, axis] = _line(grid, axis, index), 0.0
    for k in range(_index(grid, along, low), _index(grid, along, high) + 1):
        left, right = ((index - 1, k), (index, k)) if axis == 0 else ((k, index), (k, index - 1))
        jump = _value(grid, left) - _value(grid, right)
        if jump != 0.0:
            begin, end = max(low, _line(grid, along, k)), min(high, _line(grid, along, k + 1))
            segment[0, along], segment[1, along] = 0.5 * (end + begin), 0.5 * (end - begin)
            add_fan(fan, segment, (0, len(segment)), -1.0, 1.0, times * jump, sums, out)


@kernel
def _moments(
    grid: Grid,
    curves: Curves,
    following: Ints,
    centres: Floats,
    address: int,
    degree: float,
    work: _Work,
    out: Floats,
) -> bool:
    terms, gates = curves.terms, work.gates
    for cell in range(len(out)):
        fan, count = Fan(address, degree, (centres[cell, 0], centres[cell, 1])), 0
        for piece in range(curves.start[cell], curves.start[cell + 1]):
            span, t = span_of(curves, piece), -1.0
            cuts = _cut_piece(grid, terms, span, work)
            # Going on to the pixel where the next piece starts closes the gaps that rounding leaves.
            onward = _pixel(grid, point_at(terms, span_of(curves, following[piece]), -1.0))
            for cut in range(cuts):
                end, here = work.cuts[cut, 0], (int(work.cuts[cut, 1]), int(work.cuts[cut, 2]))
                if _value(grid, here) != 0.0:
                    add_fan(fan, terms, span, t, end, _value(grid, here), work.scratch[3], out[cell])
                goal = (int(work.cuts[cut + 1, 1]), int(work.cuts[cut + 1, 2])) if cut + 1 < cuts else onward
                t, count = end, _add_gates(here, goal, point_at(terms, span, end), gates, count)
        if count == FULL:
            return False
        sort_rows(gates, count)
        depth = 0.0
        for gate in range(count - 1):
            depth += gates[gate, 2]
            if depth != 0.0:
                _add_jumps(
                    grid, fan, int(gates[gate, 0]), gates[gate, 1], gates[gate + 1, 1], depth, work, out[cell]
                )
    return True
