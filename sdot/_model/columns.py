"""A result as columns with a row for each target, for tables and for colouring pictures."""

from __future__ import annotations

import numpy as np

from .._runtime.types import Flags, Floats
from .problem import Problem, internals, wanted_masses
from .result import Result
from .service import service_of


def names_of(problem: Problem) -> list[str]:
    """Return the targets' names, or else their rows."""
    return list(problem.names or map(str, range(len(problem.targets))))


def numbers_of(solution: Result) -> dict[str, Floats | Flags]:
    """Return the columns that docs/formats.md describes."""
    problem, total = solution.problem, solution.transport_cost
    scale = internals(problem).demand or problem.total_mass
    return {
        **dict(zip("xyz", problem.targets.T, strict=False)),
        "mass": solution.masses,
        "wanted_mass": wanted_masses(problem, solution.weights, solution.masses),
        "amount": solution.masses * scale,
        "weight": solution.weights,
        **{f"centroid_{axis}": column for axis, column in zip("xyz", solution.centroids.T, strict=False)},
        "cell_cost": solution.cell_costs,
        "cost_share": solution.cell_costs / total if total else np.zeros(len(problem.targets)),
        **_service_columns(solution),
    }


def _service_columns(solution: Result) -> dict[str, Floats | Flags]:
    stated, service = internals(solution.problem).stated, service_of(solution)
    if stated is None or service is None:
        return {}
    count = len(solution.weights)
    return {
        "at_least": stated.at_least,
        "at_most": stated.at_most,
        "room": service.room,
        "full": service.full,
        "price": solution.weights,
        "unserved_share": np.full(count, solution.unserved),
        "unserved_area": np.full(count, solution.unserved_area),
    }
