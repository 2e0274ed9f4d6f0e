"""The oracle against exact values, and the sweep's command."""

import attrs
import numpy as np
import pytest
from support.degenerate import DISK, ELL
from support.exact import beyond_hyperbola

import sdot
from benchmarks.sweep import oracle, scene
from benchmarks.sweep.__main__ import main
from benchmarks.sweep.scenes import Scene

ROW, COLUMN = [[0.25, 0.5], [0.75, 0.5]], [[0.5, 0.25], [0.5, 0.75]]


@pytest.mark.parametrize("targets", [ROW, COLUMN])
@pytest.mark.parametrize("lead", [0.2, 0.5 - 1e-8])
def test_the_oracle_measures_hyperbolas_and_needles(targets, lead):
    assert oracle.masses(Scene(targets), [lead, 0], 1e-12)[1] == pytest.approx(
        beyond_hyperbola(0.25, lead), abs=1e-11
    )


@pytest.mark.parametrize(
    ("case", "first"),
    [
        (Scene(ROW, cost="l3", region=ELL), 2 / 3),
        (Scene([[0.5, 0.5], [0.5, 1]], region=DISK), 2 / 3 + 3**0.5 / (4 * np.pi)),
        (Scene(COLUMN, cost="sqeuclidean", density=lambda x, y: x * y**2), 1 / 8),
        (Scene(COLUMN, cost="l1.5", density=sdot.Raster([[1, 2], [0, 4], [5, 6]])), 13 / 18),
    ],
)
def test_the_oracle_measures_regions_and_densities(case, first):
    assert oracle.masses(case, [0, 0], 1e-12)[0] == pytest.approx(first, abs=1e-11)


def test_a_seed_always_gives_the_same_problem():
    assert np.array_equal(scene(3).targets, scene(3).targets)
    assert len({scene(seed).label for seed in range(10)}) == 10


def test_the_command_tells_right_weights_from_wrong(monkeypatch, capsys):
    assert main(["--first", "1", "--count", "1"]) == 0
    solve = sdot.solve

    def careless(problem, **options):
        solution = solve(problem, **options)
        return attrs.evolve(solution, weights=1.001 * solution.weights)

    monkeypatch.setattr(sdot, "solve", careless)
    assert main(["--first", "1", "--count", "1"]) == 1
    assert "the oracle finds" in capsys.readouterr().out
