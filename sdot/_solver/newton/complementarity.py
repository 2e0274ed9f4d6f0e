"""The best step for masses that are linear in the weights, and have floors and ceilings.

The step s maximises the concave ``Q(s) = h(w + s) - h(w) - m . s - s . H s / 2``, where
``h(w) = sum_i min(low_i w_i, high_i w_i)``. Once it is known which targets end at a ceiling, at a floor, or
free at the weight zero, that is one linear solve, in which the free ones and the unserved demand are a single
grounded node. A primal-dual active set mostly finds those states in a few solves. With both kinds of bound it
can go round in circles, and a slower iteration then takes over, which raises Q at every turn.
"""

from __future__ import annotations

import numpy as np

from ..._engine.graph import Graph
from ..._model.capacities import Capacities
from ..._runtime.types import Flags, Floats
from ..prices import best_shift
from .linear import solve_laplacian
from .step import Network

CEILING, FREE, FLOOR = -1, 0, 1
# The states settle in a few solves, or move by a layer of cells in each. The next step goes on from there.
_MAX_SOLVES = 40
# The turns of the slower iteration, and the halvings in each.
_MAX_TURNS, _MAX_HALVINGS = 12, 12
# A solve that corrects another cuts its residual by at least this.
_LEAST_REDUCTION = 0.3


class Complementarity:
    """One such problem, to be met to ``error`` of each bound."""

    def __init__(
        self, capacities: Capacities, network: Network, weights: Floats, masses: Floats, error: float
    ) -> None:
        self._capacities, self._network, self._error = capacities, network, error
        self._weights, self._masses = weights, masses
        self._fixed = capacities.low == capacities.high
        self._diagonal = network.rim + sum(
            np.bincount(end, network.conductance, len(weights)) for end in network.graph
        )
        self._linked = self._diagonal > 0

    def solve(self, state: Floats) -> tuple[Floats, Floats]:
        """Return the step and the states at its end, given a guess at those."""
        step, seen = np.zeros(len(state)), set()
        state, circling = np.where(self._fixed, CEILING, state * self._linked), False
        for _ in range(_MAX_SOLVES):
            seen.add(state.tobytes())
            step, floating = self._in_state(state, step)
            if floating:
                state = self._state_at(step)
            else:
                state, settled = self._revised(state, step)
                if settled:
                    break
            if circling := state.tobytes() in seen:
                break
        step = np.where(state == FREE, -self._weights, step)
        gain = self._gain(step)
        if gain > 0 and (floating or not circling):
            return step, state
        step = self._climbed(step if gain > 0 else np.zeros(len(step)))
        return step, self._state_at(step)

    def _state_at(self, step: Floats) -> Floats:
        return np.where(self._fixed, CEILING, np.sign(self._weights + step))

    def _gain(self, step: Floats) -> float:
        reached = self._masses + 0.5 * self._network.applied(step)
        return float((step * (self._capacities.wanted_along(self._weights, step) - reached)).sum())

    def _goals(self, state: Floats) -> Floats:
        return np.where(state == FLOOR, self._capacities.low, np.minimum(self._capacities.high, 1.0))

    def _in_state(self, state: Floats, step: Floats) -> tuple[Floats, bool]:
        """Correct a step to suit these states. If nothing grounds it, it is floating, and is also shifted."""
        step, goals = np.where(state == FREE, -self._weights, step), self._goals(state)
        load = goals - self._masses - self._network.applied(step)
        change, grounded = _correction(
            self._network, (state != FREE) & self._linked, load, goals, self._error
        )
        step += change
        if not grounded:
            rows = np.flatnonzero(self._linked)
            shift, freed = best_shift(self._capacities.chosen(self._linked), (self._weights + step)[rows])
            step[rows] += shift
            if freed is not None:
                step[rows[freed]] = -self._weights[rows[freed]]
        return step, not grounded

    def _revised(self, state: Floats, step: Floats) -> tuple[Floats, bool]:
        """Free the targets whose weights have the wrong sign, and bind the free ones that pass a bound."""
        low, high, slack = self._capacities.low, self._capacities.high, 1.0 + self._error
        reached, free = self._masses + self._network.applied(step), (state == FREE) & self._linked
        wrong = np.where(self._fixed, 0.0, -state * (self._weights + step))
        over, under = free & (reached > slack * high), free & (slack * reached < low) & (low > 0)
        settled = not (over | under | (self._diagonal * wrong > self._error * self._goals(state))).any()
        return np.where(wrong > 0, FREE, state) + CEILING * over + FLOOR * under, settled

    def _relaxed(self, step: Floats) -> Floats:
        """Move each weight by itself. Twice the diagonal exceeds H, so that cannot lower Q."""
        low, high = self._capacities.low, self._capacities.high
        stiffness, end = np.where(self._linked, 2.0 * self._diagonal, 1.0), self._weights + step
        at_zero = self._masses + self._network.applied(step) - stiffness * end
        end = (np.clip(at_zero, np.where(low > 0, low, -np.inf), high) - at_zero) / stiffness
        return np.where(self._linked, end - self._weights, np.where(low > 0, 0.0, -self._weights))

    def _climbed(self, step: Floats) -> Floats:
        """Relax, solve for the states that result, and go as far that way as raises Q and keeps the signs."""
        for _ in range(_MAX_TURNS):
            step = self._relaxed(step)
            state, gain = self._state_at(step), self._gain(step)
            aim, floating = self._in_state(state, step)
            for halvings in range(_MAX_HALVINGS):
                trial = step + 0.5**halvings * (aim - step)
                crossed = (state * (self._weights + trial) <= 0) & ~self._fixed
                trial = np.where(crossed, -self._weights, trial)
                if self._gain(trial) > gain:
                    step = trial
                    break
            if not floating and self._revised(state, aim)[1]:
                break
        return step


def _correction(
    network: Network, active: Flags, load: Floats, goal: Floats, error: float
) -> tuple[Floats, bool]:
    """Meet the active cells' loads to ``error`` of their goals, and tell whether anything grounds them."""
    rows, change = np.flatnonzero(active), np.zeros(len(load))
    count = len(rows)
    if count == 0:
        return change, True
    node = np.full(len(load), count)
    node[rows] = np.arange(count)
    one, two = node[network.graph.one], node[network.graph.two]
    inner = (one < count) & (two < count)
    to_free = np.bincount(np.minimum(one, two)[~inner], network.conductance[~inner], count + 1)[:count]
    ground = network.rim[rows] + to_free
    tied = np.flatnonzero(ground > 0)
    graph = Graph(np.append(one[inner], tied), np.append(two[inner], np.full(len(tied), count)))
    conductance, load, scale = np.append(network.conductance[inner], ground[tied]), load[rows], goal[rows]
    worst = float((np.abs(load) / scale).max())
    if len(tied):
        load, scale = np.append(load, -load.sum()), np.append(scale, scale.mean() * len(tied))
    if worst > 0:
        found = solve_laplacian(graph, conductance, load, scale, min(error / worst, _LEAST_REDUCTION))
        change[rows] = found[:count] - (found[count] if len(tied) else 0.0)
    return change, len(tied) > 0
