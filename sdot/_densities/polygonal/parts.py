"""Cutting polygons into parts that have few edges.

Each polygon is cut by itself, so those that overlap, or nearly share an edge, need no care. A polygon is only
a heap of edges ``(x0, y0, x1, y1)`` with the inside on their left. One with many is halved, over and over, so
that an outline pays only for the edges near it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._engine.curves.sorting import sort_rows
from ..._engine.plane import Box, widened
from ..._runtime.compile import hot, inline, kernel, with_room
from ..._runtime.types import Floats, Ints

FULL = -1
# A part with up to this many edges is not halved, nor is one whose larger half would keep this share of them.
_FEW = 32
_PROGRESS = 0.85


class Edges(NamedTuple):
    """Polygon k has the ``rows`` from ``start[k]`` up to ``start[k + 1]``, holes included."""

    rows: Floats
    start: Ints


class _Work(NamedTuple):
    edges: Floats  # The parts that wait, end to end.
    ends: Ints  # Where each of them ends.
    gates: Floats  # Where the edges cross a cut: whether they enter, and their place along it.


def parts_of(polygons: Edges, window: Box) -> tuple[Edges, Ints]:
    """Return the parts that make up the polygons within a box, and the polygon that each is of."""
    total, most = len(polygons.rows), int(np.diff(polygons.start).max())

    def attempt(spare: int) -> tuple[Edges, Ints] | None:
        work = _Work(np.empty((spare, 4)), np.zeros(256, np.int64), np.empty((spare, 3)))
        parts = Edges(np.empty((total + spare, 4)), np.zeros((total + spare) // 3 + 1, np.int64))
        owner = np.empty(len(parts.start), np.int64)
        count = _cut_all(polygons, window, work, parts, owner)
        if count == FULL:
            return None
        return Edges(parts.rows[: parts.start[count]], parts.start[: count + 1]), owner[:count]

    return with_room(attempt, total // 2 + 4 * most)


@kernel
def _cut_all(polygons: Edges, window: Box, work: _Work, parts: Edges, owner: Ints) -> int:
    done = 0
    for polygon in range(len(polygons.start) - 1):
        size = _move(polygons.rows, polygons.start[polygon], polygons.start[polygon + 1], work.edges, 0)
        depth, work.ends[1] = 1, _cropped(work, size, window)
        while depth > 0:
            first, last = work.ends[depth - 1], work.ends[depth]
            if last == FULL or last + 3 * (last - first) > len(work.edges):
                return FULL
            axis, level = _best_cut(work.edges, first, last)
            if axis >= 0:
                middle = _write_half(work, first, last, axis, level, True, last)
                end = _write_half(work, first, last, axis, level, False, middle)
                work.ends[depth], depth = first + middle - last, depth + 1
                work.ends[depth] = _move(work.edges, last, end, work.edges, first)
                continue
            depth -= 1
            if parts.start[done] + last - first > len(parts.rows):
                return FULL
            if last - first >= 3:
                parts.start[done + 1] = _move(work.edges, first, last, parts.rows, parts.start[done])
                owner[done], done = polygon, done + 1
    return done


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
    edges, gates, count = work.edges, work.gates, 0
    for edge in range(first, last):
        a, b, c, d = edges[edge, axis], edges[edge, 1 - axis], edges[edge, 2 + axis], edges[edge, 3 - axis]
        begins, ends = (a < level) == lower, (c < level) == lower
        if begins != ends:
            # From the upper end, so that a neighbour, whose edge runs the other way, gets the same point.
            place = d + (b - d) * ((c - level) / (c - a)) if a < c else b + (d - b) * ((a - level) / (a - c))
            gates[count, 0], gates[count, 1], count = ends, place, count + 1
            a, b, c, d = (a, b, level, place) if begins else (level, place, c, d)
        if begins or ends:
            row = _write_edge(edges, row, axis, a, b, c, d)
    sort_rows(gates, count)
    for gate in range(count // 2):
        row = _write_edge(edges, row, axis, level, gates[gate, 1], level, gates[count // 2 + gate, 1])
    return row
