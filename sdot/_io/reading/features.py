"""Geometries with their properties, from GeoJSON, WKT, shapefiles and GeoPackages."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
import shapely.geometry
from shapely.geometry.base import BaseGeometry

from ..._geo.systems import geo_library
from ..._runtime.errors import InputError, suggestion
from ..._runtime.limits import MAX_TARGETS, MAX_VERTICES
from .documents import read_json
from .staging import projection_beside, staged
from .text import read_bytes, read_text, sidecar

GEOJSON = (".geojson", ".json")
BINARY = (".shp", ".gpkg", ".zip")

_GEOMETRY_TYPES = ("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon")
_WKT_START = r"(?:SRID=(\d+);\s*)?(?=(?:MULTI)?(?:POLYGON|POINT|LINESTRING)|GEOMETRYCOLLECTION)"
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")


class Features(NamedTuple):
    """A file's geometries (``None`` where one is missing), properties by name, and stated system.

    ``presumed`` marks GeoJSON that names no system, which by its standard is longitude and latitude.
    """

    geometries: list[BaseGeometry | None]
    properties: dict[str, list[Any]]
    system: str | None = None
    presumed: bool = False


def read_features(path: Path, layer: str | None, encoding: str | None, points: bool) -> Features:
    """Read any vector file. ``points`` tells whether sites are wanted from it, or a region."""
    suffix = path.suffix.lower()
    if layer is not None and suffix not in (".gpkg", ".zip"):
        raise InputError(f"{path}: has no layers, so the layer {layer!r} cannot be chosen")
    if suffix in GEOJSON:
        return geojson_features(read_json(path, encoding), path)
    return (
        _gdal_features(path, layer, encoding, points) if suffix in BINARY else _wkt_features(path, encoding)
    )


def geojson_features(document: Any, path: Path) -> Features:
    """Take apart a geometry, a feature or a collection of features."""
    if not isinstance(document, dict) or "type" not in document:
        raise InputError(f"{path}: is not GeoJSON, which is an object with a 'type'")
    if document["type"] == "FeatureCollection":
        features = document.get("features")
    else:
        features = [document if document["type"] == "Feature" else {"geometry": document}]
    if not isinstance(features, list) or not all(isinstance(feature, dict) for feature in features):
        raise InputError(f"{path}: 'features' must be a list of objects")
    _check_count(len(features), MAX_TARGETS, "features", path)
    geometries = [
        _shape(feature.get("geometry"), f"{path}, feature {i + 1}") for i, feature in enumerate(features)
    ]
    tables = [found if isinstance(found := feature.get("properties"), dict) else {} for feature in features]
    keys = dict.fromkeys(key for table in tables for key in table)
    properties = {key: [table.get(key) for table in tables] for key in keys}
    if "id" not in properties and features and all("id" in feature for feature in features):
        properties["id"] = [feature["id"] for feature in features]
    system = _legacy_system(document.get("crs"), path)
    return Features(geometries, properties, system, presumed=system is None)


def _shape(geometry: Any, where: str) -> BaseGeometry | None:
    if geometry is None:
        return None
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind not in (*_GEOMETRY_TYPES, "GeometryCollection"):
        raise InputError(f"{where}: {str(kind)[:40]!r} is not a type of GeoJSON geometry")
    try:
        with np.errstate(invalid="ignore"):
            return shapely.geometry.shape(geometry)
    except (
        shapely.errors.ShapelyError,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        OverflowError,
    ) as e:
        raise InputError(f"{where}: the coordinates do not make a {kind} ({str(e)[:100]})") from None


def _legacy_system(member: Any, path: Path) -> str | None:
    """Read the "crs" member of GeoJSON from before RFC 7946. A link in it is never followed."""
    if member is None or isinstance(member, str):
        return member
    details = member.get("properties") if isinstance(member, dict) else None
    if isinstance(details, dict) and (details.get("name") or details.get("code")):
        return str(details.get("name") or details["code"])
    raise InputError(f"{path}: its 'crs' member does not name a system. Remove it, and use --crs.")


def _wkt_features(path: Path, encoding: str | None) -> Features:
    text = re.sub(r"(?m)^\s*#.*$", "", read_text(path, encoding))
    _check_count(text.count(","), MAX_VERTICES, "vertices", path)
    geometries, codes = [], set()
    for line, code, piece in _wkt_pieces(text, path):
        codes.add(code)
        try:
            with np.errstate(invalid="ignore"):
                geometries.append(shapely.from_wkt(piece))
        except (shapely.errors.ShapelyError, NotImplementedError) as error:
            raise InputError(f"{path}, line {line}: not valid WKT ({str(error).strip()[:100]})") from None
    codes -= {None, "0"}
    if len(codes) > 1:
        raise InputError(f"{path}: its geometries have different SRIDs")
    return Features(geometries, {}, f"EPSG:{codes.pop()}" if codes else projection_beside(path))


def _wkt_pieces(text: str, path: Path) -> Iterator[tuple[int, str | None, str]]:
    """Yield the line, SRID and text of each geometry. Each may be quoted, or follow a column's header."""
    start, brackets = re.compile(_WKT_START, re.I), re.compile(r"[()]")
    header = re.match(r'\s*"?(wkt|geom|geometry|st_astext)"?\s*\n', text, re.I)
    position, line, counted = header.end() if header else 0, 1, 0
    while content := re.compile(r"""[^\s"',;]""").search(text, position):
        line, counted = line + text.count("\n", counted, content.start()), content.start()
        found = start.match(text, counted)
        if not found:
            raise InputError(
                f"{path}, line {line}: expected WKT such as POLYGON, not {text[counted:][:30]!r}"
            )
        depth, position = 0, len(text)
        for bracket in brackets.finditer(text, found.end()):
            depth += 1 if bracket[0] == "(" else -1
            if depth > 20:
                raise InputError(f"{path}, line {line}: the WKT is nested too deeply")
            if depth <= 0:
                position = bracket.end()
                break
        yield line, found[1], text[found.end() : position].replace("\xa0", " ")


