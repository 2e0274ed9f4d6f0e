"""Pixels from other libraries' objects, read as those libraries mean them. None of them is imported first."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, NamedTuple, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from ..._runtime.errors import InputError
from ..._runtime.types import Floats

if TYPE_CHECKING:
    from PIL.Image import Image
    from xarray import DataArray

# How a dimension says which way it runs: by its name, or by one of its attributes in the CF conventions.
_DEGREES = {
    "x": {"lon", "long", "longitude", "degrees_east", "degree_east"},
    "y": {"lat", "latitude", "degrees_north", "degree_north"},
}
_AXES = {
    "x": {"x", "east", "easting", "projection_x_coordinate", *_DEGREES["x"]},
    "y": {"y", "north", "northing", "projection_y_coordinate", *_DEGREES["y"]},
}
# Coordinates are often rounded in a file. This share of a pixel is put down to that.
_UNEVEN = 0.01


class Unpacked(NamedTuple):
    """Pixels with the first row on top, and where the object says that they lie, if it does."""

    values: ArrayLike
    extent: tuple[float, ...] | None = None
    crs: str | None = None


def is_labelled(value: object) -> TypeGuard[DataArray]:
    """Tell whether ``value`` is an xarray ``DataArray``."""
    return _is_a(value, "xarray", "DataArray")


def unpacked(values: ArrayLike, placed: bool, nodata: float | None) -> Unpacked:
    """Return the pixels of a ``DataArray``, a Pillow image or an array. ``placed``: an extent is given."""
    if is_labelled(values):
        return _from_xarray(values, placed, nodata)
    if _is_a(values, "xarray", "Dataset"):
        raise InputError("density: a Dataset can hold several rasters. Choose one, as in dataset['people'].")
    if _is_image(values):
        return Unpacked(_from_image(values))
    return Unpacked(values)


def _is_image(value: object) -> TypeGuard[Image]:
    return _is_a(value, "PIL.Image", "Image")


def _is_a(value: object, module: str, kind: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))


def _from_image(image: Image) -> ArrayLike:
    """Read an image as its file is read: dark is heavy, except where the pixels are measurements."""
    from PIL import ImageOps

    if image.mode in ("F", "I") or (image.format == "TIFF" and image.mode.startswith(("I", "L"))):
        return np.asarray(image.getchannel(0) if image.mode == "LA" else image)
    upright = ImageOps.exif_transpose(image) or image
    if upright.mode.startswith("I"):  # Pillow would clip these 16 bits to 8.
        levels = np.asarray(upright)
        return np.where(levels == upright.info.get("transparency", -1), 0.0, 1 - levels / 65535)
    grey, opacity = np.moveaxis(np.asarray(upright.convert("RGBA").convert("LA")) / 255, -1, 0)
    return (1 - grey) * opacity


def _from_xarray(array: DataArray, placed: bool, nodata: float | None) -> Unpacked:
    """Turn an array north up by its coordinates, which are the centres of its pixels."""
    if array.ndim > 2:
        array = array.squeeze([d for d in array.dims if array.sizes[d] == 1 and _axis(array, d) is None])
    if array.ndim != 2:
        raise InputError(
            f"density: a raster has two dimensions, and this array has {dict(array.sizes)}. Choose one layer "
            "with .sel() or .isel()."
        )
    if any(coordinate.ndim == 2 for coordinate in array.coords.values()) and not (placed or array.indexes):
        raise InputError(
            "density: the array's coordinates are two-dimensional, so its pixels may not be upright "
            "rectangles. Resample it to a regular grid, or give the extent."
        )
    rows, columns = _rows_and_columns(array)
    array = array.transpose(rows, columns)
    edges: list[float] = []
    for dimension, direction in ((columns, 1), (rows, -1)):
        if dimension in array.coords and array[dimension].dtype.kind in "iuf":
            centres, order = _sorted_centres(array, dimension)
            array = array.isel({dimension: order[::direction]})
            edges += _edges(centres, str(dimension))
    if len(edges) < 4 and not placed and (rows in array.coords or columns in array.coords):
        raise InputError(
            "density: the array's coordinates do not show how large its pixels are. Give an extent."
        )
    extent = tuple(edges) if len(edges) == 4 else None
    return Unpacked(_decoded(array, nodata), extent, _system(array, rows, columns))


def _labels(array: DataArray, dimension: object) -> set[str]:
    told = array.coords[dimension].attrs if dimension in array.coords else {}
    words = dimension, *(told.get(key) for key in ("axis", "standard_name", "units"))
    return {word.lower() for word in words if isinstance(word, str)}


def _axis(array: DataArray, dimension: object) -> str | None:
    return next((axis for axis, words in _AXES.items() if words & _labels(array, dimension)), None)


def _rows_and_columns(array: DataArray) -> tuple[str, str]:
    """Where no name tells, the first dimension runs up the page, as it does in xarray's own plots."""
    first, second = map(str, array.dims)
    return (second, first) if _axis(array, first) == "x" or _axis(array, second) == "y" else (first, second)


