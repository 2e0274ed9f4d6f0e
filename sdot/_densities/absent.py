"""What takes the place of a density that a file could not hold. It never gives a number."""

from __future__ import annotations

from typing import NoReturn

import attrs

from .._runtime.errors import InputError
from .._runtime.text import brief
from .._runtime.types import Floats
from .base import FullDensity
from .raster.raster import Raster


@attrs.frozen(eq=False)
class AbsentDensity(FullDensity):
    """A density that was Python code, with a coarse picture for plots. ``missing`` says what is lost."""

    called: str
    missing: str
    _picture: Raster | None
    # As it was in the file, so that saving again loses nothing.
    _record: dict[str, object] = attrs.field(repr=False)

    def describe(self) -> str:
        return f"function {brief(self.called)}"

    def values(self, x: Floats, y: Floats) -> NoReturn:
        raise InputError(
            f"{self.missing}. To integrate or solve again, make a new Problem with that function."
        )

    def picture(self) -> Raster | None:
        return self._picture

    def record(self) -> dict[str, object]:
        return self._record
