"""What all the checks share: how a breach is reported, and the terms common to every plugin."""

from __future__ import annotations

import contextlib
import pickle
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._registry import resolve
from .._tessellation import Tessellation
from .._types import Floats


def require(holds: object, term: str, detail: str) -> None:
    """Fail with the broken ``term`` of the contract, unless it holds."""
    __tracebackhide__ = True
    if not holds:
        raise AssertionError(f"{term}: {detail}")


@contextlib.contextmanager
def checking(term: str, where: str = "") -> Iterator[None]:
    """Report any exception in the block as a breach of ``term``."""
    __tracebackhide__ = True
    try:
        yield
    except AssertionError:
        raise
    except Exception as error:
        raise AssertionError(f"{term}: {where}{', ' * bool(where)}{type(error).__name__}: {error}") from error


def made(role: str, value: object) -> Any:
    """Return the object that ``value`` stands for."""
    with checking("interface"):
        return resolve(role, value)


def pickled(plugin_object: Any) -> Any:
    """Return a copy made by pickling, as when a problem goes to another process."""
    with checking("pickling", "define classes and functions at the top level of a module"):
        return pickle.loads(pickle.dumps(plugin_object))


def real_array(value: Any, shape: tuple[int, ...], what: str) -> Floats:
    """Require an array of doubles with the given shape."""
    with checking("shape", f"in {what}"):
        array = np.asarray(value)
    require(array.shape == shape, "shape", f"{what} has shape {array.shape}, and must have {shape}")
    exact = array.dtype == float or array.dtype.kind in "iu"
    require(exact, "precision", f"{what} has type {array.dtype}, and must be float64")
    return array.astype(float)


def place(point: Any) -> str:
    """Show a point in a message."""
    return "({:.10g}, {:.10g})".format(*point)


def check_against_samples(cells: Tessellation, points: Floats, allowed: float) -> Floats:
    """Compare the masses with a count of evenly spread points, and return the cost of serving each point."""
    targets = cells.problem.targets
    costs = cells.problem.cost.evaluate(points[:, :1] - targets[:, 0], points[:, 1:] - targets[:, 1])[0]
    owners = (costs - cells.weights).argmin(axis=1)
    counted = np.bincount(owners, minlength=len(targets)) / len(points)
    i = np.argmax(abs(cells.masses - counted))
    require(
        abs(cells.masses[i] - counted[i]) <= allowed,
        "cells",
        f"the cell of the target at {place(targets[i])} has mass {cells.masses[i]:.6g}, "
        f"but holds {counted[i]:.4g} of {len(points):,} sample points",
    )
    return costs[np.arange(len(points)), owners]
