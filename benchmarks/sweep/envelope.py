"""Who owns each part of a horizontal segment, by bisection over all targets.

Along a line each ``f_j = c(x - y_j) - w_j`` is convex. It lies under its chord, and by no more than twice
what it does at the middle. So a target is dropped from an interval only if it cannot win anywhere there,
and no cell is stepped over, however thin. A line that runs along an edge would be halved without end, so
on short intervals the sag of the difference between two targets may stand in for that of one.
"""

from __future__ import annotations

import math

import numpy as np
from numba import njit

from .scenes import Floats

_DEPTH = 25


@njit(cache=True)
def cost_at(terms: Floats, dx: float, dy: float) -> float:
    """Return the cost that ``terms``, a row of `COSTS`, stands for."""
    total = 0.0
    for k in range(len(terms)):
        u, v, p = abs(terms[k, 3] * dx + terms[k, 4] * dy), abs(terms[k, 5] * dy), terms[k, 1]
        if p == 2.0:
            length = math.sqrt(u * u + v * v)
        else:
            length = max(u, v) * (1.0 + (min(u, v) / max(u, v, 1e-300)) ** p) ** (1.0 / p)
        if terms[k, 6]:
            length = math.hypot(length + terms[k, 6] * dx, dy)
        total += terms[k, 0] * (length * length if terms[k, 2] == 2.0 else length)
    return total


@njit(cache=True)
def _net_cost(terms: Floats, sites: Floats, j: int, x: float, y: float) -> float:
    """A site whose x is NaN is equally near to every point, and so stands for going unserved."""
    cost = 0.0 if math.isnan(sites[j, 0]) else cost_at(terms, x - sites[j, 0], y - sites[j, 1])
    return cost - sites[j, 2]


@njit(cache=True)
def _narrow(terms: Floats, sites: Floats, x: float, y: float, rivals: Floats, count: int, short: bool) -> int:
    """Keep those of the rows (target, f at left, f at right, f at middle x) that may win. Count them."""
    best = 0
    for k in range(count):
        rivals[k, 3] = _net_cost(terms, sites, int(rivals[k, 0]), x, y)
        if rivals[k, 3] < rivals[best, 3]:
            best = k
    left, right, middle, kept = rivals[best, 1], rivals[best, 2], rivals[best, 3], 0
    noise = 4e-16 * (abs(middle) + abs(sites[int(rivals[best, 0]), 2]))
    for k in range(count):
        sag = rivals[k, 1] + rivals[k, 2] - 2.0 * rivals[k, 3]
        if short:
            sag = min(sag, 4.0 * max(abs(sag - (left + right - 2.0 * middle)) - 8.0 * noise, 0.0) - noise)
        if k == best or min(rivals[k, 1] - left, rivals[k, 2] - right) < sag:
            for column in range(4):
                rivals[kept, column] = rivals[k, column]
            kept += 1
    return kept


@njit(cache=True)
def _crossing(rivals: Floats, count: int) -> tuple[float, float, float]:
    """Return the owners of a tiny interval's two ends, and the fraction of it where their chords cross."""
    i, j = np.argmin(rivals[:count, 1]), np.argmin(rivals[:count, 2])
    lead, lag = rivals[j, 1] - rivals[i, 1], rivals[i, 2] - rivals[j, 2]
    return rivals[i, 0], rivals[j, 0], lead / (lead + lag) if lead + lag > 0.0 else 0.5


@njit(cache=True)
def owner_runs(terms: Floats, sites: Floats, segments: Floats) -> list[tuple[int, float, float]]:
    """Return (segment, x, owner) wherever an owner begins, for segments (y, x0, x1) and sites (x, y, w)."""
    runs = [(0, 0.0, 0.0) for _ in range(0)]
    rivals, spans = np.empty((_DEPTH + 2, len(sites), 4)), np.empty((_DEPTH + 2, 4))
    for s in range(len(segments)):
        y, top, owner = segments[s, 0], 0, -1.0
        spans[0, 0], spans[0, 1], spans[0, 2], spans[0, 3] = segments[s, 1], segments[s, 2], len(sites), 0
        for j in range(len(sites)):
            rivals[0, j, 0] = j
            for end in (1, 2):
                rivals[0, j, end] = _net_cost(terms, sites, j, segments[s, end], y)
        while top >= 0:
            a, b, depth = spans[top, 0], spans[top, 1], spans[top, 3]
            middle = 0.5 * (a + b)
            count = _narrow(terms, sites, middle, y, rivals[top], int(spans[top, 2]), depth > 11)
            if count == 1 or depth == _DEPTH:
                first, second, share = _crossing(rivals[top], count)
                if first != owner:
                    runs.append((s, a, first))
                if second != first:
                    runs.append((s, a + share * (b - a), second))
                owner, top = second, top - 1
                continue
            # The right half waits in this slot, and the left half goes on top of it.
            for k in range(count):
                rivals[top + 1, k, 0], rivals[top + 1, k, 1] = rivals[top, k, 0], rivals[top, k, 1]
                rivals[top + 1, k, 2] = rivals[top, k, 1] = rivals[top, k, 3]
            spans[top, 0], spans[top + 1, 0], spans[top + 1, 1] = middle, a, middle
            spans[top : top + 2, 2] = count
            spans[top : top + 2, 3] = depth + 1
            top += 1
    return runs
