"""Quasi-Newton minimisation of the paper's functional (8): the second comparator of Table 3."""

from __future__ import annotations

import attrs

import sdot

from ..scales import weight_unit
from ..simpson import Floats
from .scope import check_scope

_MAX_TARGETS = 2000


@attrs.frozen
class Bfgs:
    """SciPy's BFGS on the dual functional, with no Hessian. Rounding stalls it near a mass error of 1e-9."""

    def solve(self, task: sdot.Task, start: Floats) -> Floats:
        """Minimise ``Phi(w) = w . g - transport cost``, whose gradient g is ``masses(w) - wanted``."""
        from scipy.optimize import OptimizeResult, minimize

        problem = task.problem
        check_scope(problem, "bfgs", max_targets=_MAX_TARGETS, needs_norm=False)
        # BFGS starts from the identity for a Hessian, so the weights need a natural unit.
        unit = weight_unit(problem)
        latest: dict[bytes, sdot.Tessellation] = {}

        def cells_of(scaled: Floats) -> sdot.Tessellation:
            if scaled.tobytes() not in latest:
                latest.clear()
                latest[scaled.tobytes()] = task.tessellate(unit * scaled)
            return latest[scaled.tobytes()]

        def functional(scaled: Floats) -> tuple[float, Floats]:
            cells = cells_of(scaled)
            gradient = cells.masses - problem.masses
            return float(scaled @ gradient) - cells.transport_cost / unit, gradient

        def report(scaled: Floats) -> bool:
            masses = cells_of(scaled).masses
            task.report(unit * scaled, masses)
            return task.converged(masses)

        def after_step(intermediate_result: OptimizeResult) -> None:
            if report(intermediate_result.x):
                raise StopIteration

        if report(start / unit):
            return start
        if task.max_iterations == 0:
            task.fail("BFGS was allowed no iterations (max_iterations).")
        options = {"gtol": 0.0, "maxiter": task.max_iterations}
        result = minimize(
            functional, start / unit, jac=True, method="BFGS", callback=after_step, options=options
        )
        if not task.converged(cells_of(result.x).masses):
            task.fail(
                f"BFGS stopped ({result.message.rstrip('.').lower()}). It compares values of the "
                "functional, which change by the square of the error, so it stops before method='newton'."
            )
        return unit * result.x
