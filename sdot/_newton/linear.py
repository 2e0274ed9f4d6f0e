"""Solving with a graph Laplacian."""

from __future__ import annotations

import numpy as np

from .._graph import Graph, laplacian
from .._types import Floats


def solve_laplacian(graph: Graph, conductance: Floats, right: Floats, accuracy: float) -> Floats:
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    n = len(right)
    matrix = csc_array(laplacian(graph, conductance, np.arange(n)), shape=(n, n))
    pin = np.argmax(matrix.diagonal())
    matrix[pin, pin] *= 2
    step = splu(
        matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
    ).solve(right - right.mean())
    return step - step.mean()
