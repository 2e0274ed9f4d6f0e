"""What a method is given: the problem, the tolerance, and a record of its progress."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from ._engine import Engine
from ._errors import ConvergenceError
from ._interfaces import Quadrature
from ._problem import Problem
from ._solution import Iteration
from ._tessellation import Tessellation
from ._types import Floats


class Task:
    """One solve, as a method sees it.

    Attributes
    ----------
    problem : Problem
        In the plane, and without the targets of zero mass.
    rtol, atol : float
    max_iterations : int
    quadrature : Quadrature or None
        The rule that the user chose; ``None`` for ``"auto"``.
    """

    def __init__(
        self,
        engine: Engine,
        rtol: float,
        atol: float,
        max_iterations: int,
        listener: Callable[[Iteration, Floats], None],
    ) -> None:
        self.problem: Problem = engine.problem
        self.rtol = rtol
        self.atol = atol
        self.max_iterations = max_iterations
        self.quadrature: Quadrature | None = engine.chosen_rule
        self._engine = engine
        self._listener = listener
        self._allowed = atol + rtol * self.problem.masses
        self._began = time.perf_counter()
        self._history: list[Iteration] = []
        # The last weights and masses reported, their error, and cells that a method measured in full.
        self._last: tuple[Floats, Floats] | None = None
        self._error = 0.0
        self._measured: Tessellation | None = None

    def tessellate(self, weights: Floats) -> Tessellation:
        """Return the cells of ``weights``, integrated well within the tolerance."""
        return Tessellation(
            self._engine, np.array(weights, dtype=float), self._engine.accuracy(self._allowed)
        )

    def converged(self, masses: Floats) -> bool:
        """Tell whether every mass is within ``atol + rtol * wanted``."""
        return bool(np.all(np.abs(masses - self.problem.masses) <= self._allowed))

    def report(self, weights: Floats, masses: Floats, step: float = 1.0) -> None:
        """Record an iterate: first the start, then the result of each step, with the fraction taken."""
        errors = np.abs(masses - self.problem.masses)
        record = Iteration(
            iteration=len(self._history),
            residual=float(errors.max()),
            relative_residual=float((errors / self.problem.masses).max()),
            step=float(step) if self._history else 0.0,
            seconds=time.perf_counter() - self._began,
        )
        self._last = np.array(weights, dtype=float), np.array(masses, dtype=float)
        self._history.append(record)
        self._listener(record, self._last[0])

    def fail(self, cause: str) -> NoReturn:
        """End the solve with a `ConvergenceError` that holds the last iterate reported."""
        raise ConvergenceError(cause)
