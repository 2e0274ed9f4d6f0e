"""A step for cells that can change hands in large parts, all at once.

A cliff is a difference in weight at which that happens, and the Hessian gives no warning of it. So the flow
across each pair of neighbours is modelled as the larger of the Hessian's and of what the sampled `Gaps` give
up, until a wall just short of where the cell vanishes. Near the answer a step takes no sampled point, and is
Newton's own.

The model is solved by linear networks in turn. Each pair has a flow and a change in its difference, and each
of those picks a point on the pair's curve. The chord between the two points is its next linear law. That
closes in on a cliff from either side, at all pairs together, where a line search would find one at a time.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from ..._engine.gaps import Gaps
from ..._engine.graph import Graph
from ..._runtime.compile import hot, kernel
from ..._runtime.types import Floats, Ints
from .models import Model
from .step import Network

# A pair's wall is where one of its cells has lost this part of its sampled mass. With no samples, it is at
# the second part of the pair's room.
_LOST, _ROOM_USED = 0.7, 0.85
# The model is solved when the flows are off their curves by this part of the error in the masses.
_SOLVED, _MAX_ROUNDS = 0.02, 12
# For the linear solves' sake, a chord is at most this much steeper than the secant from the origin.
_STEEPEST = 1e7
# For a cell that may vanish. Two of these still have a mean.
_NO_WALL = 1e300


class _Rows(NamedTuple):
    """The pair of each row of the gaps, or -1. The sign is 1 if its neighbour is that pair's ``two``."""

    pair: Ints
    sign: Floats


def cliff_step(
    model: Model, network: Network, gaps: Gaps, weights: Floats, masses: Floats, reduction: float
) -> Floats:
    """Return the change in the weights that solves the model, within its walls."""
    curves, graph, count = _Curves(gaps, network, weights), network.graph, len(weights)
    move, slopes, flows, reached = np.zeros(count), network.conductance, np.zeros(len(graph.one)), masses
    for _ in range(_MAX_ROUNDS):
        added = model.direction(network._replace(conductance=slopes), weights + move, reached, reduction)
        move, solved = move + added, flows + slopes * _differences(graph, added)
        walls = np.where(np.isfinite(cast(Floats, model.limits(network))), curves.walls, _NO_WALL)
        slopes, flows = curves.chords(_differences(graph, move), solved, walls)
        if not np.abs(flows - solved).sum() > _SOLVED * np.abs(model.wanted(weights, move) - masses).sum():
            break
        gained = np.bincount(graph.two, flows, count) - np.bincount(graph.one, flows, count)
        reached = masses + network.rim * move + gained
    centres = 0.5 * (walls[0] - walls[1]) - _differences(graph, weights)
    return model.projected(network._replace(limits=walls.mean(axis=0), centres=centres), weights, move, 1.0)


class _Curves:
    """Each pair's flow from ``one`` to ``two``, against the change in ``w[two] - w[one]``.

    ``walls`` has the largest fall and the largest rise.
    """

    def __init__(self, gaps: Gaps, network: Network, weights: Floats) -> None:
        self._gaps, self._conductance = gaps, network.conductance
        self._rows = _matched(gaps, network.graph, len(weights))
        lead = network.centres + _differences(network.graph, weights)
        room = np.maximum(cast(Floats, network.limits) + np.outer([1.0, -1.0], lead), 0.0)
        sampled = np.full(room.shape, np.inf)
        _find_walls(gaps, self._rows, sampled)
        self.walls = np.where(sampled < room, sampled, _ROOM_USED * room)

    def chords(self, changes: Floats, flows: Floats, walls: Floats) -> tuple[Floats, Floats]:
        """Return the slope of each pair's chord, and the flow that it gives at the pair's change."""
        tangents = self._conductance
        with np.errstate(all="ignore"):
            linear = tangents * np.abs(changes), np.abs(flows) / tangents
            taken, enough = linear[0].copy(), np.fmin(linear[1], np.where(flows > 0, walls[1], walls[0]))
            _follow_rows(self._gaps, self._rows, changes, flows, taken, enough)
            # The curve is upright at a wall. Any flow well above the present one draws the chord toward that.
            beyond = np.abs(changes) > np.where(changes > 0, walls[1], walls[0])
            taken = np.where(beyond, np.maximum(taken, 2 * np.abs(flows)), taken)
            bent = (taken > linear[0]) | (enough < linear[1])
            taken, enough = np.sign(changes) * taken, np.sign(flows) * enough
            slopes = np.fmin(np.abs((taken - flows) / (changes - enough)), _STEEPEST * flows / enough)
            slopes = np.where(bent & (slopes > tangents) & (slopes < np.inf), slopes, tangents)
        return slopes, flows + slopes * (changes - enough)


def _differences(graph: Graph, values: Floats) -> Floats:
    return values[graph.two] - values[graph.one]


def _matched(gaps: Gaps, graph: Graph, count: int) -> _Rows:
    def keys(one: Ints, two: Ints) -> Ints:
        return np.minimum(one, two) * count + np.maximum(one, two)

    known, sought = keys(*graph), keys(gaps.cell, gaps.neighbour)
    order = np.argsort(known)
    place = np.searchsorted(known[order], sought)
    pair = np.where(np.append(known[order], -1)[place] == sought, np.append(order, -1)[place], -1)
    return _Rows(pair, np.where(np.append(graph.two, -1)[pair] == gaps.neighbour, 1.0, -1.0))


@hot
def _taken(gaps: Gaps, row: int, rise: float) -> float:
    """Return the mass that a rise takes."""
    total, shift = 0.0, gaps.first[row] - gaps.start[row]
    for entry in range(np.uint64(gaps.start[row]), np.uint64(gaps.start[row + 1])):
        total += gaps.mass[np.uint64(np.int64(entry) + shift)] * (gaps.rise[entry] <= rise)
    return total


@hot
def _rise_for(gaps: Gaps, row: int, mass: float, high: float) -> float:
    """Return the least rise that takes ``mass``, or ``high`` if that is less."""
    low = 0.0
    if _taken(gaps, row, high) > mass:
        for entry in range(gaps.start[row], gaps.start[row + 1]):
            rise = gaps.rise[entry]
            if low < rise < high:
                low, high = (low, rise) if _taken(gaps, row, rise) >= mass else (rise, high)
    return high


@kernel
def _find_walls(gaps: Gaps, rows: _Rows, walls: Floats) -> None:
    for row in range(len(rows.pair)):
        pair, way = rows.pair[row], int(rows.sign[row] > 0)
        if pair >= 0:
            walls[way, pair] = _rise_for(gaps, row, _LOST * _taken(gaps, row, np.inf), walls[way, pair])


@kernel
def _follow_rows(
    gaps: Gaps, rows: _Rows, changes: Floats, flows: Floats, taken: Floats, enough: Floats
) -> None:
    """Raise what each change takes to what the samples give up, and lower the change that gives each flow."""
    for row in range(len(rows.pair)):
        pair, sign = rows.pair[row], rows.sign[row]
        if pair >= 0 and sign * changes[pair] > 0.0:
            taken[pair] = max(taken[pair], _taken(gaps, row, sign * changes[pair]))
        if pair >= 0 and sign * flows[pair] > 0.0:
            enough[pair] = _rise_for(gaps, row, sign * flows[pair], enough[pair])
