"""GeoTIFF, through rasterio."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..._geo.systems import geo_library
from ..._runtime.checks import whole_number
from ..._runtime.errors import InputError
from .pixels import Pixels, check_size
from .staging import projection_beside, staged, world_matrix


def read_geotiff(path: Path, band: int | None) -> Pixels:
    """Read one band, masked where it has no data, and with its scale and offset applied."""
    rasterio = geo_library("rasterio", f"{path}: reading a GeoTIFF")
    if (mask := path.with_name(f"{path.name}.msk")).exists():
        warnings.warn(f"{mask}: is not read. Mark missing pixels with a no-data value.", stacklevel=2)
    # ArcGIS and QGIS keep a system or a no-data value that was set later in the .aux.xml file.
    with staged(path, [f"{path.suffix.lower()}.aux.xml"]) as copy, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        try:
            with rasterio.open(copy, driver="GTiff") as file:
                check_size(file.height, file.width, path)
                values = _band(file, band, path)
                placed = not file.transform.is_identity
                if not placed and (file.gcps[0] or file.rpcs):
                    raise InputError(f"{path}: is placed by control points. Warp it onto a grid first.")
                matrix = np.reshape(tuple(file.transform)[:6], (2, 3)) if placed else world_matrix(path)
                system = file.crs.to_wkt() if file.crs else projection_beside(path)
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
            cause = str(error.__cause__ or error).replace(str(copy), path.name)
            raise InputError(f"{path}: is not a readable GeoTIFF ({cause})") from None
    return Pixels(values, matrix, None if matrix is None else system)


def _band(file: Any, band: int | None, path: Path) -> Any:
    # Looking for a mask makes GDAL open the file that this tag names, wherever and whatever it is.
    if file.tags(ns="OVERVIEWS"):
        raise InputError(f"{path}: refers to overviews in another file, which sdot does not open")
    if band is None and sum(kind.name != "alpha" for kind in file.colorinterp) > 1:
        raise InputError(f"{path}: has {file.count} bands. Choose one with --band, or save a picture as PNG.")
    index = 1 if band is None else whole_number(band, "band", 1)
    if index > file.count:
        raise InputError(f"{path}: has no band {index}, only {file.count}")
    values = file.read(index, masked=True)
    scale, offset = file.scales[index - 1], file.offsets[index - 1]
    return values if (scale, offset) == (1, 0) else values * float(scale) + float(offset)
