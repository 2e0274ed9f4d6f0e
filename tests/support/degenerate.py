"""Seeded layouts in which as much as possible coincides: targets, corners, walls, pixel lines and ties."""

import numpy as np

import sdot
from benchmarks.sweep.generator import REGIONS
from benchmarks.sweep.scenes import SQUARE, Ellipse, Region, Scene

BOX = SQUARE.loops[0]
DIAMOND = np.array([[0.5, 0], [1, 0.5], [0.5, 1], [0, 0.5]])
ELL = Region((np.array([[0, 0], [1, 0], [1, 0.5], [0.5, 0.5], [0.5, 1], [0, 1]]),))
FRAME = Region((BOX, 0.25 + 0.5 * BOX))
DISK = Region((Ellipse(0.5, 0.5, 0.5, 0.5),))
SHAPES = [
    SQUARE,
    ELL,
    FRAME,
    DISK,
    Region((DIAMOND,)),
    Region((BOX[:3],)),
    Region((BOX, Ellipse(0.5, 0.5, 0.25, 0.25))),
    Region((*DISK.loops, 0.25 + 0.5 * DIAMOND)),
    Region((0.5 * BOX, 0.5 + 0.5 * BOX)),
    Region((Ellipse(0.25, 0.5, 0.125, 0.5), Ellipse(0.75, 0.5, 0.25, 0.25))),
]


def costs_between(problem, points):
    """Return the (points, targets) table of costs."""
    offsets = np.asarray(points)[:, None] - problem.targets
    return problem.cost.evaluate(offsets[..., 0], offsets[..., 1])[0]


def layout(seed, cost):
    """Return a scene and weights, which are often exactly on the edge of feasibility, or past it."""
    rng = np.random.default_rng(seed)
    pick = rng.integers(len(SHAPES) + 3)
    region = SHAPES[pick] if pick < len(SHAPES) else REGIONS["blocks"](rng)
    density = None
    if rng.random() < 0.35:
        density = sdot.Raster(rng.integers(1, 9, rng.choice([1, 2, 4, 8, 10], 2)))
    targets = _targets(rng)
    if rng.random() < 0.3:
        targets = targets + rng.normal(size=targets.shape) * 10.0 ** rng.integers(-16, -7)
    scene = Scene(targets, None, cost, region, density)
    return scene, _weights(rng, sdot.Problem(targets, cost=cost))


def _targets(rng):
    count, steps, kind = rng.integers(2, 14), rng.choice([2, 4, 8, 10]), rng.integers(5)
    if kind == 0:
        angles = 2 * np.pi * np.arange(count) / count
        ring = rng.choice([0.125, 0.25, 0.5, 1]) * np.column_stack([np.cos(angles), np.sin(angles)])
        return 0.5 + np.concatenate([ring, np.zeros((rng.integers(2), 2))])
    if kind == 1:
        direction = [(1, 0), (0, 1), (1, 1), (2, -1)][rng.integers(4)]
        nodes = rng.integers(0, steps, 2) + np.outer(rng.integers(-steps, steps, count), direction) / 2
    elif kind == 2:
        nodes = np.argwhere(rng.random((4, 4)) < 0.9) * steps / 4 + rng.choice([0, steps / 8])
    else:
        nodes = rng.integers(-1, steps + 2, (count, 2))
    return rng.permutation(np.unique(nodes, axis=0)) / steps


def _weights(rng, problem):
    count, kind = len(problem.targets), rng.integers(6)
    if kind <= 1:
        return np.zeros(count)
    if kind == 2:
        return rng.integers(0, 3, count) / rng.choice([4, 8, 16])
    if kind == 3:
        return rng.normal(size=count) * rng.choice([1e-15, 1e-10, 0.02, 0.3])
    # Nearly every cell passes through one point.
    meeting = rng.integers(0, 5, (1, 2)) / 4 + rng.choice([0, 1 / 16])
    return costs_between(problem, meeting)[0] * (1 if kind == 4 else 1 - 10.0 ** rng.integers(-6, 0))


def needles(seed, cost):
    """Return a few targets, often near walls or each other, and weights that leave thin cells among them."""
    rng = np.random.default_rng(seed)
    count, region = rng.integers(2, 7), SHAPES[rng.integers(len(SHAPES))]
    density = sdot.Raster(rng.integers(1, 9, rng.integers(1, 12, 2))) if rng.random() < 0.3 else None
    anchors = rng.integers(0, 3, (count, 2)) / 2
    near = anchors + rng.normal(size=(count, 2)) * 10 ** rng.uniform(-4, -0.5, (count, 2))
    scene = Scene(
        np.where(rng.random((count, 2)) < 0.5, near, rng.random((count, 2))), None, cost, region, density
    )
    apart, weights = costs_between(sdot.Problem(scene.targets, cost=cost), scene.targets), np.zeros(count)
    for k in range(1, count):
        least, most = (weights - apart[k])[:k].max(), (weights + apart[k])[:k].min()
        weights[k] = rng.choice([least, most]) + 10 ** rng.uniform(-6, 0) * (most - least) / 2
        weights[k] = min(weights[k], 2 * most - weights[k])
    return scene, weights
