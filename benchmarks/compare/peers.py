"""The other tools, on equal masses in the unit square, or for pysdot also the cube."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import platformdirs

from ..sweep.scenes import Floats

# Later releases download sources while they build, and this wheel needs the older NumPy.
_REQUIREMENTS = ["pysdot==0.2.16", "numpy<2", "scipy"]


class PeerRun(NamedTuple):
    """What pysdot found, and its seconds for a whole solve and for one evaluation."""

    weights: Floats
    solving: float
    evaluating: float


def pysdot_python() -> Path:
    """Return the Python of an environment that has pysdot, which is made on first use."""
    home = platformdirs.user_cache_path("sdot-benchmarks") / "pysdot"
    python, ready = home / ("Scripts" if sys.platform == "win32" else "bin") / "python", home / "ready"
    if not ready.exists():
        print(f"Installing pysdot into {home}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", "--clear", home], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", *_REQUIREMENTS], check=True, stdout=sys.stderr)
        ready.touch()
    return python


def pysdot(
    python: Path, targets: Floats, rtol: float, repeats: int, patience: float | None = None
) -> PeerRun:
    """Solve under the squared cost with pysdot, in a process that may last ``patience`` seconds."""
    with tempfile.TemporaryDirectory() as folder:
        job, result = Path(folder, "job.npz"), Path(folder, "result.npz")
        np.savez(job, targets=targets, rtol=rtol, repeats=repeats)
        worker = Path(__file__).with_name("pysdot_worker.py")
        subprocess.run(
            [python, "-I", worker, job, result], check=True, stdout=subprocess.DEVNULL, timeout=patience
        )
        with np.load(result) as found:
            return PeerRun(found["weights"], float(found["solving"]), float(found["evaluating"]))


def grid_emd(targets: Floats, side: int) -> Floats:
    """Return the targets' dual weights from POT's exact solver, with the square as a grid of points."""
    import ot

    grid = (np.argwhere(np.ones((side, side))) + 0.5) / side
    costs = ot.dist(grid, targets, metric="euclidean")
    _, log = ot.emd(ot.unif(len(grid)), ot.unif(len(targets)), costs, numItermax=10**9, log=True)
    return log["v"]


def stochastic(targets: Floats, steps: int) -> Floats:
    """Return the weights from POT's semi-discrete solver, a stochastic gradient method."""
    from ot.semidiscrete import solve_semidiscrete

    rng = np.random.default_rng(0)
    return solve_semidiscrete(
        targets, lambda size: rng.random((size, 2)), metric="euclidean", max_iter=steps, max_cost=2**0.5
    )
