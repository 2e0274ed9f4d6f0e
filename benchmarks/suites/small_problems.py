"""The speed of small problems, as ratios to work timed in the same run, which carry over between machines."""

from __future__ import annotations

import subprocess
import sys
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np

import sdot
from sdot_plugins.paper.cases import recovered_cases

_E3 = Path(__file__).parents[2] / "docs" / "examples" / "e3.toml"


def _ratio(work: Callable[[], object], yardstick: Callable[[], object]) -> float:
    """Divide the best of five warm times. They alternate, so that a busy spell slows both."""
    rounds = [[timeit.timeit(job, number=1) for job in (work, yardstick)] for _ in range(6)]
    ours, theirs = np.min(rounds[1:], axis=0)
    return float(ours / theirs)


def _python(*arguments: str) -> None:
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def track_paper_problems_over_delaunay() -> float:
    """Building and solving the paper's 37 problems, over triangulating 10,000 random points."""
    from scipy.spatial import Delaunay

    points = np.random.default_rng(0).random((10_000, 2))
    return _ratio(
        lambda: [sdot.solve(case.problem(), rtol=0, atol=1e-8) for case in recovered_cases()],
        lambda: Delaunay(points),
    )


def track_solve_process_over_imports() -> float:
    """A whole ``sdot solve`` process on (E3), over one that imports numba and SciPy's solvers."""
    return _ratio(
        lambda: _python("-m", "sdot", "solve", str(_E3)),
        lambda: _python("-c", "import numba, scipy.sparse.linalg"),
    )


vars(track_paper_problems_over_delaunay)["unit"] = "ratio"
vars(track_solve_process_over_imports)["unit"] = "ratio"
