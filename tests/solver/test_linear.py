"""Linear solves on graphs dense enough to be thinned."""

import numpy as np
import pytest
from scipy.spatial import Delaunay

from sdot._engine.graph import Graph
from sdot._solver.newton.linear import solve_laplacian


@pytest.mark.parametrize("hub", [False, True])
@pytest.mark.parametrize("decades", [0, 1, 8])
def test_a_dense_graph_with_a_weak_waist(decades, hub):
    rng = np.random.default_rng(0)
    points = rng.random((1000, 3))
    start, two = Delaunay(points).vertex_neighbor_vertices
    one = np.repeat(np.arange(1000), np.diff(start))
    one, two = one[one < two], two[one < two]
    conductance = 10 ** (decades * rng.random(len(one)))
    conductance[(points[one, 0] < 0.5) != (points[two, 0] < 0.5)] *= 1e-6
    if hub:
        one, two = np.append(one, np.arange(1000)), np.append(two, np.full(1000, 1000))
        conductance = np.append(conductance, np.full(1000, 1e-3))
    wanted = rng.normal(size=1000 + hub)
    flow = conductance * (wanted[one] - wanted[two])
    load = np.bincount(one, flow, len(wanted)) - np.bincount(two, flow, len(wanted))
    found = solve_laplacian(Graph(one, two.astype(np.int64)), conductance, load, np.ones(len(load)), 1e-14)
    assert found == pytest.approx(wanted - wanted.mean(), abs=1e-5)
