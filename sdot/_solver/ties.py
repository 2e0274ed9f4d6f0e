"""Choosing whether to break ties, and by how much.

A norm with flat sides is solved with the addition, and then without it if the answer rests on no tie. Any
other cost is solved as it is, and gets the addition only if rounding then leaves its edges undecided.
"""

from __future__ import annotations

import contextlib

import attrs

from .._model.diagram import rests_on_ties
from .._model.norms import NormCost
from .._model.problem import Problem
from .._model.result import Result
from .._model.ties import checked_tie_break, usual_tie_break
from .._plugins.registry import resolve
from .._runtime.errors import ConvergenceError
from .run import Attempt
from .settings import Settings

# If the usual epsilon leaves too few digits for the tolerance, these multiples of it are tried.
_LARGER = (10, 100)
# Without ties, taking the addition away changes the answer so little that this many steps are plenty.
_POLISHING = 8


def run(problem: Problem, settings: Settings) -> Result:
    """Return a result that meets the tolerance, or raise an error that holds the last iterate."""
    cost, asked = problem.cost, checked_tie_break(settings.tie_break, problem)
    if asked or not isinstance(cost, NormCost) or (asked == 0 and not cost.flat):
        return Attempt(problem, settings, asked or 0.0).result()
    resumed = settings.guess.tie_break if isinstance(settings.guess, Result) and not cost.euclidean else 0.0
    if cost.flat or resumed:
        attempt = Attempt(problem, settings, resumed or usual_tie_break(cost))
    else:
        attempt = Attempt(problem, settings, 0.0)
    attempt, found = _first_success(attempt, cost)
    plain = _without_addition(attempt, found) if found.tie_break else found
    if plain is None and asked == 0:
        raise ConvergenceError(
            "Whole areas are equally near to two targets under this cost, so no weights give the shares. "
            "Leave tie_break at 'auto' to divide those areas.",
            attrs.evolve(found, converged=False),
        )
    return plain or found


def _first_success(attempt: Attempt, cost: NormCost) -> tuple[Attempt, Result]:
    """Add more while that may help. If nothing does, the first failure is the one to report."""
    try:
        return attempt, attempt.result()
    except ConvergenceError as error:
        failure = error
    if cost.euclidean or not getattr(resolve("method", attempt.settings.method), "handles_ties", False):
        raise failure
    usual = usual_tie_break(cost)
    for epsilon in (float(f"{factor * usual:.0e}") for factor in (1, *_LARGER)):
        if epsilon > attempt.epsilon and cost.shape.flatness and attempt.is_undecided:
            attempt = attempt.followed(epsilon, attempt.settings.guess)
            with contextlib.suppress(ConvergenceError):
                return attempt, attempt.result()
    raise failure


def _without_addition(attempt: Attempt, found: Result) -> Result | None:
    """Return the answer under the user's own cost, if there is one beside this one."""
    problem, threads = attempt.problem, attempt.settings.threads
    with contextlib.suppress(ConvergenceError):
        if not rests_on_ties(problem, found.weights, found.tie_break, threads):
            plain = attempt.followed(0.0, found.weights, _POLISHING).result()
            return None if rests_on_ties(problem, plain.weights, found.tie_break, threads) else plain
    return None
