"""A problem's natural units, in which algorithms written for the unit square apply to any domain and cost."""

from __future__ import annotations

import numpy as np

import sdot


def length_unit(problem: sdot.Problem) -> float:
    """Return the longest side of the domain's bounding box."""
    return float(np.ptp(np.reshape(problem.bounds, (2, -1)), axis=0).max())


def weight_unit(problem: sdot.Problem) -> float:
    """Return the cost of moving that far along the x axis."""
    offset = length_unit(problem) * np.eye(problem.dimension, 1)
    return float(problem.cost.evaluate(*offset)[0][0])
