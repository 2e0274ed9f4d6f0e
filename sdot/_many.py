"""Solving many problems, here or on an executor."""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from concurrent.futures import Executor, Future
from typing import Any

import attrs

from ._checks import non_negative, whole_number
from ._errors import InputError, suggestion
from ._problem import Problem
from ._registry import resolve
from ._solution import Solution
from ._solve import solve


def solve_many(
    problems: Iterable[Problem], executor: Executor | None = None, **options: Any
) -> list[Solution | Exception]:
    """Solve each of some problems, and keep the others when one fails.

    Parameters
    ----------
    problems : iterable of Problem
    executor : concurrent.futures.Executor, optional
        A pool of threads or processes, or Dask's ``client.get_executor()``. It is left running.
        Without one, the problems are solved here, one after another.
    **options
        As for `solve`. Names are looked up in this process, so workers need not know them.

    Returns
    -------
    list
        For each problem, in order, its `Solution` or the exception that it raised.

    Raises
    ------
    InputError
        Before any work, if an item is not a problem or an option is unusable.

    Examples
    --------
    >>> import sdot
    >>> problems = [sdot.Problem([[0.25, 0.5], [0.75, 0.5]], [1, k]) for k in (1, 3)]
    >>> [solution.masses.round(6).tolist() for solution in sdot.solve_many(problems)]
    [[0.5, 0.5], [0.25, 0.75]]
    """
    if not isinstance(problems, Iterable):
        raise InputError(f"problems: expected a list of Problem objects, not {type(problems).__name__}")
    batch = list(problems)
    for row, problem in enumerate(batch):
        if not isinstance(problem, Problem):
            raise InputError(f"problems: row {row} is {type(problem).__name__}, not a Problem")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor: expected a concurrent.futures executor, not {type(executor).__name__}")
    resolved = resolved_options(options)
    if executor is None:
        return [_attempt(problem, options) for problem in batch]
    futures: list[Future[Solution] | Exception] = []
    try:
        futures.extend(_submit(executor, problem, resolved) for problem in batch)
        names = {key: value for key, value in options.items() if isinstance(value, str | dict)}
        return [_outcome(future, names) for future in futures]
    except BaseException:
        for future in futures:
            if not isinstance(future, Exception):
                future.cancel()
        raise


def resolved_options(options: dict[str, Any]) -> dict[str, Any]:
    """Check options that are meant for `solve`, and replace the names of plugins by their objects."""
    known = list(inspect.signature(solve).parameters)[1:]
    resolved = dict(options)
    for name, value in options.items():
        if name not in known:
            raise InputError(f"unknown option {name!r}. {suggestion(name, known)}")
        if name in ("rtol", "atol"):
            non_negative(value, name)
        elif name == "max_iterations" or (name == "threads" and value is not None):
            whole_number(value, name, int(name == "threads"))
        elif name == "callback" and value is not None and not callable(value):
            raise InputError(f"callback: expected a function, not {type(value).__name__}")
        elif name in ("quadrature", "method") or (name == "guess" and isinstance(value, str | dict)):
            resolved[name] = value if value == "auto" else resolve(name, value)
    return resolved


def _attempt(problem: Problem, options: dict[str, Any]) -> Solution | Exception:
    try:
        return solve(problem, **options)
    except Exception as error:
        return error


def _solve_there(problem: Problem, options: dict[str, Any]) -> Solution:
    """Solve, and measure the cost as well, or the caller would be left to do that for every problem."""
    solution = solve(problem, **options)
    for name in ("cell_costs", "centroids", "target_gradient"):
        solution._measured(name)
    return solution


def _submit(executor: Executor, problem: Problem, options: dict[str, Any]) -> Future[Solution] | Exception:
    try:
        return executor.submit(_solve_there, problem, options)
    except Exception as error:
        return error


def _outcome(future: Future[Solution] | Exception, names: dict[str, Any]) -> Solution | Exception:
    """Wait for a result, and put back in its settings the names that the worker never saw."""
    if isinstance(future, Exception):
        return future
    try:
        solution = future.result()
    except Exception as error:
        return error
    return attrs.evolve(solution, settings={**solution.settings, **names})
