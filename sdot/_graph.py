"""Which cells touch, and how fast mass crosses between them: the Hessian, as a weighted graph."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ._cells.diagram import Rings
from ._compile import hot, kernel
from ._curves.pieces import Curves
from ._types import Flags, Floats, Indices, Ints


class Graph(NamedTuple):
    """Each pair of cells that share an edge, inside the domain or not, with ``one < two``."""

    one: Ints
    two: Ints


@kernel
def gather_flux(rings: Rings, chosen: Ints, curves: Curves, flux: Floats, out: Floats) -> None:
    """Add the flux of each piece to that of a ring's edge with the same neighbour."""
    for n in range(len(chosen)):
        first, last = rings.start[chosen[n]], rings.start[chosen[n] + 1]
        row = first
        for piece in range(curves.start[n], curves.start[n + 1]):
            for _ in range(last - first if curves.neighbour[piece] >= 0 else 0):
                if rings.neighbour[row] == curves.neighbour[piece]:
                    out[row] += flux[piece]
                    break
                row = row + 1 if row + 1 < last else first


def pair_up(start: Ints, neighbour: Ints, flux: Floats) -> tuple[Graph, Floats]:
    """Return the pairs of neighbours, and for each row of ``flux`` the mean of their two measurements."""
    graph = Graph(np.empty(len(neighbour), np.int64), np.empty(len(neighbour), np.int64))
    shared = np.empty((len(flux), len(neighbour)))
    count = _pair_up(start, neighbour, flux, np.full(len(start) - 1, -1), graph, shared)
    return Graph(graph.one[:count], graph.two[:count]), shared[:, :count]


@kernel
def _pair_up(start: Ints, neighbour: Ints, flux: Floats, slot: Ints, graph: Graph, shared: Floats) -> int:
    count = 0
    for i in range(len(slot)):
        begun = count
        for row in range(start[i], start[i + 1]):
            k = neighbour[row]
            if k <= i:
                continue
            if slot[k] < begun:
                slot[k], graph.one[count], graph.two[count] = count, i, k
                shared[:, count] = 0.0
                for back in range(start[k], start[k + 1]):
                    if neighbour[back] == i:
                        for layer in range(len(flux)):
                            shared[layer, count] += 0.5 * flux[layer, back]
                count += 1
            for layer in range(len(flux)):
                shared[layer, slot[k]] += 0.5 * flux[layer, row]
    for layer in range(len(flux)):
        for pair in range(count):
            shared[layer, pair] = max(shared[layer, pair], 0.0)  # An edge of no length can round below zero.
    return count


def laplacian(graph: Graph, conductance: Floats, labels: Ints) -> tuple[Floats, Indices, Indices]:
    """Return the data, sorted indices and row pointers of the Laplacian, with cell i as row ``labels[i]``."""
    size = len(labels) + 2 * len(conductance)
    data, indices, pointers = np.empty(size), np.empty(size, np.int32), np.zeros(len(labels) + 1, np.int32)
    _laplacian(graph, conductance, labels, np.zeros(len(labels) + 1, np.int64), data, indices, pointers)
    return data[: pointers[-1]], indices[: pointers[-1]], pointers


@hot
def _insert(data: Floats, indices: Indices, first: int, last: int, column: int, value: float) -> None:
    while last > first and indices[last - 1] > column:
        data[last], indices[last] = data[last - 1], indices[last - 1]
        last -= 1
    data[last], indices[last] = value, column


@kernel
def _laplacian(
    graph: Graph,
    conductance: Floats,
    labels: Ints,
    filled: Ints,
    data: Floats,
    indices: Indices,
    pointers: Indices,
) -> None:
    for pair in range(len(conductance)):
        if conductance[pair] > 0.0:
            filled[graph.one[pair]] += 1
            filled[graph.two[pair]] += 1
    for i in range(len(labels)):
        pointers[labels[i] + 1] = filled[i] + 1
    for row in range(len(labels)):
        pointers[row + 1] += pointers[row]
    for i in range(len(labels)):
        filled[i] = pointers[labels[i]]
    for pair in range(len(conductance)):
        if conductance[pair] > 0.0:
            i, k = graph.one[pair], graph.two[pair]
            _insert(data, indices, pointers[labels[i]], filled[i], labels[k], -conductance[pair])
            _insert(data, indices, pointers[labels[k]], filled[k], labels[i], -conductance[pair])
            filled[i] += 1
            filled[k] += 1
    for i in range(len(labels)):
        total = 0.0
        for entry in range(pointers[labels[i]], filled[i]):
            total -= data[entry]
        _insert(data, indices, pointers[labels[i]], filled[i], labels[i], total)


def components(graph: Graph, linked: Flags, count: int) -> Ints:
    """Label each cell with the first cell that a chain of ``linked`` pairs joins it to."""
    root = np.arange(count)
    _components(graph, linked, root)
    return root


@kernel
def _components(graph: Graph, linked: Flags, root: Ints) -> None:
    for pair in range(len(linked)):
        if linked[pair]:
            i, k = graph.one[pair], graph.two[pair]
            while root[i] != i:
                root[i] = root[root[i]]
                i = root[i]
            while root[k] != k:
                root[k] = root[root[k]]
                k = root[k]
            root[max(i, k)] = min(i, k)
    for i in range(len(root)):
        root[i] = root[root[i]]
