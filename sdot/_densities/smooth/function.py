"""A density given as a Python function."""

from __future__ import annotations

import threading

from ..._plugins.protocols import Density
from ..._runtime.text import kind_of
from ..._runtime.types import Field, Floats
from ..base import FullDensity


class FunctionDensity(FullDensity):
    """``function(x, y)`` on arrays."""

    def __init__(self, function: Field) -> None:
        self._function = function
        # Nothing says that a user's function can be called from two threads at once.
        self._turn = threading.RLock()

    def __reduce__(self) -> tuple[object, ...]:
        return FunctionDensity, (self._function,)

    @property
    def given(self) -> Field | Density:
        return self._function

    def describe(self) -> str:
        return f"function {kind_of(self.given)}"

    def values(self, x: Floats, y: Floats) -> Floats:
        with self._turn:
            return self._function(x, y)

    def record(self) -> dict[str, object]:
        return {"kind": "function", "called": kind_of(self.given)}
