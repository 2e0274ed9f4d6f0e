"""The contract of an initial guess."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._interfaces import Guess
from .._problem import Problem
from .._solve import solve
from .._types import Floats
from ._contract import checking, made, pickled, place, real_array, require


def check_guess(guess: Any, problems: Iterable[Problem] | None = None) -> None:
    """Check that a guess gives one finite weight for each target, from which the solver converges.

    It must give the same weights when asked again, whatever it was asked in between, and survive pickling.
    The weights need not be feasible.

    Parameters
    ----------
    guess : str, dict or guess object
    problems : iterable of Problem, optional
        For a guess that serves only some problems. By default a small set is used, which includes a lone
        target, uneven masses, a target outside the region, and map coordinates.

    Raises
    ------
    AssertionError
        Naming the broken property, and the problem and target where it breaks.
    """
    guess = made("guess", guess)
    if problems is None:
        cases = _standard_problems()
    else:
        cases = {f"problem {index}": problem for index, problem in enumerate(problems)}
    require(cases, "problems", "there are none to check the guess on")
    first = {name: _weights(guess, problem, name) for name, problem in cases.items()}
    for term, other in (("repeatability", guess), ("pickling", pickled(guess))):
        for name, problem in cases.items():
            again = _weights(other, problem, name)
            i = np.argmax(abs(again - first[name]))
            require(
                abs(again[i] - first[name][i]) <= 1e-12 * abs(first[name]).max(),
                term,
                f"{_at(name, problem, i)} got {first[name][i]:.12g} at first, and then {again[i]:.12g}",
            )
    for name, problem in cases.items():
        with checking("convergence", f"on {name}"):
            solve(problem, guess=first[name])


def _standard_problems() -> dict[str, Problem]:
    points = np.array([[0.2, 0.2], [0.8, 0.3], [0.45, 0.6], [0.15, 0.85], [0.75, 0.9]])
    far = {"kind": "disk", "center": [4.4e5, 4.6e6], "radius": 5000}
    return {
        "five targets in the unit square": Problem(points, [1, 2, 3, 2, 1]),
        "a lone target": Problem(points[:1]),
        "l3 with an uneven density": Problem(points[:3], cost="l3", density="1 + x*y"),
        "very uneven masses": Problem(points[:4], [1, 100, 20, 1]),
        "a target outside the region": Problem([*points[:2], [1.2, 0.9]]),
        "a disk in map coordinates": Problem((points - 0.5) * 7000 + far["center"], domain=far),
    }


def _weights(guess: Guess, problem: Problem, name: str) -> Floats:
    with checking("weights", f"on {name}"):
        given = guess.weights(problem)
    weights = real_array(given, problem.masses.shape, f"on {name}, the result of weights()")
    i = np.isfinite(weights).argmin()
    require(np.isfinite(weights[i]), "finiteness", f"{_at(name, problem, i)} got {weights[i]}")
    return weights


def _at(name: str, problem: Problem, i: Any) -> str:
    return f"on {name}, target {i} at {place(problem.targets[i])}"
