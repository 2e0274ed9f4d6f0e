"""From a problem to a solution whose masses have been measured."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from ._checks import non_negative, per_target, read_only, whole_number
from ._diagnosis import precision_limit, untrusted_integrals
from ._engine import Engine
from ._errors import ConvergenceError, InputError, Interrupted
from ._graph import components
from ._problem import Problem
from ._registry import resolve
from ._solution import Iteration, Solution
from ._task import Task
from ._tessellation import Tessellation, checked_problem
from ._types import Floats


def solve(
    problem: Problem,
    *,
    rtol: float = 1e-8,
    atol: float = 1e-10,
    guess: Any = "auto",
    quadrature: Any = "auto",
    method: Any = "newton",
    max_iterations: int = 1000,
    callback: Callable[[Iteration], object] | None = None,
    threads: int | None = None,
) -> Solution:
    """Find the weights that give every target its share, at the least total cost.

    Parameters
    ----------
    problem : Problem
    rtol, atol : float
        Solving ends when every cell has ``|achieved - wanted| <= atol + rtol * wanted``.
    guess : str, dict, guess object, array or Solution
        Where to start. An array, or an earlier solution, gives the weights themselves.
    quadrature : str, dict or quadrature object
        ``"auto"`` uses closed forms where they exist. Any other rule does all the integrals, except
        those of a `Raster`, which are exact.
    method : str, dict or method object
    max_iterations : int
    callback : callable, optional
        Called with an `Iteration` at the start and after every step.
    threads : int, optional
        By default ``$SDOT_THREADS``, or every processor. The result does not depend on it.

    Raises
    ------
    InputError
    ConvergenceError
        If the tolerance is not met. Its ``solution`` is the last iterate.
    Interrupted
        On Ctrl-C, likewise with the last iterate.

    Examples
    --------
    >>> import sdot
    >>> round(sdot.solve(sdot.Problem([[0.5, 0.5]])).transport_cost, 12)
    0.382597858232
    """
    settings = {
        "rtol": non_negative(rtol, "rtol"),
        "atol": non_negative(atol, "atol"),
        "guess": _label(guess),
        "quadrature": _label(quadrature),
        "method": _label(method),
        "max_iterations": whole_number(max_iterations, "max_iterations", 0),
    }
    if callback is not None and not callable(callback):
        raise InputError(f"callback: expected a function of one argument, not {type(callback).__name__}")
    run = _Run(checked_problem(problem), settings, quadrature, callback, threads)
    iteration = resolve("method", method)
    try:
        return run.finish(iteration.solve(run.task, run.start(guess)))
    except ConvergenceError as error:
        last = run.last_iterate()
        reached = (
            f" The largest error in a mass is {last.residual:.2e}, after {last.iterations} iterations."
            if last
            else ""
        )
        raise ConvergenceError(f"{error}{reached}", last) from None
    except KeyboardInterrupt:
        raise Interrupted("The solve was interrupted.", run.last_iterate()) from None


def _label(value: object) -> Any:
    """Describe a setting briefly, in terms that JSON can hold."""
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        return {str(k): v for k, v in value.items() if isinstance(v, str | int | float)}
    return "given" if isinstance(value, Solution | np.ndarray | list | tuple) else type(value).__name__


class _Run:
    """One solve. Methods see only the targets of positive mass, in the plane; this puts back the rest."""

    def __init__(
        self,
        problem: Problem,
        settings: dict[str, Any],
        quadrature: object,
        callback: Callable[[Iteration], object] | None,
        threads: int | None,
    ) -> None:
        self.problem, self.settings, self.callback = problem, settings, callback
        self.held = problem.masses > 0
        self.whole = Engine(problem, quadrature, threads)
        self.engine = self.whole
        if problem.crs is not None or not self.held.all():
            points, masses = read_only(problem.plane_targets[self.held]), read_only(problem.masses[self.held])
            active = problem._with(targets=points, plane_targets=points, masses=masses, names=None, crs=None)
            self.engine = Engine(active, quadrature, threads)
        self.task = Task(
            self.engine, settings["rtol"], settings["atol"], settings["max_iterations"], self._announce
        )

    def _announce(self, record: Iteration, weights: Floats) -> None:
        if self.callback is not None:
            self.callback(attrs.evolve(record, weights=read_only(self._completed(weights))))

    def start(self, guess: Any) -> Floats:
        """Return the guess, centred, and shrunk toward zero until no cell has vanished."""
        if isinstance(guess, Solution):
            guess = guess.weights
        if not isinstance(guess, str | dict) and hasattr(guess, "__len__"):
            weights = per_target(guess, len(self.held), "guess")[self.held]
        else:
            weights = resolve("guess", guess).weights(self.task.problem)
            weights = per_target(weights, int(self.held.sum()), "guess")
        # Weights that are centred already are left alone, so that a finished solve resumes to the last bit.
        if abs(weights.mean()) > 1e-12 * np.abs(weights).max():
            weights = weights - weights.mean()
        return self.engine.tracer.feasible_share(self.engine.sites, self.engine.inward(weights)) * weights

    def _completed(self, weights: Floats) -> Floats:
        """Give each target of zero mass a weight that loses in the whole window, and centre all."""
        if self.held.all():
            centred = abs(weights.sum()) <= 1e-14 * np.abs(weights).sum()
            return weights.copy() if centred else weights - weights.mean()
        corners = self.whole.ground.frame.outward(
            np.array(self.whole.sites.window)[[[0, 1], [2, 1], [2, 3], [0, 3]]]
        )
        offsets = corners[:, None] - self.task.problem.targets
        worst = self.problem.cost.evaluate(offsets[..., 0], offsets[..., 1])[0].max(axis=0)
        best = np.argmax(weights - worst)
        full = np.full(len(self.held), weights[best] - 1.125 * worst[best])
        full[self.held] = weights
        return full - full.mean()

    def finish(self, result: Floats) -> Solution:
        """Measure a method's result, and return it only if it meets the tolerance."""
        weights = self._completed(per_target(result, int(self.held.sum()), "method: the weights it returned"))
        cells = self.task._measured
        if cells is None or not np.array_equal(cells.weights, weights[self.held]):
            cells = self.task.tessellate(weights[self.held])
        self.task._last = cells.weights, cells.masses
        cause = untrusted_integrals(self.task, cells)
        if cause is None and not self.task.converged(cells.masses):
            cause = (
                precision_limit(self.task, cells) or "The method stopped before the masses met the tolerance."
            )
        if cause is not None:
            raise ConvergenceError(cause)
        found = cells._evaluation
        linked = found.conductance[0] > 1e-12 * found.conductance[0].max(initial=0.0)
        unique = not components(found.graph, linked, len(cells.masses)).any()
        return self._solution(
            weights, cells, cells.masses, cells.error_estimate, converged=True, unique=unique
        )

    def last_iterate(self) -> Solution | None:
        """Return what was last reported, with no further integration."""
        if self.task._last is None:
            return None
        weights, masses = self.task._last
        cells, error = self.task.tessellate(weights), self.task._error
        return self._solution(self._completed(weights), cells, masses, error, converged=False, unique=True)

    def _solution(
        self, weights: Floats, cells: Tessellation, held_masses: Floats, error: float, **flags: bool
    ) -> Solution:
        masses = np.zeros(len(self.held))
        masses[self.held] = held_masses
        self.whole._refinement = self.engine._refinement
        history = tuple(self.task._history)
        return Solution(
            problem=self.problem,
            weights=weights,
            masses=masses,
            residual=float(np.abs(masses - self.problem.masses).max()),
            error_estimate=error,
            kappa=cells.kappa,
            iterations=max(len(history) - 1, 0),
            damped_steps=sum(record.step < 1.0 for record in history[1:]),
            history=history,
            settings=self.settings,
            known={
                "tessellation": cells
                if self.whole is self.engine
                else Tessellation(self.whole, weights, cells._accuracy)
            },
            **flags,
        )
