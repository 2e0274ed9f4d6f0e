"""Carrying rasters into the plane, with no mass gained or lost."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
import shapely

from ..._geo.systems import degrees_per_unit, transform
from ..._runtime.errors import InputError
from ..._runtime.limits import MAX_PIXELS
from ..._runtime.types import Floats, Ints
from .raster import Raster

Bounds = tuple[float, float, float, float]

# A new grid has at least this many pixels, so that coarse pixels keep sharp edges.
LEAST_PIXELS = 400_000
_BATCH = 500_000


@attrs.frozen(eq=False)
class Grid:
    """Pixels as a file lays them out, which may be upside down or rotated.

    Attributes
    ----------
    values : (rows, columns) array
        Finite and not negative.
    matrix : (2, 3) array
        Takes ``(column, row, 1)`` to the corner of that pixel.
    per_area : bool
        Whether a value is an amount for each unit of ground area, and not the amount in its pixel.
        The two differ where pixels cover unequal ground, as in longitude and latitude.
    """

    values: Floats
    matrix: Floats
    per_area: bool = False

    @classmethod
    def spanning(cls, values: Floats, extent: Bounds) -> Grid:
        """Return the upright grid that fills ``(xmin, xmax, ymin, ymax)``, with the first row on top."""
        xmin, xmax, ymin, ymax = extent
        rows, columns = values.shape
        return cls(values, np.array([[(xmax - xmin) / columns, 0, xmin], [0, (ymin - ymax) / rows, ymax]]))

    def at(self, columns: Floats, rows: Floats) -> Floats:
        """Return the (rows, columns, 2) coordinates of a lattice of fractional pixel positions."""
        return (
            columns[None, :, None] * self.matrix[:, 0]
            + rows[:, None, None] * self.matrix[:, 1]
            + self.matrix[:, 2]
        )

    def outline(self) -> shapely.Polygon:
        """Return the ground that the pixels cover."""
        rows, columns = self.values.shape
        return shapely.Polygon(
            self.at(np.array([0, columns]), np.array([0, rows])).reshape(4, 2)[[0, 1, 3, 2]]
        )


def regridded(grid: Grid, source: str | None, plane: str | None, bounds: Bounds) -> Raster:
    """Return the part of a grid within ``bounds`` on new, upright pixels of the plane.

    The old pixels are cut into pieces no larger than the new, and each piece's mass is shared among
    the new pixels that it overlaps.
    """
    margin = 0.01 * max(bounds[2] - bounds[0], bounds[3] - bounds[1])
    low, high = np.array(bounds[:2]) - margin, np.array(bounds[2:]) + margin
    windows = list(_windows(grid, source, plane, low, high))
    samples = [transform(grid.at(*np.linspace(*window, 65).T), source, plane) for window in windows]
    if windows:
        covered = np.concatenate(samples).reshape(-1, 2)
        least, most = np.nanmin(covered, axis=0), np.nanmax(covered, axis=0)
        low, high = (
            np.maximum(low, least - (most - least) / 100),
            np.minimum(high, most + (most - least) / 100),
        )
    if not windows or (low >= high).any():
        raise InputError("density: the raster and the region do not overlap")
    count = sum(float(np.prod(stop - start)) for start, stop in windows)
    side = float(np.sqrt(np.prod(high - low) / np.clip(2 * count, LEAST_PIXELS, MAX_PIXELS / 2)))
    columns, rows = np.ceil((high - low) / side).astype(int)
    masses = np.zeros((rows, columns))
    # Smaller pieces hide the beat between two grids that are turned against each other.
    piece = side / 2 if count < LEAST_PIXELS else side
    for (start, stop), sample in zip(windows, samples, strict=True):
        lengths = [64 * np.nanmax(np.linalg.norm(np.diff(sample, axis=axis), axis=-1)) for axis in (1, 0)]
        across, down = (_cuts(a, b, n / piece) for a, b, n in zip(start, stop, lengths, strict=True))
        batch = max(1, _BATCH // len(across))
        for first in range(0, len(down) - 1, batch):
            strip = down[first : first + batch + 1]
            corners = (transform(grid.at(across, strip), source, plane) - low) / side
            _deposit(masses, grid, across, strip, corners)
    if not masses.any():
        raise InputError("density: the raster is zero or missing everywhere in the region")
    return Raster(masses[::-1], (low[0], low[0] + columns * side, low[1], low[1] + rows * side))


def upright(grid: Grid, source: str | None, plane: str | None) -> Raster | None:
    """Return a grid as a raster on its own pixels, if they are even and upright in the plane."""
    rows, columns = grid.values.shape
    if source != plane and degrees_per_unit(source or "") is not None:
        return None
    lattice = transform(grid.at(np.linspace(0, columns, 5), np.linspace(0, rows, 5)), source, plane)
    (left, top), (right, bottom) = lattice[0, 0], lattice[-1, -1]
    even = np.stack(np.meshgrid(np.linspace(left, right, 5), np.linspace(top, bottom, 5)), axis=-1)
    pixel = np.abs([(right - left) / columns, (top - bottom) / rows])
    if not (np.abs(lattice - even) <= 1e-5 * pixel).all():
        return None
    values = grid.values[:: 1 if top > bottom else -1, :: 1 if right > left else -1]
    return Raster(values, (*sorted((left, right)), *sorted((bottom, top))))


def _windows(
    grid: Grid, source: str | None, plane: str | None, low: Floats, high: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """Yield the ranges of (column, row) that cover a box of the plane. A seam can make them two."""
    box = np.stack(np.meshgrid(*np.linspace(low, high, 129).T), axis=-1).reshape(-1, 2)
    xy = transform(box, plane, source)
    xy = xy[~np.isnan(xy[:, 0])]
    if len(xy) == 0:
        return
    shifts = [0.0]
    unit = None if source is None else degrees_per_unit(source)
    if unit is not None:
        turn, middle = 360 / unit, xy[len(xy) // 2, 0]
        xy[:, 0] -= turn * np.round((xy[:, 0] - middle) / turn)
        shifts = [-turn, 0.0, turn]
        for pole in (-turn / 4, turn / 4):
            image = transform(np.array([[0.0, pole]]), source, plane)
            if ((low <= image) & (image <= high)).all():
                xy = np.vstack([xy, [middle - turn / 2, pole], [middle + turn / 2, pole]])
    inverse = np.linalg.inv(grid.matrix[:, :2])
    for shift in shifts:
        positions = (xy + np.array([shift, 0.0]) - grid.matrix[:, 2]) @ inverse.T
        start = np.maximum(positions.min(axis=0), 0)
        stop = np.minimum(positions.max(axis=0), grid.values.shape[::-1])
        if (stop - start > 1e-9).all():
            yield start, stop


def _cuts(start: float, stop: float, pieces: float) -> Floats:
    """Return at least ``pieces`` steps from ``start`` to ``stop``, none of which straddles two pixels."""
    each = np.ceil(max(pieces / (stop - start), 1.0))
    inner = np.arange(np.floor(start * each) + 1, np.ceil(stop * each)) / each
    return np.concatenate([[start], inner, [stop]])


def _deposit(masses: Floats, grid: Grid, across: Floats, down: Floats, corners: Floats) -> None:
    """Add the pieces between cuts to ``masses``, in whose pixels their ``corners`` are measured."""
    under = np.ix_(*(((cuts[:-1] + cuts[1:]) / 2 - 1e-12).astype(int) for cuts in (down, across)))
    values = grid.values[under]
    held = values > 0
    a, b, c, d = (
        part[held] for part in (corners[:-1, :-1], corners[:-1, 1:], corners[1:, :-1], corners[1:, 1:])
    )
    u, v = (b - a + d - c) / 2, (c - a + d - b) / 2
    if grid.per_area:
        amounts = values[held] * np.abs(u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0])
    else:
        amounts = (values * np.outer(np.diff(down), np.diff(across)))[held]
    # Each piece is taken for the upright box with the same centre and the same spread.
    middles, sides = (a + b + c + d) / 4, np.hypot(u, v).clip(1e-9, 1.0)
    for column, x_share in _overlaps(middles[:, 0], sides[:, 0], masses.shape[1]):
        for row, y_share in _overlaps(middles[:, 1], sides[:, 1], masses.shape[0]):
            np.add.at(
                masses.ravel(), row * masses.shape[1] + column, np.nan_to_num(amounts * x_share * y_share)
            )


def _overlaps(middles: Floats, sides: Floats, count: int) -> Iterator[tuple[Ints, Floats]]:
    """Yield the two pixels that each interval meets, with its share in each; none beyond the grid."""
    starts = np.nan_to_num(middles - sides / 2, nan=-2.0)
    first = np.floor(starts)
    share = np.minimum((first + 1 - starts) / sides, 1.0)
    for index, part in ((first, share), (first + 1, 1 - share)):
        yield index.clip(0, count - 1).astype(np.int64), np.where((index >= 0) & (index < count), part, 0.0)
