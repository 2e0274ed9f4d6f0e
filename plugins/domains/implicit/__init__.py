"""The region in which an inequality holds.

`squares` quarters the extent until the boundary is simple in each square, and fits it there by polynomial
arcs through the points that `crossings` finds. `loops` joins the arcs. All of them work in a `Chart`.
"""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import attrs
import numpy as np
from numpy.polynomial import chebyshev

import sdot

from .chart import Chart, Floats, chart_for
from .loops import closed_loops
from .squares import boundary_arcs

if TYPE_CHECKING:
    from sdot.kernels import Inequality

Extent = tuple[float, float, float, float]

# Where the grid of squares begins, in hundredths of the region's size before it. No line that a formula is
# likely to hold then runs along the grid. A later grid is tried only if the arcs of one do not join up.
_OFFSETS = ((1.3247179572, 1.7548776662), (2.2055694304, 0.6823278038), (0.8191725134, 2.6180339887))


@attrs.frozen(eq=False)
class _Arcs:
    """The function of a `sdot.Curve` whose arc k is the Chebyshev series ``series[k]``, from t = k."""

    series: Floats

    def __call__(self, t: Floats) -> tuple[Floats, Floats]:
        arc = np.clip(np.floor(t), 0, len(self.series) - 1).astype(int)
        x, y = chebyshev.chebval(2 * (t - arc) - 1, self.series[arc].transpose(1, 2, 0), tensor=False)
        return x, y


@attrs.frozen
class Implicit:
    """The part of an extent in which a formula holds."""

    formula: str
    extent: Extent
    _loops: tuple[Floats | sdot.Curve, ...] = attrs.field(eq=False, repr=False)

    def boundary(self) -> list[Floats | sdot.Curve]:
        """Return the outlines and the holes."""
        return [loop if isinstance(loop, sdot.Curve) else loop.copy() for loop in self._loops]

    def spec(self) -> dict[str, object]:
        """Return the table that makes it again, with the formula as text."""
        return {"kind": "implicit", "formula": self.formula, "extent": list(self.extent)}


def region_where(formula: object, extent: Extent) -> Implicit:
    """Find the boundary of the part of ``extent`` in which ``formula`` holds."""
    from sdot.kernels import Inequality

    return _traced(Inequality(formula, "domain").text, extent)


@functools.lru_cache(maxsize=16)
def _traced(text: str, extent: Extent) -> Implicit:
    from sdot.kernels import Inequality

    inequality = Inequality(text, "domain")
    for offset in _OFFSETS:
        chart = chart_for(inequality, extent, 0.01 * np.array(offset))
        loops = [] if chart is None else closed_loops(boundary_arcs(chart), chart)
        if loops is None:
            continue
        if chart is None or not loops:
            raise _empty(inequality, extent)
        return Implicit(text, extent, tuple(_in_plane(loop, chart) for loop in loops))
    raise sdot.InputError(
        "domain: the boundary of the formula's region cannot be followed. Rounding may leave the formula "
        "undecided over an area, or the region may be too thin. Simplify it, or give it as a polygon."
    )


def _in_plane(series: Floats, chart: Chart) -> Floats | sdot.Curve:
    if not series[:, 2:].any():
        return chart.origin + chart.size * (series[:, 0] - series[:, 1])
    x, y = chart.origin.tolist()
    return sdot.Curve(_Arcs(series * chart.size), 0.0, float(len(series)), (x, y), pieces=len(series))


def _empty(inequality: Inequality, extent: Extent) -> sdot.InputError:
    advice = (
        "An equation holds on a curve, which has no area: write < or > for ==."
        if "==" in inequality.text
        else "Check the direction of the inequality, and that the extent is (xmin, xmax, ymin, ymax)."
    )
    return sdot.InputError(
        f"domain: the region is empty. The formula holds nowhere in the extent {extent}, or only where that "
        f"is too small to be seen. {advice}"
    )
