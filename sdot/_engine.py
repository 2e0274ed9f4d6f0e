"""One evaluation: trace the cells, clip them to the domain, and integrate over them.

The engine works in the ground's frame, with the targets in the order of the search tree.
"""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from ._cells.diagram import Rings, Sites, Tracer
from ._cells.tree import Tree, find_owners
from ._curves.boundary import INSIDE, STRADDLING, Boundary, index_boundary, locate_boxes
from ._curves.clip import clip
from ._curves.pieces import Curves
from ._errors import ConvergenceError, InputError
from ._graph import Graph, gather_flux, pair_up
from ._ground import MAX_REFINEMENT, tiling
from ._hierarchy import search_stack
from ._integrals.measure import Effort, Integrand, Measure
from ._integrals.smooth import ROUGH_DENSITY
from ._integrals.uniform import Uniform
from ._interfaces import Quadrature
from ._parallel import in_batches, thread_count
from ._plane import EPS
from ._problem import Problem
from ._registry import resolve
from ._types import Floats, Ints

Result = TypeVar("Result")

_FURTHEST = 1e9


class Evaluation(NamedTuple):
    """The cells of one set of weights.

    Attributes
    ----------
    masses : (layers, N) array
        Of the density, and if asked for, of a uniform background on the window. Each row sums to one.
    errors : (N,) array
        Of the density's masses.
    graph : Graph
    conductance : (layers, pairs) array
        The mass that crosses between each pair, per unit of weight.
    """

    masses: Floats
    errors: Floats
    graph: Graph
    conductance: Floats


class _Layer(NamedTuple):
    measure: Measure
    boundary: Boundary
    total: float
    effort: Effort


class _Batch(NamedTuple):
    rings: Rings
    masses: Floats
    errors: Floats
    flux: Floats


_prepared: weakref.WeakKeyDictionary[Problem, tuple[Sites, Tracer]] = weakref.WeakKeyDictionary()


def _prepare(problem: Problem) -> tuple[Sites, Tracer]:
    points = problem._ground.frame.inward(problem.plane_targets)
    columns, box = np.ascontiguousarray(points.T), problem._ground.window
    low, high = columns.min(axis=1), columns.max(axis=1)
    if max(-low.min(), high.max()) > _FURTHEST:
        raise InputError(
            f"targets: row {np.abs(points).max(axis=1).argmax()} is over {_FURTHEST:g} times the domain's "
            "size away from it. Check that both are in the same coordinates."
        )
    window = (*np.minimum(low, box[:2]).tolist(), *np.maximum(high, box[2:]).tolist())
    sites = Sites(points, window)
    return sites, problem.cost.tracer(sites)


