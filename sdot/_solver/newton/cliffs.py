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

from typing import NamedTuple

import numpy as np

from ..._engine.gaps import Gaps
from ..._engine.graph import Graph
from ..._runtime.compile import hot, kernel
from ..._runtime.types import Floats, Ints
from .models import Model
from .step import Network

O = dict(rounds=12, wall=0.9, steep=1e7, tol=0.02, red=1e-3, soft=0)


class _Rows(NamedTuple):
    """The pair of each row of the gaps or -1, and 1 if the row's neighbour is that pair's ``two``, else -1."""

    pair: Ints
    sign: Floats


class Cliffs:
    """The model for one step. Changes and flows are counted from each pair's ``one`` to its ``two``."""

    def __init__(self, gaps: Gaps, network: Network, weights: Floats) -> None:
        assert network.limits is not None
        self._gaps, self._network, self._weights = gaps, network, weights
        self._rows = _matched(gaps, network.graph, len(weights))
        lead = network.centres + _differences(network.graph, weights)
        self._room = np.maximum(network.limits + np.outer([1.0, -1.0], lead), 0.0)
        self._walls = np.full(self._room.shape, np.inf)
        _find_walls(gaps, self._rows, O["wall"], self._walls)
        self._walls = np.where(self._walls < self._room, self._walls, 0.85 * self._room)

    def direction(self, model: Model, masses: Floats, reduction: float) -> Floats:
        """Return the change in the weights that solves the model."""
        network, weights = self._network, self._weights
        move, reduction = np.zeros(len(weights)), min(reduction, O["red"])
        slopes, flows, reached = network.conductance, np.zeros(len(network.conductance)), masses
        for _ in range(O["rounds"]):
            added = model.direction(network._replace(conductance=slopes), weights + move, reached, reduction)
            move, flows = move + added, flows + slopes * _differences(network.graph, added)
            walls = np.where(np.isfinite(model.limits(network)), self._walls, np.inf)
            slopes, along = self._chords(_differences(network.graph, move), flows, walls)
            if not np.abs(along - flows).sum() > O["tol"] * np.abs(model.wanted(weights, move) - masses).sum():
                break
            flows = along
            reached = masses + network.rim * move + np.bincount(network.graph.two, flows, len(move)) - np.bincount(network.graph.one, flows, len(move))
        self.walled = network._replace(limits=0.5 * (walls[0] + walls[1]), centres=np.nan_to_num(0.5 * (walls[0] - walls[1])) + _differences(network.graph, -weights))
        return move

    def _chords(self, changes: Floats, flows: Floats, walls: Floats) -> tuple[Floats, Floats]:
        """Return the slope of each pair's chord, and the flow that it gives at the pair's change."""
        conductance = self._network.conductance
        with np.errstate(all="ignore"):
            taken, enough = conductance * np.abs(changes), np.abs(flows) / conductance
            enough = np.fmin(enough, np.where(flows > 0, walls[1], walls[0]))
            _follow_rows(self._gaps, self._rows, changes, flows, taken, enough)
            beyond = np.abs(changes) > np.where(changes > 0, walls[1], walls[0])
            taken = np.copysign(np.where(beyond, np.maximum(taken, 2 * np.abs(flows)), taken), changes)
            enough = np.where(flows == 0, 0.0, np.copysign(enough, flows))
            steepest = O["steep"] * np.abs(flows / enough)
            slopes = np.fmax(np.fmin(np.abs((taken - flows) / (changes - enough)), steepest), conductance)
            plain = (taken == conductance * changes) & (np.abs(enough) == np.abs(flows) / conductance)
            slopes = np.where(plain | ~np.isfinite(slopes), conductance, slopes)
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
def _find_walls(gaps: Gaps, rows: _Rows, part: float, walls: Floats) -> None:
    for row in range(len(rows.pair)):
        pair, way = rows.pair[row], int(rows.sign[row] > 0)
        if pair >= 0:
            walls[way, pair] = _rise_for(gaps, row, part * _taken(gaps, row, np.inf), walls[way, pair])


@kernel
def _follow_rows(gaps: Gaps, rows: _Rows, changes: Floats, flows: Floats, taken: Floats, enough: Floats) -> None:
    """Raise what each change takes to what the samples give up, and lower the change that gives each flow."""
    for row in range(len(rows.pair)):
        pair, sign = rows.pair[row], rows.sign[row]
        if pair >= 0 and sign * changes[pair] > 0.0:
            taken[pair] = max(taken[pair], _taken(gaps, row, sign * changes[pair]))
        if pair >= 0 and sign * flows[pair] > 0.0:
            enough[pair] = _rise_for(gaps, row, sign * flows[pair], enough[pair])
