"""The c-transform of the weights in a tree: at a point x, the least ``c(x - y_k) - w_k``."""

from __future__ import annotations

import math

from ..._runtime.compile import kernel
from ..._runtime.types import Floats, Ints
from ..plane import cost_of
from .tree import Tree, node_floor, push_children

# Terms that are this many temperatures above the least one are left out of a soft minimum.
CUTOFF = 18.0


@kernel
def c_transform(
    tree: Tree, address: int, temperature: float, points: Floats, stack: Ints, out: Floats
) -> None:
    """Write the least term at each point, or ``-T log sum exp(-term / T)`` at a temperature T above zero."""
    winner, slack = 0, CUTOFF * temperature
    for p in range(len(points)):
        x, y = points[p, 0], points[p, 1]
        # The last point's winner mostly wins here too, and then the search has little to visit.
        least = (
            cost_of(address, x - tree.points[winner, 0], y - tree.points[winner, 1]) - tree.weights[winner]
        )
        stack[0], height, total = 1, 1, 0.0
        while height > 0:
            height -= 1
            node = stack[height]
            if node_floor(tree, node, address, 1.0, (x, y))[0] >= least + slack:
                continue
            if 2 * node < len(tree.ranges):
                height = push_children(tree, node, (x, y), stack, height)
                continue
            for k in range(tree.ranges[node, 0], tree.ranges[node, 1]):
                if -tree.weights[k] < least + slack:
                    term = cost_of(address, x - tree.points[k, 0], y - tree.points[k, 1]) - tree.weights[k]
                    if term < least:
                        total *= math.exp((term - least) / temperature) if total > 0.0 else 0.0
                        least, winner = term, k
                    if term < least + slack:
                        total += math.exp((least - term) / temperature)
        out[p] = least - (temperature * math.log(total) if total > 0.0 else 0.0)
