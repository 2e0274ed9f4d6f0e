"""An initial guess: a target that needs a larger cell starts with a larger weight."""

from collections.abc import Callable

import numpy as np

import sdot


class Radii:
    """Weigh each target by the cost of reaching the rim of a disk with its share of the area."""

    def weights(self, problem: sdot.Problem) -> np.ndarray:
        radius = np.sqrt(problem.masses * problem.region.area / np.pi)
        cost, _, _ = problem.cost.evaluate(radius, np.zeros_like(radius))
        return cost


@sdot.hookimpl
def sdot_register_guesses() -> dict[str, Callable[..., sdot.Guess]]:
    return {"radii": Radii}
