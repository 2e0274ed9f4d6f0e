"""The integrands of the masses, equation (15), and of the Hessian, equation (16)."""

from __future__ import annotations

import math
from typing import NamedTuple

from sdot.kernels import density_at, kernel

from ..simpson import Floats, Ints
from .edges import Scene, edge_function, follow
from .tracing import INDEX, RADIUS, SLOPE, THETA


class Arcs(NamedTuple):
    """The smooth arcs of all cells. ``beyond`` is the index of equation (13).

    Arc a is known at rows ``first[a]`` to ``last[a]`` of the trail.
    """

    cell: Ints
    beyond: Ints
    first: Ints
    last: Ints
    lower: Floats
    upper: Floats
    trail: Floats


class Rays(NamedTuple):
    """Points of arcs, at ``r * (ux, uy)`` from their targets. ``stretch`` is (16) less the density."""

    ux: Floats
    uy: Floats
    r: Floats
    stretch: Floats


@kernel
def locate(scene: Scene, arcs: Arcs, which: Ints, thetas: Floats, rays: Rays) -> None:
    """Fill ``rays`` with the points of the arcs ``which`` at ``thetas``, from the nearest traced ones."""
    for n in range(len(which)):
        low, high = arcs.first[which[n]], arcs.last[which[n]]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if arcs.trail[middle, THETA] <= thetas[n] else (low, middle)
        known = arcs.trail[low if 2 * thetas[n] < arcs.trail[low, THETA] + arcs.trail[high, THETA] else high]
        index = int(known[INDEX])
        point = follow(
            scene, index, arcs.cell[which[n]], known[THETA], known[RADIUS], known[SLOPE], thetas[n]
        )
        rays.ux[n], rays.uy[n], rays.r[n], rays.stretch[n] = point.ray.ux, point.ray.uy, point.r, 0.0
        if index >= 0:
            # The gradient of F is the difference of the two costs' gradients. Here it is in polar form.
            _, by_r, by_theta = edge_function(scene, point.ray, index, point.r)
            rays.stretch[n] = math.hypot(point.r, by_theta / by_r) / math.hypot(by_r, by_theta / point.r)


@kernel
def radial_sums(density: int, lines: Floats, first: Floats, step: Floats, count: int, sums: Floats) -> None:
    """Sum ``D * density(start + D * direction)`` over ``count`` equally spaced D on each line.

    A row of ``lines`` holds the start and then the direction.
    """
    for n in range(len(sums)):
        total = lost = 0.0
        for node in range(count):
            d = first[n] + node * step[n]
            term = (
                d * density_at(density, lines[n, 0] + d * lines[n, 2], lines[n, 1] + d * lines[n, 3]) - lost
            )
            # Kahan's summation: plain rounding over thousands of nodes would near the tolerance.
            lost = ((total + term) - total) - term
            total += term
        sums[n] = total
