"""The rows of the comparison, in groups that can be run alone."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np
from scipy.spatial import distance

import sdot

from .. import growth, hard_cases
from ..hard_cases import uniform
from . import peers
from .measuring import Run, best_time, evaluated, solved, true_error, with_peak_memory

RTOL = 1e-6
RELATIONS = {"at most": operator.le, "at least": operator.ge}


class Row(NamedTuple):
    """One measurement. ``figure`` is held against ``bar``, and ``sound`` says that the answer was right."""

    work: str
    ours: str
    other: str = ""
    accuracy: str = ""
    figure: float | None = None
    bar: tuple[str, float] | None = None
    sound: bool = True

    @property
    def met(self) -> bool:
        """Whether the answer was right, and within its bar if it has one."""
        if self.bar is None or self.figure is None:
            return self.sound
        return self.sound and RELATIONS[self.bar[0]](self.figure, self.bar[1])


@attrs.define
class Bench:
    """The settings of one comparison, and the solves that its rows share."""

    quick: bool
    peer_python: Path | None
    pypi_python: Path | None
    _ours: dict[tuple[int, str], Run] = attrs.field(factory=dict)
    _theirs: dict[int, peers.PeerRun] = attrs.field(factory=dict)

    def sizes(self, *counts: int) -> list[int]:
        """Return the sizes to run at: in a quick run, a fiftieth of each."""
        return [max(count // 50, 10) if self.quick else count for count in counts]

    def repeats(self, count: int) -> int:
        """Return how many solves, ours or a peer's, the best time is taken from."""
        return 1 if self.quick or count > 10_000 else 3

    def ours(self, count: int, cost: str = "l2") -> Run:
        """Solve for uniform random targets."""
        if (count, cost) not in self._ours:
            self._ours[count, cost] = solved(uniform(count, cost), self.repeats(count), rtol=RTOL, atol=0)
        return self._ours[count, cost]

    def pysdot(self, count: int, rtol: float = RTOL) -> peers.PeerRun:
        """Solve for the same targets under the squared cost."""
        python = self.peer_python or peers.pysdot_python()
        if rtol != RTOL:
            return peers.pysdot(python, uniform(count).targets, rtol, 1)
        if count not in self._theirs:
            self._theirs[count] = peers.pysdot(python, uniform(count).targets, rtol, self.repeats(count))
        return self._theirs[count]


