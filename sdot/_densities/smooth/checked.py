"""Calling a user's density, and refusing values that no density has."""

from __future__ import annotations

import contextlib
import warnings
from functools import cached_property

import numpy as np
from shapely.geometry.base import BaseGeometry

from ..._runtime.errors import InputError
from ..._runtime.types import Field, Flags, Floats
from .interior import HAIR, Interior

ROUGH_DENSITY = (
    "The density has a jump, a narrow peak or noise that the quadrature cannot resolve. Give it as an "
    "sdot.Raster, which is integrated exactly; write its jumps as conditions in a formula; make the edge "
    "of a zero region a part of the domain's boundary; or loosen rtol and atol."
)
_MISSING = (
    "density: the function gives NaN on a part of the region, which is taken to hold no mass. "
    "If that is meant, return zero there, or mask it."
)
_ON_A_GRID = (
    " It seems to take x and y for the lines of a grid. Give a SciPy spline grid=False, and give an xarray "
    "DataArray itself as the density."
)

# How far inside a function may need its points to be, as shares of the region's size: past rounding, past
# the noise of a map projection, and past the gap between a curved boundary and its polygon.
_DEPTHS = (1e-15, 1e-11, HAIR)
# A change of this share of the largest value on the edge, within a hair of it, is a jump.
_JUMP = 1e-2


