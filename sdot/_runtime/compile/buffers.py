"""Kernels cannot allocate, so Python hands them buffers until one is large enough."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


def with_room(attempt: Callable[[int], Result | None], size: int) -> Result:
    """Call ``attempt(size)`` with ever larger sizes, until its buffers suffice and it returns a result."""
    while (result := attempt(size)) is None:
        size *= 4
    return result
