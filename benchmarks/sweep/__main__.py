"""Solve generated problems with the default settings, and check each against the oracle."""

from __future__ import annotations

import argparse
import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

import sdot

from . import oracle, planning, scene, space
from .scenes import COSTS, Scene

# The oracle can step over a thin cell, so it looks again, in more bands, before it objects.
ORACLE_LOOKS = ((1e-8, 97), (1e-10, 4999))
LARGEST_GAP = 1e-7
# An integral over directions converges so fast that more digits cost little.
FINER_IN_SPACE = 1e-3
# What makes each family's problems, and how many it has.
FAMILIES: dict[str, tuple[Callable[[int, str | None], Scene | space.SpaceScene], int]] = {
    "shares": (scene, 600),
    "planning": (planning.scene, 240),
    "space": (space.scene, 200),
}


class Outcome(NamedTuple):
    """What became of one problem. ``gap`` is the largest error in a mass, by the oracle."""

    seed: int
    iterations: int
    seconds: float
    gap: float
    failure: str
    tie_break: float = 0.0


def attempt(seed: int, case: Scene | space.SpaceScene, check: bool, patience: float) -> Outcome:
    """Solve one problem. Any exception is a failure, and so is taking over ``patience`` seconds."""

    def watch(record: sdot.Iteration) -> None:
        if record.seconds > patience:
            raise TimeoutError(
                f"a mass is still {record.residual:.1e} off after {record.iteration} iterations"
            )

    try:
        problem = case.problem()
        began = time.perf_counter()
        solution = sdot.solve(problem, callback=watch)
    except Exception as error:
        return Outcome(seed, 0, 0.0, 0.0, f"{type(error).__name__}: {error}")
    seconds, gap = time.perf_counter() - began, 0.0
    for tolerance, bands in ORACLE_LOOKS if check else ():
        if isinstance(case, space.SpaceScene):
            gap = case.gap(solution.weights, FINER_IN_SPACE * tolerance)
        else:
            gap = oracle.gap(
                attrs.evolve(case, tie_break=solution.tie_break), solution.weights, tolerance, bands
            )
        if gap <= LARGEST_GAP:
            break
    failure = "" if gap <= LARGEST_GAP else f"the oracle finds a mass {gap:.1e} off"
    return Outcome(seed, solution.iterations, seconds, gap, failure, solution.tie_break)


def summary(outcomes: list[Outcome], checked: bool) -> str:
    """Count the successes, and give their median and worst figures."""
    solved = [outcome for outcome in outcomes if not outcome.failure]
    lines = [f"{len(solved)} of {len(outcomes)} solved" + (" and confirmed by the oracle" if checked else "")]
    for name in ("iterations", "seconds", "gap")[: 2 + checked] if solved else ():
        values = np.array([getattr(outcome, name) for outcome in solved])
        worst = ", ".join(f"{values[k]:.3g} (seed {solved[k].seed})" for k in np.argsort(-values)[:3])
        lines.append(f"{name}: median {np.median(values):.3g}, mean {values.mean():.3g}, worst {worst}")
    if added := Counter(outcome.tie_break for outcome in solved if outcome.tie_break):
        lines.append("tie-breaks: " + ", ".join(f"{n} of {size:g}" for size, n in sorted(added.items())))
    return "\n".join(lines)


def sweep(family: str, options: argparse.Namespace) -> bool:
    """Run one family, and tell whether all of it was solved."""
    (make, count), outcomes = FAMILIES[family], []
    for seed in range(options.first, options.first + (count if options.count is None else options.count)):
        case = make(seed, options.cost)
        outcomes.append(last := attempt(seed, case, not options.no_oracle, options.patience))
        if last.failure or options.verbose:
            figures = f"{last.iterations} iterations, {last.seconds:.2f} s, gap {last.gap:.0e}"
            figures += f", tie-break {last.tie_break:g}" * bool(last.tie_break)
            print(f"{family} seed {seed} [{case.label}]: {last.failure or figures}", flush=True)
    print(f"{family}: {summary(outcomes, not options.no_oracle)}")
    return not any(outcome.failure for outcome in outcomes)


def main(arguments: list[str] | None = None) -> int:
    """Run the sweep, and return 1 if any problem fails."""
    parser = argparse.ArgumentParser("python -m benchmarks.sweep", description=__doc__)
    parser.add_argument("--family", choices=list(FAMILIES), help="run only this family of problems")
    parser.add_argument("--count", type=int, help="how many of each family (default all)")
    parser.add_argument("--first", type=int, default=0, help="the first seed (default 0)")
    costs = list(dict.fromkeys([*COSTS, *space.COSTS]))
    parser.add_argument("--cost", choices=costs, metavar="COST", help="give every problem this cost")
    parser.add_argument("--no-oracle", action="store_true", help="only see that they converge")
    parser.add_argument("--patience", type=float, default=120, help="seconds allowed to each (default 120)")
    parser.add_argument("--verbose", action="store_true", help="print a line for each success too")
    options = parser.parse_args(arguments)
    families = [
        family
        for family in FAMILIES
        if options.family in (None, family)
        and options.cost in (None, *(space.COSTS if family == "space" else COSTS))
    ]
    if not families:
        parser.error(f"the family {options.family} does not offer the cost {options.cost}")
    solved = [sweep(family, options) for family in families]
    return int(not all(solved))


if __name__ == "__main__":
    sys.exit(main())