def _time(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def shown(run: Run) -> str:
    return f"{_time(run.seconds)}, {run.iterations} iterations"


def versus(work: str, run: Run, name: str, seconds: float, error: float, most: float) -> Row:
    """Return the row of a solve that may take at most ``most`` times as long as another."""
    ratio, errors = run.seconds / seconds, f"{run.error:.0e}; {name} {error:.0e}"
    return Row(
        work, shown(run), f"{name} {_time(seconds)}", errors, ratio, ("at most", most), run.error <= RTOL
    )


def _versus_pysdot(bench: Bench, count: int, cost: str, most: float) -> Row:
    run, peer = bench.ours(count, cost), bench.pysdot(count)
    error = true_error(uniform(count, "sqeuclidean"), peer.weights)
    return versus(f"{cost} solve, N = {count:,}", run, "pysdot", peer.solving, error, most)


def evaluation(bench: Bench) -> Iterator[Row]:
    """Masses and Hessian at the solved weights, from scratch, against pysdot's."""
    for count in bench.sizes(10_000, 100_000):
        weights, theirs = bench.ours(count).weights, bench.pysdot(count).evaluating
        [(seconds, (masses, _))] = evaluated(uniform(count), weights, None)
        work, lost = f"l2 evaluation, N = {count:,}", f"masses sum to 1 within {abs(masses.sum() - 1):.0e}"
        yield Row(work, _time(seconds), f"pysdot {_time(theirs)}", lost, seconds / theirs, ("at most", 2))


def solve(bench: Bench) -> Iterator[Row]:
    """A whole l2 solve, against pysdot's under the squared cost."""
    for count, most in zip(bench.sizes(10_000, 100_000), (4, 5), strict=True):
        yield _versus_pysdot(bench, count, "l2", most)


def _in_own_process(count: int, bar: tuple[str, float] | None) -> Row:
    run, peak = with_peak_memory(partial(solved, uniform(count), rtol=RTOL, atol=0))
    work = f"l2 solve, N = {count:,}: peak GB of the process"
    return Row(work, shown(run), "", f"{run.error:.0e}", peak / 1e9, bar, run.error <= RTOL)


def memory(bench: Bench) -> Iterator[Row]:
    """The peak memory of a process that solves for 100,000 targets."""
    yield _in_own_process(bench.sizes(100_000)[0], bar=("at most", 1))


def million(bench: Bench) -> Iterator[Row]:
    """The same for a million."""
    yield _in_own_process(bench.sizes(1_000_000)[0], bar=None)


def norms(bench: Bench) -> Iterator[Row]:
    """Norms without closed forms, against our own l2."""
    for count in bench.sizes(1000, 10_000):
        for cost in ("l3", "0.5*l2 + 0.5*l4"):
            l2 = bench.ours(count)
            yield versus(
                f"{cost} solve, N = {count:,}", bench.ours(count, cost), "l2", l2.seconds, l2.error, 12
            )


def _traced(dx: float, dy: float) -> float:
    return math.pow(abs(dx) ** 3 + abs(dy) ** 3, 1 / 3)


def _fitted(dx: float, dy: float) -> float:
    """The same norm by a compiled routine, which no trace can follow."""
    return float(distance.cdist([[dx, dy]], [[0, 0]], "minkowski", p=3)[0, 0])


def forms(bench: Bench) -> Iterator[Row]:
    """Functions, asymmetric norms and l1 against l3, and a quadratic form against sqeuclidean."""
    (count,) = bench.sizes(1000)
    cases: dict[str, tuple[Any, str, float]] = {
        "l3 as a function that is traced": (_traced, "l3", 2),
        "l3 as a function that is fitted": (_fitted, "l3", 2),
        "l4 - 0.4*dy": ("l4 - 0.4*dy", "l3", 2),
        "hypot(hypot(dx, dy) + 0.5*dx, dy)": ("hypot(hypot(dx, dy) + 0.5*dx, dy)", "l3", 2),
        "l1": ("l1", "l3", 10),
        "dx**2 + dx*dy + 2*dy**2": ("dx**2 + dx*dy + 2*dy**2", "sqeuclidean", 1.5),
    }
    for name, (cost, rival, most) in cases.items():
        run, other = bench.ours(count, cost), bench.ours(count, rival)
        yield versus(f"{name}, N = {count:,}", run, rival, other.seconds, other.error, most)


def pot(bench: Bench) -> Iterator[Row]:
    """How many times faster than POT on the same l2 problems, at our default tolerance."""
    side, steps = (20, 200) if bench.quick else (100, 10_000)
    rivals = (
        (f"ot.emd on {side} x {side}", peers.grid_emd, side, ("at least", 30)),
        (f"ot.semidiscrete, {steps:,} steps", peers.stochastic, steps, None),
    )
    for count in bench.sizes(100, 1000):
        scene = uniform(count)
        run = solved(scene, bench.repeats(count))
        for name, rival, effort, bar in rivals:
            rival(scene.targets[:3], 3)
            seconds, weights = best_time(
                partial(rival, scene.targets, effort), bench.repeats(count) if bar else 1
            )
            work, errors = (
                f"l2 speed-up, N = {count:,}",
                f"{run.error:.0e}; POT {true_error(scene, weights):.0e}",
            )
            yield Row(work, shown(run), f"{name}: {_time(seconds)}", errors, seconds / run.seconds, bar)


def threads(bench: Bench) -> Iterator[Row]:
    """An evaluation on two threads, against one."""
    (count,) = bench.sizes(100_000)
    (one, alone), (two, shared) = evaluated(uniform(count), bench.ours(count).weights, 1, 2)
    same = np.array_equal(alone[0], shared[0]) and (alone[1] != shared[1]).nnz == 0
    work, verdict = f"speed-up on two threads, N = {count:,}", "identical" if same else "different"
    yield Row(work, _time(two), f"one thread {_time(one)}", verdict, one / two, ("at least", 1.7), same)


def squared(bench: Bench) -> Iterator[Row]:
    """The squared cost, against pysdot's time and weights."""
    for count in bench.sizes(10_000, 100_000):
        yield _versus_pysdot(bench, count, "sqeuclidean", 1)
    (count,) = bench.sizes(10_000)
    run = solved(uniform(count, "sqeuclidean"), rtol=1e-9, atol=0)
    theirs = bench.pysdot(count, 1e-9).weights
    gap = float(np.abs(run.weights - theirs + theirs.mean()).max())
    work = f"sqeuclidean weights' distance from pysdot's, N = {count:,}"
    yield Row(work, shown(run), "", f"{run.error:.0e}", gap, ("at most", 1e-10))


def hard(bench: Bench) -> Iterator[Row]:
    """Problems that are hard to converge on, with the default settings."""
    corner, clusters, photograph = bench.sizes(100, 1000, 5000)
    cases = {
        f"{clusters:,} targets in five clusters": hard_cases.clusters(clusters),
        f"{corner} targets in a corner": hard_cases.corner(corner),
        f"a steep Gaussian, N = {clusters:,}": hard_cases.gaussian(clusters),
        f"a generated photograph, N = {photograph:,}": hard_cases.photograph(photograph),
        "two targets, one with a share of 2**-14": hard_cases.lopsided(14),
    }
    for work, scene in cases.items():
        try:
            run = solved(scene)
        except sdot.ConvergenceError as error:
            yield Row(work, "failed", accuracy=str(error), sound=False)
        else:
            allowed = 1e-8 + 1e-10 / scene.problem().masses.min()
            yield Row(work, shown(run), accuracy=f"{run.error:.0e}", sound=run.error <= allowed)


def maps(bench: Bench) -> Iterator[Row]:
    """The growth of time and memory with ten times the pixels, the vertices and the zones."""
    for make in (growth.pixels, growth.vertices, growth.zones):
        (count,) = bench.sizes(growth.SIZES[make.__name__])
        builds, work = (make(count), make(10 * count)), f"{10 * count:,} {make.__name__} over {count:,}"
        small, large = (growth.seconds(build) for build in builds)
        yield Row(f"time, {work}", _time(large), _time(small), "", large / small, ("at most", 10))
        small, large = (growth.allocated(build) / 1e6 for build in builds)
        yield Row(f"memory, {work}", f"{large:.3g} MB", f"{small:.3g} MB", "", large / small, ("at most", 10))
    zones, raster = (growth.seconds(build) for build in growth.zones_and_raster())
    work, other = "10,000 zones, N = 1,000", f"500 x 500 pixels {_time(raster)}"
    yield Row(work, _time(zones), other, "", zones / raster, ("at most", 3))


GROUPS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    group.__name__: group
    for group in (evaluation, solve, memory, norms, forms, pot, threads, squared, hard, maps, million)
}
