"""Moving the targets to a local minimum of the transport cost. docs/placing.md explains the method."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from .._checks import non_negative, whole_number
from .._display import cost_text, counted
from .._errors import ConvergenceError, InputError, Interrupted
from .._many import resolved_options
from .._problem import Problem
from .._solution import Solution
from .descent import Descent, Stalled
from .fence import Fence
from .layouts import Layout, Surveyor
from .start import fixed_mask, redrawn


def place(
    problem: Problem,
    *,
    count: int | None = None,
    seed: int = 0,
    fixed: Any = None,
    inside: bool = False,
    gtol: float = 1e-5,
    max_moves: int = 5000,
    callback: Callable[[Solution], object] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Solution:
    """Move the targets to a local minimum of the transport cost, each keeping its mass.

    Parameters
    ----------
    problem : Problem
        Its targets are where the search starts.
    count : int, optional
        Start instead from this many targets, drawn from the density. Fixed targets count among them.
        If the number changes, the masses become equal.
    seed : int
        For that draw, and for the slight shake that takes a symmetric start off a saddle.
    fixed : list of rows or names, or (N,) array of bool, optional
        Targets that stay where they are.
    inside : bool
        Keep the other targets in the region, out of its holes and bays.
    gtol : float
        Stop when no target's gradient, as a fraction of the steepest that its mass allows, is larger.
        That is about the distance that it has left to go, as a fraction of its cell's radius.
    max_moves : int
    callback : callable, optional
        Called after each move with the `Solution` so far. Its ``settings["stationarity"]`` is the number
        that must fall to ``gtol``.
    progress : bool, optional
        Show progress on standard error. By default only if that is a terminal.
    **options
        For `solve`. ``guess`` serves the first solve, and each later one starts from the last.

    Returns
    -------
    Solution
        Its ``problem.targets`` are the new positions, and ``moves`` counts the steps to them.

    Raises
    ------
    ConvergenceError
        If the targets did not settle. Its ``solution`` has the last positions, to go on from.

    Examples
    --------
    >>> import sdot
    >>> sdot.place(sdot.Problem([[0.1, 0.3]])).problem.targets.round(3)
    array([[0.5, 0.5]])
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem: expected a Problem, not {type(problem).__name__}")
    if non_negative(gtol, "gtol") == 0:
        raise InputError("gtol: expected a number above zero")
    max_moves = whole_number(max_moves, "max_moves", 0)
    resolved_options({**options, "callback": callback})
    rng = np.random.default_rng(whole_number(seed, "seed", 0))
    held = fixed_mask(fixed, problem)
    if count is not None:
        problem, held = redrawn(problem, held, whole_number(count, "count", 1), rng)
    settings: dict[str, Any] = {"gtol": float(gtol), "inside": bool(inside), "seed": int(seed)}
    settings["fixed"] = np.flatnonzero(held).tolist()

    def result(layout: Layout, converged: bool) -> Solution:
        told = {**layout.solution.settings, **settings, "stationarity": descent.stationarity}
        return attrs.evolve(layout.solution, converged=converged, moves=descent.moves, settings=told)

    def report(layout: Layout) -> None:
        for listener in (show, callback):
            if listener is not None:
                listener(result(layout, False))

    fence = Fence(problem) if inside else None
    descent = Descent(Surveyor(problem, held, gtol, options, rng), fence, gtol, max_moves, report)
    with _progress(sys.stderr is not None and sys.stderr.isatty() if progress is None else progress) as show:
        try:
            return result(descent.run(), True)
        except Stalled as stall:
            raise ConvergenceError(
                f"the targets had not settled after {counted(descent.moves, 'move')}: the largest relative "
                f"gradient is {descent.stationarity:.2g}, and gtol is {gtol:g}. {stall}",
                descent.layout and result(descent.layout, False),
            ) from None
        except KeyboardInterrupt:
            if descent.layout is None:
                raise
            raise Interrupted(
                f"placing was interrupted after {counted(descent.moves, 'move')}",
                result(descent.layout, False),
            ) from None


@contextlib.contextmanager
def _progress(wanted: bool) -> Iterator[Callable[[Solution], None] | None]:
    if not wanted:
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as display:
        task = display.add_task("Placing: solving at the start")

        def show(solution: Solution) -> None:
            gradient = "gradient {stationarity:.1e} (goal {gtol:g})".format(**solution.settings)
            display.update(
                task, description=f"Placing: move {solution.moves}, cost {cost_text(solution)}, {gradient}"
            )

        yield show
