"""The masses and fluxes of a batch of traced cells."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._runtime.types import Floats
from .clip.boundary import INSIDE, STRADDLING, Boundary, locate_boxes
from .clip.cells import clip
from .graph import gather_flux
from .integrate.integrator import Effort, Integrator
from .trace.diagram import Rings, Tracer
from .trace.tree import Tree


class Layer(NamedTuple):
    """A density to measure the cells by. If it is ``constant``, closed forms may do the work."""

    integrator: Integrator
    boundary: Boundary
    total: float
    effort: Effort
    constant: bool


def measure_batch(
    tracer: Tracer, tree: Tree, rings: Rings, layers: list[Layer]
) -> tuple[Floats, Floats, Floats]:
    """Return each layer's masses, the errors of the first layer's, and each layer's flux through each edge.

    The first layer's boundary lies within those of the others, which are constant.
    """
    count = len(rings.start) - 1
    masses, flux = np.zeros((len(layers), count)), np.zeros((len(layers), len(rings.neighbour)))
    errors, chosen = np.zeros(count), np.arange(count)
    exact = tracer.closed_forms(tree, rings) if layers[0].constant else None
    if exact is not None:
        where = locate_boxes(layers[0].boundary, exact.box)
        chosen = np.flatnonzero(where == STRADDLING if len(layers) == 1 else where != INSIDE)
        masses[:] = np.where(where == INSIDE, exact.area, 0.0)
        flux[:] = np.where(np.repeat(where == INSIDE, np.diff(rings.start)), exact.flux, 0.0)
    if len(chosen):
        curves, errors[chosen] = tracer.curves(tree, rings, chosen, 0.25 * layers[0].effort.tolerance)
        for k, layer in enumerate(layers):
            clipped = clip(curves, layer.boundary)
            found = layer.integrator.masses(clipped, tree.points[rings.first + chosen], layer.effort)
            masses[k, chosen] = np.maximum(found.mass, 0.0)
            errors[chosen] += found.error
            gather_flux(rings, chosen, clipped, found.flux, flux[k])
    totals = np.array([[layer.total] for layer in layers])
    return masses / totals, errors / layers[0].total, flux / totals
