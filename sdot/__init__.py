"""Semi-discrete optimal transport in the plane.

Split a density among N targets, so that each gets a set share, at the least total cost.

>>> import sdot
>>> solution = sdot.solve(sdot.Problem([[0.25, 0.5], [0.75, 0.5]], masses=[1, 3]))
>>> solution.masses.round(8)
array([0.25, 0.75])
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._errors import ConvergenceError, InputError, Interrupted
from ._hooks import hookimpl
from ._interfaces import Cost, Curve, Domain, Guess, Method, Quadrature
from ._raster import Raster
from ._registry import register

if TYPE_CHECKING:
    from ._formulas import norm_cost
    from ._many import solve_many
    from ._newton import Newton
    from ._placement import place
    from ._problem import Problem
    from ._reading import read_problem
    from ._saved import load
    from ._solution import Iteration, Solution
    from ._solve import solve
    from ._task import Task
    from ._tessellation import Tessellation, tessellate

__version__ = "0.1.0"

# Imported on first use, so that `sdot --help` does not wait for numba and SciPy.
_HOMES = {
    "Iteration": "_solution",
    "Newton": "_newton",
    "Problem": "_problem",
    "Solution": "_solution",
    "Task": "_task",
    "Tessellation": "_tessellation",
    "load": "_saved",
    "norm_cost": "_formulas",
    "place": "_placement",
    "read_problem": "_reading",
    "solve": "_solve",
    "solve_many": "_many",
    "tessellate": "_tessellation",
}

__all__ = [
    "ConvergenceError",
    "Cost",
    "Curve",
    "Domain",
    "Guess",
    "InputError",
    "Interrupted",
    "Iteration",
    "Method",
    "Newton",
    "Problem",
    "Quadrature",
    "Raster",
    "Solution",
    "Task",
    "Tessellation",
    "hookimpl",
    "load",
    "norm_cost",
    "place",
    "read_problem",
    "register",
    "solve",
    "solve_many",
    "tessellate",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'sdot' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
