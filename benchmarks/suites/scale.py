"""How time and memory grow with targets, pixels, vertices and zones, and how the hard cases converge."""

from __future__ import annotations

import sys
from pathlib import Path

import sdot

# asv imports this folder alone, and the problems are shared with the comparison beside it.
sys.path.append(str(Path(__file__).parents[2]))

from benchmarks import growth, hard_cases

COSTS, COUNTS = ("l2", "sqeuclidean", "l3"), (1000, 10_000)


class Targets:
    """Uniform random targets of equal mass."""

    params = (COSTS, COUNTS)
    param_names = ("cost", "targets")

    def setup_cache(self) -> dict[tuple[str, int], sdot.Solution]:
        return {(cost, count): self._solve(cost, count) for cost in COSTS for count in COUNTS}

    def setup(self, solutions: object, cost: str, count: int) -> None:
        self._solve(cost, 50)

    def _solve(self, cost: str, count: int) -> sdot.Solution:
        return sdot.solve(hard_cases.uniform(count, cost).problem(), rtol=1e-6, atol=0)

    def time_solve(self, solutions: object, cost: str, count: int) -> None:
        self._solve(cost, count)

    def time_evaluation(self, solutions: dict[tuple[str, int], sdot.Solution], cost: str, count: int) -> None:
        _ = sdot.tessellate(hard_cases.uniform(count, cost).problem(), solutions[cost, count].weights).hessian

    def track_iterations(self, solutions: dict[tuple[str, int], sdot.Solution], cost: str, count: int) -> int:
        return solutions[cost, count].iterations

    vars(track_iterations)["unit"] = "iterations"


class Maps:
    """Ten times the pixels, vertices or zones. Growth is at most linear while a ratio is at most 10."""

    params = (tuple(growth.SIZES),)
    param_names = ("finer",)

    def setup(self, finer: str) -> None:
        count = growth.SIZES[finer]
        self.small, self.large = (getattr(growth, finer)(size) for size in (count, 10 * count))
        growth.solve(self.small)

    def track_time_ratio(self, finer: str) -> float:
        small, large = (growth.seconds(build) for build in (self.small, self.large))
        return large / small

    def track_memory_ratio(self, finer: str) -> float:
        return growth.allocated(self.large) / growth.allocated(self.small)

    vars(track_time_ratio)["unit"] = vars(track_memory_ratio)["unit"] = "ratio"


class Zones:
    """1,000 targets on 10,000 zones, over the same on 500 x 500 pixels. The bar is 3."""

    def track_time_ratio(self) -> float:
        zones, raster = (growth.seconds(build) for build in growth.zones_and_raster())
        return zones / raster

    vars(track_time_ratio)["unit"] = "ratio"


class HardCases:
    """Each with 100 targets and the default settings."""

    params = (("clusters", "corner", "gaussian", "photograph"),)
    param_names = ("case",)

    def track_iterations(self, case: str) -> int:
        return sdot.solve(getattr(hard_cases, case)(100).problem()).iterations

    vars(track_iterations)["unit"] = "iterations"
