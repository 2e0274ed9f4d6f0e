"""Every built-in plugin keeps its contract."""

import inspect
import math

import pytest
import shapely

import sdot
from sdot import testing
from sdot._plugins.registry import registry

OPTIONS = {
    "lp": {"p": 3},
    "polyhedron": {"vertices": [[0, 0, 0], [2, 0, 0], [0, 1, 0], [1, 1, 3]]},
    "implicit": {"formula": "x**4 + y**4 < 1", "extent": [-2, 2, -2, 2]},
    "polygon": {"vertices": [[0, 0], [2, 0], [1, 0.5], [0, 2]]},
}

BUILT_IN = [
    (role, name)
    for role in ("cost", "domain", "quadrature", "guess")
    for name, entry in registry().entries[role].items()
    if entry.plugin.startswith("sdot_plugins.")
]


def test_every_installed_plugin_loads_and_says_what_it_is():
    assert not registry().failures
    assert {("cost", "l2"), ("domain", "disk"), ("quadrature", "simpson"), ("guess", "auto")} <= set(BUILT_IN)
    assert all(inspect.getdoc(registry().entries[role][name].factory) for role, name in BUILT_IN)


@pytest.mark.parametrize(("role", "name"), [case for case in BUILT_IN if case != ("guess", "given")])
def test_registered_names(role, name):
    getattr(testing, f"check_{role}")({"kind": name, **OPTIONS.get(name, {})})


def test_given_weights():
    testing.check_guess({"kind": "given", "weights": [0.1, 0]}, [sdot.Problem([[0.2, 0.3], [0.7, 0.6]])])


@pytest.mark.parametrize("cost", ["l1.03125", "l32", "0.5*l2 + 0.5*l4", "hypot(dx + dy, 3*dy)"])
def test_cost_shorthands(cost):
    testing.check_cost(cost)


def test_domains_with_known_areas():
    testing.check_domain({"kind": "disk", "center": [4.4e5, 4.6e6], "radius": 30}, area=900 * math.pi)
    testing.check_domain({"kind": "square", "extent": [0, 1000, 0, 1e-3]}, area=1)
    frame = shapely.box(0, 0, 5, 5) - shapely.box(1, 1, 4, 4)
    testing.check_domain(
        frame | shapely.box(2, 2, 3, 3), area=17, inside=[2.5, 2.5], outside=[[1.5, 2], [6, 0]]
    )
