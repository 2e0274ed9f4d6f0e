"""A table from any kind of file: finding its header, and telling its sites from its other rows."""

from __future__ import annotations

import itertools
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..._runtime.errors import InputError
from .headers import called, listed, named, names_coordinates
from .numerals import Stored, is_number

# The header is looked for in so many rows, not counting comments.
_ROWS_SEARCHED = 50
# So many rows show what is usual in a table.
_ROWS_SAMPLED = 1000
# The error values of spreadsheets also start with "#".
COMMENT = re.compile(r"#(?!N/A|NV$|(?:VALUE|WERT|REF|BEZUG|DIV/0|NUM|NULL)!|NAME\?)|//|% ")
NUMBERED = re.compile(r"#\d")
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|totaal|totale)\W*$", re.I)
_UNIT = re.compile(r"[(\[]?(m|km|ft|feet|met(er|re)s?|deg(rees?)?(_\w+)?|\xb0|-+)[)\]]?", re.I)
_GEOMETRY = ("wkt", "geometry", "geom", "thegeom")
_POINT = re.compile(r"POINT\s*Z?M?\s*\(\s*([-+.\de]+)\s+([-+.\de]+)[-+.\de\s]*\)", re.I)


class Axes(NamedTuple):
    """The columns that the user named for the coordinates. Sites lie in space only if ``z`` is named."""

    x: str | None
    y: str | None
    z: str | None

    @property
    def bare(self) -> list[str]:
        """The headers of a table that has none. The last may be missing."""
        return ["x", "y", "mass"] if self.z is None else ["x", "y", "z", "mass"]


class Row(NamedTuple):
    """A row's number, its trimmed cells, and in a text file the row as it is written."""

    number: int
    cells: list[str]
    text: str = ""


class Table(NamedTuple):
    """A table's headers, and the rows below them, which can be gone through once.

    Attributes
    ----------
    numbering : str
        What stands before a row's number in a message: ``"sites.csv, line"``.
    heading : str
        Where the header is, for messages.
    separator : str
        That of a text file.
    coordinates : pair of int, optional
        The columns that the file itself calls x and y.
    system : str, optional
        The reference system that the file itself states.
    only_sites : bool
        Whether the format has no place for comments, units and totals.
    """

    headers: list[str]
    rows: Iterable[Row]
    numbering: str
    heading: str
    separator: str = ""
    coordinates: tuple[int, int] | None = None
    system: str | None = None
    only_sites: bool = False

    def place(self, number: int) -> str:
        """Say where a row is."""
        return f"{self.numbering} {number}"

    def warn(self, number: int, remark: str) -> None:
        """Say something about a row."""
        warnings.warn(f"{self.place(number)}: {remark}", stacklevel=2)


def head_of(rows: Iterable[Row]) -> Iterator[Row]:
    """Yield the rows in which a header is looked for."""
    left = _ROWS_SEARCHED
    for row in itertools.islice(rows, _ROWS_SAMPLED):
        yield row
        left -= not _is_marked(row)
        if left == 0:
            return


def find_header(head: Sequence[Row], x: str | None, y: str | None) -> Row | None:
    """Return the last row above the numbers that names both coordinates, as a title may do too."""
    found = None
    for row in head:
        if found and not _is_marked(row) and _has_numbers(row):
            break
        if names_coordinates(row.cells, x, y) and not (found and _is_marked(row) and not _is_marked(found)):
            found = row
    return found


def find_geometry_header(head: Sequence[Row]) -> Row | None:
    """Return a row that names a column of points in WKT, as QGIS and GeoPandas write it."""
    for row, below in itertools.pairwise(head):
        column = called(row.cells, *_GEOMETRY)
        if column is not None and _POINT.fullmatch("".join(below.cells[column : column + 1])):
            return row
    return None


def with_points_split(table: Table) -> Table:
    """Turn a table's column of points in WKT into two columns of numbers."""
    column = called(table.headers, *_GEOMETRY) or 0

    def split(row: Row) -> Row:
        cell = "".join(row.cells[column : column + 1])
        point = _POINT.fullmatch(cell)
        pair = [Stored(n) if is_number(n) else n for n in point.groups()] if point else [cell, cell]
        return row._replace(cells=[*row.cells[:column], *pair, *row.cells[column + 1 :]])

    name = table.headers[column]
    headers = [*table.headers[:column], name, name, *table.headers[column + 1 :]]
    return table._replace(headers=headers, rows=map(split, table.rows), coordinates=(column, column + 1))


