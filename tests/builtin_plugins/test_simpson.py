import math

import numpy as np
import pytest

import sdot
from sdot_plugins.paper.cases import recovered_cases
from sdot_plugins.simpson import Simpson


def integrate(f, lower=0.0, upper=1.0, tolerance=1e-12):
    """Return one integral, its estimated error, and the number of samples taken."""
    sizes = []

    def batch(which, t):
        sizes.append(len(t))
        return f(t)[:, None]

    values, errors = Simpson().integrate(batch, np.array([lower]), np.array([upper]), np.array([tolerance]))
    return values[0, 0], errors[0], sum(sizes)


@pytest.mark.parametrize(
    ("f", "exact"),
    [
        (np.exp, math.e - 1),
        (np.sqrt, 2 / 3),
        (lambda t: np.abs(t - 0.3), 0.29),
        (lambda t: 1.0 * (t > 0.3), 0.7),
        (lambda t: np.sin(4 * np.pi * t) ** 2, 0.5),
        (lambda t: np.cos(200 * t), math.sin(200) / 200),
        (lambda t: 1e-4 / (1e-8 + t**2), math.atan(1e4)),
    ],
    ids=["smooth", "root", "kink", "jump", "zero at the first five nodes", "waves", "peak"],
)
def test_reaches_the_tolerance(f, exact):
    value, error, _ = integrate(f)
    assert error <= 1e-12
    assert value == pytest.approx(exact, rel=0, abs=2e-12)


def test_is_simpsons_rule():
    assert integrate(lambda t: t**3) == (0.25, 0.0, 17)
    # On 16 subintervals the error for t^4 is exactly 24 h^4 / 180.
    assert integrate(lambda t: t**4, tolerance=1.0)[0] - 0.2 == pytest.approx(24 / 180 / 16**4)


def test_keeps_many_integrals_and_components_apart():
    rng = np.random.default_rng(0)
    rate, (lower, upper) = rng.uniform(0.5, 3, 5000), rng.uniform(-1, 1, (2, 5000))
    upper[0] = lower[0]

    def f(which, t):
        return np.column_stack([np.exp(rate[which] * t), t])

    values, errors = Simpson().integrate(f, lower, upper, np.full(5000, 1e-7))
    exact = np.column_stack([(np.exp(rate * upper) - np.exp(rate * lower)) / rate, (upper**2 - lower**2) / 2])
    assert errors.max() <= 1e-7
    assert (np.abs(values - exact).max(axis=1) <= errors + 1e-13).all()


def test_no_integrals():
    values, errors = Simpson().integrate(lambda _, t: np.zeros((len(t), 3)), *np.zeros((3, 0)))
    assert (values.shape, errors.shape) == ((0, 3), (0,))


def test_gives_up_on_noise_and_says_so():
    rng = np.random.default_rng(0)
    _, error, samples = integrate(lambda t: rng.random(len(t)))
    assert error > 1e-3
    assert samples < 200_000


def test_nan_is_an_infinite_error():
    assert integrate(lambda t: np.where(t > 0.5, np.nan, t))[1] == np.inf


def test_zero_tolerance_stops_at_rounding_error():
    assert integrate(np.exp, tolerance=0.0)[0] == pytest.approx(math.e - 1, rel=1e-15)


@pytest.mark.parametrize("name", ["E2", "cost-3", "disk"])
def test_the_engine_solves_with_it(name):
    (case,) = (case for case in recovered_cases() if case.id == name)
    solution = sdot.solve(case.problem(), rtol=0, atol=1e-10, quadrature="simpson")
    np.testing.assert_allclose(solution.weights, case.reference.weights, rtol=0, atol=1e-9)
