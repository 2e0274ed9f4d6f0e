"""What is offered in space, and the words in which the rest is refused."""

from __future__ import annotations

from ..._runtime.errors import InputError


def plane_only(argument: str, what: str, advice: str = "") -> InputError:
    """Return the error for something that a problem with three coordinates cannot have."""
    return InputError(f"{argument}: {what} is offered only in the plane, and not in space. {advice}".rstrip())
