"""The length of the edge between each two cells, within the domain."""

from __future__ import annotations

import numpy as np

from .._plugins.protocols import Quadrature
from .._runtime.types import Flags, Floats, Ints
from .clip.boundary import Boundary
from .clip.cells import clip
from .curves.pieces import Curves, piece_cells
from .integrate.lengths import lengths

# A step that is well above rounding, and along no line that a boundary is likely to follow.
_STEP = 1e-12 * np.array([0.7548776662, 0.5698402910])
# An edge that is shorter than this is a corner at which rounding has parted more than three cells.
_SHORTEST = 1e-11
# Two measurements of an edge that differ by less than this differ only at its ends.
_ALIKE = 1e-9


def edge_lengths(
    curves: Curves, boundary: Boundary, walled: Flags, rule: Quadrature
) -> tuple[Ints, Ints, Floats]:
    """Return a cell, a neighbour and a length for each edge. ``walled`` marks the axes that are not periodic.

    An edge that runs along the boundary is not inside the domain, but rounding would decide that. So the
    cells are measured a step to either side, and such an edge is inside only once.
    """
    span, keys, sizes = int(curves.neighbour.max(initial=0)) + 1, [], []
    for sign in (1.0, -1.0):
        terms = curves.terms.copy()
        terms[curves.offset[:-1], :2] += sign * _STEP * walled
        clipped = clip(curves._replace(terms=terms), boundary)
        shared = np.flatnonzero(clipped.neighbour >= 0)
        keys.append(piece_cells(clipped)[shared] * span + clipped.neighbour[shared])
        sizes.append(lengths(clipped, shared, rule))
    edges, edge = np.unique(np.concatenate(keys), return_inverse=True)
    one, other = (
        np.bincount(*part, len(edges)) for part in zip(np.split(edge, [len(keys[0])]), sizes, strict=True)
    )
    size = np.where(np.abs(one - other) < _ALIKE, 0.5 * (one + other), np.minimum(one, other))
    real = size > _SHORTEST
    return edges[real] // span, edges[real] % span, size[real]
