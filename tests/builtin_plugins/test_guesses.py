"""The zero, given and automatic guesses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.exact import tight

import sdot

TARGETS = [[0.2, 0.3], [0.7, 0.2], [0.4, 0.8], [0.9, 0.9]]
GIVEN = np.array([0.05, -0.03, 0.01, -0.03])


def start(problem, guess):
    seen = []
    sdot.solve(problem, guess=guess, callback=seen.append)
    return seen[0].weights


@pytest.fixture(params=["l2", "sqeuclidean", "l3"])
def problem(request):
    return sdot.Problem(TARGETS, [1, 2, 3, 4], cost=request.param)


def test_zero_is_zero(problem):
    assert not start(problem, "zero").any()


@pytest.mark.parametrize("guess", [GIVEN, list(GIVEN + 7), {"kind": "given", "weights": GIVEN}])
def test_given_weights_are_the_start(problem, guess):
    assert_allclose(start(problem, guess), GIVEN, rtol=0, atol=1e-14)


@pytest.mark.parametrize("guess", ["auto", "zero", GIVEN, 100 * GIVEN, 1e200 * GIVEN])
def test_every_start_is_feasible_and_leads_to_the_same_weights(problem, guess):
    assert sdot.tessellate(problem, start(problem, guess)).masses.min() > 0
    assert_allclose(tight(problem, guess=guess).weights, tight(problem).weights, rtol=0, atol=1e-10)


def test_a_finished_solve_resumes_to_the_last_bit(problem):
    solution = sdot.solve(problem)
    again = sdot.solve(problem, guess=solution)
    assert again.iterations == 0
    assert np.array_equal(again.weights, solution.weights)
