"""An approximate Cholesky factor of a graph Laplacian, in time and space linear in its size.

Eliminating a vertex joins all its neighbours to each other. Here that clique is replaced by a random tree
with the same expected Laplacian, so the graph never grows (Kyng and Sachdeva, "Approximate Gaussian
elimination for Laplacians", 2016). Each round eliminates vertices of low degree that are not neighbours.
Nothing is ever subtracted, so conductances may differ by any factor. The random numbers are a fixed
sequence, and results repeat exactly.

The work grows fast with the degree, so a dense graph is thinned first: an edge goes if it is the weak side of
a triangle. That keeps every edge of the strongest spanning tree, and so whatever holds the graph together.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._engine.graph import Graph
from ..._runtime.compile import hot, inline, kernel, with_room
from ..._runtime.types import Floats, Indices


class Factor(NamedTuple):
    """Step n eliminates ``vertex[n]``, whose load goes in shares to the heirs from ``start[n]`` on."""

    vertex: Indices
    inverse_pivot: Floats
    start: Indices
    heir: Indices
    share: Floats


class _Work(NamedTuple):
    one: Indices  # The edges that remain.
    two: Indices
    weight: Floats
    alive: Indices
    first: Indices  # For each vertex, its range in the two adjacency arrays.
    last: Indices
    other: Indices
    strength: Floats
    state: Indices
    slot: Indices


_FREE, _BLOCKED, _GONE = 0, 1, 2
# A graph with more edges than this to a vertex is dense. Cells have 3 in the plane, and 7 or 8 in space.
_DENSE = 4
# A side of a triangle is weak if both others conduct this many times as much. A third of the edges stay.
_WEAK = 1.3


def is_dense(graph: Graph, count: int) -> bool:
    return len(graph.one) > _DENSE * count


def factorise(graph: Graph, conductance: Floats, count: int) -> Factor:
    """Return the factor of the Laplacian on ``count`` vertices."""
    room = 3 * len(conductance) + 64
    if is_dense(graph, count):
        dense = _new_work(graph, conductance, count)
        kept = _thin(dense, np.zeros(count))
        graph, conductance = Graph._make((dense.one[:kept], dense.two[:kept])), dense.weight[:kept]

    def attempt(size: int) -> Factor | None:
        vertices = np.empty((2, count + 1), np.uint32)
        factor = Factor(
            vertices[0, :count], np.empty(count), vertices[1], np.empty(size, np.uint32), np.empty(size)
        )
        return factor if _factorise(_new_work(graph, conductance, count), factor) else None

    return with_room(attempt, room)


def _new_work(graph: Graph, conductance: Floats, count: int) -> _Work:
    return _Work(
        graph.one.astype(np.uint32),
        graph.two.astype(np.uint32),
        conductance.copy(),
        np.arange(count, dtype=np.uint32),
        np.empty(count, np.uint32),
        np.empty(count, np.uint32),
        np.empty(2 * len(conductance), np.uint32),
        np.empty(2 * len(conductance)),
        np.zeros(count, np.uint8),
        np.full(count, -1),
    )


@inline
def _list_neighbours(work: _Work, alive: int, edges: int) -> None:
    for n in range(alive):
        work.last[work.alive[n]] = work.state[work.alive[n]] = 0
    for edge in range(edges):
        work.last[work.one[edge]] += 1
        work.last[work.two[edge]] += 1
    total = 0
    for n in range(alive):
        vertex = work.alive[n]
        degree = work.last[vertex]
        work.first[vertex] = work.last[vertex] = total
        total += degree
    for edge in range(edges):
        a, b, weight = work.one[edge], work.two[edge], work.weight[edge]
        work.other[work.last[a]], work.strength[work.last[a]] = b, weight
        work.other[work.last[b]], work.strength[work.last[b]] = a, weight
        work.last[a] += 1
        work.last[b] += 1


@hot
def _degree(work: _Work, vertex: int) -> int:
    return work.last[vertex] - work.first[vertex]


@kernel
def _thin(work: _Work, direct: Floats) -> int:
    """Keep only the edges that are not weak, and return their count. ``direct`` is zero between vertices."""
    _list_neighbours(work, len(work.alive), len(work.weight))
    kept = 0
    for vertex in range(len(work.alive)):
        for entry in range(work.first[vertex], work.last[vertex]):
            direct[work.other[entry]] = work.strength[entry]
        for entry in range(work.first[vertex], work.last[vertex]):
            other, weight, detour = work.other[entry], work.strength[entry], 0.0
            # Each edge is judged from its end with more neighbours, so that a hub's are read only once.
            if _degree(work, other) < _degree(work, vertex) + (other < vertex):
                for onward in range(work.first[other], work.last[other]):
                    detour = max(detour, min(work.strength[onward], direct[work.other[onward]]))
                work.one[kept], work.two[kept], work.weight[kept] = vertex, other, weight
                kept += detour < _WEAK * weight
        for entry in range(work.first[vertex], work.last[vertex]):
            direct[work.other[entry]] = 0.0
    return kept


@hot
def _write_column(work: _Work, vertex: int, factor: Factor, begin: int) -> int:
    """Write a vertex's distinct neighbours, weakest first, with their conductances. Returns the end."""
    end = begin
    for entry in range(work.first[vertex], work.last[vertex]):
        other = work.other[entry]
        work.state[other] = _BLOCKED
        if work.slot[other] < begin:
            work.slot[other], factor.heir[end], factor.share[end] = end, other, 0.0
            end += 1
        factor.share[work.slot[other]] += work.strength[entry]
    for entry in range(begin + 1, end):
        heir, share = factor.heir[entry], factor.share[entry]
        while entry > begin and factor.share[entry - 1] > share:
            factor.heir[entry], factor.share[entry] = factor.heir[entry - 1], factor.share[entry - 1]
            entry -= 1
        factor.heir[entry], factor.share[entry] = heir, share
    return end


