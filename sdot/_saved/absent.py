"""What takes the place of a cost or a density that a file could not hold. Neither ever gives a number."""

from __future__ import annotations

from typing import Any, NoReturn

import attrs

from .._errors import InputError
from .._raster import Raster


@attrs.frozen(eq=False)
class AbsentCost:
    """A cost that is Python code, and is not registered here."""

    called: str
    degree: float
    missing: str
    # As it was in the file, so that saving again loses nothing.
    record: dict[str, Any] = attrs.field(repr=False)

    def evaluate(self, *arguments: object) -> NoReturn:
        """Refuse."""
        raise InputError(f"{self.missing}. The saved numbers are there, but cells and assign need the cost.")

    tracer = evaluate


@attrs.frozen(eq=False)
class AbsentDensity:
    """A density that was a Python function, with a coarse picture of it for plots."""

    called: str
    picture: Raster | None

    @property
    def missing(self) -> str:
        """What was lost."""
        return f"the density was the Python function {self.called!r}, which a file cannot hold"

    def __call__(self, x: object, y: object) -> NoReturn:
        raise InputError(
            f"{self.missing}. To integrate or solve again, make a new Problem with that function."
        )
