"""Clipping outlines to a domain of any shape.

The outline of an intersection is each set's outline, weighted by the winding number of the other's. A
winding number counts the pieces that pass above, so all that is ever decided is which of two monotone
pieces is above the other, and both take their weights from that one decision. The result is therefore
closed even where pieces touch or coincide, and no loops need to be followed.

Along one piece the winding number is a sum of steps. Each is a row ``(sweep coordinate, size, t)``,
where t is the piece's own parameter if a crossing has fixed it, and NaN otherwise.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.compile import hot, inline, kernel, with_room
from ..._runtime.types import Floats, Ints
from ..curves.pieces import (
    MAX_TERMS,
    Curves,
    blank_curves,
    close_piece,
    copy_part,
    has_room,
    span_of,
    trimmed,
)
from ..curves.sorting import sort_rows
from ..hierarchy import search_stack
from ..plane import Box, widened
from .boundary import INSIDE, OUTSIDE, Boundary, box_of_node, box_of_piece, locate_box, open_runs, union
from .sweep import (
    BOTTOM,
    FULL,
    HEAD,
    SHEAR,
    TAIL,
    TOP,
    Chains,
    add_loop,
    blank_chains,
    clear_of,
    crossings,
    parameter,
    sweep_range,
)

_MAX_CROSSINGS = 32


class _Work(NamedTuple):
    cell: Chains
    near: Ints  # The boundary's pieces that may meet the cell.
    far: Floats  # The steps of those that pass above all of it.
    steps: Floats
    crossings: Floats
    scratch: Floats
    stack: Ints


def clip(curves: Curves, boundary: Boundary) -> Curves:
    """Return the outline of each cell's part within the boundary. Its pieces are in no particular order."""
    cells, known = len(curves.start) - 1, len(boundary.loop)
    longest = int(np.diff(curves.start).max(initial=0))

    def attempt(size: int) -> Curves | None:
        work = _Work(
            blank_chains(1, longest + size // 8),
            np.empty(known, dtype=np.int64),
            np.empty((size, 3)),
            np.empty((size, 3)),
            np.empty((_MAX_CROSSINGS, 3)),
            np.empty((2, MAX_TERMS)),
            search_stack(),
        )
        rows = len(curves.terms) + len(boundary.chains.curves.terms) + size * MAX_TERMS
        out = blank_curves(cells, len(curves.neighbour) + known + size, rows)
        return trimmed(out) if _clip(curves, boundary, work, out) else None

    return with_room(attempt, 8 * cells + 512)


@hot
def _add_step(steps: Floats, count: int, level: float, size: float, t: float) -> int:
    """Add a step, or cancel a recent one. Consecutive pieces thus leave only the ends of their run."""
    for row in range(count - 1, max(count - 4, -1), -1):
        if steps[row, 0] == level and steps[row, 1] == -size and math.isnan(t) and math.isnan(steps[row, 2]):
            for column in range(3):
                steps[row, column] = steps[count - 1, column]
            return count - 1
    steps[count, 0], steps[count, 1], steps[count, 2] = level, size, t
    return count + 1


@inline
def _add_run(ends: Floats, first: int, last: int, steps: Floats, count: int) -> int:
    count = _add_step(steps, count, ends[first, TAIL], -1.0, math.nan)
    return _add_step(steps, count, ends[last, HEAD], 1.0, math.nan)


@hot
def _misses(box: Box, reach: Box) -> bool:
    """Tell whether ``box`` is below or beside ``reach``, a box in sweep coordinate and y."""
    return box[3] < reach[1] or box[2] + SHEAR * box[3] < reach[0] or box[0] + SHEAR * box[1] > reach[2]


@inline
def _gather(boundary: Boundary, reach: Box, work: _Work) -> tuple[int, int]:
    """Fill ``work.near`` and ``work.far``, and return their lengths, or FULL."""
    near = far = 0
    work.stack[0], height = 1, 1
    ends = boundary.chains.ends
    while height > 0:
        height -= 1
        node = work.stack[height]
        if _misses(box_of_node(boundary, node), reach):
            continue
        if far + 64 > len(work.far):
            return FULL, FULL
        if boundary.boxes[node, 1] > reach[3]:
            first, closing, opening, last = open_runs(boundary, node)
            far = _add_run(ends, opening, last, work.far, _add_run(ends, first, closing, work.far, far))
        elif 2 * node < len(boundary.ranges):
            work.stack[height], work.stack[height + 1] = 2 * node + 1, 2 * node
            height += 2
        else:
            for piece in range(boundary.ranges[node, 0], boundary.ranges[node, 1]):
                work.near[near] = piece
                near += 1
    return near, far


@hot
def _add_pair(cell: Chains, a: int, wall: Chains, b: int, for_cell: bool, work: _Work, count: int) -> int:
    """Add the steps that wall piece b gives cell piece a if ``for_cell``, and else the other way round."""
    (a0, a1), (b0, b1) = sweep_range(cell.ends, a), sweep_range(wall.ends, b)
    low, high = max(a0, b0), min(a1, b1)
    cell_above, found = cell.ends[a, BOTTOM] > wall.ends[b, TOP], 0
    if not cell_above and not cell.ends[a, TOP] < wall.ends[b, BOTTOM]:
        clearance = clear_of(cell.curves, a, wall.curves, b)
        cell_above = clearance > 0.0
        if clearance == 0.0:
            cell_above, found = crossings(cell, a, wall, b, low, high, work.crossings)
    leftward = (
        wall.ends[b, HEAD] < wall.ends[b, TAIL] if for_cell else cell.ends[a, HEAD] < cell.ends[a, TAIL]
    )
    size = 1.0 if leftward else -1.0
    covered = cell_above != for_cell
    if covered:
        count = _add_step(work.steps, count, low, size, math.nan)
    for k in range(found):
        covered = not covered
        t = work.crossings[k, 1 if for_cell else 2]
        count = _add_step(work.steps, count, work.crossings[k, 0], size if covered else -size, t)
    return _add_step(work.steps, count, high, -size, math.nan) if covered else count


@inline
def _append(source: Curves, which: int, t0: float, t1: float, out: Curves, piece: int) -> int:
    if piece == FULL or not has_room(out, piece):
        return FULL
    span = span_of(source, which)
    copy_part(source.terms, span, t0, t1, out.terms, out.offset[piece])
    return close_piece(out, piece, span[1] - span[0], source.neighbour[which])


@inline
def _emit(chains: Chains, which: int, steps: Floats, count: int, out: Curves, piece: int) -> int:
    """Write each stretch of a piece as often as the sum of the steps before it says."""
    sort_rows(steps, count)
    forward = chains.ends[which, TAIL] < chains.ends[which, HEAD]
    winding = row = 0
    since = 0.0
    while row < count:
        level, change, t = steps[row, 0], 0, math.nan
        while row < count and steps[row, 0] == level:
            change += int(steps[row, 1])
            t = t if math.isnan(steps[row, 2]) else steps[row, 2]
            row += 1
        if change != 0:
            t = parameter(chains, which, level) if math.isnan(t) else t
            t0, t1 = (since, t) if forward == (winding > 0) else (t, since)
            for _ in range(abs(winding)):
                piece = _append(chains.curves, which, t0, t1, out, piece)
            winding, since = winding + change, t
    return piece


@hot
def _overlap(one: Floats, a: int, two: Floats, b: int) -> bool:
    (a0, a1), (b0, b1) = sweep_range(one, a), sweep_range(two, b)
    return max(a0, b0) < min(a1, b1)


@inline
def _clip_cell(boundary: Boundary, work: _Work, size: int, out: Curves, piece: int) -> int:
    """Clip the ``size`` pieces in ``work.cell``. Returns the index of the next piece, or FULL."""
    cell, wall, room = work.cell, boundary.chains, len(work.steps) - _MAX_CROSSINGS - 2
    reach = math.inf, math.inf, -math.inf, -math.inf
    for a in range(size):
        low, high = sweep_range(cell.ends, a)
        reach = widened(widened(reach, low, cell.ends[a, BOTTOM]), high, cell.ends[a, TOP])
    near, far = _gather(boundary, reach, work)
    if far == FULL:
        return FULL
    for subject in range(size + near):
        for_cell, count = subject < size, 0
        if for_cell:
            low, high = sweep_range(cell.ends, subject)
            for row in range(far):
                count = _add_step(
                    work.steps, count, min(max(work.far[row, 0], low), high), work.far[row, 1], math.nan
                )
        for other in range(near if for_cell else size):
            a, b = (subject, work.near[other]) if for_cell else (other, work.near[subject - size])
            if _overlap(cell.ends, a, wall.ends, b):
                if count > room:
                    return FULL
                count = _add_pair(cell, a, wall, b, for_cell, work, count)
        if count and for_cell:
            piece = _emit(cell, subject, work.steps, count, out, piece)
        elif count:
            piece = _emit(wall, work.near[subject - size], work.steps, count, out, piece)
    return piece


@kernel
def _clip(curves: Curves, boundary: Boundary, work: _Work, out: Curves) -> bool:
    for cell in range(len(curves.start) - 1):
        first, last, piece = curves.start[cell], curves.start[cell + 1], out.start[cell]
        box = math.inf, math.inf, -math.inf, -math.inf
        for source in range(first, last):
            box = union(box, box_of_piece(curves, source))
        where = locate_box(boundary, box, work.stack) if first < last else OUTSIDE
        if where == INSIDE:
            for source in range(first, last):
                piece = _append(curves, source, -1.0, 1.0, out, piece)
        elif where != OUTSIDE:
            size = add_loop(curves, cell, work.scratch, work.cell, out.start[0])
            piece = FULL if size == FULL else _clip_cell(boundary, work, size, out, piece)
        if piece == FULL:
            return False
        out.start[cell + 1] = piece
    return True
