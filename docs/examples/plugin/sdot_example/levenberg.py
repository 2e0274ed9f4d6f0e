"""A method: Levenberg and Marquardt's, which shortens Newton's step by adding to the Hessian's diagonal."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import sdot


class Levenberg:
    """Newton's method with a shifted Hessian, which is regular even where a cell is empty."""

    def solve(self, task: sdot.Task, start: np.ndarray) -> np.ndarray:
        wanted, here, damping = task.problem.masses, task.evaluate(start), 1.0
        task.report(here.weights, here.masses)
        for _ in range(task.max_iterations):
            if task.converged(here.masses):
                break
            shortfall = wanted - here.masses
            shift = (
                damping * np.abs(shortfall).max() / task.problem.region.area ** (task.problem.cost.degree / 2)
            )
            step = spsolve(here.hessian + shift * sparse.eye_array(len(wanted)), shortfall)
            trial = task.evaluate(here.weights + step - step.mean())
            # Along the step, the dual functional has the slope step @ (wanted - masses).
            better = step @ (wanted - trial.masses) > -0.5 * (step @ shortfall)
            here, damping = (trial, damping / 2) if better else (here, damping * 4)
            task.report(here.weights, here.masses, step=float(better))
            if not better and (cause := task.obstacle(here)):
                task.fail(cause)
        return here.weights


@sdot.hookimpl
def sdot_register_methods() -> dict[str, Callable[..., sdot.Method]]:
    return {"levenberg": Levenberg}
