"""What a step solves for: masses that are linear in the weights, set against shares or against bounds.

With bounds that is a complementarity problem, solved by a primal-dual active set. Targets between their
bounds are held at the weight zero. They and the unserved demand make up one grounded node of the network.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ..._engine.graph import Graph
from ..._model.capacities import Capacities
from ..._model.evaluator import Evaluation
from ..._runtime.types import Flags, Floats
from ..prices import best_shift
from ..task import Task
from .limits import lift
from .linear import solve_laplacian
from .step import Network

_CEILING, _FREE, _FLOOR = -1, 0, 1
# The set settles in a few solves, or moves by a layer of cells in each. The next step goes on from there.
_MAX_SOLVES = 40
# A solve that corrects another cuts its residual by at least this.
_LEAST_REDUCTION = 0.3


class Model(Protocol):
    """The part of a step that depends on what the masses are to be."""

    def direction(self, network: Network, weights: Floats, masses: Floats, reduction: float) -> Floats:
        """Return the change in the weights that cuts the model's residual by ``reduction``."""

    def limits(self, network: Network) -> Floats | None:
        """Return the limits that the last direction has to keep."""

    def due(self) -> Floats:
        """Return what each cell is to hold at the end of that direction: zero if it may vanish."""

    def wanted(self, weights: Floats, move: Floats) -> Floats:
        """Return the mean of the wanted masses along a move. Less the true ones, they give its slope."""

    def projected(self, network: Network, weights: Floats, move: Floats, part: float) -> Floats:
        """Go further, project onto the limits, and come back to ``part`` of the way, to restore some room."""

    def admits(self, trial: Evaluation) -> bool:
        """Tell whether a model could be solved at the end of a step."""


def model_for(task: Task) -> Model:
    return Shares(task) if task.capacities is None else ActiveSet(task, task.capacities)


class Shares:
    """Every target gets its share."""

    def __init__(self, task: Task) -> None:
        self._wanted = task.problem.masses

    def direction(self, network: Network, weights: Floats, masses: Floats, reduction: float) -> Floats:
        return solve_laplacian(
            network.graph, network.conductance, self._wanted - masses, self._wanted, reduction
        )

    def limits(self, network: Network) -> Floats | None:
        return network.limits

    def due(self) -> Floats:
        return self._wanted

    def wanted(self, weights: Floats, move: Floats) -> Floats:
        return self._wanted

    def projected(self, network: Network, weights: Floats, move: Floats, part: float) -> Floats:
        beyond = weights + move / part
        move = move + 0.5 * part * (lift(network, beyond) - lift(network, -beyond))
        return move - move.mean()

    def admits(self, trial: Evaluation) -> bool:
        return True


class ActiveSet:
    """Every target is at its ceiling, at its floor, or free. That choice carries over to the next step."""

    def __init__(self, task: Task, capacities: Capacities) -> None:
        self._task, self._capacities = task, capacities
        self._low, self._high = capacities.low, np.minimum(capacities.high, 1.0)
        self._fixed = capacities.low == capacities.high
        self._state = np.empty(0)
        self._end = np.empty(0)

    def direction(self, network: Network, weights: Floats, masses: Floats, reduction: float) -> Floats:
        low, high, count = self._low, self._capacities.high, len(weights)
        if len(self._state) == 0:
            self._state = np.where(
                weights == 0, np.sign(self._task.wanted(weights, masses) - masses), np.sign(weights)
            )
        diagonal = network.rim + sum(np.bincount(end, network.conductance, count) for end in network.graph)
        linked = diagonal > 0
        state = np.where(self._fixed, _CEILING, self._state * linked)
        if not network.rim.any():
            masses = (
                masses / masses.sum()
            )  # Else the errors of all the integrals would fall on the free cells.
        error = self._task.relative_error(weights, masses)
        step, seen = np.zeros(count), set()
        for _ in range(_MAX_SOLVES):
            seen.add(state.tobytes())
            step = np.where(state == _FREE, -weights, step)
            goal, active = np.where(state == _FLOOR, low, self._high), (state != _FREE) & linked
            load = goal - masses - network.applied(step)
            change, grounded = _correction(network, active, load, goal, reduction * error)
            step += change
            if not grounded and linked.any():
                rows = np.flatnonzero(linked)
                shift, freed = best_shift(self._capacities.chosen(linked), (weights + step)[rows])
                step[rows] += shift
                state = np.where(self._fixed, _CEILING, np.sign(weights + step) * linked)
                if freed is not None:
                    state[rows[freed]], step[rows[freed]] = _FREE, -weights[rows[freed]]
                if state.tobytes() in seen:
                    break
                continue
            reached, slack = masses + network.applied(step), 1.0 + reduction * error
            wrong = np.where(self._fixed, 0.0, -state * (weights + step))
            over = (state == _FREE) & (reached > slack * high)
            under = (state == _FREE) & (slack * reached < low) & (low > 0) & linked
            state = np.where(wrong > 0, _FREE, state) + _CEILING * over + _FLOOR * under
            if (
                state.tobytes() in seen
                or not (over | under | (diagonal * wrong > (slack - 1.0) * goal)).any()
            ):
                break
        self._state = state
        self._end = np.where(state == _FREE, 0.0, weights + step)
        return np.where(state == _FREE, -weights, step)

    @property
    def _spare(self) -> Flags:
        """The targets whose cells may vanish."""
        return (self._state == _FREE) & (self._low == 0)

    def limits(self, network: Network) -> Floats | None:
        if network.limits is None or not (self._state == _FLOOR).any():
            return network.limits
        (one, two), spare, raised = network.graph, self._spare, self._end > 0
        return np.where((spare[one] & raised[two]) | (spare[two] & raised[one]), np.inf, network.limits)

    def due(self) -> Floats:
        return np.where(self._state == _CEILING, self._high, self._low)

    def wanted(self, weights: Floats, move: Floats) -> Floats:
        above = np.maximum(weights, 0.0) + np.maximum(weights + move, 0.0)
        length = np.abs(weights) + np.abs(weights + move)
        part = np.divide(above, length, out=np.ones_like(above), where=length > 0)
        return part * self._low + (1.0 - part) * self._high

    def projected(self, network: Network, weights: Floats, move: Floats, part: float) -> Floats:
        beyond = weights + move / part
        ending = weights + move + part * (self._task.projected(beyond, self._spare) - beyond)
        return self._capacities.signed(ending) - weights

    def admits(self, trial: Evaluation) -> bool:
        return not self._capacities.short or bool((trial.background or trial).rim.any())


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
