"""CSV and its relatives: finding the separator, the header and the rows."""

from __future__ import annotations

import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..._runtime.errors import InputError
from ..._runtime.limits import MAX_TARGETS
from .headers import listed, named, obvious
from .numerals import is_number
from .text import read_text

_SEPARATORS = ("\t", ";", ",", "|", " ")
_ROWS_SEARCHED = 50
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|totaal|totale)\W*$", re.I)
_UNIT = re.compile(r"[(\[]?(m|km|ft|feet|met(er|re)s?|deg(rees?)?(_\w+)?|\xb0|-+)[)\]]?", re.I)

Row = tuple[int, list[str]]


class Table(NamedTuple):
    """A table's text, and where its header is. ``header_line`` is 0 if the headers are made up."""

    path: Path
    text: str
    separator: str
    headers: list[str]
    header_line: int

    def records(self, x: int, y: int) -> Iterator[Row]:
        """Yield each site's line number and cells, as many as there are headers."""
        width = len(self.headers)
        for line, cells in _rows(self.path, self.text, self.separator):
            if line <= self.header_line or cells == self.headers:
                continue
            given = len(cells)
            cells += [""] * (width - given)
            if cells[0].startswith("#") and not (is_number(cells[x]) and is_number(cells[y])):
                continue
            if kind := _not_a_site(cells, x, y):
                self.leave_out(line, kind)
                continue
            # Spaces cannot mark an empty cell, so a short row may have lost any of them.
            if any(cells[width:]) or given <= max(x, y) or (given < width and self.separator == " "):
                cure = " Quote any cell that holds the separator." if given > width else ""
                raise InputError(
                    f"{self.path}, line {line}: has {given} cell{'s' * (given > 1)}, starting with "
                    f"{cells[0][:40]!r}, but the table has {width} columns.{cure}"
                )
            if any("\n" in cell and cell.count(self.separator) >= width - 1 for cell in cells):
                self._check_quotes(line, cells)
            yield line, cells

    def leave_out(self, line: int, kind: str) -> None:
        """Say that a row is not taken for a site."""
        warnings.warn(f"{self.path}, line {line}: left out, as a row of {kind}", stacklevel=2)

    def _check_quotes(self, line: int, cells: list[str]) -> None:
        """Refuse a cell whose opening quote has swallowed the sites after it."""
        for inner in "\n".join(cells).split("\n"):
            if sum(is_number(part.strip()) for part in inner.split(self.separator)) >= 2:
                raise InputError(f"{self.path}, line {line}: a quote is opened and not closed")


def _not_a_site(cells: list[str], x: int, y: int) -> str | None:
    """Recognise the rows with no coordinates that spreadsheets put above and below the data."""
    if cells[x][-1:].isdigit() or is_number(cells[x]) or is_number(cells[y]):
        return None
    if is_labelled_total(cells):
        return "totals"
    units = cells[x] and cells[y] and all(_UNIT.fullmatch(cell) for cell in (cells[x], cells[y]))
    # A dash may as well stand for a site's missing coordinates, unless the whole row is like that.
    return (
        "units" if units and (cells[x][0] != "-" or all(map(_UNIT.fullmatch, filter(None, cells)))) else None
    )


def is_labelled_total(cells: list[str]) -> bool:
    """Tell whether a row starts with a word such as "Total"."""
    return bool(_TOTAL.match(next(filter(None, cells))))


def read_table(path: Path, x: str | None, y: str | None, encoding: str | None) -> Table:
    """Find the first row that names both coordinates, under whichever separator shows it."""
    text = read_text(path, encoding)
    if text.count("\n") > MAX_TARGETS + _ROWS_SEARCHED and len(re.findall(r"\d.*\n", text)) > MAX_TARGETS + 1:
        raise InputError(f"{path}: has more than {MAX_TARGETS:,} rows, which is the limit for targets")
    separators: tuple[str, ...] = _SEPARATORS
    if declared := re.match(r'"?sep=(.)"?\n', text, re.I):
        separators, text = (declared[1],), text[declared.end() - 1 :]
    heads = {mark: _head(path, text, mark) for mark in separators}
    for mark, rows in heads.items():
        for index, (line, cells) in enumerate(rows):
            if _names_both(cells, x, y) and not _is_title(rows[index + 1 :], x, y):
                # NumPy writes a comment sign before its header, which spaces make into a cell.
                return Table(path, text, mark, cells[1:] if mark == " " and cells[0] == "#" else cells, line)
    for mark, rows in heads.items():
        data = [cells for _, cells in rows if not cells[0].startswith("#")]
        if data and len(data[0]) in (2, 3) and all(map(is_number, data[0])) and x is None and y is None:
            if len(data[0]) == 3:
                warnings.warn(
                    f"{path}: has no header, so its columns are taken as x, y and mass", stacklevel=2
                )
            return Table(path, text, mark, ["x", "y", "mass"][: len(data[0])], 0)
    raise _no_header(path, heads, x, y)


def _rows(path: Path, text: str, separator: str) -> Iterator[Row]:
    """Yield the rows that hold anything, trimmed, each with the line on which it starts."""
    lines: Iterator[str] = io.StringIO(text)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: a quote is not closed, or a cell is huge ({error})") from None


def _head(path: Path, text: str, separator: str) -> list[Row]:
    rows: list[Row] = []
    try:
        rows.extend(itertools.islice(_rows(path, text[:1_000_000], separator), _ROWS_SEARCHED))
    except InputError:
        # A wrong separator can leave a quote open. Under the right one the error comes up again.
        return rows
    return rows


def _names_both(cells: list[str], x: str | None, y: str | None) -> bool:
    for east, north in (("x", "y"), ("lon", "lat")):
        first = named(cells, x) if x else obvious(cells, east)
        second = named(cells, y) if y else obvious(cells, north)
        if first and second and len({*first, *second}) > 1:
            return True
    return False


def _is_title(later: list[Row], x: str | None, y: str | None) -> bool:
    """Tell a title such as "Depots, by x, y" from the header, which is the last such row before numbers."""
    for _, row in later:
        if sum(map(is_number, row)) >= 2:
            return False
        if _names_both(row, x, y):
            return True
    return False


def _no_header(path: Path, heads: dict[str, list[Row]], x: str | None, y: str | None) -> InputError:
    for rows in heads.values():
        first = next((i for i, (_, cells) in enumerate(rows) if sum(map(is_number, cells)) >= 2), None)
        if first == 0:
            return InputError(
                f"{path}, line {rows[0][0]}: add a header above it that names the columns x and y"
            )
        if first is not None and len(rows[first - 1][1]) > 1:
            line, cells = rows[first - 1]
            missing = next((name for name in (x, y) if name and not named(cells, name)), None)
            cause = (
                f"there is no column {missing!r}." if missing else "name the coordinates with --x and --y."
            )
            return InputError(f"{path}, line {line}: {cause} {listed(cells, missing or '')}")
    return InputError(f"{path}: found no header with columns such as x and y, or lon and lat, above numbers")
