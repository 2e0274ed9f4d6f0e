"""The paper's tracing and integrals, against exact values, a separate solver and the default engine."""

import numpy as np
import pytest
import shapely

import sdot
from sdot_plugins.paper.cases import recovered_cases
from sdot_plugins.paper.cells import Setting
from sdot_plugins.paper.newton import divided_differences

TICKS = (np.arange(4) + 0.5) / 4
CIRCLE = np.exp(2j * np.pi * np.arange(8) / 8)
DISK = {"kind": "disk", "center": [0.5, 0.5], "radius": 0.75}


class HalfEllipse:
    """A curve that runs clockwise, closed by a straight side."""

    def boundary(self):
        return [sdot.Curve(lambda t: (np.cos(t), 1.6 * np.sin(t)), np.pi, 0.0, origin=(0.5, -0.1))]


def assert_agrees_with_engine(problem, weights, atol=1e-11):
    ours, engine = Setting(problem)(weights), sdot.tessellate(problem, weights)
    np.testing.assert_allclose(ours.masses, engine.masses, rtol=0, atol=atol)
    np.testing.assert_allclose(ours.hessian.toarray(), engine.hessian.toarray(), rtol=1e-5, atol=1e-7)
    assert ours.kappa == pytest.approx(engine.kappa)


@pytest.mark.parametrize("case", recovered_cases(), ids=lambda case: case.id)
def test_reference_weights_give_the_wanted_masses(case):
    problem = case.problem()
    cells = Setting(problem)(case.reference.weights)
    np.testing.assert_allclose(cells.masses, problem.masses, rtol=0, atol=2e-12)


@pytest.mark.parametrize("cost", ["l2", "l1.25", "l16"])
def test_a_grid_of_targets_has_equal_squares(cost):
    problem = sdot.Problem([(x, y) for x in TICKS for y in TICKS], cost=cost)
    np.testing.assert_allclose(Setting(problem)(np.zeros(16)).masses, 1 / 16, rtol=0, atol=2e-12)


def test_eight_cells_meet_at_a_point():
    problem = sdot.Problem(np.column_stack([CIRCLE.real, CIRCLE.imag]) / 2, domain="disk")
    np.testing.assert_allclose(Setting(problem)(np.zeros(8)).masses, 1 / 8, rtol=0, atol=2e-12)


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_the_engine_on_random_problems(seed):
    rng = np.random.default_rng(seed)
    problem = sdot.Problem(
        rng.random((rng.integers(2, 12), 2)),
        cost=["l2", "l3", "l1.5", "sqrt(dx**2 + dx*dy + 3*dy**2)"][seed % 4],
        domain=["square", DISK, HalfEllipse()][seed % 3],
        density=[None, None, "2 + x*y", lambda x, y: 2 + x - y**2 / 2, None][seed % 5],
    )
    weights = rng.normal(size=len(problem.masses))
    kappa = rng.choice([0.5, 1e-2, 1e-4])
    assert_agrees_with_engine(problem, weights * (1 - kappa) / (1 - Setting(problem).kappa(weights)))


def test_finds_an_arc_far_shorter_than_a_step():
    # The second cell is a needle, which takes about 1e-3 radians of the first cell's boundary.
    problem = sdot.Problem([[0.2, 0.31], [0.8, 0.57]])
    weights = np.array([np.hypot(0.6, 0.26) * (1 - 1e-7), 0])
    assert Setting(problem)(weights).masses[1] > 1e-5
    assert_agrees_with_engine(problem, weights)


@pytest.mark.parametrize(
    ("domain", "target"),
    [("square", (0.4, 1e-7)), ("square", (1e-7, 1e-7)), (DISK, 0.5 + (0.75 - 1e-7) * np.array([0.6, 0.8]))],
    ids=["side", "corner", "circle"],
)
def test_a_target_next_to_a_wall(domain, target):
    assert_agrees_with_engine(sdot.Problem([target, (0.6, 0.5)], domain=domain), np.array([0.1, 0]))


@pytest.mark.parametrize(("corner", "side"), [(4.6e6, 3e4), (100.0, 1e-3)])
def test_moving_and_scaling_change_nothing(corner, side):
    targets = np.array([[0.25, 0.25], [0.5, 0.75], [0.75, 0.375]])
    box = shapely.box(corner, corner, corner + side, corner + side)
    moved = sdot.Problem(corner + side * targets, cost="1000*l3", domain=box)
    weights = np.array([0.1, -0.2, 0.0])
    expected = Setting(sdot.Problem(targets, cost="l3"))(weights).masses
    np.testing.assert_allclose(Setting(moved)(1000 * side * weights).masses, expected, atol=1e-10)


@pytest.mark.parametrize(("centred", "atol"), [(False, 1e-5), (True, 1e-7)])
def test_the_hessian_matches_differences(centred, atol):
    case = recovered_cases()[2]
    cells = Setting(case.problem())(case.reference.weights)
    np.testing.assert_allclose(divided_differences(cells, centred), cells.hessian.toarray(), atol=atol)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"domain": shapely.box(0, 0, 1, 1) - shapely.box(0.9, 0.9, 1, 1)}, "convex"),
        ({"domain": shapely.box(0, 0, 1, 1) - shapely.box(0.8, 0.8, 0.9, 0.9)}, "holes"),
        ({"domain": shapely.box(0, 0, 0.5, 1)}, "row 1 is outside"),
        ({"domain": shapely.box(0, 0, 0.75, 1)}, "row 1 is outside it or on its edge"),
        (
            {"domain": {"kind": "disk", "center": [0.25, 0.5], "radius": 0.5}},
            "row 1 is outside it or on its edge",
        ),
        ({"density": sdot.Raster([[1, 2]], extent=(0, 1, 0, 1))}, "raster"),
        ({"cost": "sqeuclidean"}, "norm"),
        ({"targets": np.random.default_rng(0).random((501, 2))}, "at most 500 targets"),
    ],
)
def test_refuses_what_the_paper_does_not_cover(options, cause):
    problem = sdot.Problem(**{"targets": [[0.25, 0.5], [0.75, 0.5]], **options})
    with pytest.raises(sdot.InputError, match=cause):
        sdot.solve(problem, method="paper")
