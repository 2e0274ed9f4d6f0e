"""Cutting pieces where they cross the lines of a rectangular lattice."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.compile import hot, inline
from ..._runtime.types import Floats, Ints
from ..plane import Point
from .pieces import MAX_TERMS, Span, bend, piece_box, point_at
from .roots import turning_points

Place = tuple[int, int]
"""``(column, row)``, with rows counted upward. Beyond the lattice they stop at -1 and at the count."""


class Lattice(NamedTuple):
    """Box k along an axis lies between ``lines[axis, k]`` and the next. There are ``counts[axis]`` boxes."""

    lines: Floats
    counts: tuple[int, int]

    @classmethod
    def of(cls, xs: Floats, ys: Floats) -> Lattice:
        lines = np.zeros((2, max(len(xs), len(ys))))
        lines[0, : len(xs)], lines[1, : len(ys)] = xs, ys
        return cls(lines, (len(xs) - 1, len(ys) - 1))


class Cuts(NamedTuple):
    """The parts of one piece: the t at which each ends, and its column and row. The rest is scratch."""

    end: Floats
    box: Ints
    crossings: Floats
    scratch: Floats

    @classmethod
    def room_for(cls, lattice: Lattice) -> Cuts:
        size = 2 * MAX_TERMS * (sum(lattice.counts) + 4)
        crossings = np.empty((2, lattice.lines.shape[1] + 1))
        return cls(np.empty(size), np.empty((size, 2), np.int64), crossings, np.empty((3, MAX_TERMS + 1)))


@hot
def index_at(lattice: Lattice, axis: int, position: float) -> int:
    """Return the box that holds a position. The first guess is right if the lines are even."""
    count, low = lattice.counts[axis], lattice.lines[axis, 0]
    if not position >= low:
        return -1
    if position >= lattice.lines[axis, count]:
        return count
    index = min(int((position - low) * (count / (lattice.lines[axis, count] - low))), count - 1)
    while position < lattice.lines[axis, index]:
        index -= 1
    while position >= lattice.lines[axis, index + 1]:
        index += 1
    return index


@hot
def box_at(lattice: Lattice, x: float, y: float) -> Place:
    return index_at(lattice, 0, x), index_at(lattice, 1, y)


@hot
def _coordinate(terms: Floats, span: Span, axis: int, t: float) -> tuple[float, float]:
    value = slope = 0.0
    for row in range(span[1] - 1, span[0], -1):
        slope, value = slope * t + value, value * t + terms[np.uint64(row), np.uint64(axis)]
    return value * t + terms[span[0], axis], slope * t + value


@hot
def _is_parabola(terms: Floats, span: Span, axis: int) -> bool:
    higher = 0.0
    for row in range(span[0] + 3, span[1]):
        higher += abs(terms[row, axis])
    return higher == 0.0


@hot
def _cross_parabola(
    lines: Floats, first: int, sense: int, at: Point, square: float, ends: Point, out: Floats
) -> None:
    """Solve for each crossing by itself, from the value and slope at the first end and the term in t**2."""
    for k in range(len(out)):
        gap = lines[np.uint64(first + sense * k)] - at[0]
        root = math.sqrt(max(at[1] * at[1] + 4.0 * square * gap, 0.0))
        out[k] = min(ends[0] + abs(2.0 * gap) / (abs(at[1]) + root + 1e-300), ends[1])


@hot
def _cross_lines(
    lattice: Lattice,
    terms: Floats,
    span: Span,
    axis: int,
    index: int,
    t: float,
    end: float,
    precision: float,
    out: Floats,
) -> int:
    """Find where a part, monotone from t to ``end``, crosses each line. Returns the box that it ends in.

    Each crossing is predicted from the two before, so that one step of Newton's method is mostly enough.
    ``out`` gets them in order, and then a t beyond the piece.
    """
    last = _coordinate(terms, span, axis, end)[0]
    goal, count = index_at(lattice, axis, last), 0
    if goal != index and _is_parabola(terms, span, axis):
        count, square = abs(goal - index), (terms[span[0] + 2, axis] if span[1] - span[0] > 2 else 0.0)
        first, sense = (index + 1, 1) if goal > index else (index, -1)
        at = _coordinate(terms, span, axis, t)
        _cross_parabola(lattice.lines[axis], first, sense, at, square, (t, end), out[:count])
    elif goal != index:
        level, rising = _coordinate(terms, span, axis, t)[0], goal > index
        curvature = bend(terms, span, (1.0 - axis, 1.0 * axis))
        pace, before = (end - t) / (last - level), 0.0
        for count in range(1, abs(goal - index) + 1):
            line = lattice.lines[axis, index + count if rising else index + 1 - count]
            low, high = t, end
            t += (line - level) * (pace + 0.5 * (pace - before) if count > 2 else pace)
            before, level = pace, line
            for _ in range(60):
                t = t if low <= t <= high else 0.5 * (low + high)
                value, slope = _coordinate(terms, span, axis, t)
                pace = 1.0 / slope
                step = (line - value) * pace
                if curvature * step * step <= precision and low <= t + step <= high:
                    t += step
                    break
                if abs(line - value) <= 1e-16 * abs(line) or high - low < 1e-15:
                    break
                low, high = (t, high) if (value < line) == rising else (low, t)
                t += step
            out[count - 1] = t = t if low <= t <= high else 0.5 * (low + high)
    out[count] = 2.0
    return goal


@inline
def cut_piece(lattice: Lattice, terms: Floats, span: Span, precision: float, cuts: Cuts) -> int:
    """Fill ``cuts``, each ending within ``precision`` of its line, and return their number.

    The first is in the very box that holds the piece's first point, so that callers can join pieces up.
    """
    left, bottom, right, top = piece_box(terms, span)
    x, y = point_at(terms, span, -1.0)
    column, row = box_at(lattice, x, y)
    if box_at(lattice, left, bottom) == (column, row) == box_at(lattice, right, top):
        cuts.end[0], cuts.box[0, 0], cuts.box[0, 1] = 1.0, column, row
        return 1
    series, x_turns, y_turns = cuts.scratch[0], cuts.scratch[1], cuts.scratch[2]
    x_turns[turning_points(terms, span, (1.0, 0.0), series, x_turns[:MAX_TERMS])] = 1.0
    y_turns[turning_points(terms, span, (0.0, 1.0), series, y_turns[:MAX_TERMS])] = 1.0
    across, upward, precision = cuts.crossings[0], cuts.crossings[1], max(precision, 2e-17)
    t, count, next_x, next_y = -1.0, 0, 0, 0
    while t < 1.0:
        end = min(x_turns[next_x], y_turns[next_y])
        next_x, next_y = next_x + (x_turns[next_x] == end), next_y + (y_turns[next_y] == end)
        columns = _cross_lines(lattice, terms, span, 0, column, t, end, precision, across) - column
        rows = _cross_lines(lattice, terms, span, 1, row, t, end, precision, upward) - row
        rightward, up, i, k = (1 if columns > 0 else -1), (1 if rows > 0 else -1), 0, 0
        for _ in range(abs(columns) + abs(rows) + 1):
            cuts.end[count] = min(across[i], upward[k], end)
            cuts.box[count, 0], cuts.box[count, 1] = column + rightward * i, row + up * k
            sideways = int(across[i] <= upward[k])
            i, k, count = i + sideways, k + 1 - sideways, count + 1
        t, column, row = end, column + columns, row + rows
    return count
