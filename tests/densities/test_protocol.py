"""A plugin's density gets all that a built-in one gets."""

import pickle

import attrs
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

import sdot
from sdot._plugins import registry

HALVES = [[0.25, 0.5], [0.75, 0.5]]


@attrs.frozen
class Spot:
    """One unit of mass on the unit square, and one more on a small disk."""

    radius: float = 1e-4

    def distance(self, x, y):
        return np.hypot(x - 0.3137, y - 0.7211) - self.radius

    def values(self, x, y):
        return 1 + (self.distance(x, y) < 0) / (np.pi * self.radius**2)

    def jumps(self):
        return [self.distance]


@attrs.frozen
class Slope:
    rise: float = 1.0

    def values(self, x, y):
        return np.where((x >= 0) & (x <= 2) & (y >= 0) & (y <= 1), 1 + self.rise * x, 0.0)

    def support(self):
        return shapely.box(0, 0, 2, 1)

    def spec(self):
        return {"kind": "slope", "rise": self.rise}


@pytest.fixture
def register(monkeypatch):
    def afresh(**factories):
        @sdot.hookimpl
        def sdot_register_densities():
            return factories

        monkeypatch.setattr(registry, "_shared", None)
        sdot.register(sdot_register_densities)

    return afresh


def test_a_declared_jump_is_found_however_small():
    masses = sdot.tessellate(sdot.Problem(HALVES, density=Spot()), [0, 0], tolerance=1e-10).masses
    assert_allclose(masses, [0.75, 0.25], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    "formula",
    [
        "1 + 1e6*(hypot(x - 0.3137, y - 0.2211) < 1e-7**0.5)",
        "1 + 1e6*exp(-((x - 0.3137)**2 + (y - 0.2211)**2)/1e-7)",
    ],
)
def test_a_formula_in_longitude_and_latitude_keeps_its_jumps_and_peaks(formula):
    """Each speck holds pi/10 square degrees, and at the equator degrees are nearly even."""
    pytest.importorskip("pyproj")
    problem = sdot.Problem(
        [[0.25, 0], [0.75, 0]], domain=shapely.box(0, -0.5, 1, 0.5), density=formula, crs=4326
    )
    masses = sdot.tessellate(problem, [0, 0], tolerance=1e-6).masses
    assert masses[1] == pytest.approx(0.5 / (1 + np.pi / 10), abs=1e-5)


def test_the_support_is_the_default_domain_and_the_object_is_kept():
    density = Slope()
    problem = sdot.Problem([[0.5, 0.5], [1.5, 0.5]], density=density)
    assert problem.density is density and problem.bounds == (0, 0, 2, 1)
    for copy in (problem, pickle.loads(pickle.dumps(problem))):
        assert_allclose(sdot.tessellate(copy, [0, 0]).masses, [3 / 8, 5 / 8], rtol=1e-13)


def test_a_function_with_other_members_stays_a_function():
    class Table(dict):
        support = "none"

        def __call__(self, x, y):
            return 1 + x

    assert sdot.Problem(HALVES, density=Table()).density_at(0.5, 0.5) == pytest.approx(1)


@pytest.mark.parametrize("given", [Slope(3.0), {"kind": "slope", "rise": 3.0}], ids=["object", "table"])
def test_a_registered_density_is_saved_and_solved_again(register, given, tmp_path):
    register(slope=Slope)
    solution = sdot.solve(sdot.Problem(HALVES, density=given))
    solution.save(tmp_path / "s.json")
    loaded = sdot.load(tmp_path / "s.json")
    assert loaded.problem.density == Slope(3.0)
    assert_allclose(sdot.solve(loaded.problem).weights, solution.weights, rtol=0, atol=1e-12)
    for factories, why in (({}, "not registered"), ({"slope": lambda rise: Slope(2 * rise)}, "has changed")):
        register(**factories)
        with pytest.warns(UserWarning, match=why):
            loaded = sdot.load(tmp_path / "s.json")
        assert loaded.transport_cost == solution.transport_cost
        with pytest.raises(sdot.InputError, match=why):
            sdot.solve(loaded.problem)
        loaded.save(tmp_path / "again.json")
    register(slope=Slope)
    assert sdot.load(tmp_path / "again.json").problem.density == Slope(3.0)


def test_names_work_in_problem_files_and_typos_get_a_hint(register, tmp_path):
    register(slope=Slope)
    (tmp_path / "p.toml").write_text('targets = [[1, 0.5]]\ndensity = { kind = "slope", rise = 2 }')
    assert sdot.read_problem(tmp_path / "p.toml").density == Slope(2)
    assert sdot.read_problem(tmp_path / "p.toml", density="slope").density == Slope()
    with pytest.raises(sdot.InputError, match="Did you mean 'slope'"):
        sdot.Problem(HALVES, density="sloep")
