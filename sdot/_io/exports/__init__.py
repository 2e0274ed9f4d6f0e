"""Results as files for other programs. docs/formats.md describes each."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from ..._runtime.atomic import as_path, atomic_file, check_writable
from ..._runtime.checks import check_options
from ..._runtime.errors import InputError, suggestion
from .geojson import geojson_bytes
from .labels import label_bytes
from .side_files import planned
from .table import csv_bytes

if TYPE_CHECKING:
    from ..._model.result import Result


def picture_bytes(solution: Result, suffix: str, *, dpi: float = 150, **options: object) -> bytes:
    """Return the plot as an image. Matplotlib is imported only now."""
    from ..plot import render

    return render(solution, suffix[1:], dpi, options)


# A suffix chooses the first format that lists it. GeoJSON and CSV may have any other suffix too.
_FORMATS: dict[str, tuple[Callable[..., bytes], tuple[str, ...]]] = {
    "geojson": (geojson_bytes, (".geojson",)),
    "csv": (csv_bytes, (".csv",)),
    "picture": (picture_bytes, (".png", ".svg", ".pdf", ".jpg", ".jpeg")),
    "labels": (label_bytes, (".tif", ".tiff", ".asc", ".npy", ".png")),
}


def check_export(path: str | os.PathLike[str], format: object = None) -> str:
    """Return the format in which ``path`` would be written, or say why it cannot be."""
    suffix = check_writable(path).suffix.lower()
    if format is None:
        format = next((name for name, (_, suffixes) in _FORMATS.items() if suffix in suffixes), None)
    if format is None:
        known = "; ".join(f"{name}: {' '.join(suffixes)}" for name, (_, suffixes) in _FORMATS.items())
        raise InputError(
            f"cannot tell a format from the name {os.fspath(path)!r} ({known}). "
            "Use one of these or give format=. The whole solution is written by save()."
        )
    if not isinstance(format, str) or format not in _FORMATS:
        raise InputError(f"format: unknown name {format!r:.80}. {suggestion(str(format), _FORMATS)}")
    if format in ("picture", "labels") and suffix not in _FORMATS[format][1]:
        raise InputError(
            f"cannot write {os.fspath(path)!r}: end it in one of {' '.join(_FORMATS[format][1])}"
        )
    return format


def export(solution: Result, path: str | os.PathLike[str], given: Mapping[str, object]) -> None:
    """Write one view of ``solution``. The option ``tolerance`` is for the formats that have polygons."""
    options = dict(given)
    format, tolerance = options.pop("format", None), options.pop("tolerance", None)
    format = check_export(path, format)
    writer, file = _FORMATS[format][0], as_path(path)
    if format in ("geojson", "picture"):
        options["tolerance"] = tolerance
    if format != "picture":
        check_options(writer, options)
    crs = solution.problem.crs
    beside = planned(file, format, None if crs is None else crs.source)
    for other in beside:
        check_writable(other)
    data = writer(solution, file.suffix.lower(), **options)
    with atomic_file(file) as stream:
        stream.write(data)
    # What is stale goes first, since a file system may not tell a.PRJ from a.prj.
    for other, content in sorted(beside.items(), key=lambda entry: entry[1] is not None):
        if content is None:
            other.unlink(missing_ok=True)
        else:
            with atomic_file(other) as stream:
                stream.write(content)
