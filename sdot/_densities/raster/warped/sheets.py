"""Continuous maps from the plane to a raster's pixels.

One map does for most regions. But the pixels' coordinates jump at the antimeridian, and wind round a pole.
A region with such a place is cut along the raster's middle meridian and the opposite one, and each side
gets a *sheet* of its own. Its map flattens the other side onto the cut, where that encloses nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...._engine.frame import Frame
from ...._geo import Georeference
from ...._geo.smooth_map import Bounds, Map, Polynomial, SmoothMap, smoothed
from ...._geo.systems import central_meridian, degrees_per_unit, geographic_base, title, transform
from ...._runtime.errors import InputError
from ...._runtime.types import Floats
from ..grids import Layout, Patch

# The points along a region's hull that find its pixels, and the share by which it may bulge between them.
_HULL_POINTS = 2000
_BULGE = 1e-5
# In degrees. PROJ may put a point that is nearer than this to the cut on its other side.
_CUT = 1e-9
# An edge on the cut is drawn in by this many degrees, lest rounding put it beyond the last pixel.
_INSET = 3e-13
# No smooth map stretches one half of a short step this many times as much as the other.
_TORN = 4.0
# One polynomial for the whole region must be good to this share of it, or to PROJ's noise in metres.
_GOOD_FIT = 1e-13
_NOISE = 2e-8


class Side(NamedTuple):
    """The map from the plane to one side of the cut: degrees east or west, and degrees from the pole.

    ``polar`` goes to a view from above the nearer pole, which is smooth, and has the cut for its x axis.
    """

    polar: SmoothMap
    sign: float

    def with_jacobian(self, points: Floats) -> Floats:
        x, y, jacobian = self.polar.with_jacobian(points).T
        # An edge that runs along the cut has half of its flux on each side.
        share = np.clip(0.5 + self.sign * y / _CUT, 0.0, 1.0)
        y = np.where(self.sign * y > 0, self.sign * y, 0.0)
        radius = np.hypot(x, y)
        jacobian = -self.sign * share * jacobian * np.degrees(1 / np.maximum(radius, _CUT))
        return np.column_stack([_INSET + np.arctan2(y, x) * (180 - 2 * _INSET) / np.pi, radius, jacobian])


class Sheet(NamedTuple):
    """A map from working coordinates to *sheet coordinates*, in which the pixels are upright.

    Those are ``(position - centre) * factors``. They are of order one, and keep the sense of an outline.
    ``error`` is how far the map may be off in them. ``patch`` holds the pixels that the region needs.
    """

    side: Side | None
    onward: SmoothMap
    centre: Floats
    factors: Floats
    patch: Patch
    error: float

    def with_jacobian(self, points: Floats) -> Floats:
        """Return the images of (n, 2) points, and the Jacobian determinant in a third column."""
        if self.side is None:
            return self.onward.with_jacobian(points)
        between = self.side.with_jacobian(points)
        images = self.onward.with_jacobian(between[:, :2])
        images[:, 2] *= between[:, 2]
        return images

    def positions(self, images: Floats) -> Floats:
        """Return sheet coordinates as positions among the pixels."""
        return self.centre + images / self.factors


def sheets_of(layout: Layout, region: BaseGeometry, frame: Frame) -> list[Sheet]:
    """Return the sheets on which a region of the plane meets the raster: none, one or two."""
    hull = region.convex_hull
    outline = frame.inward(shapely.get_coordinates(hull.segmentize(hull.length / _HULL_POINTS)))
    box = frame.box(*region.bounds)

    def to_pixels(points: Floats) -> Floats:
        return layout.from_plane(frame.outward(points))

    whole = smoothed(to_pixels, box)
    good = isinstance(whole, Polynomial) and whole.error <= max(_GOOD_FIT, _NOISE / frame.scale)
    if good or layout.crs is None:
        sheets = [_sheet(layout, None, to_pixels, whole(outline), box)]
    else:
        sheets = _both_sides(layout, layout.crs, outline, box, frame)
    return [sheet for sheet in sheets if sheet.patch.size]


def _both_sides(layout: Layout, crs: Georeference, outline: Floats, box: Bounds, frame: Frame) -> list[Sheet]:
    base = geographic_base(crs.source)
    unit = degrees_per_unit(base) or 1.0
    meridian = crs.meridian * unit if crs.geographic else central_meridian(crs.source)
    globe = Georeference(base, crs.plane, True)
    pole = np.copysign(90.0, globe.from_plane(frame.centre[None])[0, 1])

    def from_above(points: Floats) -> Floats:
        lon, lat = np.moveaxis(globe.from_plane(frame.outward(points)) * unit, -1, 0)
        angle = np.radians(lon - meridian)
        return np.abs(pole - lat)[..., None] * np.stack([np.cos(angle), np.sin(angle)], axis=-1)

    polar, sheets = smoothed(from_above, box), []
    for sign in (1.0, -1.0):
        if not (sign * polar(outline)[:, 1] > _CUT).any():
            continue

        def to_pixels(points: Floats, sign: float = sign) -> Floats:
            lon = meridian + sign * points[..., 0].clip(_CUT, 180 - _CUT)
            lonlat = np.stack([lon, pole - np.sign(pole) * np.abs(points[..., 1])], axis=-1)
            return layout.positions(transform(lonlat / unit, base, crs.source))

        side = Side(polar, sign)
        rim = side.with_jacobian(outline)[:, :2]
        if not crs.geographic and _is_torn(rim, to_pixels):
            raise InputError(
                f"density: the raster's map, {title(crs.source)}, is interrupted within the region. "
                "Reproject the raster first, or solve for each side of the gap."
            )
        rim = _with_pole(rim)
        (first, near), (last, far) = rim.min(axis=0), rim.max(axis=0)
        bounds = (max(first, _CUT), near, min(last, 180 - _CUT), far)
        sheets.append(_sheet(layout, side, to_pixels, to_pixels(rim), bounds))
    return sheets


def _is_torn(rim: Floats, to_pixels: Map) -> bool:
    """Tell whether a map jumps along an outline: one half of some step then makes nearly all of it."""
    tail, middle, head = to_pixels(rim[:-1]), to_pixels((rim[:-1] + rim[1:]) / 2), to_pixels(rim[1:])
    first, second = np.hypot(*(middle - tail).T), np.hypot(*(head - middle).T)
    # A step that was flattened to nothing has only noise to show, and one through the pole does jump.
    steps = np.hypot(*np.diff(rim, axis=0).T)
    telling = (steps > _CUT) & (steps < 90)
    return bool((np.maximum(first, second) > _TORN * np.minimum(first, second))[telling].any())


def _with_pole(rim: Floats) -> Floats:
    """Add the pole to a flattened outline that passes through it, between two of its points."""
    if np.ptp(rim[:, 0]) < 180:
        return rim
    return np.vstack([rim, np.column_stack([np.linspace(0, 180, 9), np.zeros(9)])])


def _sheet(layout: Layout, side: Side | None, to_pixels: Map, rim: Floats, bounds: Bounds) -> Sheet:
    """Fit ``to_pixels`` on a box. ``rim`` holds the positions of the region's hull."""
    if not np.isfinite(rim).all():
        system = title(layout.crs.source if layout.crs else "")
        raise InputError(f"density: part of the region has no place in the raster's system, {system}")
    low, high = rim.min(axis=0), rim.max(axis=0)
    centre, size = (low + high) / 2, float((high - low).max())
    (left, top), (right, bottom) = np.floor(low - _BULGE * size), np.ceil(high + _BULGE * size)
    patch = Patch(int(top), int(bottom), int(left), int(right)).meet(layout.whole)
    factors = np.array([1.0, _sense(to_pixels, bounds) * (1.0 if side is None else _side_sense(side))]) / size
    onward = smoothed(lambda points: (to_pixels(points) - centre) * factors, bounds, 0.0 if side else 0.01)
    error = onward.error
    if side is not None:
        # The view from the pole is rounded as numbers of up to 90 are, however small the region is.
        error += side.polar.error + float(np.spacing(bounds[3])) / (bounds[3] - bounds[1])
    return Sheet(side, onward, centre, factors, patch, error)


def _sense(function: Map, bounds: Bounds) -> float:
    """Return 1 if a map keeps the sense of an outline, and -1 if it mirrors it."""
    low, high = np.reshape(bounds, (2, 2))
    points = np.linspace(low, high, 9)[1:-1]
    steps = np.diag(1e-3 * (high - low))
    (a, c), (b, d) = ((function(points + step) - function(points)).T for step in steps)
    return float(np.copysign(1.0, np.nanmedian(a * d - b * c)))


def _side_sense(side: Side) -> float:
    return -side.sign * float(np.sign(side.polar.with_jacobian(np.zeros((1, 2)) + 0.1)[0, 2]))