class Engine:
    """Evaluates weights for one problem, with one choice of quadrature."""

    def __init__(self, problem: Problem, quadrature: object = "auto", threads: int | None = None) -> None:
        self.problem = problem
        self.threads = thread_count(threads)
        automatic = isinstance(quadrature, str) and quadrature == "auto"
        self.chosen_rule: Quadrature | None = None if automatic else resolve("quadrature", quadrature)
        self.ground = problem._ground
        if problem not in _prepared:
            _prepared[problem] = _prepare(problem)
        self.sites, self.tracer = _prepared[problem]
        self.unit: float = self.tracer.unit * self.ground.frame.scale**problem.cost.degree
        self._refinement = 0
        self._latest: dict[int, Rings] = {}

    def inward(self, weights: Floats) -> Floats:
        """Turn the user's weights into the engine's."""
        return weights[self.sites.order] / self.unit

    def outward(self, values: Floats) -> Floats:
        """Put one value for each target back in the user's order."""
        out = np.empty_like(values)
        out[self.sites.order] = values
        return out

    @staticmethod
    def accuracy(allowed: Floats) -> float:
        """Return how closely to integrate masses that may be off by ``allowed``."""
        least = float(allowed.min())
        return max(min(0.01 * least, max(1e-12, 1e-4 * least)), 1e-16)

    def batches(self, work: Callable[[int, int], Result], count: int | None = None) -> list[Result]:
        """Apply ``work`` to ranges of ``count`` points, or of the cells: fewer at a time if costly."""
        costly = self.ground.is_sampled or len(self.ground.boundary.loop) > 500
        largest = 256 if costly and count is None else 2048
        return in_batches(work, len(self.sites.order) if count is None else count, self.threads, largest)

    @cached_property
    def _rule(self) -> Quadrature:
        return self.chosen_rule or resolve("quadrature", "default")

    def _density(self, accuracy: float) -> _Layer:
        total = self.ground.total(self._refinement).mass
        panel = 0.25 / 2**self._refinement if self._refinement else math.inf
        effort = Effort(self._rule, self.chosen_rule is not None, accuracy * total, panel)
        return _Layer(self.ground.measure, self.ground.boundary, total, effort)

    @cached_property
    def has_gaps(self) -> bool:
        """Whether the density differs from a uniform one on the window."""
        xmin, ymin, xmax, ymax = self.sites.window
        return not self.ground.is_uniform or self.ground.total().mass < (1 - 1e-9) * (xmax - xmin) * (
            ymax - ymin
        )

    @cached_property
    def _background(self) -> _Layer:
        xmin, ymin, xmax, ymax = self.sites.window
        boundary = index_boundary(tiling(self.sites.window, 1)[0])
        return _Layer(
            Uniform(), boundary, (xmax - xmin) * (ymax - ymin), Effort(self._rule, False, 0.0, math.inf)
        )

    def evaluate(self, weights: Floats, accuracy: float, background: bool = False) -> Evaluation:
        """Measure the cells, each mass to about ``accuracy``.

        A rule can step over a narrow peak and report no error. The masses then do not add up to the
        total, which was found on other nodes, and both are done again more finely. Whatever is still
        unaccounted for, with any density, counts as error.
        """
        tree = self.sites.tree(weights)
        while True:
            found = self._evaluate(
                tree, [self._density(accuracy), *([self._background] if background else [])]
            )
            total, sampled = self.ground.total(self._refinement), self.ground.is_sampled
            lost, rounding = abs(found.masses[0].sum() - 1.0), 1e-13 + 4 * EPS * found.conductance[0].sum()
            if lost <= 4 * (found.errors.sum() + total.error / total.mass) + accuracy + rounding:
                return found._replace(errors=found.errors + found.masses[0] * (total.error / total.mass))
            if not sampled:
                return found._replace(errors=found.errors + lost)
            if self._refinement == MAX_REFINEMENT or lost < 10 * accuracy:
                if lost > max(1e3 * accuracy, 1e-9):
                    raise ConvergenceError(
                        f"The cells' masses add up to 1 only within {lost:.1e}. {ROUGH_DENSITY}"
                    )
                return found._replace(errors=found.errors + lost)
            self._refinement += 1

    def _evaluate(self, tree: Tree, layers: list[_Layer]) -> Evaluation:
        batches = self.batches(lambda first, last: self._measure(tree, layers, first, last))
        if len(batches) == 1:
            (_, start, _, neighbour), masses, errors, flux = batches[0]
        else:
            before = np.cumsum([0, *(len(batch.rings.neighbour) for batch in batches)])
            start = np.concatenate(
                [*(b.rings.start[:-1] + n for b, n in zip(batches, before, strict=False)), before[-1:]]
            )
            neighbour = np.concatenate([batch.rings.neighbour for batch in batches])
            masses, errors, flux = (
                np.concatenate([batch[k] for batch in batches], axis=-1) for k in (1, 2, 3)
            )
        return Evaluation(masses, errors, *pair_up(start, neighbour, flux, self.threads))

    def _measure(self, tree: Tree, layers: list[_Layer], first: int, last: int) -> _Batch:
        rings = self._latest[first] = self.tracer.rings(tree, first, last, self._latest.get(first))
        masses, flux = np.zeros((len(layers), last - first)), np.zeros((len(layers), len(rings.neighbour)))
        errors = np.zeros(last - first)
        exact = None
        if self.ground.is_uniform and self.chosen_rule is None:
            exact = self.tracer.closed_forms(tree, rings)
        if exact is None:
            chosen = np.arange(last - first)
        else:
            # The window holds the domain, so a cell inside the domain is whole in every layer.
            where = locate_boxes(layers[0].boundary, exact.box)
            chosen = np.flatnonzero(where == STRADDLING if len(layers) == 1 else where != INSIDE)
            masses[:] = np.where(where == INSIDE, exact.area, 0.0)
            flux[:] = np.where(
                np.repeat(where == INSIDE, rings.start[1:] - rings.start[:-1]), exact.flux, 0.0
            )
        if len(chosen):
            curves, errors[chosen] = self.tracer.curves(
                tree, rings, chosen, 0.25 * layers[0].effort.tolerance
            )
            for k, layer in enumerate(layers):
                clipped = clip(curves, layer.boundary)
                found = layer.measure.masses(clipped, tree.points[first + chosen], layer.effort)
                masses[k, chosen] = np.maximum(found.mass, 0.0)
                errors[chosen] += found.error
                gather_flux(rings, chosen, clipped, found.flux, flux[k])
        totals = np.array([[layer.total] for layer in layers])
        return _Batch(rings, masses / totals, errors / layers[0].total, flux / totals)

    def outline(self, tree: Tree, first: int, last: int, tolerance: float) -> tuple[Rings, Curves]:
        """Return a batch of cells, not clipped."""
        rings = self.tracer.rings(tree, first, last, self._latest.get(first))
        return rings, self.tracer.curves(tree, rings, np.arange(last - first), tolerance)[0]

    def moments(self, weights: Floats, accuracy: float) -> Floats:
        """Return the (N, MOMENTS) moments of the normalised density, in the engine's units."""
        tree, layer = self.sites.tree(weights), self._density(accuracy)
        integrand = Integrand(self.problem.cost, self.tracer.address, self.tracer.unit)

        def work(first: int, last: int) -> Floats:
            clipped = clip(self.outline(tree, first, last, 0.25 * layer.effort.tolerance)[1], layer.boundary)
            return layer.measure.moments(clipped, tree.points[first:last], integrand, layer.effort)

        return np.concatenate(self.batches(work)) / layer.total

    def owners(self, tree: Tree, points: Floats) -> Ints:
        """Return the row of the target that each point of the plane belongs to."""
        points, out = np.ascontiguousarray(self.ground.frame.inward(points)), np.empty(len(points), np.int64)

        def work(first: int, last: int) -> None:
            find_owners(
                tree,
                self.tracer.address,
                self.sites.order,
                points[first:last],
                search_stack(),
                out[first:last],
            )

        self.batches(work, len(points))
        return out
