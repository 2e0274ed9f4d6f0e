"""Points on the boundary of one cell, along rays from its target (Algorithms 1, 2 and 4).

The boundary is r(theta), about the target Y. As in equation (13) each point has an index: j >= 0 on the edge
shared with target j, and -1 - k on wall k. That edge is the root of equation (14),

    F(r, theta) = c(r u) - c(r u + Y - y_j) + w_j - W,    u = (cos theta, sin theta),

which is negative inside the cell, and concave and increasing in r.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from sdot.kernels import inline, norm_at

from ..simpson import Floats
from .walls import bound, wall_ahead

TOL = 1e-14
"""The paper's tolerance for points on a boundary."""

MAX_RADIUS = 4.0
"""No two points of a scene's domain are this far apart."""


class Scene(NamedTuple):
    """What shapes the cells, scaled so that the domain's width and the cost of crossing it are near 1."""

    targets: Floats
    weights: Floats
    walls: Floats
    corners: Floats
    norm: int
    norm_factor: float


class Ray(NamedTuple):
    """The direction ``theta`` from a cell's target, with the cost of u and its derivative by theta."""

    cell: int
    theta: float
    ux: float
    uy: float
    cost: float
    cost_slope: float


class Point(NamedTuple):
    """A point of an edge or a wall, with dr/dtheta there. ``r`` is infinite if the ray misses the edge."""

    ray: Ray
    r: float
    slope: float


@inline
def ray_at(scene: Scene, cell: int, theta: float) -> Ray:
    ux, uy = math.cos(theta), math.sin(theta)
    cost, gx, gy = norm_at(scene.norm, ux, uy)
    return Ray(cell, theta, ux, uy, scene.norm_factor * cost, scene.norm_factor * (gy * ux - gx * uy))


@inline
def edge_function(scene: Scene, ray: Ray, j: int, r: float) -> tuple[float, float, float]:
    """Equation (14): F for the edge with target j, and its derivatives by r and by theta."""
    dx = r * ray.ux + (scene.targets[ray.cell, 0] - scene.targets[j, 0])
    dy = r * ray.uy + (scene.targets[ray.cell, 1] - scene.targets[j, 1])
    cost, gx, gy = norm_at(scene.norm, dx, dy) if dx != 0 or dy != 0 else (0.0, 0.0, 0.0)
    return (
        r * ray.cost - scene.norm_factor * cost + (scene.weights[j] - scene.weights[ray.cell]),
        ray.cost - scene.norm_factor * (gx * ray.ux + gy * ray.uy),
        r * (ray.cost_slope - scene.norm_factor * (gy * ray.ux - gx * ray.uy)),
    )


@inline
def on_wall(scene: Scene, ray: Ray) -> tuple[Point, int]:
    """Return the point at which a ray leaves the domain, and its index."""
    x, y = scene.targets[ray.cell, 0], scene.targets[ray.cell, 1]
    k = wall_ahead(scene.corners, x, y, ray.ux, ray.uy)
    r, slope = bound(scene.walls, k, x, y, ray.ux, ray.uy)
    return Point(ray, r, slope), -1 - k


@inline
def claimant(scene: Scene, ray: Ray, r: float, exempt: int) -> int:
    """Return the target with the best claim to a point of a ray. Ties go to the ray's own cell.

    The target ``exempt``, on whose edge the point is known to lie, is left out.
    """
    best, highest = ray.cell, TOL
    for j in range(len(scene.weights)):
        if j != ray.cell and j != exempt:
            value = edge_function(scene, ray, j, r)[0]
            if value > highest:
                best, highest = j, value
    return best


@inline
def in_cell(scene: Scene, point: Point, index: int) -> bool:
    """Tell whether a point of the edge or wall ``index`` belongs to the cell A(Y)."""
    if index >= 0 and not point.r <= on_wall(scene, point.ray)[0].r + TOL:
        return False
    return claimant(scene, point.ray, point.r, index) == point.ray.cell


@inline
def bisect_r(scene: Scene, ray: Ray, j: int, inside: float, outside: float) -> float:
    """Algorithm 2, BisectR: the root of F between a radius inside the cell and one outside."""
    while outside - inside >= TOL * min(outside, 1.0) and outside > TOL * TOL:
        r = (inside + outside) / 2
        if edge_function(scene, ray, j, r)[0] < 0:
            inside = r
        else:
            outside = r
    return (inside + outside) / 2


@inline
def shooting(scene: Scene, ray: Ray) -> tuple[Point, int]:
    """Algorithm 1, Shooting: walk along a ray to its cell's boundary, and return the point and its index.

    A point that is found to lie past another edge sends the walk back, with half the stride.
    """
    wall, wall_index = on_wall(scene, ray)
    stride = wall.r
    for j in range(len(scene.weights)):
        if j != ray.cell:
            apart = scene.weights[j] - scene.weights[ray.cell] - edge_function(scene, ray, j, 0.0)[0]
            stride = min(stride, apart / 10)
    # Targets that almost touch would otherwise make the walk endless.
    stride = max(stride, wall.r / 1000)
    inside, point, index = 0.0, wall, wall_index
    for _ in range(2000):
        outside = min(inside + stride, wall.r)
        j = claimant(scene, ray, outside, ray.cell)
        if j == ray.cell and outside == wall.r:
            return wall, wall_index
        if j == ray.cell:
            inside = outside
            continue
        r = bisect_r(scene, ray, j, inside, outside)
        _, by_r, by_theta = edge_function(scene, ray, j, r)
        point, index = Point(ray, r, -by_theta / by_r), j
        if claimant(scene, ray, r, j) == ray.cell or stride < TOL:
            break
        stride /= 2
    return point, index


@inline
def pred_corr(scene: Scene, ray: Ray, j: int, theta0: float, r0: float, slope0: float) -> Point:
    """Algorithm 4, PredCorr: from a known point of the edge with j, its point on ``ray``.

    The tangent predicts and Newton's method corrects. F is concave, so from the second iterate on they rise
    to the root, and one past `MAX_RADIUS` shows that the edge has left the domain.
    """
    r = min(max(r0 + (ray.theta - theta0) * slope0, 0.0), MAX_RADIUS)
    slope = slope0
    for _ in range(100):
        value, by_r, by_theta = edge_function(scene, ray, j, r)
        if value < 0 and -value >= by_r * (2 * MAX_RADIUS - r):
            return Point(ray, math.inf, 0.0)
        r, slope = max(r - value / by_r, 0.0) if by_r > 0 else r / 2, -by_theta / by_r
        if abs(value) < TOL:
            break
    return Point(ray, r, slope)


@inline
def follow(
    scene: Scene, index: int, cell: int, theta0: float, r0: float, slope0: float, theta: float
) -> Point:
    """Return the point at ``theta`` of an edge or a wall, given a nearby one."""
    ray = ray_at(scene, cell, theta)
    if index >= 0:
        return pred_corr(scene, ray, index, theta0, r0, slope0)
    r, slope = bound(scene.walls, -1 - index, scene.targets[cell, 0], scene.targets[cell, 1], ray.ux, ray.uy)
    return Point(ray, r, slope)
