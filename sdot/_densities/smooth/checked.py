"""Calling a user's density, and refusing values that no density has."""

from __future__ import annotations

import threading

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..._runtime.errors import InputError
from ..._runtime.types import Field, Floats

ROUGH_DENSITY = (
    "The density has a jump, a narrow peak or noise that the quadrature cannot resolve. Give it as an "
    "sdot.Raster, which is integrated exactly; write its jumps as conditions in a formula; make the edge "
    "of a zero region a part of the domain's boundary; or loosen rtol and atol."
)


class CheckedDensity:
    """``function`` on ``region``. Values on or beyond the region's edge are forgiven, and count as zero."""

    def __init__(self, function: Field, region: BaseGeometry) -> None:
        self._function = function
        self._region = region
        xmin, ymin, xmax, ymax = region.bounds
        self._size = max(xmax - xmin, ymax - ymin)

    def __call__(self, x: Floats, y: Floats) -> Floats:
        values = self._raw(x, y)
        if values.size == 0 or (values.min() >= 0.0 and values.max() < np.inf):
            return values
        values, bad = values.copy(), ~(values >= 0.0) | np.isinf(values)
        values[bad] = self._mended(x[bad], y[bad], values[bad])
        return values

    def _raw(self, x: Floats, y: Floats) -> Floats:
        try:
            with np.errstate(all="ignore"):
                result = np.asarray(self._function(x.ravel(), y.ravel()))
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(
                f"density: the function must take two arrays x and y, but it raised "
                f"{type(error).__name__}: {error}"
            ) from error
        if result.dtype.kind not in "biuf" or result.shape not in ((), (x.size,)):
            raise InputError(
                f"density: the function must return one real number for each point, but for {x.size} points "
                f"it returned shape {result.shape} of {result.dtype}"
            )
        return np.broadcast_to(result.astype(float, copy=False), x.size).reshape(x.shape)

    def _mended(self, x: Floats, y: Floats, values: Floats) -> Floats:
        """Look just beside each point, which cures 0/0 at a single place; raise if that is no better."""
        nudge = 1e-13 * self._size + 4 * np.spacing(np.abs(x) + np.abs(y))
        beside = self._raw(x + nudge, y + 0.7 * nudge)
        bad = np.flatnonzero(~(beside >= 0.0) | np.isinf(beside))
        margin = 1e-6 * self._size
        with _GEOS:
            shapely.prepare(self._region)
            for dx, dy in ((0, 0), (margin, 0), (-margin, 0), (0, margin), (0, -margin)):
                bad = bad[shapely.contains_xy(self._region, x[bad] + dx, y[bad] + dy)]
        # A formula that touches zero can dip below it by rounding.
        bad = bad[~(np.abs(values[bad]) <= 1e-13 * self._nearby(x[bad], y[bad]))]
        if len(bad):
            k = bad[0]
            raise InputError(
                f"density: it is {values[k]:.6g} at ({x[k]:.10g}, {y[k]:.10g}), "
                "and must be finite and not negative throughout the domain"
            )
        return np.where((beside >= 0.0) & np.isfinite(beside), beside, 0.0)

    def _nearby(self, x: Floats, y: Floats) -> Floats:
        if len(x) == 0:
            return x
        reach = 0.05 * self._size
        around = [self._raw(x + dx, y + dy) for dx, dy in ((reach, 0), (-reach, 0), (0, reach), (0, -reach))]
        return np.nan_to_num(around, posinf=0.0).max(axis=0)


_GEOS = threading.Lock()  # A prepared geometry builds its index on first use.
