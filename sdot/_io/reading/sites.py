"""Targets, with their masses and names, from a table or a file of points."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..._geo.systems import LONLAT
from ..._runtime.errors import InputError
from ..._runtime.types import Floats
from .features import BINARY, GEOJSON, Features, read_features
from .headers import column_for, named, obvious, one_column, plays
from .layers import Layer
from .numerals import Column, parse_columns
from .staging import projection_beside
from .tables import is_labelled_total, read_table
from .text import read_bytes

TABLES = (".csv", ".tsv", ".tab", ".txt", ".dat")


class SiteOptions(NamedTuple):
    """How to read a file of sites. Whatever is ``None`` is worked out from the file."""

    path: Path
    x: str | None = None
    y: str | None = None
    mass: str | None = None
    name: str | None = None
    layer: str | None = None
    decimal: str | None = None
    encoding: str | None = None


class Sites(NamedTuple):
    """What a file of sites holds. ``place(row)`` says where a site is written; ``note``, what was used."""

    layer: Layer
    masses: Floats | None
    names: list[str] | None
    place: Callable[[int], str]
    note: str


def read_sites(options: SiteOptions, prefer_lonlat: bool = True) -> Sites:
    """Read sites. ``prefer_lonlat`` decides for a table that has two kinds of coordinates."""
    path, suffix = options.path, options.path.suffix.lower()
    if suffix in TABLES:
        return _table_sites(options, prefer_lonlat)
    if suffix not in GEOJSON + BINARY:
        read_bytes(path, 1)
        cure = " Save the sheet as CSV." if suffix in (".xlsx", ".xls", ".ods", ".numbers") else ""
        raise InputError(
            f"{path}: is not a kind of file that sdot reads targets from.{cure} Problem files end in .toml "
            f"or .json, and files of sites in {', '.join(TABLES + GEOJSON + BINARY)}."
        )
    if options.x or options.y:
        raise InputError(f"{path}: its points have their own coordinates, so --x and --y do not apply")
    return _point_sites(read_features(path, options.layer, options.encoding, points=True), options)


def _table_sites(options: SiteOptions, prefer_lonlat: bool) -> Sites:
    path = options.path
    table = read_table(path, options.x, options.y, options.encoding)
    headers, where = table.headers, f"{path}, line {table.header_line}"
    x, y = _coordinate_columns(headers, options, prefer_lonlat, where)
    mass = column_for(headers, options.mass, "mass", where)
    name = column_for(headers, options.name, "name", where)
    lines: list[int] = []
    cells: dict[int, list[str]] = {index: [] for index in (x, y, mass, name) if index is not None}
    for line, record in table.records(x, y):
        lines.append(line)
        for index, column in cells.items():
            column.append(record[index])
    if not lines:
        raise InputError(f"{where}: there are no rows below the header")

    def place(row: int) -> str:
        return f"{path}, line {lines[row]}"

    columns = [Column(headers[index], cells[index], place) for index in (x, y, mass) if index is not None]
    east, north, *masses = parse_columns(columns, options.decimal, table.separator == ";")
    # A site may be called Total, so a last row of that name must also hold the sums.
    summed = len(lines) > 2 and all(np.isclose(v[-1], v[:-1].sum(), rtol=1e-3) for v in (east, north))
    if summed and is_labelled_total(record):
        table.leave_out(lines.pop(), "totals")
        east, north, *masses = (values[:-1] for values in (east, north, *masses))
    lonlat = plays(headers[x], "lon") and plays(headers[y], "lat")
    system = LONLAT if lonlat else projection_beside(path)
    layer = Layer(str(path), np.column_stack([east, north]), system, by_headers=lonlat)
    return Sites(
        layer,
        _shares(columns[2], masses[0]) if masses else None,
        None if name is None else cells[name][: len(lines)],
        place,
        f"at {headers[x]!r} and {headers[y]!r}, {_mass_note(headers, mass)}",
    )


def _coordinate_columns(
    headers: list[str], options: SiteOptions, lonlat: bool, where: str
) -> tuple[int, int]:
    kinds = [("lon", "lat"), ("x", "y")]
    given = options.x or options.y
    if given:
        lonlat = plays(given, "lon") or plays(given, "lat")
    for east, north in kinds if lonlat else kinds[::-1]:
        xs = named(headers, options.x) if options.x else obvious(headers, east)
        ys = named(headers, options.y) if options.y else obvious(headers, north)
        if xs and ys:
            break
    x, y = one_column(headers, xs, "x", where), one_column(headers, ys, "y", where)
    if x == y:
        raise InputError(f"{where}: the column {headers[x]!r} cannot be both x and y")
    if plays(headers[x], "lat") and plays(headers[y], "lon"):
        raise InputError(f"{where}: --x takes the longitude and --y the latitude, and they are swapped")
    return x, y


def _point_sites(features: Features, options: SiteOptions) -> Sites:
    path = options.path
    geometries = np.array(features.geometries, dtype=object)
    if len(geometries) == 0:
        raise InputError(f"{path}: holds no points")
    usable = np.isin(shapely.get_type_id(geometries), (0, 4)) & ~shapely.is_empty(geometries)
    if not usable.all():
        first = geometries[usable.argmin()]
        kind = "has no geometry" if first is None or first.is_empty else f"is a {first.geom_type}"
        raise InputError(
            f"{path}, feature {usable.argmin() + 1}: {kind}, and each site must be a Point. "
            "A region goes after --domain."
        )
    points, owners = shapely.get_coordinates(geometries, return_index=True)

    def place(row: int) -> str:
        return f"{path}, feature {owners[row] + 1}"

    if not np.isfinite(points).all():
        raise InputError(
            f"{place(int(np.isfinite(points).all(axis=1).argmin()))}: a coordinate is not finite"
        )
    headers = list(features.properties)
    mass = column_for(headers, options.mass, "mass", str(path))
    name = column_for(headers, options.name, "name", str(path))
    masses = None
    if mass is not None:
        if len(points) > len(geometries):
            several = int(np.argmax(np.diff(owners) == 0))
            raise InputError(f"{place(several)}: has several points but one mass. Make each a feature.")
        masses = _property_masses(headers[mass], features.properties[headers[mass]], place, options.decimal)
    names = None if name is None else [_text(features.properties[headers[name]][i]) for i in owners]
    layer = Layer(str(path), points, features.system, features.presumed)
    return Sites(layer, masses, names, place, _mass_note(headers, mass))


def _property_masses(
    header: str, values: list[Any], place: Callable[[int], str], decimal: str | None
) -> Floats:
    """Read a property in which numbers, and numbers written as text, may be mixed."""
    column = Column(header, [_text(value) for value in values], place)
    numeric = np.array([type(value) in (int, float) for value in values])
    masses = np.empty(len(values))
    for rows, mark in ((np.flatnonzero(numeric), "."), (np.flatnonzero(~numeric), decimal)):
        masses[rows] = parse_columns([column.part(rows.tolist())], mark)[0]
    return _shares(column, masses)


def _text(value: Any) -> str:
    return "" if value is None or value != value else str(value).strip()


def _shares(column: Column, masses: Floats) -> Floats:
    if (masses < 0).any():
        column.refuse(int(np.argmax(masses < 0)), "and a mass cannot be negative")
    return masses


def _mass_note(headers: Sequence[str], mass: int | None) -> str:
    return "equal masses" if mass is None else f"masses from {headers[mass]!r}"
