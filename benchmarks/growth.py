"""Maps whose raster, zones or outline are ever finer, while the problem stays the same."""

from __future__ import annotations

import math
import timeit
import tracemalloc
from collections.abc import Callable

import numpy as np
import shapely

import sdot

Build = Callable[[], sdot.Problem]

SIZES = {"pixels": 1_000_000, "vertices": 20_000, "zones": 10_000}
"""The smaller of the two sizes that are compared."""

_TARGETS = np.random.default_rng(0).uniform(0.2, 0.8, (40, 2))
_MANY = np.random.default_rng(0).random((1000, 2))


def pixels(count: int) -> Build:
    """Return what builds a problem on a noisy raster of about ``count`` pixels, clipped to a coast."""
    side = math.isqrt(count)
    waves = np.sin(np.linspace(0, 9, side))
    values = (1.2 + np.outer(waves, waves)) * np.random.default_rng(1).uniform(0.5, 1.5, (side, side))
    coast = _coast(200)
    return lambda: sdot.Problem(_TARGETS, domain=coast, density=sdot.Raster(values))


def zones(count: int) -> Build:
    """Return what builds 1,000 targets on ``count`` irregular zones, with the density that `pixels` has."""
    rng = np.random.default_rng(1)
    seeds = rng.random((count, 2))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds), ordered=True))
    polygons = shapely.clip_by_rect(cells, 0, 0, 1, 1)
    heights = (1.2 + np.sin(9 * seeds[:, 0]) * np.sin(9 - 9 * seeds[:, 1])) * rng.uniform(0.5, 1.5, count)
    amounts = heights * shapely.area(polygons)
    return lambda: sdot.Problem(_MANY, density=sdot.Zones(polygons, amounts))


def zones_and_raster() -> tuple[Build, Build]:
    """Return what builds 1,000 targets on 10,000 zones, and on 500 x 500 pixels of the same density."""
    on_zones, centres = zones(SIZES["zones"]), (np.arange(500) + 0.5) / 500
    values = on_zones().density_at(centres, centres[::-1, None])
    return on_zones, lambda: sdot.Problem(_MANY, density=sdot.Raster(values))


def vertices(count: int) -> Build:
    """Return what builds a problem inside a ragged coast of ``count`` vertices."""
    coast = _coast(count)
    return lambda: sdot.Problem(_TARGETS, domain=coast)


def _coast(count: int) -> shapely.Polygon:
    angles = np.arange(count) * math.tau / count
    radii = 0.4 + 0.06 * np.sin(7 * angles) + np.random.default_rng(2).uniform(-2, 2, count) / count
    return shapely.Polygon(0.5 + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))


def solve(build: Build) -> float:
    """Build and solve the problem, and return its transport cost."""
    return sdot.solve(build()).transport_cost


def seconds(build: Build) -> float:
    """Return the best of three times of `solve`."""
    return min(timeit.repeat(lambda: solve(build), number=1, repeat=3))


def allocated(build: Build) -> int:
    """Return the most bytes that arrays and objects held at once in `solve`, beyond its input."""
    tracemalloc.start()
    try:
        solve(build)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
