"""The direction of a step.

Under a norm a cell vanishes when a neighbour's weight exceeds its own by their distance, and the plain Newton
step overshoots that limit at many pairs.

The Hessian is a network of linear conductors. Where the plain step overshoots, it is solved again as a
network in which each pair's flow goes as ``artanh`` of its difference in weight over its limit: the same
to first order, but with no solution beyond the limits. That is done by replacing each conductance with
the slope of a secant. Near the answer nothing overshoots, and the step is Newton's own.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._engine.graph import Graph
from ..._runtime.compile import kernel
from ..._runtime.types import Floats
from .linear import solve_laplacian

# Each further solve is made if the last step used more than this multiple of some pair's room. The line
# search deals with the pairs that still overshoot, at less cost than more solves would.
_RESOLVE_ABOVE = (0.8, 0.8)


class Network(NamedTuple):
    """Neighbouring cells, the mass that crosses per unit of weight, and the largest difference in weight."""

    graph: Graph
    conductance: Floats
    limits: Floats | None


def newton_step(
    network: Network, weights: Floats, shortfall: Floats, wanted: Floats, reduction: float
) -> tuple[Floats, float]:
    """Return a direction, and the most of its room below its limit that a pair of neighbours uses."""
    direction = solve_laplacian(network.graph, network.conductance, shortfall, wanted, reduction)
    if network.limits is None:
        return direction, 0.0
    secants = network.conductance.copy()
    used = _stiffen(network, weights, direction, secants)
    for threshold in _RESOLVE_ABOVE:
        if used <= threshold:
            break
        direction = solve_laplacian(network.graph, secants, shortfall, wanted, reduction)
        used = _stiffen(network, weights, direction, secants)
    return direction, used


@kernel
def _stiffen(network: Network, weights: Floats, direction: Floats, secants: Floats) -> float:
    """Update ``secants`` for the flows of ``direction``. Returns the most of its room that a pair uses.

    From the share ``lead`` of its limit, the secant to a change q in artanh is ``q coth q + lead q`` times
    as steep as the tangent. ``sqrt(1 + q**2)`` stands in for the first term.
    """
    most = 0.0
    for pair in range(len(secants)):
        i, k, limit = network.graph.one[pair], network.graph.two[pair], network.limits[pair]  # type: ignore[index]
        gain = (direction[k] - direction[i]) / limit
        lead = math.copysign(1.0, gain) * (weights[k] - weights[i]) / limit
        used, tangent = abs(gain) / max(1.0 - lead, 1e-16), network.conductance[pair]
        flow = secants[pair] * used / max(1.0 + lead, 1e-16)
        ratio = min(flow / tangent, 1e100) if tangent > 0.0 else 0.0
        secants[pair] = tangent * max(1.0, math.sqrt(1.0 + ratio * ratio) + lead * ratio)
        most = max(most, used)
    return most
