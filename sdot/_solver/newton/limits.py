"""Keeping each pair of neighbours within the difference in weight at which one of their cells vanishes."""

from __future__ import annotations

import numpy as np

from ..._engine.graph import Graph
from ..._runtime.compile import kernel
from ..._runtime.types import Floats
from .step import Network

# A chain of limits that is longer than this is left to the line search.
_MAX_SWEEPS = 50


def lift(network: Network, weights: Floats) -> Floats:
    """Return how far each weight must rise, for none to be below a neighbour's by more than their limit."""
    raised = np.array(weights)
    if network.limits is not None:
        _raise(network.graph, network.limits, raised)
    return raised - weights


@kernel
def _raise(graph: Graph, limits: Floats, weights: Floats) -> None:
    """Sweep to and fro. The pairs come in the order of a search tree, so each sweep carries a rise far."""
    for sweep in range(_MAX_SWEEPS):
        changed = False
        for visit in range(len(limits)):
            pair = np.uint64(len(limits) - 1 - visit if sweep % 2 else visit)
            one, two = np.uint64(graph.one[pair]), np.uint64(graph.two[pair])
            least = max(weights[one], weights[two]) - limits[pair]
            if min(weights[one], weights[two]) < least:
                weights[one], weights[two], changed = max(weights[one], least), max(weights[two], least), True
        if not changed:
            return
