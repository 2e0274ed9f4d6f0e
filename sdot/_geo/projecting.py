"""Bringing targets, a region and a density, each in its own system, into one plane."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from .._errors import InputError
from .._raster import Raster
from .._registry import resolve
from .._types import Floats
from .georeference import Georeference
from .grids import Grid, regridded, upright
from .planes import choose_plane
from .shapes import joined, outline_points, polygons_of, projected
from .systems import degrees_per_unit, lonlat_of, system_text


class Systems(NamedTuple):
    """The reference system of each part of a problem."""

    targets: str
    domain: str
    density: str


@attrs.frozen
class ProjectedDensity:
    """A density that is written in the input's coordinates, as a function on the plane."""

    function: Callable[[Floats, Floats], Floats]
    crs: Georeference

    def __call__(self, x: Floats, y: Floats) -> Floats:
        """Return the amount for each unit of ground area at points of the plane."""
        points = self.crs.from_plane(np.stack(np.broadcast_arrays(x, y), axis=-1))
        return self.function(points[..., 0], points[..., 1])


def onto_plane(crs: Any, points: Floats, domain: Any, density: Any) -> tuple[Georeference, Any, Any]:
    """Choose a plane for a problem in the system ``crs``, and return its domain and density there.

    If ``crs`` is a `Georeference`, they are in its plane already.
    """
    if isinstance(crs, Georeference):
        return crs, domain, density
    text = system_text(crs)
    return reconcile(Systems(text, text, text), points, domain, density)


def reconcile(systems: Systems, points: Floats, domain: Any, density: Any) -> tuple[Georeference, Any, Any]:
    """Do what `onto_plane` does, for parts in different systems. ``density`` may also be a `Grid`.

    The raster's own system is the first choice of plane, since its pixels then stay as they are.
    """
    grid = density if isinstance(density, Grid) else None
    if isinstance(density, Raster):
        grid = Grid.spanning(density.values, density.extent)
    targets = lonlat_of(points, systems.targets, "targets")
    if domain is not None:
        shape, home, where = region_of(domain), systems.domain, "domain"
    elif grid is not None:
        shape, home, where = grid.outline(systems.density), systems.density, "density"
    else:
        raise InputError("domain: a map needs a region (--domain) or a raster (--density) to share out")
    lonlat_of(shapely.get_coordinates(shape), home, where)
    shape = joined(shape, home, where)
    candidates = [*([] if grid is None else [systems.density]), home, systems.targets]
    plane = choose_plane(candidates, lonlat_of(outline_points(shape), home, where), targets)
    crs = _georeference(systems.targets, plane, points)
    shape = projected(shape, home, plane)
    if grid is None:
        if density is not None and systems.targets != plane:
            density = ProjectedDensity(density, crs)
    else:
        unmoved = isinstance(density, Raster) and systems.density == plane
        kept = density if unmoved else upright(grid, systems.density, plane)
        if kept is not None and domain is None:
            return crs, None, kept
        density = kept or regridded(grid, systems.density, plane, shape.bounds)
    return crs, domain if home == plane and domain is not None else shape, density


def region_of(domain: Any) -> BaseGeometry:
    """Return any kind of domain as a Shapely geometry."""
    if isinstance(domain, BaseGeometry) and polygons_of(domain):
        return domain
    from .._ground import Ground

    return Ground(resolve("domain", domain), None).region


def _georeference(source: str, plane: str, points: Floats) -> Georeference:
    unit = degrees_per_unit(source)
    if unit is None:
        return Georeference(source, plane)
    # The targets' mean longitude, written as they write theirs: -170, or else 190.
    angles = np.radians(points[:, 0] * unit)
    middle = np.degrees(np.angle(np.exp(1j * angles).sum())) / unit
    turn = 360 / unit
    if np.ptp(points[:, 0]) > turn / 2 and abs(np.exp(1j * angles).mean()) < 0.5:
        return Georeference(source, plane, True, meridian=turn / 2 if points[:, 0].max() > turn / 2 else 0.0)
    middle += turn * np.median(np.round((points[:, 0] - middle) / turn)).round()
    return Georeference(source, plane, True, meridian=middle)
