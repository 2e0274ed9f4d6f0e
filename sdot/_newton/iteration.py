"""Damped Newton, with continuation from a density that is positive everywhere.

The masses m(w) are the gradient of a convex function, and their Jacobian is a graph Laplacian H. A step
solves ``H s = wanted - m``, and is shortened until no cell is close to vanishing and the convex function
has fallen.

Where a cell holds nothing, or gaps in the density part the cells into groups, H is singular. The density
is then mixed with a uniform one on a box round the domain and the targets, and that share is lowered as
the iteration goes, until the true masses meet the tolerance.
"""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np

from .._diagnosis import precision_limit, stall, untrusted_integrals
from .._engine import Evaluation
from .._graph import components
from .._task import Task
from .._tessellation import Tessellation
from .._types import Floats
from .progress import Progress
from .step import Network, newton_step

_MAX_TRIALS = 40
_FIRST_MIX = 0.1  # More solves a problem that is far from the true one, and less starts with tiny steps.


@attrs.frozen
class Newton:
    """The default method, for plugins that build on it."""

    def solve(self, task: Task, start: Floats) -> Floats:
        """Return weights that meet the task's tolerance, as `sdot.Method` describes."""
        return _Descent(task).run(start)


class _Iterate(NamedTuple):
    weights: Floats
    cells: Evaluation
    accuracy: float


