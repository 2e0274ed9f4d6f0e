"""The masses of the cells by brute force, with none of the solver's code.

Each horizontal line is cut exactly at the region's edges, at the pixels or polygons, and where its owner
changes. The lines are then summed by adaptive Simpson's rule.
"""

from __future__ import annotations

import attrs
import numpy as np

import sdot

from .envelope import owner_runs
from .scenes import Ellipse, Floats, Scene
from .sides import along_sides, sides_of

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_LINES_AT_ONCE = 2048


def masses(scene: Scene, weights: Floats, tolerance: float = 1e-8, bands: int = 97) -> Floats:
    """Return each cell's share of the density, to about ``tolerance``, starting from so many even bands."""
    scan = _Scan.of(scene, weights)
    levels = scan.levels(bands)
    # The integrand may jump at a level, so each band is sampled just inside its ends.
    margin = 1e-14 * (levels[-1] - levels[0])
    low, high = levels[:-1] + margin, levels[1:] - margin
    low, high = low[low < high], high[low < high]
    bottom, middle, top = scan.lines(low), scan.lines(0.5 * (low + high)), scan.lines(high)
    allowed = 0.02 * tolerance * ((high - low) @ (bottom + middle + top)).sum() / 3
    total = np.zeros(len(scan.sites))
    while len(low):
        height, centre = (high - low)[:, None], 0.5 * (low + high)
        lower, upper = scan.lines(0.5 * (low + centre)), scan.lines(0.5 * (centre + high))
        coarse = height / 6 * (bottom + 4 * middle + top)
        fine = height / 12 * (bottom + 4 * lower + 2 * middle + 4 * upper + top)
        again = (np.abs(fine - coarse).max(axis=1) > allowed) & (high - low > 100 * margin)
        total += (fine + (fine - coarse) / 15)[~again].sum(axis=0)
        halves = (low, centre), (centre, high), (bottom, middle), (lower, upper), (middle, top)
        low, high, bottom, middle, top = (np.concatenate([a[again], b[again]]) for a, b in halves)
    return total[: len(scene.targets)] / total.sum()


def gap(scene: Scene, weights: Floats, tolerance: float = 1e-8, bands: int = 97) -> float:
    """Return the most by which a cell misses its share, or the conditions of optimality under its bounds."""
    found = masses(scene, weights, tolerance, bands)
    if scene.bounds is None:
        wanted = np.ones(len(found)) if scene.masses is None else scene.masses
        return float(np.abs(found - wanted / np.sum(wanted)).max())
    low, high = scene.bounds.shares()
    full = (weights < 0) | scene.bounds.is_short()
    wanted = np.where(full, high, np.where(weights > 0, low, found.clip(low, high)))
    return float(np.abs(found - wanted).max())


@attrs.frozen(eq=False)
class _Scan:
    """A scene moved next to the origin, where coordinates keep their digits."""

    scene: Scene
    origin: Floats
    sites: Floats
    edges: Floats
    ellipses: Floats
    sides: Floats

    @classmethod
    def of(cls, scene: Scene, weights: Floats) -> _Scan:
        rings = [loop for loop in scene.region.loops if not isinstance(loop, Ellipse)]
        ovals = [attrs.astuple(loop) for loop in scene.region.loops if isinstance(loop, Ellipse)]
        origin = rings[0][0] if rings else np.array(ovals[0][:2])
        edges = [np.hstack([ring - origin, np.roll(ring, -1, axis=0) - origin]) for ring in rings]
        sites = np.column_stack([scene.targets - origin, weights])
        if scene.bounds is not None and (reach := scene.bounds.reach()) < np.inf:
            sites = np.vstack([sites, [np.nan, 0.0, -reach]])
        return cls(
            scene,
            origin,
            sites,
            np.concatenate([np.empty((0, 4)), *edges]),
            np.reshape(ovals, (-1, 4)) - (*origin, 0, 0),
            sides_of(scene.density, origin),
        )

    def levels(self, bands: int) -> Floats:
        """Return the heights of all vertices, targets and rows of pixels, with a grid between them."""
        _, y, _, b = self.ellipses.T
        corners = np.concatenate([self.edges[:, 1], y - b, y + b])
        levels = [
            corners,
            self.sites[:, 1],
            self.sides[:, 1],
            np.linspace(corners.min(), corners.max(), bands + 1),
        ]
        if isinstance(raster := self.scene.density, sdot.Raster):
            bottom, top = raster.extent[2:] - self.origin[1]
            levels.append(np.linspace(bottom, top, len(raster.values) + 1))
        return np.unique(np.concatenate(levels).clip(corners.min(), corners.max()))

    def lines(self, heights: Floats) -> Floats:
        """Return the (lines, N) integrals of the density along each line, in each cell."""
        if len(heights) > _LINES_AT_ONCE:
            return np.concatenate([self.lines(half) for half in np.array_split(heights, 2)])
        line, left, right = self._inside(heights)
        terms = self.scene.terms()
        runs = owner_runs(terms, self.sites, np.column_stack([heights[line], left, right]))
        segment, start, owner = np.reshape(runs, (-1, 3)).T
        segment = segment.astype(int)
        stop = np.where(np.diff(segment, append=-1) == 0, np.roll(start, -1), right[segment])
        out = np.zeros((len(heights), len(self.sites)))
        np.add.at(out, (line[segment], owner.astype(int)), self._along(heights[line[segment]], start, stop))
        return out

    def _inside(self, heights: Floats) -> tuple[np.ndarray, Floats, Floats]:
        """Return the line, left end and right end of every stretch within the region."""
        y, (x0, y0, x1, y1), (cx, cy, a, b) = heights[:, None], self.edges.T, self.ellipses.T
        with np.errstate(all="ignore"):
            straight = np.where((y0 <= y) != (y1 <= y), x0 + (y - y0) / (y1 - y0) * (x1 - x0), np.nan)
            half = a * np.sqrt(1 - ((y - cy) / b) ** 2)
        cuts = np.sort(np.hstack([straight, cx - half, cx + half]), axis=1)
        line, column = np.nonzero(np.isfinite(cuts))
        return line[::2], cuts[line, column][::2], cuts[line, column][1::2]

    def _along(self, y: Floats, start: Floats, stop: Floats) -> Floats:
        density, (x0, y0) = self.scene.density, self.origin
        if density is None:
            return stop - start
        if isinstance(density, sdot.Zones | sdot.Mesh):
            return along_sides(self.sides, y, start, stop)
        if not isinstance(density, sdot.Raster):
            x = 0.5 * ((start + stop)[:, None] + np.outer(stop - start, _NODES))
            return 0.5 * (stop - start) * (density(x0 + x, y0 + y[:, None] + 0 * x) @ _WEIGHTS)
        (left, right, bottom, top), (rows, columns) = (
            density.extent - np.repeat(self.origin, 2),
            density.values.shape,
        )
        row = np.floor((top - y) / (top - bottom) * rows).astype(int).clip(0, rows - 1)
        place = ((np.stack([start, stop]) - left) / (right - left) * columns).clip(0, columns)
        column = place.astype(int).clip(0, columns - 1)
        summed = (
            density.values.cumsum(axis=1)[row, column] - (column + 1 - place) * density.values[row, column]
        )
        return np.where((bottom < y) & (y < top), summed[1] - summed[0], 0.0) * (right - left) / columns
