"""What every kind of raster file comes down to."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from ..._runtime.errors import InputError
from ..._runtime.limits import MAX_PIXELS
from ..._runtime.types import Floats


class Pixels(NamedTuple):
    """A 2-D array as it is stored, perhaps masked, and what the file says of its place.

    ``matrix`` takes ``(column, row, 1)`` to a pixel's corner.
    """

    values: Any
    matrix: Floats | None = None
    system: str | None = None


def check_size(rows: int, columns: int, path: Path) -> None:
    """Refuse a raster from its header, before its pixels are loaded."""
    if rows * columns > MAX_PIXELS:
        raise InputError(
            f"{path}: has {rows:,} x {columns:,} pixels, and the limit is {MAX_PIXELS:,} in all. "
            "Crop it, or make it coarser."
        )
