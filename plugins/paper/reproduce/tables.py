"""The paper's ten tables: their rows, and the settings under which each was computed."""

from __future__ import annotations

from collections.abc import Mapping

import attrs

from ..cases import Case, Figures, all_cases


@attrs.frozen(eq=False)
class Table:
    """One of the paper's tables.

    Attributes
    ----------
    columns : tuple of str
        The fields of `Figures` to show.
    variants : mapping
        The ways in which each problem is solved, and a label for each.
    h : float or None
        The grid size of the initial guess. ``None`` means zero weights.
    tolerance : float
        The largest error allowed in a cell's mass.
    """

    number: int
    title: str
    columns: tuple[str, ...] = ("error", "kappa", "iterations", "damped", "seconds")
    variants: Mapping[str, str] = attrs.field(factory=lambda: {"": ""})
    h: float | None = 0.05
    tolerance: float = 1e-8

    @property
    def rows(self) -> tuple[Row, ...]:
        """The rows, in the paper's order."""
        cases = [case for case in all_cases() if self.number in case.tables]
        return tuple(Row(self, case, variant) for case in cases for variant in self.variants)


@attrs.frozen(eq=False)
class Row:
    """One problem of a table, solved in one way."""

    table: Table
    case: Case
    variant: str

    @property
    def id(self) -> str:
        """A name that is unique within the table, such as ``"E2-forward"``."""
        return "-".join(filter(None, [self.case.id, self.variant]))

    @property
    def label(self) -> str:
        """The row's heading."""
        return f"{self.case.label} {self.table.variants[self.variant]}".strip()

    @property
    def printed(self) -> Figures:
        """The paper's numbers."""
        return self.case.printed[self.variant]


TABLES = {
    table.number: table
    for table in (
        Table(
            1,
            "analytic and divided-difference Hessians",
            ("error", "difference", "iterations", "seconds"),
            {"analytic": "analytic", "forward": "forward", "centred": "centred"},
        ),
        Table(
            2,
            "initial guesses",
            ("error", "steps", "iterations", "seconds"),
            {"grid": "grid", "trivial-homotopy": "trivial", "nonsingular-homotopy": "non-singular"},
        ),
        Table(
            3,
            "Newton, the boundary method and BFGS",
            ("error", "level", "iterations", "seconds"),
            {"paper": "Newton", "boundary": "boundary", "bfgs": "BFGS"},
            tolerance=1e-5,
        ),
        Table(4, "source densities (Example 5.2)"),
        Table(5, "sums of p-norms (Example 5.3)"),
        Table(6, "toward the infinity-norm (Example 5.3)"),
        Table(7, "toward the 1-norm (Example 5.3)"),
        Table(8, "masses 2^-k and 1 - 2^-k (Example 5.4)", h=0.1),
        Table(9, "targets in a corner (Example 5.5)"),
        Table(10, "domains (Example 5.6)", h=None),
    )
}