def is_bare(head: Sequence[Row], axes: Axes) -> int:
    """Return the number of columns of a table that starts with coordinates and any mass, or else 0."""
    first = next((row.cells for row in head if not _is_marked(row)), [])
    return len(first) if len(axes.bare) - len(first) in (0, 1) and all(map(is_number, first)) else 0


def bare_headers(width: int, label: str, axes: Axes) -> list[str]:
    """Return the headers of a table of bare numbers."""
    if width == len(axes.bare):
        taken = f"{', '.join(axes.bare[:-1])} and mass"
        warnings.warn(f"{label}: has no header, so its columns are taken as {taken}", stacklevel=2)
    return axes.bare[:width]


def no_header(
    heads: Iterable[Sequence[Row]], x: str | None, y: str | None, label: str, numbering: str
) -> InputError:
    """Return the error for a table in which no row names the coordinates, however it is split."""
    for rows in heads:
        first = next((i for i, row in enumerate(rows) if _has_numbers(row)), None)
        if first == 0:
            return InputError(
                f"{numbering} {rows[0].number}: add a header above it that names the columns x and y"
            )
        if first is not None and len(rows[first - 1].cells) > 1:
            return no_coordinates(rows[first - 1].cells, x, y, f"{numbering} {rows[first - 1].number}")
    return InputError(f"{label}: found no header with columns such as x and y, or lon and lat, above numbers")


def no_coordinates(headers: Sequence[str], x: str | None, y: str | None, where: str) -> InputError:
    """Return the error for headers that do not name the coordinates."""
    missing = next((name for name in (x, y) if name and not named(headers, name)), None)
    cause = f"there is no column {missing!r}." if missing else "name the coordinates with --x and --y."
    return InputError(f"{where}: {cause} {listed(headers, missing or '')}")


def is_labelled_total(cells: list[str]) -> bool:
    """Tell whether a row starts with a word such as "Total"."""
    return bool(_TOTAL.match(next(filter(None, cells), "")))


def _has_numbers(row: Row) -> bool:
    return sum(map(is_number, row.cells)) >= 2


def _is_marked(row: Row) -> bool:
    return COMMENT.match(row.cells[0]) is not None