@hot
def _join_heirs(work: _Work, factor: Factor, step: int, edges: int) -> int:
    """Join each heir to one stronger heir, chosen in proportion to conductance. Returns the edge count."""
    begin, end = int(factor.start[step]), int(factor.start[step + 1])
    pivot = 0.0
    for entry in range(begin, end):
        pivot += factor.share[entry]
    inverse = factor.inverse_pivot[step] = 1.0 / pivot if end > begin else 0.0
    stronger = pivot
    for entry in range(begin, end):
        stronger -= factor.share[entry]
        factor.share[entry] *= inverse
        if entry + 1 < end:
            draw, pick = stronger * ((entry * 2654435769 & 0xFFFFFFFF) / 2.0**32), end - 1
            while pick > entry + 1 and draw > factor.share[pick]:
                draw -= factor.share[pick]
                pick -= 1
            work.one[edges], work.two[edges] = factor.heir[entry], factor.heir[pick]
            work.weight[edges] = factor.share[entry] * stronger
            edges += 1
    return edges


@hot
def _drop_edges(work: _Work, edges: int) -> int:
    kept = 0
    for edge in range(edges):
        a, b, weight = work.one[edge], work.two[edge], work.weight[edge]
        work.one[kept], work.two[kept], work.weight[kept] = a, b, weight
        kept += (work.state[a] != _GONE) & (work.state[b] != _GONE) & (weight > 0.0)
    return kept


@kernel
def _factorise(work: _Work, factor: Factor) -> bool:
    alive, edges = len(work.alive), _drop_edges(work, len(work.weight))
    step = factor.start[0] = 0
    while alive > 0:
        _list_neighbours(work, alive, edges)
        low_degree, begun, survivors = 2 * edges // alive + 1, step, 0
        for n in range(alive):
            vertex = work.alive[n]
            degree = _degree(work, vertex)
            if work.state[vertex] != _FREE or degree > low_degree:
                work.alive[survivors] = vertex
                survivors += 1
                continue
            if factor.start[step] + degree > len(factor.heir):
                return False
            work.state[vertex], factor.vertex[step] = _GONE, vertex
            factor.start[step + 1] = _write_column(work, vertex, factor, int(factor.start[step]))
            step += 1
        alive, edges = survivors, _drop_edges(work, edges)
        for done in range(begun, step):
            edges = _join_heirs(work, factor, done, edges)
    return True


@inline
def apply_inverse(factor: Factor, x: Floats) -> None:
    """Overwrite a right-hand side with the approximate solution."""
    for step in range(len(factor.vertex)):
        load = x[factor.vertex[step]]
        for entry in range(factor.start[step], factor.start[step + 1]):
            x[factor.heir[entry]] += factor.share[entry] * load
    for step in range(len(factor.vertex) - 1, -1, -1):
        value = x[factor.vertex[step]] * factor.inverse_pivot[step]
        for entry in range(factor.start[step], factor.start[step + 1]):
            value += factor.share[entry] * x[factor.heir[entry]]
        x[factor.vertex[step]] = value
