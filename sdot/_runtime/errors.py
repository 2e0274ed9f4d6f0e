"""The exceptions that sdot raises."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from .._api.solution import Solution
    from .._model.result import Result


class InputError(ValueError):
    """An argument, a file or a plugin is unusable. The message names it and the cause."""


class ConvergenceError(RuntimeError):
    """The tolerance was not reached. The message gives the likely cause.

    Attributes
    ----------
    solution : Solution or None
        The last iterate, with ``converged`` false. ``None`` if the failure came before the first one.
    """

    def __init__(self, message: str, solution: Result | None = None) -> None:
        super().__init__(message)
        self.solution = cast("Solution | None", solution)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solve. Pass ``solution.weights`` as ``guess`` to resume.

    Attributes
    ----------
    solution : Solution or None
        The last iterate, with ``converged`` false.
    """

    def __init__(self, message: str, solution: Result | None = None) -> None:
        super().__init__(message)
        self.solution = cast("Solution | None", solution)


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known name nearest to ``word``, and lists them all."""
    names = sorted(known)
    nearest = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.5)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{hint}Known: {', '.join(names) or 'none'}."
