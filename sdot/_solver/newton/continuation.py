"""Continuation from a density that is positive everywhere.

Where a cell holds nothing, or gaps in the density part the cells into groups, the Hessian is singular. The
density is then blended with the task's background, whose share is lowered as the iteration goes, until the
true masses meet the tolerance.
"""

from __future__ import annotations

import numpy as np

from ..._engine.graph import is_connected, is_grounded
from ..._model.evaluator import Evaluation
from ..._runtime.types import Floats
from ..task import Task

# More background solves a problem that is far from the true one, and less starts with tiny steps.
_FIRST_SHARE = 0.1
# A cell that holds less than this part of its due gives Newton's method nothing to go by.
_STARVED = 1e-3
# An edge that conducts less than this part of the mean does not tie its cells together.
_LINKED = 1e-9
# The share is lowered once the error is below this part of what the background itself adds to a cell...
_CAUGHT_UP = 0.5
# ...or once a full step has brought the relative error below this.
_CONVERGING = 0.01
# The range of the factor by which it is lowered. Within it, the nearer the answer, the faster.
_FASTEST, _SLOWEST = 1e-3, 0.25
# The share stops at this part of the task's accuracy, where it moves no mass but still links all cells.
_LAST_SHARE = 1e-4


class Continuation:
    """The density now being solved for. ``share`` is the background's part in it."""

    def __init__(self, task: Task) -> None:
        self.share = 0.0
        self._task = task
        self._has_background = True

    def evaluate(self, weights: Floats, accuracy: float) -> Evaluation:
        return self._task.evaluate(weights, accuracy, self.share > 0.0)

    def masses(self, here: Evaluation) -> Floats:
        if here.background is None:
            return here.masses
        return (1.0 - self.share) * here.masses + self.share * here.background.masses

    def conductance(self, here: Evaluation) -> Floats:
        if here.background is None:
            return here.conductance
        return (1.0 - self.share) * here.conductance + self.share * here.background.conductance

    def rim(self, here: Evaluation) -> Floats:
        if here.background is None:
            return here.rim
        return (1.0 - self.share) * here.rim + self.share * here.background.rim

    def residuals(self, here: Evaluation) -> Floats:
        masses = self.masses(here)
        return self._task.wanted(here.weights, masses) - masses

    def error(self, here: Evaluation) -> float:
        """Return the largest relative error in a mass."""
        return self._task.relative_error(here.weights, self.masses(here))

    def advanced(self, here: Evaluation, step: float) -> Evaluation:
        """Bring in the background when the cells need it, and thin it as they come right."""
        error, scale = self.error(here), self._task.scale(here.weights, here.masses)
        if here.background is not None:
            added = self.share * max(float((here.background.masses / scale).max()), 1.0)
            if error < _CAUGHT_UP * min(added, 1.0) or (step == 1.0 and error < _CONVERGING):
                factor = min(max(added, error, _FASTEST), _SLOWEST)
                self.share = max(self.share * factor, _LAST_SHARE * self._task.accuracy)
        elif self._has_background and self._is_singular(here, scale):
            here = self._task.evaluate(here.weights, here.accuracy, background=True)
            self._has_background = here.background is not None
            self.share = min(_FIRST_SHARE, error) if self._has_background else 0.0
        return here

    def _is_singular(self, here: Evaluation, scale: Floats) -> bool:
        if (here.masses < _STARVED * scale).any():
            return True
        linked = here.conductance * len(here.conductance) > _LINKED * here.conductance.sum()
        capacities = self._task.capacities
        if capacities is not None and capacities.reach < np.inf:
            rim = here.rim * len(scale) > _LINKED * (here.conductance.sum() + here.rim.sum())
            if rim.any() or 1.0 - here.masses.sum() > here.errors.sum() + here.accuracy:
                return not is_grounded(here.pairs, linked, rim)
        return not is_connected(here.pairs, linked, len(scale))
