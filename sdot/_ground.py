"""The domain and the density, made ready for the kernels. None of it depends on the targets."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from ._curves.boundary import Boundary, index_boundary
from ._curves.clip import clip
from ._curves.loops import Loops
from ._curves.pieces import Curves, straight_curves
from ._errors import InputError
from ._integrals.landmarks import find_landmarks
from ._integrals.measure import Effort, Field, Measure
from ._integrals.pixels import Pixels
from ._integrals.sampling import CheckedDensity
from ._integrals.smooth import Smooth
from ._integrals.uniform import Uniform
from ._interfaces import Domain
from ._plane import EPS, Box
from ._raster import Raster
from ._registry import resolve
from ._types import Floats

_SURVEY = 64
MAX_REFINEMENT = 4
"""How many times the panels of a smooth density are halved in search of mass that a rule has missed."""


class Frame(NamedTuple):
    """Working coordinates are ``(x - centre) / scale``. The scale is a power of two, so it loses nothing."""

    centre: Floats
    scale: float

    def inward(self, points: Floats) -> Floats:
        return (points - self.centre) / self.scale

    def outward(self, points: Floats) -> Floats:
        return self.centre + self.scale * points

    def box(self, xmin: float, ymin: float, xmax: float, ymax: float) -> Box:
        (left, bottom), (right, top) = self.inward(np.array([[xmin, ymin], [xmax, ymax]])).tolist()
        return left, bottom, right, top


class Total(NamedTuple):
    """The integral of the density over the domain, in working coordinates, and its estimated error."""

    mass: float
    error: float


class Ground:
    """A domain and a density. Everything is prepared when first needed, and again after pickling."""

    def __init__(self, domain: Domain, density: Field | None) -> None:
        self._domain = domain
        self._density = density
        self._totals: dict[int, Total] = {}
        self.is_uniform = density is None
        self.is_sampled = density is not None and not isinstance(density, Raster)

    def __reduce__(self) -> tuple[Any, ...]:
        return Ground, (self._domain, self._density)

    def check(self) -> None:
        """Raise InputError for a bad boundary, or a density that is plainly negative or all zero."""
        _ = self.region
        if not self.is_uniform and not self._surveyed_peak > 0.0:
            self.total()

    @cached_property
    def _loops(self) -> Loops:
        return Loops(self._domain.boundary())

    @property
    def region(self) -> Any:
        return self._loops.region

    @cached_property
    def bounds(self) -> Box:
        return self.region.bounds

    @property
    def area(self) -> float:
        return self.region.area

    @cached_property
    def frame(self) -> Frame:
        low, high = np.reshape(self.bounds, (2, 2))
        return Frame(0.5 * (low + high), 2.0 ** round(math.log2((high - low).max())))

    @cached_property
    def boundary(self) -> Boundary:
        return index_boundary(self._loops.curves(*self.frame))

    @cached_property
    def window(self) -> Box:
        """A box round the domain, in working coordinates."""
        return tuple(self.boundary.boxes[1].tolist())

    @cached_property
    def _checked(self) -> CheckedDensity:
        assert self._density is not None
        return CheckedDensity(self._density, self.region)

    @cached_property
    def _surveyed_peak(self) -> float:
        xmin, ymin, xmax, ymax = self.bounds
        steps = (np.arange(_SURVEY) + 0.5) / _SURVEY
        x, y = (
            grid.ravel() for grid in np.meshgrid(xmin + (xmax - xmin) * steps, ymin + (ymax - ymin) * steps)
        )
        inside = shapely.contains_xy(self.region, x, y)
        return float(self._checked(x[inside], y[inside]).max()) if inside.any() else 0.0

    @cached_property
    def _scaled(self) -> tuple[Measure, float]:
        """The density as the kernels see it, and what it was divided by to bring its peak near one."""
        if self._density is None:
            return Uniform(), 1.0
        if isinstance(self._density, Raster):
            xmin, xmax, ymin, ymax = self._density.extent
            extent = self.frame.box(xmin, ymin, xmax, ymax)
            pixels = Pixels(self._density.values, extent, self.window, self.boundary.chains.curves)
            return pixels, pixels.peak
        switches, humps = (
            [self._in_frame(part, 1.0) for part in getattr(self._density, kind, ())]
            for kind in ("switches", "humps")
        )
        landmarks = find_landmarks(self._in_frame(self._checked, 1.0), switches, humps, self.window)
        grain = EPS * (1.0 + float(np.abs(self.frame.centre).max()) / self.frame.scale)
        peak = self._surveyed_peak or 1.0
        return Smooth(self._in_frame(self._checked, peak), switches, landmarks, grain), peak

    def _in_frame(self, field: Field, peak: float) -> Field:
        (cx, cy), scale = self.frame
        return lambda x, y: field(cx + scale * x, cy + scale * y) / peak

    @property
    def measure(self) -> Measure:
        return self._scaled[0]

    def total(self, refinement: int = 0) -> Total:
        """Integrate the density over a grid of tiles, which no cell has a part in choosing."""
        if refinement not in self._totals:
            tiles, centres = tiling(self.window, 12 << refinement if self.is_sampled else 1)
            clipped, rule = clip(tiles, self.boundary), resolve("quadrature", "default")
            mass = 1e-3
            # For a sampled density, the first pass tells the second what scale to aim at.
            for precision in (1e-3, 1e-13)[not self.is_sampled :]:
                aim = max(mass, 1e-12) * precision / len(centres) ** 0.5
                found = self.measure.masses(clipped, centres, Effort(rule, False, aim, math.inf))
                mass = float(found.mass.sum())
            if not mass > (0.0 if self.is_sampled or self.is_uniform else 1e-15):
                raise InputError(
                    "density: it is zero everywhere in the domain, or too narrow a peak to be found. "
                    "Check that the two overlap, and are in the same coordinates."
                )
            self._totals[refinement] = Total(mass, float(found.error.sum()))
        return self._totals[refinement]

    def density_at(self, x: Floats, y: Floats) -> Floats:
        """Return the density, scaled to have the integral one over the domain."""
        values = np.ones(x.shape) if self.is_uniform else self._checked(x, y)
        return values / self._scaled[1] / (self.total().mass * self.frame.scale**2)


def tiling(box: Box, count: int) -> tuple[Curves, Floats]:
    """Return ``count`` by ``count`` rectangles that fill ``box``, and their centres."""
    x, y = np.meshgrid(np.linspace(box[0], box[2], count + 1), np.linspace(box[1], box[3], count + 1))
    nodes = np.stack([x, y], axis=-1)
    corners = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=2).reshape(
        -1, 4, 2
    )
    tails, heads = corners.reshape(-1, 2), np.roll(corners, -1, axis=1).reshape(-1, 2)
    curves = straight_curves(
        4 * np.arange(len(corners) + 1), tails, heads, np.full(len(tails), -1), np.zeros(len(tails))
    )
    return curves, corners.mean(axis=1)
