"""Pictures as densities."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from ..._densities.raster.grids import Patch
from ..._runtime.errors import InputError
from ..._runtime.limits import MAX_PIXELS
from ..._runtime.types import Floats
from .pixels import Pixels, with_gaps
from .side_files import Facts, apply_mask, facts_beside
from .staging import projection_beside, world_matrix


def read_image(path: Path, heavy: str) -> Pixels:
    """Read a PNG or JPEG the way a viewer shows it. What is transparent holds no mass."""
    if heavy not in ("dark", "light"):
        raise InputError(f"heavy: expected 'dark' or 'light', not {heavy!r}")
    too_large = f"{path}: has more than {MAX_PIXELS:,} pixels, the limit for a picture. Save it as a GeoTIFF."
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(path, formats=("PNG", "JPEG")) as image:
                if image.height * image.width > MAX_PIXELS:
                    raise InputError(too_large)
                facts = facts_beside(path, (image.height, image.width))
                matrix = world_matrix(path) if facts.matrix is None else facts.matrix
                # Side files refer to the pixels as they are stored.
                as_stored = matrix is not None or facts.masked
                values = _values(image if as_stored else ImageOps.exif_transpose(image), heavy, facts, path)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(too_large) from None
    except Image.UnidentifiedImageError:
        raise InputError(f"{path}: is not a PNG or JPEG picture") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{path}: the picture is damaged ({error})") from None
    rows, columns = values.shape
    if facts.masked:
        apply_mask(values, path, (rows, columns), Patch(0, rows, 0, columns))
    if not (values > 0).any():
        other = "light" if heavy == "dark" else "dark"
        raise InputError(
            f"{path}: nothing in the picture is {heavy}, so it has no mass. Try --heavy {other}."
        )
    system = facts.system or projection_beside(path)
    return Pixels((rows, columns), lambda patch: values[patch.slices()].copy(), matrix, system)


def _values(image: Image.Image, heavy: str, facts: Facts, path: Path) -> Floats:
    light, opacity = _channels(image)
    values = 1 - light if heavy == "dark" else light
    if (facts.scale, facts.offset) != (1, 0):
        if heavy == "light":
            values = facts.real(
                np.asarray(image.getchannel(0) if image.mode[0] != "I" else image, dtype=float)
            )
        else:
            warnings.warn(f"{path}: its scale and offset are used only with --heavy light", stacklevel=2)
    if facts.nodata is not None:
        bands = with_gaps(
            np.atleast_3d(np.asarray(image))[..., : 3 if image.mode[:3] == "RGB" else 1], facts.nodata
        )
        values[np.isnan(bands).all(axis=2)] = np.nan
    return values * opacity


def _channels(image: Image.Image) -> tuple[Floats, Floats | float]:
    """Return the grey level and the opacity, each from 0 to 1."""
    if image.mode.startswith("I"):
        # Pillow would clip these 16 bits to 8.
        levels = np.asarray(image)
        return levels / 65535, (levels != image.info.get("transparency", -1)).astype(float)
    if not image.has_transparency_data:
        return np.asarray(image.convert("L")) / 255, 1.0
    both = np.asarray(image.convert("RGBA").convert("LA"))
    return both[..., 0] / 255, both[..., 1] / 255
