"""Stiffening the pairs of neighbours that a step would take over a cliff.

A cliff is a difference in weight at which a large part of a cell changes hands at once. Where the sampled
points of a cell give up the mass that a step asks for at a smaller rise than the step's, the pair gets the
conductance that stops it there. Near the answer a step takes no point at all, and is Newton's own.
"""

from __future__ import annotations

import numpy as np

from ..._engine.gaps import Gaps
from ..._engine.graph import Graph
from ..._runtime.compile import hot, kernel
from ..._runtime.types import Floats, Ints


class Cliffs:
    """The `Gaps` of some cells, matched to the pairs of their graph."""

    def __init__(self, gaps: Gaps, graph: Graph, count: int) -> None:
        def keys(one: Ints, two: Ints) -> Ints:
            return np.minimum(one, two) * count + np.maximum(one, two)

        known, sought = keys(*graph), keys(gaps.cell, gaps.neighbour)
        order = np.argsort(known)
        place = np.searchsorted(known[order], sought)
        found = np.append(known[order], -1)[place] == sought
        self._gaps, self._pairs = gaps, np.where(found, np.append(order, -1)[place], -1)

    def stiffen(self, direction: Floats, used: Floats, secants: Floats) -> float:
        """Raise ``secants``, given the conductances ``used`` for a direction. Returns the most overshoot."""
        return _stiffen(self._gaps, self._pairs, direction, used, secants)


@hot
def _taken(gaps: Gaps, row: int, rise: float) -> float:
    """Return the mass that a rise takes."""
    total, shift = 0.0, gaps.first[row] - gaps.start[row]
    for entry in range(np.uint64(gaps.start[row]), np.uint64(gaps.start[row + 1])):
        total += gaps.mass[np.uint64(np.int64(entry) + shift)] * (gaps.rise[entry] <= rise)
    return total


@hot
def _rise_for(gaps: Gaps, row: int, mass: float, high: float) -> float:
    """Return the least rise that takes ``mass``, given one that does."""
    low = 0.0
    for entry in range(gaps.start[row], gaps.start[row + 1]):
        rise = gaps.rise[entry]
        if low < rise < high:
            low, high = (low, rise) if _taken(gaps, row, rise) >= mass else (rise, high)
    return high


@kernel
def _stiffen(gaps: Gaps, pairs: Ints, direction: Floats, used: Floats, secants: Floats) -> float:
    most = 0.0
    for row in range(len(pairs)):
        pair, rise = pairs[row], direction[gaps.neighbour[row]] - direction[gaps.cell[row]]
        if pair < 0 or not rise > 0.0:
            continue
        flow, taken = used[pair] * rise, _taken(gaps, row, rise)
        if taken > flow:
            enough = _rise_for(gaps, row, flow, rise)
            secants[pair] = max(secants[pair], flow / enough)
            most = max(most, rise / enough)
    return most
