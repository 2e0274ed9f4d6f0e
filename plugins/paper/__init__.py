"""The methods and experiments of L. Dieci and D. Omarov, "Solving semi-discrete optimal transport problems:
star shapedness and Newton's method" (arXiv 2310.07489).

==========================================  =========================================
in the paper                                here
==========================================  =========================================
Algorithms 1, 2 and 4, equation (14)        edges.py
Algorithms 3 and 7                          walls.py
Algorithms 5 and 6, Section 3.1.3           tracing.py
Algorithms 8, 9 and 10                      ../simpson.py
Algorithms 11 and 12                        ../grid.py
Algorithm 13, equations (17) and (18)       newton.py
equations (15), (16) and (20)               cells.py, integrands.py
the homotopies of Section 4.3               ../homotopy.py
the comparators of Table 3                  bfgs.py, boundary.py
==========================================  =========================================
"""

from __future__ import annotations

import argparse
from collections.abc import Callable

import sdot


def _paper(hessian: str = "analytic") -> sdot.Method:
    """The paper's own tracing, nested Simpson and damped Newton (Algorithms 1 to 10 and 13)."""
    from .newton import PaperMethod

    return PaperMethod(hessian)


def _bfgs() -> sdot.Method:
    """SciPy's BFGS on the dual functional, with no Hessian. For comparison."""
    from .bfgs import Bfgs

    return Bfgs()


def _boundary() -> sdot.Method:
    """Dieci and Walsh's boundary method, which refines a grid along the cells' edges. For comparison."""
    from .boundary import BoundaryMethod

    return BoundaryMethod()


@sdot.hookimpl
def sdot_register_methods() -> dict[str, Callable[..., sdot.Method]]:
    return {"paper": _paper, "bfgs": _bfgs, "boundary": _boundary}


@sdot.hookimpl
def sdot_register_commands(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "reproduce",
        help="recompute the paper's tables and figures",
        description="Recompute the ten tables of Dieci and Omarov (arXiv 2310.07489) beside the printed "
        "ones. The exit code is 1 if a row does not reproduce.",
    )
    parser.add_argument(
        "--table",
        type=int,
        choices=range(1, 11),
        nargs="+",
        action="extend",
        metavar="N",
        help="only these tables, from 1 to 10 (default: all)",
    )
    parser.add_argument("--out", metavar="DIR", help="also write Markdown, CSV, JSON and the figures here")
    parser.set_defaults(run=_reproduce)


def _reproduce(arguments: argparse.Namespace) -> int:
    from .reproduce.command import run

    return run(arguments.table, arguments.out)
