"""Rectangles, disks and polygons, and the shorthands for them: Shapely, GeoJSON, WKT and bare vertices."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

import sdot

Floats = NDArray[np.float64]

_WKT = re.compile(
    r"\s*(SRID=\d+;\s*)?((MULTI)?(POLYGON|POINT|LINESTRING)|GEOMETRYCOLLECTION|LINEARRING)\s*(Z?M?\s*\(|EMPTY)",
    re.I,
)


@attrs.frozen
class Rectangle:
    """A rectangle with sides along the axes."""

    extent: tuple[float, float, float, float]

    def boundary(self) -> list[Floats]:
        """Return the four corners."""
        xmin, xmax, ymin, ymax = self.extent
        return [np.array([[xmin, ymin], [xmax, ymin], [xmax, ymax], [xmin, ymax]])]


@attrs.frozen
class Disk:
    """A disk, whose circle is followed exactly."""

    center: tuple[float, float]
    radius: float

    def boundary(self) -> list[sdot.Curve]:
        """Return the circle."""
        return [sdot.Curve(self._circle, 0.0, math.tau, origin=self.center)]

    def _circle(self, t: Floats) -> tuple[Floats, Floats]:
        return self.radius * np.cos(t), self.radius * np.sin(t)


@attrs.frozen(repr=False, eq=False)
class Polygons:
    """One or more polygons, with any holes."""

    rings: tuple[Floats, ...]

    def boundary(self) -> list[Floats]:
        """Return the outlines and the holes."""
        return [ring.copy() for ring in self.rings]

    def __repr__(self) -> str:
        return f"Polygons({len(self.rings)} ring(s), {sum(map(len, self.rings))} vertices)"


def rectangle(extent: ArrayLike = (0.0, 1.0, 0.0, 1.0)) -> Rectangle:
    """The unit square, or any rectangle with extent = (xmin, xmax, ymin, ymax)."""
    xmin, xmax, ymin, ymax = _numbers(extent, (4,), "extent", "four finite numbers (xmin, xmax, ymin, ymax)")
    if not (xmin < xmax and ymin < ymax):
        raise sdot.InputError(
            "domain: extent is (xmin, xmax, ymin, ymax), with xmin < xmax and ymin < ymax, "
            f"not {(xmin, xmax, ymin, ymax)}"
        )
    return Rectangle((xmin, xmax, ymin, ymax))


def disk(center: ArrayLike = (0.0, 0.0), radius: float = 1.0) -> Disk:
    """The disk with a given center and radius."""
    x, y = _numbers(center, (2,), "center", "two finite numbers")
    size = _numbers(radius, (), "radius", "a positive, finite number")
    if size <= 0:
        raise sdot.InputError(f"domain: radius must be a positive, finite number, not {size:g}")
    return Disk((x, y), size)


def polygon(vertices: ArrayLike, holes: Sequence[ArrayLike] = ()) -> Polygons:
    """A polygon from its vertices, in either orientation, and optionally a list of holes."""
    import shapely

    if not isinstance(holes, list | tuple | np.ndarray):
        raise sdot.InputError("domain: holes must be a list with the vertices of each hole")
    inner = [_ring(hole, f"hole {index}") for index, hole in enumerate(holes)]
    return _from_geometry(shapely.Polygon(_ring(vertices, "vertices"), inner))


def _numbers(value: Any, shape: tuple[int, ...], name: str, expected: str) -> Any:
    try:
        array = np.asarray(value)
        if array.shape == shape and array.dtype.kind in "iuf" and np.isfinite(array).all():
            return array.astype(float).tolist()
    except ValueError:
        pass
    raise sdot.InputError(f"domain: {name} must be {expected}, not {repr(value)[:80]}")


def _ring(vertices: Any, name: str) -> Floats:
    """Return at least three distinct, finite vertices, without a closing repeat of the first."""
    try:
        ring = np.asarray(vertices)
    except ValueError:
        ring = np.empty(0)
    if ring.ndim != 2 or ring.shape[1] != 2 or ring.dtype.kind not in "iuf" or not np.isfinite(ring).all():
        if not isinstance(vertices, list | tuple | np.ndarray) or getattr(vertices, "ndim", 1) == 0:
            raise sdot.InputError(
                f"domain: {name} must be a list of points (x, y), not {repr(vertices)[:80]}"
            )
        rows = vertices.tolist() if isinstance(vertices, np.ndarray) else vertices
        pairs = [
            _numbers(row, (2,), f"row {i} of {name}", "two finite numbers") for i, row in enumerate(rows)
        ]
        ring = np.reshape(pairs, (-1, 2))
    ring = ring[(ring != np.roll(ring, -1, axis=0)).any(axis=1)].astype(float)
    if len(ring) < 3:
        raise sdot.InputError(f"domain: {name} must have at least three distinct points, to enclose an area")
    return ring


def _from_geometry(geometry: Any) -> Polygons:
    import shapely

    parts = list(_polygons_in(geometry))
    if not parts:
        raise sdot.InputError("domain: the geometry is empty")
    for index, part in enumerate(parts):
        _check_valid(part, "the polygon" if len(parts) == 1 else f"polygon {index}")
    # Districts that share an edge, or overlap, stand for their union.
    if len(parts) > 1 and not shapely.MultiPolygon(parts).is_valid:
        parts = list(_polygons_in(shapely.union_all(parts)))
    return Polygons(
        tuple(_ring(shapely.get_coordinates(ring), "a ring") for ring in shapely.get_rings(parts))
    )


def _polygons_in(geometry: Any) -> Iterator[Any]:
    if geometry.is_empty:
        return
    if geometry.geom_type == "Polygon":
        yield geometry
    elif geometry.geom_type in ("MultiPolygon", "GeometryCollection"):
        for part in geometry.geoms:
            yield from _polygons_in(part)
    else:
        raise sdot.InputError(
            f"domain: a {geometry.geom_type} has no area. Give a Polygon or a MultiPolygon."
        )


def _check_valid(part: Any, name: str) -> None:
    import shapely

    points = shapely.get_coordinates(part)
    finite = np.isfinite(points).all(axis=1)
    if not finite.all():
        raise sdot.InputError(
            f"domain: row {finite.argmin()} of {name} is not finite: {points[finite.argmin()]}"
        )
    if part.is_valid:
        return
    if part.convex_hull.area == 0:
        raise sdot.InputError(f"domain: {name} has zero area: its vertices lie on one line")
    reason, _, place = shapely.is_valid_reason(part).rstrip("]").partition("[")
    fault = "crosses or touches itself" if "self-intersection" in reason.lower() else "is not valid"
    x, y = map(float, place.split()[:2])
    row = np.hypot(*(points - (x, y)).T).argmin()
    raise sdot.InputError(
        f"domain: {name} {fault} ({reason.lower()}) at ({x:.12g}, {y:.12g}), near row {row}. "
        "List the vertices in order around the outline, or repair it with shapely.make_valid."
    )


def _from_geojson(value: Mapping[str, Any]) -> Any:
    import shapely.geometry

    if value["type"] == "FeatureCollection":
        features = [feature for feature in value["features"] if feature["geometry"] is not None]
        return shapely.GeometryCollection([_from_geojson(feature) for feature in features])
    return shapely.geometry.shape(value)


def _read_geometry(value: Any) -> Any:
    import shapely

    try:
        with np.errstate(invalid="ignore"):
            if isinstance(value, str):
                return shapely.from_wkt(re.sub(r"(?i)^SRID=\d+;", "", value.strip()).strip())
            if isinstance(value, shapely.Geometry):
                return value
            return _from_geojson(getattr(value, "__geo_interface__", value))
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError) as error:
        if isinstance(value, str):
            raise sdot.InputError(f"domain: cannot read the WKT: {repr(error)[:200]}") from None
        raise sdot.InputError(
            f"domain: cannot read the GeoJSON: {repr(error)[:200]}. A table that names a domain takes "
            "'kind', not 'type'."
        ) from None


@sdot.hookimpl
def sdot_register_domains() -> dict[str, Callable[..., sdot.Domain]]:
    return {"square": rectangle, "rectangle": rectangle, "polygon": polygon, "disk": disk}


@sdot.hookimpl
def sdot_parse_shorthand(role: str, value: object) -> sdot.Domain | None:
    if role != "domain":
        return None
    if isinstance(value, list | tuple | np.ndarray):
        if getattr(value, "ndim", 1) and len(value) and all(_is_geometry(part) for part in value):
            import shapely

            return _from_geometry(shapely.GeometryCollection([_read_geometry(part) for part in value]))
        return polygon(value)
    return _from_geometry(_read_geometry(value)) if _is_geometry(value) else None


def _is_geometry(value: object) -> bool:
    if isinstance(value, str):
        return _WKT.match(value) is not None
    # Asking the class first spares Shapely from building its whole mapping.
    interface = hasattr(type(value), "__geo_interface__") or hasattr(value, "__geo_interface__")
    return interface or (isinstance(value, Mapping) and "type" in value)
