"""Zones and meshes from a seed, about the unit square."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely
from numpy.random import Generator
from scipy.spatial import Delaunay

import sdot

from .generator import star
from .scenes import Floats


def _uneven(rng: Generator, count: int) -> Floats:
    """Log-normal numbers, of which none, some or most are zero."""
    kept = rng.random(count) >= rng.choice([0.0, 0.2, 0.6])
    return rng.lognormal(0, 1.2, count) * (kept | (np.arange(count) == rng.integers(count)))


def _seeds(rng: Generator) -> Floats:
    """Points all over the square, and as many crowded in a town."""
    count = int(rng.integers(3, 60))
    town = rng.normal(rng.uniform(0.3, 0.7, 2), rng.uniform(0.02, 0.1), (count, 2))
    return np.vstack([rng.random((count, 2)), town[(np.abs(town - 0.5) < 0.5).all(axis=1)]])


def _counted(rng: Generator, polygons: object) -> sdot.Zones:
    shapes = np.asarray(polygons)
    return sdot.Zones(shapes, np.ceil(1000 * _uneven(rng, len(shapes))))


def _tracts(rng: Generator) -> sdot.Zones:
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(_seeds(rng))))
    return _counted(rng, shapely.intersection(cells, shapely.box(0, 0, 1, 1)))


def _squares(rng: Generator) -> sdot.Zones:
    """Their sides lie on the walls of regions, and on the edges between gridded targets."""
    side = rng.choice([2, 4, 8, 12])
    corners = np.argwhere(np.ones((side, side)))
    return _counted(rng, shapely.box(*(corners / side).T, *((corners + 1) / side).T))


def _overlapping(rng: Generator) -> sdot.Zones:
    """Ragged polygons, some with a hole and some in two parts."""

    def blob(radius: float) -> shapely.Polygon:
        return shapely.Polygon(star(rng, rng.uniform(0.2, 0.8, 2), radius, 50))

    changes = [lambda shape: shape, lambda shape: shape - blob(0.06), lambda shape: shape | blob(0.1)]
    return _counted(rng, [changes[k % 3](blob(rng.uniform(0.15, 0.4))) for k in range(rng.integers(1, 12))])


def _scattered(rng: Generator) -> sdot.Zones:
    """Villages, with nothing between them."""
    centres = rng.uniform(0.05, 0.95, (rng.integers(2, 40), 2))
    return _counted(
        rng, [shapely.Polygon(star(rng, centre, rng.uniform(0.02, 0.1), 12)) for centre in centres]
    )


def _graded(rng: Generator) -> sdot.Mesh:
    points = _seeds(rng)
    return sdot.Mesh(points, Delaunay(points).simplices, _uneven(rng, len(points)))


def _regular(rng: Generator) -> sdot.Mesh:
    side = rng.choice([1, 4, 8, 11])
    points = np.argwhere(np.ones((side + 1, side + 1))) / side
    return sdot.Mesh(points, Delaunay(points).simplices, _uneven(rng, len(points)))


DISTRICTS: dict[str, Callable[[Generator], sdot.Zones | sdot.Mesh]] = {
    "tracts": _tracts,
    "squares": _squares,
    "overlapping zones": _overlapping,
    "scattered zones": _scattered,
    "graded mesh": _graded,
    "regular mesh": _regular,
}


def cover(density: sdot.Zones | sdot.Mesh) -> shapely.Geometry:
    """Return the ground under all the polygons."""
    if isinstance(density, sdot.Zones):
        return shapely.union_all(density.polygons)
    return shapely.union_all(shapely.polygons(density.vertices[density.triangles]))


def total(density: sdot.Zones | sdot.Mesh) -> float:
    """Return the whole demand, as a user would add it up."""
    if isinstance(density, sdot.Zones):
        return float(density.amounts.sum())
    areas = shapely.area(shapely.polygons(density.vertices[density.triangles]))
    return float(areas @ density.vertex_values[density.triangles].mean(axis=1))
