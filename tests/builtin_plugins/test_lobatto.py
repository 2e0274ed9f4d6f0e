import numpy as np
import pytest

from sdot._plugins.registry import resolve

RULE = resolve("quadrature", "default")
SPOTS = np.concatenate([np.random.default_rng(0).random(400), [1e-9, 0.5, 1 - 1e-9]])


def integrate(f, count, tolerance):
    """Integrate over [0, 1], and also return the size of each call."""
    calls = []

    def counted(which, t):
        calls.append(len(t))
        return f(which, t).reshape(len(t), -1)

    return *RULE.integrate(counted, np.zeros(count), np.ones(count), np.full(count, tolerance)), calls


def test_it_is_the_default():
    assert resolve("quadrature", "lobatto") == RULE


def test_one_panel_is_exact_to_degree_31():
    values, _, calls = integrate(lambda which, t: t**which, 32, 1.0)
    assert calls == [32 * 17]
    np.testing.assert_allclose(values[:, 0], 1 / np.arange(1, 33), rtol=3e-15)


def test_smooth_integrands_take_one_panel_even_at_zero_tolerance():
    values, errors, calls = integrate(lambda _, t: np.c_[np.exp(t), np.cos(2 * t)], 1, 0.0)
    assert calls == [17] and 0 < errors[0] < 1e-15
    np.testing.assert_allclose(values[0], [np.e - 1, np.sin(2) / 2], rtol=1e-15)


@pytest.mark.parametrize("tolerance", [1e-6, 1e-13])
@pytest.mark.parametrize("power", [0, 0.03, 0.5, 1, 1.5, 3])
def test_jumps_and_kinks_anywhere(power, tolerance):
    def ramp(which, t):
        return np.exp(t) + (t > SPOTS[which]) * abs(t - SPOTS[which]) ** power

    values, errors, _ = integrate(ramp, len(SPOTS), tolerance)
    exact = np.e - 1 + (1 - SPOTS) ** (power + 1) / (power + 1)
    assert errors.max() <= tolerance
    assert (abs(values[:, 0] - exact) <= errors + 1e-15).all()


def test_a_singular_end():
    values, errors, calls = integrate(lambda _, t: t**0.03, 1, 1e-14)
    assert abs(values[0, 0] - 1 / 1.03) <= errors[0] <= 1e-14 and len(calls) <= 50


def test_work_goes_in_bounded_batches_and_lands_in_the_right_rows():
    spots = np.linspace(-5, 1, 30_000)
    values, _, calls = integrate(lambda which, t: abs(t - spots[which]), len(spots), 1e-9)
    assert max(calls) < 200_000
    exact = (spots * abs(spots) + (1 - spots) * abs(1 - spots)) / 2
    np.testing.assert_allclose(values[:, 0], exact, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("noise", "most"), [(1e-13, 500), (1e-9, 10_000), (1.0, 150_000)])
def test_noise_ends_in_an_honest_error(noise, most):
    rng = np.random.default_rng(1)
    values, errors, calls = integrate(lambda _, t: 1 + noise * rng.normal(size=len(t)), 5, 1e-15)
    assert (abs(values[:, 0] - 1) < errors).all() and sum(calls) < 5 * most


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_integrand_spoils_only_itself(bad):
    values, errors, _ = integrate(lambda which, t: np.where(which == 1, bad, abs(t - 0.3)), 3, 1e-10)
    assert errors[1] == np.inf
    np.testing.assert_allclose(values[::2, 0], 0.29, atol=1e-10)


def test_reversed_and_empty_intervals():
    values, errors = RULE.integrate(
        lambda _, t: abs(t)[:, None], np.array([2.0, 1]), np.array([-1.0, 1]), 1e-12
    )
    np.testing.assert_allclose(values[:, 0], [-2.5, 0], atol=1e-12)
    assert (errors >= 0).all()
    assert RULE.integrate(lambda _, t: np.c_[t, t], *np.empty((3, 0)))[0].shape == (0, 2)
