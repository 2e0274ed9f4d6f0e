"""Integrating a warped raster: outlines go to its sheets, and there meet the file's own pixels."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...._engine.curves.links import successors
from ...._engine.curves.pieces import MAX_TERMS, Curves, piece_cells
from ...._engine.integrate.integrator import MOMENTS, Effort, Integrand, Masses, Window
from ...._runtime.compile import with_room
from ...._runtime.types import Floats, Ints
from ..grids import Layout, Patch
from ..pixel_grid import Grid, work_for
from ..pixels import PixelIntegrator
from .moments import Scene, add_moments
from .refitting import Refitted, refitted
from .sheets import Sheet, sheets_of
from .tangents import Tangents, tangents_of

# The share of a mass's tolerance that refitting may use. The density is at most one, and outlines are short.
_SHARE = 0.05
# Where a pixel must be taken for a parallelogram, it is first split until its sides bend by no more than
# this share of the region, or there are this many. Moments are then off by some hundredth of that share.
_BEND = 1e-7
_MOST_SPLIT = 250_000


class WarpedIntegrator:
    """The sum over the sheets of a region. ``read`` gives the values of a patch."""

    exact = True

    def __init__(
        self, layout: Layout, read: Callable[[Patch], Floats], per_area: bool, window: Window
    ) -> None:
        self._sheets = [
            _SheetIntegrator(layout, sheet, read(sheet.patch), per_area, window)
            for sheet in sheets_of(layout, window.region, window.frame)
        ]
        self.scale = max((sheet.scale for sheet in self._sheets), default=0.0) or 1.0

    def masses(self, curves: Curves, centres: Floats, effort: Effort) -> Masses:
        out = Masses(np.zeros(len(centres)), np.zeros(len(centres)), np.zeros(len(curves.neighbour)))
        for sheet in self._sheets:
            for total, part in zip(out, sheet.masses(curves, centres, effort), strict=True):
                total += part * (sheet.scale / self.scale)
        return out

    def moments(self, curves: Curves, centres: Floats, integrand: Integrand, effort: Effort) -> Floats:
        out, following = np.zeros((len(centres), MOMENTS)), successors(curves)
        for sheet in self._sheets:
            out += sheet.moments(curves, following, centres, integrand) * (sheet.scale / self.scale)
        return out


class _SheetIntegrator:
    """One sheet's pixels, with the first row lowest. Its results are divided by ``scale``."""

    def __init__(self, layout: Layout, sheet: Sheet, values: Floats, per_area: bool, window: Window) -> None:
        self._layout, self._sheet, self._frame = layout, sheet, window.frame
        top, bottom, left, right = sheet.patch
        corners = np.sort((np.array([[left, top], [right, bottom]]) - sheet.centre) * sheet.factors, axis=0)
        self._box = box = tuple(corners.ravel().tolist())
        self._values = values if sheet.factors[1] > 0 else values[::-1]
        if per_area:
            self._values = self._split()
            self._values *= self._tangents.jacobians(box, self._values.shape)
        self._pixels = PixelIntegrator(
            self._values[::-1], box, box, refitted(window.loops, sheet, 0.0).curves
        )
        # A count is spread over its pixel's area on the sheet, and a unit of that over the frame's square.
        spread = 1.0 if per_area else abs(float(np.prod(sheet.factors))) * window.frame.scale**2
        self.scale = self._pixels.scale / spread
        self._usual = min(float(self._values.mean()) / self._pixels.scale, 1.0)

    @cached_property
    def _tangents(self) -> Tangents:
        def back(images: Floats) -> Floats:
            return self._frame.inward(self._layout.to_plane(self._sheet.positions(images)))

        return tangents_of(back, self._box)

    def _sides(self, values: Floats) -> Floats:
        return np.subtract(self._box[2:], self._box[:2]) / values.shape[::-1]

    def _split(self) -> Floats:
        """Return the values on pixels that are small enough to be parallelograms in the plane."""
        wanted = np.maximum(self._sides(self._values) * np.sqrt(self._tangents.bends() / (8 * _BEND)), 1.0)
        room = np.sqrt(_MOST_SPLIT / (self._values.size * wanted.prod()))
        across, down = np.maximum(np.round(wanted * min(room, 1.0)), 1).astype(int)
        return self._values.repeat(down, axis=0).repeat(across, axis=1)

    def masses(self, curves: Curves, centres: Floats, effort: Effort) -> Masses:
        mapped = refitted(curves, self._sheet, _SHARE * effort.tolerance)
        found = self._pixels.masses(mapped.curves, centres, effort)
        doubt = np.bincount(piece_cells(mapped.curves), self._doubt(mapped), len(centres))
        flux = np.bincount(mapped.piece, found.flux, len(curves.neighbour)).astype(float)
        return Masses(found.mass, found.error + doubt, flux)

    def _doubt(self, mapped: Refitted) -> Floats:
        """Return the mass that may lie between each part and the true image of its piece."""
        terms, first = mapped.curves.terms, mapped.curves.offset[:-1]
        area = mapped.stray + 2 * self._sheet.error * np.hypot(terms[first + 1, 0], terms[first + 1, 1])
        positions = (terms[first, :2] - self._box[:2]) / self._sides(self._values)
        column, row = positions.clip(0, np.array(self._values.shape[::-1]) - 1).astype(int).T
        # A pixel above the scale lies outside the region.
        return area * np.clip(self._values[row, column] / self._pixels.scale, self._usual, 1.0)

    @cached_property
    def _fine(self) -> Grid:
        values = self._split()
        values /= self._pixels.scale
        values[values > 1.0] = 0.0
        return Grid.of(values, np.array(self._box[:2]), self._sides(values))

    def moments(self, curves: Curves, following: Ints, centres: Floats, integrand: Integrand) -> Floats:
        mapped, grid = refitted(curves, self._sheet, 0.0), self._fine
        onward, degree = mapped.successors(following), float(integrand.cost.degree)

        def attempt(size: int) -> Floats | None:
            buffers = np.empty((size, 3)), np.zeros((MAX_TERMS, 3)), np.empty(2 * MAX_TERMS)
            scene = Scene(grid, self._tangents, work_for(grid), *buffers)
            out = np.zeros((len(centres), MOMENTS))
            fits = add_moments(scene, mapped.curves, onward, centres, integrand.address, degree, out)
            return out if fits else None

        return with_room(attempt, 8 * grid.table.shape[1])
