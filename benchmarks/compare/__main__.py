"""Measure the solver against its bars, and print a Markdown table. Exit code 1 means that one was missed."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import sdot

from ..update_reproduction import machine
from ..workloads.running import Failure
from . import rows, space
from .rows import Bench, Row
from .torus import torus

GROUPS = rows.GROUPS | {"torus": torus} | space.GROUPS

_HEAD = """\
The error is the largest in any cell's mass, over its share, measured afresh from the weights.

| work | sdot | against | error | figure | bar | met |
|---|---|---|---|---|---|---|"""


def _parser() -> argparse.ArgumentParser:
    groups = "\n".join(f"  {name:<12}{group.__doc__}" for name, group in GROUPS.items())
    parser = argparse.ArgumentParser(
        "python -m benchmarks.compare",
        description=__doc__,
        epilog=f"groups:\n{groups}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("groups", nargs="*", metavar="GROUP", help="by default, all but million")
    parser.add_argument("--quick", action="store_true", help="small sizes, at which the bars do not apply")
    parser.add_argument("--million", action="store_true", help="also solve for a million targets")
    parser.add_argument("--peer-python", type=Path, help="a Python with pysdot; by default one is set up")
    parser.add_argument("--pypi-python", type=Path, help="the same for PyPI's sdot")
    return parser


def _rows(name: str, bench: Bench) -> Iterator[Row]:
    """Run a group. Its failure, or a peer's, is one more row, and the other groups still run."""
    try:
        yield from GROUPS[name](bench)
    except (sdot.ConvergenceError, subprocess.CalledProcessError, Failure, OSError, ImportError) as error:
        yield Row(name, "failed", accuracy=f"{type(error).__name__}: {error}", sound=False)


def _line(row: Row) -> str:
    figure = "" if row.figure is None else f"{row.figure:.3g}"
    bar = "" if row.bar is None else f"{row.bar[0]} {row.bar[1]:g}"
    cells = row.work, row.ours, row.other, row.accuracy, figure, bar, "yes" if row.met else "NO"
    return "| " + " | ".join(cell.replace("*", r"\*").replace("|", r"\|") for cell in cells) + " |"


def main(arguments: list[str] | None = None) -> int:
    """Run the chosen groups, printing each row as it is measured."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if unknown := set(options.groups) - set(GROUPS):
        parser.error(f"no group is named {min(unknown)!r}; choose from {', '.join(GROUPS)}")
    names = options.groups or [name for name in GROUPS if name != "million"]
    bench, missed = Bench(options.quick, options.peer_python, options.pypi_python), False
    limit = f", SDOT_THREADS={os.environ['SDOT_THREADS']}" if "SDOT_THREADS" in os.environ else ""
    print(f"{machine()}{limit}\n\n{_HEAD}", flush=True)
    for name in dict.fromkeys(names + ["million"] * options.million):
        for row in _rows(name, bench):
            judged = row._replace(bar=None) if options.quick else row
            print(_line(judged), flush=True)
            missed |= not judged.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
