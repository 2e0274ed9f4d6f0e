"""The tracer that every norm shares."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from ..._runtime.compile import inline, kernel, with_room
from ..._runtime.types import Floats, Ints
from ..curves.pieces import MAX_TERMS, Curves, blank_curves, trimmed
from ..hierarchy import search_stack
from ..plane import EUCLIDEAN, Point, cost_at, cost_of
from .arcs import ROWS, Fitting, fit_rings
from .diagram import ClosedForms, Rings, Sites
from .hyperbolas import Expansion, expand_rings, measure_rings
from .rings import COST, DX, DY, FIELDS, FULL, NEIGHBOUR, X, Y
from .rivals import VANISHED, Hints, trace_rings
from .tracing import SEARCH, VanishedError
from .tree import Tree, steepest_climb

# Below this tolerance a hyperbola gets every term that counts, so that final results are right to rounding.
_FINE = 1e-12
# A norm is nearly flat where its gradient turns by less than this part of the angle, among so many angles.
_FLAT, _ANGLES = 0.02, 512


class NormTracer:
    """Star-shaped cells with curved edges. See `Tracer` for what each method does."""

    def __init__(self, norm: Any, sites: Sites) -> None:
        self._norm = norm  # Keeps the compiled code alive.
        self._sites = sites
        self.address: int = EUCLIDEAN if norm.euclidean else int(norm.address)
        self.unit = float(norm.euclidean or 1.0)
        self._kinks = _cutting_directions(norm)
        width, height = sites.window[2] - sites.window[0], sites.window[3] - sites.window[1]
        # A ghost takes nothing within half its distance, so this keeps all of them clear of the window.
        reach = (
            2.2 * norm.evaluate(np.array([width, width]), np.array([height, -height]))[0].max() / self.unit
        )
        self._ghosts = _unit_ghosts(self.address, norm).copy()
        self._ghosts[:NEIGHBOUR] *= reach

    def rings(self, tree: Tree, first: int, last: int, before: Rings | None = None) -> Rings:
        if before is None:
            before = Rings(first, np.zeros(1, np.int64), np.empty((0, 2)), np.empty(0, np.int64))
        return self.revised(tree, first, before, np.full(last - first, SEARCH))

    def revised(self, tree: Tree, first: int, earlier: Rings, efforts: Ints) -> Rings:
        """See `Reviser`."""

        def attempt(size: int) -> Rings | None:
            start = np.empty(len(efforts) + 1, np.int64)
            rings = Rings(first, start, np.empty((size, 2)), np.empty(size, np.int64))
            hints = Hints(earlier, efforts, *np.full((2, len(tree.points)), -1))
            work = np.empty((2, FIELDS, size // 32 + 9))
            total = trace_rings(tree, self.address, self._ghosts, hints, work, search_stack(), rings)
            if total == VANISHED:
                raise VanishedError
            return (
                None if total == FULL else Rings(first, start, rings.corner[:total], rings.neighbour[:total])
            )

        return with_room(attempt, 8 * len(efforts) + 2048)

    def closed_forms(self, tree: Tree, rings: Rings) -> ClosedForms | None:
        if self.address != EUCLIDEAN:
            return None
        count = len(rings.start) - 1
        forms = ClosedForms(np.empty(count), np.empty((count, 4)), np.empty(len(rings.neighbour)))
        measure_rings(tree, self._ghosts, rings, forms)
        return forms

    def curves(self, tree: Tree, rings: Rings, chosen: Ints, tolerance: float) -> tuple[Curves, Floats]:
        errors = np.zeros(len(chosen))

        def attempt(size: int) -> Curves | None:
            out = blank_curves(len(chosen), size)
            if self.address == EUCLIDEAN:
                how = Expansion(self._sites.window, tolerance if tolerance > _FINE else 0.0)
                fits = expand_rings(tree, self._ghosts, rings, chosen, how, out, errors)
            else:
                fitting = Fitting(self.address, self._kinks, self._sites.window, tolerance)
                fits = fit_rings(
                    tree, self._ghosts, rings, chosen, fitting, np.zeros((ROWS, MAX_TERMS)), out, errors
                )
            return trimmed(out) if fits else None

        return with_room(attempt, 48 * len(chosen) + 2048), errors

    def kappa(self, tree: Tree) -> float:
        return 1.0 - steepest_climb(tree, self.address, search_stack())

    def feasible_share(self, sites: Sites, weights: Floats) -> float:
        climb = 1.0 - self.kappa(sites.tree(weights)) if weights.any() else 0.0
        return 1.0 if climb < 1.0 - 1e-14 else 0.9 / climb

    def limits(self, one: Ints, two: Ints) -> Floats:
        out = np.empty(len(one))
        _distances(self.address, self._sites.points, one, two, out)
        return out


@kernel
def _distances(address: int, points: Floats, one: Ints, two: Ints, out: Floats) -> None:
    for n in range(len(out)):
        i, k = one[n], two[n]
        out[n] = cost_of(address, points[k, 0] - points[i, 0], points[k, 1] - points[i, 1])


@functools.lru_cache(maxsize=64)
def _cutting_directions(norm: Any) -> Floats:
    """Return both ways along each kink, and along the middle of each stretch where the norm is nearly flat.

    An edge can swerve there within so short a way that the nodes of a longer piece would step over it.
    """
    angles = np.asarray(norm.kinks, dtype=float)
    if not norm.euclidean:
        around = (np.arange(_ANGLES + 1) - 0.5) * (np.pi / _ANGLES)
        _, gx, gy = norm.evaluate(np.cos(around), np.sin(around))
        flat = np.diff(np.unwrap(np.arctan2(gy, gx))) < _FLAT * np.pi / _ANGLES
        first, last = (np.flatnonzero(flat & ~np.roll(flat, way)) for way in (1, -1))
        last = np.append(last[1:], last[0] + _ANGLES) if len(last) and last[0] < first[0] else last
        middles, reach = (
            0.5 * (last + first) * (np.pi / _ANGLES),
            (last - first + 2) * (0.5 * np.pi / _ANGLES),
        )
        known = (np.abs(np.sin(middles[:, None] - angles)) < np.sin(reach)[:, None]).any(axis=1)
        angles = np.append(angles, middles[~known])
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    directions[np.abs(directions) < 1e-15] = 0.0
    return np.concatenate([directions, -directions])


@functools.lru_cache(maxsize=64)
def _unit_ghosts(address: int, norm: Any) -> Floats:
    """Return the ring that four ghosts at unit distance leave, laid out as in `rings`."""
    ghosts = np.zeros((FIELDS, 4))
    _place_ghosts(address, ghosts)
    return ghosts


@inline
def _tangent(address: int, z: Point) -> Point:
    """Return the vector of unit norm along which the unit circle runs at z."""
    _, gx, gy = cost_at(address, z[0], z[1])
    length = cost_of(address, -gy, gx)
    return -gy / length, gx / length


@inline
def _equidistant(address: int, one: Point, two: Point) -> Point:
    """Return the point, between the rays through two ghosts, as far from each as from the origin."""
    low, high, x, y = 0.0, 1.0, 0.0, 0.0
    for _ in range(56):
        mix = 0.5 * (low + high)
        ux, uy = one[0] + mix * (two[0] - one[0]), one[1] + mix * (two[1] - one[1])
        near, far, to_one, to_two = 0.0, 1024.0, 0.0, 0.0
        for _ in range(64):
            r = 0.5 * (near + far)
            x, y = r * ux, r * uy
            to_one, to_two = (
                cost_of(address, x - one[0], y - one[1]),
                cost_of(address, x - two[0], y - two[1]),
            )
            near, far = (r, far) if cost_of(address, x, y) < min(to_one, to_two) else (near, r)
        low, high = (mix, high) if to_one < to_two else (low, mix)
    return x, y


@kernel
def _place_ghosts(address: int, ghosts: Floats) -> None:
    """Put the ghosts on conjugate diameters, so that the ring is well shaped however skewed the norm."""
    one = two = 1.0, 0.0
    for _ in range(30):
        two = _tangent(address, one)
        one = _tangent(address, (-two[0], -two[1]))
    for at in range(4):
        x, y = _equidistant(address, one, two)
        ghosts[X, at], ghosts[Y, at], ghosts[COST, at] = x, y, cost_of(address, x, y)
        ghosts[DX, at], ghosts[DY, at], ghosts[NEIGHBOUR, at] = two[0], two[1], -1 - at
        one, two = two, (-one[0], -one[1])
