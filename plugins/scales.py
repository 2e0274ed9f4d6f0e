"""A problem's natural units, in which algorithms written for the unit square apply to any domain and cost."""

from __future__ import annotations

import numpy as np

import sdot


def length_unit(problem: sdot.Problem) -> float:
    """Return the longer side of the domain's bounding box."""
    xmin, ymin, xmax, ymax = problem.bounds
    return max(xmax - xmin, ymax - ymin)


def weight_unit(problem: sdot.Problem) -> float:
    """Return the cost of moving that far along the x axis."""
    return float(problem.cost.evaluate(np.array([length_unit(problem)]), np.zeros(1))[0][0])
