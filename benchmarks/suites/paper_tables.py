"""A suite for each table of the paper, on the rows of ``sdot reproduce``.

Every row is solved once by the paper's method (in Table 3, by the row's own) and once by the default engine.
A row that does not reproduce fails its suite.
"""

from __future__ import annotations

from typing import TypeAlias

from sdot_plugins.paper.cases import Figures
from sdot_plugins.paper.reproduce.tables import TABLES

Measured: TypeAlias = dict[tuple[str, str], Figures]


def _params(number: int) -> list[list[str]]:
    return [[row.id for row in TABLES[number].rows], ["paper", "engine"]]


def _measure(number: int) -> Measured:
    from sdot_plugins.paper.reproduce.verdicts import reproduce_row

    measured: Measured = {}
    for row in TABLES[number].rows:
        result = reproduce_row(row)
        if result.faults:
            raise RuntimeError(f"Table {number}, {row.label}: {' '.join(result.faults)}")
        measured |= {(row.id, "paper"): result.paper.figures, (row.id, "engine"): result.engine.figures}
    return measured


class _Table:
    # asv tells caches apart by the line that defines setup_cache, so each table must define its own.
    param_names = ("row", "solver")

    def track_time(self, measured: Measured, row: str, solver: str) -> float | None:
        """One warm solve, with its guess."""
        return measured[row, solver].seconds

    def track_iterations(self, measured: Measured, row: str, solver: str) -> int | None:
        return measured[row, solver].iterations

    def track_error(self, measured: Measured, row: str, solver: str) -> float | None:
        return measured[row, solver].error

    def track_kappa(self, measured: Measured, row: str, solver: str) -> float | None:
        return measured[row, solver].kappa

    vars(track_time)["unit"] = "seconds"
    vars(track_iterations)["unit"] = "iterations"
    vars(track_error)["unit"] = "mass"
    vars(track_kappa)["unit"] = "kappa"


class Table01(_Table):
    params = _params(1)

    def setup_cache(self) -> Measured:
        return _measure(1)


class Table02(_Table):
    params = _params(2)

    def setup_cache(self) -> Measured:
        return _measure(2)


class Table03(_Table):
    params = _params(3)

    def setup_cache(self) -> Measured:
        return _measure(3)


class Table04(_Table):
    params = _params(4)

    def setup_cache(self) -> Measured:
        return _measure(4)


class Table05(_Table):
    params = _params(5)

    def setup_cache(self) -> Measured:
        return _measure(5)


class Table06(_Table):
    params = _params(6)

    def setup_cache(self) -> Measured:
        return _measure(6)


class Table07(_Table):
    params = _params(7)

    def setup_cache(self) -> Measured:
        return _measure(7)


class Table08(_Table):
    params = _params(8)

    def setup_cache(self) -> Measured:
        return _measure(8)


class Table09(_Table):
    params = _params(9)

    def setup_cache(self) -> Measured:
        return _measure(9)


class Table10(_Table):
    params = _params(10)

    def setup_cache(self) -> Measured:
        return _measure(10)
