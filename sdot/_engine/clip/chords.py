"""The chords that stand for a node of the boundary, and the slivers between them and its pieces."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._runtime.compile import inline, kernel
from ..._runtime.types import Floats
from ..curves.pieces import FLUX, Curves, blank_curves, close_piece, copy_part, has_room, span_of, trimmed
from .boundary import Boundary, open_runs
from .sweep import FULL, HEAD_X, TAIL_X


@inline
def write_chords(boundary: Boundary, node: int, sense: float, out: Curves, piece: int) -> int:
    """Write a chord for each open run of a node, backward if ``sense`` is -1. Returns the next index."""
    first, closing, opening, last = open_runs(boundary, node)
    ends, alone = boundary.chains.ends, boundary.loop[first] == boundary.loop[last]
    for run in range(1 if alone else 2):
        tail, head = (first, last if alone else closing) if run == 0 else (opening, last)
        if piece == FULL or not has_room(out, piece):
            return FULL
        row = out.offset[piece]
        for axis in range(2):
            begin, end = ends[tail, TAIL_X + axis], ends[head, HEAD_X + axis]
            out.terms[row, axis], out.terms[row + 1, axis] = 0.5 * (end + begin), 0.5 * sense * (end - begin)
        out.terms[row, FLUX] = out.terms[row + 1, FLUX] = 0.0
        if out.terms[row + 1, 0] != 0.0 or out.terms[row + 1, 1] != 0.0:
            piece = close_piece(out, piece, 2, -1)
    return piece


def sliver_masses(boundary: Boundary, measure: Callable[[Curves], Floats]) -> Floats:
    """Return the signed mass between each node's pieces and its chords, given that of closed outlines."""
    nodes, curves = len(boundary.ranges), boundary.chains.curves
    out = blank_curves(nodes, len(curves.neighbour) + 4 * nodes + 1, len(curves.terms) + 8 * nodes)
    _outline_slivers(boundary, out)
    masses = np.array(measure(trimmed(out)))
    width = nodes // 4
    while width:
        masses[width : 2 * width] += masses[2 * width : 4 * width].reshape(-1, 2).sum(axis=1)
        width //= 2
    return masses


@kernel
def _outline_slivers(boundary: Boundary, out: Curves) -> None:
    """Outline what lies between each node's chords and those of its children, or a leaf's pieces."""
    piece, curves = 0, boundary.chains.curves
    for node in range(1, len(boundary.ranges)):
        if 2 * node < len(boundary.ranges):
            for child in range(2 * node, 2 * node + 2):
                piece = write_chords(boundary, child, 1.0, out, piece)
        else:
            for source in range(boundary.ranges[node, 0], boundary.ranges[node, 1]):
                span = span_of(curves, source)
                copy_part(curves.terms, span, -1.0, 1.0, out.terms, out.offset[piece])
                piece = close_piece(out, piece, span[1] - span[0], -1)
        piece = out.start[node + 1] = write_chords(boundary, node, -1.0, out, piece)
