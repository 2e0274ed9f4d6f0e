"""Problems in space from a seed, and their volumes by Qhull or by an integral over directions."""

from __future__ import annotations

import itertools

import attrs
import numpy as np
from numpy.random import Generator
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection

import sdot

from . import directions
from .scenes import Floats

COSTS = ("l2", "sqeuclidean", "form")
# The oracle measures this many cells of each problem, among them the smallest and the largest.
_CHECKED = 16
# The sizes and offsets of the domains.
_FRAMES = ((1.0, 0.0), (1.0, 0.0), (1e-3, 0.0), (250.0, 4000.0))


@attrs.frozen(eq=False)
class SpaceScene:
    """Targets and masses in the hull of ``vertices``, which is a box unless ``periodic`` is None.

    The cost is ``z . form . z``, or without a form the true distance.
    """

    targets: Floats
    masses: Floats
    vertices: Floats
    periodic: tuple[bool, ...] | None
    form: Floats | None
    label: str = ""

    def problem(self) -> sdot.Problem:
        """Return the scene as the solver takes it."""
        extent = np.column_stack([self.vertices.min(axis=0), self.vertices.max(axis=0)]).ravel().tolist()
        box = {"kind": "box", "extent": extent, "periodic": self.periodic}
        domain = {"kind": "polyhedron", "vertices": self.vertices} if self.periodic is None else box
        return sdot.Problem(self.targets, self.masses, cost=self._cost(), domain=domain)

    def _cost(self) -> str:
        if self.form is None or (self.form == np.eye(3)).all():
            return "l2" if self.form is None else "sqeuclidean"
        names = itertools.product(("dx", "dy", "dz"), repeat=2)
        return " + ".join(
            f"({k!r})*{a}*{b}" for k, (a, b) in zip(self.form.ravel().tolist(), names, strict=True)
        )

    def gap(self, weights: Floats, tolerance: float) -> float:
        """Return the most by which one of a sample of the cells misses its share."""
        sample = np.append([self.masses.argmin(), self.masses.argmax()], np.arange(len(weights))[:_CHECKED])
        cells, wanted = list(dict.fromkeys(sample.tolist()))[:_CHECKED], self.masses / self.masses.sum()
        return max(abs(self.share(weights, cell, tolerance) - wanted[cell]) for cell in cells)

    def share(self, weights: Floats, cell: int, tolerance: float) -> float:
        """Return the part of the domain that a cell holds, with none of the solver's code."""
        size, periodic = np.ptp(self.vertices, axis=0).max(), np.array(self.periodic or (False,) * 3)
        hull = ConvexHull((self.vertices - self.targets[cell]) / size)
        walls = np.unique(hull.equations * [1, 1, 1, -1], axis=0)
        periods, offsets = np.ptp(hull.points, axis=0) * periodic, (self.targets - self.targets[cell]) / size
        offsets -= periods * np.rint(offsets / np.where(periodic, periods, 1))
        # A skew form can bring far images near. Walls beyond the target's own images keep the cell bounded.
        reach = 1 if self.form is None or (self.form == np.eye(3)).all() else 3
        wraps = np.abs(walls[:, :3]) @ periodic > 0.5
        walls[wraps, 3] = reach * np.abs(walls[wraps, :3]) @ periods
        steps = np.array(list(itertools.product(*(range(-reach * on, reach * on + 1) for on in periodic))))
        offsets = (offsets + periods * steps[:, None]).reshape(-1, 3)
        leads = np.resize(weights[cell] - weights, len(offsets)) / size ** (1 if self.form is None else 2)
        offsets, leads = offsets[offsets.any(axis=1)], leads[offsets.any(axis=1)]
        if self.form is None:
            return directions.volume(offsets, leads, walls, tolerance * hull.volume) / hull.volume
        rivals = np.column_stack(
            [2 * offsets @ self.form, ((offsets @ self.form) * offsets).sum(axis=1) + leads]
        )
        return _polyhedron(walls, rivals / np.linalg.norm(rivals[:, :3], axis=1)[:, None]) / hull.volume


def _polyhedron(walls: Floats, rivals: Floats) -> float:
    """Return the volume where ``n . x <= h``. Qhull is given more rivals until no other cuts a corner."""
    while True:
        deepest = linprog(
            [0, 0, 0, -1], np.insert(walls[:, :3], 3, 1, axis=1), walls[:, 3], bounds=(None, None)
        )
        if deepest.x[3] <= 0:
            return 0.0
        corners = HalfspaceIntersection(
            walls * [1, 1, 1, -1], deepest.x[:3], qhull_options="Q12"
        ).intersections
        depths = corners @ rivals[:, :3].T - rivals[:, 3]
        if not (depths > 1e-12).any():
            return float(ConvexHull(corners, qhull_options="Q12").volume)
        cutting = np.unique(depths.argmax(axis=1)[depths.max(axis=1) > 1e-12])
        walls, rivals = np.vstack([walls, rivals[cutting]]), np.delete(rivals, cutting, axis=0)


