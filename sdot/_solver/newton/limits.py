"""Keeping each pair of neighbours within the difference in weight at which one of their cells vanishes."""

from __future__ import annotations

import numpy as np

from ..._engine.graph import Graph
from ..._runtime.compile import kernel
from ..._runtime.types import Floats
from .step import Network

# A chain of limits that is longer than this is left to the line search.
_MAX_SWEEPS = 50


def lift(network: Network, weights: Floats, sign: float = 1.0) -> Floats:
    """Return how far each weight must rise to bring every pair within its limit; with ``sign=-1``, fall."""
    raised = sign * weights
    if network.limits is not None:
        _raise(network.graph, network.limits, sign * network.centres, raised)
    return raised - sign * weights


@kernel
def _raise(graph: Graph, limits: Floats, centres: Floats, weights: Floats) -> None:
    """Sweep to and fro. The pairs come in the order of a search tree, so each sweep carries a rise far."""
    for sweep in range(_MAX_SWEEPS):
        changed = False
        for visit in range(len(limits)):
            pair = np.uint64(len(limits) - 1 - visit if sweep % 2 else visit)
            one, two = np.uint64(graph.one[pair]), np.uint64(graph.two[pair])
            least_one = weights[two] + centres[pair] - limits[pair]
            least_two = weights[one] - centres[pair] - limits[pair]
            if weights[one] < least_one or weights[two] < least_two:
                weights[one], weights[two] = max(weights[one], least_one), max(weights[two], least_two)
                changed = True
        if not changed:
            return
