"""A user's plugin that no entry point announces, in a module that other processes can import."""

import os
from pathlib import Path

import attrs
import numpy as np

import sdot


@attrs.frozen
class Ellipse:
    a: float = 2.0
    b: float = 1.0

    def boundary(self):
        return [sdot.Curve(lambda t: (self.a * np.cos(t), self.b * np.sin(t)), 0, 2 * np.pi)]


@attrs.frozen
class Level:
    """Equal weights. Given a folder, it ends the first process that meets five targets."""

    crash_once_in: str | None = None

    def weights(self, problem):
        if self.crash_once_in and len(problem.targets) == 5:
            marker = Path(self.crash_once_in, "crashed")
            if not marker.exists():
                marker.touch()
                os._exit(1)
        return np.zeros(len(problem.targets))


@attrs.frozen
class Squared:
    """A cost that is code, and has no formula."""

    degree = 2

    def evaluate(self, dx, dy):
        return dx * dx + dy * dy, 2 * dx, 2 * dy

    def tracer(self, sites):
        return sdot.Problem([[0, 0]], cost="sqeuclidean").cost.tracer(sites)


@attrs.frozen
class Plugin:
    stretch: float = 4

    @sdot.hookimpl
    def sdot_register_costs(self):
        return {
            "stretched": lambda: sdot.norm_cost(f"sqrt(dx**2 + {self.stretch}*dy**2)"),
            "squared": Squared,
        }

    @sdot.hookimpl
    def sdot_register_domains(self):
        return {"own-ellipse": Ellipse}

    @sdot.hookimpl
    def sdot_register_guesses(self):
        return {"level": Level}


def fresh_registry(monkeypatch, plugin=None):
    """Give this test a registry of its own, with the installed plugins and perhaps one more."""
    monkeypatch.setattr("sdot._plugins.registry._shared", None)
    if plugin is not None:
        sdot.register(plugin, "own")
