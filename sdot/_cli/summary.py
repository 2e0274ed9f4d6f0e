"""A solution as a screenful of text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._model.display import cost_name, cost_text
from .._runtime.errors import ConvergenceError, InputError
from .._runtime.text import brief, counted, printable
from .terminal import aligned

if TYPE_CHECKING:
    from .._api.solution import Solution

_SHOWN = 12


def summary(solution: Solution, notes: Mapping[str, str], written: Sequence[str], seconds: float) -> str:
    """Return the verdict, what was read, the main numbers, and the first few targets."""
    problem = solution.problem
    work = counted(solution.iterations, "iteration")
    if solution.moves is not None:
        work = counted(solution.moves, "move")
    verdict = "Converged in" if solution.converged else "NOT CONVERGED after"
    facts = [(name, printable(notes[name])) for name in ("targets", "domain", "density") if name in notes]
    if problem.crs is not None:
        facts.append(("crs", printable(problem.crs)))
    facts += [("cost", cost_name(problem)), *_numbers(solution)]
    lines = [
        f"{verdict} {work} ({seconds:.1f} s): {counted(len(problem.targets), 'target')}",
        *aligned(facts),
    ]
    if solution.converged:
        lines += ["", *_targets(solution)]
    if written:
        lines += ["", f"Wrote {', '.join(map(printable, written))}"]
    return "\n".join(lines)


def _numbers(solution: Solution) -> list[tuple[str, str]]:
    facts = [("residual", f"{solution.residual:.2g}, the largest error in a share")]
    try:
        facts.insert(0, ("transport cost", f"{cost_text(solution)}, the mean for a unit of mass"))
    except (InputError, ConvergenceError):
        if solution.converged:
            raise
    if solution.kappa is not None:
        facts.append(("kappa", f"{solution.kappa:.5g}"))
    if not solution.unique:
        facts.append(("note", "the weights are not unique, since the density has gaps; these are valid"))
    return facts


def _targets(solution: Solution) -> list[str]:
    problem, count = solution.problem, len(solution.weights)
    # One number of decimals for a column, enough for ten digits of its largest entry.
    places = [
        int(np.clip(9 - np.floor(np.log10(np.abs(column).max() or 1)), 0, 16))
        for column in (problem.targets, solution.masses, solution.weights)
    ]
    columns = (*problem.targets.T, solution.masses, solution.weights)
    decimals = (max(places[0] - 2, 0), max(places[0] - 2, 0), places[1] - 2, places[2])
    rows = [["target", "x", "y", "share", "weight"]]
    for row in range(min(count, _SHOWN)):
        name = brief(problem.names[row], 36) if problem.names else str(row)
        rows.append([name, *(f"{c[row]:z.{d}f}" for c, d in zip(columns, decimals, strict=True))])
    more = [f"  and {count - _SHOWN:,} more; --csv and --json give them all"] if count > _SHOWN else []
    return aligned(rows, numeric_from=1) + more
