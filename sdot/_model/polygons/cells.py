"""The sequence in which users get the cells."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NoReturn

from shapely.geometry.base import BaseGeometry


class Cells(list[BaseGeometry]):
    """Geometries that compare, hash and join as a tuple does, and cannot be changed.

    It is a list only because GeoPandas takes a tuple, given as ``geometry``, for the name of a column.
    """

    def _refuse(self, *arguments: object, **options: object) -> NoReturn:
        raise TypeError("the cells cannot be changed: make a list(...) of them")

    __setitem__ = __delitem__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __eq__(self, other: object) -> bool:
        return tuple(self) == tuple(other) if isinstance(other, list | tuple) else NotImplemented

    def __ne__(self, other: object) -> bool:
        return tuple(self) != tuple(other) if isinstance(other, list | tuple) else NotImplemented

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self))

    def __add__(self, other: Iterable[BaseGeometry]) -> Cells:
        return Cells([*self, *other])

    __iadd__ = __add__

    def __radd__(self, other: Iterable[BaseGeometry]) -> Cells:
        return Cells([*other, *self])

    def __reduce__(self) -> tuple[object, ...]:
        return Cells, (list(self),)
