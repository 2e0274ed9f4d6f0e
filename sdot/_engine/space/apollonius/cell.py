"""One cell, held as its half-spaces and a heap of arcs, each with a face on either side.

No order of arcs is kept, since Stokes's theorem needs none. So a face may have holes, several parts or no
corners. What is kept, to the last bit, is that as many of a face's arcs start at each point as end there.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._runtime.compile import hot, inline
from ...._runtime.compile.lanes import WIDTH
from ...._runtime.types import Floats, Ints
from ...plane import EPS
from ..vectors import Vector
from .cone import (
    Arc,
    Conic,
    HalfSpace,
    Lifted,
    conic_of,
    frame_of,
    from_ends,
    from_frame,
    lifted,
    mixed,
    spinor_of,
)

# The rows of `Cell.arcs`, of `Cell.faces`, of `Cell.labels`; the entries of `Cell.counts`, `Cell.lengths`.
START, MIDDLE, END, WEIGHT = 0, 4, 8, 12
NORMAL, HEIGHT, BLUNTNESS, DISTANCE, NUDGE = 0, 4, 5, 6, 7
RIVAL, SIDES, CLOSED = 0, 1, 2
ARCS, FACES, CROSSINGS, OVERFLOW, TIED = 0, 1, 2, 3, 4
REACH, STEP, ROUNDING = 0, 1, 2

# How far rounding may misplace a point, as a share of the room's size.
_ROUNDING = 12 * EPS
# Each face is *nudged* outward by one to three steps, which are longer than that. So no two faces tie, and
# none passes through the target. The golden ratio spreads the nudges, and volumes are corrected for them.
_GOLDEN = 0.6180339887498949
# A rival that cuts no deeper than this many steps only touches the cell, as most do in a lattice.
GRAZING = 10.0


class Cell(NamedTuple):
    """A cell, and the space to cut it in.

    Attributes
    ----------
    arcs : (13, n) array
        A column for each arc, and zeros after the last.
    sides : (2, n) array
        The faces on its left and right, as seen from outside.
    faces : (8, n) array
        For each half-space also ``sqrt(1 - eps^2)``, the rival's distance, and how far it was moved.
    labels : (3, n) array
        Its rival (see `Surroundings`), how many arcs it has, and the last cut after which it was closed.
    crossings, crossed : (4, n) and (2, n) arrays
        Where that cut meets the arcs, and the faces whose new arcs start and end there.
    marks : (2, n, 3) array
        For sorting those starts and ends.
    counts : (5,) array
        Of arcs, faces and crossings; whether they ran out of room; and whether rounding decided a tie.
    lengths : (3,) array
        A bound on r, the step of the nudges, and the size of rounding.
    """

    arcs: Floats
    sides: Ints
    faces: Floats
    labels: Ints
    crossings: Floats
    crossed: Ints
    marks: Floats
    counts: Ints
    lengths: Floats


def empty_cell(room: int, size: float) -> Cell:
    """Return space for a cell of ``room`` arcs, whose coordinates are at most about ``size``."""
    n = room + WIDTH
    return Cell(
        np.zeros((13, n)),
        np.zeros((2, n), np.int64),
        np.zeros((8, n)),
        np.zeros((3, n), np.int64),
        np.empty((4, n)),
        np.empty((2, n), np.int64),
        np.empty((2, n, 3)),
        np.zeros(5, np.int64),
        np.full(3, _ROUNDING * size),
    )


@hot
def column(table: Floats, first: int, k: int) -> Lifted:
    n = np.uint64(k)
    return table[first, n], table[first + 1, n], table[first + 2, n], table[first + 3, n]


@hot
def set_column(table: Floats, first: int, k: int, value: Lifted) -> None:
    n = np.uint64(k)
    table[first, n], table[first + 1, n], table[first + 2, n], table[first + 3, n] = value


@hot
def arc_at(cell: Cell, k: int) -> Arc:
    arcs = cell.arcs
    return Arc(
        column(arcs, START, k), column(arcs, MIDDLE, k), column(arcs, END, k), arcs[WEIGHT, np.uint64(k)]
    )


@hot
def set_arc(cell: Cell, k: int, arc: Arc) -> None:
    set_column(cell.arcs, START, k, arc.start)
    set_column(cell.arcs, MIDDLE, k, arc.middle)
    set_column(cell.arcs, END, k, arc.end)
    cell.arcs[WEIGHT, np.uint64(k)] = arc.weight


@hot
def face_at(cell: Cell, k: int) -> HalfSpace:
    return HalfSpace(column(cell.faces, NORMAL, k), cell.faces[HEIGHT, np.uint64(k)])


@hot
def claim(cell: Cell, kind: int) -> int:
    """Return the next free column of a kind. With none left, note that and give the last again."""
    k = cell.counts[kind]
    if k + WIDTH < cell.arcs.shape[1]:
        cell.counts[kind] = k + 1
        return k
    cell.counts[OVERFLOW] = 1
    return k - 1


@inline
def add_arc(cell: Cell, arc: Arc, left: int, right: int) -> None:
    k = claim(cell, ARCS)
    set_arc(cell, k, arc)
    cell.sides[0, k], cell.sides[1, k] = left, right
    cell.labels[SIDES, left] += 1
    cell.labels[SIDES, right] += 1


@inline
def link(cell: Cell, conic: Conic, start: Lifted, end: Lifted, left: int, right: int) -> None:
    """Add the shorter arc of a conic between two of its points."""
    arc, trusted = from_ends(conic, start, end)
    if trusted:
        add_arc(cell, arc, left, right)
        return
    frame = frame_of(conic)
    if frame.vertex[3] == 0.0:  # The faces only touch, so the points are all but the same.
        add_arc(cell, Arc(start, mixed(0.5, start, 0.5, end), end, 1.0), left, right)
        return
    one, two = spinor_of(frame, start), spinor_of(frame, end)
    if one[1] * two[1] < 0.0 and one[0] * two[0] > frame.opening * one[1] * two[1]:
        # A corner at the vertex keeps the digits of the part that is nearest to the target.
        add_arc(cell, from_frame(frame, start, one, frame.vertex, (1.0, 0.0)), left, right)
        start, one = frame.vertex, (1.0, 0.0)
    add_arc(cell, from_frame(frame, start, one, end, two), left, right)


@hot
def remove_arc(cell: Cell, k: int) -> None:
    """Put the last arc in the place of arc k."""
    last, zero = cell.counts[ARCS] - 1, (0.0, 0.0, 0.0, 0.0)
    for side in range(2):
        cell.labels[SIDES, cell.sides[side, k]] -= 1
        cell.sides[side, k] = cell.sides[side, last]
    set_arc(cell, k, arc_at(cell, last))
    set_arc(cell, last, Arc(zero, zero, zero, 0.0))
    cell.counts[ARCS] = last


@hot
def bluntness(normal: Lifted) -> float:
    return math.sqrt((1.0 - normal[3]) * (1.0 + normal[3]))


@inline
def add_face(cell: Cell, half: HalfSpace, rival: int, distance: float) -> int:
    """Nudge a half-space and list it, without cutting by it."""
    k = claim(cell, FACES)
    height = max(half.height, 0.0) + cell.lengths[STEP] * (1.0 + 2.0 * (_GOLDEN * k - int(_GOLDEN * k)))
    set_column(cell.faces, NORMAL, k, half.normal)
    set_column(cell.faces, HEIGHT, k, (height, bluntness(half.normal), distance, height - half.height))
    cell.labels[RIVAL, k], cell.labels[SIDES, k], cell.labels[CLOSED, k] = rival, 0, 0
    return k


@inline
def start_as_box(cell: Cell, low: Vector, high: Vector, rivals: tuple[int, int, int]) -> None:
    """Make the cell a box round the origin, with these rivals across the faces of each axis."""
    cell.arcs[:, : cell.counts[ARCS]] = 0.0
    cell.counts[ARCS] = cell.counts[FACES] = cell.counts[TIED] = 0
    for face in range(6):
        axis, sign = face // 2, 2.0 * (face % 2) - 1.0
        normal = (sign * (axis == 0), sign * (axis == 1), sign * (axis == 2), 0.0)
        add_face(cell, HalfSpace(normal, high[axis] if face % 2 else -low[axis]), rivals[axis], 1.0)
    cell.lengths[REACH] = 0.0
    for corner in range(8):
        x, y, z = _corner(cell, 0, corner), _corner(cell, 1, corner), _corner(cell, 2, corner)
        set_column(cell.crossings, 0, corner, lifted((x, y, z)))
        cell.lengths[REACH] = max(cell.lengths[REACH], cell.crossings[3, corner])
    for corner in range(8):
        for axis in range(3):
            if not corner >> axis & 1:
                _add_edge(cell, corner, axis)


@hot
def _corner(cell: Cell, axis: int, corner: int) -> float:
    side = corner >> axis & 1
    return (2.0 * side - 1.0) * cell.faces[HEIGHT, 2 * axis + side]


@hot
def _add_edge(cell: Cell, corner: int, axis: int) -> None:
    """Add the box's edge from a corner up an axis."""
    start, end = column(cell.crossings, 0, corner), column(cell.crossings, 0, corner | 1 << axis)
    one, two = (axis + 1) % 3, (axis + 2) % 3
    left, right = 2 * one + (corner >> one & 1), 2 * two + (corner >> two & 1)
    if (left + right) % 2:
        left, right = right, left
    link(cell, conic_of(face_at(cell, left), face_at(cell, right)), start, end, left, right)
