"""How a solve starts, reports, stops and fails."""

import signal
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from support.degenerate import costs_between
from support.exact import SOME_COSTS, tight

import sdot
from benchmarks.sweep import oracle
from benchmarks.sweep.scenes import Scene


@pytest.fixture(scope="module")
def problem():
    rng = np.random.default_rng(0)
    return sdot.Problem(rng.random((30, 2)), rng.uniform(1, 5, 30))


@pytest.mark.parametrize(("rtol", "atol"), [(0.1, 0), (1e-6, 0), (0, 1e-4), (0, 1e-13)])
def test_a_solution_describes_its_own_weights(problem, rtol, atol):
    solution = sdot.solve(problem, rtol=rtol, atol=atol)
    cells = sdot.tessellate(problem, solution.weights)
    assert (np.abs(cells.masses - problem.masses) <= atol + rtol * problem.masses).all()
    assert_allclose(solution.masses, cells.masses, rtol=0, atol=solution.error_estimate + 1e-14)
    assert solution.residual == np.abs(solution.masses - problem.masses).max()
    assert solution.kappa == pytest.approx(cells.kappa, abs=1e-13)
    assert abs(solution.weights.sum()) < 1e-14
    assert solution.converged and solution.unique
    assert not (solution.weights.flags.writeable or solution.masses.flags.writeable)


def test_the_callback_sees_the_history_with_its_weights(problem):
    seen = []
    solution = sdot.solve(problem, callback=seen.append)
    assert tuple(seen) == solution.history
    assert [record.iteration for record in seen] == list(range(solution.iterations + 1))
    assert solution.damped_steps == sum(0 < record.step < 1 for record in seen)
    assert_allclose(seen[-1].weights, solution.weights, rtol=0, atol=1e-15)
    for record in seen:
        errors = np.abs(sdot.tessellate(problem, record.weights).masses - problem.masses)
        assert record.residual == pytest.approx(errors.max(), rel=0.1, abs=1e-12)


def test_the_last_steps_converge_faster_than_linearly(problem):
    errors = np.array([record.relative_residual for record in tight(problem).history])
    assert ((errors < 1e-2) & (errors > 1e-9)).sum() <= 3


def test_ctrl_c_keeps_the_last_weights_to_save_and_resume_from(problem, tmp_path):
    def press(record):
        if record.iteration == 3:
            signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(sdot.Interrupted) as caught:
            sdot.solve(problem, callback=press)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (caught.value.solution.iterations, caught.value.solution.converged) == (3, False)
    caught.value.solution.save(tmp_path / "last.json")
    whole, resumed = tight(problem), tight(problem, guess=sdot.load(tmp_path / "last.json"))
    assert resumed.iterations < whole.iterations
    assert_allclose(resumed.weights, whole.weights, rtol=0, atol=1e-9)


def test_an_exception_in_the_callback_is_not_swallowed(problem):
    with pytest.raises(ZeroDivisionError):
        sdot.solve(problem, callback=lambda record: 1 / record.iteration)


@pytest.mark.parametrize("limit", [0, 2])
def test_running_out_of_iterations_is_a_failure(problem, limit):
    with pytest.raises(sdot.ConvergenceError, match="max_iterations") as caught:
        sdot.solve(problem, max_iterations=limit)
    last = caught.value.solution
    assert (last.iterations, last.converged) == (limit, False)
    assert_allclose(last.masses, sdot.tessellate(problem, last.weights).masses, rtol=0, atol=1e-4)


@pytest.mark.parametrize("cost", SOME_COSTS)
@pytest.mark.parametrize("density", [None, "1 + x", sdot.Raster([[1, 0], [2, 5]])], ids=str)
def test_an_unreachable_tolerance_blames_double_precision(problem, cost, density):
    hopeless = sdot.Problem(problem.targets[:7], problem.masses[:7], cost=cost, density=density)
    with pytest.raises(sdot.ConvergenceError, match=r"Double precision.*largest error") as caught:
        sdot.solve(hopeless, rtol=0, atol=1e-20)
    assert caught.value.solution.residual < 1e-12
    assert caught.value.solution.iterations < 60


@pytest.mark.parametrize(
    ("third", "cause"),
    [([1e8, 0], "1e.08 times the domain's size away"), ([0.3 + 1e-15, 0.4], "Two targets are only")],
)
def test_a_target_too_far_or_too_close_is_named(third, cause):
    with pytest.raises(sdot.ConvergenceError, match=cause):
        sdot.solve(sdot.Problem([[0.3, 0.4], [0.7, 0.7], third], [1, 3, 2]))


def test_a_needle_too_thin_for_double_precision_is_named():
    with pytest.raises(sdot.ConvergenceError, match=r"Double precision.*needle") as caught:
        sdot.solve(sdot.Problem([[0.25, 0.5], [0.75, 0.5]], [1e-12, 1]), rtol=1e-8, atol=0)
    assert caught.value.solution.iterations < 200


