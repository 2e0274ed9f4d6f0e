"""An inequality, cut off at its extent, in coordinates that put its region in the unit square."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np
from numpy.typing import NDArray

import sdot

if TYPE_CHECKING:
    from sdot.kernels import Inequality

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

# The boxes along each side of the grid on which the region is first looked for.
_SURVEY = 64
# The chart closes in on the region for as long as that takes this share off a side.
_WORTHWHILE = 0.5
_MOST_SURVEYS = 12
# A region whose coordinates are rounded to more than this share of its size has no shape to follow.
_COARSEST_GRAIN = 1e-8


@attrs.frozen(eq=False)
class Chart:
    """The point u of the chart is ``origin + size * u`` in the plane. Arrays of points are (2, n).

    Attributes
    ----------
    inequality : Inequality
    walls : (2, 2) array
        The lower and the upper corner of the extent, in the plane.
    origin, size : (2,) arrays
    """

    inequality: Inequality
    walls: Floats
    origin: Floats
    size: Floats

    @property
    def grain(self) -> float:
        """How far apart two points must be in the chart, for them to differ in the plane."""
        return float((np.spacing(np.abs(self.origin) + self.size) / self.size).max())

    @property
    def thinnest(self) -> float:
        """The width below which a strip is taken for a line. It is well clear of a formula's rounding."""
        return max(2.0**-37, 64 * self.grain)

    @property
    def smallest(self) -> float:
        """The side of the squares that are left out round a corner. Their area is lost in rounding."""
        return max(2.0**-28, 1024 * self.grain)

    def _in_plane(self, points: Floats) -> Floats:
        return self.origin[:, None] + self.size[:, None] * points

    def holds(self, points: Floats) -> Flags:
        """Tell which points are in the region."""
        points = self._in_plane(points)
        within = (self.walls[0, :, None] < points) & (points < self.walls[1, :, None])
        return within[0] & within[1] & self.inequality.holds(*points)

    def bounds(self, low: Floats, high: Floats) -> tuple[Flags, Floats, Floats]:
        """Tell which boxes the boundary may meet, and bound the (2, n) gradient that is normal to it."""
        low, high = self._in_plane(low), self._in_plane(high)
        least, most = self.inequality.bounds(low, high)
        first, last = self.walls[:, :, None]
        outside = (least[0] > 0) | ((high <= first) | (low >= last)).any(axis=0)
        curved, before, after = most[0] >= 0, low <= first, high >= last
        least, most = (np.clip(slope[1:], -1e150, 1e150) * self.size[:, None] for slope in (least, most))
        walls, normal = before.sum(axis=0) + after.sum(axis=0), 1.0 * after - before
        # A wall alone has its own normal. Beside any other part of the boundary, nothing is known.
        alone = (walls == 1) & ~curved
        least = np.where(walls == 0, least, np.where(alone, normal, -1.0))
        most = np.where(walls == 0, most, np.where(alone, normal, 1.0))
        return ~outside & (curved | (walls > 0)), least, most


def chart_for(inequality: Inequality, extent: tuple[float, ...], offset: Floats) -> Chart | None:
    """Return a chart that begins ``offset`` before a box round the region, or None if there is no region."""
    walls = np.reshape(extent, (2, 2)).T.astype(float)
    low, high = walls
    boxes = np.indices((_SURVEY, _SURVEY)).reshape(2, -1)
    for _ in range(_MOST_SURVEYS):
        size = high - low
        corners = [low[:, None] + size[:, None] * (at / _SURVEY) for at in (boxes, boxes + 1)]
        held = inequality.bounds(*corners)[0][0] <= 0
        if not held.any():
            return None
        low, high = corners[0][:, held].min(axis=1), corners[1][:, held].max(axis=1)
        if (high - low > (1 - _WORTHWHILE) * size).all() or _is_lost(low, high):
            break
    if _is_lost(*walls):
        raise sdot.InputError(
            f"domain: the extent {extent} is too small for its distance from the origin: double precision "
            "cannot tell its points apart. Move it nearer."
        )
    if _is_lost(low, high):
        return None
    return Chart(inequality, walls, low - offset * (high - low), (1 + 2.5 * offset) * (high - low))


def _is_lost(low: Floats, high: Floats) -> bool:
    return bool((np.spacing(np.maximum(-low, high)) > _COARSEST_GRAIN * (high - low)).any())
