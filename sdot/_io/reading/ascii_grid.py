"""ESRI ASCII grids, which need no GIS library."""

from __future__ import annotations

import re
import warnings
from pathlib import Path

import numpy as np

from ..._runtime.errors import InputError, suggestion
from ..._runtime.types import Floats
from .pixels import Pixels, check_size
from .staging import projection_beside
from .text import read_text

_KEYS = "ncols nrows xllcorner xllcenter yllcorner yllcenter cellsize dx dy nodata_value".split()  # noqa: SIM905
_SPELLINGS = {"xllcentre": "xllcenter", "yllcentre": "yllcenter", "nodata": "nodata_value"}
_ENTRY = re.compile(r"\s*(?!nan\b|inf\b)([a-z_]+)[ \t:=]+(\S+)[ \t]*(?=\n)", re.I)
# What the format takes for missing when the header does not say.
_DEFAULT_NODATA = -9999.0


def read_ascii_grid(path: Path) -> Pixels:
    """Read a header of keys and numbers, then the rows from north to south, wrapped in any way."""
    text = read_text(path, "latin-1").replace("\xa0", " ")
    header, end = _header(text, path)
    columns, rows = (_count(header, key, path) for key in ("ncols", "nrows"))
    check_size(rows, columns, path)
    dx, dy = (_entry(header, path, key, "cellsize") for key in ("dx", "dy"))
    if not (dx > 0 and dy > 0):
        raise InputError(f"{path}: the cell size must be positive")
    left = _entry(header, path, "xllcenter", "xllcorner") - dx / 2 * ("xllcenter" in header)
    bottom = _entry(header, path, "yllcenter", "yllcorner") - dy / 2 * ("yllcenter" in header)
    values = _values(text, end, rows, columns, path)
    # Programs print a single-precision marker to different numbers of digits in header and body.
    nodata = header.get("nodata_value", _DEFAULT_NODATA)
    values[np.isclose(values, nodata, rtol=1e-6 if abs(nodata) > 1e30 else 0, atol=0)] = np.nan
    return Pixels(values, np.array([[dx, 0, left], [0, -dy, bottom + rows * dy]]), projection_beside(path))


def _header(text: str, path: Path) -> tuple[dict[str, float], int]:
    header: dict[str, float] = {}
    end = 0
    while entry := _ENTRY.match(text, end):
        key, end = _SPELLINGS.get(entry[1].lower(), entry[1].lower()), entry.end()
        where = f"{path}, line {text.count(chr(10), 0, end) + 1}"
        if key not in _KEYS:
            raise InputError(
                f"{where}: {entry[1][:40]!r} is not a key of an ASCII grid. {suggestion(key, _KEYS)}"
            )
        if key in header:
            raise InputError(f"{where}: {key} is given twice")
        try:
            header[key] = float(entry[2].replace(",", "."))
        except ValueError:
            raise InputError(f"{where}: {key} is {entry[2][:40]!r}, which is not a number") from None
    return header, end


def _entry(header: dict[str, float], path: Path, *keys: str) -> float:
    for key in keys:
        if key in header:
            return header[key]
    raise InputError(f"{path}: an ESRI ASCII grid starts with a header, and this one lacks {keys[-1]}")


def _count(header: dict[str, float], key: str, path: Path) -> int:
    count = _entry(header, path, key)
    if not (count >= 1 and count.is_integer()):
        raise InputError(f"{path}: {key} must be a positive whole number, not {count:g}")
    return int(count)


def _values(text: str, start: int, rows: int, columns: int, path: Path) -> Floats:
    body = text[start:].replace(",", ".").strip()
    try:
        with warnings.catch_warnings():
            # Older NumPy stops at a bad word with only a warning.
            warnings.simplefilter("error", DeprecationWarning)
            values = np.fromstring(body, sep=" ")
    except (ValueError, DeprecationWarning):
        values = np.empty(0)
    if values.size == rows * columns:
        return values.reshape(rows, columns)
    lines = list(enumerate(text[start:].split("\n"), text.count("\n", 0, start) + 1))
    for number, line in lines:
        for word in line.split():
            try:
                float(word.replace(",", ".").replace("_", "?"))
            except ValueError:
                raise InputError(f"{path}, line {number}: {word[:40]!r} is not a number") from None
    odd = next((f", line {number}" for number, line in lines if len(line.split()) not in (0, columns)), "")
    raise InputError(
        f"{path}{odd}: the header promises {rows} rows of {columns} values, but {values.size:,} follow"
    )