@attrs.frozen
class Liar:
    """Reports perfect masses, and returns ``result`` or else its start."""

    result: object = None

    def solve(self, task, start):
        task.report(start, task.problem.masses)
        return start if self.result is None else self.result


def test_a_method_cannot_claim_success(problem):
    with pytest.raises(sdot.ConvergenceError, match="stopped before") as caught:
        sdot.solve(problem, method=Liar())
    assert caught.value.solution.residual > 1e-3


@pytest.mark.parametrize("result", [np.full(30, np.nan), np.zeros(29)])
def test_a_method_that_returns_no_weights_is_named(problem, result):
    with pytest.raises(sdot.InputError, match="method"):
        sdot.solve(problem, method=Liar(result))


@pytest.mark.parametrize("cost", SOME_COSTS)
def test_targets_of_zero_mass_get_empty_cells_and_change_nothing(cost):
    targets, held = np.array([[0.5, 0.5], [0.2, 0.3], [3, -1], [0.7, 0.8], [0.2001, 0.3]]), [1, 3]
    solution = tight(sdot.Problem(targets, [0, 1, 0, 2, 0], cost=cost))
    without = tight(sdot.Problem(targets[held], [1, 2], cost=cost))
    assert np.isfinite(solution.weights).all() and abs(solution.weights.sum()) < 1e-12
    assert np.diff(solution.weights[held]) == pytest.approx(np.diff(without.weights), abs=1e-10)
    assert solution.transport_cost == pytest.approx(without.transport_cost, abs=1e-10)
    assert_allclose(
        sdot.tessellate(solution.problem, solution.weights).masses, [0, 1 / 3, 0, 2 / 3, 0], atol=2e-11
    )
    assert [cell.is_empty for cell in solution.cells] == [True, False, True, False, True]
    assert set(solution.assign(targets[[0, 1, 3, 4]])) <= set(held)
    assert sdot.solve(solution.problem, guess=solution).iterations == 0


@pytest.mark.parametrize("cost", ["l2", "sqeuclidean", "l3"])
@pytest.mark.parametrize(("masses", "unique"), [([1, 1, 2], False), ([1, 1, 1], True)])
@pytest.mark.parametrize(
    "ground",
    [
        {"density": sdot.Raster([[1, 0, 0, 1]])},
        {"domain": shapely.MultiPolygon([shapely.box(0, 0, 0.25, 1), shapely.box(0.75, 0, 1, 1)])},
    ],
    ids=["patches", "islands"],
)
def test_weights_that_are_not_unique_are_valid_and_said_to_be_so(cost, masses, unique, ground):
    targets = [[0.1, 0.4], [0.15, 0.7], [0.9, 0.5]]
    solution = sdot.solve(sdot.Problem(targets, masses, cost=cost, **ground))
    scene = Scene(targets, cost=cost, density=sdot.Raster([[1, 0, 0, 1]]))
    assert_allclose(oracle.masses(scene, solution.weights, 1e-10), solution.problem.masses, rtol=0, atol=6e-9)
    assert solution.unique is unique


@pytest.mark.parametrize("cost", SOME_COSTS)
def test_the_cost_equals_its_dual(cost, problem):
    """At the optimum, the cost is ``w . masses`` plus the mean of ``min(c - w)``, here on a fine grid."""
    solution = sdot.solve(sdot.Problem(problem.targets[:8], problem.masses[:8], cost=cost))
    grid = (np.argwhere(np.ones((200, 200))) + 0.5) / 200
    least = (costs_between(solution.problem, grid) - solution.weights).min(axis=1)
    assert solution.transport_cost == pytest.approx(
        solution.weights @ solution.masses + least.mean(), abs=1e-5
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("rtol", -1),
        ("atol", np.nan),
        ("max_iterations", 2.5),
        ("threads", 0),
        ("callback", 3),
        ("guess", [0, 1]),
        ("guess", np.full(30, np.inf)),
        ("guess", "zeor"),
        ("quadrature", "simson"),
        ("method", "neuton"),
    ],
)
def test_a_bad_setting_is_named(problem, name, value):
    with pytest.raises(sdot.InputError, match=name):
        sdot.solve(problem, **{name: value})


class Outsider:
    """Hands Newton's method a stand-in with only the public members of the task."""

    def solve(self, task, start):
        public = {name: getattr(task, name) for name in dir(task) if not name.startswith("_")}
        return sdot.Newton().solve(SimpleNamespace(**public), start)


@pytest.mark.parametrize("density", [None, sdot.Raster([[1, 0, 0], [0, 0, 5]])], ids=str)
def test_newton_needs_only_what_any_method_gets(problem, density):
    gapped = sdot.Problem(problem.targets, problem.masses, density=density)
    ours, theirs = (sdot.solve(gapped, method=method) for method in ("newton", Outsider()))
    assert np.array_equal(ours.weights, theirs.weights) and ours.error_estimate == theirs.error_estimate
