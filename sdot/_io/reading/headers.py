"""Telling from its header what a column holds."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..._geo.frames import AXIS_WORDS
from ..._runtime.errors import InputError, suggestion
from ..._runtime.text import LONGEST_HEADER, words

_WORDS = {
    **AXIS_WORDS,
    "mass": ("mass", "masses", "capacity", "share", "weight", "demand", "supply"),
    "name": ("name", "names", "label", "title", "site", "nom", "nombre", "id"),
}


def named(headers: Sequence[str], wanted: str) -> list[int]:
    """Return the columns called ``wanted``: exactly if any is, or else but for case and spacing."""
    exact = [index for index, header in enumerate(headers) if header == wanted.strip()]
    key = "".join(words(wanted))
    return exact or [index for index, header in enumerate(headers) if key and "".join(words(header)) == key]


def obvious(headers: Sequence[str], role: str) -> list[int]:
    """Return the columns that plainly play a role: ``Lon``, or failing that ``site_lon (deg)``."""
    without_units = [re.sub(r"\s*[(\[].*", "", header[:LONGEST_HEADER]) for header in headers]
    whole = [i for i, header in enumerate(without_units) if "".join(words(header)) in _WORDS[role]]
    if role in ("mass", "name") and whole:
        # A "mass" beside a "weight" is a table of results, and "name" says more than "id".
        best = min(whole, key=lambda i: _WORDS[role].index("".join(words(without_units[i]))))
        if role == "name" or "mass" in words(headers[best]):
            return [best] if role == "name" else named(headers, headers[best])
    if whole or role == "mass":
        return whole
    # These words are too common to count as a part of a longer header.
    telling = {"name"} if role == "name" else set(_WORDS[role]) - {"east", "north"}
    parts = [index for index, header in enumerate(headers) if telling.intersection(words(header))]
    return parts[:1] if role == "name" else parts


def plays(header: str, role: str) -> bool:
    """Tell whether one header plainly plays a role."""
    return bool(obvious([header], role))


def names_coordinates(headers: Sequence[str], x: str | None, y: str | None) -> bool:
    """Tell whether there are two columns for the coordinates: those asked for, or obvious ones."""
    for east, north in (("x", "y"), ("lon", "lat")):
        first = named(headers, x) if x else obvious(headers, east)
        second = first and (named(headers, y) if y else obvious(headers, north))
        if second and len({*first, *second}) > 1:
            return True
    return False


def called(headers: Sequence[str], *names: str) -> int | None:
    """Return the first column that has one of these lower-case names."""
    return next((index for index, header in enumerate(headers) if "".join(words(header)) in names), None)


def one_column(headers: Sequence[str], found: list[int], role: str, where: str) -> int:
    """Return the only column found, or refuse to choose."""
    if len(found) > 1:
        names = [headers[index] for index in found]
        cure = "Rename one." if len(set(names)) == 1 else f"Choose one with --{role}."
        raise InputError(
            f"{where}: the columns {' and '.join(map(repr, names))} could each be the {role}. {cure}"
        )
    return found[0]


def column_for(headers: Sequence[str], wanted: str | None, role: str, where: str) -> int | None:
    """Return the column that was asked for, or else the obvious one, if any. ``"none"`` asks for none."""
    found = obvious(headers, role) if wanted is None else named(headers, wanted)
    if found:
        return one_column(headers, found, role, where)
    if wanted is None or (wanted == "none" and role in ("mass", "name")):
        return None
    raise InputError(f"{where}: there is no column {wanted!r} for the {role}. {listed(headers, wanted)}")


def listed(headers: Sequence[str], wanted: str = "") -> str:
    """Return a sentence that lists the columns, and offers the one nearest to ``wanted``."""
    return suggestion(wanted, [header[:40] for header in headers[:60] if header]).replace(
        "Known:", "Columns:"
    )
