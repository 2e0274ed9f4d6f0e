"""The default engine on the paper's 37 problems, against a separate solver and the printed kappa."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import sdot
from sdot_plugins.paper.cases import recovered_cases


def cartesian_cost(case):
    """Integrate a problem of Table 7 without sdot. Its stored cost is too low, by up to 9e-10.

    The cost is the dual value: the integral of min(c - w), plus the mean weight. By symmetry the left half
    will do, where only the first two targets compete. The cuts are at the kinks of c.
    """
    p, w = float(case.arguments["cost"][1:]), case.reference.weights

    def price(i, x, y):
        tx, ty = case.arguments["targets"][i]
        return (abs(x - tx) ** p + abs(y - ty) ** p) ** (1 / p) - w[i]

    def integral(f, cuts, tolerance):
        return sum(quad(f, a, b, epsabs=tolerance, epsrel=0, limit=200)[0] for a, b in pairwise(sorted(cuts)))

    def column(x):
        edge = brentq(lambda y: price(0, x, y) - price(1, x, y), 0.25, 1, xtol=1e-15)
        return integral(lambda y: price(int(y > edge), x, y), [0, 0.25, edge, 0.75, 1], 1e-13)

    return 2 * integral(column, [0, 0.25, 0.5], 1e-12) + np.mean(w)


def test_every_recovered_problem_has_a_reference():
    assert sum(case.reference is not None for case in recovered_cases()) == len(recovered_cases()) == 37


@pytest.mark.parametrize("case", recovered_cases(), ids=lambda case: case.id)
def test_default_engine_matches_the_reference(case):
    solution = sdot.solve(case.problem(), rtol=0, atol=1e-11)

    np.testing.assert_allclose(solution.weights, case.reference.weights, rtol=0, atol=1e-9)
    cost = cartesian_cost(case) if 7 in case.tables else case.reference.transport_cost
    assert solution.transport_cost == pytest.approx(cost, rel=0, abs=1e-10)
    printed = case.printed[""].kappa if "" in case.printed else case.reference.kappa
    assert case.kappa_as_printed(solution.kappa) == case.kappa_as_printed(printed)