def _gdal_features(path: Path, layer: str | None, encoding: str | None, points: bool) -> Features:
    read_bytes(path, 1)
    pyogrio = geo_library("pyogrio", f"{path}: reading a shapefile or a GeoPackage")
    suffix = path.suffix.lower()
    with staged(
        path, _SHAPEFILE_PARTS if suffix == ".shp" else (), layer if suffix == ".zip" else None
    ) as copy:
        _check_format(copy, path, points)
        try:
            chosen = _layer(pyogrio.list_layers(copy), layer, points, path) if suffix == ".gpkg" else None
            count = pyogrio.read_info(copy, layer=chosen)["features"]
            _check_count(count, MAX_TARGETS if points else MAX_VERTICES, "features", path)
            code_page = None if suffix == ".gpkg" or sidecar(copy, ".cpg") else encoding
            meta, _, blobs, fields = pyogrio.raw.read(
                copy, layer=chosen, columns=None if points else [], force_2d=True, encoding=code_page
            )
            geometries = [] if blobs is None else list(shapely.from_wkb(blobs))
        except (RuntimeError, UnicodeError, LookupError, shapely.errors.ShapelyError) as error:
            raise InputError(f"{path}: cannot be read ({str(error).replace(str(copy), path.name)})") from None
    properties = {str(name): values.tolist() for name, values in zip(meta["fields"], fields, strict=True)}
    undefined = meta["crs"] is None or "Undefined" in meta["crs"][:30]
    return Features(geometries, properties, None if undefined else meta["crs"])


def _check_format(copy: Path, path: Path, points: bool) -> None:
    """GDAL picks its driver by a file's first bytes, so only the expected ones may reach it."""
    head = read_bytes(copy, 100)
    if copy.suffix == ".gpkg":
        if not head.startswith(b"SQLite format 3\x00") or head[68:70] != b"GP":
            raise InputError(f"{path}: is not a GeoPackage")
        return
    if not head.startswith(b"\x00\x00\x27\x0a"):
        raise InputError(f"{path}: is not a shapefile")
    if copy.stat().st_size < max(100, 2 * int.from_bytes(head[24:28], "big")):
        raise InputError(f"{path}: is shorter than its header says, so part of it is missing")
    if sidecar(copy, ".shx") is None:
        raise InputError(f"{path}: a shapefile needs the .shx file that was saved with it")
    # A vertex takes 32 bytes at most, and a polygon of four about 200.
    if not points and copy.stat().st_size > 64 * MAX_VERTICES:
        raise InputError(f"{path}: has more than {MAX_VERTICES:,} vertices, which is the limit")


def _layer(layers: Any, wanted: str | None, points: bool, path: Path) -> str:
    names = [str(name) for name, _ in layers]
    if wanted is not None:
        if wanted not in names:
            raise InputError(f"{path}: has no layer {wanted!r}. {suggestion(wanted, names)}")
        return wanted
    kinds = ("Point",) if points else ("Polygon", "Surface")
    fitting = [str(name) for name, kind in layers if kind and any(word in kind for word in kinds)]
    fitting = fitting or [str(name) for name, kind in layers if kind]
    if len(fitting) != 1:
        flag = "--sites-layer" if points else "--layer"
        raise InputError(
            f"{path}: choose a layer with {flag}. Layers: {', '.join(fitting or names) or 'none'}."
        )
    return fitting[0]


def _check_count(count: int, limit: int, things: str, path: Path) -> None:
    if count > limit:
        raise InputError(f"{path}: has {count:,} {things}, and the limit is {limit:,}")