class CheckedDensity:
    """``function`` on ``region``, whatever it does elsewhere.

    Rounding puts some samples a hair outside. A function that raises there, or jumps at the edge, is from
    then on asked only about points inside. Further out, values that no density has count as zero.
    So does NaN inside, with a warning, if it stands for ``missing`` data.
    """

    def __init__(self, function: Field, region: BaseGeometry, missing: bool = False) -> None:
        self._function, self._missing = function, missing
        self._interior = Interior(region)

    def __call__(self, x: Floats, y: Floats) -> Floats:
        values = self._raw(x, y)
        if values.size == 0 or (values.min() >= 0.0 and values.max() < np.inf):
            return values
        values, bad = values.copy(), ~_usable(values)
        values[bad] = self._mended(x[bad], y[bad], values[bad])
        return values

    def _raw(self, x: Floats, y: Floats) -> Floats:
        """Return the function's values at the least depth at which it does not raise."""
        depth = self._depth
        while True:
            try:
                return self._at_depth(x.ravel(), y.ravel(), depth=depth).reshape(x.shape)
            except (InputError, MemoryError):
                raise
            except Exception as error:
                points = np.column_stack([x.ravel(), y.ravel()])
                if depth != HAIR and not self._interior.holds(points, HAIR).all():
                    self._depth = depth = next(deeper for deeper in _DEPTHS if deeper > depth)
                elif isinstance(error, TypeError | ValueError):
                    raise InputError(
                        f"density: the function raised {type(error).__name__} on points of the domain: "
                        f"{error}. It is called with two arrays, x and y. If it takes one point at a time, "
                        "wrap it as numpy.vectorize(function, otypes=[float]). If it takes the lines of a "
                        "grid, as a SciPy spline does, give it grid=False. If it takes an array of points, "
                        "write lambda x, y: function(numpy.column_stack([x, y])), with .T for a gaussian_kde."
                    ) from error
                else:
                    raise

    @cached_property
    def _depth(self) -> float:
        """The least depth at which it shows no jump at the edge; 0 if it needs none, or none helps."""
        outer, inner = (self._interior.around_edge(distance).reshape(-1, 2) for distance in (0.0, 2 * HAIR))
        # Whatever it raises here, it raises again when its values are needed.
        with contextlib.suppress(Exception):
            if not _differ(*self._called(*inner.T).reshape(4, -1)):
                return 0.0
            deep = self._at_depth(*outer.T, depth=HAIR)
            for depth in _DEPTHS[:-1]:
                if not _differ(self._at_depth(*outer.T, depth=depth), deep):
                    return depth
            # A pole on the edge goes on changing further in, while a value that is filled in does not.
            within = self._interior.entered(inner, HAIR)
            return 0.0 if _differ(self._at_depth(*within.T, depth=HAIR), deep) else HAIR
        return 0.0

    def _at_depth(self, x: Floats, y: Floats, *, depth: float) -> Floats:
        if depth == 0:
            return self._called(x, y)
        values, inside = np.empty(len(x)), self._interior.well_inside(x, y)
        values[inside] = self._called(x[inside], y[inside])
        if len(rim := np.flatnonzero(~inside)):
            values[rim] = self._near_edge(np.column_stack([x[rim], y[rim]]), depth)
        return values

    def _near_edge(self, given: Floats, depth: float) -> Floats:
        points = self._interior.entered(given, depth)
        values, near = np.zeros(len(points)), ~np.isnan(points[:, 0])
        values[near] = self._called(*points[near].T)
        # Going back along the slope leaves no step between the points that were moved and the others.
        moved = np.flatnonzero(near & (points != given).any(axis=1))
        further = 2 * points[moved] - given[moved]
        held = self._interior.holds(further, depth)
        moved, beyond = moved[held], self._called(*further[held].T)
        values[moved] = np.maximum(2 * values[moved] - beyond, np.minimum(values[moved], 0))
        return values

    def _called(self, x: Floats, y: Floats) -> Floats:
        if len(x) == 0:
            return np.zeros(0)
        with np.errstate(all="ignore"):
            result = np.asarray(self._function(x, y))
        if result.dtype.kind not in "biuf" or result.shape not in ((), x.shape):
            advice = _ON_A_GRID if result.shape == (len(x), len(x)) else ""
            raise InputError(
                f"density: the function must return one real number for each point, but for {x.size} points "
                f"it returned shape {result.shape} of {result.dtype}.{advice}"
            )
        return np.broadcast_to(result.astype(float, copy=False), x.shape)

    def _mended(self, x: Floats, y: Floats, values: Floats) -> Floats:
        """Look just beside each point, which cures 0/0 there or rounding at the edge; raise if that fails."""
        nudge = 1e-13 * self._interior.size + 4 * np.spacing(np.abs(x) + np.abs(y))
        mended, bad = np.zeros(len(x)), np.arange(len(x))
        for dx, dy in ((1, 0.7), (-1, -0.7), (-0.7, 1), (0.7, -1)):
            beside = self._raw(x[bad] + dx * nudge[bad], y[bad] + dy * nudge[bad])
            mended[bad[_usable(beside)]] = beside[_usable(beside)]
            bad = bad[~_usable(beside)]
        if len(bad):
            bad = bad[self._interior.holds(np.column_stack([x[bad], y[bad]]), HAIR)]
        if self._missing and np.isnan(values[bad]).any():
            warnings.warn(_MISSING, stacklevel=1)
            bad = bad[~np.isnan(values[bad])]
        # A formula that touches zero can dip below it by rounding.
        bad = bad[~(np.abs(values[bad]) <= 1e-13 * self._nearby(x[bad], y[bad]))]
        if len(bad):
            k = bad[0]
            raise InputError(
                f"density: it is {values[k]:.6g} at ({x[k]:.10g}, {y[k]:.10g}), and must be finite and not "
                "negative throughout the domain. Where there is no mass, make it zero."
            )
        return mended

    def _nearby(self, x: Floats, y: Floats) -> Floats:
        reach = 0.05 * self._interior.size
        around = [self._raw(x + dx, y + dy) for dx, dy in ((reach, 0), (-reach, 0), (0, reach), (0, -reach))]
        return np.nan_to_num(around, posinf=0.0).max(axis=0)


def _usable(values: Floats) -> Flags:
    return (values >= 0.0) & (values < np.inf)


def _differ(*samples: Floats) -> bool:
    """Tell whether samples of the same places show a jump. Unusable values are mended elsewhere."""
    values = np.where(_usable(np.array(samples)), samples, np.nan)
    highest, lowest = np.fmax.reduce(values), np.fmin.reduce(values)
    return bool((highest - lowest > _JUMP * np.fmax.reduce(lowest)).any())
