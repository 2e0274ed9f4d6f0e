"""The searches of the tree, against looking at every target."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.degenerate import costs_between, needles
from support.exact import SOME_COSTS

import sdot
from benchmarks.sweep import oracle
from benchmarks.sweep.scenes import Scene

NORMS = [cost for cost in SOME_COSTS if cost != "sqeuclidean"]


def confirmed(scene, weights):
    cells = sdot.tessellate(scene.problem(), weights)
    assert cells.masses.sum() == pytest.approx(1, abs=1e-11)
    assert_allclose(cells.masses, oracle.masses(scene, weights, 1e-9), rtol=0, atol=1e-8)
    return cells


def neighbours(cells, index):
    return set(cells.hessian[[index]].nonzero()[1].tolist()) - {index}


@pytest.mark.parametrize("cost", NORMS)
def test_a_needle_ends_on_the_furthest_of_all_targets(cost):
    crowd = np.random.default_rng(0).uniform(0.02, 0.1, (60, 2))
    scene = Scene([[0.15, 0.14], [0.2, 0.18], [0.98, 0.9], *crowd], cost=cost)
    weights = np.zeros(63)
    weights[0] = (1 - 1e-4) * costs_between(scene.problem(), scene.targets[:1])[0, 1]
    assert neighbours(confirmed(scene, weights), 1) == {0, 2}


@pytest.mark.parametrize("cost", NORMS)
def test_a_lens_parts_the_edge_of_its_only_two_neighbours(cost):
    scene = Scene([[0.2, 0.45], [0.8, 0.55], [0.5, 0.5]], cost=cost)
    reach = costs_between(scene.problem(), [[0.5, 0.5]])[0, 0]
    cells = confirmed(scene, [0, 0, -0.9 * reach])
    assert neighbours(cells, 2) == {0, 1}
    assert cells.polygons()[0].intersection(cells.polygons()[1]).length > 0.1


@pytest.mark.parametrize("cost", NORMS)
def test_two_cells_share_many_arcs(cost):
    """Lenses on an edge take none of its corners, so only a search of the whole edge finds them."""
    scene = Scene([[0.1, 0.3], [0.9, 0.7]], cost=cost)
    x = np.linspace(0, 1, 20001)
    beads = []
    for y in np.linspace(0.3, 0.7, 6):
        gap = np.diff(costs_between(scene.problem(), np.column_stack([x, np.full_like(x, y)])))
        beads.append([x[np.abs(gap).argmin()], y])
    weights = [0, 0, *(0.002 - costs_between(scene.problem(), beads).min(axis=1))]
    cells = confirmed(Scene([*scene.targets, *beads], cost=cost), weights)
    assert all(neighbours(cells, bead) == {0, 1} for bead in range(2, 8))


@pytest.mark.parametrize("cost", [*NORMS, "l1.125"])
@pytest.mark.parametrize("kappa", [1e-2, 1e-5])
def test_a_field_of_needles(cost, kappa):
    """Weights that fall away from a point almost as fast as they may make every cell a needle."""
    scene = Scene(np.random.default_rng(1).random((40, 2)), cost=cost)
    confirmed(scene, (kappa - 1) * costs_between(scene.problem(), scene.targets[:1])[0])


@pytest.mark.parametrize("cost", SOME_COSTS)
def test_one_cell_has_hundreds_of_neighbours(cost):
    scene = Scene([[0, 0]], cost=cost)
    angles = np.arange(300) * 2 * np.pi / 300 + 0.01
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    ring /= costs_between(scene.problem(), ring) ** (1 / scene.problem().cost.degree)
    cells = sdot.tessellate(sdot.Problem(0.5 + 0.1 * np.vstack([[0, 0], ring]), cost=cost), np.zeros(301))
    assert len(neighbours(cells, 0)) == 300
    assert cells.masses.sum() == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize("cost", [*NORMS, "l1.03125", "l32"])
@pytest.mark.parametrize("spread", [1e-4, 1e-2, 1])
def test_kappa_is_the_least_over_all_pairs(cost, spread):
    rng = np.random.default_rng(2)
    problem = sdot.Problem(rng.random((300, 2)), cost=cost)
    apart = costs_between(problem, problem.targets) + np.eye(300)
    for weights in (spread * rng.normal(size=300), spread * problem.targets @ (0.6, 0.3)):
        expected = (1 - np.abs(weights[:, None] - weights) / apart).min()
        assert sdot.tessellate(problem, weights).kappa == pytest.approx(expected, rel=1e-12, abs=1e-14)


@pytest.mark.parametrize("cost", SOME_COSTS)
def test_assign_picks_the_least_of_all_costs(cost):
    rng = np.random.default_rng(3)
    solution = sdot.solve(sdot.Problem(rng.random((60, 2)), rng.uniform(1, 9, 60), cost=cost), rtol=1e-3)
    points = np.concatenate([rng.random((3000, 2)), rng.normal(0, 30, (300, 2)), solution.problem.targets])
    expected = (costs_between(solution.problem, points) - solution.weights).argmin(axis=1)
    assert np.array_equal(solution.assign(points), expected)
    assert solution.assign(points[0]) == expected[0]
    assert solution.assign([]).shape == (0,)


@pytest.mark.parametrize("cost", NORMS)
@pytest.mark.parametrize("kappa", [1e-3, 1e-6])
@pytest.mark.parametrize("height", [1e-3, 1e-2, 0.05])
def test_a_needle_that_leaves_the_domain_keeps_its_tip(cost, kappa, height):
    scene = Scene([[0.51, 0.95], [0.27, height]], cost=cost)
    weights = (kappa - 1) * costs_between(scene.problem(), scene.targets[:1])[0]
    tip = sdot.tessellate(scene.problem(), weights).masses[1]
    assert tip == pytest.approx(oracle.masses(scene, weights, 1e-11)[1], rel=0, abs=1e-10)


@pytest.mark.parametrize(("cost", "count"), [("l2", 100), ("l3", 20), ("l1.125", 10)])
def test_needles_by_walls(cost, count):
    for seed in range(count):
        scene, weights = needles(seed, cost)
        masses = sdot.tessellate(scene.problem(), weights).masses
        assert_allclose(
            masses, oracle.masses(scene, weights, 1e-9), rtol=0, atol=2e-8, err_msg=f"seed {seed}"
        )
