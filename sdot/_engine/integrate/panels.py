"""Intervals, cut into the stretches that are handed to a quadrature rule."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._runtime.types import Floats, Ints


class Panels(NamedTuple):
    """Stretches of numbered intervals.

    A closed rule must not sample the far side of a jump that a panel ends on, so samples are held
    between ``first`` and ``last``, which lie a margin inside the ends.
    """

    interval: Ints
    lower: Floats
    upper: Floats
    first: Floats
    last: Floats
    has_margins: bool = False

    @classmethod
    def equal(cls, lower: Floats, upper: Floats, per_unit: Floats) -> Panels:
        """Cut intervals into equal panels with no margins, ``per_unit`` to a unit."""
        counts = np.ceil(np.abs(upper - lower) * per_unit).astype(np.int64).clip(1, None)
        which = np.arange(len(lower))
        if counts.max() > 1:
            which = np.repeat(which, counts)
            step = np.arange(len(which)) - np.repeat(np.cumsum(counts) - counts, counts)
            width = ((upper - lower) / counts)[which]
            lower, upper = lower[which] + step * width, lower[which] + (step + 1) * width
        return cls(which, lower, upper, lower, upper)

    def with_margins(self, margin: Floats) -> Panels:
        """Keep the samples of each panel ``margin`` from its ends."""
        inward = np.copysign(margin, self.upper - self.lower)
        return _uncrossed(self.interval, self.lower, self.upper, self.lower + inward, self.upper - inward)

    def split(self, cut: Ints, at: Floats, margin: Floats) -> Panels:
        """Cut the panels ``cut`` at the places ``at``, with ``margin`` on either side of each."""
        if len(cut) == 0:
            return self
        sense = np.sign(self.upper - self.lower)
        which, begins = np.concatenate([np.arange(len(sense)), cut]), np.concatenate([self.lower, at])
        order = np.lexsort((begins * sense[which], which))
        inward = np.concatenate([self.first - self.lower, margin * sense[cut]])[order]
        which, begins = which[order], begins[order]
        continues = np.append(which[1:] == which[:-1], False)
        ends = np.where(continues, np.roll(begins, -1), self.upper[which])
        last = np.where(continues, ends - np.roll(inward, -1), self.last[which])
        return _uncrossed(self.interval[which], begins, ends, begins + inward, last)

    def held(self, which: Ints, t: Floats) -> Floats:
        """Move samples of the panels ``which`` out of the margins."""
        if not self.has_margins:
            return t
        return np.clip(t, np.minimum(self.first, self.last)[which], np.maximum(self.first, self.last)[which])


def _uncrossed(interval: Ints, lower: Floats, upper: Floats, first: Floats, last: Floats) -> Panels:
    """Return panels with margins. One that is narrower than its margins is sampled only at its middle."""
    narrow = np.abs(first - lower) + np.abs(upper - last) > np.abs(upper - lower)
    middle = 0.5 * (lower + upper)
    return Panels(
        interval, lower, upper, np.where(narrow, middle, first), np.where(narrow, middle, last), True
    )
