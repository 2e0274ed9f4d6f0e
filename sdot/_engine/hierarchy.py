"""Implicit binary trees over a sequence, and kd-trees of points in the plane or in space.

Node 1 is the root, node n has the children 2n and 2n + 1, and the nodes of each level share the items
evenly. The second half of the nodes are the leaves.
"""

from __future__ import annotations

import numpy as np

from .._runtime.compile import hot, inline, kernel
from .._runtime.types import Floats, Ints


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


@kernel
def sort_into_tree(points: Floats, order: Ints, ranges: Ints, boxes: Floats) -> None:
    """Permute ``points`` and ``order`` in place, halving each node across its longest side.

    Each row of ``boxes`` gets the centre of a node's points, and then their half widths.
    """
    axes = points.shape[1]
    for node in range(1, len(ranges)):
        first, last, longest = ranges[node, 0], ranges[node, 1], 0
        for axis in range(axes):
            low = high = points[first, axis]
            for k in range(first, last):
                low, high = min(low, points[k, axis]), max(high, points[k, axis])
            centre = 0.5 * (low + high)
            boxes[node, axis], boxes[node, axes + axis] = centre, max(high - centre, centre - low)
            if boxes[node, axes + axis] > boxes[node, axes + longest]:
                longest = axis
        if 2 * node < len(ranges):
            _select(points, order, first, last, ranges[2 * node, 1], longest)


def compact_groups(points: Floats, order: Ints, size: float) -> Ints:
    """Label the leaves of a tree with at most ``size`` points in each. Point k's label is at ``order[k]``."""
    ranges, order = node_ranges(len(points), size), order.copy()
    sort_into_tree(points.copy(), order, ranges, np.zeros((len(ranges), 2 * points.shape[1])))
    leaves, labels = ranges[len(ranges) // 2 :], np.empty_like(order)
    labels[order] = np.repeat(np.arange(len(leaves)), leaves[:, 1] - leaves[:, 0])
    return labels


@hot
def _partition(points: Floats, order: Ints, first: int, last: int, axis: int, bound: float) -> int:
    """Move the points below ``bound`` to the front, and return where the rest begin.

    It swaps at every step, which costs less than a branch that cannot be predicted.
    """
    front = np.uint64(first)
    for k in range(np.uint64(first), np.uint64(last)):
        below = points[k, axis] < bound
        points[k, 0], points[front, 0] = points[front, 0], points[k, 0]
        points[k, 1], points[front, 1] = points[front, 1], points[k, 1]
        if points.shape[1] == 3:
            points[k, 2], points[front, 2] = points[front, 2], points[k, 2]
        order[k], order[front] = order[front], order[k]
        front += np.uint64(below)
    return int(np.int64(front))


@inline
def _select(points: Floats, order: Ints, first: int, last: int, rank: int, axis: int) -> None:
    """Put the least points before ``rank``. Pivots are scrambled, so that no natural order is slow."""
    scramble = rank
    while first < rank < last:
        scramble = (scramble * 1103515245 + 12345) & 0x7FFFFFFF
        pivot = points[first + (scramble >> 4) % (last - first), axis]
        cut = _partition(points, order, first, last, axis, pivot)
        if cut == first:  # The pivot is the least, and all that tie with it are settled together.
            first = _partition(points, order, first, last, axis, np.nextafter(pivot, np.inf))
        elif cut <= rank:
            first = cut
        else:
            last = cut
