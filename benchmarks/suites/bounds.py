"""The time of a solve with bounds, as a multiple of the ordinary solve of the same targets."""

from __future__ import annotations

import math
import time
import timeit

import numpy as np

import sdot

# Each is in units of the mean share. A radius is in units of the usual distance between targets.
KINDS = {
    "ceilings": {"at_most": 1.2},
    "a hair of room": {"at_most": 1 + 1e-6},
    "floors and ceilings": {"at_least": 0.8, "at_most": 1.2},
    "ceilings and a radius": {"at_most": 1.2, "unserved_cost": 1.0},
    "too little room": {"at_most": 0.8, "unserved_cost": math.inf},
}


def _seconds(problem: sdot.Problem) -> float:
    return min(timeit.repeat(lambda: sdot.solve(problem), timer=time.process_time, number=1, repeat=3))


class Bounds:
    """Uniform random targets in the unit square, with the default settings."""

    params = (tuple(KINDS), ("l2", "sqeuclidean"), (1000, 10_000))
    param_names = ("bounds", "cost", "targets")

    def track_time_ratio(self, bounds: str, cost: str, count: int) -> float:
        ordinary = sdot.Problem(np.random.default_rng(0).random((count, 2)), cost=cost, demand=count)
        given = KINDS[bounds]
        radius = given.get("unserved_cost")
        bounded = ordinary.replace(
            at_least=given.get("at_least"),
            at_most=given["at_most"],
            unserved_cost=radius and (radius / math.sqrt(count)) ** ordinary.cost.degree,
        )
        return _seconds(bounded) / _seconds(ordinary)

    vars(track_time_ratio)["unit"] = "ratio"
