import numpy as np
import pytest
import shapely
from scipy import sparse
from scipy.optimize import linprog
from support.rays import COSTS, cell_mass

import sdot

EXACT = {"rtol": 0, "atol": 1e-12}
TARGETS = np.random.default_rng(0).random((12, 2))
ISLANDS = shapely.union_all(
    [shapely.box(0, 0, 0.4, 0.5), shapely.box(0.6, 0.1, 1, 0.4), shapely.box(0.2, 0.7, 0.9, 1)]
)


def slope(x, y):
    return (1 + 3 * x * y) / 1.75


def violation(solution, masses):
    """Return how far these masses are from making the solution's weights optimal."""
    problem, weights = solution.problem, solution.weights
    low, high = problem.at_least / problem.demand, problem.at_most / problem.demand
    if problem.unserved_cost == np.inf and high.sum() < 1 - 1e-11:
        low = high
    wanted = np.where(weights < 0, high, np.where(weights > 0, low, np.clip(masses, low, high)))
    return np.abs(masses - wanted).max()


def reach_of(problem):
    if problem.unserved_cost == np.inf and problem.at_most.sum() < problem.demand:
        return 0.0
    return np.inf if problem.unserved_cost is None else problem.unserved_cost


def seeded(seed):
    """Return one of five kinds of bounds, under each cost in turn."""
    rng, count = np.random.default_rng(seed), 6
    cost = list(COSTS)[(seed + seed // 5) % 5]
    radius = 0.3 ** (2 if cost == "sqeuclidean" else 1)
    sizes = rng.uniform(0.5, 1.5, count)
    sizes *= 100 / sizes.sum()
    bounds = [
        {"at_most": 1.15 * sizes},
        {"at_least": 0.8 * sizes, "at_most": 1.3 * sizes},
        {"at_most": 0.9 * sizes, "unserved_cost": radius},
        {"at_most": 0.7 * sizes, "unserved_cost": np.inf},
        {"at_least": sizes * (np.arange(count) % 2), "unserved_cost": radius},
    ][seed % 5]
    return cost, sdot.Problem(
        rng.uniform(0.05, 0.95, (count, 2)), cost=cost, density="1 + 3*x*y", demand=100, **bounds
    )


@pytest.mark.parametrize(
    ("cost", "degree", "area"), [("l2", 1, np.pi), ("sqeuclidean", 2, np.pi), ("l4", 1, 3.7081493546027438)]
)
@pytest.mark.parametrize("unserved_cost", [np.inf, 0.45])
def test_one_target_with_a_ceiling_serves_a_ball(cost, degree, area, unserved_cost):
    problem = sdot.Problem([[0.5, 0.45]], cost=cost, at_most=0.2, unserved_cost=unserved_cost)
    solution, level = sdot.solve(problem, **EXACT), (0.2 / area) ** (degree / 2)
    assert solution.weights[0] + reach_of(problem) == pytest.approx(level, abs=1e-11)
    assert solution.transport_cost == pytest.approx(0.2 * level * 2 / (2 + degree), abs=1e-11)
    assert (solution.unserved, solution.unserved_area) == pytest.approx((0.8, 0.8), abs=1e-11)
    step = np.array([level ** (1 / degree), 0])
    assert solution.assign(problem.targets + np.outer([0.999, 1.001], step)).tolist() == [0, -1]


def test_a_floor_is_filled_from_beyond_the_radius():
    solution = sdot.solve(sdot.Problem([[0.5, 0.5]], at_least=0.3, unserved_cost=0), **EXACT)
    assert solution.weights[0] == pytest.approx(np.sqrt(0.3 / np.pi), abs=1e-11)


def test_two_disks_that_overlap_lose_their_lens_once():
    solution = sdot.solve(sdot.Problem([[0.4, 0.5], [0.6, 0.5]], unserved_cost=0.25))
    cap = 0.25**2 * np.arccos(0.4) - 0.1 * np.sqrt(0.25**2 - 0.01)
    np.testing.assert_allclose(solution.masses, np.pi / 16 - cap, rtol=0, atol=1e-13)
    assert solution.weights.tolist() == [0, 0]


@pytest.mark.parametrize("cost", ["l2", "l3", "sqeuclidean"])
def test_slack_bounds_give_the_voronoi_cells(cost):
    solution = sdot.solve(sdot.Problem(TARGETS, cost=cost, at_least=1e-3, at_most=0.9, unserved_cost=3))
    voronoi = sdot.tessellate(sdot.Problem(TARGETS, cost=cost), np.zeros(12))
    assert (solution.iterations, solution.unserved) == (0, 0) and not solution.weights.any()
    np.testing.assert_allclose(solution.masses, voronoi.masses, rtol=0, atol=1e-11)


@pytest.mark.parametrize("cost", ["l2", "sqeuclidean"])
def test_bounds_that_leave_no_choice_give_the_ordinary_solve(cost):
    sizes = np.arange(1.0, 13)
    ordinary = sdot.solve(sdot.Problem(TARGETS, sizes, cost=cost), **EXACT).weights
    for bounds, level in [
        ({"at_least": sizes, "at_most": sizes}, 0),
        ({"at_most": sizes}, ordinary.max()),
        ({"at_most": sizes * (1 + 1e-10)}, ordinary.max()),
        ({"at_most": sizes, "unserved_cost": 10}, ordinary.max()),
        ({"at_least": sizes}, ordinary.min()),
    ]:
        solution = sdot.solve(sdot.Problem(TARGETS, cost=cost, demand=78, **bounds), **EXACT)
        np.testing.assert_allclose(solution.weights, ordinary - level, rtol=0, atol=1e-9)
        np.testing.assert_allclose(solution.amounts, sizes, rtol=1e-7)


def test_floors_that_take_all_the_demand_reach_all_of_it():
    solution = sdot.solve(sdot.Problem(TARGETS[:4], at_least=[0.5, 0.5, 0, 0], unserved_cost=0.01))
    assert violation(solution, sdot.tessellate(solution.problem, solution.weights).masses) < 1e-8


@pytest.mark.parametrize("seed", range(10))
def test_the_conditions_of_optimality_hold_by_an_independent_measurement(seed):
    cost, problem = seeded(seed)
    solution = sdot.solve(problem, rtol=0, atol=1e-10)
    origins = solution.centroids if cost == "sqeuclidean" else problem.targets
    masses = [
        cell_mass(COSTS[cost], problem.targets, solution.weights, reach_of(problem), slope, i, origin)
        if np.isfinite(origin).all()
        else 0.0
        for i, origin in enumerate(origins)
    ]
    assert solution.weights.any() or solution.unserved > 0.1
    np.testing.assert_allclose(solution.masses, masses, rtol=0, atol=2e-10)
    assert violation(solution, np.array(masses)) < 1e-9


@pytest.mark.parametrize("seed", range(10, 15))
def test_a_linear_program_on_a_grid_agrees(seed):
    (cost, problem), side = seeded(seed), 40
    solution, count, reach = sdot.solve(problem), len(problem.targets), reach_of(problem)
    x, y = (axis.ravel() for axis in np.meshgrid(*[(np.arange(side) + 0.5) / side] * 2))
    costs = COSTS[cost](x[:, None] - problem.targets[:, 0], y[:, None] - problem.targets[:, 1])
    supply, charge = slope(x, y), 0.0 if np.isinf(reach) else reach
    low, high = (np.minimum(bound / 100, 1) * side**2 for bound in (problem.at_least, problem.at_most))
    sent = sparse.kron(sparse.identity(side**2), np.ones((1, count)))
    taken = sparse.kron(np.ones((1, side**2)), sparse.identity(count))
    program = linprog(
        (costs - charge).ravel(),
        sparse.vstack([sent, -sent, taken, -taken]),
        np.concatenate(
            [supply, -supply * np.isinf(reach) * (1 - 1e-12), high, -(high if reach == 0 else low)]
        ),
    )
    served = solution.transport_cost - charge * solution.masses.sum()
    assert served == pytest.approx(program.fun / side**2, abs=1.5e-4)
    np.testing.assert_allclose(solution.masses, taken @ program.x / side**2, rtol=0, atol=5e-3)


@pytest.mark.parametrize("cost", ["l2", "sqeuclidean"])
@pytest.mark.parametrize("total", [0.5, 1 - 1e-9, 1, 1 + 1e-9, 1.01, 3])
@pytest.mark.parametrize("unserved_cost", [np.inf, 0.15, 40])
def test_islands_with_targets_at_sea_and_ceilings_of_zero(cost, total, unserved_cost):
    rng = np.random.default_rng(4)
    sizes = rng.lognormal(size=25) * (np.arange(25) % 6 > 0)
    sizes *= total / sizes.sum()
    floors = np.minimum(0.5 * sizes / total, sizes) * (np.arange(25) % 2)
    problem = sdot.Problem(
        rng.uniform(-0.2, 1.2, (25, 2)),
        cost=cost,
        domain=ISLANDS,
        density=sdot.Raster(rng.random((8, 8)) * (rng.random((8, 8)) < 0.6), (0, 1, 0, 1)),
        at_least=floors,
        at_most=sizes,
        demand=1,
        unserved_cost=unserved_cost,
    )
    solution = sdot.solve(problem)
    assert violation(solution, sdot.tessellate(problem, solution.weights).masses) < 3e-9
    assert not solution.masses[::6].any()


def test_a_neighbour_may_take_a_whole_cell_to_reach_its_floor():
    solution = sdot.solve(sdot.Problem([[0.3, 0.5], [0.35, 0.5], [0.9, 0.5]], at_least=[0.8, 0, 0]))
    assert solution.masses == pytest.approx([0.8, 0, 0.2], abs=1e-8)
    assert solution.weights[0] > 0.05 and solution.weights[1:].tolist() == [0, 0]


def test_a_price_is_what_a_little_more_room_would_save():
    _, problem = seeded(2)
    solution, more = sdot.solve(problem, **EXACT), 1e-3 * np.random.default_rng(0).random(6)

    def total(at_most):
        found = sdot.solve(problem.replace(at_most=at_most), **EXACT)
        return found.transport_cost + problem.unserved_cost * found.unserved

    change = (total(problem.at_most + more) - total(problem.at_most - more)) / 2
    assert change == pytest.approx(solution.weights @ more / problem.demand, rel=1e-5)


@pytest.mark.parametrize("cost", ["l2", "l1.5", "sqeuclidean"])
@pytest.mark.parametrize("density", [None, "1 + x*y", sdot.Raster([[1, 2, 0], [3, 1, 2]]), "zones"])
def test_the_hessian_matches_differences(cost, density):
    if density == "zones":
        density = sdot.Zones([shapely.box(0, 0, 1, 0.6), shapely.Point(0.5, 0.6).buffer(0.4)], [1, 2])
    problem = sdot.Problem(TARGETS, cost=cost, density=density, unserved_cost=0.04 if "sq" in cost else 0.2)
    weights, step = 0.005 * np.sin(np.arange(12)), 1e-7 * np.cos(np.arange(12))
    ahead, behind = (sdot.tessellate(problem, weights + sign * step).masses for sign in (1, -1))
    hessian = sdot.tessellate(problem, weights).hessian
    assert hessian.sum() > 0.1
    np.testing.assert_allclose(hessian @ step, (ahead - behind) / 2, rtol=0, atol=2e-12)


@pytest.mark.parametrize("guess", ["zero", "grid", "trivial-homotopy", 5 * np.sin(np.arange(6.0))])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_every_guess_leads_to_the_same_prices(guess, seed):
    problem = seeded(seed)[1]
    np.testing.assert_allclose(
        sdot.solve(problem, guess=guess).weights, sdot.solve(problem).weights, atol=1e-7
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_finished_solve_resumes_at_once(seed):
    solution = sdot.solve(seeded(seed)[1])
    again = sdot.solve(solution.problem, guess=solution)
    assert again.iterations == 0 and again.weights.tolist() == solution.weights.tolist()


@pytest.mark.parametrize("method", ["paper", "bfgs"])
def test_a_method_that_knows_no_bounds_is_refused_by_name(method):
    with pytest.raises(sdot.InputError, match=f"method '{method}' cannot handle at_least, at_most"):
        sdot.solve(seeded(0)[1], method=method)


def test_weights_that_keep_the_bounds_and_are_not_optimal_do_not_pass():
    class Equal:
        handles_bounds = True

        def solve(self, task, start):
            return sdot.solve(sdot.Problem(TARGETS)).weights

    with pytest.raises(sdot.ConvergenceError, match="stopped before"):
        sdot.solve(sdot.Problem(TARGETS, at_least=0.01, at_most=0.1), method=Equal())


@pytest.mark.parametrize(
    "bounds", [{"at_most": 1.1}, {"at_least": 0.8, "at_most": 1.2}, {"at_most": 0.8, "unserved_cost": np.inf}]
)
def test_clustered_targets_start_from_a_coarser_problem(bounds):
    rng = np.random.default_rng(3)
    towns = rng.choice(rng.uniform(0.15, 0.85, (5, 2)), 600) + rng.normal(0, 0.03, (600, 2))
    problem = sdot.Problem(towns, cost="sqeuclidean", demand=600, **bounds)
    warm, cold = sdot.solve(problem), sdot.solve(problem, guess="zero")
    assert warm.iterations < cold.iterations
    np.testing.assert_allclose(warm.weights, cold.weights, rtol=0, atol=1e-8)


def test_an_unserved_cost_that_uses_up_the_digits_is_named():
    with pytest.raises(sdot.ConvergenceError, match="inf gives the same cells"):
        sdot.solve(sdot.Problem(TARGETS, at_most=0.05, unserved_cost=1e12))


@pytest.mark.parametrize("missing", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize(("domain", "count"), [("disk", 8), ("square", 200)])
def test_a_hair_too_little_room(missing, domain, count):
    rng = np.random.default_rng(count)
    sizes = rng.lognormal(0, 1.5, count)
    at_most = (1 - missing) * sizes / sizes.sum()
    targets = rng.uniform(-1.4, 1.4, (count, 2)) if domain == "disk" else rng.random((count, 2))
    solution = sdot.solve(
        sdot.Problem(targets, domain=domain, at_most=at_most, demand=1, unserved_cost=np.inf)
    )
    assert solution.unserved == pytest.approx(missing, abs=2e-8) and solution.iterations < 60


def test_many_targets_that_reach_nothing():
    targets = np.random.default_rng(0).normal(0.2, 0.02, (200, 2))
    solution = sdot.solve(sdot.Problem(targets, at_most=0.001, unserved_cost=0))
    assert solution.unserved == 1 and not solution.weights.any()
