"""The files that travel beside another, and the private folder in which GDAL is shown them."""

from __future__ import annotations

import contextlib
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

import numpy as np

from ..._runtime.errors import InputError
from ..._runtime.limits import MAX_FILE_BYTES
from ..._runtime.types import Floats
from .text import read_text, sidecar


def projection_beside(path: Path) -> str | None:
    """Return the text of the ``.prj`` file that belongs to ``path``, if there is one."""
    found = sidecar(path, ".prj")
    return None if found is None or found.stat().st_size == 0 else read_text(found, "latin-1").strip() or None


def world_file(path: Path) -> Path | None:
    """Return the file that places an image on a map: ``.pgw``, ``.jgw``, ``.tfw`` and the like."""
    suffix = path.suffix.lower()
    return sidecar(path, f"{suffix[:2]}{suffix[-1]}w", f"{suffix}w", ".wld")


def world_matrix(path: Path) -> Floats | None:
    """Return the matrix from (column, row, 1) to a pixel's corner, from an image's world file."""
    found = world_file(path)
    if found is None:
        return None
    try:
        matrix = np.array(read_text(found).replace(",", ".").split(), dtype=float).reshape(3, 2).T.copy()
    except ValueError:
        raise InputError(f"{found}: a world file holds six numbers, one to a line") from None
    # The file gives the centre of the first pixel.
    matrix[:, 2] -= matrix[:, :2].sum(axis=1) / 2
    return matrix


@contextlib.contextmanager
def staged(path: Path, suffixes: Sequence[str] = (), member: str | None = None) -> Iterator[Path]:
    """Yield a plainly named stand-in for a file, in a folder that holds only it and the listed sidecars.

    GDAL reads URLs and archives into some names, and opens other sidecars with any driver, some of
    which fetch from the network. From a ZIP archive, the shapefile called ``member`` is unpacked.
    """
    with tempfile.TemporaryDirectory(prefix="sdot-") as folder:
        stem = Path(folder) / "data"
        try:
            if path.suffix.lower() == ".zip":
                main = _unpack_shapefile(path, member, stem)
            else:
                main = _link(path, stem.with_suffix(path.suffix.lower()))
                for suffix in suffixes:
                    if found := sidecar(path, suffix):
                        _link(found, stem.with_suffix(suffix))
        except (OSError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
            raise InputError(f"{path}: cannot be read ({error})") from None
        yield main


def _link(path: Path, name: Path) -> Path:
    try:
        name.symlink_to(path.resolve())
    except OSError:
        shutil.copyfile(path, name)
    return name


def _unpack_shapefile(path: Path, member: str | None, stem: Path) -> Path:
    with zipfile.ZipFile(path) as archive:
        entries = [(PurePosixPath(entry.filename), entry) for entry in archive.infolist()]
        shapes = [
            name for name, _ in entries if name.suffix.lower() == ".shp" and not name.name.startswith(".")
        ]
        chosen = [name for name in shapes if member in (None, name.stem)]
        if len(chosen) != 1:
            held = ", ".join(name.stem for name in shapes) or "none"
            raise InputError(f"{path}: must hold one shapefile, or --layer must name one. It holds: {held}.")
        for name, entry in entries:
            suffix = name.suffix.lower()
            if (
                suffix in (".shp", ".shx", ".dbf", ".prj", ".cpg")
                and name.with_suffix(chosen[0].suffix) == chosen[0]
            ):
                if entry.file_size > MAX_FILE_BYTES:
                    raise InputError(f"{path}: {name} unpacks to more than {MAX_FILE_BYTES:,} bytes")
                with archive.open(entry) as packed, stem.with_suffix(suffix).open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
    return stem.with_suffix(".shp")
