"""Quasi-Newton descent on the targets' positions, in rounds.

Each round runs SciPy's L-BFGS-B in variables scaled by the stiffness of each target, so that heavy and
light ones, in large cells and in small, converge alike. A region is enforced by an augmented Lagrangian:
the round adds ``k/2 * distance(y + multiplier/k, region)**2`` for each target, and then updates
the multiplier. Unlike a projection this is smooth at edges and corners, and unlike bounds it suits any
shape.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._runtime.errors import ConvergenceError, InputError
from ..._runtime.types import Floats
from .feasible import FeasibleSet
from .layouts import Layout, Objective

SHAKE = 1e-2
MEMORY = 30
IDLE_ROUNDS = 8
# Changes in the cost below this fraction of it are lost in the error of the integrals.
NOISE = 1e-10


class Stalled(Exception):
    """The descent cannot go on. The message says what to try."""


class Descent:
    """The state of a search: the layout reached, the number of moves, and the multipliers."""

    def __init__(
        self,
        objective: Objective,
        feasible: FeasibleSet | None,
        gtol: float,
        max_moves: int,
        report: Callable[[Layout], None],
    ) -> None:
        self.objective = objective
        self.feasible = feasible
        self.gtol = gtol
        self.max_moves = max_moves
        self.report = report
        self.layout: Layout | None = None
        self.moves = 0
        self.stationarity = np.inf
        self.multiplier = np.zeros_like(objective.problem.plane_targets)
        # The penalty as a multiple of each target's stiffness, and a round's longest step in cell radii.
        self.penalty = 10.0
        self.trust = 4.0
        self.failure: Exception | None = None

    def run(self) -> Layout:
        """Return a layout that passes the test, or raise `Stalled`."""
        first = self._keep(self.objective.at(self._allowed(self.objective.problem.plane_targets), None))
        at_first = self.stationarity
        if self.max_moves == 0 or not self.objective.free.any():
            if at_first <= self.gtol:
                return first
            raise Stalled("Raise max_moves.")
        # A symmetric start would stay symmetric, and end on a saddle.
        try:
            shaken = self.objective.at(self.objective.shaken(first.points, SHAKE * first.radius), first)
        except (ConvergenceError, InputError):
            shaken = first
        last = self._descend(shaken)
        if at_first <= self.gtol and last.cost > first.cost * (1 - max(NOISE, 100 * self.gtol**2)):
            self.moves = 0
            return self._keep(first)
        return last

    def _descend(self, layout: Layout) -> Layout:
        idle, least, lowest, violation = 0, np.inf, np.inf, np.inf
        while idle < IDLE_ROUNDS:
            ended = _Round(self, layout)
            layout = ended.run()
            self.multiplier = ended.forces(layout.points)
            if ended.settled and ended.violation(layout) > max(violation / 4, self.gtol):
                self.penalty = min(4 * self.penalty, 1e5)
            violation = ended.violation(layout) if ended.settled else violation
            tested = self._tested(layout, layout.points + self.multiplier / ended.spring)
            if tested is not None and self.stationarity <= self.gtol:
                return tested
            if self.moves >= self.max_moves:
                raise Stalled("Raise max_moves or gtol, or place the problem of this error's solution again.")
            gained = self.stationarity < 0.9 * least or layout.cost < lowest * (1 - NOISE)
            idle = 0 if gained and ended.moves else idle + 1
            if idle == 1 and self.failure is None:
                # What is left of a light target's gradient may be the error that its mass is allowed.
                layout = self.objective.sharpened(layout)
            least, lowest = min(least, self.stationarity), min(lowest, layout.cost)
        if self.failure is not None:
            raise Stalled(f"The problem could not be solved where they were heading: {self.failure}")
        raise Stalled("The cost has stopped falling: raise gtol, or try another seed.")

    def _tested(self, layout: Layout, pressed: Floats) -> Layout | None:
        """Put the targets that press on the boundary exactly on it, and solve there to the full tolerance."""
        points = layout.points
        if self.multiplier.any():
            points = self._allowed(np.where(self.multiplier.any(axis=1, keepdims=True), pressed, points))
        try:
            return self._keep(self.objective.at(points, layout))
        except (ConvergenceError, InputError) as error:
            self.failure = error
            return None

    def _allowed(self, points: Floats) -> Floats:
        return points if self.feasible is None else self.objective.parted(points, self.feasible)

    def _keep(self, layout: Layout) -> Layout:
        """Record a layout, and the largest step downhill that is open to a target, in cell radii."""
        step = -layout.gradient / layout.stiffness
        if self.feasible is not None:
            # Short enough to feel only the nearest edges, and long enough to show through rounding.
            part = np.clip(10 * self.feasible.rounding / (self.gtol * layout.radius), 1e-4, 1.0)
            step = (self.feasible.nearest(layout.points + part * step) - layout.points) / part
        self.layout, self.stationarity = (
            layout,
            _largest(step[self.objective.free], layout.radius[self.objective.free]),
        )
        return layout


class _Round:
    """One run of L-BFGS-B, with the scales and the multipliers held fixed."""

    def __init__(self, descent: Descent, start: Layout) -> None:
        self.descent = descent
        self.start = self.accepted = self.tried = start
        self.free, self.dimension = descent.objective.free, start.points.shape[1]
        self.spring = descent.penalty * start.stiffness
        self.scale = np.sqrt(start.cost / start.stiffness)[self.free]
        multiplier = descent.multiplier[self.free]
        self.normal = multiplier / np.maximum(np.hypot.reduce(multiplier, axis=1), 1e-300)[:, None]
        self.multiplier = descent.multiplier
        # The objective at the layout last accepted and at the one last tried, less that at the start.
        self.level = self.tried_level = 0.0
        self.moves = 0
        self.settled = False

    def run(self) -> Layout:
        """Return the last layout that the line search accepted."""
        from scipy.optimize import Bounds, minimize

        self.limit = np.repeat(self.descent.trust * self.start.radius[self.free] / self.scale, self.dimension)
        options = {"maxcor": MEMORY, "ftol": 0, "gtol": 0, "maxiter": 10**9, "maxfun": 10**9, "maxls": 12}
        try:
            minimize(
                self._objective,
                np.zeros(len(self.limit)),
                jac=True,
                method="L-BFGS-B",
                bounds=Bounds(-self.limit, self.limit),
                callback=self._accept,
                options=options,
            )
        except _Unsolvable as error:
            # Targets ran into one another, or the like. The next round takes shorter steps.
            self.descent.failure = error
            self.descent.trust = min(self.descent.trust, _largest(error.step, self.start.radius)) / 4
        return self.accepted

    def forces(self, points: Floats) -> Floats:
        """Return the gradient of the penalty."""
        forces = np.zeros_like(points)
        if self.descent.feasible is not None:
            pressed = (points + self.multiplier / self.spring)[self.free]
            forces[self.free] = self.spring[self.free] * (pressed - self.descent.feasible.nearest(pressed))
        return forces

    def violation(self, layout: Layout) -> float:
        """Return how far a target is from where the constraint would have it, in cell radii."""
        return _largest((self.forces(layout.points) - self.multiplier) / self.spring, layout.radius)

    def _scaled(self, vectors: Floats) -> Floats:
        """Apply the symmetric map from variables to steps, which is shorter against the boundary."""
        against = (vectors * self.normal).sum(axis=1, keepdims=True) * self.normal
        return self.scale * (vectors - (1 - (1 + self.descent.penalty) ** -0.5) * against)

    def _objective(self, variables: Floats) -> tuple[float, Floats]:
        points = self.start.points.copy()
        points[self.free] += self._scaled(variables.reshape(-1, self.dimension))
        before = self.accepted
        try:
            same = np.array_equal(points, before.points)
            self.tried = (
                before if same else self.descent.objective.at(points, before, self.descent.stationarity)
            )
        except (ConvergenceError, InputError) as error:
            raise _Unsolvable(str(error), points - before.points) from error
        forces, forces_before = self.forces(points), self.forces(before.points)
        change = self.tried.cost - before.cost
        # Near the end only the gradients can tell how much a step gained.
        by_slopes = float(((self.tried.gradient + before.gradient) * (points - before.points)).sum()) / 2
        if abs(change - by_slopes) < NOISE * before.cost:
            change = by_slopes
        change += float(((forces - forces_before) * (forces + forces_before) / self.spring).sum()) / 2
        self.tried_level = self.level + change / self.start.cost
        return self.tried_level, self._scaled(
            (self.tried.gradient + forces)[self.free]
        ).ravel() / self.start.cost

    def _accept(self, variables: Floats) -> None:
        descent, layout = self.descent, self.tried
        self.accepted, self.level = layout, self.tried_level
        self.moves += 1
        descent.moves += 1
        descent.trust, descent.failure = min(4.0, 1.5 * descent.trust), None
        forces, violation = self.forces(layout.points), self.violation(layout)
        slope = _largest((layout.gradient + forces) / layout.stiffness, layout.radius)
        if not forces.any():
            descent.layout = layout
        descent.stationarity = max(slope, violation)
        descent.report(layout)
        self.settled = slope <= (max(descent.gtol / 4, violation) if forces.any() else descent.gtol)
        rescale = np.abs(np.log(layout.radius / self.start.radius))[self.free].max() > 1
        if (
            self.settled
            or rescale
            or descent.moves >= descent.max_moves
            or (np.abs(variables) >= self.limit).any()
        ):
            raise StopIteration


class _Unsolvable(Exception):
    def __init__(self, message: str, step: Floats) -> None:
        super().__init__(message)
        self.step = step


def _largest(steps: Floats, radius: Floats) -> float:
    return float((np.linalg.norm(steps, axis=1, keepdims=True) / radius).max(initial=0.0))
