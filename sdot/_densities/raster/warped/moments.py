"""The moments of cells, which are taken in the plane, over pixels that are upright only on a sheet.

A cell is split into its parts in each pixel. By Green's theorem those are the strips between each cut of its
outline and the left side of the cut's pixel, and the strips to the left of each grid line inside the cell.
Each is carried to the plane by its pixel's own affine map, where it has a constant density and fans apply.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...._engine.curves.lattice import Place, cut_piece, index_at
from ...._engine.curves.pieces import Curves, Span, point_at, span_of
from ...._engine.curves.sorting import sort_rows
from ...._engine.integrate.fans import Fan, add_fan
from ...._engine.plane import EUCLIDEAN, Point, cost_at
from ...._runtime.compile import hot, inline, kernel
from ...._runtime.types import Floats, Ints
from ..pixel_grid import Grid, Work, value_of
from .tangents import Affine, Tangents, affine_at, determinant

_FULL = -1
# From this many diagonals away, four Gauss points give a strip's Euclidean moments to 1e-10.
_FAR = 30.0
_GAUSS = 0.5 / math.sqrt(3.0)


class Scene(NamedTuple):
    """Pixels on a sheet and their way to the plane, with buffers: ``piece`` and ``sums`` are scratch."""

    grid: Grid
    tangents: Tangents
    work: Work
    gates: Floats  # Where an outline crosses an upright grid line: the line, the height, and the sense.
    piece: Floats
    sums: Floats


class _Tile(NamedTuple):
    """One pixel: its middle on the sheet, its map to the plane, and its density there."""

    middle: Point
    affine: Affine
    density: float


@hot
def _tile(scene: Scene, pixel: Place) -> _Tile:
    grid = scene.grid
    middle = (
        grid.lattice.lines[0, pixel[0]] + 0.5 * grid.size[0],
        grid.lattice.lines[1, pixel[1]] + 0.5 * grid.size[1],
    )
    affine = affine_at(scene.tangents, middle, grid.size)
    return _Tile(middle, affine, value_of(grid, pixel) / determinant(affine))


@hot
def _image(tile: _Tile, u: float, v: float) -> Point:
    x, y, xu, yu, xv, yv = tile.affine
    u, v = u - tile.middle[0], v - tile.middle[1]
    return x + xu * u + xv * v, y + yu * u + yv * v


@inline
def _add_sides(
    scene: Scene, fan: Fan, corners: tuple[Point, Point, Point, Point], sides: int, weight: float, out: Floats
) -> None:
    """Add the fans to the first few sides of a quadrilateral."""
    for side in range(sides):
        tail, head = corners[side], corners[(side + 1) % 4]
        for axis in range(2):
            scene.piece[0, axis] = 0.5 * (head[axis] + tail[axis])
            scene.piece[1, axis] = 0.5 * (head[axis] - tail[axis])
        add_fan(fan, scene.piece, (0, 2), -1.0, 1.0, weight, scene.sums, out)


@inline
def _add_cut(scene: Scene, fan: Fan, terms: Floats, span: Span, t: Point, pixel: Place, out: Floats) -> None:
    """Add the strip from the left side of a pixel to the cut between two values of t."""
    tile, left = _tile(scene, pixel), scene.grid.lattice.lines[0, pixel[0]]
    _, _, xu, yu, xv, yv = tile.affine
    count = span[1] - span[0]
    scene.piece[0, 0], scene.piece[0, 1] = _image(tile, terms[span[0], 0], terms[span[0], 1])
    for k in range(1, count):
        u, v = terms[span[0] + k, 0], terms[span[0] + k, 1]
        scene.piece[k, 0], scene.piece[k, 1] = xu * u + xv * v, yu * u + yv * v
    add_fan(fan, scene.piece, (0, count), t[0], t[1], tile.density, scene.sums, out)
    (u0, v0), (u1, v1) = point_at(terms, span, t[0]), point_at(terms, span, t[1])
    corners = (_image(tile, u1, v1), _image(tile, left, v1), _image(tile, left, v0), _image(tile, u0, v0))
    _add_sides(scene, fan, corners, 3, tile.density, out)


@hot
def _add_point(fan: Fan, point: Point, mass: float, out: Floats) -> None:
    x, y = point[0] - fan.centre[0], point[1] - fan.centre[1]
    cost, gx, gy = cost_at(fan.address, x, y)
    for k, moment in enumerate((cost, x, y, gx, gy)):
        out[k] += mass * moment


@inline
def _add_strip(scene: Scene, fan: Fan, pixel: Place, v: Point, times: float, out: Floats) -> None:
    """Add the whole width of a pixel, between two heights."""
    tile, width = _tile(scene, pixel), scene.grid.size[0]
    left, right = tile.middle[0] - 0.5 * width, tile.middle[0] + 0.5 * width
    a, b = _image(tile, left, v[0]), _image(tile, right, v[0])
    c, d = _image(tile, right, v[1]), _image(tile, left, v[1])
    diagonal = max((c[0] - a[0]) ** 2 + (c[1] - a[1]) ** 2, (d[0] - b[0]) ** 2 + (d[1] - b[1]) ** 2)
    away = (a[0] - fan.centre[0]) ** 2 + (a[1] - fan.centre[1]) ** 2
    if fan.address != EUCLIDEAN or away < _FAR**2 * diagonal:
        _add_sides(scene, fan, (a, b, c, d), 4, times * tile.density, out)
        return
    mass = 0.25 * times * value_of(scene.grid, pixel) * width * (v[1] - v[0])
    for across in (-_GAUSS, _GAUSS):
        for up in (0.5 - _GAUSS, 0.5 + _GAUSS):
            _add_point(
                fan, _image(tile, tile.middle[0] + across * width, v[0] + up * (v[1] - v[0])), mass, out
            )


@inline
def _add_gates(source: int, goal: int, height: float, gates: Floats, count: int) -> int:
    """Record the lines between two columns as crossed. The sense is +1 where the cell begins."""
    for line in range(min(source, goal) + 1, max(source, goal) + 1):
        if count == _FULL or count == len(gates):
            return _FULL
        gates[count, 0], gates[count, 1], gates[count, 2] = line, height, 1.0 if goal > source else -1.0
        count += 1
    return count


@inline
def _add_outline(scene: Scene, fan: Fan, curves: Curves, following: Ints, cell: int, out: Floats) -> int:
    """Add the strips to a cell's cuts. Returns the number of its gates, or _FULL."""
    grid, terms, cuts, gates = scene.grid, curves.terms, scene.work.cuts, 0
    for piece in range(curves.start[cell], curves.start[cell + 1]):
        span, t = span_of(curves, piece), -1.0
        count = cut_piece(grid.lattice, terms, span, 0.0, cuts)
        # Going on to the column where the next piece starts closes the gaps that rounding leaves.
        onward = index_at(grid.lattice, 0, point_at(terms, span_of(curves, following[piece]), -1.0)[0])
        for cut in range(count):
            end, here = cuts.end[cut], (cuts.box[cut, 0], cuts.box[cut, 1])
            if value_of(grid, here) != 0.0:
                _add_cut(scene, fan, terms, span, (t, end), here, out)
            goal = cuts.box[cut + 1, 0] if cut + 1 < count else onward
            t, gates = end, _add_gates(here[0], goal, point_at(terms, span, end)[1], scene.gates, gates)
    return gates


