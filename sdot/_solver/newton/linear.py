"""Solving with a graph Laplacian, by preconditioned conjugate gradients."""

from __future__ import annotations

import numpy as np

from ..._engine.graph import Graph
from ..._runtime.compile import hot, kernel
from ..._runtime.types import Floats
from .elimination import Factor, apply_inverse, factorise, is_dense

_MAX_STEPS = 200


def solve_laplacian(
    graph: Graph, conductance: Floats, load: Floats, scale: Floats, reduction: float
) -> Floats:
    """Return the x of mean zero with ``H x = load``.

    It stops when the largest ``residual / scale`` has shrunk by ``reduction``.
    What the loads sum to is taken from them in proportion to ``scale``.
    """
    if not is_dense(graph, len(load)):
        return _solve(graph, conductance, load, scale, reduction)
    # So many edges overflow the processor's cache, unless neighbours have near numbers. The pairs come in
    # the order of a search tree, so the vertices are numbered by their last pair.
    latest = np.zeros(len(load), np.int64)
    for ends in graph:
        np.maximum.at(latest, ends, np.arange(len(ends)))
    order, rank = np.argsort(latest, kind="stable"), np.empty_like(latest)
    rank[order] = np.arange(len(load))
    return _solve(Graph(rank[graph.one], rank[graph.two]), conductance, load[order], scale[order], reduction)[
        rank
    ]


def _solve(graph: Graph, conductance: Floats, load: Floats, scale: Floats, reduction: float) -> Floats:
    work = np.zeros((5, len(load)))
    work[1] = load - scale * (load.sum() / scale.sum())
    _conjugate_gradients(graph, conductance, factorise(graph, conductance, len(load)), scale, reduction, work)
    return work[0] - work[0].mean()


@hot
def apply_laplacian(graph: Graph, conductance: Floats, x: Floats, out: Floats) -> float:
    """Write ``H x``, and return ``x . H x``."""
    energy = 0.0
    out[:] = 0.0
    for pair in range(len(conductance)):
        one, two = np.uint64(graph.one[pair]), np.uint64(graph.two[pair])
        drop = x[one] - x[two]
        flow = conductance[pair] * drop
        out[one] += flow
        out[two] -= flow
        energy += flow * drop
    return energy


@kernel
def _conjugate_gradients(
    graph: Graph, conductance: Floats, factor: Factor, scale: Floats, reduction: float, work: Floats
) -> int:
    x, residual, smoothed, direction, image = work[0], work[1], work[2], work[3], work[4]
    goal, length, previous = -1.0, 0.0, 1.0
    for step in range(_MAX_STEPS):
        worst = 0.0
        for i in range(len(x)):
            x[i] += length * direction[i]
            smoothed[i] = residual[i] = residual[i] - length * image[i]
            worst = max(worst, abs(residual[i]) / scale[i])
        goal = reduction * worst if step == 0 else goal
        if worst <= goal:
            return step
        apply_inverse(factor, smoothed)
        product = 0.0
        for i in range(len(x)):
            product += residual[i] * smoothed[i]
        for i in range(len(x)):
            direction[i] = smoothed[i] + product / previous * direction[i]
        energy = apply_laplacian(graph, conductance, direction, image)
        if not (energy > 0.0 and product > 0.0):
            return step
        length, previous = product / energy, product
    return _MAX_STEPS
