"""The default engine on the paper's 37 problems, against a separate solver and the printed kappa."""

import numpy as np
import pytest

import sdot
from sdot_plugins.paper.cases import recovered_cases


def test_every_recovered_problem_has_a_reference():
    assert sum(case.reference is not None for case in recovered_cases()) == len(recovered_cases()) == 37


@pytest.mark.parametrize("case", recovered_cases(), ids=lambda case: case.id)
def test_default_engine_matches_the_reference(case):
    solution = sdot.solve(case.problem(), rtol=0, atol=1e-11)

    np.testing.assert_allclose(solution.weights, case.reference.weights, rtol=0, atol=1e-9)
    assert solution.transport_cost == pytest.approx(case.reference.transport_cost, rel=0, abs=1e-10)
    printed = case.printed[""].kappa if "" in case.printed else case.reference.kappa
    assert case.kappa_as_printed(solution.kappa) == case.kappa_as_printed(printed)