@inline
def _add_inside(scene: Scene, fan: Fan, count: int, out: Floats) -> None:
    """Add the strips to the left of the grid lines, between their gates."""
    grid, gates, depth = scene.grid, scene.gates, 0.0
    sort_rows(gates, count)
    for gate in range(count - 1):
        depth += gates[gate, 2]
        if depth == 0.0:
            continue
        column, low, high = int(gates[gate, 0]) - 1, gates[gate, 1], gates[gate + 1, 1]
        for row in range(index_at(grid.lattice, 1, low), index_at(grid.lattice, 1, high) + 1):
            if value_of(grid, (column, row)) != 0.0:
                heights = (max(low, grid.lattice.lines[1, row]), min(high, grid.lattice.lines[1, row + 1]))
                _add_strip(scene, fan, (column, row), heights, depth, out)


@kernel
def add_moments(
    scene: Scene, curves: Curves, following: Ints, centres: Floats, address: int, degree: float, out: Floats
) -> bool:
    """Add each cell's moments to ``out``. Returns False if there is no room for the gates."""
    for cell in range(len(out)):
        fan = Fan(address, degree, (centres[cell, 0], centres[cell, 1]))
        gates = _add_outline(scene, fan, curves, following, cell, out[cell])
        if gates == _FULL:
            return False
        _add_inside(scene, fan, gates, out[cell])
    return True
