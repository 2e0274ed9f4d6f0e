"""A start from the answer to a coarser problem.

Each group of about four neighbouring targets becomes one, at its centre of mass. That problem is solved
loosely, from a still coarser one. Its potential ``phi(x) = min_j c(x - y_j) - w_j`` is then taken at the
middle of each of its cells, and the start is the soft c-transform of those values. A hard one would make the
targets of a group tie at their cell's middle, and leave some of them nothing.
"""

from __future__ import annotations

import attrs
import numpy as np

from .._model.diagram import evaluator_for
from .._model.norms import NormCost
from .._model.periodic import wrapped
from .._model.problem import Problem, altered, internals, lattice_of, with_capacities
from .._runtime.checks import read_only
from .._runtime.errors import ConvergenceError
from .._runtime.types import Floats, Ints
from .newton import Newton
from .prices import levelled
from .run import Attempt
from .settings import Settings

# Up to this many targets, Newton's method takes few steps from zero, and each costs little.
_FEW = 150
# Groups hold from half this many targets to this many.
_GROUP = 5.6
# Targets that are drawn from the density leave an imbalance of about 0.5, which a coarse level cannot see.
_LOCAL = 1.0
# The error in a mass, as a share of the mean, at which that imbalance is measured.
_ROUGH = 0.01
# The coarse masses need be no closer than the next level's start can keep them.
_RTOL = 0.3
# A coarse problem that takes longer than this has met a limit, and its last iterate is used as it is.
_MAX_ITERATIONS = 100
# The temperature, as a multiple of the usual gap between a target's best and fourth best term. Under a norm
# a warm start leaves inner targets short cells where they need long ones. Otherwise a cold one empties cells.
_NORM_TEMPERATURE, _TEMPERATURE = 0.5, 2.0
# The targets on which that gap is measured.
_SAMPLE = 64


@attrs.frozen
class Multilevel:
    """The default guess, for plugins that build on it."""

    handles_bounds = True

    def weights(self, problem: Problem) -> Floats:
        """Return neutral weights for a few targets, and else weights from a coarser problem."""
        if len(problem.masses) <= _FEW:
            return _neutral(problem)
        coarse, parent = _coarsened(problem)
        if _imbalance(coarse) < _LOCAL:
            return _neutral(problem)
        try:
            answer = Attempt(
                coarse, Settings(_RTOL, 0.0, self, "auto", Newton(), _MAX_ITERATIONS, None, None)
            ).result()
        except ConvergenceError as error:
            if error.solution is None:
                return _neutral(problem)
            answer = error.solution
        refined, capacities = _refined(coarse, answer.weights, problem), internals(problem).capacities
        return (
            refined
            if capacities is None
            else levelled(evaluator_for(problem), capacities, refined, answer, parent)
        )


def _neutral(problem: Problem) -> Floats:
    """Return zeros, or the weights that make up for a norm's drift, where that draws all cells one way."""
    cost, points = problem.cost, problem.plane_targets
    if (
        not isinstance(cost, NormCost)
        or cost.symmetric
        or problem.at_most is not None
        or problem.periods.any()
    ):
        return np.zeros(len(points))
    return (points.mean(axis=0) - points) @ cost.shape.drift


def _with_targets(problem: Problem, points: Floats, masses: Floats) -> tuple[Problem, Ints]:
    """Return a problem of exact shares in the same plane, and each point's row. Equal points are joined."""
    points = wrapped(points, lattice_of(problem))
    rows = points[:, 0] + 1j * points[:, 1] if problem.dimension == 2 else points
    _, first, group = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    group = group.ravel()
    points, masses = read_only(points[first]), read_only(np.bincount(group, masses).astype(float))
    moved = altered(problem, targets=points, plane_targets=points, masses=masses, names=None, crs=None)
    return with_capacities(moved, None), group


def _coarsened(problem: Problem) -> tuple[Problem, Ints]:
    """Return the coarser problem, and the row in it of each target's group."""
    group, weights = evaluator_for(problem).groups(_GROUP), problem.masses + 1e-300
    masses = np.bincount(group, weights).astype(float)
    centres = np.column_stack(
        [np.bincount(group, weights * axis) / masses for axis in problem.plane_targets.T]
    )
    coarse, rows = _with_targets(problem, centres, masses)
    capacities = internals(problem).capacities
    return with_capacities(coarse, capacities and capacities.merged(rows[group])), rows[group]


def _imbalance(problem: Problem) -> float:
    """Return how many cells deep the mass must flow between groups of targets, from weights of zero."""
    capacities = internals(problem).capacities
    if capacities is not None and capacities.short:
        problem, capacities = with_capacities(problem, None), None
    evaluator, wanted = evaluator_for(problem), problem.masses
    masses = evaluator.evaluate(_neutral(problem), _ROUGH * wanted.mean()).masses
    low, high = (wanted, wanted) if capacities is None else capacities[:2]
    depths = [0.0]
    for count in (2, 4, 16):
        group = evaluator.groups(len(wanted) / count)
        held, least, most = (np.bincount(group, part) for part in (masses, low, high))
        depths.append(float(np.linalg.norm(held - np.clip(held, least, most))))
    return max(depths) * len(wanted) ** (1 / problem.dimension)


def _refined(coarse: Problem, weights: Floats, problem: Problem) -> Floats:
    evaluator = evaluator_for(coarse)
    middles = evaluator.middles(weights)
    held = np.isfinite(middles).all(axis=1)
    if not held.any():  # Nothing is within reach.
        return _neutral(problem)
    sources, _ = _with_targets(problem, middles[held], coarse.masses[held])
    potential = evaluator.c_transform(weights, sources.targets)
    temperature = _temperature(problem, sources.targets, potential)
    potential, targets = potential + temperature * np.log(sources.masses), problem.plane_targets
    if isinstance(problem.cost, NormCost) and not problem.cost.symmetric:
        # The mass goes from the sources to the targets, which is the other way round in a mirror image.
        mirror = np.reshape(problem.bounds, (2, -1)).sum(axis=0)
        sources, order = _with_targets(problem, mirror - sources.targets, sources.masses)
        potential, targets = (
            np.bincount(order, potential).astype(float),
            wrapped(mirror - targets, lattice_of(problem)),
        )
    return evaluator_for(sources).c_transform(potential, targets, temperature)


def _temperature(problem: Problem, sources: Floats, potential: Floats) -> float:
    sample = problem.plane_targets[:: len(problem.masses) // _SAMPLE]
    fourth, gaps, lattice = min(3, len(sources) - 1), [], lattice_of(problem)
    for target in sample:
        offsets = sources - target if lattice is None else lattice.shortest(sources - target)
        terms = np.partition(problem.cost.evaluate(*offsets.T)[0] - potential, fourth)[: fourth + 1]
        gaps.append(np.ptp(terms))
    return float(np.median(gaps)) * (_NORM_TEMPERATURE if problem.cost.degree == 1 else _TEMPERATURE)
