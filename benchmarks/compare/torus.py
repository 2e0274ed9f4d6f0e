"""The rows of the periodic square, each against the same targets in the plain one."""

from __future__ import annotations

from collections.abc import Iterator

import attrs

import sdot

from ..hard_cases import clusters, uniform
from ..sweep.scenes import Scene
from .measuring import solved
from .rows import RTOL, Bench, Row, versus

_SIZES = {"sqeuclidean": (1000, 100_000), "l2": (1000, 10_000), "l3": (1000,)}


@attrs.frozen(eq=False)
class Torus(Scene):
    """Targets in the unit square, which is periodic on both axes."""

    def problem(self) -> sdot.Problem:
        return sdot.Problem(self.targets, cost=self.cost, domain={"kind": "square", "periodic": True})


def torus(bench: Bench) -> Iterator[Row]:
    """The periodic square against the plain one."""
    for cost, sizes in _SIZES.items():
        for count in bench.sizes(*sizes):
            for layout in (uniform, clusters):
                targets, repeats = layout(count).targets, bench.repeats(count)
                plain, run = (
                    solved(kind(targets, cost=cost), repeats, rtol=RTOL, atol=0) for kind in (Scene, Torus)
                )
                work = f"{cost} in the periodic square, {layout.__name__}, N = {count:,}"
                yield versus(work, run, "plain", plain.seconds, plain.error, 2)
