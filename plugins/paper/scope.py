"""What the paper's methods cover, and the words in which they refuse the rest."""

from __future__ import annotations

import sdot


def refusal(need: str, method: str = "paper") -> sdot.InputError:
    """Return the error for a problem that lacks what a method needs."""
    return sdot.InputError(
        f"method {method!r} needs {need}. The default method, 'newton', has no such limit."
    )


def check_scope(problem: sdot.Problem, method: str, *, max_targets: int, needs_norm: bool = True) -> None:
    """Refuse too many targets for a method whose work grows as their square or faster, or an unfit cost."""
    if needs_norm and (problem.dimension == 3 or problem.periods.any()):
        raise refusal("a region of the plane that is not periodic", method)
    if len(problem.masses) > max_targets:
        raise refusal(f"at most {max_targets:,} targets, and there are {len(problem.masses):,}", method)
    if needs_norm and (problem.cost.degree != 1 or not hasattr(problem.cost, "address")):
        raise refusal("a cost that is a norm", method)
    if needs_norm and not getattr(problem.cost, "symmetric", True):
        raise refusal("a norm that is symmetric", method)
    if needs_norm and not getattr(problem.cost, "smooth", True):
        raise refusal("a smooth, strictly convex norm", method)
