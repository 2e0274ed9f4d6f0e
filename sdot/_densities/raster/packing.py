"""Pixels as a saved solution holds them."""

from __future__ import annotations

import base64
import zlib

import numpy as np

from ..._runtime.types import Floats

PIXEL_TYPES = {"uint8": "<u1", "uint16": "<u2", "float32": "<f4", "float64": "<f8"}


def packed(values: Floats) -> dict[str, object]:
    """Return pixels compressed, in the smallest type that holds every one exactly."""
    with np.errstate(over="ignore", invalid="ignore"):
        versions = ((name, values.astype(code)) for name, code in PIXEL_TYPES.items())
        name, pixels = next(version for version in versions if np.array_equal(version[1], values))
    data = zlib.compress(pixels.tobytes(), 6 if pixels.size < 1e7 else 1)
    rows, columns = pixels.shape
    return {"rows": rows, "columns": columns, "type": name, "data": base64.b64encode(data).decode()}
