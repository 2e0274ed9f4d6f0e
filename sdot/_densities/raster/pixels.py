"""A density that is constant on each pixel, integrated exactly.

Each piece of an outline is cut where it crosses the grid. With R the integral of the density along a
row, a cell's mass is that of ``R dy`` round its outline, a polynomial on every cut. The work goes with
the cell's perimeter. Other moments are the sum of each pixel's fans: those to the outline, and those to
the pixel edges inside the cell, weighted by the jump in density across them.
"""

from __future__ import annotations

import numpy as np

from ..._engine.curves.links import successors
from ..._engine.curves.pieces import Curves, flux_up_to, point_at, span_of
from ..._engine.curves.sorting import sort_rows
from ..._engine.integrate.fans import Fan, add_fan
from ..._engine.integrate.integrator import MOMENTS, Effort, Integrand, Masses
from ..._engine.plane import EPS, Box, Point
from ..._runtime.compile import inline, kernel, with_room
from ..._runtime.types import Floats, Ints
from .pixel_grid import (
    Grid,
    Pixel,
    Work,
    clear_outside,
    cut_piece,
    index_at,
    line_at,
    measure_cuts,
    pixel_at,
    value_of,
    work_for,
)

FULL = -1


class PixelIntegrator:
    """The part of a raster, with the given extent in working coordinates, that meets the domain.

    The domain lies in ``window``, and is bounded by ``loops``. Pixels beyond it are dropped, since a heavy
    one, such as an undeclared no-data value, would drown the rest of its row in the running sums.
    """

    exact = True

    def __init__(self, values: Floats, extent: Box, window: Box, loops: Curves) -> None:
        counts, low = np.array(values.shape[::-1]), np.array(extent[:2])
        size = (np.array(extent[2:]) - low) / counts
        first = np.clip(np.floor((np.array(window[:2]) - low) / size), 0, counts).astype(int)
        last = np.clip(np.ceil((np.array(window[2:]) - low) / size), first, counts).astype(int)
        padded = np.pad(values[::-1][first[1] : last[1], first[0] : last[0]], 1)
        sums = np.zeros_like(padded)
        self._grid = Grid(padded, sums, tuple((low + first * size).tolist()), tuple(size.tolist()))
        clear_outside(self._grid, loops)
        self.scale = float(padded.max()) or 1.0
        padded /= self.scale
        sums[:, 0] = 0.0
        np.cumsum(padded[:, :-1], axis=1, out=sums[:, 1:])

    def masses(self, curves: Curves, centres: Floats, effort: Effort) -> Masses:
        out = Masses(np.zeros(len(centres)), np.zeros(len(centres)), np.zeros(len(curves.neighbour)))
        _masses(self._grid, curves, work_for(self._grid), out)
        return out

    def moments(self, curves: Curves, centres: Floats, integrand: Integrand, effort: Effort) -> Floats:
        following, degree = successors(curves), float(integrand.cost.degree)

        def attempt(size: int) -> Floats | None:
            out = np.zeros((len(centres), MOMENTS))
            fits = _moments(
                self._grid,
                curves,
                following,
                centres,
                integrand.address,
                degree,
                work_for(self._grid, size),
                out,
            )
            return out if fits else None

        return with_room(attempt, 8 * sum(self._grid.values.shape))


@kernel
def _masses(grid: Grid, curves: Curves, work: Work, out: Masses) -> None:
    terms, cuts = curves.terms, work.cuts
    for cell in range(len(out.mass)):
        for piece in range(curves.start[cell], curves.start[cell + 1]):
            span, mass, flux = span_of(curves, piece), 0.0, 0.0
            before = flux_up_to(terms, span, -1.0)
            for cut in range(measure_cuts(grid, terms, span, work)):
                column, row = int(cuts[cut, 1]), int(cuts[cut, 2])
                value, swept = value_of(grid, (column, row)), flux_up_to(terms, span, cuts[cut, 0])
                to_left = grid.sums[row + 1, column + 1] * grid.size[0] * cuts[cut, 3]
                mass += to_left + value * cuts[cut, 4]
                out.error[cell] += EPS * abs(to_left)
                flux, before = flux + value * (swept - before), swept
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
    grid: Grid, fan: Fan, line: int, low: float, high: float, times: float, work: Work, out: Floats
) -> None:
    """Add the fans to the pixel edges along a grid line, from ``low`` to ``high``."""
    index, axis = line // 2, line % 2
    along, segment, sums = 1 - axis, work.segment, work.scratch[3]
    segment[0, axis], segment[1, axis] = line_at(grid, axis, index), 0.0
    for k in range(index_at(grid, along, low), index_at(grid, along, high) + 1):
        left, right = ((index - 1, k), (index, k)) if axis == 0 else ((k, index), (k, index - 1))
        jump = value_of(grid, left) - value_of(grid, right)
        if jump != 0.0:
            begin, end = max(low, line_at(grid, along, k)), min(high, line_at(grid, along, k + 1))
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
    work: Work,
    out: Floats,
) -> bool:
    terms, gates = curves.terms, work.gates
    for cell in range(len(out)):
        fan, count = Fan(address, degree, (centres[cell, 0], centres[cell, 1])), 0
        for piece in range(curves.start[cell], curves.start[cell + 1]):
            span, t = span_of(curves, piece), -1.0
            cuts = cut_piece(grid, terms, span, work)
            # Going on to the pixel where the next piece starts closes the gaps that rounding leaves.
            onward = pixel_at(grid, point_at(terms, span_of(curves, following[piece]), -1.0))
            for cut in range(cuts):
                end, here = work.cuts[cut, 0], (int(work.cuts[cut, 1]), int(work.cuts[cut, 2]))
                if value_of(grid, here) != 0.0:
                    add_fan(fan, terms, span, t, end, value_of(grid, here), work.scratch[3], out[cell])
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
