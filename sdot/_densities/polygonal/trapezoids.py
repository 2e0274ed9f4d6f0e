"""Cutting polygons into trapezoids with a level bottom and top.

Each polygon is cut by itself, so those that overlap, or nearly share an edge, need no care. A polygon is only
a heap of edges ``(x0, y0, x1, y1)``, and a point is inside if an odd number of them are to its left. One with
many vertices is first halved, over and over: its middle then becomes a few large trapezoids, and not a stack
of slivers that every outline through it would have to cross.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._engine.curves.sorting import sort_rows
from ..._engine.plane import Box, widened
from ..._runtime.compile import hot, inline, kernel, with_room
from ..._runtime.types import Floats, Ints

# The columns of a trapezoid. Each side has its x at the bottom, and in the next column that at the top.
BOTTOM, TOP, LEFT, RIGHT = 0, 1, 2, 4
FULL = -1
# A part with up to this many edges is not halved, nor is one whose larger half would keep this share of them.
_FEW = 16
_PROGRESS = 0.85


class Edges(NamedTuple):
    """Polygon k has the ``rows`` from ``start[k]`` up to ``start[k + 1]``, holes included."""

    rows: Floats
    start: Ints


class _Work(NamedTuple):
    edges: Floats  # The parts that wait, end to end.
    ends: Ints  # Where each of them ends.
    events: Floats
    active: Ints  # The edges that meet the sweep line, from left to right.
    last: Ints  # For each edge, the latest trapezoid on its right, and the edge across that.
    out: Floats


def trapezoids_of(edges: Edges, window: Box) -> tuple[Floats, Ints]:
    """Return the trapezoids that make up the polygons within a box, and the polygon that each is of."""

    def attempt(size: int) -> tuple[Floats, Ints] | None:
        active, last = np.empty(size, np.int64), np.empty((size, 2), np.int64)
        out, counts = np.empty((size, 6)), np.zeros(len(edges.start), np.int64)
        work = _Work(np.empty((size, 4)), np.zeros(256, np.int64), np.empty((2 * size, 3)), active, last, out)
        if not _cut_all(edges, window, work, counts):
            return None
        out, owner = out[: counts[-1]], np.repeat(np.arange(len(counts) - 1), np.diff(counts))
        wide = (out[:, RIGHT:] > out[:, LEFT:RIGHT]).any(axis=1)
        return out[wide], owner[wide]

    return with_room(attempt, 2 * len(edges.rows) + 4 * int(np.diff(edges.start).max()))


@kernel
def _cut_all(edges: Edges, window: Box, work: _Work, counts: Ints) -> bool:
    done = 0
    for polygon in range(len(edges.start) - 1):
        size = _move(edges.rows, edges.start[polygon], edges.start[polygon + 1], work.edges, 0)
        depth, work.ends[1] = 1, _cropped(work, size, window)
        while depth > 0:
            first, last = work.ends[depth - 1], work.ends[depth]
            if last == FULL or done == FULL or last + 2 * (last - first) > len(work.edges):
                return False
            axis, level = _best_cut(work.edges, first, last)
            if axis < 0:
                done, depth = _sweep(work, first, last, done), depth - 1
                continue
            middle = _write_half(work, first, last, axis, level, True, last)
            end = _write_half(work, first, last, axis, level, False, middle)
            work.ends[depth], depth = first + middle - last, depth + 1
            work.ends[depth] = _move(work.edges, last, end, work.edges, first)
        counts[polygon + 1] = done
    return done != FULL


@hot
def _move(rows: Floats, first: int, last: int, out: Floats, to: int) -> int:
    for row in range(last - first):
        for column in range(4):
            out[to + row, column] = rows[first + row, column]
    return to + last - first


@hot
def _bounds(edges: Floats, first: int, last: int) -> Box:
    box = (math.inf, math.inf, -math.inf, -math.inf)
    for edge in range(first, last):
        box = widened(widened(box, edges[edge, 0], edges[edge, 1]), edges[edge, 2], edges[edge, 3])
    return box


@inline
def _cropped(work: _Work, size: int, window: Box) -> int:
    """Cut the first ``size`` edges to a box, since a far side would cost digits. Returns their number."""
    box = _bounds(work.edges, 0, size)
    for side in range(4):
        if box[side] < window[side] if side < 2 else box[side] > window[side]:
            if 3 * size > len(work.edges):
                return FULL
            end = _write_half(work, 0, size, side % 2, window[side], side >= 2, size)
            size = _move(work.edges, size, end, work.edges, 0)
    return size


@inline
def _best_cut(edges: Floats, first: int, last: int) -> tuple[int, float]:
    """Return the axis and the level at which to halve a part, or the axis -1 if that would not help."""
    count, box = last - first, _bounds(edges, first, last)
    longer = int(box[3] - box[1] > box[2] - box[0])
    for turn in range(2 if count > _FEW else 0):
        axis, level, below, crossing = (longer + turn) % 2, 0.0, 0, 0
        for edge in range(first, last):
            level += (edges[edge, axis] + edges[edge, 2 + axis]) / (2 * count)
        for edge in range(first, last):
            ends = int(edges[edge, axis] < level) + int(edges[edge, 2 + axis] < level)
            below, crossing = below + (ends == 2), crossing + (ends == 1)
        if (
            max(below, count - below - crossing) + 1.5 * crossing <= _PROGRESS * count
            and 4 * crossing < count
        ):
            return axis, level
    return -1, 0.0


@hot
def _write_edge(edges: Floats, row: int, axis: int, a: float, b: float, c: float, d: float) -> int:
    """Write an edge whose ends have the coordinate along ``axis`` first."""
    edges[row, axis], edges[row, 1 - axis], edges[row, 2 + axis], edges[row, 3 - axis] = a, b, c, d
    return row + int(a != c or b != d)


@inline
def _write_half(work: _Work, first: int, last: int, axis: int, level: float, lower: bool, row: int) -> int:
    """Write what lies on one side of a line from ``row`` on, closed along the line. Returns where it ends."""
    edges, gates, count = work.edges, work.events, 0
    for edge in range(first, last):
        a, b, c, d = edges[edge, axis], edges[edge, 1 - axis], edges[edge, 2 + axis], edges[edge, 3 - axis]
        if a > c:
            a, b, c, d = c, d, a, b
        if a < level <= c:
            gates[count, 0], gates[count, 1] = d + (b - d) * ((c - level) / (c - a)), 0.0
            row = _write_edge(edges, row, axis, level, gates[count, 0], a if lower else c, b if lower else d)
            count += 1
        elif (a < level) == lower:
            row = _write_edge(edges, row, axis, a, b, c, d)
    sort_rows(gates, count)
    for gate in range(0, count - 1, 2):
        row = _write_edge(edges, row, axis, level, gates[gate, 0], level, gates[gate + 1, 0])
    return row


@hot
def _x_at(edges: Floats, edge: int, y: float) -> float:
    x0, y0, x1, y1 = edges[edge, 0], edges[edge, 1], edges[edge, 2], edges[edge, 3]
    return x1 if y == y1 else x0 + (x1 - x0) * ((y - y0) / (y1 - y0))


@inline
def _sweep(work: _Work, first: int, last: int, done: int) -> int:
    """Add the trapezoids of a part to the ``done`` that there are. Returns their new number, or FULL."""
    edges, events, active, count, crossed = work.edges, work.events, work.active, 0, 0
    for edge in range(first, last):
        work.last[edge, 1] = -1
        for end in range(0 if edges[edge, 1] == edges[edge, 3] else 2):
            events[count, 0], events[count, 1] = edges[edge, 1 + 2 * end], edge
            count += 1
    sort_rows(events, count)
    for event in range(count - 1):
        bottom, edge, top = events[event, 0], int(events[event, 1]), events[event + 1, 0]
        if bottom < max(edges[edge, 1], edges[edge, 3]):
            active[crossed], crossed = edge, crossed + 1
        if bottom < top:
            crossed = _put_in_order(edges, active, crossed, bottom, top)
            if done + crossed // 2 > len(work.out):
                return FULL
            for k in range(0, crossed - 1, 2):
                done = _add_slab(work, active[k], active[k + 1], bottom, top, done)
    return done


@hot
def _put_in_order(edges: Floats, active: Ints, count: int, bottom: float, top: float) -> int:
    """Drop the edges that have ended, and sort the rest, which are nearly in order. Returns their number."""
    kept, middle = 0, 0.5 * (bottom + top)
    for k in range(count):
        edge = active[k]
        if max(edges[edge, 1], edges[edge, 3]) > bottom:
            x, place = _x_at(edges, edge, middle), kept
            while place > 0 and _x_at(edges, active[place - 1], middle) > x:
                active[place], place = active[place - 1], place - 1
            active[place], kept = edge, kept + 1
    return kept


@hot
def _add_slab(work: _Work, left: int, right: int, bottom: float, top: float, done: int) -> int:
    """Lengthen the trapezoid between two edges, or begin one."""
    edges, out, row = work.edges, work.out, work.last[left, 0]
    if work.last[left, 1] != right or out[row, TOP] != bottom:
        row, done = done, done + 1
        work.last[left, 0], work.last[left, 1], out[row, BOTTOM] = row, right, bottom
        out[row, LEFT], out[row, RIGHT] = _x_at(edges, left, bottom), _x_at(edges, right, bottom)
    out[row, TOP], out[row, LEFT + 1], out[row, RIGHT + 1] = (
        top,
        _x_at(edges, left, top),
        _x_at(edges, right, top),
    )
    return done
