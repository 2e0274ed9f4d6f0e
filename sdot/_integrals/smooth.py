"""A density given by a formula or a function, integrated over wedges by nesting a rule in itself.

The outer integral runs along a wedge's far side z(t), and the inner one along the ray ``s z``, whose
element of area is ``s ds (z x dz)``.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .._curves.pieces import Curves, evaluate
from .._errors import ConvergenceError
from .._types import Floats, Ints
from .fans import homogeneous_parts
from .measure import MOMENTS, Effort, Integrand, Masses
from .switches import zeros_along
from .uniform import fluxes
from .wedges import Wedges, cut_wedges, rays

Field = Callable[[Floats, Floats], Floats]

ROUGH_DENSITY = (
    "The density has a jump, a narrow peak or noise that the quadrature cannot resolve. Give it as an "
    "sdot.Raster, which is integrated exactly; write its jumps as conditions in a formula; make the edge "
    "of a zero region a part of the domain's boundary; or loosen rtol and atol."
)

# Samples of the density allowed for one pass over a batch of cells, and for each wedge in it.
_BUDGET = 60_000_000
_BUDGET_PER_WEDGE = 20_000


class Smooth:
    """The density ``field``, which is smooth except where one of ``switches`` changes sign."""

    def __init__(self, field: Field, switches: Sequence[Field]) -> None:
        self._field = field
        self._switches = switches

    def masses(self, curves: Curves, centres: Floats, effort: Effort) -> Masses:
        sweep = _Sweep(self._field, self._switches, curves, centres, effort)
        mass, error = sweep.integrate(lambda x, y: (np.ones((len(x), 1)), np.zeros(1)), 1)
        return Masses(mass[:, 0], error, fluxes(curves, effort, self._field))

    def moments(self, curves: Curves, centres: Floats, integrand: Integrand, effort: Effort) -> Floats:
        sweep = _Sweep(self._field, self._switches, curves, centres, effort)
        return sweep.integrate(lambda x, y: homogeneous_parts(integrand, x, y), MOMENTS)[0]


class _Sweep:
    """One pass over the wedges of a batch of cells."""

    def __init__(
        self, field: Field, switches: Sequence[Field], curves: Curves, centres: Floats, effort: Effort
    ) -> None:
        self.field, self.switches, self.curves, self.centres, self.effort = (
            field,
            switches,
            curves,
            centres,
            effort,
        )
        self.wedges: Wedges = cut_wedges(curves, centres)
        self.budget = _BUDGET + _BUDGET_PER_WEDGE * len(self.wedges.cell)

    def integrate(
        self, parts: Callable[[Floats, Floats], tuple[Floats, Floats]], width: int
    ) -> tuple[Floats, Floats]:
        """Integrate the density times ``width`` homogeneous functions. Returns values and errors."""
        far, count = self.wedges.far, len(self.centres)
        totals = np.zeros((count, width))
        if len(far.piece) == 0:
            return totals, np.zeros(count)
        speed = np.hypot(*evaluate(self.curves, far.piece, 0.5 * (far.low + far.high))[2:4])
        wedge, lower, upper = _panels(far.low, far.high, speed / self.effort.panel)
        cell = self.wedges.cell[wedge]
        tolerance = 0.5 * self.effort.tolerance / np.bincount(cell)[cell]
        per_length = 0.25 * tolerance / (np.abs(upper - lower) + 1e-100)

        def outer(which: Ints, t: Floats) -> Floats:
            x, y, swept, begin = rays(self.curves, self.centres, self.wedges, wedge[which], t)
            factors, degrees = parts(x, y)
            allowed = np.minimum(per_length[which] / (np.abs(swept) + 1e-100), 1.0)
            radial, error = self._along_rays(self.centres[cell[which]], x, y, begin, degrees, allowed)
            # The inner errors are integrated too. Being ragged, they are scaled out of the rule's notice.
            return np.column_stack([radial * factors * swept[:, None], 1e-30 * error * np.abs(swept)])

        values, errors = self.effort.rule.integrate(outer, lower, upper, tolerance)
        np.add.at(totals, cell, values[:, :width])
        return totals, np.bincount(cell, errors + 1e30 * np.abs(values[:, width]), count).astype(float)

    def _along_rays(
        self, origin: Floats, x: Floats, y: Floats, begin: Floats, degrees: Floats, tolerance: Floats
    ) -> tuple[Floats, Floats]:
        """Integrate ``density(origin + s z) s**(degree + 1)`` over s, from ``begin`` to 1."""
        ox, oy = origin[:, 0].copy(), origin[:, 1].copy()
        powers, column = np.unique(degrees + 1.0, return_inverse=True)
        ray, lower, upper = _panels(begin, np.ones(len(x)), np.hypot(x, y) / self.effort.panel)

        def on(field: Field, rays: Ints) -> Callable[[Ints, Floats], Floats]:
            x0, y0, dx, dy = ox[rays], oy[rays], x[rays], y[rays]
            return lambda which, s: field(x0[which] + s * dx[which], y0[which] + s * dy[which])

        for switch in self.switches:
            panel, lower, upper = _split(lower, upper, *zeros_along(on(switch, ray), lower, upper))
            ray = ray[panel]
        density = on(self.field, ray)
        # A closed rule must not sample the far side of a jump that a panel ends on.
        margin = np.minimum(1e-14 / (np.hypot(x, y)[ray] + 1e-300), 0.5 * (upper - lower))

        def inner(which: Ints, s: Floats) -> Floats:
            self.budget -= len(s)
            if self.budget < 0:
                raise ConvergenceError(f"The integrals did not settle. {ROUGH_DENSITY}")
            at = np.clip(s, (lower + margin)[which], (upper - margin)[which]) if self.switches else s
            values = density(which, at)
            return (values * s)[:, None] if len(powers) == 1 else values[:, None] * s[:, None] ** powers

        values, errors = self.effort.rule.integrate(
            inner, lower, upper, tolerance[ray] / np.bincount(ray)[ray]
        )
        sums = np.column_stack([np.bincount(ray, part, len(x)) for part in values.T])
        return sums[:, column].astype(float), np.bincount(ray, errors, len(x)).astype(float)


def _panels(lower: Floats, upper: Floats, per_unit: Floats) -> tuple[Ints, Floats, Floats]:
    """Cut intervals into equal panels, ``per_unit`` to a unit. Returns their intervals and ends."""
    counts = np.ceil(np.abs(upper - lower) * per_unit).astype(np.int64).clip(1, None)
    if counts.max() == 1:
        return np.arange(len(lower)), lower, upper
    which = np.repeat(np.arange(len(lower)), counts)
    step = np.arange(len(which)) - np.repeat(np.cumsum(counts) - counts, counts)
    width = ((upper - lower) / counts)[which]
    return which, lower[which] + step * width, lower[which] + (step + 1) * width


def _split(lower: Floats, upper: Floats, cut: Ints, at: Floats) -> tuple[Ints, Floats, Floats]:
    """Cut the intervals ``cut`` at the places ``at``. Returns the interval and the ends of each result."""
    which, begins = np.concatenate([np.arange(len(lower)), cut]), np.concatenate([lower, at])
    order = np.lexsort((begins, which))
    which, begins = which[order], begins[order]
    continues = np.append(which[1:] == which[:-1], False)
    return which, begins, np.where(continues, np.roll(begins, -1), upper[which])
