"""Telling an iteration that is slow from one that is getting nowhere."""

from __future__ import annotations


class Progress:
    """The total error in the masses at each iterate, since the density last changed much."""

    def __init__(self) -> None:
        self._best: list[float] = []
        self._mix = 0.0

    def note(self, error: float, mix: float) -> None:
        """Record an iterate, and the share of the background in its density."""
        if mix != self._mix:
            self._best, self._mix = [], mix
        self._best.append(min([error, *self._best[-1:]]))

    def _short_of(self, factor: float, steps: int) -> bool:
        return len(self._best) > steps and self._best[-1] > factor * self._best[-1 - steps]

    @property
    def faltering(self) -> bool:
        """Newton's method near its answer does far better than this."""
        return self._short_of(0.5, 6)

    @property
    def crawling(self) -> bool:
        return self._short_of(0.9, 25)

    @property
    def stalled(self) -> bool:
        """The error can stay level for long while cells cross a gap, so this is slow to say so."""
        return self._short_of(0.99, 150)
