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
    point_at,
    span_of,
    trimmed,
)
from ..curves.sorting import sort_rows
from ..plane import widened
from .boundary import INSIDE, OUTSIDE, Boundary, box_of_node, box_of_piece, locate_box, open_runs, union
from .chords import write_chords
from .search import Search, side_of_strip, sort_boundary, sweep_box
from .sweep import (
    BOTTOM,
    FULL,
    HEAD,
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
    search: Search
    windings: Ints  # Of the cell round each clear node.
    spans: Floats  # The sweep coordinates of each clear node.
    steps: Floats
    crossings: Floats
    kept: Floats  # The steps of the boundary's pieces, each with the row of the one before.
    last_kept: Ints  # Of each near piece of the boundary.
    scratch: Floats
    slivers: Floats
    extra: Floats


def clip(curves: Curves, boundary: Boundary) -> Curves:
    """Return the outline of each cell's part within the boundary. Its pieces are in no particular order."""
    return clip_with_chords(curves, np.arange(len(curves.start) - 1), boundary, np.empty(0))[0]


def clip_with_chords(
    curves: Curves, chosen: Ints, boundary: Boundary, slivers: Floats
) -> tuple[Curves, Floats]:
    """Clip the ``chosen`` cells, with chords for the runs of the boundary that lie well inside a cell.

    ``slivers`` is the signed mass between each node's pieces and its chords. Also returns their sum for
    each cell, which completes the mass of its outline. If ``slivers`` is empty, no chord is used.
    """
    cells, known = len(chosen), len(boundary.loop)
    longest = int((curves.start[1:] - curves.start[:-1]).max(initial=0))

    def attempt(size: int) -> tuple[Curves, Floats] | None:
        most, nodes = longest + size // 8, min(size, len(boundary.ranges))
        search = Search(*(np.empty(count, np.int64) for count in (known, nodes, 128, 32 * most)))
        work = _Work(
            blank_chains(1, most),
            search,
            np.empty(nodes, np.int64),
            np.empty((nodes, 2)),
            np.empty((size, 3)),
            np.empty((_MAX_CROSSINGS, 3)),
            np.empty((4 * size, 4)),
            np.empty(known, np.int64),
            np.empty((2, MAX_TERMS)),
            slivers,
            np.zeros(cells),
        )
        rows = len(curves.terms) + len(boundary.chains.curves.terms) + size * MAX_TERMS
        out = blank_curves(cells, len(curves.neighbour) + known + 4 * size, rows)
        return (trimmed(out), work.extra) if _clip(curves, chosen, boundary, work, out) else None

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


@hot
def _is_above(boundary: Boundary, node: int, cell: Chains, a: int, low: float, high: float) -> bool:
    """Tell whether a clear node is above piece a, given sweep coordinates that both of them span."""
    box = box_of_node(boundary, node)
    if box[1] > cell.ends[a, TOP] or box[3] < cell.ends[a, BOTTOM]:
        return box[1] > cell.ends[a, TOP]
    side = side_of_strip(cell, a, box)
    if side != 0.0:
        return side > 0.0
    # The box's rising diagonal spans all its sweep coordinates.
    level, swept = 0.5 * (low + high), sweep_box(boundary, node)
    y = box[1] + (box[3] - box[1]) * (level - swept[0]) / (swept[2] - swept[0])
    return y > point_at(cell.curves.terms, span_of(cell.curves, a), parameter(cell, a, level))[1]


@hot
def _add_clear(boundary: Boundary, clear: int, a: int, work: _Work) -> int:
    """Write the steps that clear nodes give cell piece a, and count its part in their winding numbers."""
    cell, ends, count = work.cell, boundary.chains.ends, 0
    low, high = sweep_range(cell.ends, a)
    for entry in range(clear):
        left, right = work.spans[np.uint64(entry), 0], work.spans[np.uint64(entry), 1]
        if (right < low) | (left > high):
            continue
        node = work.search.clear[entry]
        first, closing, opening, last = open_runs(boundary, node)
        if _is_above(boundary, node, cell, a, max(low, left), min(high, right)):
            if count + 4 > len(work.steps):
                return FULL
            alone = boundary.loop[first] == boundary.loop[last]
            for run in range(1 if alone else 2):
                tail, head = (first, last if alone else closing) if run == 0 else (opening, last)
                begin, end = min(max(ends[tail, TAIL], low), high), min(max(ends[head, HEAD], low), high)
                if begin != end:
                    count = _add_step(work.steps, count, begin, -1.0, math.nan)
                    count = _add_step(work.steps, count, end, 1.0, math.nan)
        elif low <= ends[first, TAIL] < high:
            work.windings[entry] += 1 if cell.ends[a, HEAD] < cell.ends[a, TAIL] else -1
    return count


@inline
def _emit_node(boundary: Boundary, node: int, sense: float, chords: bool, out: Curves, piece: int) -> int:
    """Write a clear node's pieces or their chords, forward if ``sense`` is 1 and backward if -1."""
    if chords:
        return write_chords(boundary, node, sense, out, piece)
    for source in range(boundary.ranges[node, 0], boundary.ranges[node, 1]):
        piece = _append(boundary.chains.curves, source, -sense, sense, out, piece)
    return piece


@hot
def _keep_step(work: _Work, other: int, kept: int, level: float, size: float, t: float) -> int:
    """Keep a step for a near piece of the boundary, in a list that is linked backward, or cancel the last."""
    rows, last = work.kept, work.last_kept[other]
    if (
        last >= 0
        and rows[last, 0] == level
        and rows[last, 1] == -size
        and math.isnan(t)
        and math.isnan(rows[last, 2])
    ):
        work.last_kept[other] = int(rows[last, 3])
        return kept
    rows[kept, 0], rows[kept, 1], rows[kept, 2], rows[kept, 3] = level, size, t, last
    work.last_kept[other] = kept
    return kept + 1


@hot
def _add_pair(a: int, wall: Chains, other: int, work: _Work, count: int, kept: int) -> tuple[int, int]:
    """Compare cell piece a with a near piece of the boundary, and give each its steps."""
    cell, b = work.cell, work.search.near[other]
    (a0, a1), (b0, b1) = sweep_range(cell.ends, a), sweep_range(wall.ends, b)
    low, high = max(a0, b0), min(a1, b1)
    if not low < high:
        return count, kept
    cell_above, found = cell.ends[a, BOTTOM] > wall.ends[b, TOP], 0
    if not cell_above and not cell.ends[a, TOP] < wall.ends[b, BOTTOM]:
        clearance = -clear_of(wall.curves, b, cell.curves, a) or clear_of(cell.curves, a, wall.curves, b)
        cell_above = clearance > 0.0
        if clearance == 0.0:
            cell_above, found = crossings(cell, a, wall, b, low, high, work.crossings)
    from_wall = 1.0 if wall.ends[b, HEAD] < wall.ends[b, TAIL] else -1.0
    from_cell = 1.0 if cell.ends[a, HEAD] < cell.ends[a, TAIL] else -1.0
    # Each stretch between crossings counts for whichever piece is below there.
    level, s, t = low, math.nan, math.nan
    for k in range(found + 1):
        end, next_s, next_t = high, math.nan, math.nan
        if k < found:
            end, next_s, next_t = work.crossings[k, 0], work.crossings[k, 1], work.crossings[k, 2]
        if cell_above:
            kept = _keep_step(work, other, kept, level, from_cell, t)
            kept = _keep_step(work, other, kept, end, -from_cell, next_t)
        else:
            count = _add_step(work.steps, count, level, from_wall, s)
            count = _add_step(work.steps, count, end, -from_wall, next_s)
        level, s, t, cell_above = end, next_s, next_t, not cell_above
    return count, kept


@hot
def _append(source: Curves, which: int, t0: float, t1: float, out: Curves, piece: int) -> int:
    if piece == FULL or not has_room(out, piece):
        return FULL
    span = span_of(source, which)
    copy_part(source.terms, span, t0, t1, out.terms, out.offset[piece])
    return close_piece(out, piece, span[1] - span[0], source.neighbour[which])


@hot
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
def _clip_cell(boundary: Boundary, work: _Work, size: int, out: Curves, piece: int) -> tuple[int, float]:
    """Clip the ``size`` pieces in ``work.cell``. Returns the next piece's index or FULL, and the slivers."""
    cell, wall, room = work.cell, boundary.chains, len(work.steps) - _MAX_CROSSINGS - 2
    around = math.inf, math.inf, -math.inf, -math.inf
    for a in range(size):
        low, high = sweep_range(cell.ends, a)
        around = widened(widened(around, low, cell.ends[a, BOTTOM]), high, cell.ends[a, TOP])
    near, clear = sort_boundary(boundary, cell, size, around, work.search)
    if near == FULL:
        return FULL, 0.0
    for entry in range(clear):
        work.windings[entry] = 0
        work.spans[entry, 0], _, work.spans[entry, 1], _ = sweep_box(boundary, work.search.clear[entry])
    work.last_kept[:near], kept = -1, 0
    for subject in range(size + near):
        for_cell = subject < size
        count = _add_clear(boundary, clear, subject, work) if for_cell else 0
        for other in range(near if for_cell else 0):
            if count == FULL or count > room or kept > len(work.kept) - _MAX_CROSSINGS - 2:
                return FULL, 0.0
            count, kept = _add_pair(subject, wall, other, work, count, kept)
        row = -1 if for_cell else work.last_kept[subject - size]
        while row >= 0 and count < room:
            for column in range(3):
                work.steps[count, column] = work.kept[row, column]
            count, row = count + 1, int(work.kept[row, 3])
        if count == FULL or row >= 0:
            return FULL, 0.0
        if count:
            if for_cell:
                piece = _emit(cell, subject, work.steps, count, out, piece)
            else:
                piece = _emit(wall, work.search.near[subject - size], work.steps, count, out, piece)
    extra, chords = 0.0, len(work.slivers) > 0
    for entry in range(clear):
        node, sense = work.search.clear[entry], math.copysign(1.0, work.windings[entry])
        for _ in range(abs(work.windings[entry])):
            piece = _emit_node(boundary, node, sense, chords, out, piece)
            extra += sense * work.slivers[node] if chords else 0.0
    return piece, extra


@kernel
def _clip(curves: Curves, chosen: Ints, boundary: Boundary, work: _Work, out: Curves) -> bool:
    for n in range(len(chosen)):
        cell = chosen[n]
        first, last, piece = curves.start[cell], curves.start[cell + 1], out.start[n]
        box = math.inf, math.inf, -math.inf, -math.inf
        for source in range(first, last):
            box = union(box, box_of_piece(curves, source))
        where = locate_box(boundary, box, work.search.stack) if first < last else OUTSIDE
        if where == INSIDE:
            for source in range(first, last):
                piece = _append(curves, source, -1.0, 1.0, out, piece)
        elif where != OUTSIDE:
            size = add_loop(curves, cell, work.scratch, work.cell, out.start[0])
            if size == FULL:
                return False
            piece, work.extra[n] = _clip_cell(boundary, work, size, out, piece)
        if piece == FULL:
            return False
        out.start[n + 1] = piece
    return True