class _Descent:
    """One run of the iteration, in the engine's order and units."""

    def __init__(self, task: Task) -> None:
        self.task, self.engine = task, task._engine
        order = self.engine.sites.order
        self.wanted, self.allowed = task.problem.masses[order], task._allowed[order]
        self.finest = self.engine.accuracy(self.allowed)
        self.mix = 0.0
        self.reach = 1.0  # After a step that had to be halved, the next does not try much more.

    def run(self, start: Floats) -> Floats:
        here = self._evaluate(self.engine.inward(start), self._accuracy(1.0, self.wanted))
        step, progress = 0.0, Progress()
        for iteration in range(self.task.max_iterations + 1):
            here = self._sharpened(here)
            self._report(here, step)
            if self._converged(here):
                self.task._measured = self._tessellation(here)
                return self.task._measured.weights
            if iteration == self.task.max_iterations:
                break
            here = self._remix(here, step)
            progress.note(float(np.abs(self._mixed(here.cells.masses) - self.wanted).sum()), self.mix)
            self._stop_if_stuck(here, progress)
            if (
                step == 1.0
                and progress.faltering
                and self._relative_error(self._mixed(here.cells.masses)) > 1e-3
            ):
                self.reach = 0.5  # Full steps can leap to and fro across a jump in the density.
            here, step = self._advance(here)
        self.task.fail(
            f"The limit of {self.task.max_iterations} iterations was reached. Raise max_iterations, or "
            "resume from the last iterate by passing it as the guess."
        )

    def _evaluate(self, weights: Floats, accuracy: float) -> _Iterate:
        return _Iterate(weights, self.engine.evaluate(weights, accuracy, self.mix > 0.0), accuracy)

    def _accuracy(self, error: float, masses: Floats) -> float:
        """Integrate only as well as the next step, which at best squares the error, can make use of."""
        least = float(np.minimum(self.wanted, np.maximum(30.0 * masses, 1e-4 * self.wanted)).min())
        return max(self.finest, 3e-3 * min(error, 0.3) ** 2 * least)

    def _relative_error(self, masses: Floats) -> float:
        return float((np.abs(masses - self.wanted) / self.wanted).max())

    def _sharpened(self, here: _Iterate) -> _Iterate:
        """Measure again if the residual is too small for the integrals behind it to be trusted."""
        while min(here.accuracy, doubt := here.cells.errors.max()) > self.finest:
            error = self._relative_error(self._mixed(here.cells.masses))
            if self._converged(here):
                return self._evaluate(here.weights, self.finest)
            if doubt < 0.1 * error * self.wanted.min():
                break
            accuracy = min(self._accuracy(error, self.wanted), max(0.01 * here.accuracy, self.finest))
            here = self._evaluate(here.weights, accuracy)
        return here

    def _converged(self, here: _Iterate, leeway: float = 1.0) -> bool:
        return bool((np.abs(here.cells.masses[0] - self.wanted) <= leeway * self.allowed).all())

    def _tessellation(self, here: _Iterate) -> Tessellation:
        weights = self.engine.outward(here.weights) * self.engine.unit
        return Tessellation(self.engine, weights, self.finest, here.cells)

    def _report(self, here: _Iterate, step: float) -> None:
        self.task._error = float(here.cells.errors.max())
        weights, masses = self.engine.outward(here.weights), self.engine.outward(here.cells.masses[0])
        self.task.report(weights * self.engine.unit, masses, step)

    def _stop_if_stuck(self, here: _Iterate, progress: Progress) -> None:
        if progress.stalled:
            self._fail_at_limits(here, hopeless=True)
            self.task.fail(f"The iteration has stalled. {stall(self._tessellation(here))}")
        elif progress.crawling:
            # Needles come and go on the way, so slow progress is hopeless only if rounding swamps a share.
            rounding = self._tessellation(here)._rounding
            self._fail_at_limits(here, bool((rounding > 0.01 * self.task.problem.masses).any()))
        elif progress.faltering and not self._converged(here, 10.0):
            # Closer to the tolerance than that, rounding may yet fall the right way.
            self._fail_at_limits(here, hopeless=False)

    def _fail_at_limits(self, here: _Iterate, hopeless: bool) -> None:
        """Stop if rounding, or the error of the integrals, is what holds the iteration back."""
        cells = self._tessellation(here)
        cause = precision_limit(self.task, cells, hopeless)
        # An error that only reflects how loosely this iterate was measured is no limit.
        loose = here.accuracy > self.finest and here.cells.errors.max() < 1e3 * here.accuracy
        doubtful = here.cells.errors.max() > 0.01 * np.abs(here.cells.masses[0] - self.wanted).max()
        if cause is None and doubtful and not loose:
            cause = untrusted_integrals(self.task, cells)
        if cause is not None:
            self.task.fail(cause)

    def _mixed(self, layers: Floats) -> Floats:
        return layers[0] if self.mix == 0.0 else (1.0 - self.mix) * layers[0] + self.mix * layers[1]

    def _remix(self, here: _Iterate, step: float) -> _Iterate:
        """Bring in the background when the cells need it, and thin it as they come right."""
        cells = here.cells
        error = self._relative_error(self._mixed(cells.masses))
        if self.mix == 0.0:
            linked = cells.conductance[0] > 1e-9 * np.sqrt(self.wanted.min())
            starved = (cells.masses[0] < 1e-3 * self.wanted).any()
            if self.engine.has_gaps and (starved or components(cells.graph, linked, len(self.wanted)).any()):
                self.mix = min(_FIRST_MIX, error)
                return self._evaluate(here.weights, here.accuracy)
            return here
        share = self.mix * max(float((cells.masses[1] / self.wanted).max()), 1.0)
        if error < 0.5 * min(share, 1.0) or (step == 1.0 and error < 0.01):
            self.mix = max(self.mix * min(max(share, error, 1e-3), 0.25), 1e-4 * self.finest)
        return here

    def _advance(self, here: _Iterate) -> tuple[_Iterate, float]:
        """Take one damped step. Returns the new iterate, and the fraction of the full step."""
        masses, graph = self._mixed(here.cells.masses), here.cells.graph
        shortfall, error = self.wanted - masses, self._relative_error(masses)
        network = Network(graph, self._mixed(here.cells.conductance), self.engine.tracer.limits(*graph))
        direction, step = newton_step(network, here.weights, shortfall, self.wanted, min(0.03, 0.1 * error))
        step, self.reach = min(step, self.reach), 1.0
        # Plain sums, since a threaded BLAS would make the result depend on the machine's load.
        slope, size = (direction * shortfall).sum(), (shortfall * shortfall).sum()
        floor, accuracy = 0.1 * np.minimum(masses, self.wanted), self._accuracy(error, masses)
        for _ in range(_MAX_TRIALS if np.isfinite(slope) else 0):
            trial = self._evaluate(here.weights + step * direction, accuracy)
            reached = self._mixed(trial.cells.masses)
            left = self.wanted - reached
            if (reached >= floor).all() and (
                (direction * left).sum() >= -0.5 * slope or (left * left).sum() < size
            ):
                return trial, step
            step *= 0.5
            self.reach = 4.0 * step
        self._fail_at_limits(here, hopeless=True)
        self.task.fail(
            f"No step along Newton's direction improves the masses. {stall(self._tessellation(here))}"
        )
