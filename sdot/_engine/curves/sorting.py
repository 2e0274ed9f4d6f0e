"""Sorting inside a kernel, where NumPy's would allocate."""

from __future__ import annotations

from ..._runtime.compile import inline
from ..._runtime.types import Floats


@inline
def sort_rows(table: Floats, count: int) -> None:
    """Shell-sort the first ``count`` rows of a table of three columns, by the first and then the second."""
    gap = 1
    while 3 * gap < count:
        gap = 9 * gap // 4 + 2
    while gap > 0:
        for start in range(gap, count):
            first, second, third = table[start, 0], table[start, 1], table[start, 2]
            row = start
            while row >= gap and (
                table[row - gap, 0] > first or (table[row - gap, 0] == first and table[row - gap, 1] > second)
            ):
                for column in range(3):
                    table[row, column] = table[row - gap, column]
                row -= gap
            table[row, 0], table[row, 1], table[row, 2] = first, second, third
        gap = 0 if gap == 1 else max(4 * (gap - 1) // 9, 1)
