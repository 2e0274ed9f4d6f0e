"""Times, peak memory and true accuracy."""

from __future__ import annotations

import math
import multiprocessing
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

import sdot

from ..sweep.scenes import Floats, Scene

Result = TypeVar("Result")


class Run(NamedTuple):
    """One solve. ``error`` is its `true_error`."""

    seconds: float
    weights: Floats
    iterations: int
    error: float


def best_time(work: Callable[[], Result], repeats: int) -> tuple[float, Result]:
    """Return the least of several times, and the last result."""
    best = math.inf
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - began)
    return best, result


def true_error(scene: Scene, weights: Floats) -> float:
    """Return the largest error in a cell's mass, as a fraction of its share, measured afresh."""
    problem = scene.problem()
    return float(np.abs(sdot.tessellate(problem, weights).masses / problem.masses - 1).max())


def solved(scene: Scene, repeats: int = 1, **options: Any) -> Run:
    """Time a solve from the bare arrays, once a small one of its kind has loaded the kernels."""
    sample = np.random.default_rng(0).random((40, scene.targets.shape[1]))
    sdot.solve(type(scene)(sample, None, scene.cost, scene.region).problem(), rtol=1e-3)
    seconds, solution = best_time(lambda: sdot.solve(scene.problem(), **options), repeats)
    return Run(seconds, solution.weights, solution.iterations, true_error(scene, solution.weights))


def evaluated(scene: Scene, weights: Floats, *threads: int | None) -> list[tuple[float, tuple[Floats, Any]]]:
    """Time the masses and the Hessian from the bare arrays, with nothing kept from an earlier call.

    The numbers of threads take turns, so that a busy spell slows each of them.
    """

    def work(count: int | None) -> tuple[Floats, Any]:
        cells = sdot.tessellate(scene.problem(), weights, threads=count)
        return cells.masses, cells.hessian

    rounds = [[best_time(partial(work, count), 1) for count in threads] for _ in range(7)]
    return [min(tries, key=lambda timed: timed[0]) for tries in zip(*rounds, strict=True)]


def with_peak_memory(work: Callable[[], Result]) -> tuple[Result, int]:
    """Call ``work`` in a new process. Return its result, and the most bytes that the process held."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
        return child.submit(work).result(), child.submit(_peak_memory).result()


def _peak_memory() -> int:
    if sys.platform == "linux":
        # There a child's ru_maxrss starts from its parent's.
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
