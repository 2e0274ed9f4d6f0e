"""Time pysdot in its own environment: ``python pysdot_worker.py IN.npz OUT.npz``.

It may use every core, and solves its linear systems with SciPy. As for sdot, a time covers everything
from the bare array of targets.
"""

from __future__ import annotations

import sys
import timeit
from typing import Any

import numpy as np
from pysdot import OptimalTransport, PowerDiagram
from pysdot.domain_types import ConvexPolyhedraAssembly


def unit_box(dimension: int) -> Any:
    """Return the unit square or cube."""
    domain = ConvexPolyhedraAssembly()
    domain.add_box([0] * dimension, [1] * dimension)
    return domain


def solve(targets: np.ndarray, rtol: float) -> np.ndarray:
    """Return weights that leave every mass within ``rtol`` of its equal share."""
    count, dimension = targets.shape
    transport = OptimalTransport(
        targets, np.zeros(count), unit_box(dimension), np.full(count, 1 / count), linear_solver="Scipy"
    )
    transport.set_stopping_criterion(rtol / count, "max delta masses")
    transport.adjust_weights()
    return transport.get_weights()


def main(source: str, destination: str) -> None:
    """Solve, then evaluate masses and Hessian at the solution, and save the best time of each."""
    job, found = np.load(source), []
    targets, rtol = job["targets"], float(job["rtol"])
    solve(targets[:10], 1e-3)
    solving = timeit.repeat(lambda: found.append(solve(targets, rtol)), number=1, repeat=int(job["repeats"]))
    evaluating = timeit.repeat(
        lambda: PowerDiagram(targets, found[0], unit_box(targets.shape[1])).der_integrals_wrt_weights(),
        number=1,
        repeat=7,
    )
    np.savez(destination, weights=found[0], solving=min(solving), evaluating=min(evaluating))


if __name__ == "__main__":
    main(*sys.argv[1:])
