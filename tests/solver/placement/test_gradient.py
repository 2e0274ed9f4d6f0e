import numpy as np
import pytest
import shapely

import sdot

HOLED = shapely.Polygon(
    [(0, 0), (1, 0), (1, 0.6), (0.6, 0.6), (0.6, 1), (0, 1)], [[(0.2, 0.2), (0.4, 0.2), (0.3, 0.4)]]
)
RASTER = sdot.Raster(np.random.default_rng(0).random((6, 7)) + 0.1)


@pytest.mark.parametrize(
    "cost", ["l2", "l1.5", "0.5*l2 + 0.5*l4", "sqrt(dx**2 + dx*dy + 2*dy**2)", "sqeuclidean"]
)
@pytest.mark.parametrize(
    ("domain", "density"),
    [("square", None), ("disk", "exp(x - y**2)"), (HOLED, lambda x, y: 1 + x * y), (HOLED, RASTER)],
    ids=["square", "disk-formula", "hole-function", "hole-raster"],
)
def test_the_gradient_matches_differences(cost, domain, density):
    targets = np.array([[0.15, 0.72], [0.31, 0.27], [0.8, 0.25], [0.85, 0.9], [0.52, 0.55]])
    problem = sdot.Problem(targets, [1, 2, 3, 2, 1], cost=cost, domain=domain, density=density)
    solution = sdot.solve(problem, rtol=0, atol=1e-12)

    def optimal_cost(shift):
        moved = sdot.solve(
            problem.replace(targets=targets + shift), rtol=0, atol=1e-12, guess=solution.weights
        )
        return moved.transport_cost + moved.weights @ (problem.masses - moved.masses)

    for direction in np.random.default_rng(1).normal(size=(2, 5, 2)):
        slope = (optimal_cost(1e-5 * direction) - optimal_cost(-1e-5 * direction)) / 2e-5
        assert (solution.target_gradient * direction).sum() == pytest.approx(slope, abs=1e-7)
