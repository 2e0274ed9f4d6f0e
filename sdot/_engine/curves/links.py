"""Finding which piece follows which in a clipped outline."""

from __future__ import annotations

import math

import numpy as np

from ..._runtime.compile import kernel
from ..._runtime.types import Flags, Ints
from .pieces import Curves, point_at, span_of

_TOUCHING = 1e-14


def successors(curves: Curves) -> Ints:
    """Return, for each piece, the piece that begins where it ends. Each follows exactly one."""
    following = np.full(len(curves.neighbour), -1)
    _link(curves, following, np.zeros(len(following), dtype=bool), np.empty_like(following))
    return following


@kernel
def _link(curves: Curves, following: Ints, claimed: Flags, loose: Ints) -> None:
    for cell in range(len(curves.start) - 1):
        first, last = curves.start[cell], curves.start[cell + 1]
        for piece in range(first, last - 1):
            x, y = point_at(curves.terms, span_of(curves, piece), 1.0)
            next_x, next_y = point_at(curves.terms, span_of(curves, piece + 1), -1.0)
            if abs(next_x - x) + abs(next_y - y) <= _TOUCHING:
                following[piece], claimed[piece + 1] = piece + 1, True
        count = 0
        for piece in range(first, last):
            if not claimed[piece]:
                loose[count] = piece
                count += 1
        for piece in range(first, last):
            if following[piece] < 0:
                x, y = point_at(curves.terms, span_of(curves, piece), 1.0)
                best, least = 0, math.inf
                for k in range(count):
                    next_x, next_y = point_at(curves.terms, span_of(curves, loose[k]), -1.0)
                    if abs(next_x - x) + abs(next_y - y) < least:
                        best, least = k, abs(next_x - x) + abs(next_y - y)
                count -= 1
                following[piece], loose[best] = loose[best], loose[count]
