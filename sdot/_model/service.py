"""How the targets of a problem with bounds stand: who is full, who is at a floor, and who is left out."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._runtime.types import Flags, Floats
from .capacities import SAME_TOTAL
from .problem import internals

if TYPE_CHECKING:
    from .result import Result

# A target with no price is on its bound if it is within this part of it: ten times the default tolerance.
_ON_BOUND = 1e-7


class Service(NamedTuple):
    """``room`` is what each target could still take. One that is full does not count as at its floor."""

    full: Flags
    at_floor: Flags
    room: Floats


def service_of(solution: Result) -> Service | None:
    """Return how the targets stand, or ``None`` if they have exact shares."""
    inner = internals(solution.problem)
    if inner.stated is None or inner.capacities is None:
        return None
    weights, amounts = solution.weights, solution.amounts
    low, high = inner.capacities.low, inner.capacities.high
    full = amounts >= (1.0 - _ON_BOUND) * inner.stated.at_most
    at_floor = (low > 0) & (amounts <= (1.0 + _ON_BOUND) * inner.stated.at_least)
    if solution.converged:
        all_full = inner.capacities.tight and high.sum() <= 1.0 + SAME_TOTAL
        full, at_floor = full | (weights < 0) | (low == high) | all_full, at_floor | (weights > 0)
    return Service(full, at_floor & ~full, np.where(full, 0.0, inner.stated.at_most - amounts))
