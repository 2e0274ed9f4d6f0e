"""A raster from any kind of file, or from a table in a problem file."""

from __future__ import annotations

import numbers
import tokenize
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._densities.raster.grids import Grid
from ..._densities.raster.raster import Raster
from ..._runtime.errors import InputError
from .ascii_grid import read_ascii_grid
from .layers import Layer
from .pixels import Pixels, check_size
from .text import read_bytes

IMAGES = (".png", ".jpg", ".jpeg")
TIFFS = (".tif", ".tiff")
RASTERS = (*IMAGES, *TIFFS, ".asc", ".txt", ".npy")


class RasterOptions(NamedTuple):
    """How to read a raster, from ``path`` or from ``values``."""

    path: Path | None = None
    values: Any = None
    extent: Any = None
    heavy: str | None = None
    nodata: float | None = None
    band: int | None = None
    per_area: bool = False


class Density(NamedTuple):
    """A raster as it was read. ``layer`` is ``None`` if nothing says where it lies."""

    grid: Grid
    layer: Layer | None
    note: str


def read_density(options: RasterOptions) -> Density:
    """Read a raster, and put it where its file says, at ``extent``, or else in the unit square."""
    label = str(options.path or "density")
    if isinstance(options.nodata, bool) or not isinstance(options.nodata, numbers.Real | None):
        raise InputError(f"nodata: expected a number, not {options.nodata!r}")
    pixels = _pixels(options)
    if pixels.matrix is not None and options.extent is not None:
        raise InputError(f"{label}: says itself where it lies, so an extent cannot be given")
    try:
        extent = (0, 1, 0, 1) if options.extent is None else options.extent
        raster = Raster(pixels.values, extent, nodata=options.nodata)
    except InputError as error:
        raise InputError(f"{label}: {str(error).removeprefix('density: ')}") from None
    rows, columns = raster.values.shape
    if pixels.matrix is not None:
        if not np.isfinite(pixels.matrix).all() or np.linalg.det(pixels.matrix[:, :2]) == 0:
            raise InputError(f"{label}: its pixels have no size, or no finite position")
        matrix = pixels.matrix
    elif options.extent is not None:
        matrix = Grid.spanning(raster.values, raster.extent).matrix
    else:
        longer = max(rows, columns)
        matrix = Grid.spanning(raster.values, (0, columns / longer, 0, rows / longer)).matrix
    grid = Grid(raster.values, matrix, options.per_area)
    points = grid.at(np.linspace(0, columns, 17), np.linspace(0, rows, 17)).reshape(-1, 2)
    note = f"{columns} x {rows} pixels"
    if options.path is not None and options.path.suffix.lower() in IMAGES:
        note += f", {options.heavy or 'dark'} is heavy"
    layer = Layer(label, points, pixels.system, from_file=options.path is not None)
    return Density(grid, None if pixels.matrix is None and options.extent is None else layer, note)


def _pixels(options: RasterOptions) -> Pixels:
    path = options.path
    if (path is None) == (options.values is None):
        raise InputError("density: a raster's table needs either 'path' or 'values'")
    suffix = "" if path is None else path.suffix.lower()
    if options.heavy is not None and suffix not in IMAGES:
        raise InputError("heavy: only applies to a density that is a PNG or JPEG picture")
    if options.band is not None and suffix not in TIFFS:
        raise InputError("band: only applies to a density that is a GeoTIFF")
    if path is None:
        return Pixels(_nulls_as_nan(options.values))
    if suffix not in RASTERS:
        raise InputError(f"{path}: a density's file must end in one of {', '.join(RASTERS)}")
    read_bytes(path, 1)
    if suffix in IMAGES:
        if options.nodata is not None:
            raise InputError("nodata: does not apply to a picture. Make those pixels transparent.")
        from .images import read_image

        return read_image(path, options.heavy or "dark")
    if suffix in TIFFS:
        from .geotiff import read_geotiff

        return read_geotiff(path, options.band)
    return _read_array(path) if suffix == ".npy" else read_ascii_grid(path)


def _nulls_as_nan(rows: Any) -> Any:
    """JSON has no NaN, so null marks a missing pixel."""
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        return rows
    return [[np.nan if value is None else value for value in row] for row in rows]


def _read_array(path: Path) -> Pixels:
    if read_bytes(path, 6) != b"\x93NUMPY":
        raise InputError(f"{path}: is not a NumPy array file")
    try:
        # Mapping reads the header alone, and refuses pickled objects.
        mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, OSError, EOFError, OverflowError, SyntaxError, tokenize.TokenError) as error:
        raise InputError(f"{path}: is damaged, or holds Python objects and not numbers ({error})") from None
    if mapped.ndim == 2:
        check_size(mapped.shape[0], mapped.shape[1], path)
    return Pixels(mapped)
