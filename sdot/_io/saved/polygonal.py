"""Zones and meshes, from a saved solution."""

from __future__ import annotations

import numpy as np
import shapely

from ..._densities.polygonal.mesh import Mesh
from ..._densities.polygonal.zones import Zones, checked_zones, zones_of
from ..._runtime.types import Ints
from .values import Record, pixels_from


def zones_from(record: Record) -> Zones:
    """Read back `Zones.record`."""
    amounts, vertices = record.array("amounts", (-1,)), pixels_from(record.table("vertices")).astype(float)
    if vertices.shape[1] != 2 or not np.isfinite(vertices).all():
        raise record.damaged("vertices", "finite points")
    rings = shapely.linearrings(vertices, indices=_owners(record, "lengths", len(vertices), 4))
    parts = shapely.polygons(rings, indices=_owners(record, "rings", len(rings), 1))
    zones = np.full(len(record.array("polygons", amounts.shape)), shapely.MultiPolygon())
    shapely.multipolygons(parts, indices=_owners(record, "polygons", len(parts), 0), out=zones)
    crs = record.get("crs", str) if record.has("crs") else None
    # They were checked in this system before, and opening a file must not need pyproj.
    return zones_of(
        checked_zones(zones, amounts, None, "it is damaged: zone {}".format).polygons, amounts, crs
    )


def mesh_from(record: Record) -> Mesh:
    """Read back `Mesh.record`."""
    vertices, triangles, values = (
        pixels_from(record.table(key)) for key in ("vertices", "triangles", "values")
    )
    return Mesh(vertices, triangles, values.ravel())


def _owners(record: Record, key: str, total: int, least: int) -> Ints:
    """Return the group of each of ``total`` items, from the sizes of the groups."""
    sizes = record.array(key, (-1,))
    if (sizes < least).any() or (sizes > total).any() or (sizes % 1).any() or sizes.sum() != total:
        raise record.damaged(key, f"whole numbers of at least {least} that add up to {total}")
    return np.repeat(np.arange(len(sizes)), sizes.astype(int))
