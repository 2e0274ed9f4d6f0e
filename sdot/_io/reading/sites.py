"""Targets, with their masses and names, from a table or a file of points."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
import shapely

from ..._geo.geojson import is_geojson
from ..._geo.systems import LONLAT, degrees_per_unit, has_pyproj, system_text
from ..._model.space.scope import plane_only
from ..._runtime.errors import InputError
from ..._runtime.types import Floats
from .bounds import COLUMNS, bound_columns, bound_of, finite_cells, warn_of_unused
from .datasets import DATASETS
from .delimited import DELIMITED, read_delimited
from .documents import read_json
from .features import Features, Wanted
from .headers import called, column_for, named, names_coordinates, obvious, one_column, plays
from .layers import Layer
from .numerals import Column, cell_of, parse_columns
from .records import read_records
from .staging import projection_beside
from .tables import Axes, SiteRows, Table, is_labelled_total
from .text import read_bytes
from .vectors import JSON, read_features
from .workbooks import WORKBOOKS, read_workbook

SITES = (*DELIMITED, *WORKBOOKS, *JSON, *DATASETS)

_CODE = re.compile(r"(?:EPSG:)?(\d{4,5})", re.I)


class SiteOptions(NamedTuple):
    """How to read a file of sites. Whatever is ``None`` is worked out from the file.

    ``document`` is JSON that has been parsed from ``path`` already. ``bounded`` names the problem's
    arguments for bounds. With any, no column is taken for the masses unasked.
    """

    path: Path
    x: str | None = None
    y: str | None = None
    z: str | None = None
    mass: str | None = None
    name: str | None = None
    layer: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    document: object = None
    crs_given: bool = False
    at_least: str | None = None
    at_most: str | None = None
    bounded: tuple[str, ...] = ()


class Sites(NamedTuple):
    """What a file of sites holds. ``place(row)`` says where a site is written; ``note``, what was used."""

    layer: Layer
    masses: Floats | None
    names: list[str] | None
    place: Callable[[int], str]
    note: str
    bounds: dict[str, Floats | float]


def read_sites(options: SiteOptions, prefer_lonlat: bool = True) -> Sites:
    """Read sites. ``prefer_lonlat`` decides for a table that has two kinds of coordinates."""
    path, suffix, document = options.path, options.path.suffix.lower(), options.document
    wanted = Wanted(path, True, options.layer, options.encoding, options.crs_given)
    if document is None and suffix not in SITES:
        read_bytes(path, 1)
        cure = " Save the sheet as .xlsx or CSV." if suffix in (".xls", ".xlsb", ".ods", ".numbers") else ""
        raise InputError(
            f"{path}: is not a kind of file that sdot reads targets from.{cure} Problem files end in .toml "
            f"or .json, and files of sites in {', '.join(SITES)}."
        )
    axes = Axes(options.x, options.y, options.z)
    if suffix in WORKBOOKS:
        return _table_sites(read_workbook(path, options.layer, axes), options, prefer_lonlat)
    if suffix in DELIMITED:
        wanted.refuse_layer()
        table = read_delimited(path, axes, options.encoding)
        return _table_sites(table, options, prefer_lonlat)
    if document is None and suffix in JSON:
        document = read_json(path, options.encoding)
    if suffix not in DATASETS and not is_geojson(document):
        wanted.refuse_layer()
        return _table_sites(read_records(document, path, axes), options, prefer_lonlat)
    if options.z is not None:
        raise plane_only(str(path), "a map file", "Give the sites as a table, with a column for z.")
    if options.x or options.y:
        raise InputError(f"{path}: its points have their own coordinates, so --x and --y do not apply")
    return _point_sites(read_features(wanted, document), options)


def _table_sites(table: Table, options: SiteOptions, prefer_lonlat: bool) -> Sites:
    headers, where = table.headers, table.heading
    stated = None if options.x or options.y else table.coordinates
    x, y = stated or _coordinate_columns(headers, options, prefer_lonlat, where)
    mass, limits, bounds = _size_columns(headers, options, where)
    name = column_for(headers, options.name, "name", where)
    codes = called(headers, "crs", "epsg", "srid")
    axes = [x, y] if options.z is None else [x, y, _third_column(headers, options.z, (x, y, mass), where)]
    numeric = [index for index in (*axes, mass, *limits.values()) if index is not None]
    numbers: list[int] = []
    cells: dict[int, list[str]] = {index: [] for index in (*numeric, name, codes) if index is not None}
    for row in SiteRows(table, numeric):
        numbers.append(row.number)
        for index, column in cells.items():
            column.append(row.cells[index])
    if not numbers:
        raise InputError(f"{where}: there are no rows below the header")

    def place(index: int) -> str:
        return table.place(numbers[index])

    columns = [Column(headers[index], cells[index], place) for index in numeric]
    written = {argument: columns[numeric.index(index)] for argument, index in limits.items()}
    columns[len(columns) - len(limits) :] = [
        finite_cells(column, argument) for argument, column in written.items()
    ]
    values = np.column_stack(parse_columns(columns, options.decimal, table.separator))
    # A site may be called Total, so a last row of that name must also hold the sums.
    summed = len(values) > 2 and np.allclose(values[-1, :2], values[:-1, :2].sum(axis=0), rtol=1e-3)
    if summed and is_labelled_total(row.cells):
        table.warn(numbers.pop(), "left out, as a row of totals.")
    count = len(numbers)
    for position, argument in enumerate(written, len(columns) - len(limits)):
        bounds[argument] = bound_of(written[argument], values[:count, position])
    system = table.system or (
        None if codes is None else _coded(Column(headers[codes], cells[codes][:count], place))
    )
    titles = [repr(headers[axis]) for axis in axes]
    return Sites(
        _table_layer(options.path, values[:count, : len(axes)].copy(), headers, (x, y), system),
        None if mass is None else _shares(columns[len(axes)], values[:count, len(axes)].copy()),
        None if name is None else [str(cell) for cell in cells[name][:count]],
        place,
        f"at {', '.join(titles[:-1])} and {titles[-1]}, {_size_note(headers, mass, limits, options)}",
        bounds,
    )


def _third_column(headers: Sequence[str], wanted: str, taken: tuple[int | None, ...], where: str) -> int:
    z = cast(int, column_for(headers, wanted, "z", where))
    if z in taken:
        role = ("x", "y", "the mass")[taken.index(z)]
        raise InputError(f"{where}: the column {headers[z]!r} cannot be both {role} and z")
    return z


def _size_columns(
    headers: Sequence[str], options: SiteOptions, where: str
) -> tuple[int | None, dict[str, int], dict[str, Floats | float]]:
    """Return the column of the masses, those of the bounds, and the bounds that are plain numbers."""
    if options.bounded == ("unserved_cost",) and options.mass is None:
        warn_of_unused(headers, where)
    mass = column_for(headers, options.mass or ("none" if options.bounded else options.mass), "mass", where)
    return mass, *bound_columns(headers, {name: getattr(options, name) for name in COLUMNS}, where)


def _coded(column: Column) -> str | None:
    """Return the system that a column of EPSG codes states. A column of anything else states none."""
    found = {cell: _CODE.fullmatch(cell) for cell in dict.fromkeys(column.cells) if cell}
    codes = {cell: match[1] for cell, match in found.items() if match}
    if not codes or len(codes) < len(found):
        return None
    first = next(iter(codes.values()))
    for cell, code in codes.items():
        if code != first:
            column.refuse(column.cells.index(cell), f"but the sites above are in EPSG:{first}. Convert them.")
    return f"EPSG:{first}"


def _table_layer(
    path: Path, points: Floats, headers: list[str], columns: tuple[int, int], stated: str | None
) -> Layer:
    """Weigh what a table or its .prj states against headers that say longitude and latitude."""
    layer = Layer(str(path), points, stated or projection_beside(path))
    if not (plays(headers[columns[0]], "lon") and plays(headers[columns[1]], "lat")):
        return layer
    if layer.system is not None:
        if not layer.in_degree_range or not _is_projected(layer.system):
            return layer
        # The projection may well be that of other columns.
        if not names_coordinates([h for i, h in enumerate(headers) if i not in columns], None, None):
            warnings.warn(
                f"{path}: a projected system is stated for it, but its columns hold longitude and latitude, "
                "and are read as such",
                stacklevel=2,
            )
    return layer._replace(system=LONLAT, by_headers=True)


def _is_projected(system: str) -> bool:
    """Tell whether a system is known not to be geographic. One that is not known is reported later."""
    try:
        return has_pyproj() and degrees_per_unit(system_text(system)) is None
    except InputError:
        return False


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
    headers = features.fields
    mass, limits, bounds = _size_columns(headers, options, str(path))
    name = column_for(headers, options.name, "name", str(path))
    masses = names = None
    if (mass is not None or limits) and len(points) > len(geometries):
        several, size = int(np.argmax(np.diff(owners) == 0)), "bound" if limits else "mass"
        raise InputError(f"{place(several)}: has several points but one {size}. Make each a feature.")
    for argument, index in limits.items():
        column = Column(headers[index], [cell_of(value) for value in features.values(index)], place)
        bounds[argument] = bound_of(
            column, parse_columns([finite_cells(column, argument)], options.decimal)[0]
        )
    if mass is not None:
        column = Column(headers[mass], [cell_of(value) for value in features.values(mass)], place)
        masses = _shares(column, parse_columns([column], options.decimal)[0])
    if name is not None:
        values = features.values(name)
        names = [str(cell_of(values[owner])) for owner in owners]
    layer = Layer(str(path), points, features.system, features.presumed)
    return Sites(layer, masses, names, place, _size_note(headers, mass, limits, options), bounds)


def _shares(column: Column, masses: Floats) -> Floats:
    if (masses < 0).any():
        column.refuse(int(np.argmax(masses < 0)), "and a mass cannot be negative")
    return masses


def _size_note(headers: Sequence[str], mass: int | None, limits: dict[str, int], options: SiteOptions) -> str:
    if options.bounded:
        words = {"at_least": "floors", "at_most": "ceilings"}
        return ", ".join(f"{words[name]} from {headers[at]!r}" for name, at in limits.items()) or "no masses"
    return "equal masses" if mass is None else f"masses from {headers[mass]!r}"