def _sorted_centres(array: DataArray, dimension: str) -> tuple[Floats, list[int]]:
    centres = array[dimension].to_numpy()
    if _DEGREES["x"] & _labels(array, dimension) and len(centres) > 2:
        # Longitudes on both sides of a seam, such as 179 and -179, are neighbours.
        ordered = np.sort(centres)
        gaps = np.diff(ordered)
        if gaps.max() > 1.5 * (ordered[0] + 360 - ordered[-1]) > 0:
            centres = np.where(centres <= ordered[gaps.argmax()], centres + 360, centres)
    order = np.argsort(centres, kind="stable")
    return centres[order], order.tolist()


def _edges(centres: Floats, dimension: str) -> list[float]:
    """Return the outer edges of evenly spaced pixels, or nothing if there is only one."""
    if len(centres) < 2:
        return []
    even, step = np.linspace(float(centres[0]), float(centres[-1]), len(centres), retstep=True)
    rounding = 2 * float(np.spacing(np.abs(centres).max()))
    if not (step > 0 and np.abs(centres - even).max() <= _UNEVEN * step + rounding):
        raise InputError(
            f"density: the coordinate {dimension!r} is not evenly spaced, as a raster's pixels are. Resample "
            "the array with .interp()."
        )
    return [float(even[0] - step / 2), float(even[-1] + step / 2)]


def _decoded(array: DataArray, nodata: float | None) -> ArrayLike:
    """Apply the no-data values and the packing that stay in the attributes until xarray decodes them."""
    stored, told = array.to_numpy(), array.attrs
    if stored.dtype.kind not in "iuf":
        return stored
    marks = [told.get(key) for key in ("_FillValue", "missing_value", "nodata", "nodatavals")]
    listed = np.concatenate([np.array(mark, dtype=float).ravel() for mark in (*marks, nodata)])
    with np.errstate(over="ignore"):
        missing = np.isin(stored, listed.astype(stored.dtype) if stored.dtype.kind == "f" else listed)
    scale, offset = float(told.get("scale_factor", 1)), float(told.get("add_offset", 0))
    return np.ma.masked_array(stored if (scale, offset) == (1, 0) else stored * scale + offset, missing)


def _system(array: DataArray, rows: str, columns: str) -> str | None:
    """Return the system of a CF grid mapping, as rioxarray writes it, of an attribute, or of degrees."""
    mapping = array.encoding.get("grid_mapping") or array.attrs.get("grid_mapping")
    places = [array.coords[name].attrs for name in (mapping, "spatial_ref", "crs") if name in array.coords]
    for told in (*places, array.attrs):
        for key in ("crs_wkt", "spatial_ref", "crs"):
            if told.get(key):
                return str(told[key].to_wkt() if hasattr(told[key], "to_wkt") else told[key])
    in_degrees = _DEGREES["x"] & _labels(array, columns) and _DEGREES["y"] & _labels(array, rows)
    return "EPSG:4326" if in_degrees else None
