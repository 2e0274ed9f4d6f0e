"""The masses of cells within convex walls, cut by a reach, with none of the solver's code.

Each cell is star-shaped about some point. Its radius is found by bisection on the definition, and
integrated between the angles at which another rival, wall or quadrant takes over.
"""

import numpy as np

COSTS = {
    "l2": np.hypot,
    "l3": lambda x, y: np.cbrt(np.abs(x) ** 3 + np.abs(y) ** 3),
    "l4": lambda x, y: (x**4 + y**4) ** 0.25,
    "sqrt(dx**2 + dx*dy + 3*dy**2)": lambda x, y: np.sqrt(x * x + x * y + 3 * y * y),
    "sqeuclidean": lambda x, y: x * x + y * y,
}
_GRADED = np.outer([-1, 1], 10.0 ** np.arange(-10, -1)).ravel()


def _gauss(count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (1 + nodes) / 2, weights / 2


def _square(x, y):
    return x, y, 1 - x, 1 - y


def _edge(cost, targets, weights, reach, i, origin, angles, walls):
    """Return the cell's radius in each direction, and a number for what bounds it there."""
    low, high = np.zeros(len(angles)), np.full(len(angles), 1.5)
    ux, uy, level = np.cos(angles), np.sin(angles), np.full(len(angles), reach)
    for _ in range(46):
        r = 0.5 * (low + high)
        x, y = origin[0] + r * ux, origin[1] + r * uy
        terms = cost(x - targets[:, :1], y - targets[:, 1:]) - weights[:, None]
        margins = np.vstack([np.vstack([np.delete(terms, i, axis=0), level]) - terms[i], *walls(x, y)])
        inside = margins.min(axis=0) >= 0
        low, high = np.where(inside, r, low), np.where(inside, high, r)
    return r, margins.argmin(axis=0)


def cell_mass(cost, targets, weights, reach, density, i, origin, walls=_square, kinks=()):
    """Panels are graded toward the angles ``kinks``, along which a cell may have a sliver."""

    def edge(angles):
        return _edge(cost, targets, weights, reach, i, origin, angles, walls)

    angles = np.linspace(0, 2 * np.pi, 129)
    labels, cuts = edge(angles)[1], [angles[::4], np.add.outer(kinks, _GRADED).ravel() % (2 * np.pi)]
    change = np.flatnonzero(np.diff(labels))
    spans = np.column_stack([angles[change], angles[change + 1]])
    for _ in range(5 if len(spans) else 0):
        fine = np.linspace(*spans.T, 17, axis=1)
        row, column = np.nonzero(np.diff(edge(fine.ravel())[1].reshape(fine.shape), axis=1))
        spans = np.column_stack([fine[row, column], fine[row, column + 1]])
    # A needle is narrow in angle, so the panels are halved until they agree.
    cuts = np.unique(np.concatenate([*cuts, spans.mean(axis=1)]))
    (t, tw), (s, sw) = _gauss(8), _gauss(12)

    def panels(low, high):
        at = (low[:, None] + np.outer(high - low, t)).ravel()
        r = np.outer(edge(at)[0], s)
        values = density(origin[0] + r * np.cos(at)[:, None], origin[1] + r * np.sin(at)[:, None])
        return ((values * r * r / s) @ sw).reshape(len(low), -1) @ tw * (high - low)

    low, high, total = cuts[:-1], cuts[1:], 0.0
    while len(low):
        middle = 0.5 * (low + high)
        whole, left, right = np.split(panels(np.r_[low, low, middle], np.r_[high, middle, high]), 3)
        again = (np.abs(left + right - whole) > 2e-12) & (high - low > 1e-6)
        total += (left + right)[~again].sum()
        low, high = np.r_[low[again], middle[again]], np.r_[middle[again], high[again]]
    return total
