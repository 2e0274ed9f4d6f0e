"""What takes the place of a cost that a file could not hold. It never gives a number."""

from __future__ import annotations

from typing import NoReturn

import attrs

from ..._runtime.errors import InputError


@attrs.frozen(eq=False)
class AbsentCost:
    """A cost that is Python code, and is not registered here."""

    called: str
    degree: float
    missing: str
    # As it was in the file, so that saving again loses nothing.
    record: dict[str, object] = attrs.field(repr=False)

    def evaluate(self, *arguments: object) -> NoReturn:
        """Refuse."""
        raise InputError(f"{self.missing}. The saved numbers are there, but cells and assign need the cost.")

    tracer = evaluate
