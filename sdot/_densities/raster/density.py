"""Rasters as densities: upright in the plane, or as a file lays them out."""

from __future__ import annotations

import base64
import zlib
from typing import TYPE_CHECKING

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..._engine.integrate.integrator import Integrator, Window
from ..._runtime.types import Floats
from ..base import FullDensity
from .grids import Grid, regridded, upright
from .pixels import PixelIntegrator
from .raster import Raster

if TYPE_CHECKING:
    from ..._geo import Georeference

PIXEL_TYPES = {"uint8": "<u1", "uint16": "<u2", "float32": "<f4", "float64": "<f8"}


class RasterDensity(FullDensity):
    """A `Raster`, integrated exactly."""

    def __init__(self, raster: Raster) -> None:
        self._raster = raster

    @property
    def given(self) -> Raster:
        return self._raster

    def describe(self) -> str:
        return "raster of {:,} x {:,} pixels".format(*self._raster.values.shape)

    def values(self, x: Floats, y: Floats) -> Floats:
        return self._raster(x, y)

    def support(self) -> BaseGeometry:
        xmin, xmax, ymin, ymax = self._raster.extent
        return shapely.box(xmin, ymin, xmax, ymax)

    def integrator(self, window: Window) -> Integrator:
        xmin, xmax, ymin, ymax = self._raster.extent
        extent = window.frame.box(xmin, ymin, xmax, ymax)
        return PixelIntegrator(self._raster.values, extent, window.box, window.loops)

    def moved(self, crs: Georeference, region: BaseGeometry) -> FullDensity:
        if crs.source == crs.plane:
            return self
        return GridDensity(Grid.spanning(self._raster.values, self._raster.extent)).moved(crs, region)

    def picture(self) -> Raster:
        return self._raster

    def record(self) -> dict[str, object]:
        return {"kind": "raster", **raster_record(self._raster)}


class GridDensity(FullDensity):
    """The pixels of a file, which may be turned, on their way to the plane."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    def describe(self) -> str:
        return "raster of {:,} x {:,} pixels".format(*self._grid.values.shape)

    def values(self, x: Floats, y: Floats) -> Floats:
        rows, columns = self._grid.values.shape
        offsets = np.stack([x, y], axis=-1) - self._grid.matrix[:, 2]
        column, row = np.moveaxis(offsets @ np.linalg.inv(self._grid.matrix[:, :2]).T, -1, 0)
        return Raster(self._grid.values, (0, columns, -rows, 0))(column, -row)

    def support(self) -> BaseGeometry:
        return self._grid.outline()

    def moved(self, crs: Georeference, region: BaseGeometry) -> FullDensity:
        kept = upright(self._grid, crs.source, crs.plane)
        return RasterDensity(kept or regridded(self._grid, crs.source, crs.plane, region.bounds))

    def record(self) -> None:
        raise NotImplementedError("a grid is moved to the plane before a problem is made of it")


def raster_record(raster: Raster) -> dict[str, object]:
    """Return a raster compressed, in the smallest type that holds every pixel exactly."""
    with np.errstate(over="ignore", invalid="ignore"):
        versions = ((name, raster.values.astype(code)) for name, code in PIXEL_TYPES.items())
        name, pixels = next(version for version in versions if np.array_equal(version[1], raster.values))
    data = zlib.compress(pixels.tobytes(), 6 if pixels.size < 1e7 else 1)
    rows, columns = pixels.shape
    return {
        "extent": list(raster.extent),
        "rows": rows,
        "columns": columns,
        "type": name,
        "data": base64.b64encode(data).decode(),
    }