class SiteRows:
    """The rows of a table that are sites, each with at least as many cells as there are headers.

    ``numeric`` lists the columns of x, y, any z and any mass.
    """

    def __init__(self, table: Table, numeric: Sequence[int]) -> None:
        self.table, self.numeric = table, numeric
        self.x, self.y = numeric[:2]
        self._rest = iter(table.rows)
        self._first = list(itertools.islice(self._rest, _ROWS_SAMPLED))
        sites = [row for row in self._first if self._has_coordinates(row.cells)]
        self._all_marked = bool(sites) and all(map(_is_marked, sites))
        self._numbers_first = any(is_number(row.cells[0]) for row in sites)
        lengths = Counter(len(row.cells) for row in sites)
        self._usual_length = min(lengths, key=lambda n: (-lengths[n], n), default=0)
        self._named = len(_trimmed(table.headers))
        self._usually_beyond = 2 * sum(any(row.cells[self._named :]) for row in sites) > len(sites)
        # Rows that earn the same warning share it.
        self._remarks: dict[str, list[int]] = {}

    def __iter__(self) -> Iterator[Row]:
        width = len(self.table.headers)
        for row in itertools.chain(self._first, self._rest):
            if self.table.only_sites or self._is_site(row):
                row.cells.extend([""] * (width - len(row.cells)))
                yield row
        for remark, (first, *others) in self._remarks.items():
            more = f" The same holds for {len(others):,} more, up to {others[-1]}." if others else ""
            self.table.warn(first, remark + more)

    def _remark(self, row: Row, remark: str) -> None:
        self._remarks.setdefault(remark, []).append(row.number)

    def _has_coordinates(self, cells: Sequence[str]) -> bool:
        return len(cells) > max(self.x, self.y) and is_number(cells[self.x]) and is_number(cells[self.y])

    def _is_site(self, row: Row) -> bool:
        if row.cells == self.table.headers or (_is_marked(row) and self._is_comment(row)):
            return False
        if kind := self._other_kind(row.cells):
            self._remark(row, f"left out, as a row of {kind}.")
            return False
        if self.table.separator:
            self._check_length(row)
            if "\n" in row.text:
                self._check_lines(row)
        return True

    def _is_comment(self, row: Row) -> bool:
        """Tell a comment, or a site that is commented out, from a site called "#1"."""
        first = row.cells[0]
        numbered = NUMBERED.match(first) is not None and not self._numbers_first and 0 not in self.numeric
        if not self._has_coordinates(row.cells):
            # A site that lacks a coordinate must not vanish.
            return not (numbered and len(row.cells) >= len(self.table.headers))
        spaced = first.lstrip("#/%")[:1] in ("", " ")
        if not spaced and (self._all_marked or row.text.lstrip().startswith('"')):
            return False
        if numbered:
            self._remark(
                row, "starts with '#', but is taken for a site. To leave it out, start it with '# '."
            )
            return False
        self._remark(row, "left out, as a site that is commented out.")
        return True

    def _other_kind(self, cells: list[str]) -> str | None:
        """Recognise the rows with no coordinates that spreadsheets put above and below the data."""
        x, y = (cells[index] if index < len(cells) else "" for index in (self.x, self.y))
        if x[-1:].isdigit() or is_number(x) or is_number(y):
            return None
        if is_labelled_total(cells):
            return "totals"
        # A dash may as well stand for a site's missing coordinates, unless the whole row is like that.
        units = filter(None, cells) if x.startswith("-") else ()
        return "units" if all(map(_UNIT.fullmatch, (x, y, *units))) else None

    def _check_length(self, row: Row) -> None:
        """Refuse a row whose cells may have slipped into the wrong columns."""
        cells, given, width = row.cells, len(row.cells), len(self.table.headers)
        if given == self._usual_length == width == self._named:
            return
        # Spaces cannot mark an empty cell, so a short row may have lost any of them.
        short = given <= max(self.x, self.y) or (given < width and self.table.separator == " ")
        if short or any(cells[width:]):
            raise self._misfit(row, f"the table has {width} columns")
        if not self._usually_beyond and self._may_be_split(cells, len(_trimmed(cells)) - self._named):
            raise self._misfit(row, f"the header names {self._named} columns")
        usual = self._usual_length if given <= width else max(width, self._usual_length)
        if self._may_be_split(cells, given - usual):
            if given > width:
                raise self._misfit(row, f"other rows have {usual}")
            self._remark(row, "has more cells than other rows. If one holds the separator, quote it.")

    def _may_be_split(self, cells: list[str], surplus: int) -> bool:
        """Tell whether joining some cells, as in 1,200, would give another site that is just as good."""
        for extra, start in itertools.product(range(1, min(surplus, 3) + 1), range(max(self.numeric) + 1)):
            pieces = cells[start : start + extra + 1]
            joined = [*cells[:start], self.table.separator.join(pieces), *cells[start + extra + 1 :]]
            complete = len(pieces) > extra and len(joined) > max(self.numeric)
            if complete and all(pieces) and all(is_number(joined[index]) for index in self.numeric):
                return True
        return False

    def _misfit(self, row: Row, contrast: str) -> InputError:
        given = len(row.cells)
        cure = " Quote any cell that holds the separator." if given > self._named else ""
        return InputError(
            f"{self.table.place(row.number)}: has {given} cell{'s' * (given > 1)}, starting with "
            f"{row.cells[0][:40]!r}, but {contrast}.{cure}"
        )

    def _check_lines(self, row: Row) -> None:
        """Look for sites that a stray pair of quotes has swallowed."""
        separator = self.table.separator.strip() or None
        lines = ([cell.strip(' "') for cell in line.split(separator)] for line in row.text.split("\n"))
        if sum(len(cells) >= self._named and self._has_coordinates(cells) for cells in lines) > 1:
            self._remark(row, "a quoted cell spans lines that look like sites. They are read as its text.")


def _trimmed(cells: list[str]) -> list[str]:
    """Return cells without the empty ones at the end."""
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]
