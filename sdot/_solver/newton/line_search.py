"""How far to go along Newton's direction: until no cell is close to vanishing, and the masses are better."""

from __future__ import annotations

import numpy as np

from ..._model.evaluator import Evaluation
from ..task import Task
from .accuracy import Accuracy
from .continuation import Continuation
from .step import Network, newton_step

# After this many halvings a step is lost in rounding.
_MAX_TRIALS = 40
# A step must leave each cell this part of what it held, or of its due, lest the next Hessian be singular.
_KEPT = 0.1
# The functional's slope may turn round by this part of what it was, and the functional has still fallen.
_OVERSHOOT = 0.5
# After a step that had to be halved, the next tries no more than this multiple of it.
_GROWTH = 4.0
# Each linear solve cuts its residual by the first factor or, if that is less, by the second times the error.
_REDUCTION, _FORCING = 0.03, 0.1
# Full steps can leap to and fro across a jump in the density. Nearer the answer than this they do not.
_LEAPING = 1e-3


class LineSearch:
    """Takes damped steps."""

    def __init__(self, task: Task, path: Continuation, accuracy: Accuracy) -> None:
        self._task, self._path, self._accuracy = task, path, accuracy
        self._longest = 1.0

    def step(self, here: Evaluation, cautious: bool) -> tuple[Evaluation, float]:
        """Return the next iterate, and the fraction of the full step that leads there."""
        path, wanted = self._path, self._task.problem.masses
        masses, error = path.masses(here), path.error(here)
        shortfall = wanted - masses
        network = Network(here.pairs, path.conductance(here), here.limits)
        direction, step = newton_step(
            network, here.weights, shortfall, wanted, min(_REDUCTION, _FORCING * error)
        )
        step, self._longest = min(step, 0.5 if cautious and error > _LEAPING else self._longest), 1.0
        # Plain sums, since a threaded BLAS would make the result depend on the machine's load.
        slope, size = (direction * shortfall).sum(), (shortfall * shortfall).sum()
        floor, accuracy = _KEPT * np.minimum(masses, wanted), self._accuracy.for_step(error, masses)
        for _ in range(_MAX_TRIALS if np.isfinite(slope) else 0):
            trial = path.evaluate(here.weights + step * direction, accuracy)
            reached = path.masses(trial)
            left = wanted - reached
            better = (direction * left).sum() >= -_OVERSHOOT * slope or (left * left).sum() < size
            if better and (reached >= floor).all():
                return trial, step
            step *= 0.5
            self._longest = _GROWTH * step
        if cause := self._task.obstacle(here, hopeless=True):
            self._task.fail(cause)
        self._task.fail("No step along Newton's direction improves the masses.", here)
