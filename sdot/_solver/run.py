"""From a problem to a result whose masses have been measured."""

from __future__ import annotations

import attrs
import numpy as np

from .._engine.graph import is_connected
from .._model.diagram import Diagram, evaluator_for
from .._model.problem import Problem, altered
from .._model.result import Iteration, Known, Result
from .._plugins.registry import resolve
from .._runtime.checks import per_target, read_only
from .._runtime.errors import ConvergenceError, Interrupted
from .._runtime.parallel import passing_on
from .._runtime.types import Floats
from .diagnosis import Diagnosis
from .journal import Journal
from .settings import Settings
from .task import Task

# An edge that conducts less than this share of the best one does not tie its two weights together.
_LINKED = 1e-12


def run(problem: Problem, settings: Settings) -> Result:
    """Return a result that meets the tolerance, or raise an error that holds the last iterate."""
    this = _Run(problem, settings)
    method = resolve("method", settings.method)
    try:
        with passing_on(settings.threads):
            return this.finish(method.solve(this.task, this.start()))
    except ConvergenceError as error:
        last, reached = this.last_iterate(), ""
        if last is not None:
            reached = (
                f" The largest error in a mass is {last.residual:.2e}, after {last.iterations} iterations."
            )
        raise ConvergenceError(f"{error}{reached}", last) from None
    except KeyboardInterrupt:
        raise Interrupted("The solve was interrupted.", this.last_iterate()) from None


class _Run:
    """One solve. Methods see only the targets of positive mass, in the plane; this puts back the rest."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        self.held = problem.masses > 0
        self.whole = self.active = evaluator_for(problem, settings.quadrature, settings.threads)
        if problem.crs is not None or not self.held.all():
            points, masses = read_only(problem.plane_targets[self.held]), read_only(problem.masses[self.held])
            active = altered(
                problem, targets=points, plane_targets=points, masses=masses, names=None, crs=None
            )
            self.active = evaluator_for(active, settings.quadrature, settings.threads)
        self.journal = Journal(self.active.problem.masses, self._announce)
        self.task = Task(self.active, settings, self.journal)

    def _announce(self, record: Iteration, weights: Floats) -> None:
        if self.settings.callback is not None:
            self.settings.callback(attrs.evolve(record, weights=read_only(self._completed(weights))))

    def start(self) -> Floats:
        """Return the guess, centred, and shrunk toward zero until no cell has vanished."""
        guess = self.settings.guess
        if isinstance(guess, Result):
            guess = guess.weights
        if not isinstance(guess, str | dict) and hasattr(guess, "__len__"):
            weights = per_target(guess, len(self.held), "guess")[self.held]
        else:
            weights = resolve("guess", guess).weights(self.task.problem)
            weights = per_target(weights, int(self.held.sum()), "guess")
        # Weights that are centred already are left alone, so that a finished solve resumes to the last bit.
        if abs(weights.mean()) > 1e-12 * np.abs(weights).max():
            weights = weights - weights.mean()
        return self.active.feasible(weights)

    def _completed(self, weights: Floats) -> Floats:
        """Give each target of zero mass a weight that loses in the whole window, and centre all."""
        if self.held.all():
            centred = abs(weights.sum()) <= 1e-14 * np.abs(weights).sum()
            return weights.copy() if centred else weights - weights.mean()
        worst = self.whole.dearest(self.task.problem.targets)
        best = np.argmax(weights - worst)
        full = np.full(len(self.held), weights[best] - 1.125 * worst[best])
        full[self.held] = weights
        return full - full.mean()

    def finish(self, returned: Floats) -> Result:
        """Measure a method's weights, and return them only if they meet the tolerance."""
        task = self.task
        weights = self._completed(
            per_target(returned, int(self.held.sum()), "method: the weights it returned")
        )
        known = self.journal.evaluation_of(weights[self.held], task.accuracy)
        diagram = Diagram(self.active, weights[self.held], task.accuracy, known)
        found, diagnosis = diagram.evaluation, Diagnosis(self.active, task.allowed)
        self.journal.settle(found)
        cause = diagnosis.untrusted_integrals(found)
        if cause is None and not task.converged(found.masses):
            cause = (
                diagnosis.precision_limit(found) or "The method stopped before the masses met the tolerance."
            )
        if cause is not None:
            raise ConvergenceError(cause)
        linked = found.conductance > _LINKED * found.conductance.max(initial=0.0)
        unique = is_connected(found.pairs, linked, len(found.masses))
        return self._result(weights, diagram, converged=True, unique=unique)

    def last_iterate(self) -> Result | None:
        """Return what was last reported, with no further integration."""
        if self.journal.last is None:
            return None
        weights = self.journal.last.weights
        diagram = Diagram(self.active, weights, self.task.accuracy)
        return self._result(self._completed(weights), diagram, converged=False, unique=True)

    def _result(self, weights: Floats, diagram: Diagram, *, converged: bool, unique: bool) -> Result:
        last, history = self.journal.last, tuple(self.journal.history)
        assert last is not None
        masses = np.zeros(len(self.held))
        masses[self.held] = last.masses
        return Result(
            problem=self.problem,
            weights=weights,
            masses=masses,
            residual=float(np.abs(masses - self.problem.masses).max()),
            error_estimate=last.error,
            kappa=diagram.kappa,
            converged=converged,
            unique=unique,
            iterations=max(len(history) - 1, 0),
            damped_steps=sum(record.step < 1.0 for record in history[1:]),
            history=history,
            settings=self.settings.labels(),
            known=Known(
                diagram if self.whole is self.active else Diagram(self.whole, weights, self.task.accuracy)
            ),
        )
