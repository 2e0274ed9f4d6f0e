"""Any function that is right on the closed region works, whatever else it does."""

import math

import numpy as np
import pytest
import shapely
from scipy.interpolate import RectBivariateSpline, RegularGridInterpolator

import sdot

TARGETS = [[0.2, 0.2], [0.6, 0.1], [0.1, 0.7]]
WEIGHTS = [0.0, 0.05, -0.02]


class Ring:
    def boundary(self):
        return [sdot.Curve(lambda t, r=r: (r * np.cos(t), r * np.sin(t)), 0, 2 * np.pi) for r in (1, 0.5)]


REGIONS = {
    "square": ("square", lambda x, y: (x >= 0) & (x <= 1) & (y >= 0) & (y <= 1)),
    "triangle": (shapely.Polygon([(0, 0), (1, 0), (0, 1)]), lambda x, y: (x >= 0) & (y >= 0) & (x + y <= 1)),
    "disk": ("disk", lambda x, y: np.hypot(x, y) <= 1),
    "ring": (Ring(), lambda x, y: (np.hypot(x, y) <= 1) & (np.hypot(x, y) >= 0.5)),
}


def masses(density, domain="square"):
    return sdot.tessellate(sdot.Problem(TARGETS, domain=domain, density=density), WEIGHTS).masses


@pytest.mark.parametrize("outside", [IndexError, ValueError, np.nan, 0.0, -1.0, 1e30])
@pytest.mark.parametrize("region", REGIONS)
def test_what_happens_outside_does_not_matter(region, outside):
    domain, holds = REGIONS[region]

    def density(x, y):
        assert x.max() < 10  # Which raises on an empty array.
        if isinstance(outside, float):
            return np.where(holds(x, y), 3 + x + y**2, outside)
        if not holds(x, y).all():
            raise outside("out of bounds")
        return 3 + x + y**2

    np.testing.assert_allclose(masses(density, domain), masses("3 + x + y**2", domain), rtol=0, atol=1e-10)


def test_a_function_may_work_in_its_arguments_and_return_a_column():
    def density(x, y):
        x *= 2
        x += 1
        return x[:, None]

    np.testing.assert_allclose(masses(density), masses("1 + 2*x"), atol=1e-13)


def test_what_a_function_masks_holds_no_mass():
    problem = sdot.Problem(TARGETS, density=lambda x, y: np.ma.masked_array(1 + np.abs(x - 0.5), x < 0.5))
    assert problem.density(np.array([0.25, 0.75]), np.zeros(2)).mask.tolist() == [True, False]
    found = sdot.tessellate(problem, WEIGHTS, tolerance=1e-7).masses
    np.testing.assert_allclose(found, masses("where(x < 0.5, 0, 0.5 + x)"), atol=1e-6)


def test_a_function_may_take_one_point_at_a_time():
    def stepped(x, y):
        return 3 if 0.2 < x < 0.6 and y > x else math.exp(-y)

    expected = masses("3 if 0.2 < x < 0.6 and y > x else exp(-y)")
    np.testing.assert_allclose(masses(stepped), expected, rtol=0, atol=1e-12)
    untraceable = masses(lambda x, y: math.gamma(x + 2) / math.gamma(x + 1))
    np.testing.assert_allclose(untraceable, masses("1 + x"), rtol=0, atol=1e-12)


def test_the_advice_for_unsuitable_functions_works():
    grid = np.linspace(0, 1, 5)
    spline = RectBivariateSpline(grid, grid, 1 + np.outer(grid, np.ones(5)))
    with pytest.raises(sdot.InputError, match="grid=False"):
        masses(spline)
    np.testing.assert_allclose(masses(lambda x, y: spline(x, y, grid=False)), masses("1 + x"), atol=1e-12)
    of_points = RegularGridInterpolator((grid, grid), 1 + np.outer(grid, np.ones(5)))
    with pytest.raises(sdot.InputError, match=r"function\(numpy.column_stack\(\[x, y\]\)\)"):
        masses(of_points)
    np.testing.assert_allclose(masses(lambda x, y: of_points(np.column_stack([x, y]))), masses("1 + x"))


@pytest.mark.parametrize("scale", [np.max, np.sum, np.mean])
@pytest.mark.parametrize("shape", [lambda x, y: 1 + x, lambda x, y: np.maximum(0.1 - (y - 0.5) ** 2, 0) * x])
def test_a_function_that_scales_itself_by_its_own_call_is_refused(shape, scale):
    with pytest.raises(sdot.InputError, match="depends on the other points"):
        sdot.Problem(TARGETS, density=lambda x, y: shape(x, y) / scale(shape(x, y)))


def test_a_failure_inside_the_region_is_not_hidden():
    def broken(x, y):
        if (np.hypot(x - 0.5, y - 0.5) < 0.1).any():
            raise KeyError("no data here")
        return 1 + x

    with pytest.raises(KeyError, match="no data here"):
        masses(broken)
    with pytest.raises(sdot.InputError, match=r"it is -1 at .* make it zero"):
        masses(lambda x, y: np.where(x < 0.3, -1.0, 1.0))


def test_nan_from_a_function_is_missing_data():
    with pytest.warns(UserWarning, match="NaN on a part of the region"):
        problem = sdot.Problem(
            [[0.25, 0.5], [0.75, 0.5]], density=lambda x, y: np.where(x < 0.25, np.nan, (x - 0.25) ** 2)
        )
        found = sdot.tessellate(problem, [0, 0]).masses
    assert found == pytest.approx([1 / 27, 26 / 27], abs=1e-9)
    with pytest.raises(sdot.InputError, match="zero everywhere"), pytest.warns(UserWarning, match="NaN"):
        masses(lambda x, y: np.full_like(x, np.nan))


def test_a_fitted_function_may_change_before_its_costs_are_asked_for():
    slope = [1.0]
    solution = sdot.solve(
        sdot.Problem([[0.0, 0.0]], density=lambda x, y: 1 + slope[0] * x, cost="sqeuclidean")
    )
    slope[0] = 50.0
    # The integral of (1 + x) (x**2 + y**2) over that of 1 + x.
    assert solution.transport_cost == pytest.approx((2 / 3 + 1 / 4 + 1 / 6) / 1.5, abs=1e-13)
