"""A density given by a formula or a function, integrated over wedges by nesting a rule in itself.

The outer integral runs along a wedge's far side z(t), and the inner one along the ray ``s z``, whose
element of area is ``s ds (z x dz)``. Both are cut where a formula changes branch, and at its landmarks.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._curves.pieces import Curves, evaluate
from .._errors import ConvergenceError
from .._types import Floats, Ints
from .fans import homogeneous_parts
from .landmarks import Landmarks
from .measure import MOMENTS, Effort, Field, Integrand, Masses
from .panels import Panels
from .switches import Along, blur_of, zeros_along
from .uniform import fluxes
from .wedges import Wedges, cut_wedges, rays

ROUGH_DENSITY = (
    "The density has a jump, a narrow peak or noise that the quadrature cannot resolve. Give it as an "
    "sdot.Raster, which is integrated exactly; write its jumps as conditions in a formula; make the edge "
    "of a zero region a part of the domain's boundary; or loosen rtol and atol."
)

# Samples of the density allowed for one pass over a batch of cells, and for each wedge in it.
_BUDGET = 60_000_000
_BUDGET_PER_WEDGE = 20_000

_NEAR = 0.02  # Rays that pass this close to a spot are cut there.


class Smooth(NamedTuple):
    """The density ``field``.

    Attributes
    ----------
    switches : sequence of functions
        The density is smooth except where one of them changes sign.
    landmarks : Landmarks
    grain : float
        How far rounding moves a point on its way to the density.
    """

    field: Field
    switches: Sequence[Field]
    landmarks: Landmarks
    grain: float

    def masses(self, curves: Curves, centres: Floats, effort: Effort) -> Masses:
        sweep = _Sweep(self, curves, centres, effort)
        mass, error = sweep.integrate(lambda x, y: (np.ones((len(x), 1)), np.zeros(1)), 1)
        return Masses(mass[:, 0], error, fluxes(curves, effort, self.field))

    def moments(self, curves: Curves, centres: Floats, integrand: Integrand, effort: Effort) -> Floats:
        sweep = _Sweep(self, curves, centres, effort)
        return sweep.integrate(lambda x, y: homogeneous_parts(integrand, x, y), MOMENTS)[0]


class _Sweep:
    """One pass over the wedges of a batch of cells."""

    def __init__(self, density: Smooth, curves: Curves, centres: Floats, effort: Effort) -> None:
        self.density, self.curves, self.centres, self.effort = density, curves, centres, effort
        self.wedges: Wedges = cut_wedges(curves, centres)
        self.budget = _BUDGET + _BUDGET_PER_WEDGE * len(self.wedges.cell)

    def integrate(
        self, parts: Callable[[Floats, Floats], tuple[Floats, Floats]], width: int
    ) -> tuple[Floats, Floats]:
        """Integrate the density times ``width`` homogeneous functions. Returns values and errors."""
        count = len(self.centres)
        totals = np.zeros((count, width))
        if len(self.wedges.cell) == 0:
            return totals, np.zeros(count)
        panels = self._far_panels()
        wedge, cell = panels.interval, self.wedges.cell[panels.interval]
        tolerance = 0.5 * self.effort.tolerance / np.bincount(cell)[cell]
        per_length = 0.25 * tolerance / (np.abs(panels.upper - panels.lower) + 1e-100)

        def outer(which: Ints, t: Floats) -> Floats:
            t = panels.held(which, t)
            x, y, swept, begin = rays(self.curves, self.centres, self.wedges, wedge[which], t)
            factors, degrees = parts(x, y)
            allowed = np.minimum(per_length[which] / (np.abs(swept) + 1e-100), 1.0)
            radial, error = self._along_rays(self.centres[cell[which]], x, y, begin, degrees, allowed)
            # The inner errors are integrated too. Being ragged, they are scaled out of the rule's notice.
            return np.column_stack([radial * factors * swept[:, None], 1e-30 * error * np.abs(swept)])

        values, errors = self.effort.rule.integrate(outer, panels.lower, panels.upper, tolerance)
        np.add.at(totals, cell, values[:, :width])
        return totals, np.bincount(cell, errors + 1e30 * np.abs(values[:, width]), count).astype(float)

    def _far_panels(self) -> Panels:
        """Cut the far sides where they cross a switch, and where their rays pass through a landmark."""
        far, origin = self.wedges.far, self.centres[self.wedges.cell]
        speed = np.hypot(*evaluate(self.curves, far.piece, 0.5 * (far.low + far.high))[2:4])
        panels = Panels.equal(far.low, far.high, speed / self.effort.panel)
        # Wide enough that the ray beside one that runs along a switch is clear of it for most of its length.
        margin = 2000 * self.density.grain / (speed + 1e-300)
        if self.density.switches:
            panels = panels.with_margins(margin[panels.interval])

        def cut(panels: Panels, g: Along, chosen: Ints) -> Panels:
            wedge = panels.interval[chosen]
            which, at = zeros_along(lambda n, t: g(wedge[n], t), panels.lower[chosen], panels.upper[chosen])
            return panels.split(chosen[which], at, margin[wedge[which]])

        def place(wedge: Ints, t: Floats) -> Floats:
            wedge, t = np.broadcast_arrays(wedge, t)
            return evaluate(self.curves, far.piece[wedge.ravel()], t.ravel())[:2].reshape(2, *t.shape)

        def on(switch: Field) -> Along:
            return lambda wedge, t: switch(*place(wedge, t))

        def beside(offset: Floats) -> Along:
            def turn(wedge: Ints, t: Floats) -> Floats:
                x, y = place(wedge, t)
                return (x - origin[wedge, 0]) * offset[wedge, 1] - (y - origin[wedge, 1]) * offset[wedge, 0]

            return turn

        for switch in self.density.switches:
            panels = cut(panels, on(switch), np.arange(len(panels.interval)))
        if len(landmarks := np.concatenate(self.density.landmarks)):
            middle = place(np.arange(len(speed)), 0.5 * (far.low + far.high)).T
            reach = np.hypot(*(middle - origin).T) + speed * np.abs(far.high - far.low) + _NEAR
            for landmark in landmarks:
                near = np.hypot(*(landmark - origin).T) < reach
                panels = cut(panels, beside(landmark - origin), np.flatnonzero(near[panels.interval]))
        return panels

    def _ray_panels(self, origin: Floats, x: Floats, y: Floats, begin: Floats) -> Panels:
        """Cut rays where they come closest to a spot, and where they cross a switch."""
        (ox, oy), length = origin.T, np.hypot(x, y) + 1e-150
        panels = Panels.equal(begin, np.ones(len(x)), length / self.effort.panel)
        margin = 8 * self.density.grain / length
        if self.density.switches:
            panels = panels.with_margins(margin[panels.interval])
        for px, py in self.density.landmarks.spots:
            s = ((px - ox) * x + (py - oy) * y) / length**2
            near = np.abs((px - ox) * y - (py - oy) * x) < _NEAR * length
            ray = panels.interval
            cut = np.flatnonzero(near[ray] & (panels.lower < s[ray]) & (s[ray] < panels.upper))
            panels = panels.split(cut, s[ray[cut]], margin[ray[cut]])
        for switch in self.density.switches:
            cut, s = zeros_along(_on_rays(switch, origin, x, y, panels.interval), panels.lower, panels.upper)
            ray = panels.interval[cut]
            blur = blur_of(switch, ox[ray] + s * x[ray], oy[ray] + s * y[ray], x[ray], y[ray])
            panels = panels.split(cut, s, margin[ray] * blur)
        return panels

    def _along_rays(
        self, origin: Floats, x: Floats, y: Floats, begin: Floats, degrees: Floats, tolerance: Floats
    ) -> tuple[Floats, Floats]:
        """Integrate ``density(origin + s z) s**(degree + 1)`` over s, from ``begin`` to 1."""
        powers, column = np.unique(degrees + 1.0, return_inverse=True)
        panels = self._ray_panels(origin, x, y, begin)
        ray = panels.interval
        density = _on_rays(self.density.field, origin, x, y, ray)

        def inner(which: Ints, s: Floats) -> Floats:
            self.budget -= len(s)
            if self.budget < 0:
                raise ConvergenceError(f"The integrals did not settle. {ROUGH_DENSITY}")
            values = density(which, panels.held(which, s))
            return (values * s)[:, None] if len(powers) == 1 else values[:, None] * s[:, None] ** powers

        values, errors = self.effort.rule.integrate(
            inner, panels.lower, panels.upper, tolerance[ray] / np.bincount(ray)[ray]
        )
        if self.density.switches:
            errors = errors + _hidden_by_margins(density, panels)
        sums = np.column_stack([np.bincount(ray, part, len(x)) for part in values.T])
        return sums[:, column].astype(float), np.bincount(ray, errors, len(x)).astype(float)


def _on_rays(field: Field, origin: Floats, x: Floats, y: Floats, ray: Ints) -> Along:
    x0, y0, dx, dy = origin[ray, 0], origin[ray, 1], x[ray], y[ray]
    return lambda which, s: field(x0[which] + s * dx[which], y0[which] + s * dy[which])


def _hidden_by_margins(density: Along, panels: Panels) -> Floats:
    """Estimate the mass that the margins leave out. It is nothing unless the density has a pole there."""
    every, hidden = np.arange(len(panels.interval)), np.zeros(len(panels.interval))
    for end, sample in ((panels.lower, panels.first), (panels.upper, panels.last)):
        rise = density(every, sample) - density(every, panels.held(every, 2 * sample - end))
        hidden += 4 * np.abs(rise * (sample - end)) * end
    return hidden
