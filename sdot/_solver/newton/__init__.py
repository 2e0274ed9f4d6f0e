"""Damped Newton on the weights."""

from .iteration import Newton

__all__ = ["Newton"]