def scene(seed: int, cost: str | None = None) -> SpaceScene:
    """Return the problem for ``seed``; with another of `COSTS`, if one is given."""
    rng = np.random.default_rng([1515, seed])
    shape, layout, spread = (str(rng.choice(list(kinds))) for kinds in (DOMAINS, LAYOUTS, SPREADS))
    drawn = str(rng.choice(["l2", *COSTS]))
    cost, (vertices, periodic) = cost or drawn, DOMAINS[shape](rng)
    points = _fitted(LAYOUTS[layout](rng, int(1000 ** rng.random() ** 0.6)), vertices, periodic)
    points = rng.permutation(points)
    masses, (scale, shift) = SPREADS[spread](rng, points), _FRAMES[rng.integers(len(_FRAMES))]
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    skew = turn * 16 ** rng.random(3) @ turn.T
    form = {"l2": None, "sqeuclidean": np.eye(3), "form": (skew + skew.T) / 2}[cost]
    label = f"N={len(points)} {cost} | {shape} | {layout} | {spread} | size {scale:g}"
    return SpaceScene(scale * points + shift, masses, scale * vertices + shift, periodic, form, label)


def _fitted(points: Floats, vertices: Floats, periodic: tuple[bool, ...] | None) -> Floats:
    """Map the unit cube to the domain. In a polyhedron, points outside are pulled in to its walls."""
    if periodic is not None:
        return np.unique(np.where(periodic, points % 1, points), axis=0) * vertices.max(axis=0)
    middle, planes = vertices.mean(axis=0), ConvexHull(vertices).equations
    spokes = 0.6 * (points - 0.5) * np.ptp(vertices, axis=0)
    overshoot = (spokes @ planes[:, :3].T / -(planes[:, :3] @ middle + planes[:, 3])).max(axis=1)
    points = middle + spokes / np.maximum(overshoot, 1)[:, None]
    return points[np.unique(points.round(12), axis=0, return_index=True)[1]]


def _grid(side: int) -> Floats:
    return np.array(list(itertools.product(range(side), repeat=3)), dtype=float)


def _unit(rng: Generator, count: int) -> Floats:
    points = rng.normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1)[:, None]


def _lattice(count: int, *offsets: tuple[float, ...]) -> Floats:
    side = max(1, round((count / len(offsets)) ** (1 / 3)))
    return np.vstack([(_grid(side) + offset) / side for offset in offsets])


def _clusters(rng: Generator, count: int, groups: int, narrowest: float) -> Floats:
    group, widths = rng.integers(groups, size=count), 0.1 * (10 * narrowest) ** rng.random((groups, 1))
    return rng.uniform(0.1, 0.9, (groups, 3))[group] + widths[group] * rng.uniform(-1, 1, (count, 3))


def _twins(rng: Generator, count: int) -> Floats:
    points = rng.uniform(0.01, 0.99, (1 + count // 2, 3))
    return np.vstack([points, points + 10 ** rng.uniform(-4, -2) * _unit(rng, len(points))])


DOMAINS = {
    "cube": lambda rng: (_grid(2), (False,) * 3),
    "brick": lambda rng: (_grid(2) * 0.1 ** rng.random(3), (False,) * 3),
    "periodic cube": lambda rng: (_grid(2), (True,) * 3),
    "periodic brick": lambda rng: (_grid(2) * 0.2 ** rng.random(3), (True,) * 3),
    "partly periodic": lambda rng: (
        _grid(2),
        tuple(rng.permutation([True, False, rng.random() < 0.5]).tolist()),
    ),
    "tetrahedron": lambda rng: (np.vstack([np.zeros(3), np.eye(3)]), None),
    "polyhedron": lambda rng: (rng.random((12, 3)), None),
    "faceted ball": lambda rng: (0.5 * _unit(rng, 30), None),
}
"""The vertices, and for a box its periodic axes."""

LAYOUTS = {
    "uniform": lambda rng, n: rng.random((n, 3)),
    "clusters": lambda rng, n: _clusters(rng, n, int(rng.integers(2, 9)), 3e-3),
    "one cluster": lambda rng, n: _clusters(rng, n, 1, 1e-3),
    "cluster and strays": lambda rng, n: np.vstack([_clusters(rng, n, 1, 3e-3), rng.random((1 + n // 5, 3))]),
    "twins": _twins,
    "cubic": lambda rng, n: _lattice(n, (0.5, 0.5, 0.5)),
    "body-centred": lambda rng, n: _lattice(n, (0, 0, 0), (0.5, 0.5, 0.5)),
    "face-centred": lambda rng, n: _lattice(n, (0, 0, 0), (0, 0.5, 0.5), (0.5, 0, 0.5), (0.5, 0.5, 0)),
    "coplanar": lambda rng, n: rng.random((n, 3)) * [1, 1, 0] + [0, 0, rng.choice([0, 0.3, 0.5])],
    "collinear": lambda rng, n: (
        0.5 + np.outer((np.arange(1 + n // 5) + 0.5) / (1 + n // 5) - 0.5, _unit(rng, 1))
    ),
    "cospherical": lambda rng, n: 0.5 + rng.uniform(0.1, 0.5) * _unit(rng, n),
    "on the walls": lambda rng, n: np.unique(rng.uniform(-0.3, 1.3, (n, 3)).clip(0, 1), axis=0),
}
"""About n points of the unit cube."""

SPREADS = {
    "equal": lambda rng, points: np.ones(len(points)),
    "log-normal": lambda rng, points: rng.lognormal(0, 1, len(points)),
    "1:1,000": lambda rng, points: 1000 ** rng.permutation(np.linspace(0, 1, len(points))),
    "two sizes, 1:1,000": lambda rng, points: np.where(rng.random(len(points)) < 0.2, 1000.0, 1.0),
}
"""The masses."""
