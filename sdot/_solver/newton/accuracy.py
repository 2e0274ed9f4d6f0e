"""How closely to integrate: only as well as the next step, which at best squares the error, can use."""

from __future__ import annotations

import numpy as np

from ..._model.evaluator import Evaluation
from ..._runtime.types import Floats
from ..task import Task
from .continuation import Continuation

# The share of the next residual that the integrals may get wrong.
_SHARE = 1e-2
# A relative error above this is not squared by a step, so it asks for no less than this does.
_FAR = 1.0
# The residuals in the history are right to this much, which costs nothing where there are few cells.
_ROUGHEST = 1e-5
# A starved cell must still be measured to a small part of what it holds: count it this many times over...
_STARVED = 30.0
# ...but an empty one cannot ask for every digit, so count it as at least this share of its due.
_EMPTY = 1e-2
# A residual is trusted while the integrals' error is below this share of it.
_TRUSTED = 0.1
# Measuring again is worth its cost only for this much more accuracy.
_SHARPER = 0.01


class Accuracy:
    """Chooses the accuracy of each evaluation."""

    def __init__(self, task: Task, path: Continuation) -> None:
        self._task, self._path = task, path

    def at_start(self) -> float:
        """Return the accuracy for weights of which nothing is known."""
        shares = self._task.scale(*np.zeros((2, len(self._task.allowed))))
        return self.for_step(1.0, shares, shares)

    def for_step(self, error: float, masses: Floats, due: Floats) -> float:
        """Return the accuracy for a step from these masses, with this largest relative error."""
        least = float(
            np.minimum(due, np.maximum(_STARVED * masses, _EMPTY * due)).min(
                where=due > 0, initial=1 / len(due)
            )
        )
        return max(self._task.accuracy, min(_SHARE * min(error, _FAR) ** 2 * least, _ROUGHEST))

    def sharpened(self, here: Evaluation) -> Evaluation:
        """Measure again if the residual is too small for the integrals behind it to be trusted."""
        finest = self._task.accuracy
        while here.accuracy > finest:
            if self._task.converged(here.masses, here.weights):
                return self._path.evaluate(here.weights, finest)
            error = self._task.relative_error(here.weights, here.masses)
            scale = self._task.scale(here.weights, here.masses)
            if here.errors.max() <= max(finest, _TRUSTED * error * scale.min()):
                break
            accuracy = min(self.for_step(error, scale, scale), max(_SHARPER * here.accuracy, finest))
            here = self._path.evaluate(here.weights, accuracy)
        return here
