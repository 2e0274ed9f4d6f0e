"""A result as columns with a row for each target, for tables and for colouring pictures."""

from __future__ import annotations

import numpy as np

from .._runtime.types import Floats
from .problem import Problem
from .result import Result


def names_of(problem: Problem) -> list[str]:
    """Return the targets' names, or else their rows."""
    return list(problem.names or map(str, range(len(problem.targets))))


def numbers_of(solution: Result) -> dict[str, Floats]:
    """Return the columns that docs/formats.md describes."""
    problem, total = solution.problem, solution.transport_cost
    return {
        "x": problem.targets[:, 0],
        "y": problem.targets[:, 1],
        "mass": solution.masses,
        "wanted_mass": problem.masses,
        "amount": solution.masses * problem.total_mass,
        "weight": solution.weights,
        "centroid_x": solution.centroids[:, 0],
        "centroid_y": solution.centroids[:, 1],
        "cell_cost": solution.cell_costs,
        "cost_share": solution.cell_costs / total if total else np.zeros(len(problem.targets)),
    }
