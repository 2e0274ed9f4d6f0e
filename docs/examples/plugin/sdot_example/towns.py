"""A density: people who live round a few town centres."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

import sdot


class Towns:
    """A thin rural population, and a bell of the given width round each centre."""

    def __init__(self, centres: ArrayLike = ((0.5, 0.5),), width: float = 0.1) -> None:
        self.centres, self.width = np.array(centres, dtype=float), width

    def values(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        squares = (x[:, None] - self.centres[:, 0]) ** 2 + (y[:, None] - self.centres[:, 1]) ** 2
        return 1 + np.exp(-squares / self.width**2).sum(axis=1) / self.width**2

    def peaks(self) -> np.ndarray:
        """Optional. With it, a town is found however small it is."""
        return self.centres


@sdot.hookimpl
def sdot_register_densities() -> dict[str, Callable[..., sdot.Density]]:
    return {"towns": Towns}
