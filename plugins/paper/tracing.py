"""Marching round a cell, and locating the breakpoints between its arcs (Section 3.1, Algorithms 5 and 6)."""

from __future__ import annotations

import math

from sdot.kernels import inline, kernel

from ..simpson import Floats
from .edges import TOL, Point, Scene, edge_function, follow, in_cell, on_wall, ray_at, shooting
from .walls import bound_bound

INDEX, THETA, RADIUS, SLOPE, LAST = range(5)
"""The columns of a trail. LAST is 1 in the row that ends an arc."""

_LONGEST_STEP = math.pi / 32
_SHORTEST_STEP = 1e-13
_AIM = 1e-3  # The predictor's miss that the step size aims at, as a fraction of r.
_NUDGE = 1e-12


@inline
def _advance(scene: Scene, index: int, start: Point, theta: float) -> Point:
    return follow(scene, index, start.ray.cell, start.ray.theta, start.r, start.slope, theta)


@inline
def bisect_theta(scene: Scene, index: int, inside: Point, outside: float) -> Point:
    """Algorithm 5, BisectTheta: an arc's last point in the cell, before the angle ``outside``."""
    while outside - inside.ray.theta >= TOL:
        middle = _advance(scene, index, inside, (inside.ray.theta + outside) / 2)
        if in_cell(scene, middle, index):
            inside = middle
        else:
            outside = middle.ray.theta
    return inside


@inline
def _edge_function_on_wall(scene: Scene, cell: int, j: int, theta: float) -> float:
    ray = ray_at(scene, cell, theta)
    return edge_function(scene, ray, j, on_wall(scene, ray)[0].r)[0]


@inline
def curve_bound(scene: Scene, cell: int, j: int, a: float, b: float) -> float:
    """Algorithm 6, CurveBound: the angle in [a, b] at which the edge with j meets a wall, or else NaN.

    The Illinois form of false position stands in for MATLAB's ``fzero``.
    """
    at_a, at_b = _edge_function_on_wall(scene, cell, j, a), _edge_function_on_wall(scene, cell, j, b)
    if not at_a * at_b < 0:
        return math.nan
    for _ in range(100):
        theta = b - at_b * (b - a) / (at_b - at_a)
        value = _edge_function_on_wall(scene, cell, j, theta)
        a, at_a = (b, at_b) if value * at_b < 0 else (a, at_a / 2)
        b, at_b = theta, value
        if value == 0 or abs(b - a) < TOL:
            return b
    return math.nan


@inline
def _breakpoint(scene: Scene, index: int, start: Point, theta: float) -> Point:
    """Return the end of an arc that is in its cell at ``start``, but not at ``theta``."""
    cell = start.ray.cell
    following = shooting(scene, ray_at(scene, cell, theta))[1]
    if (index < 0) != (following < 0):
        meeting = curve_bound(scene, cell, max(index, following), start.ray.theta, theta)
        if not math.isnan(meeting):
            end = _advance(scene, index, start, meeting)
            if in_cell(scene, end, index):
                return end
    return bisect_theta(scene, index, start, theta)


@inline
def _intrusion(scene: Scene, point: Point, j: int) -> tuple[float, float]:
    """Return how far a point lies past the edge with j (the walls, if j is its own cell), and the rate."""
    if j == point.ray.cell:
        wall = on_wall(scene, point.ray)[0]
        return point.r - wall.r, point.slope - wall.slope
    value, by_r, by_theta = edge_function(scene, point.ray, j, point.r)
    return value, by_r * point.slope + by_theta


@inline
def _may_hide_an_arc(scene: Scene, index: int, start: Point, end: Point) -> bool:
    """Tell whether another edge, or a wall, could cut in and out again between two points of an arc.

    The paper looks only at the ends of a step. But an intrusion that grows at the start and shrinks at the
    end peaks in between, and its tangents say how high.
    """
    width = end.ray.theta - start.ray.theta
    for j in range(len(scene.weights)):
        if j == index or (index < 0 and j == start.ray.cell):
            continue
        before, rising = _intrusion(scene, start, j)
        if rising > 0:
            after, falling = _intrusion(scene, end, j)
            if falling < 0 and max(before + 2 * rising * width, after - 2 * falling * width) > 10 * TOL:
                return True
    return False


@inline
def _miss(scene: Scene, index: int, start: Point, end: Point) -> float:
    """Return how far the tangent predictor was off, beyond what rounding in F accounts for.

    It is relative to r, or else a step could pass over the whole of a needle-shaped cell.
    """
    miss = abs(end.r - start.r - (end.ray.theta - start.ray.theta) * start.slope)
    if index >= 0:
        miss -= TOL / 4 * end.r / max(edge_function(scene, end.ray, index, end.r)[1], TOL)
    return miss / min(start.r, end.r)


@inline
def _step(scene: Scene, index: int, start: Point, delta: float, stop: float) -> tuple[Point, float, bool]:
    """Move along an arc by about ``delta``. Returns the point, the next increment, and whether it ended.

    The increment is the one of Algorithm 4, read as ``delta / 2 * sqrt(1e-3 / miss)``.
    """
    while True:
        end = _advance(scene, index, start, min(start.ray.theta + delta, stop))
        ended = not in_cell(scene, end, index)
        if ended:
            end = _breakpoint(scene, index, start, end.ray.theta)
        taken = end.ray.theta - start.ray.theta
        miss = _miss(scene, index, start, end)
        if taken > _SHORTEST_STEP and (miss > 10 * _AIM or _may_hide_an_arc(scene, index, start, end)):
            delta = taken / 2
            continue
        growth = math.sqrt(_AIM / miss) / 2 if miss > _AIM / 16 else 2.0
        return end, min(max(delta * growth, _SHORTEST_STEP), _LONGEST_STEP), ended or end.ray.theta >= stop


@inline
def _record(trail: Floats, row: int, index: int, point: Point, last: bool) -> None:
    trail[row, INDEX], trail[row, THETA], trail[row, LAST] = index, point.ray.theta, last
    trail[row, RADIUS], trail[row, SLOPE] = point.r, point.slope


@kernel
def trace_cell(scene: Scene, cell: int, trail: Floats) -> int:
    """Fill ``trail`` with points of a cell's boundary, arc by arc, from theta = 0 to 2 pi.

    Returns the number of rows, or -1 if they do not fit.
    """
    x, y = scene.targets[cell, 0], scene.targets[cell, 1]
    theta, rows, nudge = 0.0, 0, _NUDGE
    while theta < 2 * math.pi:
        # At a breakpoint itself two indices tie, so the next arc is found just past it.
        point, index = shooting(scene, ray_at(scene, cell, min(theta + nudge, 2 * math.pi)))
        stop = 2 * math.pi
        if index < 0:
            stop = min(stop, bound_bound(scene.corners, -1 - index, x, y, point.ray.theta))
        delta, ended = _LONGEST_STEP / 8, False
        while True:
            if rows == len(trail):
                return -1
            _record(trail, rows, index, point, ended)
            rows += 1
            if ended:
                break
            point, delta, ended = _step(scene, index, point, delta, stop)
        # Edges that agree to rounding error can hand over to each other again and again.
        nudge = min(2 * nudge, 1e-8) if point.ray.theta - theta < 4 * nudge else _NUDGE
        theta = point.ray.theta
    return rows
