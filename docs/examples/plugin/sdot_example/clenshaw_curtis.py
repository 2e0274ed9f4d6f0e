"""A quadrature rule: fit a Chebyshev series to each panel, and halve those where it has not died away."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

import sdot

NODES = chebyshev.chebpts2(17)
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, 16))
WEIGHTS = chebyshev.chebval(1, chebyshev.chebint(TO_SERIES, lbnd=-1))


class ClenshawCurtis:
    """Adaptive Clenshaw-Curtis quadrature with 17 nodes."""

    def integrate(
        self, f: Callable, lower: np.ndarray, upper: np.ndarray, tolerance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        m = len(lower)
        which, middle, half = np.arange(m), (lower + upper) / 2, (upper - lower) / 2
        for depth in range(50):
            t = middle[:, None] + half[:, None] * NODES
            samples = f(which.repeat(17), t.ravel()).reshape(*t.shape, -1) * half[:, None, None]
            if depth == 0:
                values, errors = np.zeros((m, samples.shape[2])), np.zeros(m)
            error = abs(TO_SERIES[-4:] @ samples).sum(axis=1).max(axis=1)
            panels = np.bincount(which, minlength=m)
            share = (tolerance - errors)[which] / (2 * panels[which])
            rounding = 4e-15 * abs(samples).max(axis=(1, 2))
            split = (error > np.maximum(share, rounding)) & (panels[which] < 256) & (depth < 49)
            np.add.at(values, which[~split], WEIGHTS @ samples[~split])
            np.add.at(errors, which[~split], error[~split])
            if not split.any():
                break
            which, half = which[split].repeat(2), half[split].repeat(2) / 2
            middle = middle[split].repeat(2) + half * np.resize([-1, 1], len(half))
        return values, errors


@sdot.hookimpl
def sdot_register_quadratures() -> dict[str, Callable[..., sdot.Quadrature]]:
    return {"clenshaw-curtis": ClenshawCurtis}
