"""Implicit binary trees over a sequence.

Node 1 is the root, node n has the children 2n and 2n + 1, and the nodes of each level share the items
evenly. The second half of the nodes are the leaves.
"""

from __future__ import annotations

import numpy as np

from .._runtime.types import Ints


def node_ranges(count: int, leaf_size: float = 10) -> Ints:
    """Return the range of items under each node."""
    depth = max(0, int(np.ceil(np.log2(count / leaf_size))))
    ranges = np.zeros((2 << depth, 2), dtype=np.int64)
    for level in range(depth + 1):
        cuts = (np.arange((1 << level) + 1) * count) >> level
        ranges[1 << level : 2 << level, 0], ranges[1 << level : 2 << level, 1] = cuts[:-1], cuts[1:]
    return ranges


def search_stack() -> Ints:
    """Return room for the nodes that one search has yet to visit."""
    return np.empty(128, dtype=np.int64)
