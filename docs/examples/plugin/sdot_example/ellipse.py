"""A domain with a curved edge."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import sdot


@dataclass(frozen=True)
class Ellipse:
    """An ellipse with semi-axes a along x and b along y."""

    a: float = 2.0
    b: float = 1.0
    center: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        if not (self.a > 0 and self.b > 0):
            raise sdot.InputError(f"domain 'ellipse': a and b must be positive, not {self.a} and {self.b}")

    def boundary(self) -> list[sdot.Curve]:
        return [sdot.Curve(self.edge, 0, 2 * np.pi, origin=self.center)]

    def edge(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.a * np.cos(t), self.b * np.sin(t)


@sdot.hookimpl
def sdot_register_domains() -> dict[str, Callable[..., sdot.Domain]]:
    return {"ellipse": Ellipse}
