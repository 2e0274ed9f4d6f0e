"""How far each weight must rise to take each part of a neighbour's cell.

The Hessian tells how fast mass begins to cross an edge. Under a norm that is flat or nearly so, a large part
of a cell can be almost as near to a neighbour, and changes hands all at once, at a difference in weight of
which the Hessian gives no warning. A few dozen points in each cell do.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._runtime.compile import kernel
from .._runtime.types import Floats, Ints
from .curves.pieces import Curves
from .integrate.wedges import cut_wedges, rays
from .plane import cost_of
from .trace.diagram import Rings
from .trace.tree import Tree

# Gauss's rules across each wedge of a cell, and along its rays.
_ACROSS, _ALONG = np.polynomial.legendre.leggauss(2), np.polynomial.legendre.leggauss(3)
# A cell with more points than this, as one on a coast has, keeps only about as many.
_MOST = 256


class Gaps(NamedTuple):
    """For each edge of each cell, a row of the rises in the neighbour's weight that take its points.

    Attributes
    ----------
    cell, neighbour : (m,) arrays
    start : (m + 1,) array
        Row r has the entries from ``start[r]`` up to ``start[r + 1]``.
    rise : array
        For each entry.
    first : (m,) array
        The masses of the points of row r begin at ``mass[first[r]]``.
    mass : array
    """

    cell: Ints
    neighbour: Ints
    start: Ints
    rise: Floats
    first: Ints
    mass: Floats


def gaps_of(
    tree: Tree, address: int, rings: Rings, clipped: Curves, weigh: Callable[[Ints, Floats, Floats], Floats]
) -> Gaps:
    """Sample a batch of clipped cells. ``weigh(cells, points, areas)`` returns the points' masses."""
    count = len(rings.start) - 1
    cell, offsets, area = _points(clipped, tree.points[rings.first : rings.first + count])
    mass = weigh(rings.first + cell, offsets + tree.points[rings.first + cell], area)
    kept, mass = _thinned(cell, mass, count)
    first = np.searchsorted(cell[kept], np.arange(count + 1))
    shared = rings.neighbour >= 0
    own = np.repeat(np.arange(count), np.diff(rings.start))[shared]
    start = np.append(0, np.cumsum(np.diff(first)[own]))
    gaps = Gaps(rings.first + own, rings.neighbour[shared], start, np.empty(start[-1]), first[own], mass)
    _fill_rises(tree, address, offsets[kept], np.empty(len(mass)), gaps)
    return gaps


def joined_gaps(parts: list[Gaps]) -> Gaps:
    """Return the rows of several batches."""
    cell, neighbour, _, rise, _, mass = map(np.concatenate, zip(*parts, strict=True))
    start = np.append(0, np.cumsum(np.concatenate([np.diff(part.start) for part in parts])))
    before = np.cumsum([0, *(len(part.mass) for part in parts)])
    first = np.concatenate([part.first + before[k] for k, part in enumerate(parts)])
    return Gaps(cell, neighbour, start, rise, first, mass)


def _points(clipped: Curves, centres: Floats) -> tuple[Ints, Floats, Floats]:
    """Return the cell of each point, in order, its offset from the target, and its area."""
    wedges = cut_wedges(clipped, centres)
    which = np.repeat(np.argsort(wedges.cell, kind="stable"), len(_ACROSS[0]))
    nodes, weights = (np.tile(part, len(wedges.cell)) for part in _ACROSS)
    half = 0.5 * (wedges.far.high - wedges.far.low)[which]
    x, y, swept, begin = rays(clipped, centres, wedges, which, wedges.far.low[which] + half * (1.0 + nodes))
    share = begin[:, None] + np.outer(1.0 - begin, 0.5 * (1.0 + _ALONG[0]))
    area = np.outer(np.abs(swept) * half * weights * (1.0 - begin), 0.5 * _ALONG[1]) * share
    offsets = np.column_stack([(x[:, None] * share).ravel(), (y[:, None] * share).ravel()])
    return np.repeat(wedges.cell[which], len(_ALONG[0])), offsets, area.ravel()


def _thinned(cell: Ints, mass: Floats, count: int) -> tuple[Ints, Floats]:
    """Return the points that are kept, and their masses. In a crowded cell, light ones join the next."""
    crowded = np.bincount(cell, minlength=count)[cell] > _MOST
    running = np.cumsum(crowded * mass / np.maximum(np.bincount(cell, mass, count), 1e-300)[cell])
    kept = (np.diff(np.floor(_MOST * running), prepend=0.0) > 0) | (~crowded & (mass > 0))
    kept |= np.diff(cell, append=count) > 0
    return np.flatnonzero(kept), np.bincount(np.cumsum(kept) - kept, mass).astype(float)


@kernel
def _fill_rises(tree: Tree, address: int, offsets: Floats, own: Floats, gaps: Gaps) -> None:
    for point in range(len(own)):
        own[point] = cost_of(address, offsets[point, 0], offsets[point, 1])
    for row in range(len(gaps.cell)):
        i, k = gaps.cell[row], gaps.neighbour[row]
        dx, dy = tree.points[k, 0] - tree.points[i, 0], tree.points[k, 1] - tree.points[i, 1]
        for entry in range(gaps.start[row], gaps.start[row + 1]):
            point = gaps.first[row] + entry - gaps.start[row]
            other = cost_of(address, offsets[point, 0] - dx, offsets[point, 1] - dy)
            gaps.rise[entry] = other - own[point] + (tree.weights[i] - tree.weights[k])
