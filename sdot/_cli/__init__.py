"""The ``sdot`` program."""

from .program import main

__all__ = ["main"]
