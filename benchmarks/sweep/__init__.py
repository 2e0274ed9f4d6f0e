"""A seeded sweep of awkward problems, checked by a brute-force oracle: ``python -m benchmarks.sweep``."""

from .generator import problem, scene

__all__ = ["problem", "scene"]
