"""The table in an Excel workbook."""

from __future__ import annotations

import contextlib
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..._runtime.errors import InputError, suggestion
from ..._runtime.limits import MAX_FILE_BYTES
from .numerals import cell_of
from .tables import Axes, Row, Table, bare_headers, find_header, head_of, is_bare, no_header
from .text import read_bytes

if TYPE_CHECKING:
    from openpyxl import Workbook

WORKBOOKS = (".xlsx", ".xlsm")


def read_workbook(path: Path, sheet: str | None, axes: Axes) -> Table:
    """Return the table of the sheet that is named, or of the only visible one that has coordinates."""
    data = read_bytes(path)
    if not data.startswith(b"PK"):
        raise InputError(
            f"{path}: is not an .xlsx workbook, or it has a password. Save it as a plain .xlsx, or as CSV."
        )
    with _our_errors(path):
        book = _Book(data, path)
        heads = {name: list(head_of(book.rows(name))) for name in book.sheets(sheet)}
        name, header = _choose(heads, axes, path)
        rows = [row for row in book.rows(name) if header is None or row.number > header.number]
    label = f"{path}, sheet {name!r}"
    header = header or Row(1, bare_headers(is_bare(heads[name], axes), label, axes))
    return Table(header.cells, rows, f"{label}, row", f"{label}, row {header.number}")


def _choose(heads: dict[str, list[Row]], axes: Axes, path: Path) -> tuple[str, Row | None]:
    """Return a sheet's name and its header, which is ``None`` above bare numbers."""
    x, y, _ = axes
    found: dict[str, Row | None] = {
        name: header for name, head in heads.items() if (header := find_header(head, x, y))
    }
    if not found and x is None and y is None:
        found = {name: None for name, head in heads.items() if is_bare(head, axes)}
    if len(found) > 1:
        raise InputError(f"{path}: choose a sheet with --sites-layer. Sheets with sites: {', '.join(found)}.")
    if not found:
        name = max(heads, key=lambda name: len(heads[name]), default="")
        raise no_header([heads.get(name, [])], x, y, str(path), f"{path}, sheet {name!r}, row")
    return found.popitem()


@contextlib.contextmanager
def _our_errors(path: Path) -> Iterator[None]:
    """Silence openpyxl on styles that it drops. On a damaged file it raises errors of nearly any class."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{path}: is damaged, or is not an .xlsx workbook ({str(error)[:100]})") from None


class _Book:
    """A workbook, opened twice: openpyxl shows either the formulas or the results that were saved."""

    def __init__(self, data: bytes, path: Path) -> None:
        import openpyxl

        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_FILE_BYTES:
            raise InputError(f"{path}: unpacks to more than {MAX_FILE_BYTES:,} bytes")
        self.path = path
        self.formulas, self.results = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
            for only in (False, True)
        )

    def sheets(self, wanted: str | None) -> list[str]:
        """Return the sheet that is wanted, or else those that are visible."""
        states = {sheet.title: sheet.sheet_state for sheet in self.results.worksheets}
        if wanted is None:
            return [name for name, state in states.items() if state == "visible"]
        if wanted not in states:
            raise InputError(f"{self.path}: has no sheet {wanted!r}. {suggestion(wanted, states)}")
        return [wanted]

    def rows(self, name: str) -> Iterator[Row]:
        """Yield the rows that hold anything. A formula that was never computed appears as it is written."""
        results = _sheet_rows(self.results, name)
        passed = 0
        for number, written in enumerate(_sheet_rows(self.formulas, name), 1):
            values = [value for value, _ in written]
            if any(kind == "f" for _, kind in written):
                saved, passed = next(itertools.islice(results, number - passed - 1, None)), number
                # The result "" has the type "str", and a missing one the type "n".
                values = [
                    getattr(formula, "text", formula) if result == (None, "n") else result[0]
                    for formula, result in zip(values, saved, strict=True)
                ]
            cells = [cell_of(value) for value in values]
            if any(cells):
                while not cells[-1]:
                    cells.pop()
                yield Row(number, cells)


def _sheet_rows(book: Workbook, name: str) -> Iterator[list[tuple[object, str]]]:
    """Yield the value and the type of each cell, row by row."""
    sheet = book[name]
    # Some programs state a smaller range than they fill, and openpyxl would stop there.
    sheet.reset_dimensions()
    for row in sheet.iter_rows():
        yield [(cell.value, cell.data_type) for cell in row]
