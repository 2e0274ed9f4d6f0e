"""Pictures as densities."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from ..._runtime.errors import InputError
from ..._runtime.limits import MAX_PIXELS
from ..._runtime.types import Floats
from .pixels import Pixels, check_size
from .staging import projection_beside, world_matrix


def read_image(path: Path, heavy: str) -> Pixels:
    """Read a PNG or JPEG the way a viewer shows it. What is transparent holds no mass."""
    if heavy not in ("dark", "light"):
        raise InputError(f"heavy: expected 'dark' or 'light', not {heavy!r}")
    matrix = world_matrix(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(path, formats=("PNG", "JPEG")) as image:
                check_size(image.height, image.width, path)
                # A world file refers to the pixels as they are stored.
                light, opacity = _channels(ImageOps.exif_transpose(image) if matrix is None else image)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{path}: has more than {MAX_PIXELS:,} pixels, which is the limit") from None
    except Image.UnidentifiedImageError:
        raise InputError(f"{path}: is not a PNG or JPEG picture") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{path}: the picture is damaged ({error})") from None
    values = (1 - light if heavy == "dark" else light) * opacity
    if not values.any():
        other = "light" if heavy == "dark" else "dark"
        raise InputError(
            f"{path}: nothing in the picture is {heavy}, so it has no mass. Try --heavy {other}."
        )
    return Pixels(values, matrix, None if matrix is None else projection_beside(path))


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
